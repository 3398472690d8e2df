"""Angles, one at a time or in whole arrays."""

from typing import TypeVar

import numpy as np

from .vector import Array

Numbers = TypeVar("Numbers", float, Array)


def wrapped(angles: Numbers) -> Numbers:
    """Into [-π, π)."""
    return (angles + np.pi) % (2.0 * np.pi) - np.pi


def euler(w: Numbers, x: Numbers, y: Numbers, z: Numbers) -> tuple[Numbers, Numbers, Numbers]:
    """Roll, pitch and yaw of a quaternion. Built from half-angle sums, so they describe it even at ±90° pitch."""
    a, b, c, d = w - y, z + x, w + y, z - x
    total, difference = np.arctan2(b, a), np.arctan2(d, c)
    rise = np.arctan2(np.sqrt(c * c + d * d), np.sqrt(a * a + b * b))
    return wrapped(total - difference), 2.0 * rise - 0.5 * np.pi, wrapped(total + difference)


def euler_angles(quaternions: Array) -> Array:
    """From rows of w, x, y and z to rows of roll, pitch and yaw."""
    return np.column_stack(euler(*quaternions.T))
