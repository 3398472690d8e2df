"""IMU biases that move: their adaptive walk, the detection of a step, and the covariance that a step calls for."""

from math import inf
from typing import Final, final

from ..inertial.earth import STANDARD_GRAVITY
from ..inertial.states import ACCEL_BIAS, ATTITUDE, DOWN_POSITION, DOWN_VELOCITY, GYRO_BIAS, POSITION, VELOCITY
from ..maths.blocks import Block
from ..maths.data import Record
from ..maths.estimator import Estimator
from ..maths.vector import ZERO, Vector
from .adaptive import AdaptiveNoise, InnovationBias

_RARE: Final = (13.8, 17.0, 19.7)  # chi-squares of one to three components, at p = 0.0002
_QUIET_SHARE: Final = 0.07  # of the largest walk: above it, as with clipping, biased innovations are common
_SETTLING: Final = 10.0  # s after a step in which it may prove larger than it first seemed
_CONVERGING: Final = 40.0  # s that the estimate takes to follow a step
_TO_SHOW_IN_VELOCITY: Final = 3.0  # s that a step takes to be detected
_TO_SHOW_IN_POSITION: Final = 5.0
_TO_SHOW_IN_HEIGHT: Final = 3.0
_LARGEST_STEP: Final = 0.5  # m/s²: a faulty GPS must not bend the attitude further. A larger step is detected twice.


@final
class _Drift(Record):
    """How far one bias has moved since its walk was last low."""

    def __init__(self, block: Block, told: float) -> None:
        self.block = block
        self.told = told
        self.value = ZERO
        self.sigma = block.sigma


@final
class BiasMonitor(Record):
    """Of one channel."""

    def __init__(self, walk: AdaptiveNoise, time: float, high: float, told: dict[Block, float]) -> None:
        """The user is told of a bias that moves further than ``told`` while the walk's sigma is above ``high``."""
        self.walk = walk
        self._high = high * high
        self._drifts = [_Drift(block, far) for block, far in told.items()]
        self._since_step = InnovationBias(time)
        self._biased = False
        self._stepped_at = -inf

    def take(self, t: float, whitened: Vector, size: int) -> None:
        self._biased = self._since_step.add(t, whitened) > _RARE[size - 1]
        self.walk.take(t, whitened, size)

    def ignore_latest(self) -> None:
        """The latest innovations came of a jump in the aid, and are no sign of a step."""
        self._biased = False
        self._since_step.clear()

    def finds_step(self, imu_blamed: bool) -> bool:
        """Whether a bias seems to have stepped, which no walk follows in time. Each sign counts once.

        A sign is that the sum of innovations fails its chi-square test, or that a cross-check blames the IMU.
        While the walk is high both are common, and it takes a cross-check and then a second sign.
        """
        quiet = self.walk.variance < _QUIET_SHARE**2 * self.walk.most or self._age_of_step() < _SETTLING
        if not (imu_blamed or (quiet and self._biased)):
            return False
        self._stepped_at = self._since_step.t
        self.ignore_latest()
        return quiet

    def start_from(self, states: Estimator) -> None:
        for drift in self._drifts:
            drift.value, drift.sigma = states[drift.block], states.variance(drift.block).root()

    def has_moved(self, states: Estimator, rough: bool = False) -> bool:
        """A GPS that smooths its velocities biases the innovations too, so the estimate itself must have moved.

        One that was inflated, or that only a ``rough`` aid shows, may wander by its own sigma.
        """
        stepped = self._age_of_step() < _CONVERGING
        if self.walk.variance < 0.1 * self._high and not stepped:
            self.start_from(states)
        for drift in self._drifts if stepped or self.walk.variance > self._high else []:
            moved, margin = states[drift.block] - drift.value, drift.sigma * 2.0
            if stepped or rough:
                margin += states.variance(drift.block).root() * 2.0
            beyond = max(abs(moved.x) - margin.x, abs(moved.y) - margin.y, abs(moved.z) - margin.z)
            if beyond > drift.told * (0.5 if stepped else 1.0):
                return True
        return False

    def _age_of_step(self) -> float:
        return self._since_step.t - self._stepped_at if self._stepped_at > -inf else inf


# Each of these gives the sigma of every state that could alone explain a residual of that size.


def behind_velocity(size: float) -> dict[Block, float]:
    return _behind_acceleration(size / _TO_SHOW_IN_VELOCITY, _TO_SHOW_IN_VELOCITY)


def behind_position(size: float) -> dict[Block, float]:
    return _behind_acceleration(2.0 * size / _TO_SHOW_IN_POSITION**2, _TO_SHOW_IN_POSITION) | {POSITION: size}


def behind_height(size: float) -> dict[Block, float]:
    acceleration = 2.0 * size / _TO_SHOW_IN_HEIGHT**2
    return {DOWN_POSITION: size, DOWN_VELOCITY: acceleration * _TO_SHOW_IN_HEIGHT, ACCEL_BIAS: acceleration}


def _behind_acceleration(acceleration: float, time: float) -> dict[Block, float]:
    bias = min(acceleration, _LARGEST_STEP)
    tilt = bias / STANDARD_GRAVITY
    return {VELOCITY: acceleration * time, ATTITUDE: tilt, GYRO_BIAS: tilt / time, ACCEL_BIAS: bias}
