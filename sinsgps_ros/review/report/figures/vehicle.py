"""Figures of the vehicle's health: its modes and messages, its vibration, and the quality of its GPS."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ....logs.log import Remark
from ...compare.measures import Comparison
from ...times import utc
from ...verdict.health import is_alarm
from ...vibration import HEAVY, levels, spectrum
from .style import GPS, PALETTE, REJECTED, colour, dots, legend, line, panels, plain, time_panels

_AXES = ("forward", "right", "down")
_MODE_SHADES = ("#cfe3f1", "#fae7bf", "#c9ebe1", "#f0dce7", "#e1e4e8", "#f6f2bd")
_LETTERS_ACROSS = 125
"""Of a label, on a whole panel."""


def modes(comparison: Comparison) -> Figure:
    """Height and speed above the autopilot's modes, arming and messages."""
    figure, (height, speed, strip) = time_panels(comparison, 3, 1, 4.8)
    run, remarks = comparison.runs[0], sorted(comparison.log.remarks)
    line(height, run.t, run.columns["alt"], color=colour(run))
    line(speed, run.t, np.hypot(run.columns["vn"], run.columns["ve"]), color=colour(run))
    height.set_ylabel("Height (m)")
    speed.set_ylabel("Speed (m/s)")
    for level, kind in ((2, "mode"), (1, "arming")):
        _bars(strip, level, [each for each in remarks if each.kind == kind])
    for alarm, shade, label in ((False, GPS, "message"), (True, REJECTED, "alarm")):
        t = np.array([each.t for each in remarks if each.kind == "message" and is_alarm(each) == alarm])
        dots(strip, t, np.zeros(len(t)), marker="|", markersize=13, markeredgewidth=1.6, color=shade, label=label)
    strip.set(ylim=(-0.6, 2.6), yticks=range(3), yticklabels=["Messages", "Arming", "Mode"])
    strip.grid(False)
    if all(dates := [utc(comparison.log, t) for t in height.get_xlim()]):
        top = height.secondary_xaxis("top")
        top.xaxis.set_major_formatter(lambda t, _: f"{date:%H:%M:%S}" if (date := utc(comparison.log, t)) else "")
        top.tick_params(labelsize=9, color=GPS)
        top.set_xlabel(f"UTC, from {dates[0]:%Y-%m-%d}")
    legend([height, strip])
    return figure


def vibration(comparison: Comparison) -> Figure | None:
    level = levels(comparison.log)
    if len(level) < 2:
        return None
    figure, (accel, gyro) = time_panels(comparison, 2, 1, 4.2)
    for index, (name, shade) in enumerate(zip(_AXES, PALETTE)):
        line(accel, level[:, 0], level[:, 4 + index], color=shade, label=name)
        line(gyro, level[:, 0], np.degrees(level[:, 1 + index]), color=shade)
    accel.axhline(HEAVY, color=REJECTED, linewidth=0.7, linestyle="--", label="heavy")
    accel.set(ylabel="Accel. (m/s² RMS)", ylim=(0, None))
    gyro.set(ylabel="Gyro (deg/s RMS)", ylim=(0, None))
    legend([accel, gyro])
    return figure


def vibration_spectrum(comparison: Comparison) -> Figure | None:
    frequencies, density = spectrum(comparison.log)
    if not (density > 0).any():
        return None
    figure, axes = panels(1, 2, 3.4)
    shown = ((density[:, 3:], "Accel. (m/s²/√Hz)"), (np.degrees(density[:, :3]), "Gyro (deg/s/√Hz)"))
    for panel, (values, label) in zip(axes, shown):
        for column, name, shade in zip(values.T, _AXES, PALETTE):
            panel.plot(frequencies, column, color=shade, linewidth=1.0, label=name)
        panel.set(xlabel="Frequency (Hz)", ylabel=label, xlim=(0, frequencies[-1]))
        panel.set_yscale("log" if (values > 0).all() else "linear")
    legend(axes)
    return figure


def gps_quality(comparison: Comparison) -> Figure | None:
    """A panel for each thing that the receiver says of itself."""
    fixes, velocities, quality = comparison.fixes, comparison.velocities, comparison.log.gps_quality
    quality = np.empty((0, 3)) if quality is None else quality
    candidates = {
        "Satellites": {"": quality[:, [0, 1]]},
        "HDOP": {"": quality[:, [0, 2]]},
        "Position σ (m)": {"horizontal": fixes[:, [0, 4]], "vertical": fixes[:, [0, 5]]},
        "Velocity σ (m/s)": {"horizontal": velocities[:, [0, 4]]},
    }
    stated = {
        label: series for label, series in candidates.items() if any((r[:, 1] > 0).any() for r in series.values())
    }
    if not stated:
        return None
    figure, axes = time_panels(comparison, len(stated), 1, 1.1 + 1.25 * len(stated))
    for panel, (label, series) in zip(axes, stated.items()):
        values = np.concatenate([rows[:, 1] for rows in series.values()])
        values = values[(values > 0) & (values < 1e6)]
        for (name, rows), shade in zip(series.items(), PALETTE):
            dots(panel, rows[:, 0], np.where(rows[:, 1] < 1e6, rows[:, 1], np.nan), color=shade, label=name)
        if label != "Satellites" and len(values) and values.max() > 20 * values.min():
            panel.set_yscale("log")
        else:
            panel.set_ylim(0, 1.15 * values.max(initial=0.01))
        panel.set_ylabel(label)
    legend(axes)
    return figure


def _bars(panel: Any, level: int, remarks: list[Remark]) -> None:
    """Each lasts until the next, and has its text where that fits."""
    left, right = panel.get_xlim()
    changes = [now for before, now in zip([None, *remarks], remarks) if before is None or before.text != now.text]
    shades = {text: index for index, text in enumerate(dict.fromkeys(each.text for each in changes))}
    edges = np.clip([*(each.t for each in changes), right], left, right)
    spans = list(zip(edges[:-1], np.diff(edges)))
    colours = [_MODE_SHADES[shades[each.text] % len(_MODE_SHADES)] for each in changes]
    panel.broken_barh(spans, (level - 0.4, 0.8), facecolors=colours, edgecolor="white")
    for remark, (start, seconds) in zip(changes, spans):
        if (room := int(_LETTERS_ACROSS * seconds / (right - left))) >= min(len(remark.text), 4):
            text = remark.text if len(remark.text) <= room else f"{remark.text[: room - 1]}."
            panel.text(start + seconds / 2, level, plain(text), ha="center", va="center", fontsize=8)
