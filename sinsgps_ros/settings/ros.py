"""Settings of topics, frames and outputs."""

from dataclasses import dataclass, field

from .declaration import setting


@dataclass(frozen=True)
class TopicSettings:
    imu: str = setting("imu/data", "sensor_msgs/Imu input.")
    fix: str = setting("gps/fix", "sensor_msgs/NavSatFix input.")
    velocity: str = setting("gps/vel", "GPS velocity input. Empty: navigate on position alone.")
    pressure: str = setting("baro/pressure", "Optional sensor_msgs/FluidPressure input. Empty: off.")
    heading: str = setting("gps/heading", "Optional true heading input, as east-north-up yaw. Empty: off.")


@dataclass(frozen=True)
class FrameSettings:
    map: str = setting("map", "East-north-up frame at the datum.")
    odom: str = setting("odom", "Continuous frame between map and the vehicle.")
    base_link: str = setting("base_link", "The vehicle's frame, forward-left-up.")


@dataclass(frozen=True, kw_only=True)
class RosGroups:
    topics: TopicSettings = field(default_factory=TopicSettings)
    frames: FrameSettings = field(default_factory=FrameSettings)
