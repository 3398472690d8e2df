"""Steps of the solution in the map that its motion does not explain."""

import math

from ..core.maths.vector import Vector
from ..core.records.state import State
from .outbound import MapFrame

_LONGEST_GAP = 0.5
_ATTITUDE_JUMP = math.radians(5.0)


def is_jump(before: State, after: State, frame: MapFrame, least: float) -> bool:
    """Whether the position steps by over ``least`` metres, the attitude by over 5°, or the time by over 0.5 s."""
    if not 0.0 < (dt := after.t - before.t) < _LONGEST_GAP:
        return True
    moved_n = flat_position_n(after, frame) - flat_position_n(before, frame)
    turned = 2.0 * math.acos(min(abs(sum(a * b for a, b in zip(before.attitude, after.attitude))), 1.0))
    unexplained = (moved_n - Vector(*after.velocity_n) * dt).norm()
    return unexplained > least or turned > _ATTITUDE_JUMP + math.hypot(*after.rate_b) * dt


def flat_position_n(state: State, frame: MapFrame) -> Vector:
    """North, east and down from the datum. Down comes from the height, and not from the plane of the map."""
    east, north, _ = frame.position(state.lat, state.lon, frame.datum[2]).parts()
    return Vector(north, east, frame.datum[2] - state.alt)
