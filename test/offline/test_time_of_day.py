"""UTC in the results."""

import json
from xml.etree import ElementTree

import numpy as np
import pytest
from command_files import table
from made_tracks import northbound
from photos import NOON

from sinsgps_ros.logs.log import PowerUp
from sinsgps_ros.offline.exports.results import write_results


def written(folder, offset=NOON - 100.0, power_ups=(), **columns):
    log, trajectory = northbound(start=100.25, **columns)
    log.utc_offset, log.power_ups = offset, list(power_ups)
    write_results(folder, log, trajectory, ["tum", "kml", "geojson"])
    (feature,) = json.loads((folder / "trajectory.geojson").read_text())["features"]
    return table(folder / "trajectory.csv"), json.loads((folder / "summary.json").read_text()), feature


def test_the_table_ends_with_utc_and_the_summary_has_the_date(tmp_path):
    rows, summary, _ = written(tmp_path)
    assert rows.dtype.names[-2:] == ("gps", "utc")
    np.testing.assert_allclose(rows["utc"], NOON + 0.25 + np.arange(len(rows)) / 50, rtol=0, atol=1e-6)
    assert (summary["utc"]["start"], summary["utc"]["end"]) == ("2024-05-31T12:00:00.250Z", "2024-05-31T12:00:04.250Z")


def test_every_point_of_an_export_has_its_time_of_day(tmp_path):
    *_, feature = written(tmp_path)
    heights = np.array(feature["geometry"]["coordinates"])[:, 2]  # it climbs at 1 m/s
    np.testing.assert_allclose(feature["properties"]["utc"], NOON + 0.25 + heights - 500.0, rtol=0, atol=0.01)
    track = ElementTree.parse(tmp_path / "trajectory.kml").find(".//{http://www.google.com/kml/ext/2.2}Track")
    times, places = track.findall("{*}when"), track.findall("{*}coord")
    assert (len(times), times[-1].text, places[-1].text.split()[2]) == (
        len(places),
        "2024-05-31T12:00:04.250Z",
        "504.00",
    )
    assert (tmp_path / "trajectory.tum").read_text().splitlines()[0].endswith("utc = t +1717156700.000000")


def test_the_times_of_a_line_are_cut_with_it_at_the_date_line(tmp_path):
    *_, feature = written(tmp_path, lon=(np.linspace(179.99, 180.01, 201) + 180) % 360 - 180)
    west, east = feature["properties"]["utc"]
    assert [len(west), len(east)] == [len(line) for line in feature["geometry"]["coordinates"]]
    assert west[-1] == east[0] == pytest.approx(NOON + 2.25, abs=0.002)


@pytest.mark.parametrize("offset", [None, NOON])
def test_there_is_no_utc_unless_it_is_known_for_every_row(tmp_path, offset):
    power_ups = [PowerUp(100.0, 102.0, 0.0), PowerUp(103.0, 105.0, 100.0)] if offset else []
    rows, summary, feature = written(tmp_path, offset, power_ups)
    assert "utc" not in (*rows.dtype.names, *feature["properties"])
    assert "<when>" not in (tmp_path / "trajectory.kml").read_text()
    assert summary["utc"] == (offset and {"offset_s": NOON, "start": "2024-05-31T12:01:40.250Z", "end": None})
