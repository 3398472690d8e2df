"""All that leaves the filter besides its estimate: counts, notices, faults, innovations and the smoother's notes.

The filter writes here and never reads, so replaying it neither rewinds nor repeats them.
"""

from collections import Counter, deque
from collections.abc import Callable, Iterable
from math import nan
from typing import Final, final

from ..maths.checked import sqrt
from ..maths.data import Record, Value
from ..maths.journal import Note
from ..maths.kalman import Innovation
from .state import AidStatus, Notice, Trouble

GATE: Final = 5.0  # sigmas: an innovation beyond this is an outlier
INNOVATION_COLUMNS: Final = ("t", "aid", "residual_1", "residual_2", "sigma_1", "sigma_2", "ratio", "accepted")
"""``aid`` is an index into the aids. The residual is measured minus predicted: north and east, or one value and NaN."""
_ACTIVE_FOR: Final = 10.0  # s: long enough for a user to see a fault in the diagnostics


@final
class Fault(Value):
    """A kind of sensor fault. Its text names the sensor, and is the only wording that a user meets."""

    def __init__(self, sensor: str, kind: str, text: str) -> None:
        self.sensor = sensor
        self.kind = kind
        self.text = text


@final
class Events(Record):
    def __init__(self, aids: Iterable[str]) -> None:
        self.aids = {name: AidStatus() for name in aids}
        self.dropped: Counter[str] = Counter()
        self.gaps = self.clipped = self.restarts = self.faults = 0
        self.notices: deque[Notice] = deque(maxlen=100)
        self.innovations: list[list[float]] | None = None
        """If it is a list, each measurement adds a row of INNOVATION_COLUMNS to it."""
        self.tape: Callable[[list[Note], list[Note]], None] | None = None
        """Is given the notes of the horizontal and the vertical filter after each step, if they keep any."""
        self._numbers = {name: float(number) for number, name in enumerate(self.aids)}
        self.seen: dict[str, Trouble] = {}  # by kind

    def notify(self, t: float, level: str, kind: str, text: str) -> None:
        self.notices.append(Notice(t, level, kind, text))

    def report(self, t: float, fault: Fault, lasted: float = 0.0) -> None:
        """The fault is seen at ``t``, and is known to have lasted so many seconds."""
        seen = self.seen.get(fault.kind)
        if seen is None:
            seen = Trouble(fault.sensor, fault.kind, fault.text, t - lasted, t, True, 1, lasted)
        elif abs(t - seen.last) - lasted > _ACTIVE_FOR:
            seen = seen._replace(last=t, episodes=seen.episodes + 1, seconds=seen.seconds + lasted)
        elif t > seen.last:
            seen = seen._replace(last=t, seconds=seen.seconds + min(t - seen.last, lasted or _ACTIVE_FOR))
        self.seen[fault.kind] = seen

    def troubles(self, now: float) -> list[Trouble]:
        return [seen._replace(active=not now - seen.last > _ACTIVE_FOR) for seen in self.seen.values()]

    def count(self, t: float, aid: str, innovation: Innovation, accepted: bool, trust: str = "used") -> None:
        status = self.aids[aid]
        status.trust = trust
        status.ratio = ratio = sqrt(innovation.nis) / GATE
        if accepted:
            status.fused += 1
            status.last_fused = t
        else:
            status.rejected += 1
        if self.innovations is not None:
            z, variances = -innovation.residual, innovation.variances
            second, second_sigma = (z.y, sqrt(variances.y)) if innovation.size > 1 else (nan, nan)
            sigma, taken = sqrt(variances.x), 1.0 if accepted else 0.0
            self.innovations.append([t, self._numbers[aid], z.x, second, sigma, second_sigma, ratio, taken])
