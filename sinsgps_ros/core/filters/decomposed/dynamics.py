"""How the horizontal filter's errors grow: eq. 8, 14, 15 and 22, and their process noise.

Biases are in the body frame, and the terms in the Earth's rates are left out: they are far below a MEMS gyro's errors.
``mat_nb`` is the paper's C_b^n. ATTITUDE is its -ε, and an error of a bias estimate is subtracted from the sensor, so
the biases' errors are its -D and -B.
"""

from typing import Final, final

from ...inertial.clipping import MissedMotion
from ...inertial.quality import ImuQuality
from ...inertial.states import ACCEL_BIAS, ATTITUDE, GAIN_X, GAIN_Y, GAIN_Z, GYRO_BIAS, POSITION, RADIUS, VELOCITY
from ...inertial.strapdown import DOWN, Interval
from ...maths.blocks import BlockMatrix
from ...maths.checked import sqrt
from ...maths.data import Value
from ...maths.estimator import Estimator
from ...maths.vector import Vector, outer, skew

ACCEL_SCALE_NOISE: Final = 0.003  # √s: gain errors that have no state, as a noise density per unit of acceleration
_GYRO_WALK: Final = 6e-4  # rad/s/√s: covers an IMU that cools by tens of degrees in minutes
_ACCEL_WALK: Final = 0.015  # m/s²/√s, likewise
_OWN_GYRO_NOISE: Final = 6e-4  # rad/s/√Hz: noise beyond this is vibration, and not the sensor's own
_OWN_ACCEL_NOISE: Final = 5e-3  # m/s²/√Hz, likewise
MOST_VIBRATION: Final = 1.6  # times the measured noise: aliasing hides some, and more is no vibration
_RADIUS_WALK_PER_SPEED: Final = 0.5  # √s: the height may change as the vehicle travels
_SECOND_ORDER_TIME: Final = 0.15  # s for which a product of two errors is taken to last, to treat it as white noise


@final
class NoiseLevels(Value):
    """The two factors on variances that the innovations set."""

    def __init__(self, bias_walk: float, vibration: float) -> None:
        self.bias_walk = bias_walk  # on _GYRO_WALK and _ACCEL_WALK
        self.vibration = vibration  # the share of the vibration that turns into error


def error_dynamics(states: Estimator, interval: Interval, accelerating: bool) -> BlockMatrix:
    """Unless the vehicle is ``accelerating``, its horizontal force may be error alone, and must not show heading."""
    mat_nb, rate_b = interval.mat_nb, interval.rate_b
    force_n = interval.force_n if accelerating else DOWN * interval.force_n.z
    axes_n = mat_nb.transposed()

    dynamics = states.layout.dynamics.cleared()
    dynamics[ATTITUDE, GYRO_BIAS] = -mat_nb  # eq. 22
    dynamics[ATTITUDE, GAIN_X] = outer(-axes_n.x, rate_b)  # a gain error acts as a bias of gain times rate
    dynamics[ATTITUDE, GAIN_Y] = outer(-axes_n.y, rate_b)
    dynamics[ATTITUDE, GAIN_Z] = outer(-axes_n.z, rate_b)
    dynamics[VELOCITY, ATTITUDE] = -skew(force_n)  # eq. 12, 14 and 15
    dynamics[VELOCITY, ACCEL_BIAS] = -mat_nb
    dynamics[VELOCITY, RADIUS] = DOWN * (-2.0 * interval.frame.accel_n.z / interval.frame.north_scale)  # eq. 13 and 16
    dynamics[POSITION, VELOCITY] = 1.0  # eq. 8, in metres
    dynamics[POSITION, RADIUS] = -interval.solution.velocity_n / interval.frame.north_scale
    return dynamics


def process_noise(
    states: Estimator,
    about: Estimator,
    interval: Interval,
    accelerating: bool,
    quality: ImuQuality,
    missed: MissedMotion,
    levels: NoiseLevels,
) -> BlockMatrix:
    """``about`` has the errors of the point of linearisation."""
    dt, mat_nb = interval.dt, interval.mat_nb
    gyro_noise = _effective(quality.gyro.noise, _OWN_GYRO_NOISE, min(levels.vibration, MOST_VIBRATION**2))
    accel_noise = _effective(quality.accel.noise, _OWN_ACCEL_NOISE, levels.vibration)
    level_n, acceleration_n = interval.force_n.level(), interval.force_n + DOWN * interval.frame.accel_n.z
    attitude = about.variance(ATTITUDE)

    # What the linear model leaves out: the product of tilt and gyro bias errors, the square of the heading error,
    # and all of the heading error if the force was too weak to couple it in.
    product = _SECOND_ORDER_TIME * attitude.level().sum() * about.variance(GYRO_BIAS).sum()
    heading2 = min(attitude.z, 1.0)
    along_n = level_n * (sqrt(_SECOND_ORDER_TIME) * heading2 if accelerating else 0.0)
    dropped = 0.0 if accelerating else level_n.dot(level_n) * heading2

    angle = product * dt + missed.angle**2
    speed = ((ACCEL_SCALE_NOISE * acceleration_n.norm()) ** 2 + dropped) * dt + missed.speed**2

    noise = states.blank()
    noise[ATTITUDE, ATTITUDE] = mat_nb.covariance(gyro_noise) * dt
    noise.add(ATTITUDE, angle)
    noise[VELOCITY, VELOCITY] = (mat_nb.covariance(accel_noise) + outer(along_n, along_n)) * dt
    noise.add(VELOCITY, speed)
    noise[POSITION, POSITION] = (speed + accel_noise.largest() ** 2 * dt) * dt * dt / 3.0
    noise[GYRO_BIAS, GYRO_BIAS] = (gyro_bias_walk(gyro_noise) + levels.bias_walk * _GYRO_WALK**2) * dt
    noise[ACCEL_BIAS, ACCEL_BIAS] = (accel_bias_walk(accel_noise) + levels.bias_walk * _ACCEL_WALK**2) * dt
    noise[RADIUS, RADIUS] = (_RADIUS_WALK_PER_SPEED * interval.solution.velocity_n.level().norm()) ** 2 * dt
    return noise


def accel_bias_walk(noise: Vector) -> float:
    """Variance per second. Vibration is rectified into bias, so the walk grows with the noise."""
    return 4e-4**2 + (0.03 * noise.largest()) ** 2


def gyro_bias_walk(noise: Vector) -> float:
    return 2e-5**2 + (0.01 * noise.largest()) ** 2


def _effective(noise: Vector, own: float, vibration: float) -> Vector:
    """Vibration that is sampled well integrates without error. Aliased or clipped, it does not."""
    return noise * sqrt(1.0 + (vibration - 1.0) * max(1.0 - (own / noise.largest()) ** 2, 0.0))
