"""Outlier gates, and the one rule by which a filter recovers.

A measurement beyond the gate is rejected. Time spent disagreeing with an aid builds up as doubt, and agreement wears
it down. When doubt passes the aid's patience, it is the filter that is wrong: the states which the aid measures are
reopened, and the measurement is taken. Only a second aid that proves the first one false can overrule that.
"""

import math
from enum import Enum, auto

from .kalman import Measurement, Trial, weigh
from .records.ledger import GATE, Ledger
from .rotations import Array

SUSPECT = 3.2
"""Sigmas beyond which a measurement counts as disagreement, and is given less weight."""
REPEAT = 40.0
"""Seconds within which a second reset shows that the first was no cure."""
_LEAST_PATIENCE = 2.5
_OUTAGE = 15.0


class Verdict(Enum):
    ACCEPT = auto()
    REJECT = auto()
    RECOVER = auto()


class Gate:
    def __init__(self, aid: str, patience: float, ledger: Ledger) -> None:
        self.aid = aid
        self.doubt = 0.0
        self.excess = 0.0j
        """The residual integrated over the present doubt, north + i east."""
        self.last_reset = -math.inf
        self._patience = patience
        self._trust = 0.0
        self._ledger = ledger
        self._last = -math.inf

    def judge(self, t: float, trial: Trial, overruled: bool = False) -> Verdict:
        """A filter that has only just started, reset or come out of an outage has less patience."""
        if t - self._last > _OUTAGE:
            self._trust = self.doubt = 0.0
        dt = min(abs(t - self._last), 1.0)
        self._last = max(t, self._last)
        if trial.distance2 > SUSPECT**2:
            self.doubt = min(self.doubt + dt, 2.0 * self._patience)
            self.excess += dt * complex(*trial.measurement.residual)
        else:
            self.doubt = max(self.doubt - 0.5 * dt, 0.0)
            self._trust += dt
            if not self.doubt:
                self.excess = 0.0j
        verdict = Verdict.ACCEPT if trial.distance2 <= GATE**2 else Verdict.REJECT
        patience = min(max(self._trust, _LEAST_PATIENCE), self._patience)
        if trial.distance2 > SUSPECT**2 and self.doubt > patience and not overruled:
            verdict = Verdict.RECOVER
            text = f"{self.aid} disagreed with the filter for {self.doubt:.0f} s; the filter was reset to follow it"
            self._ledger.notify(t, "warning", "reset", text)
            self._ledger.aids[self.aid].resets += 1
            self._trust, self.doubt, self.excess, self.last_reset = 0.0, 0.0, 0.0j, t
        self._ledger.record(t, self.aid, trial, verdict is not Verdict.REJECT)
        return verdict

    def present(self, t: float) -> bool:
        return t - self._last < 3.0

    def agrees(self, t: float) -> bool:
        """Whether the aid is present and has been agreeing with the filter."""
        return self.present(t) and self.doubt < 1.5 and self._trust > _LEAST_PATIENCE


def tempered(covariance: Array, trial: Trial) -> Trial:
    """The trial, with the measurement's noise raised if need be until its residual is no longer suspect."""
    if trial.distance2 <= SUSPECT**2:
        return trial
    residual, jacobian, variance = trial.measurement
    excess = (trial.distance2 / SUSPECT**2 - 1.0) * min(trial.variances)
    return weigh(covariance, Measurement(residual, jacobian, variance + excess))
