"""The innovation gate of one aid, and what is decided when a measurement fails it.

A cross-check against another aid may say who is at fault. If it is the IMU, the covariance is inflated at once. If it
is the aid, that stays rejected. If nobody can say, the filter is reset to follow the aid once its timeout has run out.
"""

from enum import Enum, auto
from math import inf
from typing import Final, final

from ..maths.checked import sqrt
from ..maths.data import Record
from ..maths.kalman import Innovation
from ..maths.vector import ZERO
from ..records.events import Events, Fault
from .policy import Policy
from .stream import Reading
from .trust import Trust

SOFT_GATE: Final = 3.2  # sigmas: a sound measurement passes 99 times in 100. Beyond, it is down-weighted.
_REPEAT: Final = 40.0  # s within which a second recovery shows that the first was no cure
_MOST_IMU_FAULTS: Final = 3.5  # within that time: more show a wrong attitude
_SHORTEST_TIMEOUT: Final = 2.5  # s: a filter that has agreed with the aid for no longer has no better claim
_LONG_OUTAGE: Final = 13.0  # s of absence, after which the filter has drifted and earlier agreement proves nothing
_AFTER_JUMP: Final = 4.0  # s for which a jump still shows in the sums of innovations
_WORST_SLEW: Final = 8.0  # on the policy's slew: not even an IMU that has lost its attitude is off by more
_TOLD_AFTER: Final = 2.0  # s of failing: less is a few outliers, and no fault
_IMU_FAULT: Final = Fault(
    "IMU", "imu outvoted", "the IMU disagreed with two aids that agreed with each other; the filter followed them"
)


class Blame(Enum):
    UNKNOWN = auto()
    IMU = auto()
    AID = auto()


class Decision(Enum):
    SKIP = auto()  # there was nothing to measure
    ACCEPT = auto()
    REJECT = auto()
    IMU_FAULT = auto()
    RESET = auto()
    REALIGN = auto()  # a reset that casts doubt on the attitude


@final
class Gate(Record):
    def __init__(self, name: str, policy: Policy) -> None:
        self.name = name
        self.trust = Trust(policy.probation)
        self.failing = 0.0  # s spent beyond the soft gate, less half of those within it
        self.passing = 0.0  # s within it since the start, a reset or a long outage
        self.failing_since = inf  # the start of the unbroken run beyond the soft gate
        self.excess = ZERO  # the residual, integrated while it fails
        self.reset_again = False  # whether the latest reset came soon after another
        self._policy = policy
        self.last = self._present_until = self._used_until = self._jumped_at = self._reset_at = -inf
        self._jump = self._imu_faults = 0.0
        self._too_steep = False
        self.residual = ZERO

    def judge(self, reading: Reading, innovation: Innovation, blame: Blame, events: Events) -> Decision:
        t, timeout = reading.t, self._policy.reset_timeout
        if t > self._present_until + _LONG_OUTAGE:
            self.passing = self.failing = 0.0
        dt = self._interval(reading)
        self.last, self._present_until = max(t, self.last), max(reading.expires, self._present_until)
        self._imu_faults *= 1.0 - dt / _REPEAT
        decision = Decision.ACCEPT if innovation.nis <= self._policy.gate**2 else Decision.REJECT
        if innovation.nis <= SOFT_GATE**2:
            self.failing, self.passing, self.failing_since = max(self.failing - 0.5 * dt, 0.0), self.passing + dt, inf
            self.excess = self.excess if self.failing else ZERO
            self.trust.on_agreement(t)
            decision = Decision.REJECT if self.trust.is_left_out() else decision
        elif blame is Blame.IMU and (decision is Decision.REJECT or self.failing > 1.0):
            self._imu_faults += 1.0
            self.trust.accept()
            curable = self._imu_faults < _MOST_IMU_FAULTS and innovation.residual.norm() <= self._policy.imu_limit
            decision, self.failing = Decision.IMU_FAULT if curable else self._reset(t, events), 0.0
            if self._policy.absolute:
                events.report(t, _IMU_FAULT)
        else:
            dt = dt if self.failing_since < inf else min(dt, 1.0)  # one outlier of a slow sensor is no lasting fault
            self.failing, self.failing_since = min(self.failing + dt, 2.0 * timeout), min(self.failing_since, t)
            self.excess += innovation.residual * dt
            self.trust.on_disagreement()
            allowed = min(max(self.passing, _SHORTEST_TIMEOUT), timeout)  # no longer than the two had agreed
            if blame is not Blame.AID and self.failing > allowed:
                decision = self._reset(t, events)
                text = "of the {} kept disagreeing with the IMU; the filter was reset to follow them"
                self._tell(t, "reset", text, events)
            elif blame is Blame.AID and self.failing > _TOLD_AFTER:
                decision = Decision.REJECT
                self.trust.refuse()
                self._tell(t, "rejected", "were rejected: the {} disagreed with the other sensors", events)
        if decision is not Decision.REJECT:
            self._used_until = max(reading.expires, self._used_until)
        if self.name:
            events.count(t, self.name, innovation, decision is not Decision.REJECT, self.trust.state)
        return decision

    def is_present(self, t: float) -> bool:
        return t <= self._present_until

    def is_used(self, t: float) -> bool:
        return t <= self._used_until

    def is_rejecting(self, t: float) -> bool:
        """Whether its samples come, and have been left out for longer than an outlier lasts."""
        return self.is_present(t) and not self.is_used(t)

    def agrees(self, t: float) -> bool:
        """Whether the aid is present and has been agreeing with the filter."""
        return self.is_present(t) and self.failing < 1.5 and self.passing > _SHORTEST_TIMEOUT

    def is_smooth(self, t: float) -> bool:
        """Whether the residual has of late changed no faster than an IMU's errors could make it."""
        return t > self._jumped_at + _AFTER_JUMP

    def is_ramp(self, t: float) -> bool:
        """The same, or it has changed faster and kept growing, as with an IMU that is far off."""
        return self.is_smooth(t) or (self.residual.norm() > 1.5 * self._jump and not self._too_steep)

    def watch_for_jump(self, reading: Reading, innovation: Innovation) -> None:
        """Call before the cross-check. A jump lasts as long as its residual does."""
        t, noise, residual = reading.t, 2.0 * sqrt(innovation.variances.largest()), innovation.residual
        change, usual = (residual - self.residual).norm() - noise, self._policy.slew * self._interval(reading)
        self._too_steep = (self._too_steep or change > _WORST_SLEW * usual) and residual.norm() > 1.5 * noise
        if change > usual or (residual.norm() > noise and not self.is_smooth(t)):
            self._jump = residual.norm() if self.is_smooth(t) else self._jump
            self._jumped_at = t
        self.residual = residual

    def _interval(self, reading: Reading) -> float:
        """The seconds that a reading stands for. An outage before it does not count."""
        return min(abs(reading.t - self.last), reading.period)

    def _reset(self, t: float, events: Events) -> Decision:
        if self.name:
            events.aids[self.name].resets += 1
        self.trust.accept()
        self.reset_again = t - self._reset_at < _REPEAT
        self.passing, self.failing, self.excess, self._reset_at, self._imu_faults = 0.0, 0.0, ZERO, t, 0.0
        return Decision.RESET

    def _tell(self, t: float, kind: str, text: str, events: Events) -> None:
        if sensor := self._policy.sensor:
            events.report(t, Fault(sensor, f"{self.name} {kind}", f"{self.name} measurements {text.format(sensor)}"))


def downweighted(innovation: Innovation) -> Innovation:
    """With the measurement's noise raised, if need be, until it lies on the soft gate."""
    if innovation.nis <= SOFT_GATE**2:
        return innovation
    v, size = innovation.variances, innovation.size
    least = min(v.x, min(v.y if size > 1 else inf, v.z if size > 2 else inf))
    return innovation.with_more_noise((innovation.nis / SOFT_GATE**2 - 1.0) * least)
