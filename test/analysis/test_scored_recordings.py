"""The limits on the shared recordings, as their own scoring tool judges them from the command line's output."""

import functools
import json

import pytest

from benchmarks import recordings


@functools.cache
def figures(recording, system="`decomposed`"):
    return recordings.score(system, recording, {})


def test_the_default_filter_holds_every_limit_on_every_recording(shared):
    cases = sorted(shared.glob("recordings/*/case.json"))
    assert cases
    misses = recordings.scorer(shared).misses
    missed = {case.parent.name: misses(figures(case.parent), json.loads(case.read_text())["limits"]) for case in cases}
    assert not any(missed.values()), missed


@pytest.mark.parametrize("name", ["sim_fixed_wing", "sim_multirotor"])
def test_smoothing_cuts_velocity_yaw_and_drift(shared, name):
    recording = shared / "recordings" / name
    forward, smoothed = figures(recording), figures(recording, "`decomposed`, smoothed")
    assert smoothed["velocity"] < 0.7 * forward["velocity"]
    assert smoothed["yaw"] < 0.8 * forward["yaw"]
    assert smoothed["coast"] < 0.25 * forward["coast"]


@pytest.mark.parametrize("system", ["`paper`", "`ekf`"])
def test_the_published_filters_follow_a_real_fixed_wing_flight(shared, system):
    scored = figures(shared / "recordings" / "plane_umn_thor75", system)
    assert max(scored["roll"], scored["pitch"]) < 2.0
    assert scored["yaw"] < 11.0
