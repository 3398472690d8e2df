"""Figures of flight without GPS: what the filter has learned of the air, and how far it would have drifted."""

import numpy as np
from matplotlib.figure import Figure

from ....core.records.samples import Airspeed
from ....core.records.state import UNKNOWN_WIND, VEHICLES
from ...compare.measures import Comparison, Run
from ...compare.trials import Trial
from .style import PALETTE, REFERENCE, colour, dots, extremes, legend, line, panels, time_panels


def knows_the_air(run: Run) -> bool:
    """Whether a model ever fitted, or the wind was ever seen."""
    sigma = run.columns["std_wind"]
    return bool((run.columns["vehicle"] > 0).any() or ((sigma > 0) & (sigma < 0.9 * UNKNOWN_WIND)).any())


def air(comparison: Comparison, run: Run) -> Figure:
    figure, axes = time_panels(comparison, 4, 1, 7.0)
    north, east, speed, kind = axes
    band, shade = 3 * run.columns["std_wind"], colour(run)
    for panel, name, label in ((north, "wind_n", "Wind to north (m/s)"), (east, "wind_e", "Wind to east (m/s)")):
        wind = run.columns[name]
        line(panel, run.t, wind, color=shade, label=run.label)
        kept = extremes(wind, band)
        low, high = (wind - band)[kept], (wind + band)[kept]
        panel.fill_between(run.t[kept], low, high, color=shade, alpha=0.2, linewidth=0, label="±3σ as claimed")
        if (known := np.isfinite(wind + band)).any():  # the band of an unknown wind may leave the frame
            margin = 1.0 + float(np.median(band[known]))
            panel.set_ylim(wind[known].min() - margin, wind[known].max() + margin)
        panel.set_ylabel(label)
    ground_speed = np.hypot(run.columns["vn"], run.columns["ve"])
    line(speed, run.t, ground_speed, color=PALETTE[1], linewidth=0.8, label="ground speed")
    line(speed, run.t, run.columns["airspeed"], color=shade)
    t, pitot = comparison.log.stream(Airspeed).T
    plausible = np.abs(pitot) < 2 * speed.get_ylim()[1] + 10.0
    dots(speed, t[plausible], pitot[plausible], label="pitot", markersize=2, zorder=1)
    speed.set_ylabel("Airspeed (m/s)")
    line(kind, run.t, run.columns["vehicle"], color=shade, drawstyle="steps-post", linewidth=1.5)
    kind.set(ylabel="Vehicle", ylim=(-0.5, len(VEHICLES) - 0.5), yticks=range(len(VEHICLES)), yticklabels=VEHICLES)
    legend(axes)
    return figure


def drift(run: Run, trials: list[Trial]) -> Figure:
    figure, axes = panels(1, len(trials), 3.6)
    shade = colour(run)
    top = max(1.0, *(float(np.fmax(trial.drift, 1.5 * trial.sigma).max()) for trial in trials))
    for panel, trial in zip(axes, trials):
        panel.plot(trial.t, trial.drift, color=shade, linewidth=1.8, label="drift")
        panel.plot(trial.t, trial.sigma, color=REFERENCE, linewidth=0.8, linestyle=(0, (4, 3)), label="σ as claimed")
        panel.fill_between(trial.t, 0, 3 * trial.sigma, color=shade, alpha=0.12, linewidth=0, label="3σ")
        panel.set_title(f"From t = {trial.start:.0f} s", fontsize=10)
        panel.set(xlabel="Time without GPS (s)", xlim=(0, max(each.t[-1] for each in trials)), ylim=(0, 1.1 * top))
    axes[0].set_ylabel("Horizontal distance (m)")
    legend(axes)
    return figure
