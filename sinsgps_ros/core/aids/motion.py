"""What the sensors of velocity over the ground share: an odometer, optical flow and wheels.

Each reads (1 + scale) times the velocity, in axes that are turned by its mounting, some time late, and with a slow
error. All of these are learned while there is GPS.
"""

from math import degrees, inf, radians
from typing import Any, Final, final

from ..inertial.earth import STANDARD_GRAVITY
from ..inertial.states import ATTITUDE, VELOCITY
from ..inertial.strapdown import DOWN
from ..maths.blocks import Block
from ..maths.checked import sqrt
from ..maths.data import Record
from ..maths.estimator import Estimator, Measurement
from ..maths.kalman import Innovation
from ..maths.rotation import Rotation, wrap
from ..maths.vector import ZERO, Vector, X, Z
from ..records.events import Fault
from .airframe.air import Flow
from .context import Context, StateAt
from .gain_check import GainCheck
from .interface import Aids, Reset
from .learner import PROBATION, Errors, Learner
from .policy import Policy, Role

WINDOW: Final = 0.45  # s over which samples are averaged
_LONGEST_SAMPLE: Final = 0.1  # s for which one sample is a mean, however seldom it is logged
_TIMEOUT: Final = 10.0  # s: outlasts a skid, or a truck that fills a camera's view
MOVING: Final = 0.5  # m/s
_FULL_ERROR: Final = 2.0  # m/s: at less, the slow error shrinks with the speed,
_LEAST_ERROR: Final = 0.2  # down to this share
_UNKNOWN_SPEED: Final = 3.0  # m/s: the sigma beyond which the solution's velocity is no point to linearise about
_SURER: Final = 2.0  # in variance
_JUDGED: Final = 3.0  # s of motion with GPS, after which its scale and axes can be told
_PROVED: Final = 20.0  # s of it, after which they are taken as known
_WRONG_SCALE: Final = 1.25
_WRONG_ANGLE: Final = radians(30.0)
_REVERSED: Final = radians(150.0)
_TOLD_AFTER: Final = 10.0  # s of learning


@final
class Mean(Record):
    """The mean of a sensor's samples over a window."""

    def __init__(self) -> None:
        self.value = ZERO
        self.span = WINDOW
        self.age = 0.0  # from the window's middle to its last stamp
        self.moved = 0.0  # s for which it has shown motion
        self._sum = ZERO
        self._count = 0.0
        self._first = self._last = -inf

    def add(self, t: float, value: Vector) -> bool:
        """Says whether that completes a window."""
        period, self._last = min(abs(t - self._last), 2.0 * WINDOW), t
        if not self._count or period > WINDOW:
            self._first, self._sum, self._count = t, ZERO, 0.0
        self._sum, self._count = self._sum + value, self._count + 1.0
        if t - self._first + period < WINDOW:
            return False
        self.complete(self._sum / self._count, t - self._first, min(period, _LONGEST_SAMPLE))
        return True

    def complete(self, value: Vector, stamped: float, beyond: float) -> None:
        """Its stamps span ``stamped`` seconds, and the samples reach ``beyond`` further in all."""
        self.value, self.age, self.span, self._count = value, 0.5 * stamped, stamped + beyond, 0.0
        self.moved += max(self.span, WINDOW) if value.level().norm() > MOVING else 0.0


class MotionAid(Learner):
    def __init__(self, id: str, kind: type, sensor: str, own: list[Block], errors: Errors) -> None:
        """``own`` begins with the blocks of scale, mounting and lag."""
        super().__init__(id, kind, Policy(Role.HORIZONTAL, sensor, _TIMEOUT, standby=True), own, errors)
        self.scale, self.mounting, self.delay = own[0], own[1], own[2]
        self.mean = Mean()
        self.anchored = False  # whether it has been met since the heading last changed at a stroke
        self._check = GainCheck()
        self._mistake = ""

    def read_b(self, at: StateAt) -> Vector:
        """The velocity that the sensor has read, in its own idea of the body's axes."""
        raise NotImplementedError

    def scale_cure(self) -> str:
        return "check its unit"

    def learns_any_mounting(self) -> bool:
        return False

    def lag(self, horizontal: Estimator) -> float:
        return horizontal[self.delay].x + self.mean.age

    def fits(self) -> bool:
        """Until it has been tried, its first sigmas say how little it is trusted."""
        return not self._mistake and (self.errors.fit() or self.errors.seconds <= PROBATION)

    def is_proved(self) -> bool:
        return self._check.seconds > _PROVED and self.fits()

    def on_turn(self) -> None:
        self.anchored = False

    def start_again(self) -> None:
        super().start_again()
        self.anchored, self._check, self._mistake = False, GainCheck(), ""

    def meet(self, sample: Any, states: list[StateAt]) -> None:
        for at in [] if self.anchored else states:
            self.anchor(at)
        self.started = self.anchored = True

    def anchor(self, at: StateAt) -> None:
        """If the velocity is not known, start from the one that was read."""
        if at.states.variance(VELOCITY).level().largest() > _UNKNOWN_SPEED**2:
            read_b = Rotation.about(Z * at[self.mounting].x).apply(self.read_b(at)) / (1.0 + at[self.scale].x)
            at.take_velocity(at.solution.attitude.apply(read_b))

    def learn(self, context: Context, sample: Any, innovation: Innovation) -> None:
        """Its slow error cannot be seen while the solution follows it, or is less sure than it."""
        unsure = innovation.predicted.diagonal().sum() > _SURER * (
            innovation.noise.sum() + self.errors.disturbance.variance
        )
        if context.flight.dead_reckoning or unsure:
            self.errors.learn_white(sample.t, innovation)
        elif not (self.is_proved() and self.gate.failing):  # a lie must not be learned as noise
            super().learn(context, sample, innovation)

    def review(self, at: StateAt) -> None:
        """Compare it with a solution that a source of higher rank holds."""
        true_b, check = at.solution.attitude.inverse().apply(at.solution.velocity_n).level(), self._check
        if true_b.norm() > max(MOVING, 4.0 * sqrt(at.states.variance(VELOCITY).level().largest())):
            check.add(true_b, self.read_b(at).level(), max(self.mean.span, WINDOW))
            if check.seconds > _JUDGED and (check.is_mirrored() or not self.is_proved()):
                self._judge(at, check)
        if self._mistake:
            self._tell(at, "axes", f"{self._mistake}; it was left out")
        elif not self.fits() and self.errors.seconds > _TOLD_AFTER:
            self._tell(at, "misfit", "does not follow the motion, and was left out; check its sign, axes and timing")
        elif check.seconds > _PROVED:
            scale, angle = 1.0 + at[self.scale].x, abs(wrap(at[self.mounting].x))
            if not _is_near_one(scale):
                self._tell(at, "scale", f"has a scale of {scale:.3g}, which was learned; {self.scale_cure()}")
            if angle > _WRONG_ANGLE:
                self._tell(at, "mounting", f"has axes that are {degrees(angle):.0f}° off, which was learned")

    def reset(self, context: Context, aids: Aids, t: float, size: float) -> Reset:
        tilt = min(size / (_TIMEOUT * STANDARD_GRAVITY), 0.3)
        return Reset({VELOCITY: 3.0 * size, ATTITUDE: tilt})

    def error_share(self, read: Vector) -> float:
        return min(max(read.level().norm() / _FULL_ERROR, _LEAST_ERROR), 1.0)

    def measure_in_body(self, at: StateAt, read_b: Vector, variance: Vector, by_lag: Vector) -> Measurement:
        """read = (1 + scale) R(-mounting) C_n^b v + error. ``by_lag`` is added to the derivative by the lag."""
        flow, to_body, share = Flow(at, None), at.solution.attitude.inverse(), self.error_share(read_b)
        turn, gain = Rotation.about(Z * -at[self.mounting].x).matrix(), 1.0 + at[self.scale].x
        velocity = turn.apply(to_body.apply(at.mean_velocity_n(self.mean.span)))
        change_b = to_body.apply(acceleration_n(at)) - at.mean_rate_b(WINDOW).cross(flow.u)

        jacobian = flow.jacobian(turn * gain)
        jacobian[self.scale], jacobian[self.mounting] = velocity, -Z.cross(velocity) * gain
        jacobian[self.delay], jacobian[self.errors.block] = by_lag - turn.apply(change_b) * gain, share
        residual = velocity * gain + at[self.errors.block] * share - read_b
        return Measurement(2, residual, jacobian, self.errors.white + variance + flow.variance(turn * gain))

    def _judge(self, at: StateAt, check: GainCheck) -> None:
        """A plain factor is learned, however large. Wrong axes are not, as straight flight cannot tell them apart."""
        angle, ratio = wrap(check.angle() + at[self.mounting].x), check.scale() / (1.0 + at[self.scale].x)
        turned = abs(angle) > _WRONG_ANGLE
        if check.is_mirrored():
            self._mistake = "has one axis reversed, or two swapped"
        elif not check.is_coherent():
            return
        elif turned and not self.learns_any_mounting():
            reversed_sign = abs(angle) > _REVERSED
            self._mistake = (
                "has the wrong sign" if reversed_sign else f"has axes that are {abs(degrees(angle)):.0f}° off"
            )
        else:
            self._mistake = ""
            if _is_near_one(ratio) and not turned:
                return
            at.states[self.scale], at.states[self.mounting] = X * (check.scale() - 1.0), X * -check.angle()
            at.states.inflate({self.scale: self.scale.sigma * check.scale(), self.mounting: self.mounting.sigma})
            self.errors.start_again()
            self.anchored = False

    def _tell(self, at: StateAt, kind: str, text: str) -> None:
        sensor = self.policy.sensor
        at.context.events.report(at.t, Fault(sensor, f"{self.id} {kind}", f"the {sensor} {text}"))


def _is_near_one(scale: float) -> bool:
    return 1.0 / _WRONG_SCALE < scale < _WRONG_SCALE


def acceleration_n(at: StateAt) -> Vector:
    """Zero if it may be error alone."""
    acceleration = at.force_n() + DOWN * STANDARD_GRAVITY
    return acceleration if acceleration.level().norm() > at.threshold else ZERO
