"""The part of a Prior that describes the IMU and the GPS, from which an alignment can start again."""

from math import radians
from typing import Final

from ...aids.gps import FIX_DELAY, LAG
from ...inertial.states import ACCEL_BIAS, GAIN_X, GAIN_Y, GAIN_Z, GYRO_BIAS
from ...maths.estimator import Estimator
from ...maths.vector import Vector
from ...records.prior import Prior, capture

BLOCKS: Final = [GYRO_BIAS, ACCEL_BIAS, GAIN_X, GAIN_Y, GAIN_Z, LAG, FIX_DELAY]
_DRIFT: Final = {GYRO_BIAS: radians(0.1), ACCEL_BIAS: 0.05}  # how far a bias may have moved since, as it warmed
_MARGIN: Final = 3.0  # on the sigmas: whatever forced a new alignment may already have bent them


def of(states: Estimator, t: float) -> Prior:
    return Prior(t, capture(states, BLOCKS), {})


def start_from(states: Estimator, prior: Prior) -> None:
    for block in BLOCKS:
        value, covariance = prior.horizontal[block.id]
        assert covariance is not None
        drift, variance = _DRIFT.get(block, 0.0), Vector.of([*covariance.diagonal().tolist(), 0.0, 0.0][:3])
        states.restart(block, value, (variance * _MARGIN**2 + Vector.all(drift * drift)).root().least(block.sigma))
