"""In-motion alignment from nothing: copies of the horizontal filter that face different ways.

Each is near enough to linear, and the likelihood of its innovations says how plausible it is. Losers are dropped and
look-alikes merged until one is left. Whenever heading becomes too uncertain for one filter, they are spread anew.
"""

import math

import numpy as np

from .filter_base import UNKNOWN_HEADING
from .gate import tempered
from .horizontal import HorizontalFilter
from .horizontal_model import GYRO_BIAS
from .inertial import earth
from .kalman import Trial, log_likelihood
from .rotations import Array, Vector3, conjugate, matrix_elements, multiply, wrap

COUNT = 8
_SPACING = math.tau / COUNT
_TOO_WIDE = math.radians(40.0)
_LOST = 12.0
"""How far behind in log-likelihood a hypothesis is dropped."""
_EVIDENCE = 0.5
"""The share of a likelihood that is counted. Part of each innovation is the filter's own linearisation error."""
_LITTLE_ACCELERATION = 1.0
_PLAUSIBLE = 6.0
_UNSETTLED = math.radians(10.0) / math.radians(1.0) ** 2
"""While gyro bias is uncertain, the filter is far from linear and too sure of heading: by 10° at 1°/s, 2.5° at half."""
_STICKINESS = 1.0
"""The lead in log-likelihood that it takes to become the leader, so that the output does not flit."""


class Hypotheses:
    def __init__(self, first: HorizontalFilter) -> None:
        self.members = [first]
        self.leader = first
        self._least, self._most = math.inf, 0.0
        """Bounds on the smallest and the largest horizontal acceleration since the start."""
        self._tainted = False

    def spread(self) -> None:
        self.members = [self.leader.facing(k * _SPACING, 0.5 * _SPACING) for k in range(COUNT)]
        self.leader = self.members[0]
        for member in self.members:
            member.log_weight = 0.0

    def start_afresh(self, gyro_bias: Vector3 | None) -> None:
        self.leader.start_afresh(gyro_bias)
        self._least, self._most = 0.0 if gyro_bias else math.inf, 0.0
        self._tainted = False
        self.spread()

    def after_step(self) -> None:
        leader = self.leader
        self._least = min(self._least, leader.acceleration + leader.threshold)
        self._most = max(self._most, leader.acceleration - leader.threshold)
        steady_turn = leader.manoeuvring and not self._can_judge()
        self._tainted = (self._tainted or steady_turn) and len(self.members) > 1
        if self._tainted and not leader.manoeuvring and self._can_judge():
            self.start_afresh(None)  # the turn is over, and left each member a gyro bias that only it explained
        elif leader.heading_variance > (_TOO_WIDE * (2.0 if steady_turn else 1.0)) ** 2:
            self.spread()

    def _can_judge(self) -> bool:
        """Whether the acceleration has been seen to be small, or to change.

        In one steady turn every hypothesis fits, each with a gyro bias of its own.
        """
        return self._least < max(_LITTLE_ACCELERATION, 0.7 * self._most)

    def settle_on(self, member: HorizontalFilter) -> None:
        self.members, self.leader = [member], member
        self._least = 0.0

    def best(self, trials: list[Trial]) -> Trial:
        """Of one trial for each member, the one that speaks most for the measurement."""
        if len(trials) == 1:
            return trials[0]
        floor = self.leader.log_weight - _PLAUSIBLE
        plausible = (trial for member, trial in zip(self.members, trials) if member.log_weight >= floor)
        return min(plausible, key=lambda trial: trial.distance2)

    def fuse(self, trials: list[Trial]) -> None:
        for member, trial in zip(self.members, trials):
            member.fuse_motion(tempered(member.covariance, trial), steady_turn=not self._can_judge())
        if len(self.members) > 1 and self._can_judge() and any(member.manoeuvring for member in self.members):
            for member, trial in zip(self.members, trials):
                member.log_weight += _EVIDENCE * log_likelihood(trial)
            self._thin()

    def heading_variance(self) -> float:
        """Of the whole mixture, about the leader's heading."""
        variance = self.leader.heading_variance
        if len(self.members) > 1:
            spreads = (member.heading_variance + _apart(member, self.leader) ** 2 for member in self.members)
            variance = sum(weight * spread for weight, spread in zip(self._weights(), spreads))
        unsettled = _UNSETTLED * sum(self.leader.covariance.diagonal()[GYRO_BIAS].tolist())
        return min(variance + unsettled * unsettled, UNKNOWN_HEADING**2)

    def add_disagreement(self, covariance: Array, heading_variance: float) -> None:
        """Widen the leader's output covariance to that of the mixture."""
        if heading_variance < covariance.item(8, 8):
            scale = math.sqrt(heading_variance / covariance[8, 8])
            covariance[8, :] *= scale
            covariance[:, 8] *= scale
        covariance[8, 8] = heading_variance
        if len(self.members) == 1:
            return
        lead = self.leader.solution
        north, east = earth.metres_per_radian(lead.lat, lead.alt)
        weights = self._weights()
        place = speed = tilt = 0.0
        for weight, member in zip(weights, self.members):
            other = member.solution
            place += weight * (((other.lat - lead.lat) * north) ** 2 + (wrap(other.lon - lead.lon) * east) ** 2)
            speed += weight * math.dist(other.velocity_n, lead.velocity_n) ** 2
            tilt += weight * math.dist(matrix_elements(other.attitude)[6:], matrix_elements(lead.attitude)[6:]) ** 2
        covariance.ravel()[::10] += 0.5 * np.array([place, place, 0.0, speed, speed, 0.0, tilt, tilt, 0.0])

    def _weights(self) -> list[float]:
        weights = [math.exp(member.log_weight - self.leader.log_weight) for member in self.members]
        return [weight / sum(weights) for weight in weights]

    def _thin(self) -> None:
        ranked = sorted(self.members, key=lambda m: -m.log_weight - _STICKINESS * (m is self.leader))
        self.leader = ranked[0]
        self.members = []
        for member in ranked:
            if member.log_weight < self.leader.log_weight - _LOST:
                break
            twin = next((kept for kept in self.members if _alike(kept, member)), None)
            if twin is None:
                self.members.append(member)
            else:
                twin.log_weight += math.log1p(math.exp(min(member.log_weight - twin.log_weight, _LOST)))


def _apart(a: HorizontalFilter, b: HorizontalFilter) -> float:
    """The angle about the vertical between two attitudes."""
    w, _, _, z = multiply(a.solution.attitude, conjugate(b.solution.attitude))
    return float(abs(wrap(2.0 * math.atan2(z, w))))


def _alike(a: HorizontalFilter, b: HorizontalFilter) -> bool:
    return _apart(a, b) < min(0.7 * math.sqrt(a.heading_variance), math.radians(4.0))
