"""The messages of the GPS receivers. Each has topics of its own, or the two share one and differ in frame_id."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from math import inf, nan
from typing import Any

from ..core.records.samples import Fix, Sample, SecondFix, SecondVelocity, Velocity
from ..settings import Settings
from .sensors.declaration import largest_sigma
from .sensors.gps import fix_fault, fix_sigmas, velocity_in_fix

TWICE = "sent twice for one fix"

_FIX_LIFETIME = 5.0
"""Seconds without a fix after which a receiver counts as having none."""
_SAME_EPOCH = 0.5


@dataclass(eq=False)
class Receiver:
    """What one receiver has sent so far. ``count`` adds to the number of messages dropped for a reason."""

    suffix: str
    """Of its roles."""
    fix_kind: type[Fix]
    velocity_kind: type[Velocity]
    settings: Settings
    count: Callable[[str, int], object]
    frame: str | None = None
    """Its antenna's. The first good fix settles it."""
    settled: bool = False
    fault: str = ""
    """Why its latest message held no position."""
    velocity_in_fix: bool = False
    heard_in_frame: float = -inf
    """When the latest good fix in its own frame arrived."""
    _fix_arrival: float = -inf
    _velocity_arrival: float = -inf
    _early_velocity: Velocity | None = None
    _last_velocity: Velocity | None = None

    def has_fix(self, arrival: float) -> bool:
        return arrival - self._fix_arrival <= _FIX_LIFETIME

    def fix(self, msg: Any, t: float, arrival: float, own_track: bool) -> list[Sample]:
        """The fix, and any velocity that goes with it. With ``own_track``, topics.track_axes does not apply."""
        early, self._early_velocity, self._last_velocity = self._early_velocity, None, None
        self.fault = fix_fault(msg)
        if self.fault:
            self._fix_arrival = -inf
            self.count(f"fix{self.suffix}: {self.fault}", 1)
            return []
        self._fix_arrival, self.settled = arrival, True
        if antenna_frame(msg.header.frame_id) == self.frame:
            self.heard_in_frame = arrival
        fix = self.fix_kind.from_degrees(t, msg.latitude, msg.longitude, msg.altitude, *fix_sigmas(msg))
        samples: list[Sample] = [fix]
        if early is not None and early.t == t:  # it overtook this, its own fix, so it was good after all
            self.count(f"velocity{self.suffix}: no fix", -1)
            samples.append(early)
        topics, within = self.settings.topics, None
        # A velocity topic that is sending comes first.
        if hasattr(msg, "track") and topics.velocity and arrival - self._velocity_arrival > _FIX_LIFETIME:
            within = velocity_in_fix(msg, t, enu=topics.track_axes == "enu" and not own_track)
        self.velocity_in_fix = within is not None
        return [*samples, self.velocity_kind(*within)] if within else samples

    def velocity(self, msg: Any, t: float, arrival: float) -> list[Sample]:
        self._velocity_arrival = arrival
        std_h = std_v = nan
        if hasattr(msg, "vector"):
            v = msg.vector
        elif hasattr(msg.twist, "covariance"):
            v, variance = msg.twist.twist.linear, msg.twist.covariance
            if variance[0] < 0:
                return self._no_velocity("marked invalid (covariance -1)")
            std_h, std_v = largest_sigma(variance[0], variance[7]), largest_sigma(variance[14])
        else:
            v = msg.twist.linear
        north, east, down = (v.x, v.y, v.z) if self.settings.gps.velocity_axes == "ned" else (v.y, v.x, -v.z)
        velocity = self.velocity_kind(t, north, east, down, std_h, std_v)
        if not self.has_fix(arrival):
            self._early_velocity = velocity
            return self._no_velocity("no fix")
        last, self._last_velocity = self._last_velocity, velocity
        # nmea_navsat_driver publishes the same speed and course for both the RMC and the VTG sentence.
        like_nmea = down == 0 and math.isnan(std_h)
        if like_nmea and last and abs(t - last.t) < _SAME_EPOCH and math.hypot(north - last.vn, east - last.ve) < 1e-6:
            return self._no_velocity(TWICE)
        return [velocity]

    def _no_velocity(self, reason: str) -> list[Sample]:
        self.count(f"velocity{self.suffix}: {reason}", 1)
        return []


class Receivers:
    """Tells whose a message is. On the first's topic, the frame of the first good fix is the first receiver's."""

    def __init__(self, settings: Settings, count: Callable[[str, int], object]) -> None:
        self.first = Receiver("", Fix, Velocity, settings, count)
        self.second = Receiver("_2", SecondFix, SecondVelocity, settings, count)
        self._may_share = not settings.topics.fix_2

    def of_fix(self, role: str, msg: Any, arrival: float) -> Receiver | None:
        """None for a third receiver, which stands in only once the topic's own has no fix."""
        frame, own = antenna_frame(msg.header.frame_id), self.first if role == "fix" else self.second
        for receiver in (self.first, self.second) if self._may_share and role == "fix" else (own,):
            if not receiver.settled:
                receiver.frame = frame
            if receiver.frame == frame:
                return receiver
        return None if arrival - own.heard_in_frame < _FIX_LIFETIME else own

    def of_velocity(self, role: str, msg: Any, arrival: float) -> Receiver:
        """On a shared topic: by its frame, or else of the receiver that has a fix."""
        first, second, frame = self.first, self.second, antenna_frame(msg.header.frame_id)
        if role != "velocity":
            return second
        if not (self._may_share and second.settled) or frame == first.frame:
            return first
        return second if frame == second.frame or not first.has_fix(arrival) else first


def antenna_frame(frame_id: str) -> str:
    """ArduPilot numbers its receivers in frame_id, and its transforms name them GPS_0 and GPS_1."""
    return f"GPS_{frame_id}" if frame_id.isdigit() else frame_id
