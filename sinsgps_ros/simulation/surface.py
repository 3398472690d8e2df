"""How vehicles move on land and water. The wind does not move them."""

import math

import numpy as np

from ..core.maths.vector import Array
from .air import Air
from .motion import FIRST_TURN, REST, Motion, integral, lagged, levels, ramp, wobble
from .quaternions import from_euler


def ground(t: Array, rng: np.random.Generator, air: Air, in_flight: bool) -> Motion:
    """A car on a winding, hilly road, with stops. It slips and rolls in bends, and its IMU is a little askew."""
    heading, wind_from = rng.uniform(-math.pi, math.pi, 2)
    start = -20.0 if in_flight else REST
    speed = levels(t, rng, start, (25, 45), 8.0, lambda r, k: 0.0 if k % 5 == 4 else r.uniform(6, 18))
    bend = levels(t, rng, max(start + 5.0, FIRST_TURN), (6, 14), 3.0, lambda r, k: (1 - k % 2) * r.uniform(-1, 1))
    turning = 0.03 * bend * speed / (1.0 + (speed / 12.0) ** 2)
    course = heading + integral(t, turning)
    slope = 0.04 * np.sin(integral(t, speed) / 90.0)
    velocity_n = speed * np.array([np.cos(slope) * np.cos(course), np.cos(slope) * np.sin(course), -np.sin(slope)])
    sideways, forward = lagged(t, np.array([speed * turning, np.gradient(speed, t)]), 0.3)
    attitude = from_euler(-0.01 * sideways, slope + 0.005 * forward + 0.02, course + 0.006 * sideways + 0.03)
    return Motion(velocity_n, attitude, air.disturbed(air.steady_n(t, rng, wind_from)))


def boat(t: Array, rng: np.random.Generator, air: Air, in_flight: bool) -> Motion:
    """A small boat in waves and changing currents. It slides through its turns, and is never at rest."""
    heading, wind_from = rng.uniform(-math.pi, math.pi, 2)
    start = -20.0 if in_flight else REST
    speed = levels(t, rng, start, (20, 50), 10.0, lambda r, _: r.uniform(1, 7))
    yaw = heading + integral(t, levels(t, rng, start + 10.0, (8, 20), 3.0, lambda r, k: k % 2 * r.uniform(-0.2, 0.2)))
    through_water_n = lagged(t, speed * np.array([np.cos(yaw), np.sin(yaw), np.zeros(len(t))]), 4.0)
    current_n = np.array([size * wobble(t, rng, 40.0, 150.0) for size in (1.5, 1.5, 0.0)]) * ramp(t, start, 20.0)
    waves_n = np.array([size * wobble(t, rng, 4.0, 8.0) for size in (0.4, 0.4, 0.5)])
    roll, pitch, swing = (np.radians(size) * wobble(t, rng, 3.0, 7.0) for size in (7.0, 3.0, 2.0))
    wind_n = air.disturbed(air.steady_n(t, rng, wind_from))
    return Motion(through_water_n + current_n + waves_n, from_euler(roll, pitch, yaw + swing), wind_n)
