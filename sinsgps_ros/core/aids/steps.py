"""IMU biases that move: their adaptive walk, the detection of a step, and the covariance that a step calls for."""

from math import inf
from typing import Final, final

from ..inertial.earth import STANDARD_GRAVITY
from ..inertial.states import ACCEL_BIAS, ATTITUDE, DOWN_POSITION, DOWN_VELOCITY, GYRO_BIAS, POSITION, VELOCITY
from ..maths.blocks import Block
from ..maths.data import Record
from ..maths.estimator import Estimator
from ..maths.kalman import Innovation
from ..maths.vector import ZERO
from ..records.events import Fault
from .adaptive import AdaptiveNoise, InnovationBias
from .context import Context
from .gate import Decision
from .gps import RateAid
from .interface import Aid

_RARE: Final = (13.8, 17.0, 19.7)  # chi-squares of one to three components, at p = 0.0002
_QUIET_SHARE: Final = 0.07  # of the largest walk: above it, as with clipping, biased innovations are common
_AFTER_FAULT: Final = 4.0  # on the walk's variance when a cross-check blames the IMU: its sigma at least doubles
_SETTLING: Final = 10.0  # s after a step in which it may prove larger than it first seemed
_CONVERGING: Final = 40.0  # s that the estimate takes to follow a step
_TOLD_AFTER: Final = 6.0  # s in which the aid may yet prove to be what has moved the estimate
_TO_SHOW_IN_VELOCITY: Final = 3.0  # s that a step takes to be detected
_TO_SHOW_IN_POSITION: Final = 5.0
_TO_SHOW_IN_HEIGHT: Final = 3.0
_LARGEST_STEP: Final = 0.5  # m/s²: a faulty GPS must not bend the attitude further. A larger step is detected twice.
_LARGEST_VERTICAL_STEP: Final = 2.0  # m/s², as from clipped vibration
_MOVED: Final = Fault(
    "IMU", "imu biases", "the IMU's biases moved quickly, as with temperature or vibration; the sigmas were widened"
)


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

    def __init__(self, walk: AdaptiveNoise, high: float, told: dict[Block, float]) -> None:
        """The user is told of a bias that moves further than ``told`` while the walk's sigma is above ``high``."""
        self.walk = walk
        self._high = high * high
        self._drifts = [_Drift(block, far) for block, far in told.items()]
        self._since_step = InnovationBias(walk.bias.time)
        self._stepped_at = self._acquitted_at = -inf
        self._moved_at = inf  # until the user is told

    def finds_step(
        self, context: Context, aid: Aid, decision: Decision, t: float, innovation: Innovation, states: Estimator
    ) -> bool:
        """Adapt the walk to a gated innovation. Says whether a bias seems to have stepped, which no walk follows.

        A sign of a step is that a cross-check blames the IMU, or that the fading sum of normalised innovations fails
        a chi-square test. While the walk is high both are common, and it takes a cross-check and then a second sign.
        """
        smooth, sign = aid.gate.is_smooth(t), decision is Decision.IMU_FAULT
        if decision is Decision.ACCEPT:
            whitened = innovation.whitened * aid.bias_weight()
            self.walk.take(t, whitened, innovation.size)
            sign = self._since_step.add(t, whitened) > _RARE[innovation.size - 1] and self._is_quiet(t)
            if self._has_moved(t, states, not isinstance(aid, RateAid)):
                self._moved_at = min(self._moved_at, t)
            if t > self._moved_at + _TOLD_AFTER:
                context.events.report(self._moved_at, _MOVED)
                self._moved_at = inf
        stepped = sign and smooth and self._is_quiet(t)
        if sign or not smooth:  # each sign counts once, and a jump of the aid's is none
            self._stepped_at = t if smooth else self._stepped_at
            self._since_step.clear()
        if decision is Decision.IMU_FAULT:
            self.walk.scale(max(_AFTER_FAULT, self._high / self.walk.variance))
        return stepped

    def acquit(self, t: float) -> None:
        """An aid has proved false, so what the estimate has done, and does to recover, says nothing of the IMU."""
        self._acquitted_at, self._moved_at = t, inf

    def start_from(self, states: Estimator) -> None:
        for drift in self._drifts:
            drift.value, drift.sigma = states[drift.block], states.variance(drift.block).root()

    def _has_moved(self, t: float, states: Estimator, rough: bool) -> bool:
        """A GPS that smooths its velocities biases the innovations too, so the estimate itself must have moved.

        One that was inflated, or that only a ``rough`` aid shows, may wander by its own sigma.
        """
        stepped = t - self._stepped_at < _CONVERGING
        if (self.walk.variance < 0.1 * self._high and not stepped) or t - self._acquitted_at < _CONVERGING:
            self.start_from(states)
        for drift in self._drifts if stepped or self.walk.variance > self._high else []:
            moved, margin = states[drift.block] - drift.value, drift.sigma * 2.0
            if stepped or rough:
                margin += states.variance(drift.block).root() * 2.0
            beyond = max(abs(moved.x) - margin.x, abs(moved.y) - margin.y, abs(moved.z) - margin.z)
            if beyond > drift.told * (0.5 if stepped else 1.0):
                return True
        return False

    def _is_quiet(self, t: float) -> bool:
        return self.walk.variance < _QUIET_SHARE**2 * self.walk.most or t - self._stepped_at < _SETTLING


# Each of these gives the sigma of every state that could alone explain a residual of that size.


def behind_velocity(context: Context, size: float) -> dict[Block, float]:
    return _behind_acceleration(context, size / _TO_SHOW_IN_VELOCITY, _TO_SHOW_IN_VELOCITY)


def behind_position(context: Context, size: float) -> dict[Block, float]:
    return _behind_acceleration(context, 2.0 * size / _TO_SHOW_IN_POSITION**2, _TO_SHOW_IN_POSITION) | {POSITION: size}


def behind_height(size: float) -> dict[Block, float]:
    acceleration = 2.0 * size / _TO_SHOW_IN_HEIGHT**2
    bias = min(acceleration, _LARGEST_VERTICAL_STEP)
    return {DOWN_POSITION: size, DOWN_VELOCITY: acceleration * _TO_SHOW_IN_HEIGHT, ACCEL_BIAS: bias}


def _behind_acceleration(context: Context, acceleration: float, time: float) -> dict[Block, float]:
    """Violent vibration shifts and clips the accelerometers, so then the gyros are not suspected."""
    bias = min(acceleration, _LARGEST_STEP)
    tilt = 0.0 if context.quality.vibrates_violently() else bias / STANDARD_GRAVITY
    return {VELOCITY: acceleration * time, ATTITUDE: tilt, GYRO_BIAS: tilt / time, ACCEL_BIAS: bias}
