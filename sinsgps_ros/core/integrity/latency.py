"""Finds a GPS that has fallen behind, as on an overloaded link: it then repeats the solution's own past."""

from math import inf
from typing import Final, final

from ..maths.data import Record
from ..maths.vector import Vector
from .separation import CALM, LASTING, LEAST_SWELL, Separation

DELAYS: Final = (0.0, 0.75, 1.1, 1.5, 2.0, 2.5, 3.0)  # s beyond the lag that the filter has learned
_EXPLAINED: Final = 0.35  # of a separation in velocity: a delay must leave less
_NEAR: Final = 0.6  # of the way that is flown in the delay: the fixes must trail by that way, to within so much


@final
class Latency(Record):
    def __init__(self) -> None:
        self._found = 0  # the index of the delay that the GPS is taken to have
        self._since = inf

    def is_late(self) -> bool:
        """It stays so on a straight leg too, where a delay shows only as an offset along the track."""
        return self._found > 0

    def is_proved(self, t: float) -> bool:
        return t - self._since > LASTING

    def is_in_question(self, separation: Separation) -> bool:
        """Unless it is, :meth:`add` needs no velocities."""
        return self.is_late() or _has_swelled(separation)

    def add(self, separation: Separation, velocities_n: list[Vector]) -> None:
        """With the solution's velocity at the time of a fix less each of DELAYS."""
        since, self._since = self._since, inf
        if not velocities_n:
            return
        now_n, offset_n = velocities_n[0], separation.offset_n
        misfits = [(separation.rate_n - (now_n - then_n)).norm() for then_n in velocities_n]
        best = misfits.index(min(misfits))
        behind_n = (now_n + velocities_n[best]) * (0.5 * DELAYS[best])
        in_place = separation.offset_sigmas > CALM and (offset_n - behind_n).norm() < _NEAR * behind_n.norm()
        if misfits[best] < _EXPLAINED * misfits[0] and _has_swelled(separation) and (in_place or self.is_late()):
            self._since = min(since, separation.t)
            self._found = best if self.is_proved(separation.t) else self._found
            return
        behind = now_n.norm() * DELAYS[self._found]
        on_time = misfits[self._found] > LEAST_SWELL and misfits[0] < _EXPLAINED * misfits[self._found]
        if on_time or separation.step > 0.5 * behind or separation.sigma > 2.0 * behind:
            self._found = 0


def _has_swelled(separation: Separation) -> bool:
    return separation.t - separation.swelled_at < 1.0
