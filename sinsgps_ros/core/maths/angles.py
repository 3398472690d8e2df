"""Whole arrays of angles."""

import numpy as np

from .rotation import Rotation
from .vector import Array


def wrapped(angles: Array) -> Array:
    """Into [-π, π)."""
    result: Array = (angles + np.pi) % (2.0 * np.pi) - np.pi
    return result


def euler_angles(quaternions: Array) -> Array:
    """From rows of w, x, y and z to rows of roll, pitch and yaw."""
    return np.array([Rotation(w, x, y, z).euler().parts() for w, x, y, z in quaternions.tolist()]).reshape(-1, 3)
