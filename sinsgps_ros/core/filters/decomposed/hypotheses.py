"""In-motion alignment from nothing: a bank of horizontal filters that face different ways (a Gaussian sum).

Each is near enough to linear, and the likelihood of its innovations says how plausible it is. Losers are dropped and
look-alikes merged until one is left. Whenever heading becomes too uncertain for one filter, they are spread anew.
"""

from math import atan2, exp, inf, log1p, radians, tau
from typing import Final, final

from ...aids.context import Context
from ...aids.gate import downweighted
from ...aids.interface import Aids
from ...inertial.states import GYRO_BIAS, UNKNOWN_HEADING
from ...inertial.strapdown import local_frame, offset_n
from ...maths.blocks import Block
from ...maths.checked import sqrt
from ...maths.data import Record
from ...maths.kalman import Innovation
from ...maths.rotation import wrap
from ...maths.vector import Vector
from ...records.prior import Prior
from .horizontal import HorizontalFilter

_COUNT: Final = 8
_SPACING: Final = tau / _COUNT
_SIGMA: Final = 0.5 * _SPACING
_TOO_WIDE: Final = radians(40.0)  # the heading sigma that one linear filter cannot carry
_LOST: Final = 12.0  # in log-likelihood: a hypothesis so far behind is dropped
_PLAUSIBLE: Final = 6.0  # one less far behind may still vouch for a measurement
_STICKINESS: Final = 1.0  # the lead that it takes to become the leader, so that the output does not flit
_COMPASS_LEAD: Final = 8.0  # of the one that a compass points to: less than _LOST, so that motion can overrule it
_EVIDENCE: Final = 0.5  # of each log-likelihood is counted, since part of an innovation is linearisation error
_LITTLE_ACCELERATION: Final = 1.0  # m/s²: less is no turn
_LIKELY: Final = 0.6  # of an acceleration's threshold: about two sigmas
_FOUND: Final = radians(8.0)  # the sigma at which a heading from motion takes over from the compass
# While the gyro bias is uncertain, the filter is far from linear and too sure of heading: by 10° at 1°/s, 2.5° at half.
_NONLINEAR: Final = radians(10.0) / radians(1.0) ** 2


@final
class Hypotheses(Record):
    def __init__(self, first: HorizontalFilter) -> None:
        self.members = [first]
        self.leader = first
        self.by_compass: HorizontalFilter | None = None
        self.restarted_at = -inf
        self.turns = 0  # how often headings have been changed at a stroke
        self.varied_at = inf  # when the IMU's own readings first changed; errors of tilt alone can move the next two
        self._least = inf  # bounds on the smallest and the largest horizontal acceleration since the start
        self._most = 0.0

    def spread(self, context: Context) -> None:
        self.members = [self.leader.facing(k * _SPACING, _SIGMA, context.flight.lever_b) for k in range(_COUNT)]
        self.leader, self.by_compass, self.turns = self.members[0], None, self.turns + 1
        for member in self.members:
            member.log_weight = 0.0

    def add_by_compass(self, context: Context, turn: float) -> None:
        """Add a turned copy of the leader, and favour it. The others compete as if it were not there."""
        self.leader = self.by_compass = self.leader.facing(turn, _SIGMA, context.flight.lever_b)
        self.leader.log_weight += _COMPASS_LEAD
        self.members.append(self.leader)
        self.turns += 1

    def follows_compass(self) -> bool:
        return self.leader is self.by_compass

    def start_afresh(self, context: Context, aids: Aids, prior: Prior | None) -> None:
        self.leader.start_afresh(aids, prior)
        self.restarted_at = context.now.t
        self._least, self._most = inf if prior is None else 0.0, 0.0
        self.varied_at = inf
        self.spread(context)

    def settle_on(self, member: HorizontalFilter) -> None:
        self.members, self.leader = [member], member
        self._least = 0.0

    def after_step(self, context: Context, coasting: bool) -> None:
        leader = self.leader
        surest = min(self.members, key=_threshold)
        self._least = min(self._least, surest.acceleration + _LIKELY * surest.threshold)
        self._most = max(self._most, surest.acceleration - _LIKELY * surest.threshold)
        if not context.quality.steady:
            self.varied_at = min(self.varied_at, context.now.t)
        steady_turn = leader.manoeuvring and not self._can_judge()
        if not coasting and leader.heading_variance() > (_TOO_WIDE * (2.0 if steady_turn else 1.0)) ** 2:
            self.spread(context)

    def inflate(self, sigmas: dict[Block, float]) -> None:
        for member in self.members:
            member.inflate(sigmas)

    def best(self, innovations: list[Innovation]) -> Innovation:
        """Of one innovation for each member, the smallest among the plausible members."""
        best = innovations[self.members.index(self.leader)]
        floor = self.leader.log_weight - _PLAUSIBLE - (_COMPASS_LEAD if self.follows_compass() else 0.0)
        for member, innovation in zip(self.members, innovations):
            if member.log_weight >= floor and innovation.nis < best.nis:
                best = innovation
        return best

    def update(self, context: Context, innovations: list[Innovation], direct: bool) -> None:
        for member, innovation in zip(self.members, innovations):
            if direct:
                member.update(downweighted(innovation))
            else:
                member.update_motion(context, downweighted(innovation))
        if len(self.members) > 1 and (self.leader.dead_reckoning or self._motion_judges()):
            for member, innovation in zip(self.members, innovations):
                member.log_weight += _EVIDENCE * innovation.log_likelihood()
            self._prune()

    def linear_heading_variance(self) -> float:
        """Of the whole mixture, about the leader's heading."""
        variance = 0.0
        for weight, member in zip(self._weights(), self.members):
            variance += weight * (member.heading_variance() + _apart(member, self.leader) ** 2)
        return variance

    def heading_variance(self) -> float:
        """The same, with what the linear model leaves out."""
        nonlinear = 0.0 if self.follows_compass() else _nonlinear_sigma(self.leader)
        return min(self.linear_heading_variance() + nonlinear * nonlinear, UNKNOWN_HEADING**2)

    def scatter(self) -> Vector:
        """The variances per axis that the other members add to the leader's position, velocity and tilt."""
        lead = self.leader.solution
        frame, down_b = local_frame(lead), self.leader.down_b()
        position = velocity = tilt = 0.0
        for weight, member in zip(self._weights(), self.members):
            position += weight * offset_n(member.solution, frame, lead.lat, lead.lon).norm() ** 2
            velocity += weight * (member.solution.velocity_n - lead.velocity_n).level().norm() ** 2
            tilt += weight * (member.down_b() - down_b).norm() ** 2
        return Vector(position, velocity, tilt) * 0.5

    def _motion_judges(self) -> bool:
        return self._can_judge() and any(member.manoeuvring for member in self.members)

    def _can_judge(self) -> bool:
        """Whether the acceleration has been seen to be small, or to change.

        In one steady turn every hypothesis fits, each with a gyro bias of its own.
        """
        return self._least < max(_LITTLE_ACCELERATION, 0.7 * self._most if self.varied_at < inf else 0.0)

    def _weights(self) -> list[float]:
        weights = [exp(member.log_weight - self.leader.log_weight) for member in self.members]
        total = sum(weights)
        return [weight / total for weight in weights]

    def _prune(self) -> None:
        leader, by_compass = self.leader, self.by_compass
        ranked = sorted(self.members, key=lambda m: -m.log_weight - (_STICKINESS if m is leader else 0.0))
        floor = max([m.log_weight - (_COMPASS_LEAD if m is by_compass else 0.0) for m in ranked]) - _LOST
        self.members = []
        for member in [m for m in ranked if m.log_weight >= floor]:
            twins = [kept for kept in self.members if by_compass not in (kept, member) and _alike(kept, member)]
            if twins:
                twins[0].log_weight += log1p(exp(min(member.log_weight - twins[0].log_weight, _LOST)))
            else:
                self.members.append(member)
        others = [member for member in self.members if member is not by_compass]
        if by_compass is not None and others and _takes_over(others[0], by_compass, len(others) == 1):
            self.members = others[:1]  # nothing that a wrong compass may have spoilt is kept
        self.leader = self.members[0]


def _takes_over(best: HorizontalFilter, by_compass: HorizontalFilter, alone: bool) -> bool:
    """Whether motion has found a heading, which either has no rival or agrees with the compass."""
    found = best.heading_variance() + _nonlinear_sigma(best) ** 2 < _FOUND**2
    return found and (alone or _apart(best, by_compass) < _FOUND)


def _threshold(member: HorizontalFilter) -> float:
    return member.threshold


def _nonlinear_sigma(member: HorizontalFilter) -> float:
    return _NONLINEAR * member.variance(GYRO_BIAS).sum()


def _apart(a: HorizontalFilter, b: HorizontalFilter) -> float:
    """The angle about the vertical between two attitudes."""
    if a is b:
        return 0.0
    between = a.solution.attitude * b.solution.attitude.inverse()
    return abs(wrap(2.0 * atan2(between.z, between.w)))


def _alike(a: HorizontalFilter, b: HorizontalFilter) -> bool:
    return _apart(a, b) < min(max(0.7 * sqrt(a.heading_variance()), radians(1.0)), radians(4.0))
