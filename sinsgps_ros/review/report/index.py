"""A batch's index: a row a log, the worst first, as a page and as CSV."""

import csv
import math
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from ...logs.log import Log
from ..times import coverage, utc
from ..verdict.findings import Verdict

INDEX_FILES = ("index.html", "index.csv")
_ORDER = ("failed", "bad", "care", "good")


class Entry(NamedTuple):
    log: str
    """Its name, which is also that of its folder of results."""
    verdict: str
    finding: str
    date: str = ""
    seconds: float = math.nan
    t: float = math.nan
    """Of the finding."""
    cure: str = ""
    others: tuple[str, ...] = ()
    """The further leading findings."""


def entry(name: str, log: Log, verdict: Verdict) -> Entry:
    covered = coverage(log)
    date = utc(log, covered.first)
    row = Entry(name, verdict.level, "", f"{date:%Y-%m-%d %H:%M:%S}" if date else "", covered.seconds)
    if not verdict.leading:
        return row
    first, *others = verdict.leading
    return row._replace(finding=first.text, t=float(first.start), cure=first.cure, others=tuple(f.text for f in others))


def failed_entry(name: str, error: str) -> Entry:
    return Entry(name, "failed", error)


def write_index(folder: Path, entries: Iterable[Entry], *, reports: bool = False) -> Path:
    """Write INDEX_FILES, and return the page. Each row links to ``<log>/report.html``, or else to its summary."""
    from .templates import render

    rows = sorted(
        entries, key=lambda row: (_ORDER.index(row.verdict), not row.finding, -len(row.others), row.date, row.log)
    )
    page, table = (folder / name for name in INDEX_FILES)
    with table.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["log", "date_utc", "length_s", "verdict", "finding", "finding_t"])
        for row in rows:
            writer.writerow(
                [_as_text(row.log), row.date, _cell(row.seconds), row.verdict, _as_text(row.finding), _cell(row.t)]
            )
    target = "report.html" if reports else "summary.json"
    links = {row.log: f"./{quote(row.log, errors='surrogateescape')}/{target}" for row in rows}
    counts = {level: sum(row.verdict == level for row in rows) for level in _ORDER}
    render("index", page, rows=rows, links=links, counts=counts, cell=_cell, length=_length)
    return page


def _cell(value: float) -> str:
    return f"{value:.1f}" if math.isfinite(value) else ""


def _length(seconds: float) -> str:
    return "{}:{:02d}".format(*divmod(round(seconds), 60)) if math.isfinite(seconds) else ""


def _as_text(text: str) -> str:
    """On one line, and with an apostrophe before what a spreadsheet would take for a formula."""
    text = " ".join("".join(char if char.isprintable() else " " for char in text).split())
    return f"'{text}" if text.startswith(("=", "+", "-", "@")) else text
