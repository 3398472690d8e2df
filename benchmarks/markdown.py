"""Tables, and the marked places in the docs that hold them."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path


def cell(value: object) -> str:
    """A float has three significant digits."""
    if value is None:
        return "–"
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 99.95 or not value else f"{value:#.3g}"
    return str(value)


def table(header: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    header = list(header)
    lines = [header, *([cell(value) for value in row] for row in rows)]
    top, *rest = ("| " + " | ".join(line) + " |" for line in lines)
    return "\n".join([top, "|---" * len(header) + "|", *rest])


def fill(pages: Iterable[Path], blocks: Mapping[str, str]) -> None:
    """Put each block between ``<!-- name -->`` and ``<!-- /name -->``, wherever those stand."""
    texts = {page: page.read_text(encoding="utf-8") for page in pages}
    for name, block in blocks.items():
        place = re.compile(f"(?<=<!-- {name} -->\n).*?(?=<!-- /{name} -->)", re.DOTALL)
        if not any(map(place.search, texts.values())):
            raise LookupError(f"no page has a place for {name}:\n{block}")
        texts = {page: f"\n{block}\n\n".join(place.split(text)) for page, text in texts.items()}
    for page, text in texts.items():
        page.write_text(text, encoding="utf-8")
