"""MkDocs hooks that make the README the site's first page, and read code blocks as GitHub does."""

import re
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).parents[2]


def on_files(files, config):
    text = (ROOT / "README.md").read_text(encoding="utf-8").replace("](docs/", "](")
    files.append(File.generated(config, "index.md", content=text))
    for name in re.findall(r"\]\(([A-Z][\w.]*)\)", text):  # like CITATION.cff
        files.append(File.generated(config, name, abs_src_path=str(ROOT / name)))
    return files


def on_page_markdown(markdown, **_):
    """A link to the README leads to the first page, and a code block's title gets the quotes that MkDocs needs."""
    markdown = markdown.replace("../README.md", "index.md")
    return re.sub(r'^(```\w+ title=)([^"\s]+)$', r'\1"\2"', markdown, flags=re.MULTILINE)
