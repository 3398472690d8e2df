"""Flights for the simulator: smooth velocity and attitude on a fine time grid."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..core.inertial.earth import STANDARD_GRAVITY
from ..core.maths.vector import Array
from .quaternions import from_euler

REST = 30.0
"""Seconds on the ground before take-off."""
_FIRST_TURN = 10.0
"""Seconds of straight flight at a start in the air."""


class Motion(NamedTuple):
    """Each array has one column a time."""

    velocity_n: Array
    attitude: Array


def ramp(t: Array, start: float, seconds: float) -> Array:
    """From 0 to 1, with no step in its first two derivatives."""
    x = np.clip((t - start) / seconds, 0.0, 1.0)
    return x**3 * (10.0 - 15.0 * x + 6.0 * x * x)


def integral(t: Array, rate: Array) -> Array:
    return np.concatenate([[0.0], np.cumsum(0.5 * (rate[1:] + rate[:-1]) * np.diff(t))])


def fixed_wing(t: Array, rng: np.random.Generator, wind: float, in_flight: bool) -> Motion:
    """Take-off and climb, then banked turns, climbs, descents and changes of speed. The nose faces the airflow."""
    heading, wind_from = rng.uniform(-math.pi, math.pi, 2)
    lift_off = -100.0 if in_flight else REST + 14.0
    first = _FIRST_TURN if in_flight else lift_off + 20.0
    airborne = ramp(t, lift_off, 8.0)
    airspeed = 45.0 * ramp(t, lift_off - 14.0, 26.0) + _levels(
        t, rng, first, (40, 90), 15.0, lambda r, _: r.uniform(-8, 8)
    )

    def turn(r: np.random.Generator, index: int) -> float:
        return 0.0 if index % 2 else float(r.choice([-1, 1]) * np.radians(r.uniform(15, 40)))

    roll = _levels(t, rng, first, (12, 40), 3.0, turn)
    climb = 4.0 * (ramp(t, lift_off, 5.0) - ramp(t, lift_off + 85.0, 10.0))
    climb += _levels(t, rng, max(first, lift_off + 100.0), (30, 60), 8.0, lambda _, k: (2.5, 0, -2.5, 0)[k % 4])
    flying_speed = np.maximum(airspeed, 10.0)
    yaw = heading + integral(t, STANDARD_GRAVITY * np.tan(roll) / flying_speed)
    wind_n = _wind(t, rng, wind, wind_from) * airborne
    velocity_n = np.array([airspeed * np.cos(yaw) + wind_n[0], airspeed * np.sin(yaw) + wind_n[1], -climb])
    pitch = np.arctan(climb / flying_speed) + np.radians(3.0) * airborne
    bumps = [np.radians(size) * airborne * _wobble(t, rng, 3.0, 12.0) for size in (0.8, 0.4, 0.3)]
    return Motion(velocity_n, from_euler(roll + bumps[0], pitch + bumps[1], yaw + bumps[2]))


def multirotor(t: Array, rng: np.random.Generator, wind: float, in_flight: bool) -> Motion:
    """A vertical take-off, then dashes and hovers. The nose turns with no regard to the track."""
    heading, wind_from = rng.uniform(-math.pi, math.pi, 2)
    lift_off = -100.0 if in_flight else REST
    first = _FIRST_TURN if in_flight else lift_off + 12.0
    airborne = ramp(t, lift_off, 3.0)

    def dash(r: np.random.Generator, index: int) -> complex:
        return 0.0 if index % 3 == 2 else complex(r.uniform(4, 10) * np.exp(1j * r.uniform(0, math.tau)))

    level: Any = _levels(t, rng, first, (8, 18), 5.0, dash)
    level = level + 0.1 * airborne * (_wobble(t, rng, 3.0, 10.0) + 1j * _wobble(t, rng, 3.0, 10.0))
    climb = 2.0 * (airborne - ramp(t, lift_off + 15.0, 3.0))
    climb += _levels(t, rng, first + 10.0, (15, 25), 3.0, lambda _, k: (1.0, 0, -1.0, 0)[k % 4])
    velocity_n = np.array([level.real, level.imag, -climb])
    yaw = heading + integral(t, _levels(t, rng, first, (8, 25), 2.0, lambda r, k: k % 2 * r.uniform(-0.5, 0.5)))

    # The rotors push along the body's up axis, against gravity, inertia and drag.
    push_n = np.gradient(velocity_n, t, axis=1, edge_order=2)
    push_n[:2] += 0.15 * (velocity_n[:2] - _wind(t, rng, wind, wind_from) * airborne)
    forward = push_n[0] * np.cos(yaw) + push_n[1] * np.sin(yaw)
    right = push_n[1] * np.cos(yaw) - push_n[0] * np.sin(yaw)
    up = STANDARD_GRAVITY - push_n[2]
    return Motion(velocity_n, from_euler(np.arctan2(right, np.hypot(forward, up)), -np.arctan2(forward, up), yaw))


def _levels(
    t: Array,
    rng: np.random.Generator,
    start: float,
    hold: tuple[float, float],
    change: float,
    choose: Callable[[np.random.Generator, int], Any],
) -> Array:
    """Zero until ``start``, then one chosen level after another. A longer flight begins as a shorter one does."""
    own = np.random.default_rng(rng.integers(1 << 62))
    starts, levels = [start], [0.0, choose(own, 0)]
    while starts[-1] < t[-1]:
        starts.append(starts[-1] + own.uniform(*hold))
        levels.append(choose(own, len(starts) - 1))
    index = np.maximum(np.searchsorted(starts, t, side="right") - 1, 0)
    values = np.array(levels)
    result: Array = values[index] + np.diff(values)[index] * ramp(t - np.array(starts)[index], 0.0, change)
    return result


def _wobble(t: Array, rng: np.random.Generator, shortest: float, longest: float) -> Array:
    """A smooth, irregular signal of about unit size."""
    waves = zip(rng.uniform(shortest, longest, 3), rng.uniform(0.0, math.tau, 3))
    result: Array = 0.8 * np.sum([np.sin(math.tau * t / period + phase) for period, phase in waves], axis=0)
    return result


def _wind(t: Array, rng: np.random.Generator, speed: float, direction: float) -> Array:
    gusting = speed * (1.0 + 0.05 * _wobble(t, rng, 20.0, 90.0))
    return np.array([-gusting * math.cos(direction), -gusting * math.sin(direction)])
