"""The horizontal Kalman filter of the decomposed scheme, for one heading hypothesis.

Nothing vertical comes in while there is GPS. Its ``alt`` starts at the first fix's height and is a state of its own
from then on, and its down velocity is only the integral of its own accelerometers.
"""

from math import inf, radians
from typing import Final, final

import numpy as np

from ...aids.gate import tempered
from ...aids.gps import FIX_DELAY, LAG
from ...aids.interface import Aid, Channel, Context, Moment
from ...inertial.earth import STANDARD_GRAVITY
from ...inertial.passage import Passage
from ...inertial.states import ACCEL_BIAS, ATTITUDE, GAIN_X, GAIN_Y, GAIN_Z, GYRO_BIAS, POSITION, RADIUS, VELOCITY
from ...inertial.strapdown import DOWN, UP, Solution, advance, levelled, local_frame, turned
from ...inertial.track import Mark
from ...inertial.unseen import Unseen
from ...maths.blocks import Block, BlockMatrix, Layout
from ...maths.checked import sqrt
from ...maths.estimator import Estimator, Measurement
from ...maths.kalman import Trial
from ...maths.rotation import Rotation
from ...maths.vector import ZERO, Array, Matrix, Vector, outer, skew
from .dynamics import GENTLE, error_dynamics, process_noise
from .memory import Memory
from .restating import restate_attitude, restate_lag

SOUND_HEADING: Final = radians(2.0)
"""The sigma within which heading no longer bends what is learned of the sensors."""
_GAINS: Final = [GAIN_X, GAIN_Y, GAIN_Z]
_SIGNIFICANT: Final = 3.0
"""Acceleration below this many of its own sigmas may be error alone, and must teach nothing about heading or lag."""
_DRIFTING: Final = 6.0
"""m/s² of acceleration that show nothing of heading, for each rad/s by which the gyro bias is uncertain."""
_LOOSE_HEADING: Final = radians(8.0)
_BOUND_SINK_EVERY: Final = 4.0
_USUAL_CLIMB: Final = 2.0
_USUAL_SLOPE: Final = 0.1
_CLIMB_TIME: Final = 15.0
"""A climb rate is taken as 2 m/s and a tenth of the speed, lasting this many seconds."""
_LOOSE_LAG: Final = 0.04
_BENT: Final = 0.3
"""m/s² of accelerometer bias. To an airframe that looks like 2 m/s of wind, which it would take minutes to unlearn."""
_AT_REST: Final = 0.3
_CRUISING: Final = 8.0
"""m/s."""
_AFTERMATH: Final = 3.0
"""Seconds after an acceleration during which the GPS still tells of it."""


def horizontal_layout(aids: list[Aid]) -> Layout:
    own = [GYRO_BIAS, ACCEL_BIAS, *_GAINS, RADIUS]
    return Layout([ATTITUDE, VELOCITY, POSITION], own + [block for aid in aids for block in aid.blocks])


@final
class HorizontalFilter(Estimator):
    def __init__(self, context: Context, layout: Layout, aids: list[Aid], solution: Solution) -> None:
        super().__init__(layout)
        self.context = context
        self.aids = aids
        """Those whose blocks it has."""
        self.air_blocks: list[Block] = []
        self._masks: dict[tuple[Block, ...], Array] = {}
        self.solution = solution
        """Holds the estimates of ATTITUDE, VELOCITY, POSITION and RADIUS. Those blocks have errors, but no values."""
        self.log_weight = 0.0
        self._guide: HorizontalFilter | None = None
        """When retracing, the filter whose errors are those of the point of linearisation."""
        self.manoeuvring = False
        self.acceleration = 0.0
        self.threshold = inf
        """The latest step's horizontal acceleration, and how much of it may be error."""
        self.shaken_until = -inf
        """Until then, it learns nothing of the sensors."""
        self._calm_from = self._gentle_from = -inf
        self._sink_bounded = context.track.now.t
        self._looked: Moment | None = None
        self._bent = ZERO
        """What second passes have taken off the accelerometer bias since the air was last learned anew."""

    def admit(self, aids: list[Aid], layout: Layout) -> None:
        """Take on the blocks of further aids."""
        self.grow(layout)
        self.aids, self._masks = aids, {}
        self.air_blocks = [block for aid in aids if aid.channel is Channel.AIR for block in aid.blocks]

    def take_over(self, other: "HorizontalFilter") -> None:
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
        self._bent += errors[ACCEL_BIAS]
        if self._bent.level().norm() > _BENT:
            self._unbend([aid for aid in self.aids if aid.channel is Channel.AIR])

    def all_but(self, blocks: list[Block]) -> Array:
        """What to hold, so that a measurement updates only some blocks."""
        key = tuple(blocks)
        if key not in self._masks:
            self._masks[key] = 1.0 - self.only(blocks)
        return self._masks[key]

    def all_but_heading(self, blocks: list[Block]) -> Array:
        """The same, but heading and the gyro bias about the vertical are updated too."""
        held, down_b = BlockMatrix(self.layout, self.layout.size), self.solution.attitude.inverse().apply(DOWN)
        held[ATTITUDE, ATTITUDE] = -outer(DOWN, DOWN)
        held[GYRO_BIAS, GYRO_BIAS] = -outer(down_b, down_b)
        return held.array + np.diag(self.all_but(blocks))

    def heading_variance(self) -> float:
        return self.variance(ATTITUDE).z

    def gyro_error(self, rate_b: Vector) -> Vector:
        """What the gyros read too much at a rate."""
        return self[GYRO_BIAS] + Matrix(self[GAIN_X], self[GAIN_Y], self[GAIN_Z]).apply(rate_b)

    def step(self, start: Mark, end: Mark, unseen: Unseen, unrest: float, shaking: float) -> Passage:
        quality, about = self.context.quality, self._guide or self
        computed = about.spread(
            2, {ATTITUDE: skew(UP * STANDARD_GRAVITY), ACCEL_BIAS: about.solution.attitude.matrix()}
        )
        variance = max(0.5 * computed.diagonal().sum(), 0.0)
        self.threshold = _SIGNIFICANT * sqrt(variance + quality.accel.noise.largest() ** 2 / max(end.t - start.t, 0.3))
        self.threshold = max(self.threshold, _DRIFTING * sqrt(about.variance(GYRO_BIAS).sum()))
        passage = self._pass(start, end)
        self.acceleration = passage.force_n.level().norm()
        if passage.coupled:
            self._calm_from = end.t + _AFTERMATH
            self._gentle_from = self._calm_from if self.acceleration > GENTLE else self._gentle_from
        self.manoeuvring = end.t < self._calm_from
        if unseen.is_blow():
            self.shaken_until = end.t + _AFTERMATH

        noise = process_noise(self, about, passage, quality, unseen, unrest, shaking)
        for aid in self.aids:
            aid.disturb(noise, passage)
        self.dynamics.use(error_dynamics(self, passage))
        self.propagate(start.t, end.t, noise)
        self.move_to(passage.solution.with_vertical(self.solution.alt, passage.solution.velocity_n.z))
        return passage

    def linearise_about(self, guide: "HorizontalFilter", start: float) -> None:
        """Open the loop at another filter's estimate, to filter again from an earlier time."""
        self._guide, self._sink_bounded = guide, start
        self.threshold = guide.threshold  # or the first velocity would be taken to have exactly the guide's lag
        self.open_loop(guide, [GYRO_BIAS, ACCEL_BIAS, *_GAINS, LAG, FIX_DELAY])

    def go_back(self, later: Mark, earlier: Mark, last: bool) -> None:
        """Take the solution back through the IMU. Its height stays, and after the ``last`` step it has no sink."""
        solution = self._pass(later, earlier).solution
        self.move_to(solution.with_vertical(self.solution.alt, 0.0 if last else solution.velocity_n.z))

    def move_to(self, solution: Solution) -> None:
        self.solution, self._looked = solution, None

    def look_back(self, t: float) -> Moment:
        then, track = self._looked, self.context.track
        if then is None or abs(then.t - t) > 1e-6:
            passage = self._pass(track.now, track.at(t))
            self._looked = then = Moment(self.context, passage, passage.solution, self, self, self.threshold)
        return then

    def fuse_motion(self, trial: Trial, steady_turn: bool) -> None:
        """Fuse a position or a velocity."""
        plain = self.tape is not None and self.context.track.now.t >= self.shaken_until  # as a smoother needs
        before = self.solution.attitude
        error = self.fuse(trial, None if plain else self._unobserved(steady_turn))
        if self._guide is None:  # or the point of linearisation has not moved
            self._restate(before, error)

    def bound_sink(self) -> None:
        """Now and then, fuse that no vehicle climbs or sinks ever faster. That bounds the bias along gravity."""
        now = self.context.track.now.t
        span = min(now - self._sink_bounded, 2.0 * _BOUND_SINK_EVERY)
        if span <= _BOUND_SINK_EVERY:
            return
        self._sink_bounded = now
        velocity_n = self.solution.velocity_n
        sigma = _USUAL_CLIMB + _USUAL_SLOPE * velocity_n.level().norm()
        variance = sigma**2 * 2.0 * _CLIMB_TIME / span
        self.fuse(
            tempered(self.weigh(Measurement.scalar(velocity_n.z, {VELOCITY: DOWN}, variance))), self._unobserved(False)
        )

    def correct(self, error: list[float]) -> None:
        super().correct(error)
        old = self.solution
        alt = min(max(old.alt - self.part(error, RADIUS).x, -5e3), 1e5)
        attitude = turned(old.attitude, -self.part(error, ATTITUDE))  # eq. 48
        position_n = self.part(error, POSITION) + DOWN * (alt - old.alt)
        self.move_to(old.corrected(position_n, self.part(error, VELOCITY), attitude))

    def start_afresh(self, memory: Memory | None) -> None:
        """Forget all that a wrong attitude may have bent, falling back on what was known of the sensors before."""
        if self.tape is not None:
            self.tape.retract()
        self.tape = None
        for block in [ATTITUDE, GYRO_BIAS, ACCEL_BIAS, *_GAINS]:
            self.forget(block)
        if memory is not None:
            memory.restore(self, 3.0)
        self._unbend(self.aids)
        self.move_to(self.solution.with_vertical(self.solution.alt, 0.0))
        self.widen(self.context.track.now.t, {VELOCITY: DOWN * VELOCITY.sigma.z})

    def level(self) -> None:
        """Take the tilt from the latest specific force."""
        track = self.context.track
        force_b = track.mean_force_b(track.now.t - 0.3, track.now.t)
        self.move_to(self.solution.with_attitude(levelled(self.solution.attitude, force_b)))

    def copy(self, solution: Solution) -> "HorizontalFilter":
        twin = HorizontalFilter(self.context, self.layout, self.aids, solution)
        twin.copy_from(self)
        twin.air_blocks, twin.log_weight, twin._sink_bounded = self.air_blocks, self.log_weight, self._sink_bounded
        twin.manoeuvring, twin._calm_from, twin._gentle_from = self.manoeuvring, self._calm_from, self._gentle_from
        twin.acceleration, twin.threshold, twin.shaken_until = self.acceleration, self.threshold, self.shaken_until
        return twin

    def facing(self, turn: float, sigma: float) -> "HorizontalFilter":
        """A copy that is turned about the vertical, and whose heading error is new and independent."""
        before, lever_b = self.solution.attitude, self.context.lever_b
        after = turned(before, DOWN * turn)
        swing_n = (after.apply(lever_b) - before.apply(lever_b)).level()  # the antenna stays where it is
        twin, change = self.copy(self.solution.corrected(swing_n, ZERO, after)), self.blank()
        restate_attitude(change, before, DOWN * turn, ZERO, ZERO)
        twin.transform(self.context.track.now.t, change)
        heading = self.layout.index[ATTITUDE] + 2
        twin.detach(slice(heading, heading + 1), sigma * sigma)
        return twin

    def _unbend(self, aids: list[Aid]) -> None:
        """What was learned of the air is void, and these aids must doubt their states."""
        self._bent = ZERO
        for block in self.air_blocks:
            self.forget(block)
        for aid in aids:
            aid.unbend(self)

    def _unobserved(self, steady_turn: bool) -> Array | None:
        """A projection onto what the present motion says nothing of, but the filter would read from noise.

        With no manoeuvre that is heading, the gyro bias about the vertical and accelerometer bias. In a turn that has
        been steady from the start, the rotation about the specific force takes the place of the first two.
        At rest the accelerometer bias is free: tilt alone would take out a false force too slowly.
        """
        if self.context.track.now.t < self.shaken_until:
            return self.only([GYRO_BIAS, ACCEL_BIAS, *_GAINS, LAG, FIX_DELAY])
        blind = steady_turn if self.manoeuvring else self.heading_variance() >= _LOOSE_HEADING**2
        if not blind or self._guide is not None:
            return self.only([LAG]) if self._lag_is_hidden() else None
        held, attitude = self.square(), self.solution.attitude
        held[LAG, LAG] = 1.0 if self._lag_is_hidden() else 0.0
        held[ACCEL_BIAS, ACCEL_BIAS] = 0.0 if self.context.quality.still and self.context.speed < _AT_REST else 1.0
        if self.manoeuvring:
            along_n = attitude.apply(self.context.quality.accel.mean).unit()
            held[ATTITUDE, ATTITUDE] = outer(along_n, along_n)
            for block in _GAINS:
                held[block, block] = 1.0
        else:
            down_b = attitude.inverse().apply(DOWN)
            held[ATTITUDE, ATTITUDE] = outer(DOWN, DOWN)
            held[GYRO_BIAS, GYRO_BIAS] = outer(down_b, down_b)
        return held.array

    def _lag_is_hidden(self) -> bool:
        """In gentle cruise a lag shifts the fixes by metres, and is confused with any error of heading.

        A second pass sees the motion through its guide's errors, and would take those for the lag's signature.
        Steady motion, such as one long turn, looks the same at any lag, so there only errors could seem to show it.
        """
        if self._guide is None and self.context.quality.steady and self.heading_variance() > _LOOSE_HEADING**2:
            return True
        cruising = self.context.track.now.t > self._gentle_from and self.solution.velocity_n.level().norm() > _CRUISING
        return cruising and (self._guide is not None or self.heading_variance() > SOUND_HEADING**2)

    def _restate(self, before: Rotation, error: list[float]) -> None:
        """After a correction, if it was large or the lag is loose. For the lag that would break a smoothed track."""
        turn_n, gyro_change = -self.part(error, ATTITUDE), -self.part(error, GYRO_BIAS)
        loose = self.variance(LAG).x > _LOOSE_LAG**2 and not self.context.quality.still and self.tape is None
        far = abs(turn_n.z) > 0.01 or gyro_change.norm() > 2e-4
        if not (loose or far):
            return
        change, accel_change = self.blank(), -self.part(error, ACCEL_BIAS)
        if loose:
            force_b, velocity_change = self.context.quality.accel.mean, -self.part(error, VELOCITY)
            restate_lag(change, self.solution.attitude, force_b, turn_n, accel_change, velocity_change)
        if far:
            restate_attitude(change, before, turn_n, gyro_change, accel_change)
        self.transform(self.context.track.now.t, change)

    def _pass(self, start: Mark, end: Mark) -> Passage:
        """The track has removed the leader's biases; the frame takes out what this hypothesis' differ by."""
        track, before = self.context.track, self.solution
        dt, half_way = end.t - start.t, 0.5 * (start.t + end.t)
        per_second = 1.0 / dt if abs(dt) > 1e-9 else 0.0
        from_start = start.turn.inverse()
        mat_nb = (before.attitude * from_start * track.near(half_way).turn).matrix()
        rate_b = (from_start * end.turn).vector() * per_second
        removed = track.bias_at(half_way)
        drift_n = mat_nb.apply(self.gyro_error(rate_b) - removed.gyro)
        frame = local_frame(before).with_biases(drift_n, mat_nb.apply(self[ACCEL_BIAS] - removed.accel))
        after = advance(before, frame, start, end)
        force_n = (after.velocity_n - before.velocity_n) * per_second - DOWN * frame.accel_n.z
        return Passage(dt, after, frame, mat_nb, rate_b, force_n, force_n.level().norm() > self.threshold)
