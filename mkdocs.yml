site_name: ridehail-env
site_description: A Gymnasium environment for ride-hailing dispatch
strict: true
use_directory_urls: false  # so that the site opens from a folder, with no server
exclude_docs: /theme/*.py
hooks: [docs/theme/hooks.py]
watch: [README.md]
extra_css: [theme/site.css]

nav:
  - Home: index.md
  - Compare agents: [results.md, tasks.md, street-results.md]
  - Bring trips: [data.md, roads.md, city.md]
  - Write an agent: [agents.md, environment.md, streets.md]
  - Train: [training.md, recording.md]
  - Look something up: [algorithms.md, reproduction.md, shadow: shadow.md, benchmarks.md, architecture.md, api.md]

theme:
  name: material
  font: false  # Nothing is fetched from other hosts.
  icon: {logo: material/taxi}
  features: [navigation.sections, navigation.footer]
  palette:
    - {media: "(prefers-color-scheme: light)", scheme: default, primary: black}
    - {media: "(prefers-color-scheme: dark)", scheme: slate, primary: black}

validation: {omitted_files: warn, unrecognized_links: warn, anchors: warn}

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., agents, train]
          options:
            extensions: [docs/theme/field_comments.py]
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}
            docstring_section_style: list
            filters: ["!^_"]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_labels: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
