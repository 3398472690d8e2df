"""A trajectory that no filter made, whose every value is known."""

import math

import numpy as np
import pymap3d

from sinsgps_ros import Fix, Settings, Trajectory
from sinsgps_ros.logs.log import Log
from sinsgps_ros.offline.trajectory import COLUMNS

START = 1_700_000_000.000001
NAME = '<b>&"]]>\x01=1+1'
COUNT = 201


def northbound(start=START, **columns):
    """A log, and 4 s of level flight from its fix at 10 m/s, nose north, climbing at 1 m/s."""
    log = Log(NAME, "csv", height_datum="mean sea level")
    log.add(Fix.from_degrees(start, 47.0, 8.0, 500.0))
    seconds = np.arange(COUNT) / 50
    lat, lon, alt = pymap3d.enu2geodetic(0 * seconds, 10 * seconds, seconds, 47.0, 8.0, 500.0)
    values = {"t": start + seconds, "lat": lat, "lon": lon, "alt": alt, "vn": 10, "vd": -1, "aligned": 1}
    values |= {"std_n": 2, "std_e": 3, "std_d": 4, "std_roll": 1e-9, "std_heading": 1.8, "rate_z": 18} | columns
    trajectory = Trajectory(Settings())
    trajectory.table.extend(np.column_stack([values.get(name, 0) + 0 * seconds for name in COLUMNS]))
    trajectory.status.position_lag, trajectory.status.lag_std = 0.25, math.nan
    return log, trajectory
