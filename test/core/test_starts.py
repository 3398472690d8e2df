"""Starting without GPS, going on after a restart or a jump of the clock, and the next flight's calibration."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scenarios import METRE, Result, adding, changed, edited, flight, none
from troubles import blamed, column

from sinsgps_ros import Fix, Imu, InputError, Navigator, Pressure, SavedState, navigate
from sinsgps_ros.core.records.state import VEHICLES as KINDS
from sinsgps_ros.logs.spool import Spool
from sinsgps_ros.simulation.aids import Compass
from sinsgps_ros.simulation.attacks import Spoofer
from sinsgps_ros.simulation.ground_aids import Odometer, PositionFixes
from sinsgps_ros.simulation.motion import Motion, integral, ramp
from sinsgps_ros.simulation.quaternions import from_euler
from sinsgps_ros.simulation.simulator import Scenario, simulate

VEHICLES = ["fixed-wing", "multirotor"]


def sound(vehicle="multirotor", **choices):
    return flight(**{"vehicle": vehicle, "duration": 260.0, "aerodynamics": True, "wind": 4.0, "gusts": 0.5} | choices)


def start_of(log, heading=False):
    _, lat, lon, *_, yaw = log.reference.rows()[0]
    return {"start__latitude": lat, "start__longitude": lon} | ({"start__heading": yaw % 360} if heading else {})


def never(**choices):
    return sound(outages=((0.0, 1e4),), **choices)


@pytest.mark.slow
@pytest.mark.parametrize("heading", ["compass", "user", "fixes"])
def test_with_no_gps_at_all_it_navigates_on_odometry(heading):
    more = {"compass": {"compass": Compass()}, "user": {}, "fixes": {"position_fixes": PositionFixes(noise=5.0)}}
    log = never(odometer=Odometer(), **more[heading])
    result = Result(log, **({} if heading == "fixes" else start_of(log, heading == "user")))
    assert result.t[0] < 1.0
    assert result.worst("roll pitch", 4.0) < 4.0
    assert result.worst("yaw", 200.0) < 12.0
    assert result.worst("north east", 200.0) < 100.0
    assert result.worst_in_sigmas("north east") < 3.5
    assert set(column(result, "aligned", 200.0)) == {1}


@pytest.mark.slow
@pytest.mark.parametrize("vehicle", VEHICLES)
def test_with_only_a_compass_and_a_fix_a_minute_the_typical_airframe_bounds_the_drift(vehicle):
    result = Result(never(vehicle=vehicle, compass=Compass(), position_fixes=PositionFixes(), duration=400.0))
    assert result.rms("north east", 200.0) < 150.0
    assert result.worst_in_sigmas("north east") < 4.0


def test_at_rest_with_no_gps_the_gyro_biases_are_learned_and_it_stays_put():
    log = never().excerpt(0.0, 14.0)
    result = Result(log, **start_of(log))
    assert result.worst("roll pitch", 5.0) < 6.0  # the accelerometers' biases pass for 3° of tilt
    assert result.worst("north east", 5.0) < 10.0
    assert result.worst("vd", 8.0) < 0.3


def test_a_barometer_gives_the_height_at_once():
    log = never(compass=Compass())
    t = np.arange(0.0, 20.0, 0.1)
    pascals = 89874.6 + np.random.default_rng(0).normal(0.0, 3.0, len(t))  # 1000 m in the standard atmosphere
    result = Result(edited(log.excerpt(0.0, 20.0), extra=[(Pressure, np.c_[t, pascals])]), **start_of(log))
    assert column(result, "alt", 1.5) == pytest.approx(1000.0, abs=3.0)
    assert result.status.height_known


@pytest.mark.slow
def test_when_gps_comes_it_is_taken_wherever_the_start_was():
    log = sound(compass=Compass(), odometer=Odometer(), outages=((0.0, 150.0),))
    start = start_of(log)
    result = Result(log, **start | {"start__latitude": start["start__latitude"] + 0.05})
    assert result.worst("north", 140.0, 149.0) > 5000.0
    assert result.worst("north east", 155.0) < 10.0
    assert result.status.refusals == []


def test_the_operator_can_say_where_the_vehicle_is():
    navigator, places = Navigator(), {5.0: (0.7, 0.2), 15.0: (0.7 + 2000 * METRE, 0.2)}
    for sample in never().excerpt(0.0, 16.0).samples():
        state = navigator.push(sample)
        assert (state is None) == (sample.t <= 5.0) or sample.t < 5.1
        if sample.t in places:
            navigator.place(*places[sample.t], 3.0, yaw=1.0)
        if sample.t == 6.0:
            assert state.euler[2] == pytest.approx(1.0, abs=0.2)
    assert (state.lat, state.lon) == pytest.approx(places[15.0], abs=5 * METRE)
    assert np.hypot(*state.velocity_n[:2]) < 2.0


def restarted(log, tmp_path, stop=150.0, gap=3.0):
    navigate(log.excerpt(0.0, stop)).saved_state.save(tmp_path / "state")
    return Result(log.excerpt(stop + gap, np.inf), saved=SavedState.load(tmp_path / "state"))


@pytest.mark.slow
@pytest.mark.parametrize("vehicle", VEHICLES)
def test_a_restart_without_gps_goes_on(vehicle, tmp_path):
    result = restarted(sound(vehicle, compass=Compass(), outages=((140.0, 200.0),)), tmp_path)
    assert result.t[0] < 154.0
    assert result.worst("north east", 0.0, 210.0) < 200.0
    assert result.worst_in_sigmas("north east vn ve yaw") < 3.5
    assert result.status.mode == "coasting"


@pytest.mark.slow
@pytest.mark.parametrize(("powered_up", "goes_on"), [(1.7e9 + 0.1, True), (None, True), (1.7e9 + 3600.0, False)])
def test_the_same_time_since_another_power_up_is_no_restart(powered_up, goes_on, tmp_path):
    log = sound(duration=45.0, outages=((40.0, 2.0),))
    navigate(replace(log.excerpt(0.0, 40.0), utc_offset=1.7e9)).saved_state.save(tmp_path / "state")
    later = replace(log.excerpt(40.0, np.inf), utc_offset=powered_up)
    assert (navigate(later, saved=SavedState.load(tmp_path / "state"))["t"][0] < 42.0) == goes_on


def test_a_restart_keeps_the_odometers_frame_and_the_datum(tmp_path):
    log = sound("fixed-wing", odometer=Odometer(), outages=((140.0, 200.0),))
    result = restarted(log, tmp_path)
    assert result.worst("north east") < 50.0
    assert np.degrees(result.trajectory.saved_state.datum[:2]) == pytest.approx(log.reference.rows()[0, 1:3], abs=1e-4)


@pytest.mark.slow
def test_a_gps_that_was_refused_stays_so_after_a_restart(tmp_path):
    result = restarted(sound(compass=Compass(), attacks=(Spoofer(130.0, 70.0, pull=0.0, jump=4000.0),)), tmp_path)
    assert set(column(result, "gps", 156.0, 200.0)) == {2}
    assert result.worst("north east") < 200.0
    assert set(column(result, "gps", 220.0)) == {1}


@pytest.mark.slow
def test_a_saved_position_that_the_gps_contradicts_is_dropped():
    log = sound()
    saved = navigate(changed(log, Fix, adding(1, 9000 * METRE)).excerpt(0.0, 150.0)).saved_state
    result = Result(log.excerpt(152.0, np.inf), saved=saved)
    assert result.worst("north east", 156.0) < 10.0
    assert "saved state" in blamed(result)


@pytest.mark.slow
@pytest.mark.parametrize("jump", [6.0, -6.0, 3600.0])
def test_output_goes_on_when_the_clock_jumps_while_coasting(jump):
    log = sound(outages=((140.0, 200.0),))
    imu, rows = Spool(Imu._fields), log.imu.rows()
    rows[rows[:, 0] > 150.0, 0] += jump
    imu.extend(rows)
    jumped, truth = navigate(replace(log, imu=imu)), log.reference.rows()[-1]
    assert len(jumped) > len(rows) - 60
    assert abs(jumped["lat"][-1] - truth[1]) * 111e3 < 3.0 * jumped["std_n"][-1]
    assert jumped["std_n"][-1] > navigate(log)["std_n"][-1]


@cache
def last_flight(vehicle):
    return navigate(sound(vehicle, compass=Compass(), seed=8)).saved_state


@pytest.mark.slow
@pytest.mark.parametrize("vehicle", VEHICLES)
def test_an_outage_just_after_take_off_costs_little_on_the_next_flight(vehicle):
    log = sound(vehicle, compass=Compass(), seed=8, outages=((70.0, 60.0),)).excerpt(0.0, 130.0)
    result = Result(log, saved=last_flight(vehicle))
    assert result.worst("north east", 70.0) < 150.0
    assert result.worst_in_sigmas("north east", 70.0) < 3.5
    assert blamed(result) == set()


@pytest.mark.slow
@pytest.mark.parametrize("warm", [False, True], ids=["cold", "saved"])
@pytest.mark.parametrize("compass", [None, Compass()], ids=["", "compass"])
@pytest.mark.parametrize("lost", [34.0, 43.0])
def test_an_outage_during_the_take_off_run_leaves_the_sigmas_honest(lost, compass, warm):
    log = sound("fixed-wing", compass=compass, seed=8, outages=((lost, 60.0),), duration=lost + 60.0)
    result = Result(log, saved=last_flight("fixed-wing") if warm else None)
    assert result.worst_in_sigmas("north east", lost) < 4.0


@pytest.mark.slow
def test_a_take_off_without_gps_after_long_taxiing_leaves_the_sigmas_honest():
    def fly(t):
        """A minute of taxiing in curves, a take-off into a crosswind, and a turn."""
        speed, airborne = 6.0 * ramp(t, 5.0, 5.0) + 34.0 * ramp(t, 80.0, 14.0), ramp(t, 90.0, 4.0)
        turning = 0.15 * np.sin(0.2 * t) * (ramp(t, 10.0, 3.0) - ramp(t, 72.0, 3.0)) + 0.12 * ramp(t, 110.0, 3.0)
        yaw = integral(t, turning)
        velocity_n = np.array([speed * np.cos(yaw), speed * np.sin(yaw) + 5.0 * airborne, -4.0 * airborne])
        return Motion(velocity_n, from_euler(airborne * np.arctan(speed * turning / 9.81), 0.17 * airborne, yaw))

    result = Result(simulate(Scenario(duration=145.0, seed=3, outages=((85.0, 60.0),)), fly))
    assert column(result, "vehicle", 84.0)[0] == KINDS.index("ground")
    assert result.worst_in_sigmas("north east", 85.0) < 4.0


@pytest.mark.slow
def test_another_vehicles_calibration_is_dropped():
    log = sound("multirotor", compass=Compass(), outages=((200.0, 60.0),))
    result = Result(log, saved=last_flight("fixed-wing"))
    assert "saved state" in blamed(result)
    assert result.worst("north east", 200.0) < 1.5 * Result(log).worst("north east", 200.0) + 5.0
    assert "plane" not in result.trajectory.saved_state.learned


def test_a_run_that_learns_nothing_keeps_the_calibration_and_an_old_state_gives_no_position():
    saved = last_flight("multirotor")
    again = navigate(sound().excerpt(0.0, 10.0), saved=saved).saved_state
    assert again.horizontal.values["multirotor.drag"] == saved.horizontal.values["multirotor.drag"]
    with pytest.raises(InputError, match="no GPS fix"):
        navigate(edited(sound(), fixes=none, velocities=none), saved=saved)


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda stored: json.dumps(stored)[:900], "damaged"),
        (lambda stored: "[]", "damaged"),
        (lambda stored: json.dumps(stored | {"version": 2}), "its version is 2"),
        (lambda stored: json.dumps(stored | {"attitude": [1, 1, 0, 0]}), "unit quaternion"),
        (lambda stored: json.dumps(stored | {"position": [0.5, np.nan, 0.0]}), "within range"),
        (lambda stored: json.dumps(stored | {"vehicle": "submarine"}), "none of"),
        (
            lambda stored: json.dumps(stored | {"vertical": {"values": {"a": [0, 0]}, "covariance": [[1, 2], [2, 1]]}}),
            "definite",
        ),
    ],
)
def test_a_damaged_file_is_refused(damage, words, tmp_path):
    last_flight("multirotor").save(file := tmp_path / "state")
    assert list(tmp_path.iterdir()) == [file]
    file.write_text(damage(json.loads(file.read_text())))
    with pytest.raises(InputError, match=words):
        SavedState.load(file)


def test_before_heading_is_known_the_last_flights_airframe_still_bounds_the_drift():
    log = sound(seed=8, outages=((35.0, 60.0),)).excerpt(0.0, 95.0)
    cold, warm = Result(log), Result(log, saved=last_flight("multirotor"))
    assert set(column(cold, "aligned")) == {0}
    assert warm.sigmas("north").max() < 0.7 * cold.sigmas("north").max()
    assert warm.worst_in_sigmas("north east") < 3.5
