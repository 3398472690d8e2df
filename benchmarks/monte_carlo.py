"""Monte Carlo of the default filter: ``python -m benchmarks.monte_carlo [SEEDS]``.

Heading, sensor errors, wind and GPS lag are random, and every other flight starts in the air.
"""

import sys
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from sinsgps_ros import navigate
from sinsgps_ros.analysis.metrics import NAMES, errors, rms
from sinsgps_ros.analysis.simulator import VEHICLES, Scenario, simulate
from sinsgps_ros.core.rotations import Array

DURATION = 600.0
MANOEUVRE = 1.0
"""The horizontal acceleration, m/s², at which a real manoeuvre begins."""
HEADING_LIMIT, HEADING_TIME = 3.0, 30.0


class Outcome(NamedTuple):
    heading_time: float
    """From the first manoeuvre until heading error is under HEADING_LIMIT, and stays there for HEADING_TIME."""
    diverged: bool
    false_confidence: float
    """The largest heading error over its sigma in the whole flight."""
    rms: Array
    nees: Array
    """Per state, from HEADING_TIME after the first manoeuvre."""
    lag_error: float


def scenario(vehicle: str, seed: int, duration: float = DURATION) -> Scenario:
    rng = np.random.default_rng([seed, 1])
    wind = rng.uniform(5.0, 12.0) if vehicle == "fixed-wing" else rng.uniform(0.0, 5.0)
    return Scenario(vehicle, seed, duration, wind, lag=rng.uniform(0.0, 0.7), in_flight=seed % 2 == 1)


def fly(case: Scenario) -> Outcome:
    log = simulate(case)
    assert log.reference is not None
    truth, trajectory = log.reference.rows(), navigate(log)
    acceleration = np.hypot(*np.gradient(truth[:, 4:6], truth[:, 0], axis=0).T)
    manoeuvre = truth[np.argmax(acceleration > MANOEUVRE), 0]
    t, error, sigma = errors(trajectory, truth)
    wrong = np.concatenate([[manoeuvre], t[(np.abs(error[:, 8]) > HEADING_LIMIT) & (t > manoeuvre)], [np.inf]])
    found = wrong[np.argmax(np.diff(wrong) > HEADING_TIME)]
    late = t > manoeuvre + HEADING_TIME
    worst = np.abs(error[late]).max(axis=0)
    return Outcome(
        float(found - manoeuvre),
        bool(trajectory.status.restarts or (worst > [20, 20, 20, 2, 2, 2, 5, 5, 15]).any()),
        float(np.abs(error[:, 8] / sigma[:, 8]).max()),
        rms(error[late]),
        rms(error[late] / sigma[late]) ** 2,
        trajectory.status.velocity_lag - case.lag,
    )


def summarise(outcomes: Iterable[Outcome]) -> dict[str, Any]:
    times, diverged, confidence, errors_, nees, lags = map(np.array, zip(*outcomes))
    return {
        "runs": len(times),
        "diverged": int(diverged.sum()),
        "heading_in_time": float(np.mean(times <= HEADING_TIME)),
        "heading_time_median": float(np.median(times)),
        "heading_time_worst": float(times.max()),
        "heading_sigmas_worst": float(confidence.max()),
        "lag_error": float(rms(lags)),
        "rms": dict(zip(NAMES, rms(errors_).tolist())),
        "nees": dict(zip(NAMES, nees.mean(axis=0).tolist())),
    }


def holds(summary: dict[str, Any]) -> bool:
    honest = all(0.3 <= nees <= 1.5 for nees in summary["nees"].values())
    return not summary["diverged"] and summary["heading_in_time"] >= 0.95 and honest


def measure(seeds: int = 50) -> dict[str, dict[str, Any]]:
    with ProcessPoolExecutor() as pool:
        return {v: summarise(pool.map(fly, [scenario(v, seed) for seed in range(seeds)])) for v in VEHICLES}


if __name__ == "__main__":
    summaries = measure(*map(int, sys.argv[1:2]))
    for vehicle_name, figures in summaries.items():
        print(vehicle_name, "holds" if holds(figures) else "MISSES")
        for name, value in figures.items():
            cells = value.items() if isinstance(value, dict) else [("", value)]
            print(f"  {name}:", *(f"{key} {number:.3g}" for key, number in cells))
    sys.exit(not all(map(holds, summaries.values())))
