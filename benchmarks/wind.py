"""The wind and a long outage, on flights whose physics is JSBSim's."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

from sinsgps_ros import navigate, read_log

from . import jsbsim, peers
from .false_gps import SEED
from .markdown import table
from .recordings import SHARED, case, ours, scorer, tool

FLIGHTS = "survey", "homing", "quad", "helicopter", "balloon"
MEAN_OVER, OUTAGE = 30.0, 300


def row(name: str) -> list[object]:
    flight = jsbsim.flight(name, SEED)
    trajectory = navigate(read_log(flight))  # which leaves out the folder aids
    t, *wind = scorer(SHARED).read(flight / "reference.csv", ["t", "wind_n", "wind_e"]).T
    window = np.full(round(MEAN_OVER / (t[1] - t[0])), (t[1] - t[0]) / MEAN_OVER)
    scored = (t > case(flight)["window"][0]) & (t < t[-1] - MEAN_OVER / 2)
    found = {key: np.interp(t, trajectory["t"], trajectory[key]) for key in ("wind_n", "wind_e", "std_wind")}
    errors = [(found[key] - np.convolve(true, window, "same"))[scored] for key, true in zip(found, wind)]
    within = np.mean(np.abs(errors).max(axis=0) < 3.0 * found["std_wind"][scored])
    drift = tool(SHARED, "coast").coast(flight, ours(), False, (OUTAGE,))
    return [f"`{name}`", np.median(np.hypot(*errors)), within, drift[str(OUTAGE)], drift["worst"], drift["honest"]]


def tables() -> dict[str, str]:
    peers.install()
    header = "Flight", "Wind error, m/s", "Within 3σ", f"Drift in {OUTAGE} s, m", "Worst, m", "Within 3σ"
    with ProcessPoolExecutor() as pool:
        return {"wind": table(header, pool.map(row, FLIGHTS))}
