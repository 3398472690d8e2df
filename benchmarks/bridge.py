"""What other sensors and a saved state buy without GPS, made and judged by the recordings' own tool."""

import sys
import tempfile
from argparse import Namespace
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import geometric_mean

import numpy as np

from . import jsbsim, peers
from .false_gps import SEED
from .markdown import table
from .recordings import SHARED, case, cases, scorer, template, tool

NAMES = {
    "fixes": "A position fix a minute, 15 m off on each axis",
    "odometry": "Visual odometry, with its own frame, scale, drift and lag",
    "flow": "Real optical flow and range, on a quadcopter",
    "speed": "Real wheel speed, on a car with a high-grade IMU",
    "second_gps": "A second GPS, later and 2 m off",
    "restart": "None, and a restart 12 s before an outage of 60 s",
}
LOST, HALF_HOUR = 180.0, 1800.0
AFTER_TAKE_OFF, LATER, OUTAGE = 5.0, 60.0, 60.0


def trials(recording: Path) -> dict[str, list[list[float]]]:
    return tool(SHARED, "bridge").trials(
        recording, Namespace(cases=list(NAMES), aids=False, seed=SEED, command=template())
    )


def outage(
    recording: Path, start: float, seconds: float, name: str, aids: bool, *flags: object
) -> tuple[np.ndarray, ...]:
    """The truth in an outage, and the errors and sigmas there. ``name`` is one of the tool's cases, or empty."""
    bridge = tool(SHARED, "bridge")
    true = bridge.truth(recording, case(recording))
    files = bridge.CASES[name][0](recording, true, start, np.random.default_rng(SEED)) if name else {}
    with tempfile.TemporaryDirectory() as folder:
        bridge.prepare(recording, Path(folder), start, start + seconds, aids, files)
        solution = bridge.navigate(template(), Path(folder), *flags)
    points = true[(true[:, 0] > start) & (true[:, 0] < start + seconds)]
    return points, *bridge.misses(solution, points)


def goal(label: str, recording: Path, start: float, seconds: float, name: str, aids: bool) -> list[object]:
    points, error, sigma = outage(recording, start, seconds, name, aids)
    flown = np.hypot(points[:, 4], points[:, 5]).mean() * seconds
    distance = np.hypot(*error.T)
    honest = (np.abs(error) <= 3.0 * sigma).all(axis=1).mean()
    return [
        label,
        flown / 1000.0,
        np.sqrt(np.mean(distance**2)),
        distance.max(),
        f"{distance.max() / flown:.2%}",
        honest,
    ]


def take_off(recording: Path) -> list[float]:
    """The drift just after take-off, cold and with a saved state, and that of a later outage."""
    t, north, east, down = scorer(SHARED).read(recording / "gnss.csv", ["t", "vn", "ve", "vd"]).T
    start = t[np.argmax((np.hypot(north, east) > 2.5) | (np.abs(down) > 1.0))] + AFTER_TAKE_OFF
    with tempfile.TemporaryDirectory() as folder:
        state, end = Path(folder, "state"), case(recording)["window"][1]
        outage(recording, end - 2.0, 2.0, "", False, "--save-state", state)
        runs = (start, ()), (start, ("--load-state", state)), (min(start + LATER, end - OUTAGE), ())
        return [np.hypot(*outage(recording, at, OUTAGE, "", False, *flags)[1][-1]) for at, flags in runs]


def tables() -> dict[str, str]:
    peers.install()
    recordings, survey = cases("recordings", "flights"), jsbsim.flight("survey", SEED, round(LOST + HALF_HOUR) + 20)
    real = [path for path in recordings if "coasting" in case(path) and case(path)["reference"] != "truth"]
    goals = [
        ("A fix a minute, 30 min", survey, LOST, HALF_HOUR, "fixes", False),
        ("The same, with compass, pitot and barometer", survey, LOST, HALF_HOUR, "fixes", True),
        ("Odometry, 30 min", survey, LOST, HALF_HOUR, "odometry", False),
        ("The same, with compass, pitot and barometer", survey, LOST, HALF_HOUR, "odometry", True),
        ("Real optical flow, 5 min", SHARED / "flights" / "quad_apm_flow", 115.0, 300.0, "flow", False),
    ]
    with ProcessPoolExecutor() as pool:
        found, long, early = pool.map(trials, recordings), pool.map(goal, *zip(*goals)), pool.map(take_off, real)
        found, long, early = list(found), list(long), np.array(list(early)).T
    rows = []
    for name, label in NAMES.items():
        errors, plain, honest = np.array([run for each in found for run in each[name]]).T
        figures = {"metres": geometric_mean(errors), "ratio": geometric_mean(errors / plain), "honest": honest.mean()}
        missed = scorer(SHARED).misses(figures, tool(SHARED, "bridge").CASES[name][1] | {"honest": 0.85})
        print(f"{name}: {'; '.join(missed) or 'its limits hold'}", file=sys.stderr)
        rows.append([label, len(errors), figures["metres"], geometric_mean(plain), figures["honest"]])
    labels = "Just after take-off, cold", "The same, with a saved state", "A minute later, cold"
    return {
        "bridge": table(["Aid", "Outages", "Error, m", "Plain outage, m", "Within 3σ"], rows),
        "long-outages": table(["Aid", "Flown, km", "RMS, m", "Worst, m", "Worst / flown", "Within 3σ"], long),
        "take-off": table(
            ["Outage of 60 s", "Geometric mean, m", "Worst, m"],
            [[label, geometric_mean(drifts), drifts.max()] for label, drifts in zip(labels, early)],
        ),
    }
