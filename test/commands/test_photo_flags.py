"""`sinsgps run --export cameras`."""

import json

import numpy as np
import pytest
from command_files import at, offsets, table
from photos import rows_of, write_photo

from sinsgps_ros.logs import detect

TIMES = [12.0, 14.5, 18.1, 20.3, 25.0, 27.2, 30.6, 36.0]


@pytest.fixture(scope="module")
def flight(simulated):
    return simulated()


def test_a_logs_events_tag_photos_of_which_one_is_lost_and_one_is_a_test_shot(command, flight, tmp_path, monkeypatch):
    log = detect.read_log(flight)
    log.camera_events = np.column_stack([TIMES, range(1, 9)])
    monkeypatch.setattr(detect, "read_log", lambda *_, **__: log)
    shots = dict(zip((f"DSC{k % 10_000:04d}.JPG" for k in range(9997, 10_005)), [-200.0, *TIMES[:3], *TIMES[4:]]))
    for name, t in shots.items():
        write_photo(tmp_path / "photos" / name, t + 5000.6)
    done = command("run", flight, "--out", tmp_path / "out", "--export", "cameras", "--images", tmp_path / "photos")
    assert (done.status, "7 of 8 photos tagged" in done.out, "DSC9997.JPG" in done.err) == (0, True, True)
    geo = np.genfromtxt(
        tmp_path / "out/geo.txt", None, skip_header=1, names="name,lon,lat,alt", usecols=range(4), encoding="utf-8"
    )
    assert geo["name"].tolist() == list(shots)[1:]
    truth = at(table(flight / "reference.csv"), np.array([shots[name] for name in geo["name"]]))
    assert np.abs(offsets(geo, truth)).max() < 10.0  # the photos are over 80 m apart
    assert [row["image"] for row in rows_of(tmp_path / "out/cameras.csv")][2:5] == ["DSC0000.JPG", "", "DSC0001.JPG"]
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert (summary["smoothed"], summary["outputs"]) == (True, ["trajectory.csv", "cameras.csv", "geo.txt"])
    assert summary["cameras"] == {"events": 8, "photos": 8, "poses": 8, "tagged": 7}


def test_names_that_geo_txt_cannot_hold_are_counted_and_a_stale_one_is_named(command, flight, tmp_path):
    (tmp_path / "events.csv").write_text("t\n20\n30\n")
    for name in ("a.jpg", "b (1).jpg"):
        write_photo(tmp_path / "photos" / name)
    options = "run", flight, "--out", tmp_path / "out", "--events", tmp_path / "events.csv"
    done = command(*options, "--images", tmp_path / "photos")
    assert ("2 of 2 photos tagged, but geo.txt lacks 1" in done.out, "earlier run" in done.err) == (True, False)
    assert "still holds geo.txt from an earlier run" in command(*options).err


def test_photos_with_a_poor_position_are_named(command, simulated, tmp_path):
    (tmp_path / "events.csv").write_text("t\n10\n38\n")
    done = command("run", simulated("--outage", "14:30"), "--out", tmp_path, "--events", tmp_path / "events.csv")
    assert "sigma is over 15 m: 2\n" in done.err


def test_several_configs_add_up_and_the_later_wins(command, flight, tmp_path):
    (tmp_path / "events.csv").write_text("t\n20\n")
    (tmp_path / "camera.yaml").write_text("camera.delay: 0.25\nfilter: paper\n")
    (tmp_path / "cured.yaml").write_text("filter: ekf\n")
    configs = "--config", tmp_path / "camera.yaml", "--config", tmp_path / "cured.yaml"
    assert command("run", flight, "--out", tmp_path, "--events", tmp_path / "events.csv", *configs).status == 0
    assert float(rows_of(tmp_path / "cameras.csv")[0]["t"]) == 20.25
    assert json.loads((tmp_path / "summary.json").read_text())["filter"] == "ekf"


def test_events_alone_give_the_table(command, flight, tmp_path):
    (tmp_path / "events.csv").write_text("t\n20\n30\n")
    done = command("run", flight, "--out", tmp_path, "--events", tmp_path / "events.csv", "--filter", "ekf")
    assert ("geo.txt needs --images" in done.out, "poses are not smoothed" in done.err) == (True, True)
    assert table(tmp_path / "cameras.csv")["t"].tolist() == [20, 30]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--export cameras", "the log has no camera events; give their times with --events"),
        ("--events absent.csv", "no such file"),
        ("--events events.csv --images absent", "no such folder"),
        ("--events events.csv --images .", "no JPEG"),
        ("--events events.csv --images photos", "1 photos and 2 camera events"),
        ("--events out/cameras.csv", "would replace the input"),
        ("--events events.csv another.ulg", "--events belongs to one log"),
    ],
)
def test_a_refusal_writes_nothing(command, flight, tmp_path, monkeypatch, options, cause):
    monkeypatch.chdir(tmp_path)
    write_photo(tmp_path / "photos" / "a.jpg")
    (tmp_path / "out").mkdir()
    for name in ("events.csv", "out/cameras.csv"):
        (tmp_path / name).write_text("t\n20\n30\n")
    done = command("run", flight, "--out", "out", *options.split())
    assert (done.status, cause in done.err) == (1, True), done.err
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["cameras.csv"]


@pytest.mark.parametrize("trim", [0.0, 0.3])
def test_a_receivers_time_marks_meet_its_fixes_on_a_clock_that_counts_from_power_up(command, flight, tmp_path, trim):
    """At 45 m/s, a tenth of a second is 4.5 m. The fixes are the truth, so nothing else is in error."""
    truth = table(flight / "reference.csv")
    names = "%  GPST  latitude(deg) longitude(deg) height(m) Q ns sdn(m) sde(m) sdu(m) sdne(m) sdeu(m) sdun(m)\n"
    rest = "1 12 0.02 0.02 0.04 0 0 0 1.0 9.9"
    for name, rows in (("rover.pos", truth[::2]), ("rover_events.pos", truth[151:390:30])):
        lines = (
            f"2316 {475218 + t:.3f} {lat:.9f} {lon:.9f} {alt:.4f} {rest} {vn} {ve} {-vd} 0.05 0.05 0.05 0 0 0\n"
            for t, lat, lon, alt, vn, ve, vd, *_ in rows
        )
        (tmp_path / name).write_text(names + "".join(lines))
    (tmp_path / "config.yaml").write_text(f"gps.time_offset: {trim}\n")
    files = "--gps", tmp_path / "rover.pos", "--events", tmp_path / "rover_events.pos"
    done = command("run", flight, "--out", tmp_path, "--config", tmp_path / "config.yaml", *files)
    assert done.status == 0, done.err
    assert np.abs(offsets(table(tmp_path / "cameras.csv"), truth[151:390:30])).max() < 0.3
