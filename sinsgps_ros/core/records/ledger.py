"""The navigator's records. They outlive any restart of the filter."""

from collections import Counter, deque
from collections.abc import Iterable
from math import nan
from typing import Final, final

from ..maths.checked import sqrt
from ..maths.copyable import Copyable
from ..maths.kalman import Trial
from .state import AidStatus, Notice, Trouble

GATE: Final = 5.0
"""Sigmas beyond which a measurement is an outlier."""
INNOVATION_COLUMNS: Final = ("t", "aid", "residual_1", "residual_2", "sigma_1", "sigma_2", "ratio", "accepted")
"""``aid`` is an index into the ledger's aids. The residual is measured minus predicted: north and east, or one
value and NaN."""


_ACTIVE_FOR: Final = 10.0


@final
class Fault(Copyable):
    """A kind of sensor fault. Its text names the sensor, and is the only wording that a user meets."""

    def __init__(self, sensor: str, kind: str, text: str) -> None:
        self.sensor = sensor
        self.kind = kind
        self.text = text


@final
class Ledger(Copyable):
    def __init__(self, aids: Iterable[str]) -> None:
        self.aids = {name: AidStatus() for name in aids}
        self.dropped: Counter[str] = Counter()
        self.notices: deque[Notice] = deque(maxlen=100)
        self.innovations: list[list[float]] | None = None
        """If it is a list, each measurement adds a row of INNOVATION_COLUMNS to it."""
        self._numbers = {name: float(number) for number, name in enumerate(self.aids)}
        self._seen: dict[str, Trouble] = {}

    def notify(self, t: float, level: str, kind: str, text: str) -> None:
        self.notices.append(Notice(t, level, kind, text))

    def suspect(self, t: float, fault: Fault, lasted: float = 0.0) -> None:
        """The fault is seen at ``t``, and is known to have lasted so many seconds."""
        seen = self._seen.get(fault.kind)
        if seen is None:
            seen = Trouble(fault.sensor, fault.kind, fault.text, t - lasted, t, True, 1, lasted)
        elif abs(t - seen.last) - lasted > _ACTIVE_FOR:
            seen = seen._replace(last=t, episodes=seen.episodes + 1, seconds=seen.seconds + lasted)
        elif t > seen.last:
            seen = seen._replace(last=t, seconds=seen.seconds + min(t - seen.last, lasted or _ACTIVE_FOR))
        self._seen[fault.kind] = seen

    def seen_since(self, fault: Fault, t: float) -> bool:
        return fault.kind in self._seen and self._seen[fault.kind].last >= t

    def troubles(self, now: float) -> list[Trouble]:
        return [seen._replace(active=not now - seen.last > _ACTIVE_FOR) for seen in self._seen.values()]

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
