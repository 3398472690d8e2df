"""The paper's SINS error model. Errors are estimate minus truth, and Ĉ = (I - [ε×]) C (eq. 10)."""

from math import cos, sin, sqrt, tan
from typing import Final

import numpy as np

from ...inertial import earth
from ...inertial.strapdown import Solution
from ...maths.vector import Array, Vector

# The paper gives this model element by element, under these names.
ALPHA: Final = 0
BETA: Final = 1
GAMMA: Final = 2
V_N: Final = 3
V_E: Final = 4
V_D: Final = 5
LAT: Final = 6
LON: Final = 7
ALT: Final = 8
B_N: Final = 9
B_E: Final = 10
B_D: Final = 11
D_N: Final = 12
D_E: Final = 13
D_D: Final = 14
HORIZONTAL: Final = [ALPHA, BETA, V_N, V_E, LAT, LON, B_N, B_E, D_N, D_E]
VERTICAL: Final = [GAMMA, V_D, ALT, B_D, D_D]
"""Eq. 33."""
OBSERVED: Final = {"position": [LAT, LON], "velocity": [V_N, V_E], "height": [ALT], "climb": [V_D], "course": [GAMMA]}
"""Eq. 44 and 45."""
_OUTPUTS: Final = [LAT, LON, ALT, V_N, V_E, V_D, ALPHA, BETA, GAMMA]
OUTPUT: Final = np.ix_(_OUTPUTS, _OUTPUTS)  # picks State.covariance from a covariance of these states


def dynamics(solution: Solution, force_n: Vector, drift_rate: float = 0.0) -> Array:
    """All 15 × 15 of eq. 8, 14 to 16, 23 and 31. Eq. 35 and 36 are its HORIZONTAL and VERTICAL blocks."""
    lat, alt = solution.lat, solution.alt
    vn, ve, vd = solution.velocity_n.parts()
    fn, fe, fd = force_n.parts()
    rn, re = earth.radii(lat, alt)
    s, c, t, w = sin(lat), cos(lat), tan(lat), earth.EARTH_RATE
    a = np.zeros((15, 15))

    # Eq. 8
    a[LAT, ALT], a[LAT, V_N] = -vn / rn**2, 1 / rn
    a[LON, LAT], a[LON, ALT], a[LON, V_E] = ve * s / (re * c * c), -ve / (re * re * c), 1 / (re * c)
    a[ALT, V_D] = -1

    # Eq. 14
    a[V_N, BETA], a[V_N, GAMMA], a[V_N, B_N] = -fd, fe, 1
    a[V_N, V_N], a[V_N, V_E], a[V_N, V_D] = vd / rn, -2 * s * (w + ve / (re * c)), vn / rn
    a[V_N, LAT] = -(2 * w * ve * c + ve * ve / (re * c * c))
    a[V_N, ALT] = ve * ve * t / re**2 - vn * vd / rn**2

    # Eq. 15
    a[V_E, ALPHA], a[V_E, GAMMA], a[V_E, B_E] = fd, -fn, 1
    a[V_E, V_N], a[V_E, V_E], a[V_E, V_D] = 2 * w * s + ve * t / re, (vd + vn * t) / re, 2 * w * c + ve / re
    a[V_E, LAT] = 2 * w * (vn * c - vd * s) + vn * ve / (re * c * c)
    a[V_E, ALT] = -ve * (vd + vn * t) / re**2

    # Eq. 16
    a[V_D, ALPHA], a[V_D, BETA], a[V_D, B_D] = -fe, fn, 1
    a[V_D, V_N], a[V_D, V_E], a[V_D, LAT] = -2 * vn / rn, -2 * (w * c + ve / re), 2 * w * ve * s
    a[V_D, ALT] = (ve / re) ** 2 + (vn / rn) ** 2 - 2 * earth.gravity(lat, alt) / sqrt(rn * re)

    # Eq. 23
    about_down, about_north = w * s + ve * t / re, w * c + ve / re
    a[ALPHA, BETA], a[ALPHA, GAMMA], a[ALPHA, V_E] = -about_down, vn / rn, 1 / re
    a[ALPHA, LAT], a[ALPHA, ALT], a[ALPHA, D_N] = -w * s, -ve / re**2, -1
    a[BETA, ALPHA], a[BETA, GAMMA], a[BETA, V_N] = about_down, about_north, -1 / rn
    a[BETA, ALT], a[BETA, D_E] = vn / rn**2, -1
    a[GAMMA, ALPHA], a[GAMMA, BETA], a[GAMMA, V_E] = -vn / rn, -about_north, -t / re
    a[GAMMA, LAT], a[GAMMA, ALT], a[GAMMA, D_D] = -(w * c + ve / (re * c * c)), ve * t / re**2, -1

    # Eq. 31
    a[D_N, D_N] = a[D_E, D_E] = a[D_D, D_D] = -drift_rate
    return a


def euler_from_misalignment(pitch: float | Array, yaw: float | Array) -> Array:
    """Eq. 30: the matrix from ε to roll, pitch and yaw error. It is held finite within 0.06° of the vertical.

    For arrays of angles, the last axis of the result runs over them.
    """
    secant = 1.0 / np.maximum(np.cos(pitch), 1e-3)
    tangent, c, s = np.sin(pitch) * secant, np.cos(yaw), np.sin(yaw)
    zero = 0.0 * c
    return np.array([[-c * secant, -s * secant, zero], [s, -c, zero], [-tangent * c, -tangent * s, zero - 1.0]])
