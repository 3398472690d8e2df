"""The navigator's records. They outlive any restart of the filter."""

from collections import Counter, deque
from collections.abc import Callable
from math import nan, sqrt

from ..kalman import Trial
from .state import AIDS, AidStatus, Innovation, Notice

GATE = 5.0
"""Sigmas beyond which a measurement is an outlier."""


class Ledger:
    def __init__(self) -> None:
        self.aids = {name: AidStatus() for name in AIDS}
        self.dropped: Counter[str] = Counter()
        self.notices: deque[Notice] = deque(maxlen=100)
        self.on_innovation: Callable[[Innovation], None] | None = None

    def notify(self, t: float, level: str, kind: str, text: str) -> None:
        self.notices.append(Notice(t, level, kind, text))

    def record(self, t: float, aid: str, trial: Trial, accepted: bool) -> None:
        status = self.aids[aid]
        status.ratio = sqrt(trial.distance2) / GATE
        if accepted:
            status.fused += 1
            status.last_fused = t
        else:
            status.rejected += 1
        if self.on_innovation:
            residual, variances = (*trial.measurement.residual, nan), (*trial.variances, nan)
            sigma = sqrt(variances[0]), sqrt(variances[1])
            self.on_innovation(Innovation(t, aid, (-residual[0], -residual[1]), sigma, status.ratio, accepted))
