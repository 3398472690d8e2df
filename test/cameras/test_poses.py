"""The camera's poses, against geometry that is worked out here and against simulated truth."""

from dataclasses import replace

import numpy as np
import pymap3d
import pytest
from made_tracks import northbound
from numpy.testing import assert_allclose
from photos import NOON, mrk_line, rows_of
from scenarios import flight
from scipy.spatial.transform import Rotation

from sinsgps_ros import InputError, Settings, navigate
from sinsgps_ros.logs.spool import Spool
from sinsgps_ros.offline.cameras.tags import Tagger
from sinsgps_ros.offline.exports.results import write_results

ANGLES = ("yaw", "pitch", "roll")


def tagged(folder, log, trajectory, events, images=(), **changes):
    """The columns of cameras.csv, and the warnings."""
    trajectory = replace(trajectory, settings=Settings().updated(changes), smoothed=True)
    (folder / "events").write_text(events if isinstance(events, str) else "\n".join(["t", *map(str, events), ""]))
    for name in images:
        (folder / name).touch()
    tagger = Tagger(log, trajectory.settings, folder / "events", folder if images else None)
    warnings = write_results(folder, log, trajectory, tags=tagger.tags(trajectory))
    rows = rows_of(folder / "cameras.csv")
    columns = {name: np.array([row[name] for row in rows], str if name == "image" else float) for name in rows[0]}
    return columns, " ".join(warnings)


def north_east_down(poses, lat=47.0, lon=8.0, alt=500.0):
    return np.column_stack(pymap3d.geodetic2ned(poses["lat"], poses["lon"], poses["alt"], lat, lon, alt))


def attitude(columns):
    return Rotation.from_euler("ZYX", np.column_stack([columns[name] for name in ANGLES]), degrees=True)


def test_the_lens_is_at_its_lever_arm_at_the_end_of_the_delay(tmp_path):
    camera = {"position": [1.0, 0.5, -0.2], "delay": 0.25}
    poses, _ = tagged(tmp_path, *northbound(0.0, yaw=90.0), [1.005], camera=camera)
    assert_allclose(north_east_down(poses), [[12.55 + 0.5, 1.0, -1.255 + 0.2]], atol=1e-3)  # its left is north
    assert poses["t"] == [1.255]


@pytest.mark.parametrize(
    ("mount", "view_n", "top_n"),
    [
        ([0, 0, 0], [0, 0, 1], [0, 1, 0]),
        ([0, 0, -90], [0, 0, 1], [-1, 0, 0]),
        ([0, -30, 0], [0, 0.5, 0.866], [0, 0.866, -0.5]),
        ([0, -90, 0], [0, 1, 0], [0, 0, -1]),
    ],
)
def test_the_mountings_of_the_manual_look_where_it_says_in_opendronemaps_angles(tmp_path, mount, view_n, top_n):
    """The nose is east. OpenDroneMap turns a body whose x is the top of the image, and whose z is the view."""
    tagged(tmp_path, *northbound(0.0, yaw=90.0), [1.0], ["a.jpg"], camera={"mount_rpy": mount})
    system, line = (tmp_path / "geo.txt").read_text().splitlines()
    name, lon, lat, alt, *angles, horizontal, vertical = line.split(" ")
    assert (system, name, lon, lat[:8], alt) == ("EPSG:4326", "a.jpg", "8.000000000", "47.00008", "501.0000")
    assert (float(horizontal), float(vertical)) == (3.0, 4.0)
    turned = Rotation.from_euler("ZYX", np.array(angles, float), degrees=True).apply([[0, 0, 1], [1, 0, 0]])
    assert_allclose(turned, [view_n, top_n], atol=1e-3)


def test_a_pose_is_interpolated_across_south_and_across_the_date_line(tmp_path):
    flipping = np.resize([1.0, -1.0], 201)
    poses, _ = tagged(tmp_path, *northbound(0.0, yaw=179.0 * flipping, lon=179.999 * flipping), [0.005])
    assert_allclose([poses["yaw"][0], poses["lon"][0]], [179.5, 179.9995])


def test_the_sigmas_grow_with_the_lever_arm_and_with_doubt_of_the_delay(tmp_path):
    camera = {"position": [100.0, 0.0, 0.0], "delay_std": 0.1}
    poses, _ = tagged(tmp_path, *northbound(0.0), [1.0], camera=camera)
    expected = [np.hypot(2, 10 * 0.1), np.hypot(3, 100 * np.radians(1.8)), np.hypot(4, 0.1), np.hypot(1.8, 18 * 0.1)]
    assert_allclose([poses[name][0] for name in ("std_n", "std_e", "std_d", "std_yaw")], expected, atol=1e-4)


@pytest.mark.parametrize(("gimbal", "aligned"), [(True, 1), (False, 0)])
def test_angles_that_are_not_known_are_not_given_to_opendronemap(tmp_path, gimbal, aligned):
    poses, warnings = tagged(tmp_path, *northbound(0.0, aligned=aligned), [1.0], ["a.jpg"], camera={"gimbal": gimbal})
    assert (tmp_path / "geo.txt").read_text().split()[5:8] == ["nan"] * 3
    assert ("yaw" in poses, "heading was not known" in warnings) == (not gimbal, not aligned)


def test_events_outside_the_trajectory_or_in_a_gap_lose_only_their_own_photos(tmp_path):
    log, trajectory = northbound(0.0)
    rows = trajectory.table.rows()
    trajectory.table = Spool(trajectory.table.columns).extend(rows[(rows[:, 0] < 1.5) | (rows[:, 0] > 2.5)])
    poses, warnings = tagged(tmp_path, log, trajectory, [-3.0, 1.0, 2.0, 3.0, 9.0], [f"{k}.jpg" for k in range(5)])
    assert poses["image"].tolist() == ["1.jpg", "3.jpg"]
    assert_allclose(north_east_down(poses)[:, 0], [10.0, 30.0], atol=1e-3)
    assert "does not cover their times: 0.jpg, 2.jpg, 4.jpg" in warnings
    with pytest.raises(InputError, match=r"no camera event \(t = 50.0 to 60.0 s\) falls within"):
        tagged(tmp_path, log, trajectory, [50.0, 60.0])


def test_a_name_that_would_break_a_line_of_geo_txt_is_left_out_of_it(tmp_path):
    poses, warnings = tagged(tmp_path, *northbound(0.0), [1.0, 2.0], ["a 1.jpg", "b.jpg"])
    assert poses["image"].tolist() == ["a 1.jpg", "b.jpg"]
    assert [line.split()[0] for line in (tmp_path / "geo.txt").read_text().splitlines()[1:]] == ["b.jpg"]
    assert "lacks a 1.jpg" in warnings


@pytest.mark.parametrize(("lat", "warned"), [(47.00009, False), (47.001, True)])
def test_a_dji_files_offsets_lead_from_the_antenna_and_its_positions_check_the_clock(tmp_path, lat, warned):
    log, trajectory = northbound(NOON)
    log.utc_offset = 0.0
    line = mrk_line(7, 1.0, (30, -15, 194), lat, 8.0)
    poses, warnings = tagged(tmp_path, log, trajectory, line, gps={"antenna_position": [0, 0, 0.3]})
    assert_allclose(north_east_down(poses), [[10.03, -0.015, -1.0 - 0.3 + 0.194]], atol=1e-3)
    assert (poses["number"], poses["utc"], "101 m from the trajectory" in warnings) == ([7], [NOON + 1], warned)


@pytest.mark.parametrize("clock", ["log", "utc"])
def test_the_poses_of_a_simulated_flight_are_within_their_sigmas_of_the_truth(tmp_path, clock):
    """The fixes are stamped 0.3 s late, which is 13 m, and so is an offset from UTC that their stamps gave."""
    log = replace(flight(lag=0.3, duration=150.0), utc_offset=NOON - 0.3)
    truth = dict(zip(log.reference.columns, log.reference.rows()[700:1450:25].T))
    times = truth["t"] - 0.13 + NOON * (clock == "utc")
    camera = {"position": [8.0, 5.0, -6.0], "mount_rpy": [0, -30, 0], "delay": 0.13}
    poses, _ = tagged(tmp_path, log, navigate(log, smooth=True), times, camera=camera)
    errors = north_east_down(poses, truth["lat"], truth["lon"], truth["alt"]) - attitude(truth).apply([8, -5, 6])
    sigmas = np.column_stack([poses[f"std_{axis}"] for axis in "ned"])
    assert np.abs(errors / sigmas).max() < 3.0
    assert sigmas[:, :2].max() < 2.0
    expected = (attitude(truth) * Rotation.from_euler("y", 30, degrees=True)).as_euler("ZYX", degrees=True)
    for name, angles in zip(ANGLES, expected.T):
        assert np.abs(((poses[name] - angles + 180) % 360 - 180) / poses[f"std_{name}"]).max() < 4.0
        assert poses[f"std_{name}"].max() < 1.0
