"""A compass and a pitot help when they are sound. When they are not, they are named and do no harm."""

from functools import cache

import numpy as np
import pytest
from scenarios import Result, adding, during, edited, flight
from troubles import blamed, column, kinds, share_within_3_sigmas, with_edited

from sinsgps_ros import Airspeed, MagneticField
from sinsgps_ros.simulation.aids import Compass, Pitot
from sinsgps_ros.simulation.motion import Motion, integral, ramp
from sinsgps_ros.simulation.quaternions import from_euler
from sinsgps_ros.simulation.simulator import Scenario, simulate

LOST = 180.0
OUTAGE = {"duration": 240.0, "wind": 5.0, "gusts": 0.7, "aerodynamics": True, "outages": ((LOST, 60.0),)}


@cache
def unaided(vehicle):
    return Result(edited(flight(vehicle=vehicle, **OUTAGE)))


def assert_no_harm(result, plain, honest_from=0.0):
    """Against the same flight without the sensor. The added terms are within what the GPS itself resolves."""
    assert result.rms("yaw", 90, LOST) < 1.1 * plain.rms("yaw", 90, LOST) + 0.3
    assert result.worst("north east", LOST) < 1.1 * plain.worst("north east", LOST) + 3.0
    assert share_within_3_sigmas(result, "north east vn ve roll pitch yaw", honest_from) >= 0.9


def mapped(matrix):
    def edit(rows):
        rows[:, 1:] = rows[:, 1:] @ np.transpose(matrix)

    return edit


@pytest.mark.parametrize("seed", range(4))
def test_a_compass_gives_a_heading_from_the_first_second_at_rest(seed):
    result = Result(flight(vehicle="multirotor", duration=25.0, seed=seed, compass=Compass()))
    assert result.sigmas("yaw", 1.0).max() < 20.0
    assert result.worst_in_sigmas("yaw", 1.0) < 3.0
    assert kinds(result) == set()


COMPASS_FAULTS = {
    "uncalibrated": adding(slice(1, 4), [30e-6, -25e-6, 20e-6]),
    "disturbed with GPS": adding(slice(1, 4), [15e-6, -15e-6, 5e-6], 110.0, 140.0),
    "disturbed without GPS": adding(slice(1, 4), [15e-6, -15e-6, 5e-6], 195.0, 225.0),
    "turned by 90°": mapped([[0, -1, 0], [1, 0, 0], [0, 0, 1]]),
    "upside down": mapped(np.diag([1, -1, -1])),
    "in gauss": mapped(1e4 * np.eye(3)),
    "twice too strong": mapped(2.0 * np.eye(3)),
}


@pytest.mark.slow
@pytest.mark.parametrize("fault", COMPASS_FAULTS)
def test_a_faulty_compass_is_named_and_does_no_harm(fault):
    log = flight(vehicle="multirotor", compass=Compass(), **OUTAGE)
    result = Result(with_edited(log, MagneticField, COMPASS_FAULTS[fault]))
    assert blamed(result) == {"compass"}
    # A turn about the vertical keeps strength and dip, so nothing can show it before the first dash.
    assert_no_harm(result, unaided("multirotor"), honest_from=50.0 if fault == "turned by 90°" else 0.0)


@pytest.mark.slow
def test_a_pitot_s_scale_is_learned():
    """Unlearned, 15% of 45 m/s would be 7 m/s of airspeed, and 400 m in the outage."""
    exact, result = (Result(flight(vehicle="fixed-wing", pitot=Pitot(scale=s), **OUTAGE)) for s in (1.0, 1.15))
    assert result.status.aids["airspeed"].fused > 50
    assert np.abs(column(result, "airspeed", 150) - column(exact, "airspeed", 150)).mean() < 0.5
    assert result.worst("north east", LOST) < 1.1 * exact.worst("north east", LOST) + 3.0
    assert share_within_3_sigmas(result, "north east", LOST) >= 0.9
    assert kinds(result) == set()


@pytest.mark.slow
@pytest.mark.parametrize(("start", "left"), [(0.0, 0.0), (130.0, 0.5), (195.0, 0.5)])
def test_a_blocked_pitot_is_named_and_ignored(start, left):
    def blocked(rows):
        late = during(rows, start)
        rows[late, 1] = left * rows[late, 1][0] + 0.3 * np.random.default_rng(0).standard_normal(late.sum())

    log = flight(vehicle="fixed-wing", pitot=Pitot(), **OUTAGE)
    result = Result(with_edited(log, Airspeed, blocked))
    assert blamed(result) == {"pitot"}
    assert_no_harm(result, Result(with_edited(log, Airspeed, lambda rows: rows[~during(rows, start)])))


@pytest.mark.slow
def test_a_pitot_that_reads_nothing_after_landing_is_not_blamed():
    def fly(t):
        speed, turning = 20.0 * (1.0 - ramp(t, 100.0, 6.0)), 0.2 * np.sin(0.15 * t) * (1.0 - ramp(t, 85.0, 5.0))
        yaw, zero = integral(t, turning), np.zeros(len(t))
        attitude = from_euler(np.arctan(speed * turning / 9.81), zero, yaw)
        return Motion(speed * np.array([np.cos(yaw), np.sin(yaw), zero]), np.array(attitude))

    result = Result(simulate(Scenario(duration=140.0, pitot=Pitot()), fly), vehicle="plane")
    assert result.status.aids["airspeed"].fused > 20
    assert "pitot" not in blamed(result)
