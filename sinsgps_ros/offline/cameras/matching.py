"""Which photo belongs to which event. A photo is left without one rather than given its neighbour's."""

import math
import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...base.errors import InputError
from ...core.maths.vector import Array
from ...settings.camera import CameraSettings
from .images import Photo

_Indices = NDArray[np.intp]
_NONE = -1
_CLOCK_DRIFT = 50e-6
"""Of a camera's crystal."""
_MOST_DIFFERENCES = 4_000_000
_OFFSETS_TRIED = 96


class Match(NamedTuple):
    photos: dict[int, Photo]
    """By the index of their event."""
    warnings: list[str]


def match_photos(photos: list[Photo], times: Array, numbers: Array, camera: CameraSettings) -> Match:
    """``photos`` are in the order of their names. ``times`` and ``numbers`` are the events', oldest first."""
    first = _NONE
    if camera.first_event >= 0:
        if camera.first_event not in numbers:
            raise InputError(f"camera.first_event is {camera.first_event}, but no event has that number")
        first = int(np.argmax(numbers == camera.first_event))
    timed = sorted((photo for photo in photos if not math.isnan(photo.t)), key=lambda photo: photo.t)
    if 2 * len(timed) > len(photos) and timed[0].t < timed[-1].t:
        match = _by_time(timed, times, first, camera.clock_tolerance)
    else:
        match = _in_order(photos, numbers, max(first, 0))
    tagged = {photo.name for photo in match.photos.values()}
    for cause, undated in (("no single event fits their time", False), ("they have no EXIF time", True)):
        if left := [photo.name for photo in photos if photo.name not in tagged and math.isnan(photo.t) == undated]:
            match.warnings.append(f"photos left untagged, as {cause}: {listed(left)}")
    if unused := [f"{number:.0f}" for index, number in enumerate(numbers) if index not in match.photos]:
        match.warnings.append(f"camera events without a photo, by number: {listed(unused)}")
    return match


def listed(names: list[str]) -> str:
    shown = ", ".join(name if name.isprintable() else repr(name) for name in names[:5])
    return shown + f" and {len(names) - 5} more" * (len(names) > 5)


def _in_order(photos: list[Photo], numbers: Array, first: int) -> Match:
    numbers = numbers[first:]
    if len(photos) != len(numbers):
        raise InputError(
            f"there are {len(photos)} photos and {len(numbers)} camera events, and the photos have no EXIF times to "
            "match them by; remove the photos or events that have no partner"
        )
    counters = np.array([float(["nan", *re.findall(r"[0-9]+", photo.files[0].stem)][-1]) for photo in photos])
    steps, expected = np.diff(counters), np.diff(numbers)
    if 2 * np.sum((steps == 1) & (expected == 1)) > len(steps) and (steps != expected).any():  # both are counters
        at = int(np.argmax(steps != expected))
        raise InputError(
            f"the photos go from {listed([photos[at].name])} to {listed([photos[at + 1].name])} where the camera "
            f"events go from {numbers[at]:.0f} to {numbers[at + 1]:.0f}, so one seems to be missing, and the photos "
            "have no EXIF times to match them by; number the photos as the events are numbered"
        )
    doubt = "the photos have no EXIF times, so they were paired with the camera events in the order of their names"
    return Match(dict(enumerate(photos, first)), [doubt] * (len(photos) > 1))


def _by_time(photos: list[Photo], events: Array, first: int, tolerance: float) -> Match:
    """Takes the offset between the two clocks at which the most photos have an event, if no other is as good."""
    taken = np.array([photo.t for photo in photos]) - photos[0].t
    events = events - events[0]
    rounding = 1.0 if (taken % 1.0 == 0).all() else 0.1 if np.allclose(taken.round(1), taken, 0, 1e-4) else 0.01
    window = rounding + 2.0 * tolerance + _CLOCK_DRIFT * min(taken[-1], events[-1])
    pairings = [_pairings(taken + offset, events, window) for offset in _offsets(taken, events, window, first)]
    counts = [int(np.sum(earliest != _NONE)) for earliest, _ in pairings]
    most = max(counts)
    best = np.array([each for pair, count in zip(pairings, counts) if count == most for each in pair])
    owners = np.where((best == best[0]).all(axis=0), best[0], _NONE)
    sure = np.flatnonzero(owners != _NONE)

    # The lead over any pairing that shifts most photos must outweigh what is left unexplained in between.
    shifted = [count for (other, _), count in zip(pairings, counts) if 2 * np.sum(other == best[0]) < len(taken)]
    lead, paired = most - max(shifted, default=0), best[0][best[0] != _NONE]
    unexplained = min(np.ptp(paired), np.ptp(np.flatnonzero(best[0] != _NONE))) + 1 - most
    there_are = f"there are {len(taken)} photos and {len(events)} camera events"
    if 2 * most <= min(len(taken), len(events)) or unexplained > max(lead, 1):
        raise InputError(
            f"{there_are}, and their times do not fit: at most {most} can be paired; if they are of one flight, "
            "raise camera.clock_tolerance"
        )
    if 2 * len(sure) <= most:
        raise InputError(
            f"{there_are}, and their times fit in more than one way; remove the photos that have no event, or set "
            f"camera.first_event to the number of the event at which {listed([photos[0].name])} was taken"
        )
    warnings = []
    if (lead <= 1 and first == _NONE) or np.median(np.diff(events)) < window:
        warnings.append(
            "the camera events are so evenly or closely spaced that the photos' times would hardly show a shift by "
            "one; check the positions of a few photos"
        )
    return Match({int(owners[index]): photos[index] for index in sure}, warnings)


def _offsets(taken: Array, events: Array, window: float, first: int) -> Array:
    """The likeliest offsets: each takes the photos' times to the starts of windows, many of which hold an event."""
    voters = taken[:: math.ceil(len(taken) * len(events) / _MOST_DIFFERENCES)]
    differences = np.sort((events - voters[:, None]).ravel())
    votes = np.searchsorted(differences, differences + window) - np.arange(len(differences))
    if first != _NONE:
        allowed = (differences <= events[first]) & (differences > events[first] - window)
        differences, votes = differences[allowed], votes[allowed]
    ranked = differences[np.argsort(-votes, kind="stable")]
    _, leaders = np.unique(np.floor(4.0 * ranked / window), return_index=True)  # so that one peak is not tried alone
    offsets: Array = ranked[np.sort(leaders)[:_OFFSETS_TRIED]] - 1e-6
    return offsets


def _pairings(starts: Array, events: Array, window: float) -> tuple[_Indices, _Indices]:
    """The event of each photo, with the order kept: as early as can be, and as late. Both pair as many as can be."""
    low, high = np.searchsorted(events, starts), np.searchsorted(events, starts + window)
    mirrored = _earliest(len(events) - high[::-1], len(events) - low[::-1])[::-1]
    return _earliest(low, high), np.where(mirrored == _NONE, _NONE, len(events) - 1 - mirrored)


def _earliest(low: _Indices, high: _Indices) -> _Indices:
    owners, free = [], 0
    for start, stop in zip(low.tolist(), high.tolist()):
        free = max(free, start)
        owners.append(free if free < stop else _NONE)
        free += free < stop
    return np.array(owners, np.intp)
