"""Decides when a source of samples is absent, from its own period and delay."""

from math import inf
from typing import Final, final

from ..maths.data import Record

OLDEST: Final = 2.5  # s by which a stamp may trail the IMU's: the error dynamics are carried back over that time
_PERIODS: Final = 2.2  # one sample may be missed, and the next may be a little late
_SHORTEST_PERIOD: Final = 1.0  # s: a fast source may pause like one at 1 Hz, since the IMU bridges that with no loss
_LONGEST_PERIOD: Final = 5.0  # s: longer intervals are outages
_KEPT: Final = 7  # samples over which period and delay are observed


@final
class Arrivals(Record):
    def __init__(self) -> None:
        self.period = _SHORTEST_PERIOD
        self._newest = -inf
        self._intervals: list[float] = []
        self._delays: list[float] = []

    def add(self, stamp: float, now: float) -> float:
        """A sample has arrived at the IMU's time ``now``. Returns when the source is absent if no other follows."""
        self._delays.append(min(now - stamp, OLDEST) if now > stamp else 0.0)
        interval = stamp - self._newest
        if 0.0 < interval < inf:
            self._intervals.append(min(interval, _LONGEST_PERIOD))
        del self._delays[:-_KEPT], self._intervals[:-_KEPT]
        if not -OLDEST < interval <= 0.0:  # a sample that was overtaken on its way is no jump in time
            self._newest = stamp
        period = sorted(self._intervals)[(len(self._intervals) - 1) // 2] if self._intervals else 0.0
        self.period = max(period, _SHORTEST_PERIOD)
        return stamp + _PERIODS * self.period + max(self._delays)
