"""The horizontal Kalman filter of the decomposed scheme, for one heading hypothesis.

Nothing vertical comes in while there is GPS. Its ``alt`` starts at the first fix's height and is a state of its own
from then on, and its down velocity is only the integral of its own accelerometers.
"""

from math import inf, radians
from typing import Final, final

import numpy as np

from ...aids.context import FORCE_SPAN, Context, StateAt
from ...aids.gate import downweighted
from ...aids.gps import LAG
from ...aids.interface import Aid, Aids
from ...aids.learner import Learner
from ...aids.policy import Role
from ...inertial.clipping import MissedMotion
from ...inertial.earth import STANDARD_GRAVITY
from ...inertial.preintegration import Epoch
from ...inertial.states import ACCEL_BIAS, ATTITUDE, GAIN_X, GAIN_Y, GAIN_Z, GYRO_BIAS, POSITION, RADIUS, VELOCITY
from ...inertial.strapdown import DOWN, UP, Interval, Solution, advance, levelled, local_frame, turned
from ...maths.blocks import Block, Layout
from ...maths.checked import sqrt
from ...maths.data import clone
from ...maths.estimator import Estimator, Measurement
from ...maths.journal import Retracted
from ...maths.kalman import Innovation
from ...maths.rotation import Rotation
from ...maths.vector import ZERO, Array, Matrix, Vector, outer, skew
from ...records.prior import Prior
from . import calibration
from .dynamics import NoiseLevels, error_dynamics, process_noise
from .resets import reset_attitude, reset_heading, reset_lag

SOUND_HEADING: Final = radians(2.0)  # the sigma within which heading errors no longer reach the biases and lags
_LOOSE_HEADING: Final = radians(8.0)  # the sigma beyond which noise alone would seem to show the heading
_GAINS: Final = [GAIN_X, GAIN_Y, GAIN_Z]
_SIGNIFICANT: Final = 3.0  # sigmas of acceleration: less may be error alone
_PER_GYRO_BIAS: Final = 6.0  # m/s² of false acceleration for each rad/s of gyro bias error, as the tilt drifts
_AFTERMATH: Final = 3.0  # s after an acceleration or a shock during which the GPS's innovations still show it
_BOUND_CLIMB_EVERY: Final = 4.0  # s
_USUAL_CLIMB: Final = 2.0  # m/s: the sigma of any vehicle's climb rate is this,
_USUAL_SLOPE: Final = 0.1  # and this share of its speed,
_CLIMB_TIME: Final = 15.0  # s, and a climb lasts so long
_GENTLE: Final = 2.0  # m/s²: a weaker manoeuvre shows the lag less than a linear filter believes
_LOOSE_LAG: Final = 0.04  # s: a larger sigma would let a correction pass for a manoeuvre
_SPOILS_AIR: Final = 0.3  # m/s² of accelerometer bias: 2 m/s of wind to an airframe, which takes minutes to unlearn
_AT_REST: Final = 0.3  # m/s
_CRUISING: Final = 8.0  # m/s: from here on, the lag shifts a fix by more than its noise


def horizontal_layout(aids: list[Aid]) -> Layout:
    own = [GYRO_BIAS, ACCEL_BIAS, *_GAINS, RADIUS]
    return Layout([ATTITUDE, VELOCITY, POSITION], own + [block for aid in aids for block in aid.blocks])


@final
class HorizontalFilter(Estimator):
    def __init__(self, context: Context, aids: list[Aid], solution: Solution) -> None:
        super().__init__(horizontal_layout(aids))
        self.aids = [aid.id for aid in aids]  # those whose blocks it has
        self.air_blocks: list[Block] = []
        self.all_but_air = self.layout.mask([], 0.0)
        self.solution = solution  # ATTITUDE, VELOCITY, POSITION and RADIUS have their estimates here, not as blocks
        self.log_weight = 0.0
        self.manoeuvring = False
        self.dead_reckoning = False  # then its velocity turns with its heading, which any fix therefore shows
        self.acceleration = 0.0  # horizontal, in the latest step
        self.threshold = inf  # how much of that may be error
        self.shock_until = -inf  # until then, it learns nothing of the sensors
        self._nominal: HorizontalFilter | None = None  # when re-filtering: the point of linearisation
        self._calm_from = self._gentle_from = -inf
        self._climb_bounded = context.now.t
        self._back: Interval | None = None  # the latest look back, since several aids ask for the same
        self._bias_change = ZERO  # what re-filtering has taken off the accelerometer bias since the air was learned
        for aid in aids:
            aid.prepare(context, self)

    def admit(self, aids: list[Aid], layout: Layout) -> None:
        """Take on the blocks of further aids. ``aids`` lists the present ones too."""
        self.grow(layout)
        self.aids = [aid.id for aid in aids]
        self.air_blocks = [block for aid in aids if aid.policy.role is Role.AIR for block in aid.blocks]
        self.all_but_air = layout.mask(self.air_blocks, 0.0)

    def heading_variance(self) -> float:
        return self.variance(ATTITUDE).z

    def down_b(self) -> Vector:
        return self.solution.attitude.inverse().apply(DOWN)

    def gyro_error(self, rate_b: Vector) -> Vector:
        """What the gyros read too much at a rate."""
        return self[GYRO_BIAS] + Matrix(self[GAIN_X], self[GAIN_Y], self[GAIN_Z]).apply(rate_b)

    def step(self, context: Context, aids: Aids, start: Epoch, missed: MissedMotion, levels: NoiseLevels) -> Interval:
        quality, about, end = context.quality, self._nominal or self, context.now
        false_force = about.covariance_of(
            2, {ATTITUDE: skew(UP * STANDARD_GRAVITY), ACCEL_BIAS: about.solution.attitude.matrix()}
        )
        variance = max(0.5 * false_force.diagonal().sum(), 0.0)
        variance += quality.accel.noise.largest() ** 2 / max(end.t - start.t, FORCE_SPAN)
        self.threshold = max(_SIGNIFICANT * sqrt(variance), _PER_GYRO_BIAS * sqrt(about.variance(GYRO_BIAS).sum()))
        interval = self._interval(context, start, end)
        self.acceleration = interval.force_n.level().norm()
        accelerating = self.acceleration > self.threshold
        if accelerating:
            self._calm_from = end.t + _AFTERMATH
            self._gentle_from = self._calm_from if self.acceleration > _GENTLE else self._gentle_from
        self.manoeuvring, self.dead_reckoning = end.t < self._calm_from, context.flight.dead_reckoning
        accelerating = accelerating or self.dead_reckoning
        if missed.is_shock():
            self.shock_until = end.t + _AFTERMATH

        noise = process_noise(self, about, interval, accelerating, quality, missed, levels)
        for id in self.aids:
            aids[id].add_noise(context, noise, interval)
        self.propagate(start.t, end.t, error_dynamics(self, interval, accelerating), noise)
        self.move_to(interval.solution.with_vertical(self.solution.alt, interval.solution.velocity_n.z))
        return interval

    def state_at(self, context: Context, t: float) -> StateAt:
        back = self._back
        if back is None or abs(context.now.t + back.dt - t) > 1e-6:
            self._back = back = self._interval(context, context.now, context.sums.at(t))
        return StateAt(context, back, back.solution, self, self, self.threshold)

    def update(self, innovation: Innovation, consider: Array | None = None) -> list[float]:
        error = super().update(innovation, consider)
        if self.dead_reckoning and self.journal is None:
            change = self.blank()
            reset_heading(change, -self.part(error, VELOCITY), -self.part(error, POSITION))
            self.transform(change)
        return error

    def sees_heading(self) -> bool:
        return self.manoeuvring or self.dead_reckoning

    def update_motion(self, context: Context, innovation: Innovation) -> None:
        """Fuse a position or a velocity."""
        optimal = self.journal is not None and context.now.t >= self.shock_until  # a smoother needs the Kalman gain
        before = self.solution.attitude
        error = self.update(innovation, None if optimal else self._unobservable(context))
        if self._nominal is None:  # otherwise the point of linearisation has not moved
            self._reset_errors(context, before, error)

    def bound_climb(self, context: Context) -> None:
        """Now and then, fuse that no vehicle climbs or sinks ever faster. That bounds the bias along gravity."""
        span = min(context.now.t - self._climb_bounded, 2.0 * _BOUND_CLIMB_EVERY)
        if span > _BOUND_CLIMB_EVERY:
            self._climb_bounded, velocity_n = context.now.t, self.solution.velocity_n
            variance = (_USUAL_CLIMB + _USUAL_SLOPE * velocity_n.level().norm()) ** 2 * 2.0 * _CLIMB_TIME / span
            innovation = self.innovation(Measurement.scalar(velocity_n.z, {VELOCITY: DOWN}, variance))
            self.update(downweighted(innovation), self._unobservable(context))

    def all_but_heading(self, blocks: list[Block]) -> Array:
        """The consider states, if only some blocks, the heading and the gyro bias about the vertical are updated."""
        updated, down_b = self.blank(), self.down_b()
        updated[ATTITUDE, ATTITUDE], updated[GYRO_BIAS, GYRO_BIAS] = outer(DOWN, DOWN), outer(down_b, down_b)
        return np.diag(self.layout.mask(blocks, 0.0)) - updated.array

    def correct(self, error: list[float]) -> None:
        super().correct(error)
        old = self.solution
        alt = min(max(old.alt - self.part(error, RADIUS).x, -5e3), 1e5)
        attitude = turned(old.attitude, -self.part(error, ATTITUDE))  # eq. 48
        position_n = self.part(error, POSITION) + DOWN * (alt - old.alt)
        self.move_to(old.corrected(position_n, self.part(error, VELOCITY), attitude))

    def move_to(self, solution: Solution) -> None:
        self.solution, self._back = solution, None

    def level(self, context: Context) -> None:
        """Take the tilt from the latest specific force."""
        self.move_to(self.solution.with_attitude(levelled(self.solution.attitude, context.force_b())))

    def start_afresh(self, aids: Aids, prior: Prior | None) -> None:
        """Forget all that a wrong attitude may have spoilt, falling back on an earlier calibration."""
        if self.journal is not None:
            self.journal.append(Retracted())
        self.journal = None
        for block in [ATTITUDE, GYRO_BIAS, ACCEL_BIAS, *_GAINS]:
            self.forget(block)
        if prior is not None:
            calibration.start_from(self, prior)
        self._forget_air(aids)
        for aid in [aids[id] for id in self.aids]:
            if isinstance(aid, Learner) and aid.policy.standby:
                self.inflate({block: block.sigma for block in aid.blocks})
                aid.start_again()
        self.move_to(self.solution.with_vertical(self.solution.alt, 0.0))
        self.inflate({VELOCITY: DOWN * VELOCITY.sigma.z})

    def facing(self, turn: float, sigma: float, lever_b: Vector) -> "HorizontalFilter":
        """A copy that is turned about the vertical, and whose heading error is new and independent."""
        before = self.solution.attitude
        after = turned(before, DOWN * turn)
        swing_n = (after.apply(lever_b) - before.apply(lever_b)).level()  # the antenna stays where it is
        twin, change = clone(self), self.blank()
        twin.journal = None
        twin.move_to(self.solution.corrected(swing_n, ZERO, after))
        reset_attitude(change, before, DOWN * turn, ZERO, ZERO)
        twin.transform(change)
        heading = self.layout.span(ATTITUDE).stop - 1
        twin.decorrelate(slice(heading, heading + 1), sigma * sigma)
        return twin

    def linearise_about(self, nominal: "HorizontalFilter", start: float) -> None:
        """Open the loop at another filter's estimate, to filter again from an earlier time."""
        self._nominal, self._climb_bounded = nominal, start
        self.threshold = nominal.threshold  # or the first velocity would be taken to have exactly the nominal lag
        self.open_loop(nominal, calibration.BLOCKS)

    def go_back(self, context: Context, later: Epoch, earlier: Epoch, last: bool) -> None:
        """Take the solution back through the IMU. Its height stays, and after the ``last`` step it does not climb."""
        solution = self._interval(context, later, earlier).solution
        self.move_to(solution.with_vertical(self.solution.alt, 0.0 if last else solution.velocity_n.z))

    def take_over(self, aids: Aids, other: "HorizontalFilter") -> None:
        """Adopt the estimate of a filter that has the first of these blocks. The others follow their correlations."""
        errors = {
            ATTITUDE: (self.solution.attitude * other.solution.attitude.inverse()).vector(),
            VELOCITY: self.solution.velocity_n - other.solution.velocity_n,
            GYRO_BIAS: self[GYRO_BIAS] - other[GYRO_BIAS],
            ACCEL_BIAS: self[ACCEL_BIAS] - other[ACCEL_BIAS],
        }
        self.replace(other.covariance, errors)
        for block in other.layout.blocks:
            self[block] = other[block]
        self.move_to(other.solution)
        self._bias_change += errors[ACCEL_BIAS]
        if self._bias_change.level().norm() > _SPOILS_AIR:
            self._forget_air(aids)

    def _forget_air(self, aids: Aids) -> None:
        self._bias_change = ZERO
        for block in self.air_blocks:
            self.forget(block)
        for aid in [aids[id] for id in self.aids]:
            if isinstance(aid, Learner) and aid.policy.role is Role.AIR:
                aid.start_again()

    def _unobservable(self, context: Context) -> Array | None:
        """The consider states: what the present motion does not show, but the filter would read from noise.

        With no manoeuvre that is heading, the gyro bias about the vertical and accelerometer bias.
        At rest the accelerometer bias is updated: tilt alone would take out a false force too slowly.
        """
        if context.now.t < self.shock_until:
            return self.layout.mask(calibration.BLOCKS)
        if self.sees_heading() or self.heading_variance() < _LOOSE_HEADING**2 or self._nominal is not None:
            return self.layout.mask([LAG]) if self._lag_is_hidden(context) else None
        consider, down_b = self.blank(), self.down_b()
        consider[LAG, LAG] = 1.0 if self._lag_is_hidden(context) else 0.0
        consider[ACCEL_BIAS, ACCEL_BIAS] = 0.0 if context.quality.still and context.flight.speed < _AT_REST else 1.0
        consider[ATTITUDE, ATTITUDE], consider[GYRO_BIAS, GYRO_BIAS] = outer(DOWN, DOWN), outer(down_b, down_b)
        return consider.array

    def _lag_is_hidden(self, context: Context) -> bool:
        """In gentle cruise a lag shifts the fixes by metres, and is confused with any error of heading.

        Re-filtering sees the motion through the nominal's errors, and would take those for the lag's signature.
        Steady motion, such as one long turn, looks the same at any lag, so there only errors could seem to show it.
        """
        if self._nominal is None and context.quality.steady and self.heading_variance() > _LOOSE_HEADING**2:
            return True
        cruising = context.now.t > self._gentle_from and self.solution.velocity_n.level().norm() > _CRUISING
        return cruising and (self._nominal is not None or self.heading_variance() > SOUND_HEADING**2)

    def _reset_errors(self, context: Context, before: Rotation, error: list[float]) -> None:
        """Apply the reset Jacobian of a correction, where it matters. That of the lag would break a smoothed track."""
        turn_n, gyro_change = -self.part(error, ATTITUDE), -self.part(error, GYRO_BIAS)
        loose = self.variance(LAG).x > _LOOSE_LAG**2 and not context.quality.still and self.journal is None
        large = abs(turn_n.z) > 0.01 or gyro_change.norm() > 2e-4
        if not (loose or large):
            return
        change, accel_change = self.blank(), -self.part(error, ACCEL_BIAS)
        if loose:
            force_b, velocity_change = context.quality.accel.mean, -self.part(error, VELOCITY)
            reset_lag(change, self.solution.attitude, force_b, turn_n, accel_change, velocity_change)
        if large:
            reset_attitude(change, before, turn_n, gyro_change, accel_change)
        self.transform(change)

    def _interval(self, context: Context, start: Epoch, end: Epoch) -> Interval:
        """The preintegration has removed the leader's biases; the frame takes out what this hypothesis' differ by."""
        sums, before = context.sums, self.solution
        dt, half_way = end.t - start.t, 0.5 * (start.t + end.t)
        per_second = 1.0 / dt if abs(dt) > 1e-9 else 0.0
        from_start = start.rotation.inverse()
        mat_nb = (before.attitude * from_start * sums.near(half_way).rotation).matrix()
        rate_b = (from_start * end.rotation).vector() * per_second
        removed = sums.bias_at(half_way)
        drift_n = mat_nb.apply(self.gyro_error(rate_b) - removed.gyro)
        frame = local_frame(before).with_biases(drift_n, mat_nb.apply(self[ACCEL_BIAS] - removed.accel))
        after = advance(before, frame, start, end)
        force_n = (after.velocity_n - before.velocity_n) * per_second - DOWN * frame.accel_n.z
        return Interval(dt, after, frame, mat_nb, rate_b, force_n)
