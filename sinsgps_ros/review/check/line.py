"""One line of what `sinsgps check` prints."""

from typing import NamedTuple


class Line(NamedTuple):
    level: str
    """ok, warning, problem, or unknown for what the log cannot show."""
    topic: str
    text: str
