"""The paper's Figures 2 to 6: each filter's track, attitude, heading, position and velocity beside the reference."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ....core.inertial.earth import metres_per_radian
from ....core.maths.angles import wrapped
from ....core.maths.vector import Array
from ....logs.log import REFERENCE_COLUMNS
from ...compare.measures import Comparison
from ...times import within
from .style import GPS, REFERENCE, REJECTED, colour, crosses, dots, extremes, legend, line, panels, time_panels

_Columns = dict[str, Array]
_REFERENCE_LABELS = {"truth": "truth", "onboard": "on-board estimate"}
_COURSE_FROM_SPEED = 2.0
_REFUSED: dict[str, Any] = {"label": "refused", "color": REJECTED, "zorder": 2}


class Chart:
    """Latitude and longitude drawn to scale at the start, in metres from it. It has no seam at the date line."""

    def __init__(self, comparison: Comparison) -> None:
        first = comparison.runs[0].columns
        self.lat, self.lon = float(first["lat"][0]), float(first["lon"][0])
        self.north_scale, self.east_scale = map(math.radians, metres_per_radian(math.radians(self.lat), 0.0))

    def placed(self, columns: Mapping[str, Array]) -> _Columns:
        """The columns, with north and east added."""
        east = np.degrees(wrapped(np.radians(columns["lon"] - self.lon))) * self.east_scale
        return {**columns, "north": (columns["lat"] - self.lat) * self.north_scale, "east": east}


def track(comparison: Comparison) -> Figure:
    figure, (panel,) = panels(1, 1, 6.4)
    chart = Chart(comparison)
    for columns, style in _lines(comparison):
        if np.isfinite(columns["north"]).any():
            kept = extremes(columns["east"], columns["north"])
            panel.plot(columns["east"][kept], columns["north"][kept], **style)
    # A wild fix must not shrink the flight to a dot, so only the lines set the view.
    view = panel.dataLim.frozen()
    fixes = placed_fixes(comparison)
    withheld = within(fixes["t"], comparison.outages)
    refused = within(fixes["t"], comparison.runs[0].refused) & ~withheld
    used = ~(withheld | refused)
    dots(panel, fixes["east"][used], fixes["north"][used], label="GPS", zorder=1, markersize=4)
    dots(panel, fixes["east"][refused], fixes["north"][refused], markersize=4, **_REFUSED)
    style = {"label": "GPS withheld", "color": "#8250df", "zorder": 8, "markersize": 4}
    dots(panel, fixes["east"][withheld], fixes["north"][withheld], **style)
    rejected = _nearest(fixes["t"], comparison.runs[0].rejections("position"))
    crosses(panel, fixes["east"][rejected], fixes["north"][rejected])
    panel.plot(0, 0, "o", color=REFERENCE, markerfacecolor="white", label="start", zorder=10)
    span = 1.1 * max(view.width / 1.6, view.height, 10.0)
    east, north = view.x0 + view.width / 2, view.y0 + view.height / 2
    panel.set(xlim=(east - 0.8 * span, east + 0.8 * span), ylim=(north - span / 2, north + span / 2), aspect="equal")
    panel.set(xlabel="East (m)", ylabel="North (m)")
    decimals = max(0, math.ceil(-math.log10(span / chart.north_scale / 100)))
    _degree_axis(panel.secondary_xaxis, "top", chart.lon, chart.east_scale, decimals).set_xlabel("Longitude (deg)")
    _degree_axis(panel.secondary_yaxis, "right", chart.lat, chart.north_scale, decimals).set_ylabel("Latitude (deg)")
    legend([panel])
    return figure


def attitude(comparison: Comparison) -> Figure:
    return _in_time(comparison, {"roll": "Roll (deg)", "pitch": "Pitch (deg)"}, {})


def heading(comparison: Comparison) -> Figure:
    t, vn, ve = comparison.velocities[:, :3].T
    course = np.where(np.hypot(vn, ve) > _COURSE_FROM_SPEED, np.degrees(np.arctan2(ve, vn)), math.nan)
    figure = _in_time(comparison, {"yaw": "Yaw (deg)"}, {"t": t, "yaw": course}, "GPS course")
    figure.axes[0].set(ylim=(-185, 185), yticks=range(-180, 181, 90))
    return figure


def position(comparison: Comparison) -> Figure:
    return _in_time(
        comparison, {"north": "North (m)", "east": "East (m)", "alt": "Height (m)"}, placed_fixes(comparison)
    )


def velocity(comparison: Comparison) -> Figure:
    labels = {"vn": "V-north (m/s)", "ve": "V-east (m/s)", "vd": "V-down (m/s)"}
    return _in_time(comparison, labels, dict(zip(("t", *labels), comparison.velocities.T)))


PAPER_FIGURES: dict[str, Callable[[Comparison], Figure]] = {
    "figure-2-track": track,
    "figure-3-attitude": attitude,
    "figure-4-heading": heading,
    "figure-5-position": position,
    "figure-6-velocity": velocity,
}


def _in_time(comparison: Comparison, labels: dict[str, str], gps: _Columns, gps_label: str = "GPS") -> Figure:
    figure, axes = time_panels(comparison, len(labels), 1, 1.3 + 1.7 * len(labels))
    lines = _lines(comparison)
    for panel, (name, label) in zip(axes, labels.items()):
        for columns, style in lines:
            line(panel, columns["t"], columns[name], wraps=name in ("roll", "yaw"), **style)
        if name in gps:
            low, high = panel.get_ylim()
            refused = within(gps["t"], comparison.runs[0].refused)
            dots(panel, gps["t"][~refused], gps[name][~refused], label=gps_label, zorder=1)
            dots(panel, gps["t"][refused], gps[name][refused], **_REFUSED)
            known = gps[name][~refused & (np.abs(gps[name]) < 1e7)]
            if len(known):  # room for all but the wildest
                low, high = min(low, float(np.percentile(known, 1))), max(high, float(np.percentile(known, 99)))
            panel.set_ylim(low, high)
        panel.set_ylabel(label)
    legend(axes)
    return figure


def _lines(comparison: Comparison) -> list[tuple[_Columns, dict[str, Any]]]:
    """Each trajectory and the reference, with its style. The first trajectory lies above the others."""
    chart = Chart(comparison)
    lines = []
    for index, run in enumerate(comparison.runs):
        style: dict[str, Any] = {"label": run.label, "color": colour(run), "zorder": 3 if index else 4}
        lines.append((chart.placed({**run.columns, "t": run.t}), {**style, "linewidth": 0.9 if index else 1.5}))
    return [*lines, reference_line(comparison)]


def reference_line(comparison: Comparison) -> tuple[_Columns, dict[str, Any]]:
    reference = dict(zip(REFERENCE_COLUMNS, comparison.reference.T))
    for angle in ("roll", "yaw"):
        reference[angle] = np.degrees(wrapped(np.radians(reference[angle])))
    shown = (reference["t"] >= comparison.first) & (reference["t"] <= comparison.end)
    label = _REFERENCE_LABELS.get(comparison.kind, "reference")
    style = {"label": label, "color": REFERENCE, "linewidth": 0.8, "linestyle": (0, (4, 3)), "zorder": 5}
    return Chart(comparison).placed({name: column[shown] for name, column in reference.items()}), style


def placed_fixes(comparison: Comparison) -> _Columns:
    t, lat, lon, alt = comparison.fixes[np.argsort(comparison.fixes[:, 0]), :4].T
    return Chart(comparison).placed({"t": t, "lat": np.degrees(lat), "lon": np.degrees(lon), "alt": alt})


def _nearest(times: Array, wanted: Array) -> Any:
    return np.searchsorted((times[1:] + times[:-1]) / 2, wanted if len(times) else [])


def _degree_axis(add: Any, side: str, origin: float, scale: float, decimals: int) -> Any:
    axes = add(side, functions=(lambda metres: origin + metres / scale, lambda degrees: (degrees - origin) * scale))
    axis = axes.xaxis if side == "top" else axes.yaxis
    axis.set_major_formatter(lambda degrees, _: f"{(degrees + 180) % 360 - 180:.{decimals}f}")
    axes.tick_params(labelsize=9, color=GPS)
    return axes
