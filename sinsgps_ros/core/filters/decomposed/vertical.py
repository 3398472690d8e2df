"""The vertical Kalman filter of the decomposed scheme. It reads the horizontal one, and gives nothing back."""

from typing import Final, final

from ...aids.adaptive import AdaptiveNoise
from ...aids.context import Clearance, Context, StateAt
from ...aids.height import ClimbAid
from ...aids.interface import Aid
from ...aids.rangefinder import GROUND
from ...aids.steps import BiasMonitor, behind_height
from ...inertial import earth
from ...inertial.clipping import MissedMotion
from ...inertial.states import ACCEL_BIAS, ATTITUDE, DOWN_POSITION, DOWN_VELOCITY, VELOCITY
from ...inertial.strapdown import Interval, Solution
from ...maths.blocks import Block, Layout
from ...maths.estimator import Estimator
from ...maths.vector import Vector, X
from .dynamics import ACCEL_SCALE_NOISE, accel_bias_walk
from .horizontal import HorizontalFilter

_TILT_TIME: Final = 4.0  # s for which a tilt error lasts; it turns horizontal acceleration into vertical
_RECTIFIED: Final = 6.0  # √Hz: the bias that a noise density may leave
_NEW_VIBRATION: Final = 1.4  # the factor by which that density must change, to stand out from its own scatter
_MOST_RECTIFIED: Final = 0.3  # m/s²: a shock looks like far more vibration, and leaves no such bias


@final
class VerticalFilter(Estimator):
    def __init__(self, aids: list[Aid]) -> None:
        super().__init__(_layout(aids))
        self.aids = aids
        walk = AdaptiveNoise(start=0.003, least=0.001, most=0.5, time=2.0, target=1.8, gain=0.2, decay=0.4)  # m/s²/√s
        self.biases = BiasMonitor(walk, high=0.15, told={ACCEL_BIAS: 0.3})
        self._vibration = 0.0

    def admit(self, aid: Aid) -> None:
        self.aids = [*self.aids, aid]
        self.grow(_layout(self.aids))

    def clearance(self, now: float) -> Clearance:
        """Call only once it has the ground's height."""
        variance = self.covariance_of(1, {DOWN_POSITION: 1.0, GROUND: 1.0}).x.x
        return Clearance(now, -self[DOWN_POSITION].x - self[GROUND].x, variance, -self[DOWN_VELOCITY].x)

    def extra_acceleration(self, source: HorizontalFilter, down_b: Vector) -> float:
        """What this filter's own height and bias add to the down acceleration that the horizontal one computes."""
        lat, alt = source.solution.lat, min(max(-self[DOWN_POSITION].x, -1e4), 1e5)
        gravity = earth.gravity(lat, alt) - earth.gravity(lat, source.solution.alt)
        return gravity - down_b.dot(self[ACCEL_BIAS] - source[ACCEL_BIAS])

    def step(
        self,
        context: Context,
        start: float,
        source: HorizontalFilter,
        before: Solution,
        interval: Interval,
        missed: MissedMotion,
    ) -> None:
        """The source has just gone through that interval, from ``before``."""
        after = self._carry(source, before, interval)
        self[DOWN_POSITION], self[DOWN_VELOCITY] = X * -after.alt, X * after.velocity_n.z

        dt, accel_noise = interval.dt, context.quality.accel.noise
        level2, tilt2 = source.acceleration**2, 0.5 * source.variance(ATTITUDE).level().sum()
        down_acceleration = interval.force_n.z + interval.frame.accel_n.z
        density = (
            interval.mat_nb.z.times(accel_noise).norm() ** 2
            + ACCEL_SCALE_NOISE**2 * (level2 + down_acceleration**2)
            + _TILT_TIME * (tilt2 * level2 + (tilt2 * earth.STANDARD_GRAVITY) ** 2)
        )
        speed = density * dt + missed.speed**2
        noise = self.blank()
        noise[DOWN_POSITION, DOWN_POSITION] = speed * dt * dt / 3.0
        noise[DOWN_VELOCITY, DOWN_VELOCITY] = speed
        noise[ACCEL_BIAS, ACCEL_BIAS] = (accel_bias_walk(accel_noise) + self.biases.walk.variance) * dt
        noise.add(ACCEL_BIAS, self._rectified(accel_noise.largest()) ** 2)
        for aid in self.aids:
            aid.add_noise(context, noise, interval)
        dynamics = self.layout.dynamics.cleared()
        dynamics[DOWN_POSITION, DOWN_VELOCITY] = 1.0  # eq. 8
        dynamics[DOWN_VELOCITY, ACCEL_BIAS] = -interval.mat_nb.z  # eq. 16, less 2g/R δh, which takes minutes to tell
        self.propagate(start, context.now.t, dynamics, noise)
        for aid in self.aids:
            if isinstance(aid, ClimbAid) and (metres := aid.take_misled()) and not aid.policy.standby:
                self._recover(context.now.t, behind_height(metres))
        if context.flight.misplaced:
            self._recover(context.now.t, {DOWN_POSITION: context.flight.misplaced, DOWN_VELOCITY: 1.0, ACCEL_BIAS: 0.3})

    def state_at(self, context: Context, t: float, source: HorizontalFilter) -> StateAt:
        back = source.state_at(context, t).back
        return StateAt(context, back, self._carry(source, source.solution, back), self, source, source.threshold)

    def lend(self, at: StateAt, source: HorizontalFilter) -> StateAt:
        """Give a state of the horizontal filter this one's down velocity, if that is the surer."""
        variance = self.variance(DOWN_VELOCITY).x
        if variance <= source.variance(VELOCITY).z:
            at.solution, at.borrowed_variance = self._carry(source, source.solution, at.back), variance
        return at

    def is_aided(self, now: float) -> bool:
        return any(aid.gate.agrees(now) for aid in self.aids)

    def _recover(self, now: float, sigmas: dict[Block, float]) -> None:
        """The GPS has proved false, and may have bent the estimate by so much."""
        self.inflate(sigmas)
        self.biases.acquit(now)

    def _rectified(self, vibration: float) -> float:
        """The sigma of the step in bias that a change of vibration may have brought."""
        before = self._vibration or vibration
        is_new = max(vibration, before) > _NEW_VIBRATION * min(vibration, before)
        self._vibration = vibration if is_new else before
        return min(_RECTIFIED * abs(self._vibration - before), _MOST_RECTIFIED)

    def _carry(self, source: HorizontalFilter, start: Solution, interval: Interval) -> Solution:
        """The end of an interval, with this filter's height and down velocity."""
        dt, end = interval.dt, interval.solution
        extra_velocity = self[DOWN_VELOCITY].x - start.velocity_n.z
        extra = self.extra_acceleration(source, interval.mat_nb.z)
        alt = -self[DOWN_POSITION].x + end.alt - start.alt - dt * (extra_velocity + 0.5 * dt * extra)
        return end.with_vertical(alt, end.velocity_n.z + extra_velocity + dt * extra)


def _layout(aids: list[Aid]) -> Layout:
    return Layout([DOWN_POSITION, DOWN_VELOCITY], [ACCEL_BIAS] + [block for aid in aids for block in aid.blocks])
