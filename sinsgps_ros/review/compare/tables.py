"""A comparison's tables, as cells of text that the terminal and the report both show."""

import math
import textwrap
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...logs.log import Log
from ...offline.trajectory import Trajectory
from ..times import Span, when
from .measures import QUANTITIES, Comparison, Run, Series

TITLES = {
    "truth": "Error against the truth",
    "onboard": "Agreement with the on-board estimate",
    "unstated": "Difference from the reference",
    "none": "Innovations, which are not errors",
}
_MEANINGS = {
    "truth": "Estimate minus truth.",
    "onboard": "Estimate minus the autopilot's own, which comes from the same sensors: this is agreement, not error.",
    "unstated": "Estimate minus a reference of unstated origin: these are errors only as far as it is right.",
    "none": (
        "There is no reference to compare with. An innovation is a GPS measurement minus the filter's prediction of it,"
        " rejected ones included. It holds the GPS's noise, misses its slow errors and does not measure attitude."
        " Smaller is not always better: a filter that follows a false fix has small ones."
    ),
}
_PAPER_ORDER = (6, 7, 8, 0, 1, 2, 3, 4, 5)
_WIDTH = 100


class Table(NamedTuple):
    """Each row is a label, then one cell for each column of each group."""

    title: str
    groups: list[str]
    columns: list[str]
    rows: list[list[str]]
    note: str


def number(value: float) -> str:
    """About three significant digits, never with an exponent in the range of real figures."""
    if not math.isfinite(value):
        return "-"
    if abs(value) >= 1e7:
        return f"{value:.0e}"
    decimals = 3 if abs(value) < 1 else 2 if abs(value) < 10 else 1 if abs(value) < 100 else 0
    return f"{round(value, decimals) + 0.0:.{decimals}f}"


def percent(share: float) -> str:
    """Rounded down, so that 100% means all."""
    return f"{math.floor(100 * share)}%" if math.isfinite(share) else "-"


def error_table(comparison: Comparison) -> Table:
    """The paper's Table 3, with RMS added."""

    def cells(series: Series) -> list[str]:
        if not len(series.t):
            return ["-"] * 3
        return [number(float(value)) for value in (series.value.mean(), series.value.std(), series.rms)]

    rows = _rows(comparison, lambda series: cells(series.since(comparison.start)))
    note = f"{_MEANINGS[comparison.kind]} {_window(comparison)}"
    return Table(TITLES[comparison.kind], _labels(comparison), ["mean", "std", "RMS"], rows, note)


def detail_table(comparison: Comparison) -> Table:
    """What the window and the RMS could hide."""

    def cells(series: Series) -> list[str]:
        scored = series.since(comparison.start)
        worst = float(abs(scored.value).max()) if len(scored.t) else math.nan
        return [number(worst), percent(scored.inside), number(series.rms)]

    note = "Worst and the share inside 3σ are over the same window. The last column includes the time before it."
    columns = ["worst", "inside 3σ", "RMS, whole log"]
    return Table("Worst cases and the whole log", _labels(comparison), columns, _rows(comparison, cells), note)


def drift_table(comparison: Comparison) -> Table:
    rows = []
    for outage in comparison.outages:
        drifts = (comparison.drift(run, outage) or (math.nan,) * 3 for run in comparison.runs)
        rows.append(
            [f"{outage[1]:g} s from t = {outage[0]:.1f} s", *(number(value) for drift in drifts for value in drift)]
        )
    against = "the truth" if comparison.kind == "truth" else "the last withheld fix, which has an error of its own"
    note = f"In metres, against {against}. 3σ is the horizontal bound that the filter itself claimed."
    return Table("Drift at the end of each outage", _labels(comparison), ["horiz.", "height", "3σ"], rows, note)


def refusal_table(comparison: Comparison) -> Table:
    rows = []
    for refusal in comparison.refusals:
        _, distance, sigma = refusal.furthest(comparison.runs[0].trajectory) or (math.nan,) * 3
        times = (
            f"{refusal.start:.1f}",
            f"{refusal.noticed:.1f}",
            f"{refusal.end:.1f}" if refusal.taken_back else "never",
        )
        rows.append([*times, number(distance), number(3 * sigma), refusal.reason])
    columns = ["From t (s)", "Noticed", "Taken back", "Apart (m)", "3σ (m)", "Why"]
    note = "Apart is the greatest distance of a refused fix from the track, and 3σ the track's horizontal bound there."
    if not comparison.runs[0].trajectory.smoothed:
        note += " Until it was noticed, the track still followed the GPS."
    return Table("When the GPS was refused", [], columns, rows, note)


@np.errstate(invalid="ignore")  # numpy 1.21 warns of the NaN that stands for an unknown angle
def table_text(log: Log, trajectories: Mapping[str, Trajectory], outages: Sequence[Span] = ()) -> str:
    """The paper's Table 3 for these trajectories, and their drift in any outages, as plain text."""
    comparison = Comparison(log, trajectories, outages)
    tables = [error_table(comparison), *([drift_table(comparison)] if comparison.outages else [])]
    return "\n\n".join(_aligned(table) for table in tables)


def _labels(comparison: Comparison) -> list[str]:
    return [run.label for run in comparison.runs]


def _rows(comparison: Comparison, cells: Callable[[Series], list[str]]) -> list[list[str]]:
    differences = [comparison.differences(run) for run in comparison.runs]
    return [
        ["{} ({})".format(*QUANTITIES[index]), *(cell for series in differences for cell in cells(series[index]))]
        for index in _PAPER_ORDER
        if index < len(differences[0])
    ]


def _window(comparison: Comparison) -> str:
    several = len(comparison.runs) > 1
    text = f"Taken over {when(comparison.log, comparison.start, comparison.end)}"
    text += ", for every filter alike." if several else "."
    if comparison.start > comparison.first + 0.05:
        reason = "until the last of them had found heading" if several else "spent finding heading"
        text += f" The {comparison.start - comparison.first:.1f} s before that, {reason}, are left out."
    late = [_lateness(run) for run in comparison.runs if run.aligned_at > comparison.start]
    if late:
        text += f" Counted all the same: {'; '.join(late)}."
    if comparison.refusals and comparison.kind == "none":
        text += " A refused GPS's innovations are left out."
    elif comparison.refusals:
        text += " The time with GPS refused is included."
    return text + (" The time with GPS withheld is included." if comparison.outages else "")


def _lateness(run: Run) -> str:
    if math.isinf(run.aligned_at):
        return f"{run.name} never found heading"
    return f"{run.name} had no heading until t = {run.aligned_at:.1f} s"


def _aligned(table: Table) -> str:
    label = max(len(row[0]) for row in table.rows)
    count = len(table.columns)
    cell = max(7, *(len(text) + 1 for row in table.rows for text in row[1:]), *(len(g) // count for g in table.groups))

    def line(first: str, cells: list[str]) -> str:
        groups = ("".join(text.rjust(cell) for text in cells[k : k + count]) for k in range(0, len(cells), count))
        return "  |".join([first.ljust(label), *groups])

    heading = "  |".join([" " * label, *(f"  {group}".center(cell * count) for group in table.groups)]).rstrip()
    body = [line("", table.columns * len(table.groups)), *(line(row[0], row[1:]) for row in table.rows)]
    return "\n".join([table.title, "", heading, *body, "", textwrap.fill(table.note, _WIDTH)])
