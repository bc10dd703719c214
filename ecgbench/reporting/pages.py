"""Fill in the HTML templates. Whatever a name contains, it stays text."""

from pathlib import Path
from typing import Any

import jinja2

from ecgbench.reporting.table import clock, show


def render(template: str, **values: Any) -> str:
    """Return the page for a template, which is given by its path within the package."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parents[1]),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {"show": show, "clock": clock}
    return environment.get_template(template).render(**values)
