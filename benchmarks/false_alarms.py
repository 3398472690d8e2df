"""How often a true GPS is refused, on simulated flights of every vehicle in rough and changing air."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np

from sinsgps_ros import navigate
from sinsgps_ros.simulation.aids import Compass, Pitot
from sinsgps_ros.simulation.simulator import ACCEL, GYRO, MOTIONS, Scenario, simulate

from .markdown import table

SECONDS = 900.0


def scenario(vehicle: str, seed: int) -> Scenario:
    rng = np.random.default_rng(seed)
    aided, scale_error = rng.random() < 0.5, rng.uniform(0.0, 0.01)
    return Scenario(
        vehicle,
        seed,
        SECONDS,
        wind=rng.uniform(0.0, 8.0),
        gusts=rng.uniform(0.3, 2.5),
        wind_shift=(rng.uniform(120.0, SECONDS - 120.0), rng.uniform(2.0, 10.0)),
        lag=rng.uniform(0.0, 0.4),
        gps_rate=rng.choice([1.0, 5.0]),
        outages=((rng.uniform(120.0, SECONDS - 120.0), rng.uniform(5.0, 60.0)),),
        gyro=replace(GYRO, scale_error=scale_error),
        accel=replace(ACCEL, scale_error=scale_error),
        aerodynamics=True,
        compass=Compass() if aided else None,
        pitot=Pitot() if aided and vehicle in ("fixed-wing", "vtol") else None,
    )


def alarms(vehicle: str, seed: int) -> tuple[int, float]:
    """The refusals, and the seconds for which fixes were left out for any reason."""
    trajectory = navigate(simulate(scenario(vehicle, seed)))
    return len(trajectory.status.refusals), SECONDS * float(np.mean(trajectory["gps"] == 2))


def tables(seeds: range = range(1000, 1020)) -> dict[str, str]:
    with ProcessPoolExecutor() as pool:
        found = {vehicle: np.sum(list(pool.map(alarms, [vehicle] * len(seeds), seeds)), axis=0) for vehicle in MOTIONS}
    hours = len(seeds) * SECONDS / 3600.0
    rows = [[vehicle, hours, int(count), seconds] for vehicle, (count, seconds) in found.items()]
    rows.append(["**all**", *(sum(column) for column in list(zip(*rows))[1:])])
    return {"false-alarms": table(["Vehicle", "Hours", "Refusals", "Fixes left out, s"], rows)}
