"""How the one fusion path treats an aid. All that differs between aids, besides their models, is stated here."""

from enum import Enum, auto
from math import inf
from typing import final

from ..maths.data import Value
from ..records.events import GATE


class Role(Enum):
    """Which states a measurement may correct."""

    HORIZONTAL = auto()  # all of the horizontal filter, in every heading hypothesis
    VERTICAL = auto()  # all of the vertical filter
    HEADING = auto()  # all of the horizontal filter; while there are several hypotheses, it chooses the heading
    COMPASS = auto()  # its own states, and the attitude while motion shows that less well
    AIR = auto()  # its own states and the wind; without GPS, all of the horizontal filter


@final
class Policy(Value):
    def __init__(
        self,
        role: Role,
        sensor: str = "",
        reset_timeout: float = 5.0,
        gate: float = GATE,
        absolute: bool = False,
        direct: bool = False,
        slew: float = inf,
        imu_limit: float = inf,
        standby: bool = False,
        probation: float = 2.0,
    ) -> None:
        self.role = role
        self.sensor = sensor
        """What is blamed when the gate fails. Empty if the aid has words of its own."""
        self.reset_timeout = reset_timeout  # seconds of failing the gate after which the filter is taken to be wrong
        self.gate = gate  # sigmas beyond which a measurement is rejected
        self.absolute = absolute
        """Whether it measures position or velocity over the Earth, so that the filter does not coast while it comes."""
        self.direct = direct
        """Whether it measures a bias itself, and so may correct it even while the motion does not show it."""
        self.slew = slew
        """The most by which an IMU's errors change the residual in a second. More is a jump of the aid's own."""
        self.imu_limit = imu_limit
        """The largest residual that a fault of the IMU explains. A larger one shows a wrong attitude."""
        self.standby = standby
        """Whether it only learns its own errors while the first GPS is in use."""
        self.probation = probation if sensor else 0.0
        """Seconds for which a sensor that was refused must agree, as its error may only be passing through zero."""
