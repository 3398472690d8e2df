"""What must be doubted if a miss has come of a step in a bias of the IMU: each state that alone could explain it."""

from typing import Final

from ..inertial.earth import STANDARD_GRAVITY
from ..inertial.states import ACCEL_BIAS, ATTITUDE, DEPTH, GYRO_BIAS, POSITION, SINK, VELOCITY
from ..maths.blocks import Block

_IN_VELOCITY: Final = 3.0
_IN_POSITION: Final = 5.0
_IN_HEIGHT: Final = 3.0
"""Seconds that a step takes to be noticed."""
_LIKELY_STEP: Final = 0.5
"""m/s². A faulty GPS shows more, and must not bend the attitude so far. A larger step gives a second sign."""


def behind_velocity(miss: float) -> dict[Block, float]:
    return _behind_acceleration(miss / _IN_VELOCITY, _IN_VELOCITY)


def behind_position(miss: float) -> dict[Block, float]:
    return _behind_acceleration(2.0 * miss / _IN_POSITION**2, _IN_POSITION) | {POSITION: miss}


def behind_height(miss: float) -> dict[Block, float]:
    acceleration = 2.0 * miss / _IN_HEIGHT**2
    return {DEPTH: miss, SINK: acceleration * _IN_HEIGHT, ACCEL_BIAS: acceleration}


def _behind_acceleration(acceleration: float, time: float) -> dict[Block, float]:
    bias = min(acceleration, _LIKELY_STEP)
    tilt = bias / STANDARD_GRAVITY
    return {VELOCITY: acceleration * time, ATTITUDE: tilt, GYRO_BIAS: tilt / time, ACCEL_BIAS: bias}
