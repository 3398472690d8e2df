"""Whether the node keeps up with the IMU. It is judged a few times a second, so that a sample pays nothing for it."""

from collections import deque

_LONGEST_BURST = 300
"""IMU samples. A paced replay lets the queues run empty more often than this, and so never has its output thinned."""
_LATE = 1.0
_REMEMBERED = 5
"""Reports. A fault shows for so many, so that a monitor which samples slowly still sees it."""
_NOTABLE_LOSS = 0.01


class Load:
    def __init__(self, max_delay: float) -> None:
        self.shedding = False
        """Whether output should be thinned."""
        self.delay = 0.0
        """The longest wait of a sample before the latest report, in seconds."""
        self._max_delay = max_delay
        self._count = self._count_when_idle = 0
        self._worst, self._has_shed = 0.0, False
        self._reports = deque([(0, 0, 0.0, False)], _REMEMBERED + 1)

    def observe(self, count: int, age: float, caught_up: bool) -> None:
        """Takes the samples handled so far, how long ago the last one came, and whether the queues have been empty."""
        delay = 0.0 if caught_up or count == self._count else max(age, 0.0)
        self._count, self._worst = count, max(self._worst, delay)
        if caught_up:
            self._count_when_idle = count
        if self.shedding:
            self.shedding = delay > self._max_delay / 2
        else:
            self.shedding = 0.0 < self._max_delay < delay and count - self._count_when_idle > _LONGEST_BURST
        self._has_shed |= self.shedding

    def report(self, lost: int) -> dict[str, str]:
        """What has been wrong lately, by kind. Call once a second, with the samples lost so far."""
        self._reports.append((self._count, lost, self._worst, self._has_shed))
        self.delay, self._worst, self._has_shed = self._worst, 0.0, False
        counts, losses, delays, sheds = zip(*self._reports)
        delay, shed, missing = max(delays[1:]), any(sheds[1:]), lost - losses[0]
        found = {}
        if shed or delay > _LATE:
            thinned = ", so output is thinned" if shed else ""
            found["late"] = f"running up to {delay:.1f} s late{thinned}: free some CPU, or set output.max_rate"
        if missing > _NOTABLE_LOSS * (sent := missing + counts[-1] - counts[0]):
            found["lost"] = f"lost {missing} of the last {sent} IMU messages: the CPU or the network is overloaded"
        return found
