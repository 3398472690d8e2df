"""The error states of the decomposed scheme's horizontal filter: their priors, their dynamics and their noise.

Errors are estimate minus truth. ATTITUDE is the small rotation about north, east and down from truth to estimate.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import kalman
from .filter_base import UNKNOWN_PLACE, UNKNOWN_SPEED
from .gps_noise import CORRELATION_TIME
from .imu_quality import ImuQuality, Unseen
from .inertial import earth
from .rotations import Array, Quaternion, Vector3, cross, from_rotation_vector, matrix_elements, to_matrix
from .strapdown import Frame, Solution

ATTITUDE, TILT, HEADING = slice(0, 3), slice(0, 2), 2
VELOCITY, POSITION, MOTION = slice(3, 5), slice(5, 7), slice(3, 7)
GYRO_BIAS, ACCEL_BIAS = slice(7, 10), slice(10, 13)
VELOCITY_LAG, POSITION_LAG, LAGS = 13, 14, slice(13, 15)
GPS_ERROR = slice(15, 17)
"""The wandering part of the fixes' error, in units of its sigma."""
RADIUS = 17
"""The height that sets the Earth's radius, and so turns speed into a rate of latitude and longitude."""
GYRO_GAIN = slice(18, 27)
"""Scale and cross-axis errors, row by row: the gyros read (I + gain) ω + bias."""
SIZE = 27

TILT_PRIOR = math.radians(20.0)
GYRO_BIAS_PRIOR, ACCEL_BIAS_PRIOR = math.radians(5.0), 0.5
GAIN_PRIORS = [0.0027 if k % 4 else 0.007 for k in range(9)]
LAG_PRIOR, _LAG_SIGMA, _LAG_DIFFERENCE = 0.2, 0.25, 0.08

ACCEL_SCALE_NOISE, _GYRO_SCALE_NOISE = 5e-3, 1e-3
"""Gain errors that have no state, as a noise density per unit of acceleration or of rate, √s."""
_LAG_WALK = 3e-4
_RADIUS_WALK_PER_SPEED = 0.5
_SECOND_ORDER_TIME = 0.3
"""Seconds for which a product of two errors is taken to last, to treat it as white noise."""


class Passage(NamedTuple):
    """The strapdown between two marks, forward or back."""

    dt: float
    solution: Solution
    """At its end."""
    frame: Frame
    mat_nb: tuple[float, ...]
    """The direction cosine matrix half way, row by row."""
    rate_b: Vector3
    force_n: Vector3
    """Means over the passage."""
    coupled: bool
    """Whether the horizontal force is strong enough to be more than error, and so says something of heading."""


def prior(radius_sigma: float, estimate_lag: bool) -> Array:
    motion = [TILT_PRIOR, TILT_PRIOR, 1.0, UNKNOWN_SPEED, UNKNOWN_SPEED, UNKNOWN_PLACE, UNKNOWN_PLACE]
    biases = [GYRO_BIAS_PRIOR] * 3 + [ACCEL_BIAS_PRIOR] * 3
    covariance = np.diag(np.square([*motion, *biases, 1e-5, 1e-5, 1.0, 1.0, radius_sigma, *GAIN_PRIORS]))
    if estimate_lag:
        covariance[LAGS, LAGS] = _LAG_SIGMA**2 + 0.5 * _LAG_DIFFERENCE**2 * np.eye(2)
    return covariance


def accel_bias_walk(quality: ImuQuality) -> float:
    """Variance per second. Vibration is rectified into bias, so the walk grows with the measured noise."""
    return 4e-4**2 + (0.03 * max(quality.accel_noise)) ** 2


def gyro_bias_walk(quality: ImuQuality) -> float:
    return 2e-5**2 + (0.01 * max(quality.gyro_noise)) ** 2


def transition(passage: Passage) -> Array:
    """exp(A dt) for eq. 8, 14, 15 and 22, with biases in the body frame and without the terms in the Earth's rates."""
    dt, solution, frame, (a, b, c, d, e, f, g, h, i), rate_b, (fn, fe, fd), coupled = passage
    if not coupled:
        fn = fe = 0.0
    vn, ve, _ = solution.velocity_n
    # What a steady rate error about each body axis does to the north and the east acceleration.
    nx, ny, nz = fe * g - fd * d, fe * h - fd * e, fe * i - fd * f
    ex, ey, ez = fd * a - fn * g, fd * b - fn * h, fd * c - fn * i
    values = np.array((
        -a, -b, -c, -d, -e, -f, -g, -h, -i,
        fd, -fe, -a, -b, -c, -fd, fn, -d, -e, -f,
        1.0, -vn / frame.north_scale, 1.0, -ve / frame.north_scale,
        nx, ny, nz, ex, ey, ez,
        fd, -fe, -a, -b, -c, -fd, fn, -d, -e, -f,
        nx, ny, nz, ex, ey, ez,
        *rate_b, 1.0,
    ))  # fmt: skip
    second = 0.5 * dt * dt
    steps = np.array((dt, second, second * dt / 3.0))
    matrix = kalman.identity(SIZE).copy()
    matrix.put(_CELLS, values.take(_VALUE) * values.take(_RATE) * steps.take(_ORDER))
    matrix[15, 15] = matrix[16, 16] = math.exp(-dt / CORRELATION_TIME)
    return matrix


def noise(passage: Passage, covariance: Array, quality: ImuQuality, unseen: Unseen, estimate_lag: bool) -> Array:
    dt, solution, frame, (a, b, c, d, e, f, g, h, i), rate_b, (fn, fe, fd), coupled = passage
    variances = covariance.diagonal().tolist()
    level2 = fn * fn + fe * fe
    # What the linear model leaves out: the product of tilt and gyro bias errors, the square of the heading error,
    # and all of the heading error if the force was too weak to couple it in.
    product = _SECOND_ORDER_TIME * sum(variances[TILT]) * sum(variances[GYRO_BIAS])
    heading2 = min(variances[HEADING], 1.0)
    along = math.sqrt(_SECOND_ORDER_TIME) * heading2 if coupled else 0.0
    dropped = 0.0 if coupled else level2 * heading2

    angle = ((_GYRO_SCALE_NOISE * math.hypot(*rate_b)) ** 2 + product) * dt + unseen.angle**2
    speed = (ACCEL_SCALE_NOISE**2 * (level2 + (fd + frame.accel_n[2]) ** 2) + dropped) * dt + unseen.speed**2
    place = (speed + max(quality.accel_noise) ** 2 * dt) * dt * dt / 3.0
    gyro_walk, accel_walk = gyro_bias_walk(quality) * dt, accel_bias_walk(quality) * dt
    lag = _LAG_WALK**2 * dt if estimate_lag else 0.0
    wander = -math.expm1(-2.0 * dt / CORRELATION_TIME)
    radius = (_RADIUS_WALK_PER_SPEED * math.hypot(*solution.velocity_n[:2])) ** 2 * dt

    # Each column is one source: the three gyros, the three accelerometers, and the heading's square.
    (gx, gy, gz), (ax, ay, az) = quality.gyro_noise, quality.accel_noise
    sources = np.array((
        a * gx, b * gy, c * gz, 0.0, 0.0, 0.0, 0.0,
        d * gx, e * gy, f * gz, 0.0, 0.0, 0.0, 0.0,
        g * gx, h * gy, i * gz, 0.0, 0.0, 0.0, 0.0,
        0.0, 0.0, 0.0, a * ax, b * ay, c * az, along * fn,
        0.0, 0.0, 0.0, d * ax, e * ay, f * az, along * fe,
    )).reshape(5, 7)  # fmt: skip
    matrix = np.zeros((SIZE, SIZE))
    matrix[:5, :5] = sources.dot(sources.T) * dt
    matrix.ravel()[: GYRO_GAIN.start * SIZE : SIZE + 1] += (
        angle, angle, angle, speed, speed, place, place, gyro_walk, gyro_walk, gyro_walk,
        accel_walk, accel_walk, accel_walk, lag, lag, wander, wander, radius,
    )  # fmt: skip
    return matrix


def acceleration_variance(covariance: Array, mat_nb: Sequence[float]) -> float:
    """Per axis, of the horizontal acceleration that the strapdown computes from tilt and accelerometer bias."""
    rows = np.zeros((2, SIZE))
    rows.put(_ACCELERATION_CELLS, (earth.STANDARD_GRAVITY, -earth.STANDARD_GRAVITY, *mat_nb[:6]))
    return max(0.5 * float(np.vdot(rows.dot(covariance), rows)), 0.0)


def restatement(attitude: Quaternion, turn_n: Vector3, gyro_change: Vector3, accel_change: Vector3) -> Array:
    """The matrix that restates errors about an estimate which has just been moved far.

    In steady motion, a rotation of the body frame cannot be told from the biases that would mimic it. This keeps that
    ambiguity in the covariance; a filter that loses it grows sure of what it has never seen.
    """
    mat_nb = matrix_elements(attitude)
    axes_b = [(mat_nb[k], mat_nb[k + 1], mat_nb[k + 2]) for k in (0, 3, 6)]
    matrix = kalman.identity(SIZE).copy()
    matrix[ATTITUDE, ATTITUDE] = to_matrix(from_rotation_vector(turn_n))
    matrix.T[ATTITUDE, 7:13] = [(*cross(gyro_change, axis), *cross(accel_change, axis)) for axis in axes_b]
    return matrix


def _transition_layout() -> list[NDArray[np.intp]]:
    """For each cell that couples two errors: its flat index, its value, its rate factor and its power of dt, less 1."""
    gyro, north, east = (7, 8, 9), (1, 2, 10, 11, 12), (0, 2, 10, 11, 12)
    by_order: tuple[Iterable[tuple[int, Sequence[int]]], ...] = (
        enumerate([gyro, gyro, gyro, north, east, (3, RADIUS), (4, RADIUS)]),
        enumerate([gyro, gyro, north, east], 3),
        enumerate([gyro, gyro], 5),
    )
    cells = [(row, column, order) for order, rows in enumerate(by_order) for row, own in rows for column in own]
    layout = []
    for value, (row, column, order) in enumerate(cells):
        layout.append((row * SIZE + column, value, len(cells) + 3, order))
        if column in gyro:  # a gain error acts as a bias of gain times rate
            first = row * SIZE + GYRO_GAIN.start + 3 * gyro.index(column)
            layout += [(first + axis, value, len(cells) + axis, order) for axis in range(3)]
    return [np.array(part) for part in zip(*layout)]


_CELLS, _VALUE, _RATE, _ORDER = _transition_layout()
_ACCELERATION_CELLS = np.array([1, SIZE, 10, 11, 12, SIZE + 10, SIZE + 11, SIZE + 12])
