"""Decides when a source of samples is absent, from its own period and delay."""

from math import inf
from typing import Final, final

from ..maths.copyable import Copyable

OLDEST: Final = 2.5
"""Seconds by which a sample's stamp may trail the IMU's, and still be used."""
_PERIODS: Final = 2.2
"""One sample may be missed, and the next may be a little late."""
_SHORTEST_PERIOD: Final = 1.0
"""Seconds. A fast source may pause for as long as one at 1 Hz: the IMU bridges that with no loss."""
_LONGEST_PERIOD: Final = 5.0
"""Seconds. Longer intervals are outages."""
_KEPT: Final = 7
"""Samples over which period and delay are observed."""


@final
class Arrivals(Copyable):
    def __init__(self, period: float = _SHORTEST_PERIOD) -> None:
        self.timeout = _PERIODS * period
        """The age of its newest sample beyond which the source is absent."""
        self._newest = -inf
        self._intervals: list[float] = []
        self._delays: list[float] = []

    def add(self, stamp: float, now: float) -> None:
        """A sample has arrived while the IMU's time is ``now``."""
        self._delays = [*self._delays[1 - _KEPT :], min(now - stamp, OLDEST) if now > stamp else 0.0]
        interval = stamp - self._newest
        if 0.0 < interval < inf:
            self._intervals = [*self._intervals[1 - _KEPT :], min(interval, _LONGEST_PERIOD)]
        if not -OLDEST < interval <= 0.0:  # a sample that was overtaken on its way is no jump in time
            self._newest = stamp
        period = sorted(self._intervals)[(len(self._intervals) - 1) // 2] if self._intervals else 0.0
        self.timeout = _PERIODS * max(period, _SHORTEST_PERIOD) + max(self._delays)

    def absent_for(self, stamp: float, now: float) -> float:
        """Seconds since the source became absent, if ``stamp`` is that of its last sample. Negative if it has not."""
        return now - stamp - self.timeout

    def is_recent(self, stamp: float, now: float) -> bool:
        return self.absent_for(stamp, now) <= 0.0
