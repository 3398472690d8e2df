"""The solution less a GPS that it does not use, and what that says of the GPS."""

from math import inf
from typing import Final, final

from ..aids.gate import SOFT_GATE
from ..aids.stream import Reading
from ..maths.checked import sqrt
from ..maths.data import Record
from ..maths.kalman import Innovation
from ..maths.vector import ZERO, Vector
from ..records.events import GATE

_LEAST_JUMP: Final = 100.0  # m: multipath and a change of RTK base stay below, and are left to the gate
_LEAST_BREAK: Final = 40.0  # m: after a step of this size, the fixes may be of another source than before
_LEAST_RATE: Final = 5.0  # m/s: a change of wind or a step in a bias can move the solution by less
LEAST_SWELL: Final = 2.5  # m/s, likewise, where the loss of the GPS is evidence too
CALM: Final = 2.0  # sigmas of velocity within which the two agree
_SETTLING: Final = 6.0  # s: an error that swings passes through zero sooner
LASTING: Final = 1.9  # s: less is an outlier
_BASELINE: Final = 1.9  # s between two fixes that stand in for a velocity
# A solution that coasts may be wrong beyond its sigmas. It may have gathered speed at this rate, up to this speed.
_HIDDEN_ACCELERATION: Final = 0.5  # m/s²
_HIDDEN_SPEED: Final = 30.0  # m/s
_CREEP: Final = 4.0  # m/s at which an offset becomes credible while the GPS follows the motion


@final
class Separation(Record):
    def __init__(self, used_at: float) -> None:
        """``used_at`` is the time of the last fix that the solution has had."""
        self.t = self._used_at = used_at  # of the latest sample
        self.offset_n = self.rate_n = ZERO
        self.offset_sigmas = self.rate_sigmas = 0.0
        self.sigma = self.rate_sigma = 0.0  # per axis
        self.step = 0.0  # m by which the latest fix moved beyond what its velocity explains
        self.jumped_at = -inf  # when the fixes last jumped, or came back from an outage
        self.swelled_at = -inf  # when the velocity was last far off
        self._agreed_at = -inf  # when it had last been near for a while
        self._far_since = inf
        self._jump_n = ZERO  # the sum of the jumps that no drift explains
        self._fix_t = self._disturbed_at = used_at
        self._apart_since = self._returned_at = inf
        self._credible = 0.0  # m of offset beyond the sigmas
        self._expires = self._rate_expires = -inf
        self._anchor_t, self._anchor_n = -inf, ZERO

    def add_velocity(self, reading: Reading, innovation: Innovation) -> None:
        self.t, self._rate_expires = max(reading.t, self.t), reading.expires
        self._take_rate(reading.t, innovation.residual, sqrt(innovation.nis), innovation.variances.largest())

    def add_fix(self, reading: Reading, innovation: Innovation, velocity_variance: float) -> None:
        t, offset_n = reading.t, innovation.residual
        dt, self.sigma = max(t - self._fix_t, 0.0), sqrt(innovation.variances.largest())
        step_n = offset_n - self.offset_n - self.rate_n * min(dt, reading.period)
        self.step = step_n.norm()
        if self.step > _LEAST_JUMP + GATE * self.sigma + _reach(dt):
            self._jump_n += step_n
        if self.step > _LEAST_BREAK or t > self._expires > -inf:
            self.jumped_at, self._anchor_t = t, -inf
            self._returned_at = (
                t if offset_n.norm() < 0.5 * self.offset_n.norm() and self.offset_sigmas > SOFT_GATE else inf
            )
            self._credible = _reach(t - self._used_at)
        if t > self._rate_expires and t - self._anchor_t > _BASELINE:
            if (span := t - self._anchor_t) < inf:
                rate_n = (offset_n - self._anchor_n) / span
                variance = velocity_variance + 2.0 * innovation.noise.x / (span * span)
                self._take_rate(t, rate_n, rate_n.norm() / sqrt(variance), variance)
            self._anchor_t, self._anchor_n = t, offset_n
        self.t, self._fix_t, self._expires = max(t, self.t), max(t, self._fix_t), reading.expires
        self.offset_n, self.offset_sigmas = offset_n, sqrt(innovation.nis)
        if self.rate_sigmas < GATE:
            self._credible += _CREEP * min(dt, reading.period)
        far = min(self._jump_n.norm(), offset_n.norm() - GATE * self.sigma) > _LEAST_JUMP
        self._far_since = min(self._far_since, t) if far else inf

    def anchor(self) -> None:
        """Another source vouches for the solution, so no offset becomes credible."""
        self._used_at, self._credible = self.t, 0.0

    def jump_onset(self) -> float:
        """When the fixes jumped away, if that is what has to be judged now."""
        if self._far_since < inf:
            return self._far_since
        return self.jumped_at if self.step > _LEAST_JUMP and self._returned_at == inf else inf

    def clears(self, t: float) -> bool:
        """Whether a comparison that starts at that time would lose nothing that this one can prove."""
        return self._agreed_at > t or (self.jump_onset() < inf and self._far_since == inf)

    def has_jumped(self) -> bool:
        """Whether the fixes have gone further at once than anything but a false GPS explains, and stayed there."""
        return self.t - self._far_since > LASTING

    def has_jumped_back(self) -> bool:
        """Whether the fixes were far off, and have since jumped to the solution and stayed."""
        return self.t - self._returned_at > LASTING and self.is_within_sigmas()

    def is_apart(self) -> bool:
        """Whether the GPS and the solution are parting. It takes a witness to say which of them is wrong."""
        return self.t - self._apart_since > LASTING and self.offset_sigmas > SOFT_GATE

    def is_leaving(self) -> bool:
        """The same at a slower rate, for which it takes a witness that measures the motion over the ground."""
        return (
            self.offset_n.norm() > _LEAST_BREAK and self.offset_sigmas > SOFT_GATE and self.rate_n.norm() > LEAST_SWELL
        )

    def is_calm(self) -> bool:
        return self.rate_sigmas < CALM and self.offset_sigmas < SOFT_GATE

    def is_within_sigmas(self) -> bool:
        return max(self.offset_sigmas, self.rate_sigmas) < SOFT_GATE

    def is_credible(self) -> bool:
        """The same, or the GPS follows the motion from a place where the vehicle may be after all."""
        near = self.offset_n.norm() < self._credible
        return self.is_within_sigmas() or (near and (self.rate_sigmas < GATE or self.rate_n.norm() < _LEAST_RATE))

    def _take_rate(self, t: float, rate_n: Vector, sigmas: float, variance: float) -> None:
        self.rate_n, self.rate_sigmas, self.rate_sigma = rate_n, sigmas, sqrt(variance)
        self._apart_since = min(self._apart_since, t) if sigmas > GATE and rate_n.norm() > _LEAST_RATE else inf
        if sigmas > SOFT_GATE and rate_n.norm() > LEAST_SWELL:
            self.swelled_at = t
        if not self.is_calm():
            self._disturbed_at = t
        elif t - self._disturbed_at > _SETTLING:
            self._agreed_at = t


def _reach(seconds: float) -> float:
    return seconds * min(0.5 * _HIDDEN_ACCELERATION * seconds, _HIDDEN_SPEED)
