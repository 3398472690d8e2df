"""From a log, its camera events and its photos to a pose for each."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...base.errors import InputError
from ...core.inertial.earth import EQUATORIAL_RADIUS
from ...core.maths.angles import wrapped
from ...core.maths.vector import Array, Vector
from ...core.records.samples import frd
from ...logs.gnss.scales import is_unix
from ...logs.log import Log
from ...settings import Settings
from ..trajectory import Trajectory
from .events import CameraEvents, events_of, read_events
from .images import Photo, read_photos
from .matching import listed, match_photos
from .poses import POSE_COLUMNS, camera_poses

_FAR = 10.0
"""Metres: more than two receivers on one vehicle usually differ by."""
_UNSURE = 15.0
"""Metres, in three dimensions: a few times a consumer GPS's."""


@dataclass
class Tags:
    """The camera events that the trajectory covers."""

    numbers: Array
    times: Array
    """Of the exposures, on the log's clock."""
    utc: Array | None
    poses: Array
    """Rows of POSE_COLUMNS."""
    photos: list[Photo | None] | None
    """None if no photos were given."""
    counts: dict[str, int]
    warnings: list[str]


class Tagger:
    """Reads and matches first, so that a refusal comes before the log is navigated."""

    def __init__(self, log: Log, settings: Settings, events: Path | None, images: Path | None) -> None:
        self._log = log
        self._events: CameraEvents = events_of(log) if events is None else read_events(events, log)
        self._warnings = list(self._events.warnings)
        self._photos: dict[int, Photo] | None = None
        self._counts = {"events": len(self._events.times)}
        self.files: list[Path] = []
        """The images."""
        if images is not None:
            photos = read_photos(images)
            self.files = [path for photo in photos for path in photo.files]
            try:
                self._photos, warnings = match_photos(photos, self._events.times, self._events.numbers, settings.camera)
            except InputError as error:
                raise InputError(f"{images}: {error}") from None
            self._warnings += warnings
            self._counts["photos"] = len(photos)

    def tags(self, trajectory: Trajectory) -> Tags:
        log, events, camera = self._log, self._events, trajectory.settings.camera
        times = events.times + camera.delay
        utc = times + log.utc_offset if log.utc_offset is not None and not log.power_ups else None
        if events.in_utc:
            times, utc = times + self._from_utc(trajectory), times
            if log.power_ups:  # the time of day is known in the first alone
                times = np.minimum(times, log.power_ups[0].span[1])
        poses = camera_poses(trajectory, times, *self._lever_arm(trajectory.settings))
        covered = np.isfinite(poses[:, 0])
        if not covered.any():
            start, end = trajectory.table.rows(0, 1)[0, 0], trajectory.table.rows(-1)[0, 0]
            hours = f"; they begin {(times[0] - start) / 3600.0:+.1f} hours from its start" if events.in_utc else ""
            raise InputError(
                f"{events.source}: no camera event (t = {times[0]:.1f} to {times[-1]:.1f} s) falls within the "
                f"trajectory ({start:.1f} to {end:.1f} s); they are of another flight, or on another clock{hours}"
            )
        warnings = [*self._warnings, *self._doubts(trajectory, poses)]
        photos = None if self._photos is None else [self._photos.get(int(at)) for at in np.flatnonzero(covered)]
        counts = self._counts | {"poses": int(covered.sum())}
        if photos is not None:
            counts["tagged"] = sum(photo is not None for photo in photos)
        utc = None if utc is None else utc[covered]
        return Tags(events.numbers[covered], times[covered], utc, poses[covered], photos, counts, warnings)

    def _from_utc(self, trajectory: Trajectory) -> float:
        """What takes a true time of day to the IMU's clock.

        A receiver's times reach that clock as the stamps of its fixes did, and so are late by their lag. The exception
        is a log with its own GPS, whose stamps are times of day.
        """
        if self._log.gps_shift is not None:
            return self._log.gps_shift - trajectory.status.position_lag
        exact = is_unix(trajectory.table.rows(0, 1)[0, 0])
        return -(self._log.utc_offset or 0.0) - (0.0 if exact else trajectory.status.position_lag)

    def _lever_arm(self, settings: Settings) -> tuple[Vector, Array]:
        """In the body's axes, and further in north, east and down at each event."""
        offsets_n, geometry = self._events.from_antenna_n, self._log.geometry
        if offsets_n is None or any(settings.camera.position):
            return Vector.of(frd(settings.camera.position)), np.zeros((len(self._events.times), 3))
        return Vector.of(frd(settings.gps.antenna_position) if geometry is None else geometry.antenna_b), offsets_n

    def _doubts(self, trajectory: Trajectory, poses: Array) -> list[str]:
        photos, camera = self._photos or {}, trajectory.settings.camera
        names = [photos[at].name if at in photos else f"{n:.0f}" for at, n in enumerate(self._events.numbers)]
        unaligned = poses[:, POSE_COLUMNS.index("aligned")] == 0.0
        unsure = np.linalg.norm(poses[:, [POSE_COLUMNS.index(f"std_{axis}") for axis in "ned"]], axis=1) > _UNSURE
        doubts = [
            f"{text}: {listed([names[at] for at in np.flatnonzero(which)])}"
            for text, which in (
                ("left without a pose, as the trajectory does not cover their times", np.isnan(poses[:, 0])),
                ("camera events at which heading was not known, so that yaw means nothing", unaligned),
                (f"camera events at which the position's sigma is over {_UNSURE:.0f} m", unsure),
            )
            if which.any()
        ]
        if (distance := self._distance_from_own_places(poses)) > _FAR:
            doubts.append(
                f"{self._events.source}: its own positions lie {distance:.0f} m from the trajectory at its times; "
                "the log's clock may be off, as by the 18 s between GPS time and UTC"
            )
        if self._events.from_antenna_n is not None and not camera.gimbal:
            doubts.append("the camera's angles are the vehicle's; if it is on a gimbal, set camera.gimbal: true")
        if not trajectory.smoothed:
            doubts.append(f"the camera's poses are not smoothed, as the filter {trajectory.settings.filter} cannot be")
        return doubts

    def _distance_from_own_places(self, poses: Array) -> float:
        """The median, or 0 if the events have no positions."""
        if (places := self._events.places) is None:
            return 0.0
        north, east = wrapped(np.radians(places - poses[:, :2]))[places.any(axis=1)].T
        distances = EQUATORIAL_RADIUS * np.hypot(north, east * np.cos(np.radians(np.nanmedian(poses[:, 0]))))
        return float(np.nanmedian(distances)) if np.isfinite(distances).any() else 0.0
