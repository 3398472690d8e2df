"""Outlier gates, and the one rule by which a filter recovers.

A measurement beyond the gate is rejected. Time spent disagreeing with an aid builds up as doubt, and agreement wears
it down. When doubt passes the aid's patience, it is the filter that is wrong: the states which the aid measures are
reopened, and the measurement is taken. Only a second aid that proves the first one false can overrule that.
"""

from enum import Enum, auto
from math import inf
from typing import Final, final

from ..maths.kalman import Trial
from ..maths.vector import ZERO
from ..records.ledger import GATE, Ledger

SUSPECT: Final = 3.2
"""Sigmas beyond which a measurement counts as disagreement, and is given less weight."""
_REPEAT: Final = 40.0
"""Seconds within which a second reset shows that the first was no cure."""
_LEAST_PATIENCE: Final = 2.5
_OUTAGE: Final = 15.0


class Verdict(Enum):
    ACCEPT = auto()
    REJECT = auto()
    RECOVER = auto()


@final
class Gate:
    def __init__(self, aid: str, patience: float, ledger: Ledger) -> None:
        self.aid = aid
        self.doubt = 0.0
        self.excess = ZERO
        """The residual integrated over the present doubt."""
        self.relapsed = False
        """Whether the latest reset came soon after another."""
        self._last_reset = -inf
        self._patience = patience
        self._trust = 0.0
        self._ledger = ledger
        self._last = -inf

    def judge(self, t: float, trial: Trial, overruled: bool) -> Verdict:
        """A filter that has only just started, reset or come out of an outage has less patience."""
        if t - self._last > _OUTAGE:
            self._trust = self.doubt = 0.0
        dt = min(abs(t - self._last), 1.0)
        self._last = max(t, self._last)
        if trial.distance2 > SUSPECT**2:
            self.doubt = min(self.doubt + dt, 2.0 * self._patience)
            self.excess += trial.residual * dt
        else:
            self.doubt = max(self.doubt - 0.5 * dt, 0.0)
            self._trust += dt
            if not self.doubt:
                self.excess = ZERO
        verdict = Verdict.ACCEPT if trial.distance2 <= GATE**2 else Verdict.REJECT
        patience = min(max(self._trust, _LEAST_PATIENCE), self._patience)
        if trial.distance2 > SUSPECT**2 and self.doubt > patience and not overruled:
            verdict = Verdict.RECOVER
            text = f"{self.aid} disagreed with the filter for {self.doubt:.0f} s; the filter was reset to follow it"
            self._ledger.notify(t, "warning", "reset", text)
            self._ledger.aids[self.aid].resets += 1
            self.relapsed = t - self._last_reset < _REPEAT
            self._trust, self.doubt, self.excess, self._last_reset = 0.0, 0.0, ZERO, t
        self._ledger.record(t, self.aid, trial, verdict is not Verdict.REJECT)
        return verdict

    def present(self, t: float) -> bool:
        return t - self._last < 3.0

    def agrees(self, t: float) -> bool:
        """Whether the aid is present and has been agreeing with the filter."""
        return self.present(t) and self.doubt < 1.5 and self._trust > _LEAST_PATIENCE


def tempered(trial: Trial) -> Trial:
    """The trial, with the measurement's noise raised if need be until its residual is no longer suspect."""
    if trial.distance2 <= SUSPECT**2:
        return trial
    least = min(trial.variances.parts()[: trial.size])
    return trial.with_more_noise((trial.distance2 / SUSPECT**2 - 1.0) * least)
