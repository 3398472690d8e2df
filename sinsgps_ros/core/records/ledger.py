"""The navigator's records. They outlive any restart of the filter."""

from collections import Counter, deque
from collections.abc import Iterable
from math import nan, sqrt
from typing import Final, final

from ..maths.kalman import Trial
from .state import AidStatus, Notice

GATE: Final = 5.0
"""Sigmas beyond which a measurement is an outlier."""
INNOVATION_COLUMNS: Final = ("t", "aid", "residual_1", "residual_2", "sigma_1", "sigma_2", "ratio", "accepted")
"""``aid`` is an index into the ledger's aids. The residual is measured minus predicted: north and east, or one
value and NaN."""


@final
class Ledger:
    def __init__(self, aids: Iterable[str]) -> None:
        self.aids = {name: AidStatus() for name in aids}
        self.dropped: Counter[str] = Counter()
        self.notices: deque[Notice] = deque(maxlen=100)
        self.innovations: list[list[float]] | None = None
        """If it is a list, each measurement adds a row of INNOVATION_COLUMNS to it."""
        self._numbers = {name: float(number) for number, name in enumerate(self.aids)}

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
        if self.innovations is not None:
            z, variances = -trial.residual, trial.variances
            second, second_sigma = (z.y, sqrt(variances.y)) if trial.size > 1 else (nan, nan)
            sigma, taken = sqrt(variances.x), 1.0 if accepted else 0.0
            self.innovations.append([t, self._numbers[aid], z.x, second, sigma, second_sigma, ratio, taken])
