"""Flights and trajectories whose errors are known because they were put there."""

from dataclasses import replace

import numpy as np

from sinsgps_ros.logs.log import REFERENCE_COLUMNS
from sinsgps_ros.logs.spool import Spool
from sinsgps_ros.offline.trajectory import COLUMNS, SIGMA_COLUMNS, Trajectory
from sinsgps_ros.settings import Settings
from sinsgps_ros.simulation.simulator import Scenario, simulate


def flight(**scenario):
    return simulate(Scenario(**{"duration": 60.0, "in_flight": True, "seed": 1, **scenario}))


def off_truth(log, aligned_from=0.0, sigma=0.5, **errors):
    """The truth plus errors, each a number or a function of the time since the start. It has no filter records."""
    columns = dict(zip(REFERENCE_COLUMNS, log.reference.rows().T))
    t = columns["t"] - columns["t"][0]
    for name, error in errors.items():
        columns[name] = columns[name] + (error(t) if callable(error) else error)
    columns["aligned"] = t >= aligned_from - 1e-6
    columns |= {name: np.full(len(t), sigma) for name in (*SIGMA_COLUMNS, "std_tilt_n", "std_tilt_e", "std_heading")}
    trajectory = Trajectory(Settings())
    trajectory.table.extend(np.column_stack([columns.get(name, 0 * t) for name in COLUMNS]))
    return trajectory


def edited(log, table, edit):
    """A copy of the log, after ``edit`` has changed the rows of its imu, aids or reference in place or returned new."""
    spool = getattr(log, table)
    rows = spool.rows()
    result = edit(rows)
    return replace(log, **{table: Spool(spool.columns).extend(rows if result is None else result)})


def imu_scaled(log, gyro=(1, 1, 1), accel=(1, 1, 1)):
    return edited(log, "imu", lambda rows: rows * np.array([1, *np.broadcast_to(gyro, 3), *np.broadcast_to(accel, 3)]))


def swap_velocity(aids):
    velocity = aids[:, 1] == 1
    aids[velocity, 3:6] = aids[velocity][:, [4, 3, 5]] * [1, 1, -1]
