"""Settings of topics, frames and outputs."""

from dataclasses import dataclass, field

from .declaration import setting

VELOCITY_TYPES = ("TwistStamped", "TwistWithCovarianceStamped", "Vector3Stamped")


@dataclass(frozen=True)
class TopicSettings:
    """What is subscribed to, or read from a bag."""

    imu: str = setting("imu/data", "sensor_msgs/Imu or px4_msgs/SensorCombined input.")
    fix: str = setting("gps/fix", "sensor_msgs/NavSatFix, gps_msgs/GPSFix or px4_msgs/SensorGps input. Empty: off.")
    velocity: str = setting("gps/vel", "GPS velocity input. Empty: navigate on position alone.")
    velocity_type: str = setting(
        "auto", "Message type of the GPS velocity. auto takes the publisher's.", choices=("auto", *VELOCITY_TYPES)
    )
    track_axes: str = setting(
        "ned",
        "Track in a GPSFix: ned is degrees clockwise from north, enu is radians counter-clockwise from east.",
        choices=("ned", "enu"),
    )
    pressure: str = setting("baro/pressure", "Optional sensor_msgs/FluidPressure input. Empty: off.")
    compass: str = setting("imu/mag", "Optional sensor_msgs/MagneticField input. Empty: off.")
    airspeed: str = setting(
        "airspeed", "Optional input from a pitot. A vector is true airspeed; a VfrHud is converted to it. Empty: off."
    )
    heading: str = setting(
        "gps/heading", "Optional true heading input, sensor_msgs/Imu or geometry_msgs/QuaternionStamped. Empty: off."
    )
    heading_axes: str = setting(
        "enu",
        "Yaw on the heading topic: enu is counter-clockwise from east, ned is a compass angle, and "
        "ublox_2.3 is the mirrored yaw of that driver's release 2.3.0.",
        choices=("enu", "ned", "ublox_2.3"),
    )
    position: str = setting(
        "position/fix",
        "Optional fixes that are not a GPS's: sensor_msgs/NavSatFix, or geometry_msgs/PoseWithCovarianceStamped in "
        "map. Empty: off.",
    )
    odometry: str = setting(
        "", "Optional visual or lidar odometry, nav_msgs/Odometry or geometry_msgs/PoseStamped. Empty: off."
    )
    speed: str = setting("", "Optional wheel speed, nav_msgs/Odometry or a stamped twist. Empty: off.")
    flow: str = setting("", "Optional optical flow, mavros's or PX4's. Empty: off.")
    range: str = setting("", "Optional sensor_msgs/Range to the ground, along the body's z axis. Empty: off.")
    fix_2: str = setting("", "A second receiver's fixes, of the same types as the first's. Empty: off.")
    velocity_2: str = setting("", "A second receiver's velocities. Empty: off.")
    imu_2: str = setting("", "A second IMU, which takes over if the first one dies. Empty: off.")
    transforms: str = setting("", "A second topic of static transforms, beside /tf_static. Empty: off.")


@dataclass(frozen=True)
class FrameSettings:
    """The names in TF."""

    map: str = setting("map", "East-north-up frame at the datum.")
    odom: str = setting("odom", "Continuous frame between map and the vehicle.")
    base_link: str = setting("base_link", "The vehicle's frame, forward-left-up.")


@dataclass(frozen=True)
class DatumSettings:
    """The origin of the map frame."""

    latitude: float = setting(
        0.0, "Origin of map. While latitude and longitude are both 0, it is the first position.", "deg", (-90, 90)
    )
    longitude: float = setting(0.0, "Origin of map, east positive.", "deg", (-180, 180))
    height: float = setting(0.0, "Origin of map, above the WGS84 ellipsoid.", "m", (-1e4, 1e5))


@dataclass(frozen=True)
class OutputSettings:
    """What the nodes publish."""

    tf: str = setting(
        "full",
        "full is map → odom → base_link. map_to_odom leaves odom → base_link to another node.",
        choices=("full", "map_to_odom", "none"),
    )
    max_rate: float = setting(0.0, "Cap on the rate of the outputs. 0: one for each IMU sample.", "Hz", (0, 1e4))
    max_delay: float = setting(
        0.2, "A node that stays further behind its input thins the outputs to 10 Hz. 0: never.", "s", (0, 60)
    )
    max_sigma: float = setting(
        100.0, "Beyond this horizontal sigma, diagnostics give an error and ~/fix has no fix. 0: never.", "m", (0, 1e6)
    )
    geo_services: bool = setting(False, "Offer robot_localization's services fromLL, toLL and datum.")
    px4_odometry: str = setting(
        "", "Topic on which to send the solution to PX4, such as fmu/in/vehicle_visual_odometry. Empty: off."
    )


@dataclass(frozen=True)
class StateSettings:
    """What the main node keeps from one run to the next."""

    file: str = setting(
        "",
        "File in which the main node keeps its solution, calibration and datum, and from which it starts. "
        "Empty: none, or a temporary one in a live launch.",
    )


@dataclass(frozen=True, kw_only=True, init=False, eq=False, repr=False)
class RosGroups:
    """The part of Settings that concerns ROS."""

    use_arrival_time: bool = setting(
        False,
        "Time GPS and other aids by their arrival, on the IMU's clock, instead of by their stamps. "
        "IMU messages with no stamp are timed by arrival too.",
    )
    max_stamp_offset: float = setting(
        0.0, "GPS or another aid stamped further from the IMU's clock is timed by arrival. 0: never.", "s", (0, 1e6)
    )
    topics: TopicSettings = field(default_factory=TopicSettings)
    frames: FrameSettings = field(default_factory=FrameSettings)
    datum: DatumSettings = field(default_factory=DatumSettings)
    output: OutputSettings = field(default_factory=OutputSettings)
    state: StateSettings = field(default_factory=StateSettings)
