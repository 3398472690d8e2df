"""How a sensor is declared."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...core.maths.vector import Array, Triple
from ...core.records.samples import Sample
from ...settings import Settings
from ..transforms import FrameTree, Pose
from ..units import Units

LOST_VARIANCE = 9999.0
"""With this, RTAB-Map marks a pose or a twist as lost."""


@dataclass(eq=False, repr=False)
class Context:
    """What it takes to read a message, besides the message."""

    settings: Settings
    tree: FrameTree = field(default_factory=FrameTree)
    datum: Triple | None = None
    """The origin of the map frame, in radians and metres."""

    def mounting(self, frame: str) -> Pose | None:
        """A frame's pose in base_link. None if it is that frame, or TF does not link them."""
        return self.tree.lookup(self.settings.frames.base_link, frame) if frame else None


class Field(NamedTuple):
    """One field of a sample, as a CSV column."""

    column: str
    units: Units
    decimals: int
    setting: str = ""
    """The setting that gives the column another name, or turns it off."""
    unit_setting: str = ""
    to_si: float = 1.0
    """From the first of ``units``, in which it is written."""


@dataclass(kw_only=True, eq=False, repr=False)
class Sensor:
    role: str
    """Its topic is the setting ``topics.<role>``."""
    label: str
    """Its name within a sentence."""
    kind: type[Any]
    """The class of its samples: a NamedTuple of floats, the first of which is ``t``."""
    message_types: tuple[str, ...]
    optional_types: tuple[str, ...] = ()
    """Further types, of packages that need not be installed."""
    fill: Callable[[Any, Any], None]
    """Writes a sample into a message of ``written_type``, all but the header, as a well-behaved driver would."""
    stamp_delay: float = 0.0
    """Seconds from a sample's time to the stamp of the message that ``fill`` makes of it."""
    latest: float = 0.0
    """Seconds after its stamp that a message may arrive, beyond the usual."""
    frame: str = "base_link"
    """The frame of its messages in a bag that is written."""
    before_settings: Callable[[Any, Settings], Sample] | None = None
    """Undoes what the settings do to a decoded sample, so that a replay does not apply them twice."""
    found_by_type: bool = True
    """Whether a bag's one topic of the right type is taken without being named."""
    other_topics: str = ""
    """A pattern of names which say that a topic of the right type is something else."""

    @property
    def written_type(self) -> str:
        return (*self.message_types, *self.optional_types)[0]

    @property
    def written_topic(self) -> str:
        """Its topic in a bag that is written. One that is off by default gets a name that no driver uses."""
        return "/" + (self.topic(Settings()) or f"sinsgps/input/{self.role}")

    def topic(self, settings: Settings) -> str:
        name: str = getattr(settings.topics, self.role)
        return name

    def topics(self, settings: Settings) -> list[str]:
        """The setting may list several, with commas between. The first that is published is meant."""
        return [name.strip() for name in self.topic(settings).split(",")]


def is_version_of(name: str, topic: str) -> bool:
    """Whether the topic has that name, or has it with the suffix that PX4 gives to a message's later versions."""
    return topic == name or ("fmu/" in name and re.fullmatch(re.escape(name) + r"_v\d+", topic) is not None)


@dataclass(kw_only=True, eq=False, repr=False)
class OptionalSensor(Sensor):
    """One that needs no code outside its own module."""

    title: str
    """Its line in ``sinsgps check``."""
    decode: Callable[[Any, float, Context], Any]
    """From a message and its time to a sample, or to the reason why it holds none."""
    file: str
    """Its own file in a recording."""
    values: tuple[Field, ...]
    """The sample's fields after the time. Unless ``own_file_only``, they may stand in the IMU's file or the GPS's."""
    own_file_only: bool = False
    keeps_unknown: bool = False
    """Whether a row whose values are unknown is a sample too. It says that tracking is lost."""
    accuracies: tuple[Field, ...] = ()
    """Its further fields, which only its own file may have."""
    thinned: bool = False
    """Whether its errors change so slowly that its own file and an autopilot's log are thinned too."""
    objection: Callable[[Array], str] | None = None
    """Given all its rows in a recording: why they cannot be used, if so."""
    objection_beside_gps: Callable[[Array, Array, Array], str] | None = None
    """The same for its values in the GPS's file, given the north and east velocity of each row."""

    @property
    def fields(self) -> tuple[Field, ...]:
        return self.values + self.accuracies


def variances(*sigmas: float) -> list[float]:
    """For a message, where zero stands for unknown."""
    return [sigma * sigma if sigma > 0.0 else 0.0 for sigma in sigmas]


def largest_sigma(*given: float) -> float:
    """From a message's variances; NaN if none is known."""
    return math.sqrt(max((variance for variance in given if 0.0 < variance < math.inf), default=math.nan))
