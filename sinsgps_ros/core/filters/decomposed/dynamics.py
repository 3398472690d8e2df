"""How the horizontal filter's errors grow: eq. 8, 14, 15 and 22, and their process noise.

Biases are in the body frame, and the terms in the Earth's rates are left out: they are far below a MEMS gyro's errors.
``mat_nb`` is the paper's C_b^n. ATTITUDE is its -ε, and an error of a bias estimate is subtracted from the sensor, so
the biases' errors are its -D and -B.
"""

from typing import Final

from ...aids.gps import LAG
from ...inertial.passage import Passage
from ...inertial.quality import ImuQuality
from ...inertial.states import ACCEL_BIAS, ATTITUDE, GAIN_X, GAIN_Y, GAIN_Z, GYRO_BIAS, POSITION, RADIUS, VELOCITY
from ...inertial.strapdown import DOWN
from ...inertial.unseen import Unseen
from ...maths.blocks import BlockMatrix
from ...maths.checked import sqrt
from ...maths.estimator import Estimator
from ...maths.vector import Vector, outer, skew

ACCEL_SCALE_NOISE: Final = 0.003
_GYRO_SCALE_NOISE: Final = 1e-3
"""Gain errors that have no state, as a noise density per unit of acceleration or of rate, √s."""
_GYRO_UNREST: Final = 6e-4
_ACCEL_UNREST: Final = 0.015
"""The walks, per √s, that cover an IMU which cools by tens of degrees in minutes."""
_OWN_GYRO_NOISE: Final = 6e-4
_OWN_ACCEL_NOISE: Final = 5e-3
"""The densities up to which noise may be the sensor's own. The rest is vibration."""
GENTLE: Final = 2.0
"""m/s²."""
_SURE_LAG: Final = 0.02
_UNSURE_LAG: Final = 0.15
_LAG_MEMORY: Final = 70.0
_RADIUS_WALK_PER_SPEED: Final = 0.5
_SECOND_ORDER_TIME: Final = 0.15
"""Seconds for which a product of two errors is taken to last, to treat it as white noise."""


def error_dynamics(states: Estimator, passage: Passage) -> BlockMatrix:
    mat_nb, rate_b = passage.mat_nb, passage.rate_b
    force_n = passage.force_n if passage.coupled else DOWN * passage.force_n.z
    axes_n = mat_nb.transposed()

    dynamics = states.dynamics.empty()
    dynamics[ATTITUDE, GYRO_BIAS] = -mat_nb  # eq. 22
    dynamics[ATTITUDE, GAIN_X] = outer(-axes_n.x, rate_b)  # a gain error acts as a bias of gain times rate
    dynamics[ATTITUDE, GAIN_Y] = outer(-axes_n.y, rate_b)
    dynamics[ATTITUDE, GAIN_Z] = outer(-axes_n.z, rate_b)
    dynamics[VELOCITY, ATTITUDE] = -skew(force_n)  # eq. 12, 14 and 15
    dynamics[VELOCITY, ACCEL_BIAS] = -mat_nb
    dynamics[VELOCITY, RADIUS] = DOWN * (-2.0 * passage.frame.accel_n.z / passage.frame.north_scale)  # eq. 13 and 16
    dynamics[POSITION, VELOCITY] = 1.0  # eq. 8, in metres
    dynamics[POSITION, RADIUS] = -passage.solution.velocity_n / passage.frame.north_scale
    return dynamics


def process_noise(
    states: Estimator,
    about: Estimator,
    passage: Passage,
    quality: ImuQuality,
    unseen: Unseen,
    unrest: float,
    shaking: float,
) -> BlockMatrix:
    """``about`` has the errors of the point of linearisation. The innovations set the last two, which are variances.

    ``unrest`` is in units of the two _UNREST walks. ``shaking`` is the share of the vibration that turns into error.
    """
    dt, mat_nb = passage.dt, passage.mat_nb
    gyro_noise = _harmful(quality.gyro.noise, _OWN_GYRO_NOISE, shaking)
    accel_noise = _harmful(quality.accel.noise, _OWN_ACCEL_NOISE, shaking)
    level_n, acceleration_n = passage.force_n.level(), passage.force_n + DOWN * passage.frame.accel_n.z
    attitude = about.variance(ATTITUDE)

    # What the linear model leaves out: the product of tilt and gyro bias errors, the square of the heading error,
    # and all of the heading error if the force was too weak to couple it in.
    product = _SECOND_ORDER_TIME * attitude.level().sum() * about.variance(GYRO_BIAS).sum()
    heading2 = min(attitude.z, 1.0)
    along_n = level_n * (sqrt(_SECOND_ORDER_TIME) * heading2 if passage.coupled else 0.0)
    dropped = 0.0 if passage.coupled else level_n.dot(level_n) * heading2

    angle = ((_GYRO_SCALE_NOISE * passage.rate_b.norm()) ** 2 + product) * dt + unseen.angle**2
    speed = ((ACCEL_SCALE_NOISE * acceleration_n.norm()) ** 2 + dropped) * dt + unseen.speed**2

    noise = states.blank()
    noise[ATTITUDE, ATTITUDE] = mat_nb.spread(gyro_noise) * dt
    noise.add(ATTITUDE, angle)
    noise[VELOCITY, VELOCITY] = (mat_nb.spread(accel_noise) + outer(along_n, along_n)) * dt
    noise.add(VELOCITY, speed)
    noise[POSITION, POSITION] = (speed + accel_noise.largest() ** 2 * dt) * dt * dt / 3.0
    noise[GYRO_BIAS, GYRO_BIAS] = (gyro_bias_walk(gyro_noise) + unrest * _GYRO_UNREST**2) * dt
    noise[ACCEL_BIAS, ACCEL_BIAS] = (accel_bias_walk(accel_noise) + unrest * _ACCEL_UNREST**2) * dt
    noise[RADIUS, RADIUS] = (_RADIUS_WALK_PER_SPEED * passage.solution.velocity_n.level().norm()) ** 2 * dt
    if about is states and level_n.norm() < GENTLE:
        noise[LAG, LAG] = _lag_fading(states.variance(LAG).x) * dt
    return noise


def accel_bias_walk(noise: Vector) -> float:
    """Variance per second. Vibration is rectified into bias, so the walk grows with the noise."""
    return 4e-4**2 + (0.03 * noise.largest()) ** 2


def gyro_bias_walk(noise: Vector) -> float:
    return 2e-5**2 + (0.01 * noise.largest()) ** 2


def _lag_fading(variance: float) -> float:
    """Gentle motion tells less of the lag than it seems to, so a lag that is not well known fades meanwhile."""
    return (variance - _SURE_LAG**2) / _LAG_MEMORY if _SURE_LAG**2 < variance < _UNSURE_LAG**2 else 0.0


def _harmful(noise: Vector, own: float, shaking: float) -> Vector:
    """Vibration that is sampled well integrates without error. Aliased or clipped, it does not."""
    return noise * sqrt(1.0 + (shaking - 1.0) * max(1.0 - (own / noise.largest()) ** 2, 0.0))
