"""Settings of the sensors and the filters."""

from dataclasses import dataclass, field

from .declaration import setting

FILTERS = ("decomposed", "paper", "ekf")

Triple = tuple[float, float, float]
_ZERO: Triple = (0.0, 0.0, 0.0)


@dataclass(frozen=True)
class ImuSettings:
    """The IMU's units, mounting and range."""

    gyro_unit: str = setting("rad/s", "Unit of the angular rates that come in.", choices=("rad/s", "deg/s"))
    accel_unit: str = setting("m/s2", "Unit of the specific force that comes in.", choices=("m/s2", "g"))
    axes: str = setting(
        "auto",
        "Axes of the IMU data: forward-left-up or forward-right-down. auto is flu for ROS and frd for other logs.",
        choices=("auto", "flu", "frd"),
    )
    mount_rpy: Triple = setting(
        _ZERO,
        "Roll, pitch and yaw of the IMU in base_link (forward-left-up), where /tf_static does not give them.",
        "deg",
        (-360, 360),
    )
    position: Triple = setting(
        _ZERO, "The IMU's place in base_link (forward, left, up), where /tf_static does not give it.", "m", (-100, 100)
    )
    use_orientation: bool = setting(
        False, "Fuse the yaw of the IMU message's orientation as a heading. It must refer to true north."
    )
    gyro_range: float = setting(0.0, "Rate at which the gyros clip. 0 detects it from the data.", "deg/s", (0, 1e5))
    accel_range: float = setting(
        0.0, "Specific force at which the accelerometers clip. 0 detects it from the data.", "m/s²", (0, 1e4)
    )


@dataclass(frozen=True)
class GpsSettings:
    """The receiver's antenna, timing and accuracy."""

    antenna_position: Triple = setting(
        _ZERO,
        "The antenna's place in base_link (forward, left, up), where /tf_static does not give it.",
        "m",
        (-100, 100),
    )
    velocity_axes: str = setting(
        "auto",
        "Axes of the GPS velocity. auto is enu for ROS and ned for other logs.",
        choices=("auto", "enu", "ned"),
    )
    climb_up: bool = setting(
        False, "Negate the GPS's vertical velocity, as for a climb rate that is positive up beside north and east."
    )
    estimate_lag: bool = setting(True, "Let the decomposed filter estimate the lag. If false, gps.lag is used.")
    lag: float = setting(
        0.0,
        "Age of a measurement at its stamp. Used by paper and ekf, and by decomposed if gps.estimate_lag is false.",
        "s",
        (0, 1),
    )
    time_offset: float = setting(
        0.0,
        "Added to the stamps of the GPS's fixes, velocities and headings, to bring them onto the IMU's clock.",
        "s",
        (-1e10, 1e10),
    )
    position_std: float = setting(2.0, "Horizontal sigma per axis of a fix that reports none.", "m", (0.01, 1000))
    height_std: float = setting(4.0, "Height sigma of a fix that reports none.", "m", (0.01, 1000))
    velocity_std: float = setting(0.2, "Sigma per axis of a velocity that reports none.", "m/s", (0.01, 100))
    if_false: str = setting(
        "refuse",
        "What to do with a GPS that is found false: go back to before it and coast, or follow it and only warn.",
        choices=("refuse", "warn"),
    )


@dataclass(frozen=True)
class SecondGpsSettings:
    """A second receiver. It shares the first one's other settings."""

    antenna_position: Triple = setting(
        _ZERO,
        "Its antenna's place in base_link (forward, left, up), where /tf_static does not give it. The rest is learned.",
        "m",
        (-100, 100),
    )


@dataclass(frozen=True)
class StartSettings:
    """Where navigation starts if there is no GPS."""

    latitude: float = setting(
        0.0, "Of the start. While it and the longitude are both 0, there is none.", "deg", (-88, 88)
    )
    longitude: float = setting(0.0, "Of the start, east positive.", "deg", (-180, 180))
    position_std: float = setting(
        15.0, "Sigma per axis of that, and of a position fix that has none.", "m", (0.01, 1e5)
    )
    height: float = setting(0.0, "Of the start. 0: not known, so a barometer gives it.", "m", (-2000, 1e5))
    heading: float = setting(-1.0, "At the start, clockwise from true north. Negative: not known.", "deg", (-1, 360))
    heading_std: float = setting(10.0, "Sigma of that heading.", "deg", (0.1, 45))


@dataclass(frozen=True)
class UseSettings:
    """Which sensors are used. Each can be turned off and on while a node runs."""

    gps: bool = setting(True, "The GPS.")
    gps_2: bool = setting(True, "The second GPS.")
    barometer: bool = setting(True, "The barometer.")
    heading: bool = setting(True, "The true heading.")
    compass: bool = setting(True, "The compass.")
    pitot: bool = setting(True, "The pitot.")
    position: bool = setting(True, "Position fixes that are not a GPS's.")
    odometry: bool = setting(True, "Visual or lidar odometry.")
    speed: bool = setting(True, "Wheel speed.")
    flow: bool = setting(True, "Optical flow.")
    range: bool = setting(True, "The rangefinder.")


@dataclass(frozen=True)
class HeadingSettings:
    """A measured heading."""

    offset: float = setting(
        0.0,
        "Added to each measured heading: the angle from the antenna baseline clockwise to the nose. "
        "With imu.use_orientation it is the declination instead.",
        "deg",
        (-360, 360),
    )
    std: float = setting(2.0, "Sigma of a heading that reports none.", "deg", (0.01, 45))


@dataclass(frozen=True)
class CourseSettings:
    """Course as heading, in the published filters."""

    min_speed: float = setting(5.0, "Ground speed above which paper and ekf take course as heading.", "m/s", (0.1, 200))


@dataclass(frozen=True, kw_only=True, init=False, eq=False, repr=False)
class NavigationGroups:
    """The part of Settings that concerns the filters."""

    filter: str = setting("decomposed", "Which filter corrects the strapdown solution.", choices=FILTERS)
    vehicle: str = setting(
        "auto",
        "The airframe model that limits drift without GPS. auto finds the kind from the data, and follows changes.",
        choices=("auto", "plane", "multirotor", "ground", "none"),
    )
    imu: ImuSettings = field(default_factory=ImuSettings)
    gps: GpsSettings = field(default_factory=GpsSettings)
    gps_2: SecondGpsSettings = field(default_factory=SecondGpsSettings)
    start: StartSettings = field(default_factory=StartSettings)
    use: UseSettings = field(default_factory=UseSettings)
    heading: HeadingSettings = field(default_factory=HeadingSettings)
    course: CourseSettings = field(default_factory=CourseSettings)
