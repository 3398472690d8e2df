"""Outlier gates, and the vote by which a filter recovers.

A measurement beyond the gate is rejected. Then a second aid may vote. If it sides with the first, the IMU is at fault,
and the filter opens up at once. If it sides with the IMU, the first is at fault, and stays rejected. With no vote, time
spent in disagreement builds up as doubt; when that passes the aid's patience, the filter is reset to follow the aid.
"""

from enum import Enum, auto
from math import inf
from typing import Final, final

from ..maths.checked import sqrt
from ..maths.copyable import Copyable
from ..maths.kalman import Trial
from ..maths.vector import ZERO
from ..records.arrivals import Arrivals
from ..records.ledger import GATE, Fault, Ledger

SUSPECT: Final = 3.2
"""Sigmas beyond which a measurement counts as disagreement, and is given less weight."""
_REPEAT: Final = 40.0
"""Seconds within which a second reset shows that the first was no cure."""
_MOST_OPENINGS: Final = 3.5
"""Within that time. More show that the filter has lost its way, and is reset."""
_LEAST_PATIENCE: Final = 2.5
_LONG_OUTAGE: Final = 13.0
"""Seconds of absence after which the aid's record of agreement is void."""
_AFTER_JUMP: Final = 4.0
_TOLD_AFTER: Final = 2.0
"""Seconds of doubt that make a fault of a few outliers."""


class Vote(Enum):
    NONE = auto()
    FOR_AID = auto()
    AGAINST_AID = auto()


class Verdict(Enum):
    ACCEPT = auto()
    REJECT = auto()
    OPEN = auto()
    """The IMU is outvoted."""
    RESET = auto()


@final
class Gate(Copyable):
    def __init__(self, aid: str, sensor: str, patience: float, ledger: Ledger, arrivals: Arrivals) -> None:
        self.aid = aid
        self.arrivals = arrivals
        self.doubt = 0.0
        self.trust = 0.0
        """Seconds of agreement since the start, a reset or an outage."""
        self.excess = ZERO
        """The residual integrated over the present doubt."""
        self.relapsed = False
        """Whether the latest reset came soon after another."""
        self.last_taken = -inf
        self.disputed_since = inf
        self.pace = inf
        """The most by which a fault of the IMU changes the residual in a second. More is a jump of the aid's own."""
        self._jumped_at = -inf
        self._jump = 0.0
        self._residual = ZERO
        self._openings = 0.0
        self._last_reset = -inf
        self._patience = patience
        self._ledger = ledger
        self._last = -inf
        self._rejected = Fault(
            sensor,
            f"{aid} rejected",
            f"{aid} measurements were rejected: the {sensor} disagreed with the other sensors",
        )
        self._reset = Fault(
            sensor,
            f"{aid} reset",
            f"{aid} measurements of the {sensor} kept disagreeing with the IMU; the filter was reset to follow them",
        )

    def judge(self, t: float, trial: Trial, vote: Vote) -> Verdict:
        """A filter that has only just started, reset or come out of an outage has less patience."""
        if self.arrivals.absent_for(self._last, t) > _LONG_OUTAGE:
            self.trust = self.doubt = 0.0
        dt = min(abs(t - self._last), 1.0)
        self._last = max(t, self._last)
        self._watch_for_jump(t, dt, trial)
        self._openings *= 1.0 - dt / _REPEAT
        verdict = Verdict.ACCEPT if trial.distance2 <= GATE**2 else Verdict.REJECT
        if trial.distance2 <= SUSPECT**2:
            self.doubt = max(self.doubt - 0.5 * dt, 0.0)
            self.trust += dt
            self.disputed_since = inf
            if not self.doubt:
                self.excess = ZERO
        elif vote is Vote.FOR_AID and (verdict is Verdict.REJECT or self.doubt > 1.0):
            self._openings += 1.0
            verdict, self.doubt = Verdict.OPEN if self._openings < _MOST_OPENINGS else self._give_way(t), 0.0
        else:
            self.doubt = min(self.doubt + dt, 2.0 * self._patience)
            self.excess += trial.residual * dt
            self.disputed_since = min(self.disputed_since, t)
            if vote is not Vote.AGAINST_AID and self.doubt > min(max(self.trust, _LEAST_PATIENCE), self._patience):
                verdict = self._give_way(t)
                self._tell(t, self._reset)
            elif vote is Vote.AGAINST_AID and self.doubt > _TOLD_AFTER:
                verdict = Verdict.REJECT
                self._tell(t, self._rejected)
        if verdict is not Verdict.REJECT:
            self.last_taken = max(t, self.last_taken)
        self._ledger.record(t, self.aid, trial, verdict is not Verdict.REJECT)
        return verdict

    def _watch_for_jump(self, t: float, dt: float, trial: Trial) -> None:
        """A jump lasts as long as its residual does."""
        noise = 2.0 * sqrt(trial.variances.largest())
        jumps = (trial.residual - self._residual).norm() > self.pace * dt + noise
        if jumps or (trial.residual.norm() > noise and not self.is_smooth(t)):
            self._jump = trial.residual.norm() if self.is_smooth(t) else self._jump
            self._jumped_at = t
        self._residual = trial.residual

    def _give_way(self, t: float) -> Verdict:
        self._ledger.aids[self.aid].resets += 1
        self.relapsed = t - self._last_reset < _REPEAT
        self.trust, self.doubt, self.excess, self._last_reset, self._openings = 0.0, 0.0, ZERO, t, 0.0
        return Verdict.RESET

    def _tell(self, t: float, fault: Fault) -> None:
        """An aid that names no sensor has its own words, or none."""
        if fault.sensor:
            self._ledger.suspect(t, fault)

    def is_smooth(self, t: float) -> bool:
        """Whether the residual has of late changed no faster than an IMU's errors could make it."""
        return t > self._jumped_at + _AFTER_JUMP

    def is_ramp(self, t: float) -> bool:
        """The same, or it has changed faster and kept growing, as with an IMU that is far off."""
        return self.is_smooth(t) or self._residual.norm() > 1.5 * self._jump

    def present(self, t: float) -> bool:
        return self.arrivals.is_recent(self._last, t)

    def in_use(self, t: float) -> bool:
        return self.arrivals.is_recent(self.last_taken, t)

    def agrees(self, t: float) -> bool:
        """Whether the aid is present and has been agreeing with the filter."""
        return self.present(t) and self.doubt < 1.5 and self.trust > _LEAST_PATIENCE


def tempered(trial: Trial) -> Trial:
    """The trial, with the measurement's noise raised if need be until its residual is no longer suspect."""
    if trial.distance2 <= SUSPECT**2:
        return trial
    variances = trial.variances
    least = min(variances.x, min(variances.y if trial.size > 1 else inf, variances.z if trial.size > 2 else inf))
    return trial.with_more_noise((trial.distance2 / SUSPECT**2 - 1.0) * least)
