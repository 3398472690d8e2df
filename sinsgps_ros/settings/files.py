"""Settings of the log readers."""

from dataclasses import dataclass, field

from .declaration import setting

_TIME_UNITS = ("s", "ms", "us", "ns")


@dataclass(frozen=True)
class LogSettings:
    """Which sensors of an autopilot's log are read."""

    imu_instance: int = setting(
        -1, "Which IMU of an autopilot log to use, counted from 0. -1 follows the autopilot.", limits=(-1, 15)
    )
    gps_instance: int = setting(
        -1, "Which GPS of an autopilot log to use, counted from 0. -1 follows the autopilot.", limits=(-1, 15)
    )
    flight: int = setting(
        0, "Which flight of a blackbox file to use, counted from 1. 0 takes the longest.", limits=(0, 100_000)
    )


@dataclass(frozen=True)
class ImuCsvSettings:
    """The IMU file of a recording."""

    file: str = setting("imu.csv", "Name of the IMU file in a recording folder.")
    t: str = setting("t", "Column of the time.")
    time_unit: str = setting("s", "Unit of that column, unless it holds ISO 8601 times.", choices=_TIME_UNITS)
    gx: str = setting("gx", "Column of the angular rate about x.")
    gy: str = setting("gy", "Column of the angular rate about y.")
    gz: str = setting("gz", "Column of the angular rate about z.")
    ax: str = setting("ax", "Column of the specific force along x.")
    ay: str = setting("ay", "Column of the specific force along y.")
    az: str = setting("az", "Column of the specific force along z.")


@dataclass(frozen=True)
class GnssCsvSettings:
    """The GPS file of a recording."""

    file: str = setting("gnss.csv", "Name of the GPS file in a recording folder.")
    t: str = setting("t", "Column of the time.")
    time_unit: str = setting("s", "Unit of that column, unless it holds ISO 8601 times.", choices=_TIME_UNITS)
    lat: str = setting("lat", "Column of the latitude.")
    lon: str = setting("lon", "Column of the longitude.")
    angle_unit: str = setting("deg", "Unit of latitude and longitude.", choices=("deg", "rad", "degE7"))
    alt: str = setting("alt", "Column of the height. Empty: none.")
    height_unit: str = setting("m", "Unit of the height.", choices=("m", "cm", "mm", "ft"))
    vn: str = setting("vn", "Column of the north velocity (east, if gps.velocity_axes is enu). Empty: none.")
    ve: str = setting("ve", "Column of the east velocity (north, if gps.velocity_axes is enu). Empty: none.")
    vd: str = setting("vd", "Column of the down velocity (up, if gps.velocity_axes is enu). Empty: none.")
    speed: str = setting("", "Column of the ground speed, for a file without north and east velocity.")
    course: str = setting("", "Column of the course that goes with it, in degrees clockwise from true north.")
    speed_unit: str = setting(
        "m/s", "Unit of velocity, speed and their sigma.", choices=("m/s", "cm/s", "mm/s", "km/h", "kn", "mph", "ft/s")
    )
    std_h: str = setting("std_h", "Column of the horizontal sigma per axis, in metres. Empty: none.")
    std_v: str = setting("std_v", "Column of the height sigma, in metres. Empty: none.")
    std_vel: str = setting("std_vel", "Column of the velocity sigma per axis. Empty: none.")


@dataclass(frozen=True)
class CsvSettings:
    """The files of a recording."""

    imu: ImuCsvSettings = field(default_factory=ImuCsvSettings)
    gnss: GnssCsvSettings = field(default_factory=GnssCsvSettings)
    pressure: str = setting("pressure", "Column of the static pressure, in any file of a recording. Empty: off.")
    pressure_unit: str = setting("Pa", "Unit of that column.", choices=("Pa", "hPa", "kPa"))
    heading: str = setting(
        "heading", "Column of the true heading (not the course) in degrees, in any file of a recording. Empty: off."
    )


@dataclass(frozen=True, kw_only=True, init=False, eq=False, repr=False)
class FileGroups:
    """The part of Settings that concerns files."""

    log: LogSettings = field(default_factory=LogSettings)
    csv: CsvSettings = field(default_factory=CsvSettings)
