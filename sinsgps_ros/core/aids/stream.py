"""How samples reach the aids."""

from collections.abc import Callable
from enum import Enum, auto
from math import inf
from typing import Any, Final, final

from ...settings import Settings
from ..maths.data import Value
from ..records.events import Fault

_USELESS_SIGMA: Final = 1000.0  # in any unit: a larger one adds only rounding errors


class Delivery(Enum):
    AT_ONCE = auto()  # the filter steps for each sample
    NEWEST = auto()  # the newest of each half second, where errors are too correlated for more to help
    ALL = auto()  # all of each half second, as for increments that must be added up


@final
class Stream(Value):
    """One sensor's samples of one type. This is configuration, and no part of the filter's state."""

    def __init__(
        self,
        kind: type,
        sensor: str,
        screen: Callable[[Any, Settings], object],
        delivery: Delivery,
        label: str = "",
        partner: str = "",
        may_hold: bool = False,
        lasts: float = 0.0,
    ) -> None:
        """``kind`` is the class of its samples. A second sensor of a type sends a subclass, and so has its own stream.

        ``screen`` gives the sample with defaults for what it lacks and NaN for what is invalid, or a reason to drop it.
        """
        self.id = stream_id(kind)
        self.kind = kind
        self.sensor = sensor  # a stable name, as in the settings use.*
        self.screen = screen
        self.delivery = delivery
        self.partner = partner  # the id of the same receiver's other stream
        self.may_hold = may_hold  # whether a sound sensor may repeat its value for long
        self.lasts = lasts  # s without a sample for which it still counts as present, beyond what its rate explains
        name = label or sensor
        self.frozen = Fault(
            name, f"{name} frozen", f"the {name} hung, and repeated its last sample; it counted as absent"
        )


@final
class Reading(Value):
    """A screened sample."""

    def __init__(self, stream: str, sample: Any, t: float, expires: float, period: float = 1.0) -> None:
        self.stream = stream
        self.sample = sample
        self.t = t
        self.expires = expires  # when its sensor is absent, if no other sample follows
        self.period = period  # s between its sensor's samples, or 1 if they come faster


def stream_id(kind: type) -> str:
    return kind.__name__.lower()


def sigma_or(reported: float, default: float) -> float:
    return min(reported, _USELESS_SIGMA) if 0.0 < reported < inf else default
