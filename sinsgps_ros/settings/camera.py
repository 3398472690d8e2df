"""Settings of the camera whose photos are tagged."""

from dataclasses import dataclass, field

from .declaration import setting
from .navigation import Triple


@dataclass(frozen=True)
class CameraSettings:
    """The camera's place, mounting and timing."""

    position: Triple = setting((0.0, 0.0, 0.0), "The lens's place in base_link (forward, left, up).", "m", (-100, 100))
    mount_rpy: Triple = setting(
        (0.0, 0.0, 0.0),
        "Roll, pitch and yaw of the camera in base_link (forward-left-up). At 0 it looks down, with the top of the "
        "image forward.",
        "deg",
        (-360, 360),
    )
    gimbal: bool = setting(False, "The camera does not turn with the vehicle, so its angles are left out.")
    delay: float = setting(0.0, "Time from a camera event to the middle of the exposure.", "s", (-60, 60))
    delay_std: float = setting(0.0, "Sigma of that time, which adds to the sigmas of each pose.", "s", (0, 10))
    clock_tolerance: float = setting(
        0.3,
        "How far a photo's own time may stray from its event's, beyond its rounding and the offset of the clocks.",
        "s",
        (0, 1000),
    )
    first_event: int = setting(
        -1, "The number of the event at which the first photo was taken. -1 finds it by time.", limits=(-1, 2**32)
    )


@dataclass(frozen=True, kw_only=True, init=False, eq=False, repr=False)
class CameraGroups:
    """The part of Settings that concerns photos."""

    camera: CameraSettings = field(default_factory=CameraSettings)
