"""In-motion alignment from nothing: copies of the horizontal filter that face different ways.

Each is near enough to linear, and the likelihood of its innovations says how plausible it is. Losers are dropped and
look-alikes merged until one is left. Whenever heading becomes too uncertain for one filter, they are spread anew.
"""

from math import atan2, exp, inf, log1p, radians, tau
from typing import Final, final

from ...aids.gate import tempered
from ...inertial.states import GYRO_BIAS, UNKNOWN_HEADING
from ...inertial.strapdown import DOWN, local_frame, offset_n
from ...maths.checked import sqrt
from ...maths.copyable import Copyable
from ...maths.kalman import Trial
from ...maths.rotation import wrap
from .horizontal import HorizontalFilter
from .memory import Memory

COUNT: Final = 8
_SPACING: Final = tau / COUNT
_SIGMA: Final = 0.5 * _SPACING
_TOO_WIDE: Final = radians(40.0)
_LOST: Final = 12.0
"""How far behind in log-likelihood a hypothesis is dropped."""
_EVIDENCE: Final = 0.5
"""The share of a likelihood that is counted. Part of each innovation is the filter's own linearisation error."""
_LITTLE_ACCELERATION: Final = 1.0
_LIKELY: Final = 0.6
"""The share of an acceleration's threshold that its error is likely to stay within."""
_PLAUSIBLE: Final = 6.0
_GUIDED_LEAD: Final = 8.0
"""Of the hypothesis that a compass points to. The others live on, for motion to choose if the compass is wrong."""
_FOUND: Final = radians(8.0)
"""The sigma at which a heading that motion has found takes over from it."""
_UNSETTLED: Final = radians(10.0) / radians(1.0) ** 2
"""While gyro bias is uncertain, the filter is far from linear and too sure of heading: by 10° at 1°/s, 2.5° at half."""
_STICKINESS: Final = 1.0
"""The lead in log-likelihood that it takes to become the leader, so that the output does not flit."""


@final
class Disagreement:
    """The variance per axis that the other hypotheses add to the leader's."""

    def __init__(self, place: float, speed: float, tilt: float) -> None:
        self.place = place
        self.speed = speed
        self.tilt = tilt


@final
class Hypotheses(Copyable):
    def __init__(self, first: HorizontalFilter) -> None:
        self.members = [first]
        self.leader = first
        self.guided: HorizontalFilter | None = None
        self.restarted_at = -inf
        self._least = inf
        self._most = 0.0
        """Bounds on the smallest and the largest horizontal acceleration since the start."""
        self.varied_at = inf
        """When the IMU's own readings first changed meanwhile. Errors of tilt alone can move those bounds."""
        self._tainted = False

    def spread(self) -> None:
        self.members = [self.leader.facing(k * _SPACING, _SIGMA) for k in range(COUNT)]
        self.leader, self.guided = self.members[0], None
        for member in self.members:
            member.log_weight = 0.0

    def guide(self, turn: float) -> None:
        """Add a turned copy of the leader, and favour it. The others compete as if it were not there."""
        self.leader = self.guided = self.leader.facing(turn, _SIGMA)
        self.leader.log_weight += _GUIDED_LEAD
        self.members.append(self.leader)

    def start_afresh(self, memory: Memory | None) -> None:
        self.leader.start_afresh(memory)
        self.restarted_at = self.leader.context.track.now.t
        self._least, self._most = inf if memory is None else 0.0, 0.0
        self._tainted, self.varied_at = False, inf
        self.spread()

    def after_step(self, coasting: bool) -> None:
        leader = self.leader
        surest = min(self.members, key=_threshold)
        self._least = min(self._least, surest.acceleration + _LIKELY * surest.threshold)
        self._most = max(self._most, surest.acceleration - _LIKELY * surest.threshold)
        if not leader.context.quality.steady:
            self.varied_at = min(self.varied_at, leader.context.track.now.t)
        steady_turn = leader.manoeuvring and not self._can_judge()
        self._tainted = (self._tainted or steady_turn) and len(self.members) > 1
        if self._tainted and not leader.manoeuvring and self._can_judge():
            leader.level()
            self.start_afresh(None)  # the turn is over, and left each member a gyro bias that only it explained
        elif not coasting and leader.heading_variance() > (_TOO_WIDE * (2.0 if steady_turn else 1.0)) ** 2:
            self.spread()

    def _can_judge(self) -> bool:
        """Whether the acceleration has been seen to be small, or to change.

        In one steady turn every hypothesis fits, each with a gyro bias of its own.
        """
        return self._least < max(_LITTLE_ACCELERATION, 0.7 * self._most if self.varied_at < inf else 0.0)

    def settle_on(self, member: HorizontalFilter) -> None:
        self.members, self.leader = [member], member
        self._least = 0.0

    def best(self, trials: list[Trial]) -> Trial:
        """Of one trial for each member, the one that speaks most for the measurement."""
        best, floor = (
            trials[self.members.index(self.leader)],
            self.leader.log_weight - _PLAUSIBLE - (_GUIDED_LEAD if self.leader is self.guided else 0.0),
        )
        for member, trial in zip(self.members, trials):
            if member.log_weight >= floor and trial.distance2 < best.distance2:
                best = trial
        return best

    def fuse(self, trials: list[Trial]) -> None:
        for member, trial in zip(self.members, trials):
            member.fuse_motion(tempered(trial), not self._can_judge())
        if len(self.members) > 1 and self._can_judge() and any(member.manoeuvring for member in self.members):
            for member, trial in zip(self.members, trials):
                member.log_weight += _EVIDENCE * trial.log_likelihood()
            self._thin()

    def linear_heading_variance(self) -> float:
        """Of the whole mixture, about the leader's heading."""
        variance = 0.0
        for weight, member in zip(self._weights(), self.members):
            variance += weight * (member.heading_variance() + _apart(member, self.leader) ** 2)
        return variance

    def heading_variance(self) -> float:
        """The same, with what the linear model leaves out."""
        unsettled = 0.0 if self.leader is self.guided else _unsettled(self.leader)
        return min(self.linear_heading_variance() + unsettled * unsettled, UNKNOWN_HEADING**2)

    def disagreement(self) -> Disagreement:
        lead = self.leader.solution
        frame, down_b = local_frame(lead), lead.attitude.inverse().apply(DOWN)
        place = speed = tilt = 0.0
        for weight, member in zip(self._weights(), self.members):
            other = member.solution
            place += weight * offset_n(other, frame, lead.lat, lead.lon).norm() ** 2
            speed += weight * (other.velocity_n - lead.velocity_n).level().norm() ** 2
            tilt += weight * (other.attitude.inverse().apply(DOWN) - down_b).norm() ** 2
        return Disagreement(0.5 * place, 0.5 * speed, 0.5 * tilt)

    def _weights(self) -> list[float]:
        weights = [exp(member.log_weight - self.leader.log_weight) for member in self.members]
        total = sum(weights)
        return [weight / total for weight in weights]

    def _thin(self) -> None:
        leader, guided = self.leader, self.guided
        ranked = sorted(self.members, key=lambda m: -m.log_weight - (_STICKINESS if m is leader else 0.0))
        floor = max([m.log_weight - (_GUIDED_LEAD if m is guided else 0.0) for m in ranked]) - _LOST
        self.members = []
        for member in [m for m in ranked if m.log_weight >= floor]:
            twins = [kept for kept in self.members if guided not in (kept, member) and _alike(kept, member)]
            if twins:
                twins[0].log_weight += log1p(exp(min(member.log_weight - twins[0].log_weight, _LOST)))
            else:
                self.members.append(member)
        others = [member for member in self.members if member is not guided]
        if guided is not None and others and _takes_over(others[0], guided, len(others) == 1):
            self.members = others[:1]  # nothing that the compass may have bent is kept
        self.leader = self.members[0]


def _takes_over(best: HorizontalFilter, guided: HorizontalFilter, alone: bool) -> bool:
    """Whether motion has found a heading, which either has no rival or agrees with the compass."""
    found = best.heading_variance() + _unsettled(best) ** 2 < _FOUND**2
    return found and (alone or _apart(best, guided) < _FOUND)


def _threshold(member: HorizontalFilter) -> float:
    return member.threshold


def _unsettled(member: HorizontalFilter) -> float:
    return _UNSETTLED * member.variance(GYRO_BIAS).sum()


def _apart(a: HorizontalFilter, b: HorizontalFilter) -> float:
    """The angle about the vertical between two attitudes."""
    if a is b:
        return 0.0
    between = a.solution.attitude * b.solution.attitude.inverse()
    return abs(wrap(2.0 * atan2(between.z, between.w)))


def _alike(a: HorizontalFilter, b: HorizontalFilter) -> bool:
    return _apart(a, b) < min(max(0.7 * sqrt(a.heading_variance()), radians(1.0)), radians(4.0))
