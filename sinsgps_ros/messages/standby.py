"""Two IMUs, of which one is read. The other takes over when that one falls silent or hangs."""

import math
from math import nan

from ..core.maths.vector import Vector
from ..core.records.samples import Imu
from ..core.screening.repeats import Repeats

_SILENCE = 0.2
"""Seconds. Drivers that send their samples in bursts pause for less."""
_SILENT_PERIODS = 4.0
_FIRST_SILENCE = 3.0
"""For an IMU that has sent nothing yet. DDS may take so long to connect it."""
_LONGEST_PERIOD = 0.5
_OTHER_CLOCK = 1.0
"""Seconds between two IMUs' stamps beyond which they are taken to have different clocks."""


class Pulse:
    """Whether an IMU's samples are alive: new, with a specific force, and with their noise."""

    def __init__(self) -> None:
        self.t = self.arrival = nan
        """Of the latest live sample."""
        self.period = 0.0
        self.shift = 0.0
        """What takes its stamps to the clock of the IMU that was read first."""
        self._gyro, self._accel = Repeats(1e12, 0.1), Repeats(1e12, 0.1)

    def beats(self, imu: Imu, arrival: float) -> bool:
        if imu.t == self.t or not math.isfinite(sum(imu)) or not any(imu[4:]):
            return False
        if self._gyro.add(imu.t, Vector(*imu[1:4])) | self._accel.add(imu.t, Vector(*imu[4:])):
            return False
        if 0.0 < (step := imu.t - self.t) < _LONGEST_PERIOD:
            self.period += 0.1 * (step - self.period)
        self.t, self.arrival = imu.t, arrival
        return True


class Standby:
    """Chooses between IMU 0 and IMU 1. It stays with one for as long as that one lives."""

    def __init__(self) -> None:
        self.active = 0
        self.pulses = Pulse(), Pulse()
        self._since = nan  # the standby's first stamp after the latest live sample of the active one
        self._shift = 0.0

    def takes_over(self, number: int, imu: Imu, arrival: float) -> bool:
        """Take a sample of either, and tell whether its IMU becomes the active one with it."""
        own, active = self.pulses[number], self.pulses[self.active]
        if not own.beats(imu, arrival):
            return False
        if own is active:
            self._since = nan
            return False
        if not imu.t >= self._since:
            apart = (active.t - active.arrival) - (imu.t - arrival)
            self._since, self._shift = imu.t, apart if abs(apart) > _OTHER_CLOCK else 0.0
        patience = _FIRST_SILENCE if math.isnan(active.t) else max(_SILENCE, _SILENT_PERIODS * active.period)
        if imu.t - self._since < patience or imu.t + self._shift < active.t + patience:
            return False
        own.shift = active.shift + self._shift
        self.active, self._since = number, nan
        return True
