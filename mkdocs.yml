site_name: ridehail-env
site_description: A Gymnasium environment for ride-hailing dispatch
strict: true
use_directory_urls: false  # so that the site opens from a folder, with no server
exclude_docs: |
  /theme/*.py
  /generate/
  __pycache__/
hooks: [docs/theme/hooks.py]
watch: [README.md]
extra_css: [theme/site.css]

nav:
  - Home: index.md
  - concepts.md
  - Tutorials: [tutorials/zones.md, tutorials/streets.md, tutorials/own-trips.md]
  - Write a dispatcher: [environment.md, streets.md, agents.md, rules.md, replanning.md]
  - The built-in ones: [algorithms.md, The agent shadow: shadow.md]
  - Train one: [training.md, vector-envs.md, street-learners.md, vehicle-agents.md, recording.md]
  - Compare them: [results.md, tasks.md, hindsight.md]
  - Study a city: [data.md, roads.md, planning.md, replay.md, city.md]
  - Results: [reproduction.md, zone-results.md, street-results.md, benchmarks.md]
  - Reference: [reference/envs.md, reference/rules.md, reference/commands.md, api.md, architecture.md]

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
