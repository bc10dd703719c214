"""Fill in the HTML templates. Whatever a name contains, it stays text."""

import functools
from pathlib import Path
from typing import Any

import jinja2

from ecgbench.errors import EcgbenchError
from ecgbench.reporting.table import clock, show
from ecgbench.utils.files import make_writable_folder


def render(template: str, **values: Any) -> str:
    """Return the page for a template, which is given by its path within the package."""
    return _environment().get_template(template).render(**values)


def check_page_folder(folder: Path, title: str) -> None:
    """Create the folder, and refuse it if its `index.html` does not have this kind of title."""
    make_writable_folder(folder)
    page = folder / "index.html"
    if page.exists() and f"<title>{title}".encode() not in page.read_bytes():
        raise EcgbenchError(
            f"{page} is not an earlier {title}, and would be replaced. Choose another folder with "
            "--out."
        )


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parents[1]),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {"show": show, "clock": clock}
    return environment
