"""One outage from above, and each trajectory's drift in it: the README's picture."""

import numpy as np
from matplotlib.figure import Figure

from ....logs.log import REFERENCE_COLUMNS
from ...compare.measures import Comparison, within
from .flight import Chart
from .style import PALETTE, REFERENCE, legend, panels

_BEFORE = 20.0


def tracks(comparison: Comparison) -> Figure:
    """Of the first outage. It needs the truth."""
    figure, (above, in_time) = panels(1, 2, 4.2, share_x=False)
    outage, chart = comparison.outages[0], Chart(comparison)
    start, seconds = outage
    truth = chart.placed(dict(zip(REFERENCE_COLUMNS, comparison.reference.T)))
    t = truth["t"] - comparison.origin
    lost = int(np.searchsorted(t, start))
    east, north = truth["east"][lost], truth["north"][lost]
    shown = within(t, [(start - _BEFORE, _BEFORE + seconds)])
    dashes = {"color": REFERENCE, "linewidth": 1.0, "linestyle": (0, (4, 3)), "zorder": 5}
    above.plot(truth["east"][shown] - east, truth["north"][shown] - north, label="truth", **dashes)
    for run, shade in zip(comparison.runs, PALETTE):
        track, shown = chart.placed(run.columns), within(run.t, [(start - _BEFORE, _BEFORE + seconds - 0.1)])
        style = {"color": shade, "linewidth": 1.8, "marker": "o", "markevery": [-1]}
        above.plot(track["east"][shown] - east, track["north"][shown] - north, label=run.label, **style)
        times, errors, _ = comparison.outage_errors(run.trajectory, outage)
        drift = np.hypot(*errors.T[:2])
        in_time.plot(times - comparison.origin - start, drift, **style)
        in_time.text(1.025 * seconds, drift[-1], f"{drift[-1]:.0f} m", color=shade, va="center", fontweight="bold")
    above.plot(0, 0, "o", color=REFERENCE, markerfacecolor="white", label="GPS fails", zorder=10)
    above.set(xlabel="East (m)", ylabel="North (m)", aspect="equal", adjustable="datalim")
    in_time.set(xlabel="Time without GPS (s)", ylabel="Distance from the truth (m)", xlim=(0, 1.18 * seconds))
    in_time.set_ylim(bottom=0)
    legend([above])
    return figure
