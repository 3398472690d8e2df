"""The attitude at which wings or rotors give the force that a flight needs.

The laws are on purpose not the filter's: they have lags, and are not linear. Results are rows of roll, pitch and yaw.
"""

import math

import numpy as np

from ..core.inertial.earth import STANDARD_GRAVITY
from ..core.maths.angles import wrapped
from ..core.maths.vector import Array
from .motion import lagged, wobble
from .quaternions import conjugate, from_euler, multiply, rotate, to_euler

_CRUISE_ATTACK = math.radians(4.0)
"""From the angle of no lift, in level flight at cruise speed."""
_NO_LIFT = math.radians(-1.5)
_SIDE_FORCE = 25.0
"""m/s² for each radian of sideslip, at cruise speed."""
_ROTOR_DRAG = np.array([[0.11], [0.15], [0.0]])
"""Per second along each body axis, at the thrust of a hover."""
_BODY_DRAG = 0.012
"""Per metre."""


def needed_force_n(t: Array, velocity_n: Array) -> Array:
    force_n: Array = np.gradient(velocity_n, t, axis=1, edge_order=2)
    force_n[2] -= STANDARD_GRAVITY
    return force_n


def on_wings(t: Array, force_n: Array, air_n: Array, cruise: float, rng: np.random.Generator) -> Array:
    """``air_n`` is the velocity through the air. The nose follows the airflow late, and slips in a turn."""
    level = np.hypot(air_n[0], air_n[1])
    pressure = np.maximum((level / cruise) ** 2, 0.25)
    course, climb, zero = np.unwrap(np.arctan2(air_n[1], air_n[0])), np.arctan2(-air_n[2], level), np.zeros(len(t))
    _, right, down = rotate(conjugate(from_euler(zero, climb, course)), force_n)
    load = np.hypot(right, down)

    lift = load / STANDARD_GRAVITY / pressure
    attack = _NO_LIFT + lagged(t, _CRUISE_ATTACK * lift * (0.85 + 0.15 * np.minimum(lift, 3.0) ** 2), 0.3)
    slip = np.clip(course - lagged(t, course, 0.25), -0.15, 0.15) + math.radians(0.6) * wobble(t, rng, 4.0, 25.0)
    side = -_SIDE_FORCE * pressure * lagged(t, slip * (1.0 + (slip / 0.15) ** 2), 0.2)
    bank = lagged(t, np.arctan2(right, -down) - np.arctan2(side, load), 0.1)
    return to_euler(multiply(from_euler(bank, climb, course), from_euler(zero, attack, -slip - math.radians(0.7))))


def leaning(push_n: Array, yaw: Array) -> Array:
    """So that the body's up axis lies along ``push_n``."""
    forward = push_n[0] * np.cos(yaw) + push_n[1] * np.sin(yaw)
    right = push_n[1] * np.cos(yaw) - push_n[0] * np.sin(yaw)
    up = -push_n[2]
    return np.array([np.arctan2(right, np.hypot(forward, up)), -np.arctan2(forward, up), yaw])


def on_rotors(t: Array, force_n: Array, air_n: Array, yaw: Array) -> Array:
    """The rotors' drag lies in their plane, lags, and grows with thrust. The body's grows with the square of speed."""
    push_n = force_n + _BODY_DRAG * np.linalg.norm(air_n, axis=0) * air_n
    thrust = np.sqrt(np.linalg.norm(push_n, axis=0) / STANDARD_GRAVITY)
    angles = leaning(push_n, yaw)
    for _ in range(4):
        attitude = from_euler(*angles)
        drag_b = lagged(t, -_ROTOR_DRAG * thrust * rotate(conjugate(attitude), air_n), 0.15)
        angles = leaning(push_n - rotate(attitude, drag_b), yaw)
    return angles


def blended(first: Array, second: Array, share: Array) -> Array:
    """That share of the way from one set of angles to another that is near it."""
    return np.asarray(first + share * wrapped(second - first))
