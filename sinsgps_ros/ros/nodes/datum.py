"""The origin of the map frame."""

import math
from typing import Any

from sensor_msgs.msg import NavSatFix

from ...core.inertial.earth import LATITUDE_LIMIT
from ...core.maths.vector import Triple
from ...core.records.samples import Fix, PositionFix
from ...core.records.state import State
from ...messages.outbound import MapFrame
from ...messages.sensors import fill_fix
from ...settings import Settings
from .inbox import Inbox
from .qos import advertise, latched

_LOWEST, _HIGHEST = -2e3, 1e5
_WORST_SIGMA = 100.0
_UNKNOWN_HEIGHT_VARIANCE = 500.0**2
_UNSET, _ROUGH, _NO_HEIGHT, _FINAL = range(4)


class Datum:
    """From the settings, else from the node that this one follows or from a saved state, else the first position."""

    def __init__(self, node: Any, inbox: Inbox, settings: Settings, leader: str = "", waits: bool = False) -> None:
        """If it ``waits``, no position becomes the datum until ``begin`` is called."""
        self.frame: MapFrame | None = None
        self.moved = False
        """Whether it is that of the datum service."""
        self._without_height: MapFrame | None = None
        self._grade, self._start = _UNSET, settings.start
        self._waits = waits
        self._waiting: tuple[Fix | PositionFix, Any] | None = None
        self._log = node.get_logger()
        self._publisher = advertise(node, NavSatFix, "~/datum", latched())
        self._msg = NavSatFix()
        self._msg.header.frame_id = settings.frames.map
        if given := MapFrame.from_settings(settings):
            self._set(*given.datum, "the parameters")
        if leader and (settings.output.geo_services or not given):
            inbox.subscribe(NavSatFix, f"{leader}/datum", self._follow, latched())
        if not waits:
            self.begin()

    @property
    def settled(self) -> bool:
        """Whether there is a datum that no better fix will move over the ground."""
        return self._grade > _ROUGH

    @property
    def lacks_height(self) -> bool:
        return self._grade == _NO_HEIGHT

    def resume(self, datum: Triple, moved: bool, lacks_height: bool) -> None:
        """Take that of a run which has just ended, unless this one has been given another."""
        if self.frame is None or (moved and not self.moved):
            self.moved = moved
            self._set(*datum, "the saved state", _NO_HEIGHT if lacks_height else _FINAL)

    def begin(self) -> None:
        start, self._waits = self._start, False
        if self.frame is None and (start.latitude or start.longitude):
            place = math.radians(start.latitude), math.radians(start.longitude), start.height
            self._set(*place, "start.*", _FINAL if start.height else _NO_HEIGHT)
        if self._waiting:
            self.offer(*self._waiting)

    def offer(self, fix: Fix | PositionFix, stamp: Any) -> None:
        """A GPS's rough fix serves only until a good one comes. Without a height the datum's is 0, until one comes."""
        if self._waits:
            self._waiting = fix, stamp
            return
        has_height, rough = _LOWEST < fix.alt < _HIGHEST, isinstance(fix, Fix) and fix.std_h > _WORST_SIGMA
        grade = _ROUGH if rough else _FINAL if has_height else _NO_HEIGHT
        if grade <= self._grade or abs(fix.lat) > LATITUDE_LIMIT:
            return
        self._msg.header.stamp = stamp
        if self.frame and self._grade == _NO_HEIGHT:
            self._set(*self.frame.datum[:2], fix.alt, "the first fix with a height")
        else:
            source = {_ROUGH: "a rough fix, for now", _NO_HEIGHT: "a fix with no height", _FINAL: "the first good fix"}
            self._set(fix.lat, fix.lon, fix.alt if has_height else 0.0, source[grade], grade)

    def move(self, lat: float, lon: float, alt: float) -> None:
        """A height of 0 keeps the datum's, or leaves it to the first fix."""
        self.moved = True
        if not alt and self.frame and self._grade == _FINAL:
            self._set(lat, lon, self.frame.datum[2], "the datum service")
        else:
            self._grade = _UNSET
            self._set(lat, lon, alt, "the datum service", _FINAL if alt else _NO_HEIGHT)

    def frame_for(self, state: State) -> MapFrame:
        """The first height reaches the datum a moment before it is fused. Till then, keep the vehicle at z = 0."""
        frame = self.frame or self._set(state.lat, state.lon, 0.0, "the first position", _NO_HEIGHT)
        if (self._without_height or self._grade == _NO_HEIGHT) and state.covariance[2, 2] < _UNKNOWN_HEIGHT_VARIANCE:
            if self._grade == _NO_HEIGHT:  # no fix has brought the height, so a barometer has
                frame = self._set(*frame.datum[:2], state.alt, "the first height")
            self._without_height = None
        return self._without_height or frame

    def _follow(self, msg: Any, _arrival: float) -> None:
        place = Fix.from_degrees(0.0, msg.latitude, msg.longitude, msg.altitude)[1:4]
        if math.isfinite(sum(place)) and not (self.frame and self.frame.position(*place).norm() < 1e-6):
            self._msg.header.stamp = msg.header.stamp
            self._set(*place, "the main node, so that both share one map", _FINAL if msg.altitude else _NO_HEIGHT)

    def _set(self, lat: float, lon: float, alt: float, source: str, grade: int = _FINAL) -> MapFrame:
        self._without_height = self.frame if (self._grade, grade) == (_NO_HEIGHT, _FINAL) else None
        self.frame, self._grade = MapFrame(lat, lon, alt), grade
        fill_fix(self._msg, Fix(0.0, lat, lon, alt))
        self._publisher.publish(self._msg)
        self._log.info(f"datum {math.degrees(lat):.7f}°, {math.degrees(lon):.7f}°, {alt:.2f} m, from {source}")
        return self.frame
