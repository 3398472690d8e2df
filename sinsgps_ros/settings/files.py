"""Settings of the log readers."""

from dataclasses import dataclass, field

from .declaration import setting


@dataclass(frozen=True)
class LogSettings:
    imu_instance: int = setting(0, "Which IMU of an autopilot log to use, counted from 0.", limits=(0, 15))


@dataclass(frozen=True, kw_only=True)
class FileGroups:
    log: LogSettings = field(default_factory=LogSettings)
