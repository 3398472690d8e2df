"""A sensor dies in a bag, and navigation goes on with its twin."""

import numpy as np
import pytest
from log_makers import Messages
from pymap3d import geodetic2ned

from sinsgps_ros import Fix, SecondFix, SecondVelocity, Settings, Velocity, navigate, read_log
from sinsgps_ros.simulation.simulator import Scenario, SecondGps, simulate

DEATH = 45.0
MAKE = Messages()


def imu_rows(log, topic, frame, signs):
    rows = [
        (t, topic, MAKE.imu(t, np.multiply(row[:3], signs), np.multiply(row[3:], signs)))
        for t, *row in log.imu.rows().tolist()
    ]
    for *_, message in rows:
        message.header.frame_id = frame
    return rows


def gps_rows(fixes, velocities, frame):
    rows = []
    for (t, lat, lon, alt, *_), (_, north, east, down, *_) in zip(fixes.tolist(), velocities.tolist()):
        fix, twist = MAKE.fix(t, np.degrees(lat)), MAKE.twist(t)
        fix.longitude, fix.altitude, twist.twist.linear = np.degrees(lon), alt, MAKE.vector(east, north, -down)
        fix.header.frame_id = twist.header.frame_id = frame
        rows += [(t + 0.01, "/gps/fix", fix), (t + 0.011, "/gps/vel", twist)]
    return rows


@pytest.mark.parametrize("dies", ["IMU", "GPS"])
def test_there_is_no_restart_and_no_step(tmp_path, dies):
    """The second IMU is upside down. The second receiver shares the first one's topic, and is 5 m off."""
    second = SecondGps(antenna_b=(-1.0, 0.0, 0.0), lag=0.0, offset_n=(3.0, 4.0, 0.0))
    noise = {"gps_rate": 5.0, "position_noise": 0.3, "position_wander": 0.0}
    flight = simulate(Scenario("multirotor", duration=60.0, in_flight=True, start_time=1.0, second_gps=second, **noise))
    first = {
        "IMU": imu_rows(flight, "/imu/data", "imu_link", (1, -1, -1)),
        "GPS": gps_rows(flight.stream(Fix), flight.stream(Velocity), "gps"),
    }
    first[dies] = [row for row in first[dies] if row[0] < DEATH]
    rows = [
        *first["IMU"],
        *first["GPS"],
        *imu_rows(flight, "/spare", "spare", (1, 1, 1)),
        *gps_rows(flight.stream(SecondFix), flight.stream(SecondVelocity), "aft"),
    ]
    rows += [
        (1, "/tf_static", MAKE.transform(*link))
        for link in (("spare", (0, 0, 0), (1, 0, 0, 0)), ("aft", (-1, 0, 0), (0, 0, 0, 1)))
    ]
    settings = Settings().updated({"topics.imu_2": "spare"})
    trajectory = navigate(read_log(MAKE.write(tmp_path / "bag", rows), settings), settings)

    truth = flight.reference.rows()[400:-1]
    ours = (np.interp(truth[:, 0], trajectory["t"], trajectory[name]) for name in ("lat", "lon", "alt"))
    errors = np.transpose(geodetic2ned(*ours, *truth[:, 1:4].T)[:2])
    assert trajectory.status.restarts == 0
    assert np.linalg.norm(errors - errors[0], axis=1).max() < 1.5
    assert np.linalg.norm(np.diff(errors, axis=0), axis=1).max() < 0.5
