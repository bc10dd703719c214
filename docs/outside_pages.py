"""A MkDocs hook that adds the README, the notebooks and other files from outside docs/ to the site.

Links are written so that they work in the repository. This changes them to work in the site.
"""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from nbconvert import MarkdownExporter

ROOT = Path(__file__).parents[1]
_COPIED = ("README.md", "CONTRIBUTING.md", "LICENSE", "CITATION.cff")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add the files. Each notebook becomes a page, with the outputs that it has stored."""
    contents = {name: (ROOT / name).read_bytes() for name in _COPIED}
    for notebook in ROOT.glob("notebooks/*.ipynb"):
        names = {"unique_key": notebook.stem}
        text, resources = MarkdownExporter().from_filename(str(notebook), names)
        contents[f"notebooks/{notebook.stem}.md"] = text.encode()
        contents |= {f"notebooks/{name}": image for name, image in resources["outputs"].items()}
    for name, content in contents.items():
        files.append(File.generated(config, name, content=content))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    """Change the links, as the site has the pages of docs/ beside the README."""
    markdown = re.sub(r"\]\((\.\./)?docs/", r"](\1", markdown)
    markdown = re.sub(r"\]\(\.\./(?=notebooks/|CONTRIBUTING)", "](", markdown)
    return markdown.replace(".ipynb)", ".md)")
