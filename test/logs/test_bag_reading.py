"""rosbag2 in its many forms, and ROS 1 bags."""

import math
import shutil
import sqlite3
from contextlib import closing

import pytest
import yaml
from log_makers import Messages, counts
from numpy.testing import assert_allclose

from sinsgps_ros import Fix, InputError, Range, Settings, Velocity, read_log

ROS1, ROS2 = Messages(ros1=True), Messages()


def assert_flight(log, seconds=2):
    assert counts(log) == (50 * seconds, seconds, seconds, 0, 0)
    assert_allclose(log.imu.rows()[1], [100.02, 0.01, -0.02, -0.03, 0.1, -0.2, -9.8])
    assert_allclose(log.stream(Fix)[0], [100, math.radians(47), math.radians(8), 500, 2, 3])
    assert_allclose(log.stream(Velocity)[0, :4], [100, 2, 1, -3])
    assert [after for after, _ in log.arrivals()][:4] == [11, 11, 61, 61]  # as they arrived, not as stamped
    assert (log.height_datum, log.warnings) == ("WGS84 ellipsoid", [])


def data_file(bag):
    return bag if bag.is_file() else next(path for path in bag.iterdir() if path.name != "metadata.yaml")


def change_database(bag, script):
    with closing(sqlite3.connect(data_file(bag))) as database:
        database.executescript(script)


@pytest.mark.parametrize(
    ("storage", "compression"),
    [(s, c) for s in ("SQLITE3", "MCAP") for c in ("NONE", "FILE", "MESSAGE")] + [("MCAP", "STORAGE")],
)
def test_rosbag2_is_read_as_a_folder_as_a_bare_file_and_without_metadata(tmp_path, storage, compression):
    odd = [(100.5, "/odd", ROS2.new("acme_msgs/Odd", 1.0))]
    bag = ROS2.write(tmp_path / "bag", ROS2.flight() + odd, storage, compression).rename(tmp_path / "run #1?")
    assert_flight(read_log(bag))
    assert_flight(read_log(bag / "metadata.yaml"))
    assert_flight(read_log(shutil.copy(data_file(bag), tmp_path / "renamed")))
    (bag / "metadata.yaml").unlink()
    assert_flight(read_log(bag))


@pytest.mark.parametrize("compression", ["NONE", "BZ2", "LZ4"])
def test_ros1_bag_gives_the_same_samples(tmp_path, compression):
    log = read_log(ROS1.write(tmp_path / "a.bag", ROS1.flight(), compression=compression))
    assert_flight(log)
    assert log.format == "rosbag1"


@pytest.mark.parametrize(
    "script",
    [
        "DROP TABLE message_definitions; UPDATE schema SET schema_version = 3",
        "UPDATE message_definitions SET encoding = 'unknown', encoded_message_definition = ''",
    ],
    ids=["Humble", "definition not found"],
)
def test_a_bag_needs_no_definitions_of_its_own(tmp_path, script):
    bag = ROS2.write(tmp_path / "bag", ROS2.flight())
    change_database(bag, script)
    assert_flight(read_log(bag))


def test_the_parts_of_a_split_bag_are_read_in_order_and_a_lost_one_is_reported(tmp_path):
    bag, names = tmp_path / "bag", [f"bag_{number}.db3" for number in (8, 9, 10)]
    bag.mkdir()
    for index, name in enumerate(names):
        data_file(ROS2.write(tmp_path / str(index), ROS2.flight(100 + index, 1))).rename(bag / name)
    assert_flight(read_log(bag), 3)
    (bag / "metadata.yaml").write_text(yaml.safe_dump({"rosbag2_bagfile_information": {"relative_file_paths": names}}))
    assert_flight(read_log(bag), 3)
    (bag / names[1]).unlink()
    (bag / names[2]).write_bytes(b"")
    log = read_log(bag)
    assert len(log.imu) == 50
    assert "'bag_9.db3' is missing" in log.warnings[0]
    assert "bag_10.db3: the file is empty" in log.warnings[1]


@pytest.mark.parametrize(
    ("ros", "storage", "compression"),
    [(ROS2, "SQLITE3", "NONE"), (ROS2, "MCAP", "NONE"), (ROS2, "MCAP", "STORAGE"), (ROS2, "MCAP", "FILE"),
     (ROS1, "", "NONE"), (ROS1, "", "LZ4")],
)  # fmt: skip
def test_a_bag_cut_by_a_power_loss_is_read_up_to_the_break(tmp_path, ros, storage, compression):
    bag = ros.write(tmp_path / "a.bag", ros.flight(seconds=30), storage, compression)
    file = data_file(bag)
    data = file.read_bytes()
    file.write_bytes(data[: len(data) // (4 if compression == "STORAGE" else 2)])
    log = read_log(bag)
    assert 200 < len(log.imu) < 1500
    assert_allclose(log.imu["t"], [100 + k / 50 for k in range(len(log.imu))])
    assert log.warnings == [f"{file}: the log is cut short; it was read up to the break"]


def test_messages_still_in_the_write_ahead_log_are_read(tmp_path):
    file = data_file(ROS2.write(tmp_path / "bag", ROS2.flight()))
    change_database(file, "CREATE TABLE kept AS SELECT * FROM messages; DELETE FROM messages")
    with closing(sqlite3.connect(file)) as database:
        database.executescript("PRAGMA journal_mode = WAL; INSERT INTO messages SELECT * FROM kept")
        crashed = shutil.copytree(file.parent, tmp_path / "crashed")
    assert len(read_log(crashed).imu) == 100


def test_a_garbled_message_is_counted_and_the_rest_are_read(tmp_path):
    bag = ROS2.write(tmp_path / "bag", ROS2.flight())
    change_database(bag, "UPDATE messages SET data = x'00010000' WHERE id = 3")
    log = read_log(bag)
    assert (len(log.imu), log.dropped) == (99, {"message that could not be decoded": 1})
    assert "could not be decoded" in log.warnings[0]


@pytest.mark.parametrize("ros", [ROS1, ROS2], ids=["ROS 1", "ROS 2"])
def test_static_transforms_hold_from_the_first_sample_even_if_recorded_late(tmp_path, ros):
    upside_down, mast = (
        ros.transform("imu_link", (0.1, 0, 0), (1, 0, 0, 0)),
        ros.transform("gps", (0, 0.2, 0.3), (0, 0, 0, 1)),
    )
    late = [(101.5, "/tf_static", upside_down), (101.6, "/tf_static", mast)]
    log = read_log(ros.write(tmp_path / "a.bag", ros.flight() + late))
    assert_allclose(log.imu.rows()[0, 1:], [0.01, 0.02, 0.03, 0.1, 0.2, 9.8])
    assert_allclose(log.geometry[:2], [(0.1, 0, 0), (0, -0.2, -0.3)], atol=1e-12)


def bag_with(tmp_path, **topics):
    """One second, with each kind of message on each of its topics."""
    rows = [
        (100 + k / 50, topic, ROS2.imu(100 + k / 50)) for topic in topics.pop("imu", ["/imu/data"]) for k in range(50)
    ]
    for kind, names in ({"fix": ["/gps/fix"]} | topics).items():
        rows += [(100.5 if kind == "fix" else 100.6, topic, getattr(ROS2, kind)(100.5)) for topic in names]
    return ROS2.write(tmp_path / "bag", rows)


@pytest.mark.parametrize(
    ("topics", "role", "chosen"),
    [
        ({"imu": ["/a", "/imu/data"]}, "imu", "/imu/data"),
        ({"imu": ["/xsens", "/ublox/navheading", "/sinsgps/imu"]}, "imu", "/xsens"),
        ({"fix": ["/fix", "/sinsgps/fix", "/ekf/fix"]}, "fix", "/fix"),
        ({"twist": ["/cmd_vel", "/vel"], "angles": ["/imu/rpy"]}, "velocity", "/vel"),
        ({"angles": ["/navsat/vel", "/imu/mag"]}, "velocity", "/navsat/vel"),
        ({"twist": ["/a/gps_vel", "/b/gps_vel"], "fix": ["/b/fix"]}, "velocity", "/b/gps_vel"),
        ({"angles": ["/imu/rpy"]}, "velocity", None),
        ({"pressure": ["/static_pressure", "/diff_pressure"]}, "pressure", "/static_pressure"),
    ],
)
def test_a_topic_is_the_configured_one_else_the_only_one_that_can_be_that_sensor(tmp_path, topics, role, chosen):
    log = read_log(bag_with(tmp_path, **topics))
    assert (log.topics.get(role), log.warnings) == (chosen, [])


@pytest.mark.parametrize(
    ("topic", "count", "words"), [("/speed", 1, "took /speed"), ("/wheel/twist", 0, "no GPS velocity")]
)
def test_doubt_about_a_velocity_topic_is_stated(tmp_path, topic, count, words):
    log = read_log(bag_with(tmp_path, twist=[topic]))
    assert len(log.stream(Velocity)) == count
    assert words in log.warnings[0]


@pytest.mark.parametrize(("kind", "role"), [("imu", "imu"), ("fix", "fix"), ("twist", "velocity")])
def test_ambiguous_topics_are_listed_with_the_flag_and_a_named_one_must_exist(tmp_path, kind, role):
    bag = bag_with(tmp_path, **{kind: ["/left", "/right"]})
    with pytest.raises(InputError, match=f"/left, /right; choose one with --{role}-topic"):
        read_log(bag)
    assert read_log(bag, Settings().updated({f"topics.{role}": "right"})).topics[role] == "/right"
    with pytest.raises(InputError, match="messages on '/middle'; candidates: /left, /right"):
        read_log(bag, Settings().updated({f"topics.{role}": "/middle"}))


def test_an_empty_velocity_topic_means_position_alone(tmp_path):
    log = read_log(bag_with(tmp_path, twist=["/gps/vel"]), Settings().updated({"topics.velocity": ""}))
    assert counts(log) == (50, 1, 0, 0, 0)


def test_an_empty_fix_topic_means_no_gps(tmp_path):
    log = read_log(ROS2.write(tmp_path / "bag", ROS2.flight()), Settings().updated({"topics.fix": ""}))
    assert (len(log.imu), len(log.stream(Fix))) == (100, 0)


def test_a_bag_without_gps_or_without_a_fix_says_which(tmp_path):
    assert "no GPS fix in the whole log" in read_log(bag_with(tmp_path, fix=[])).warnings[-1]
    rows = [*ROS2.flight(fix=None), (100.5, "/gps/fix", ROS2.fix(100.5, status=-1))]
    assert "STATUS_NO_FIX" in read_log(ROS2.write(tmp_path / "searching", rows)).warnings[-1]


def test_unstamped_imu_messages_are_refused_with_a_cure_that_works(tmp_path):
    rows = [*ROS2.flight(imu=None), *((100 + k / 50, "/imu/data", ROS2.imu(0)) for k in range(100))]
    bag = ROS2.write(tmp_path / "bag", rows)
    with pytest.raises(InputError, match="use_arrival_time: true"):
        read_log(bag)
    assert read_log(bag, Settings().updated({"use_arrival_time": True})).imu["t"][1] == 100.02


@pytest.mark.parametrize(
    ("start", "recorded", "offset"), [(1_700_000_000, 5, 0), (100, 1_700_000_000, 1_700_000_000), (100, 0, None)]
)
def test_the_time_of_day_comes_from_stamps_that_are_dates_or_else_from_the_recorder(tmp_path, start, recorded, offset):
    rows = [(arrival + recorded, *rest) for arrival, *rest in ROS2.flight(start)]
    assert read_log(ROS2.write(tmp_path / "bag", rows)).utc_offset == offset


def test_a_further_aid_is_read_only_by_name_and_its_topic_then_serves_nothing_else(tmp_path):
    bag = bag_with(tmp_path, fix=["/left", "/right", "/position/fix"], twist=["/speed"])
    log = read_log(bag, Settings().updated({"topics": {"fix_2": "right", "speed": "speed"}}))
    assert log.topics == {
        "imu": "/imu/data",
        "fix": "/left",
        "position": "/position/fix",
        "speed": "/speed",
        "fix_2": "/right",
    }
    assert set(read_log(bag, Settings().updated({"topics.fix": "position/fix"})).topics) == {"imu", "fix", "velocity"}


def test_position_fixes_that_are_turned_off_do_not_become_the_gps(tmp_path):
    log = read_log(bag_with(tmp_path, fix=["/position/fix"]), Settings().updated({"topics.position": ""}))
    assert set(log.topics) == {"imu"}


@pytest.mark.parametrize("ros", [ROS1, ROS2], ids=["Noetic", "Humble"])
def test_a_range_without_the_later_variance_field_is_read(tmp_path, ros):
    sonar = ros.new("sensor_msgs/Range", ros.header(100.5, "sonar"), 0, 0.1, 0.2, 8.0, 2.5)
    bag = ros.write(tmp_path / "a.bag", [*ros.flight(), (100.5, "/sonar", sonar)])
    assert read_log(bag, Settings().updated({"topics.range": "sonar"})).stream(Range).tolist() == [[100.5, 2.5]]
