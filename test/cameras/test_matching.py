"""Which photo belongs to which event."""

import math
from pathlib import Path

import numpy as np
import pytest
from photos import write_photo

from sinsgps_ros import InputError
from sinsgps_ros.offline.cameras.images import Photo, read_photos
from sinsgps_ros.offline.cameras.matching import match_photos
from sinsgps_ros.settings.camera import CameraSettings

EVEN = 100.0 + 2.0 * np.arange(30)
SURVEY = 100.0 + np.cumsum([11.3 if k % 10 == 0 else 2.47 for k in range(40)])


def match(events, taken, numbers=None, **camera):
    """``taken`` gives the time of each photo by its name's number. Returns the event of each, and the warnings."""
    photos = [Photo([Path(f"IMG_{key}.JPG")], np.floor(t + 7200.4)) for key, t in taken.items()]
    numbers = np.arange(len(events)) if numbers is None else numbers
    found = match_photos(photos, np.array(events), np.array(numbers, float), CameraSettings(**camera))
    return {int(photo.name[4:-4]): event for event, photo in found.photos.items()}, " ".join(found.warnings)


def without(events, *missing):
    return {index: t for index, t in enumerate(events) if index not in missing}


def own(events, *missing):
    return {index: index for index in without(events, *missing)}


def test_a_complete_survey_is_matched_without_a_word():
    assert match(SURVEY, without(SURVEY)) == (own(SURVEY), "")


@pytest.mark.parametrize("missing", [(0,), (17,), (39,), (0, 1, 22, 39)])
def test_a_missing_photo_shifts_no_other(missing):
    pairs, warnings = match(SURVEY, without(SURVEY, *missing))
    assert pairs == own(SURVEY, *missing)
    assert f"without a photo, by number: {', '.join(map(str, missing))}" in warnings


@pytest.mark.parametrize("events", [EVEN, SURVEY])
def test_equal_counts_do_not_hide_a_test_shot_and_a_missing_photo(events):
    pairs, warnings = match(events, {999: 12.0} | without(events, 15))
    assert pairs == own(events, 15)
    assert "untagged, as no single event fits their time: IMG_999.JPG" in warnings


@pytest.mark.parametrize("taken", [without(EVEN, 0), without(EVEN, 29), {999: 12.0} | without(EVEN, 29)])
def test_even_spacing_with_a_photo_missing_at_an_end_is_refused(taken):
    with pytest.raises(InputError, match="fit in more than one way"):
        match(EVEN, taken)


@pytest.mark.parametrize(("missing", "first"), [(0, 1), (29, 0)])
def test_the_first_photos_event_settles_even_spacing(missing, first):
    assert match(EVEN, without(EVEN, missing), first_event=first)[0] == own(EVEN, missing)


def test_a_match_that_times_cannot_vouch_for_says_so():
    pairs, warnings = match(EVEN, without(EVEN))
    assert (pairs, "hardly show a shift" in warnings) == (own(EVEN), True)


def test_a_photo_between_two_events_gets_neither():
    events = np.insert(SURVEY, 6, SURVEY[5] + 0.05)
    assert match(events, without(events, 6))[0] == own(events, 5, 6)


def test_stamps_that_stray_are_refused_until_the_tolerance_is_raised():
    taken = without(SURVEY + np.resize([0.0, 1.1, -1.1], len(SURVEY)))
    with pytest.raises(InputError, match="clock_tolerance"):
        match(SURVEY, taken)
    assert match(SURVEY, taken, clock_tolerance=1.2)[0] == own(SURVEY)


@pytest.mark.parametrize("seed", range(4))
def test_whatever_is_lost_on_either_side_no_photo_gets_a_wrong_event(seed):
    random, matched = np.random.default_rng(seed), 0
    for _ in range(40):
        count, spacing = random.integers(15, 150), random.uniform(2.0, 5.0)
        steps = spacing * random.uniform(1.0, 1.2, count) + (random.random(count) < 0.1) * random.uniform(3, 20, count)
        times = np.cumsum(steps) + random.uniform(0, 1e4)
        logged, shot = (np.flatnonzero(random.random(count) > 0.04) for _ in range(2))
        taken = {1000 + k: times[0] - random.uniform(30, 600) for k in range(random.integers(3))}
        taken |= {k: times[k] + random.uniform(-0.1, 0.1) for k in shot}
        try:
            pairs, _ = match(times[logged], taken)
        except InputError:
            continue
        assert {photo: logged[event] for photo, event in pairs.items()} == {k: k for k in set(shot) & set(logged)}
        matched += 1
    assert matched >= 36


def test_the_photos_of_another_flight_are_refused():
    random = np.random.default_rng(5)
    for _ in range(40):
        events, others = np.cumsum(random.uniform(2.0, 6.0, (2, random.integers(40, 150))), axis=1)
        with pytest.raises(InputError, match="their times"):
            match(events, without(others))


def test_photos_without_times_are_paired_in_order_with_a_warning():
    pairs, warnings = match(SURVEY, dict.fromkeys(range(41, 81), math.nan))
    assert (pairs, "in the order of their names" in warnings) == ({41 + k: k for k in range(40)}, True)


@pytest.mark.parametrize(
    ("names", "numbers", "cause"),
    [
        (range(5), range(6), "5 photos and 6 camera events"),
        ([1, 2, 3, 5, 6, 7], range(6), "from IMG_3.JPG to IMG_5.JPG where the camera events go from 2 to 3"),
        (range(6), [1, 2, 4, 5, 6, 7], "from IMG_1.JPG to IMG_2.JPG where the camera events go from 2 to 4"),
    ],
)
def test_photos_without_times_are_refused_at_any_sign_of_a_loss(names, numbers, cause):
    with pytest.raises(InputError, match=cause):
        match(SURVEY[:6], dict.fromkeys(names, math.nan), numbers)


def test_a_folder_gives_one_photo_for_each_exposure_with_its_time(tmp_path):
    write_photo(tmp_path / "P10.JPG", 3.0)
    write_photo(tmp_path / "P9.jpeg", 1.25, fraction=True)
    write_photo(tmp_path / "P11.tif", 5.0)
    write_photo(tmp_path / "P12.png", 7.0)
    for name in ("P10.ARW", "P13.JPG", "._P10.JPG", "notes.txt"):
        (tmp_path / name).write_bytes(b"\xff\xd8\xff\xe1 no image")
    photos = read_photos(tmp_path)
    names = [["P9.jpeg"], ["P10.ARW", "P10.JPG"], ["P11.tif"], ["P12.png"], ["P13.JPG"]]
    assert [[path.name for path in photo.files] for photo in photos] == names
    np.testing.assert_equal([photo.t - photos[0].t for photo in photos], [0.0, 1.75, 3.75, 5.75, math.nan])
