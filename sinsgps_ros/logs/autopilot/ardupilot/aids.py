"""ArduPilot's optical flow, rangefinder, external vision and wheels."""

from collections.abc import Mapping

import numpy as np

from ....core.maths.vector import Array
from ....core.records.samples import Aid, OdometerPose, OpticalFlow, Range, WheelSpeed
from ....messages.sensors.rangefinder import DOWNWARD
from ..choice import follow
from ..ground_aids import odometer_poses, wheel_speeds
from .tables import Tables, every, first

_GOOD = 4
"""Among the states of a rangefinder."""
_LONGEST_DELAY = 1.0


def ground_aids(tables: Tables, parameters: Mapping[str, float]) -> dict[type[Aid], Array]:
    wheels = first(tables, "WENC")
    return {
        OpticalFlow: first(tables, "OF"),
        Range: _ranges(tables, parameters),
        OdometerPose: _poses(first(tables, "VISP")),
        WheelSpeed: wheel_speeds(wheels[:, 0], wheels[:, 1:3], wheels[:, 3:] > 0),
    }


def _ranges(tables: Tables, parameters: Mapping[str, float]) -> Array:
    """Before RFND had instances it had fields for two sensors, and at first no state and no orientation."""
    logged = every(tables, "RFND")
    sensors = {instance: rows[:, :4] for instance, rows in logged.items()}
    if 0 in logged and np.isnan(logged[0][:, 1]).all():
        sensors = {0: logged[0][:, [0, 4, 5, 6]], 1: logged[0][:, [0, 7, 8, 9]]}
    for instance, rows in sensors.items():
        _, distance, state, orientation = rows.T
        prefix = "RNGFND2_" if instance else "RNGFND_"
        least, most = (parameters.get(f"{prefix}{end}_CM", cm) / 100 for end, cm in (("MIN", 0.0), ("MAX", np.inf)))
        good = np.where(np.isnan(state), (distance >= least) & (distance < most), state == _GOOD)
        down = np.nan_to_num(orientation, nan=parameters.get(f"{prefix}ORIENT", DOWNWARD)) == DOWNWARD
        sensors[instance] = rows[good & down & (distance > 0), :2]
    return follow(sensors, lambda _, rows: np.zeros(len(rows)), 2)[0]


def _poses(rows: Array) -> Array:
    """CTimeMS is the time of the measurement, without the link's jitter."""
    t, measured = rows[:, 0], rows[:, 1] / 1e3
    halves = np.radians(np.where(np.isnan(rows[:, 5:8]), rows[:, 8:11], rows[:, 5:8])).T / 2
    (cr, cp, cy), (sr, sp, sy) = np.cos(halves), np.sin(halves)
    w, x = cr * cp * cy + sr * sp * sy, sr * cp * cy - cr * sp * sy
    y, z = cr * sp * cy + sr * cp * sy, cr * cp * sy - sr * sp * cy
    poses = np.column_stack([np.where(np.abs(measured - t) < _LONGEST_DELAY, measured, t), rows[:, 2:5], w, x, y, z])
    return odometer_poses(poses, np.fmax(rows[:, 11], rows[:, 12]), rows[:, 13] == 1)
