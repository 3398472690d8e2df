"""Decides whether the vehicle is at rest.

An IMU cannot tell rest from steady flight, and a GPS cannot tell it from a hover, so both must agree. Height and climb
rate have no say, because the horizontal filter acts on the answer.
"""

import math
from collections import deque

from .inertial import earth
from .records.samples import Fix, Velocity
from .rotations import wrap

_WINDOW = 10.0
_STALE = 2.5
_VELOCITY_SPAN, _FIX_SPAN = 1.9, 7.9
"""Seconds of velocities, or without them of fixes, that it takes to show rest."""
_MEAN_SPEED, _ANY_SPEED = 0.15, 0.6


class RestDetector:
    def __init__(self) -> None:
        self._velocities: deque[Velocity] = deque(maxlen=256)
        self._fixes: deque[Fix] = deque(maxlen=256)

    def add(self, aid: Fix | Velocity) -> None:
        if isinstance(aid, Fix):
            self._fixes.append(aid)
        elif not math.isnan(aid.vn):
            self._velocities.append(aid)

    def at_rest(self, t: float, imu_still: bool) -> bool:
        if not imu_still:
            return False
        velocities = [v for v in self._velocities if v.t > t - _WINDOW]
        if velocities:
            north, east = sum(v.vn for v in velocities), sum(v.ve for v in velocities)
            return (
                t - velocities[-1].t < _STALE
                and velocities[-1].t - velocities[0].t > _VELOCITY_SPAN
                and math.hypot(north, east) < _MEAN_SPEED * len(velocities)
                and all(math.hypot(v.vn, v.ve) < _ANY_SPEED for v in velocities)
            )
        fixes = [fix for fix in self._fixes if fix.t > t - _WINDOW]
        if not fixes or t - fixes[-1].t > _STALE or fixes[-1].t - fixes[0].t < _FIX_SPAN:
            return False
        first, last = fixes[0], fixes[-1]
        north, east = earth.metres_per_radian(last.lat, 0.0)
        distance = math.hypot((last.lat - first.lat) * north, wrap(last.lon - first.lon) * east)
        return distance < _MEAN_SPEED * (last.t - first.t)
