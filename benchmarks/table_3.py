"""The three filters on simulated flights like the paper's, beside its Table 3."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np

from sinsgps_ros import Settings, navigate
from sinsgps_ros.core.maths.vector import Array
from sinsgps_ros.review.compare.metrics import errors, rms
from sinsgps_ros.simulation.simulator import Scenario, simulate

from .markdown import table

FILTERS = ("ekf", "paper", "decomposed")
LABELS = (
    *("North, m", "East, m", "Height, m"),
    *("North velocity, m/s", "East velocity, m/s", "Down velocity, m/s"),
    *("Roll, °", "Pitch, °", "Yaw, °"),
)
CONVENTIONAL = np.hypot(
    [-1.756, 1.865, 126.3, -0.7814, 0.6576, -4.873, 3.793, 5.897, -2.58],
    [14.96, 18.68, 92.16, 6.371, 6.675, 4.402, 3.318, 3.745, 22.38],
)
PROPOSED = np.hypot(
    [0.04387, -0.01043, 0.07999, -0.01439, -0.01499, -0.06121, -0.3921, 1.394, -2.052],
    [9.593, 11.25, 1.481, 0.6191, 0.6407, 0.4043, 1.932, 1.493, 10.8],
)
"""Table 3 as RMS, from its means and standard deviations, in the order of LABELS."""
SETTLED = 120.0
HARD = Scenario(duration=600.0, wind=8.0, lag=0.3, in_flight=True)


def fly(case: Scenario) -> Array:
    """RMS errors, a row a filter."""
    log = simulate(case)
    found = (errors(navigate(log, Settings(filter=name)), log.reference.rows()) for name in FILTERS)
    return np.array([rms(error[t > SETTLED]) for t, error, _ in found])


def tables(seeds: int = 50) -> dict[str, str]:
    with ProcessPoolExecutor() as pool:
        calm, hard = (
            np.array(list(pool.map(fly, [replace(case, seed=seed) for seed in range(seeds)])))
            for case in (Scenario(), HARD)
        )
    names = [f"`{name}`" for name in FILTERS]

    def beside(runs: Array, published: dict[str, Array]) -> str:
        wins = [f"{count} of {seeds}" for count in (runs[:, 1] < runs[:, 0]).sum(axis=0)]
        header = ["RMS error", *published, *names, "`paper` beats `ekf`"]
        return table(header, zip(LABELS, *published.values(), *rms(runs), wins))

    return {
        "table-3": beside(calm, {"Published, conventional": CONVENTIONAL, "Published, proposed": PROPOSED}),
        "table-3-hard": beside(hard, {}),
    }
