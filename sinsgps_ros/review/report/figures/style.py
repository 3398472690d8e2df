"""What the figures share: colours, panels, and lines that stay light and true on long logs."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from ....core.maths.vector import Array
from ...compare.measures import Comparison, Run

PALETTE = ("#0072b2", "#e69f00", "#009e73")
"""Okabe and Ito's, which stay apart for colour-blind readers."""
REFERENCE = "#111111"
GPS = "#8a8f98"
REJECTED = "#d1242f"
WIDTH = 10.0

_BUCKETS = 1200
_FILTER_COLOURS = dict(zip(("decomposed", "paper", "ekf"), PALETTE))


def colour(run: Run) -> str:
    return _FILTER_COLOURS.get(run.name, "#cc79a7")


def panels(rows: int, columns: int, height: float, share_x: bool = True) -> tuple[Figure, list[Any]]:
    """A figure that needs no window and none of pyplot's global state, and its axes row by row."""
    figure = Figure(figsize=(WIDTH, height), constrained_layout=True)
    axes = list(figure.subplots(rows, columns, sharex=share_x, squeeze=False).flat)
    for panel in axes:
        panel.grid(color="#e6e8eb", linewidth=0.6)
        panel.set_axisbelow(True)
        panel.tick_params(labelsize=9, color=GPS)
        panel.ticklabel_format(useOffset=False, style="plain")
        for spine in panel.spines.values():
            spine.set_color("#c4c9d0")
    return figure, axes


def time_panels(comparison: Comparison, rows: int, columns: int, height: float) -> tuple[Figure, list[Any]]:
    """Panels over the log's time, with the time before the statistics and each time without GPS shaded."""
    figure, axes = panels(rows, columns, height)
    spans = (
        ("finding heading", "#eceef1", [(comparison.first, comparison.start - comparison.first)]),
        ("GPS refused", "#fbdcdc", [refusal.span for refusal in comparison.refusals]),
        ("log pauses", "#d5d9de", comparison.coverage.silences),
        ("no GPS", "#fde9c8", comparison.gaps()),
        ("GPS withheld", "#e9defa", comparison.outages),
    )
    for panel in axes:
        for label, shade, ranges in spans:
            if any(seconds > 0 for _, seconds in ranges):
                bars = panel.broken_barh(ranges, (0, 1), color=shade, linewidth=0, label=label, zorder=0)
                bars.set_transform(panel.get_xaxis_transform())
        panel.ignore_existing_data_limits = True
    first = min(float(run.t.min()) for run in comparison.runs)
    axes[0].set_xlim(first, max(comparison.end, first + 1.0))
    for panel in axes[-columns:]:
        panel.set_xlabel("t (s)")
        if abs(first) > 1e5:  # long stamps need room
            panel.locator_params(axis="x", nbins=7 // columns)
    return figure, axes


def extremes(*columns: Array) -> Any:
    """Indices of a few thousand rows that keep every column's peaks, so that thinning hides no spike."""
    count = len(columns[0])
    if count <= 2 * _BUCKETS:
        return np.arange(count)
    size = -(-count // _BUCKETS)
    starts = np.arange(0, count, size)
    picks = [np.array([0, count - 1])]
    for column in columns:
        buckets = np.pad(column, (0, -count % size), mode="edge").reshape(-1, size)
        missing = np.isnan(buckets)
        picks += [starts + np.where(missing, np.inf, sign * buckets).argmin(axis=1) for sign in (1, -1)]
    return np.unique(np.minimum(np.concatenate(picks), count - 1))


def line(panel: Any, t: Array, values: Array, wraps: bool = False, **style: Any) -> None:
    """A thinned line, broken where time has a hole or runs back, and where an angle in degrees wraps."""
    if not np.isfinite(values).any():
        return
    steps = np.diff(t, prepend=t[0])
    stretch = np.cumsum((steps < -1.0) | (steps > max(2.0, 5 * float(np.median(steps)))))
    kept = extremes(values)
    t, values = t[kept], values[kept]
    breaks = 1 + np.flatnonzero((np.diff(stretch[kept]) > 0) | (wraps & (np.abs(np.diff(values)) > 180)))
    panel.plot(np.insert(t, breaks, np.nan), np.insert(values, breaks, np.nan), **{"linewidth": 1.0, **style})


def dots(panel: Any, x: Array, y: Array, **style: Any) -> None:
    if np.isfinite(y).any():
        kept = extremes(x, y)
        panel.plot(x[kept], y[kept], **{"linestyle": "", "marker": ".", "markersize": 3, "color": GPS, **style})


def plain(text: str) -> str:
    """A log's text, with nothing that matplotlib would take for a formula or lack a glyph for."""
    return "".join(char if " " <= char <= "~" and char != "\\" else "?" for char in text).replace("$", r"\$")


def crosses(panel: Any, x: Array, y: Array) -> None:
    dots(panel, x, y, marker="x", markersize=5, color=REJECTED, label="rejected", zorder=9)


def legend(axes: Sequence[Any]) -> None:
    """One legend for the whole figure, above its first panel."""
    handles = {label: handle for panel in axes for handle, label in zip(*panel.get_legend_handles_labels())}
    figure = axes[0].figure
    if handles:
        figure.suptitle(" ", fontsize=16)  # keeps the room; a figure's legend takes none in matplotlib 3.5
        options = {"loc": "upper center", "ncol": len(handles), "frameon": False, "fontsize": 9, "columnspacing": 1.4}
        figure.legend(list(handles.values()), list(handles), **options)


def png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    FigureCanvasAgg(figure)
    figure.savefig(buffer, format="png", dpi=140, facecolor="white")
    return buffer.getvalue()
