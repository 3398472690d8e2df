"""Figures of how far a trajectory can be trusted: errors, innovations, biases and lag, and the gates."""

import numpy as np
from matplotlib.figure import Figure

from ....offline.trajectory import HISTORY_COLUMNS
from ...compare.measures import QUANTITIES, Comparison, Run, Series
from .style import PALETTE, REJECTED, colour, crosses, dots, extremes, legend, line, time_panels


def errors(comparison: Comparison, run: Run) -> Figure:
    return _in_bands(comparison, run, run.errors, "error" if comparison.kind == "truth" else "difference")


def innovations(comparison: Comparison, run: Run) -> Figure:
    return _in_bands(comparison, run, run.innovations, "innovation")


def biases_and_lag(comparison: Comparison, run: Run) -> Figure:
    figure, axes = time_panels(comparison, 3, 1, 6.0)
    history = dict(zip(HISTORY_COLUMNS, run.trajectory.history.rows().T))
    t = history["t"]
    for axis, name, shade in zip("xyz", ("forward", "right", "down"), PALETTE):
        line(axes[0], t, np.degrees(history[f"gyro_bias_{axis}"]), color=shade, label=name)
        line(axes[1], t, history[f"accel_bias_{axis}"], color=shade)
    lag, spread = history["velocity_lag"], 3 * history["lag_std"]
    line(axes[2], t, history["position_lag"], color="#cc79a7", label="position lag")
    line(axes[2], t, lag, color="#4b3f72", label="velocity lag, ±3σ")
    kept = extremes(spread)
    axes[2].fill_between(t[kept], (lag - spread)[kept], (lag + spread)[kept], color="#4b3f72", alpha=0.15, linewidth=0)
    axes[2].set_ylim(-0.05, max(0.75, float(lag.max()) + 0.05))
    for panel, label in zip(axes, ("Gyro bias (deg/s)", "Accel. bias (m/s²)", "GPS lag (s)")):
        panel.set_ylabel(label)
    legend(axes)
    return figure


def gates(comparison: Comparison, run: Run) -> Figure:
    """Each measurement's innovation over its gate. Rejected ones are marked."""
    aids = [aid for aid, rows in run.updates.items() if len(rows) and aid != "rest"]
    figure, axes = time_panels(comparison, len(aids), 1, 1.0 + 1.05 * len(aids))
    for panel, aid in zip(axes, aids):
        rows = run.updates[aid]
        t, ratio, accepted = rows[:, 0], np.clip(rows[:, 6], 0.0, 2.0), rows[:, 7] != 0
        dots(panel, t[accepted], ratio[accepted], color=colour(run), label="used", markersize=2.5)
        crosses(panel, t[~accepted], ratio[~accepted])
        panel.axhline(1.0, color=REJECTED, linewidth=0.7, linestyle="--", label="gate")
        panel.set(ylabel=aid, ylim=(-0.1, 2.2), yticks=[0, 1, 2], yticklabels=["0", "1", "≥ 2"])
    legend(axes)
    return figure


def _in_bands(comparison: Comparison, run: Run, differences: list[Series], label: str) -> Figure:
    # A row of three that the reference lacks altogether is left out.
    groups = [k for k in range(0, len(differences), 3) if any(len(series.t) for series in differences[k : k + 3])]
    figure, axes = time_panels(comparison, len(groups), 3, 0.9 + 1.9 * len(groups))
    for panel, index in zip(axes, (first + k for first in groups for k in range(3))):
        series = differences[index]
        panel.set_title("{} ({})".format(*QUANTITIES[index]), fontsize=10)
        if not len(series.t):
            panel.text(0.5, 0.5, "no data", transform=panel.transAxes, ha="center", va="center", color="#57606a")
            panel.set_yticks([])
            continue
        kept = extremes(series.sigma)
        t, band = series.t[kept], 3 * series.sigma[kept]
        if np.isfinite(band).any():
            panel.fill_between(t, -band, band, color=colour(run), alpha=0.2, linewidth=0, label="±3σ as claimed")
        if label == "innovation":
            dots(panel, series.t, series.value, color=colour(run), markersize=2, label=f"{run.label} {label}")
        else:
            line(panel, series.t, series.value, color=colour(run), linewidth=0.8, label=f"{run.label} {label}")
        # Everything in the window is in view. What came before it may leave the frame.
        scored = series.since(comparison.start) if series.t.max() >= comparison.start else series
        bands = 3 * scored.sigma[np.isfinite(scored.sigma)]
        limit = max(float(np.abs(scored.value).max()), float(np.percentile(bands, 90)) if len(bands) else 0.0, 1e-3)
        panel.set_ylim(-1.15 * limit, 1.15 * limit)
    legend(axes)
    return figure
