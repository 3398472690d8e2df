"""Monte Carlo of the default filter.

Heading, sensor errors, wind and GPS lag are random. Each flight is started on the ground, and again in the air, where
no rest shows the gyro bias and one manoeuvre is often not enough.
"""

from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from math import erf, sqrt
from typing import Any, NamedTuple

import numpy as np

from sinsgps_ros import navigate
from sinsgps_ros.core.maths.vector import Array
from sinsgps_ros.review.compare.metrics import NAMES, errors, rms
from sinsgps_ros.simulation.simulator import VEHICLES, Scenario, simulate

from .heading_bound import least_heading_sigma
from .markdown import cell, table
from .table_3 import LABELS

DURATION = 600.0
ALIGNMENT_DURATION = 200.0
FIRST_SEED = 2000
"""The filter is developed on lower ones."""
MANOEUVRE = 1.0
"""The horizontal acceleration, m/s², at which a real manoeuvre begins."""
HEADING_LIMIT, HEADING_TIME = 3.0, 30.0
SETTLED = 120.0
"""Seconds after the first manoeuvre from which errors are counted."""


class Outcome(NamedTuple):
    heading_error: float
    """HEADING_TIME after the first manoeuvre began."""
    heading_sigma: float
    later_heading_error: float
    """Once the manoeuvres add up to HEADING_TIME, or at the end if they never do."""
    diverged: bool
    rms: Array
    nees: Array
    """Per state, from HEADING_TIME after the first manoeuvre."""
    lag_error: float
    confidence: float
    """The largest heading error over its sigma in the whole flight."""
    aligned_confidence: float
    """The same from the moment of `aligned` on. NaN if that never came."""
    smoothed_rms: Array
    """NaN unless it was asked for."""
    best_chance: float
    """That of an ideal filter to have its heading in time, after a start in the air."""


def scenario(vehicle: str, seed: int, in_flight: bool = False, duration: float = DURATION) -> Scenario:
    rng = np.random.default_rng([seed, 1])
    wind = rng.uniform(5.0, 12.0) if vehicle == "fixed-wing" else rng.uniform(0.0, 5.0)
    return Scenario(vehicle, seed, duration, wind, lag=rng.uniform(0.0, 0.7), in_flight=in_flight)


def fly(case: Scenario, smooth: bool = False) -> Outcome:
    log = simulate(case)
    assert log.reference is not None
    truth, trajectory = log.reference.rows(), navigate(log)
    acceleration = np.hypot(*np.gradient(truth[:, 4:6], truth[:, 0], axis=0).T)
    manoeuvre = truth[np.argmax(acceleration > MANOEUVRE), 0]
    t, error, sigma = errors(trajectory, truth)
    manoeuvred = np.interp(t, truth[:, 0], np.cumsum((acceleration > MANOEUVRE) * np.gradient(truth[:, 0])))
    late = t > manoeuvre + HEADING_TIME
    worst = np.abs(error[t > manoeuvre + SETTLED]).max(axis=0)
    aligned = t >= trajectory["t"][trajectory["aligned"] > 0].min(initial=np.inf)
    smoothed_rms = np.full(len(NAMES), np.nan)
    if smooth:
        smoothed_t, smoothed_error, _ = errors(navigate(log, smooth=True), truth)
        smoothed_rms = rms(smoothed_error[smoothed_t > manoeuvre + SETTLED])
    return Outcome(
        float(abs(error[late][0, 8])),
        float(sigma[late][0, 8]),
        float(abs(error[min(int(np.searchsorted(manoeuvred, HEADING_TIME)), len(t) - 1), 8])),
        bool(trajectory.status.restarts or (worst > [20, 20, 20, 2, 2, 2, 5, 5, 15]).any()),
        rms(error[t > manoeuvre + SETTLED]),
        rms(error[late] / sigma[late]) ** 2,
        trajectory.status.velocity_lag - case.lag,
        float(np.abs(error[:, 8] / sigma[:, 8]).max()),
        float(np.abs(error[aligned, 8] / sigma[aligned, 8]).max()) if aligned.any() else np.nan,
        smoothed_rms,
        erf(HEADING_LIMIT / sqrt(2.0) / least_heading_sigma(case, truth, manoeuvre + HEADING_TIME))
        if case.in_flight
        else np.nan,
    )


def summarise(outcomes: Iterable[Outcome]) -> dict[str, Any]:
    fields = map(np.array, zip(*outcomes))
    headings, sigmas, later, diverged, errors_, nees, lags, ever, aligned, smoothed, chances = fields
    return {
        "runs": len(headings),
        "diverged": int(diverged.sum()),
        "heading_in_time": float(np.mean(headings <= HEADING_LIMIT)),
        "heading_at_best": float(chances.mean()),
        "heading_error_median": float(np.median(headings)),
        "heading_sigma_median": float(np.median(sigmas)),
        "heading_later": float(np.mean(later <= HEADING_LIMIT)),
        "heading_sigmas_worst": float(ever.max()),
        "aligned_sigmas_worst": float(aligned.max()),
        "aligned_within_3_sigmas": float(np.mean(aligned <= 3.0)),
        "smoothed_rms": dict(zip(NAMES, rms(smoothed).tolist())),
        "lag_error": float(rms(lags)),
        "rms": dict(zip(NAMES, rms(errors_).tolist())),
        "nees": dict(zip(NAMES, nees.mean(axis=0).tolist())),
    }


def holds(summary: dict[str, Any]) -> bool:
    """What the tests require of flights that start on the ground."""
    consistent = all(0.3 <= nees <= 1.5 for nees in summary["nees"].values())
    return bool(consistent and not summary["diverged"] and summary["heading_in_time"] >= 0.95)


def columns(seeds: int, duration: float, smooth: bool) -> dict[str, dict[str, Any]]:
    with ProcessPoolExecutor() as pool:
        return {
            f"{vehicle.capitalize()}, from the {start}": summarise(
                pool.map(
                    partial(fly, smooth=smooth),
                    [scenario(vehicle, FIRST_SEED + k, start == "air", duration) for k in range(seeds)],
                )
            )
            for start in ("ground", "air")
            for vehicle in VEHICLES
        }


def alignment_table(seeds: int) -> str:
    summaries = columns(seeds, ALIGNMENT_DURATION, smooth=False)
    shown = {
        "Heading within 3°, 30 s after the first manoeuvre began": lambda s: f"{s['heading_in_time']:.1%}",
        "Expected of an ideal filter": lambda s: None if np.isnan(best := s["heading_at_best"]) else f"{best:.1%}",
        "Median heading error then, °": lambda s: s["heading_error_median"],
        "Median heading sigma then, °": lambda s: s["heading_sigma_median"],
        "Heading within 3°, once the manoeuvres add up to 30 s": lambda s: f"{s['heading_later']:.1%}",
        "Runs always within 3σ from `aligned` on": lambda s: f"{s['aligned_within_3_sigmas']:.1%}",
        "Largest error from `aligned` on, in sigmas": lambda s: s["aligned_sigmas_worst"],
        "Largest heading error ever, in sigmas": lambda s: s["heading_sigmas_worst"],
    }
    return table(["", *summaries], [[label, *map(pick, summaries.values())] for label, pick in shown.items()])


def tables(seeds: int = 50, alignment_seeds: int = 300) -> dict[str, str]:
    summaries = columns(seeds, DURATION, smooth=True)
    shown = {
        "Runs that diverged": lambda s: f"{s['diverged']} of {s['runs']}",
        "Runs always within 3σ in heading, from `aligned` on": lambda s: f"{s['aligned_within_3_sigmas']:.0%}",
        "RMS error of the lag, s": lambda s: s["lag_error"],
    }
    rows = [[label, *map(pick, summaries.values())] for label, pick in shown.items()]
    for name, label in zip(NAMES, LABELS):
        rows.append(
            [f"{label} (NEES)", *(f"{cell(s['rms'][name])} ({s['nees'][name]:.2f})" for s in summaries.values())]
        )
    smoothed = [
        [label, *(f"{cell(s['smoothed_rms'][name])} ({cell(s['rms'][name])})" for s in summaries.values())]
        for name, label in zip(NAMES, LABELS)
    ]
    return {
        "monte-carlo": table(["", *summaries], rows),
        "monte-carlo-alignment": alignment_table(alignment_seeds),
        "monte-carlo-smoothed": table(["RMS error, smoothed (forward)", *summaries], smoothed),
    }
