"""The receiver's own word on jamming and spoofing. It is reported and raises suspicion, but decides nothing."""

from math import inf
from typing import Final, final

from ..maths.data import Record
from ..records.events import Events, Fault
from ..records.samples import Interference

_WARNING: Final = 2.0  # the lowest state that is one
_STRONG: Final = 128.0  # half the level's range; a vehicle's own electronics were seen to cause up to 82
_LASTS: Final = 5.0  # s: receivers report every second or two
_JAMMING: Final = Fault("GPS", "gps jamming", "the GPS receiver reported jamming")
_SPOOFING: Final = Fault("GPS", "gps spoofing", "the GPS receiver reported spoofing")


@final
class InterferenceWatch(Record):
    def __init__(self) -> None:
        self._warned_at = -inf

    def add(self, sample: Interference, now: float, events: Events) -> None:
        """``now`` is the IMU's time, or NaN before there is one. The level counts only if the state is unknown."""
        jammed = sample.jamming >= _WARNING if sample.jamming > 0.0 else sample.level >= _STRONG
        for warned, fault in ((jammed, _JAMMING), (sample.spoofing >= _WARNING, _SPOOFING)):
            if warned and abs(now) < inf:
                self._warned_at = now
                events.report(now, fault)

    def warns(self, now: float) -> bool:
        return abs(now - self._warned_at) < _LASTS
