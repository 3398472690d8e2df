"""Fills the pages' templates. Every value is escaped, so a log's text stays text."""

from importlib.resources import files
from pathlib import Path

import jinja2


def render(name: str, path: Path, **values: object) -> None:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda file: (files(__package__) / file).read_text(encoding="utf-8")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template(f"{name}.html.jinja").render(**values)
    path.write_text(page, encoding="utf-8", errors="replace")  # a file's name need not be valid Unicode
