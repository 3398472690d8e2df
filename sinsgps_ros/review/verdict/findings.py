"""What a verdict is made of."""

import math
from typing import Any, NamedTuple

LEVELS = ("bad", "care", "warning", "note")
"""The first two are about the trajectory, and set the verdict. A warning is about the vehicle or its log."""
_MOST_LEADING = 3


class Finding(NamedTuple):
    level: str
    text: str
    """This and the next two are whole sentences."""
    evidence: str = ""
    cure: str = ""
    start: float = math.nan
    """On the log's clock. NaN if it concerns the whole log."""
    end: float = math.nan


class Verdict(NamedTuple):
    level: str
    """good, care or bad."""
    headline: str
    summary: str
    findings: list[Finding]
    """The worst first."""

    @property
    def leading(self) -> list[Finding]:
        """The few to read first. The worst warning is always among them, as it is often the cause of the rest."""
        warnings = [finding for finding in self.findings if finding.level == "warning"]
        harms = [finding for finding in self.findings if finding.level in LEVELS[:2]]
        return (harms[: _MOST_LEADING - bool(warnings)] + warnings)[:_MOST_LEADING]

    def as_dict(self) -> dict[str, Any]:
        """The keys that summary.json gains."""
        findings = [
            {key: None if isinstance(value, float) and math.isnan(value) else value for key, value in fields.items()}
            for fields in map(Finding._asdict, self.findings)
        ]
        return {"verdict": self.level, "findings": findings}


def sentence(text: str) -> str:
    """With a capital and a full stop, unless it begins with a name from the log."""
    text = text[0].upper() + text[1:] if text.split(" ")[0].isalpha() else text
    return text if text.endswith((".", "?")) else f"{text}."


def listed(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
