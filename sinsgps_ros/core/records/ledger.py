"""The navigator's records. They outlive any restart of the filter."""

from collections import Counter, deque
from collections.abc import Callable, Iterable
from math import nan, sqrt
from typing import Final, final

from ..maths.kalman import Trial
from .state import AidStatus, Innovation, Notice

GATE: Final = 5.0
"""Sigmas beyond which a measurement is an outlier."""


@final
class Ledger:
    def __init__(self, aids: Iterable[str]) -> None:
        self.aids = {name: AidStatus() for name in aids}
        self.dropped: Counter[str] = Counter()
        self.notices: deque[Notice] = deque(maxlen=100)
        self.on_innovation: Callable[[Innovation], None] | None = None

    def notify(self, t: float, level: str, kind: str, text: str) -> None:
        self.notices.append(Notice(t, level, kind, text))

    def record(self, t: float, aid: str, trial: Trial, accepted: bool) -> None:
        status = self.aids[aid]
        status.ratio = ratio = sqrt(trial.distance2) / GATE
        if accepted:
            status.fused += 1
            status.last_fused = t
        else:
            status.rejected += 1
        if self.on_innovation is not None:
            residual = -trial.residual.x, -trial.residual.y if trial.size > 1 else nan
            sigma = sqrt(trial.variances.x), sqrt(trial.variances.y) if trial.size > 1 else nan
            self.on_innovation(Innovation(t, aid, residual, sigma, ratio, accepted))
