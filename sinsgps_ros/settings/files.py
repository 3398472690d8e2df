"""Settings of the log readers."""

from dataclasses import dataclass, field
from typing import Any

from .declaration import Declaration, setting

_TIME_UNITS = ("s", "ms", "us", "ns")
_SCALES = ("auto", "utc", "gps")


class _ColumnDeclaration(Declaration):
    """A name, or a number, which is kept as text."""

    def check(self, name: str, value: Any) -> Any:
        return super().check(name, str(value) if type(value) is int else value)


def _column(default: str, description: str) -> str:
    return field(default=default, metadata={"declaration": _ColumnDeclaration(default, description)})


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
    gyro_file: str = setting("gyro.csv", "Name of the gyros' file, in a folder that has no IMU file.")
    accel_file: str = setting("accel.csv", "Name of the accelerometers' file there.")
    t: str = _column("t", "Column of the time. Each column goes by its name, or by its number from 1.")
    time_unit: str = setting("s", "Unit of that column, unless it holds ISO 8601 times.", choices=_TIME_UNITS)
    time_scale: str = setting(
        "auto",
        "Whether its times of day are UTC or GPS time. auto is UTC, unless --gps shows otherwise.",
        choices=_SCALES,
    )
    gx: str = _column("gx", "Column of the angular rate about x.")
    gy: str = _column("gy", "Column of the angular rate about y.")
    gz: str = _column("gz", "Column of the angular rate about z.")
    ax: str = _column("ax", "Column of the specific force along x.")
    ay: str = _column("ay", "Column of the specific force along y.")
    az: str = _column("az", "Column of the specific force along z.")
    values: str = setting(
        "auto",
        "Whether those six are rates and specific force, or the angle and velocity gained since the last sample.",
        choices=("auto", "rates", "increments"),
    )


@dataclass(frozen=True)
class GnssCsvSettings:
    """The GPS file of a recording."""

    file: str = setting("gnss.csv", "Name of the GPS file in a recording folder.")
    t: str = _column("t", "Column of the time.")
    time_unit: str = setting("s", "Unit of that column, unless it holds ISO 8601 times.", choices=_TIME_UNITS)
    time_scale: str = setting(
        "auto", "Whether a file given with --gps is in UTC or GPS time, if it does not say.", choices=_SCALES
    )
    lat: str = _column("lat", "Column of the latitude.")
    lon: str = _column("lon", "Column of the longitude.")
    angle_unit: str = setting("deg", "Unit of latitude and longitude.", choices=("deg", "rad", "degE7"))
    alt: str = _column("alt", "Column of the height. Empty: none.")
    height_unit: str = setting("m", "Unit of the height.", choices=("m", "cm", "mm", "ft"))
    vn: str = _column("vn", "Column of the north velocity (east, if gps.velocity_axes is enu). Empty: none.")
    ve: str = _column("ve", "Column of the east velocity (north, if gps.velocity_axes is enu). Empty: none.")
    vd: str = _column("vd", "Column of the down velocity (up, if gps.velocity_axes is enu). Empty: none.")
    speed: str = _column("", "Column of the ground speed, for a file without north and east velocity.")
    course: str = _column("", "Column of the course that goes with it, in degrees clockwise from true north.")
    speed_unit: str = setting(
        "m/s", "Unit of velocity, speed and their sigma.", choices=("m/s", "cm/s", "mm/s", "km/h", "kn", "mph", "ft/s")
    )
    std_h: str = _column("std_h", "Column of the horizontal sigma per axis, in metres. Empty: none.")
    std_v: str = _column("std_v", "Column of the height sigma, in metres. Empty: none.")
    std_vel: str = _column("std_vel", "Column of the velocity sigma per axis. Empty: none.")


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
