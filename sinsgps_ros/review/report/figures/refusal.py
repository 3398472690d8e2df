"""A time of false GPS: the tracks from above, and how far they were apart."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ....core.maths.vector import Array
from ...compare.measures import Comparison
from ...compare.refusals import Refused
from ...times import within
from .flight import Chart, placed_fixes, reference_line
from .style import PALETTE, REFERENCE, REJECTED, colour, dots, extremes, legend, line, panels

_MARGIN = 15.0
"""Seconds that are shown before it."""


def both_tracks(comparison: Comparison, refusal: Refused) -> Figure:
    """The first trajectory and the fixes that it left out."""
    figure, (above, in_time) = panels(1, 2, 4.2, share_x=False)
    run = comparison.runs[0]
    _from_above(above, comparison, refusal.span, [colour(run)], "GPS refused from")
    t, distance, sigma = refusal.separation(run.trajectory)
    dots(in_time, t, distance, color=REJECTED, markersize=4)
    in_time.fill_between(t, 0, 3 * sigma, color=colour(run), alpha=0.2, linewidth=0, label="3σ as claimed")
    in_time.axvline(refusal.noticed, color=REFERENCE, linewidth=0.8, linestyle=":", label="noticed")
    in_time.set(xlabel="t (s)", ylabel="Distance of the fixes from the track (m)")
    in_time.set_ylim(bottom=0)
    in_time.locator_params(axis="x", nbins=4)
    legend([above, in_time])
    return figure


def attack(comparison: Comparison, start: float, seconds: float) -> Figure:
    """Each trajectory against the truth while the GPS is false: the README's picture."""
    figure, (above, in_time) = panels(1, 2, 4.2, share_x=False)
    _from_above(above, comparison, (start, seconds), PALETTE, "spoofing begins", "false fixes")
    for run, shade in zip(comparison.runs, PALETTE):
        north, east = run.errors[:2]
        shown = within(north.t, [(start, seconds - 0.05)])
        error = np.hypot(north.value, east.value)[shown]
        line(in_time, north.t[shown] - start, error, color=shade, linewidth=1.8, marker="o", markevery=[-1])
        in_time.text(1.025 * seconds, error[-1], f"{error[-1]:.0f} m", color=shade, va="center", fontweight="bold")
    for refusal in comparison.refusals[:1]:
        in_time.axvline(refusal.noticed - start, color=REFERENCE, linewidth=0.8, linestyle=":", label="GPS refused")
    in_time.set(xlabel="Time under attack (s)", ylabel="Distance from the truth (m)", xlim=(0, 1.2 * seconds))
    legend([above, in_time])
    return figure


def _from_above(
    panel: Any,
    comparison: Comparison,
    span: tuple[float, float],
    shades: Sequence[str],
    start_label: str,
    fixes_label: str = "refused fixes",
) -> None:
    """In metres from the first trajectory's place at the start. Each of ``shades`` draws one trajectory."""
    (start, seconds), chart = span, Chart(comparison)
    tracks = [chart.placed({**run.columns, "t": run.t}) for run in comparison.runs]
    first = int(np.argmin(np.abs(tracks[0]["t"] - start)))

    def places(columns: dict[str, Array], since: float, length: float) -> list[Array]:
        shown = within(columns["t"], [(since, length - 0.05)])
        east, north = (columns[name][shown] - tracks[0][name][first] for name in ("east", "north"))
        return [east[kept := extremes(east, north)], north[kept]]

    reference, style = reference_line(comparison)
    if np.isfinite((known := places(reference, start - _MARGIN, _MARGIN + seconds))[0]).any():
        panel.plot(*known, **style)
    for run, track, shade in zip(comparison.runs, tracks, shades):
        if len((path := places(track, start - _MARGIN, _MARGIN + seconds))[0]):
            panel.plot(*path, label=run.label, color=shade, linewidth=1.8, marker="o", markevery=[-1])
    fixes = placed_fixes(comparison)
    dots(panel, *places(fixes, start - _MARGIN, _MARGIN), markersize=4, zorder=1)
    dots(panel, *places(fixes, start, seconds), label=fixes_label, color=REJECTED, markersize=4, zorder=6)
    panel.plot(0, 0, "o", color=REFERENCE, markerfacecolor="white", label=start_label, zorder=10)
    panel.set(xlabel="East (m)", ylabel="North (m)", aspect="equal", adjustable="datalim")
