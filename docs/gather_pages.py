"""Gather the site's pages in build/pages. `make docs` runs this, and then Zensical.

The site has the README, the notebooks and other files from outside docs/. Their links are written
to work in the repository, so they are changed to work in the site.
"""

import re
import shutil
from pathlib import Path

from nbconvert import MarkdownExporter

ROOT = Path(__file__).parents[1]
PAGES = ROOT / "build" / "pages"
OUTSIDE_DOCS = ("README.md", "CONTRIBUTING.md", "LICENSE", "CITATION.cff")


def write_notebook(notebook):
    """Write a notebook as a page, with the outputs that it has stored."""
    names = {"unique_key": notebook.stem}
    text, resources = MarkdownExporter().from_filename(str(notebook), names)
    (PAGES / "notebooks" / f"{notebook.stem}.md").write_text(text, "utf-8")
    for name, image in resources["outputs"].items():
        (PAGES / "notebooks" / name).write_bytes(image)


def with_site_links(markdown):
    """Change the links, as the site has the pages of docs/ beside the README."""
    markdown = re.sub(r"\]\((\.\./)?docs/", r"](\1", markdown)
    markdown = re.sub(r"\]\(\.\./(?=notebooks/|CONTRIBUTING)", "](", markdown)
    return markdown.replace(".ipynb)", ".md)")


def main():
    shutil.rmtree(PAGES, ignore_errors=True)
    shutil.copytree(ROOT / "docs", PAGES, ignore=shutil.ignore_patterns("*.py", "__pycache__"))
    for name in OUTSIDE_DOCS:
        shutil.copyfile(ROOT / name, PAGES / name)
    (PAGES / "notebooks").mkdir()
    for notebook in ROOT.glob("notebooks/*.ipynb"):
        write_notebook(notebook)
    for page in PAGES.rglob("*.md"):
        page.write_text(with_site_links(page.read_text("utf-8")), "utf-8")


if __name__ == "__main__":
    main()
