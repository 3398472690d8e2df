"""What the receiver says of jamming and spoofing is reported and raises suspicion, but decides nothing."""

import pytest

from sinsgps_ros import Interference, Navigator, navigate, read_log
from sinsgps_ros.offline.exports.bag import write_sensor_bag
from sinsgps_ros.offline.exports.results import EXPORTS, write_results
from sinsgps_ros.simulation.simulator import Scenario, simulate


@pytest.mark.parametrize(
    ("report", "said"),
    [
        ({"jamming": 1, "spoofing": 1}, []),
        ({"jamming": 2}, ["jamming"]),
        ({"jamming": 3, "spoofing": 2}, ["jamming", "spoofing"]),
        ({"level": 80}, []),
        ({"level": 200}, ["jamming"]),
        ({"level": 200, "jamming": 1}, []),
    ],
)
def test_a_warning_is_reported_and_the_gps_stays_in_use(report, said):
    navigator = Navigator()
    for index, sample in enumerate(simulate(Scenario(duration=5.0)).samples()):
        navigator.push(sample)
        if index % 50 == 0:
            navigator.push(Interference(sample.t, **report))
    status = navigator.status()
    assert [trouble.text for trouble in status.troubles] == [f"the GPS receiver reported {word}" for word in said]
    assert (status.gps, status.gps_state) == (1, "suspect" if said else "used")


@pytest.mark.parametrize(
    ("path", "highest"),
    [
        ("logs/ardupilot_quad.bin", 39),
        ("logs/px4_old_fields.ulg", 57),
        ("flights/quad_px4_fast/original/ekf_failure.ulg", 82),
    ],
)
def test_a_vehicles_own_noise_is_no_warning(shared, path, highest):
    """The highest levels are as pymavlink and pyulog give them."""
    log, navigator = read_log(shared / path), Navigator()
    reports = log.stream(Interference)
    assert reports[:, 3].max() == highest
    for sample in [*simulate(Scenario(duration=1.0)).samples(), *map(Interference._make, reports.tolist())]:
        navigator.push(sample)
    assert not navigator.status().troubles


def test_a_log_with_reports_can_be_exported(tmp_path):
    log = simulate(Scenario(duration=2.0))
    log.add(Interference(2.0, jamming=3.0))
    write_results(tmp_path, log, navigate(log), EXPORTS)
    write_sensor_bag(tmp_path / "bag", log)
    assert len(read_log(tmp_path / "bag").imu) == 100
