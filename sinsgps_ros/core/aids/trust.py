"""The trust in a source, be it one aid or a whole receiver: used, suspect, refused, or on probation."""

from math import inf
from typing import Final, final

from ..maths.data import Record

USED: Final = "used"
SUSPECT: Final = "suspect"  # it disagrees, but nothing shows that it is the one at fault, so it is still used
REFUSED: Final = "refused"
PROBATION: Final = "probation"  # it agrees again, and is left out until that has lasted


@final
class Trust(Record):
    def __init__(self, probation: float) -> None:
        self.state = USED
        self._probation = probation  # s
        self._agrees_since = inf

    def is_left_out(self) -> bool:
        return self.state == REFUSED or self.state == PROBATION

    def on_agreement(self, t: float) -> None:
        self._agrees_since = min(self._agrees_since, t)
        self.state = PROBATION if self.is_left_out() and t - self._agrees_since < self._probation else USED

    def on_disagreement(self) -> None:
        self.state, self._agrees_since = REFUSED if self.is_left_out() else SUSPECT, inf

    def refuse(self) -> None:
        self.state, self._agrees_since = REFUSED, inf

    def accept(self) -> None:
        self.state = USED
