"""The simulator's further aids, against the flight's truth."""

import math

import numpy as np
import pytest
from pymap3d import geodetic2ned
from pytest import approx
from transforms3d.euler import euler2mat
from transforms3d.quaternions import quat2mat

from sinsgps_ros import Fix, OdometerPose, OpticalFlow, PositionFix, Range, SecondFix, WheelSpeed, read_log
from sinsgps_ros.logs.log import AID_TYPES
from sinsgps_ros.offline.exports.bag import write_sensor_bag
from sinsgps_ros.simulation.ground_aids import Flow, Odometer, PositionFixes, Rangefinder, Terrain, Wheels
from sinsgps_ros.simulation.simulator import Scenario, SecondGps, Sensor, simulate


def fly(vehicle="multirotor", duration=40.0, **aids):
    """The log, and at 10 Hz the true place in metres, the rotations to north-east-down and the body's velocity."""
    log = simulate(Scenario(vehicle, duration=duration, in_flight=True, start_time=100.0, **aids))
    truth = log.reference.rows()
    rotations = np.array([euler2mat(*np.radians(row[7:])) for row in truth])
    place = np.transpose(geodetic2ned(*truth[:, 1:4].T, *truth[0, 1:4]))
    return log, place, rotations, np.einsum("nji,nj->ni", rotations, truth[:, 4:7])


def in_metres(log, fixes):
    start = log.reference.rows(0, 1)[0, 1:4]
    return np.transpose(geodetic2ned(*np.degrees(fixes[:, 1:3].T), np.nan_to_num(fixes[:, 3], nan=start[2]), *start))


def test_position_fixes_have_their_noise_and_arrive_late():
    log, place, *_ = fly(position_fixes=PositionFixes(interval=0.1, noise=5.0, late=7.0))
    assert (in_metres(log, log.stream(PositionFix)) - place)[:, :2].std() == approx(5.0, rel=0.1)
    delays = [100 + after / 50 - aid.t for after, aid in log.arrivals() if type(aid) is PositionFix and aid.t < 130]
    assert delays == approx([7.0] * 300, abs=0.021)


def test_an_odometer_has_its_scale_lag_and_drift_and_keeps_its_steps_true_to_its_own_attitude():
    odometer = Odometer(scale=1.2, drift=0.002, lag=0.2, noise=0.0, resets=(25.0,), losses=((30.0, 2.0),))
    log, place, rotations, _ = fly(odometer=odometer)
    poses = log.stream(OdometerPose)[2:]
    own = np.array([quat2mat(np.nan_to_num(q)) for q in poses[:, 4:]])
    steps, true = (
        np.einsum("nji,nj->ni", r[:397], np.diff(p[:398], axis=0))
        for r, p in ((own, poses[:, 1:4]), (rotations, place))
    )
    assert np.flatnonzero(~(np.abs(steps - 1.2 * true).max(axis=1) < 1e-3)).tolist() == [247, *range(297, 318)]
    assert (*poses[248, :4], own[248, 1, 0]) == approx((125, 0, 0, 0, 0), abs=1e-9)
    turned = (own[200] @ rotations[200].T) @ (own[0] @ rotations[0].T).T
    assert math.asin(turned[1, 0]) == approx(0.002 * 20, rel=0.01)


def test_wheels_have_their_scale_and_slip():
    log, _, _, velocity_b = fly("ground", wheels=Wheels(scale=0.9, slips=((5.0, 2.0),)))
    gain = np.where((np.arange(400) >= 50) & (np.arange(400) < 70), 1.35, 0.9)
    assert (log.stream(WheelSpeed)[:, 1] - gain * velocity_b[:, 0]).std() == approx(0.02, rel=0.15)


def test_flow_and_range_follow_their_definitions():
    flow = Flow(scale=1.1, mounting=math.pi / 2, noise=0.0, lag=0.0, poor=((0.0, 1.0),))
    sensors = {"flow": flow, "rangefinder": Rangefinder(noise=0.0), "gyro": Sensor(0.0, 0.0, 0.0, 10.0)}
    log, place, rotations, velocity_b = fly(terrain=Terrain(0.0, 20.0), **sensors)
    distance, rate, flows = (20 - place[:, 2]) / rotations[:, 2, 2], log.imu.rows()[::5, 1:3], log.stream(OpticalFlow)
    assert log.stream(Range)[:, 1] == approx(distance, abs=0.01)
    about_x, about_y = rate[:, 0] - velocity_b[:, 1] / distance, rate[:, 1] + velocity_b[:, 0] / distance
    assert flows[10:, 1:3] == approx(1.1 * np.c_[about_y, -about_x][10:], abs=1e-3)  # its x points right
    assert flows[:10, 3].max() < 50 < flows[10:, 3].min()


def test_a_rangefinder_sees_the_hills_and_falls_silent_beyond_its_reach():
    log, place, rotations, _ = fly("fixed-wing", 9.0, rangefinder=Rangefinder(), terrain=Terrain(3.0))
    assert 1.0 < (log.stream(Range)[:, 1] * rotations[:, 2, 2] + place[:, 2]).std() < 6.0
    assert not len(fly(duration=2.0, rangefinder=Rangefinder(max_range=30.0))[0].stream(Range))


def test_a_second_gps_has_its_own_antenna_lag_offset_and_outages():
    second = SecondGps((-2.0, 0.0, 0.0), lag=0.2, rate=10.0, offset_n=(3.0, -4.0, 5.0), outages=((30.0, 99.0),))
    log, place, rotations, _ = fly(second_gps=second, outages=((0.0, 20.0),), position_noise=0.0, position_wander=0.0)
    expected = place + rotations @ (-2, 0, 0) + (3, -4, 5)
    assert in_metres(log, log.stream(SecondFix))[2:] == approx(expected[:298], abs=0.01)
    assert len(log.stream(Fix)) == 20


def test_a_bag_carries_every_aid_in_its_order_of_arrival(tmp_path):
    aids = {
        "position_fixes": PositionFixes(1.0, late=0.5),
        "odometer": Odometer(losses=((1.0, 0.5),)),
        "wheels": Wheels(),
    }
    log = fly(duration=3.0, flow=Flow(), rangefinder=Rangefinder(), second_gps=SecondGps(), **aids)[0]
    write_sensor_bag(tmp_path, log)
    read = read_log(tmp_path)
    assert (read.geometry, read.warnings) == (log.geometry, [])
    assert read.aids.rows()[:, :2].tolist() == log.aids.rows()[:, :2].tolist()
    for kind in AID_TYPES:
        written = log.stream(kind)
        if kind is OdometerPose:
            written[:, 4:] *= np.sign(written[:, 4:5])
        assert read.stream(kind) == approx(written, abs=1e-5, nan_ok=True)


@pytest.mark.parametrize("aids", [{}, {"wheels": Wheels(), "second_gps": SecondGps()}])
def test_one_aid_leaves_the_others_as_they_were(aids):
    alone, beside = (fly(duration=2.0, **each)[0] for each in (aids, aids | {"odometer": Odometer()}))
    assert all(np.array_equal(alone.stream(kind), beside.stream(kind)) for kind in (Fix, WheelSpeed, SecondFix))
