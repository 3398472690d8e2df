"""Tunes ``paper`` and ``ekf`` with one and the same search: ``python -m benchmarks.tune``.

It prints the Tuning of each. The flights are simulated, on seeds that no reported figure uses. Half of them have a
rougher IMU than the datasheet's, as a real airframe gives.
"""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np

from sinsgps_ros import Settings, navigate
from sinsgps_ros.core.filters.published.tuning import TUNINGS, Tuning
from sinsgps_ros.logs.log import Log
from sinsgps_ros.review.compare.metrics import errors, rms
from sinsgps_ros.simulation.simulator import ACCEL, GYRO, Scenario, simulate

from .table_3 import PROPOSED

ROUGH = {
    "gyro": replace(GYRO, noise_density=2e-3, bias_stability=1e-3, scale_error=0.01),
    "accel": replace(ACCEL, noise_density=0.03, bias_stability=0.03, scale_error=0.01),
}


def cost(name: str, kind: str, tuning: Tuning, logs: list[Log]) -> float:
    """The mean square of every error as a share of its figure in Table 3."""
    TUNINGS[name, kind] = tuning
    shares = []
    for log in logs:
        assert log.reference is not None
        t, error, _ = errors(navigate(log, Settings(filter=name)), log.reference.rows())
        shares.append(rms(error[t > 120.0]) / PROPOSED)
    return float(np.mean(np.square(shares)))


def search(name: str, kind: str) -> tuple[Tuning, float]:
    """Each value in turn is multiplied or divided for as long as that helps, by ever smaller factors."""
    cases = [Scenario(seed=1000 + k, duration=400.0, wind=2.0 * k, in_flight=kind == "uncalibrated") for k in range(6)]
    logs = [simulate(replace(case, **ROUGH) if k % 2 else case) for k, case in enumerate(cases)]
    best = TUNINGS[name, kind]
    least = cost(name, kind, best, logs)
    for step in (3.0, 1.7):
        for field in (field for field in best._fields if getattr(best, field)):
            for factor in (step, 1.0 / step):
                start = best
                while True:
                    trial = best._replace(**{field: float(f"{getattr(best, field) * factor:.2g}")})
                    tried = cost(name, kind, trial, logs)
                    if not tried < 0.998 * least:
                        break
                    best, least = trial, tried
                if best is not start:
                    break
    return best, least


if __name__ == "__main__":
    jobs = list(TUNINGS)
    with ProcessPoolExecutor() as pool:
        for job, result in zip(jobs, pool.map(search, *zip(*jobs))):
            print(*job, *result, flush=True)
