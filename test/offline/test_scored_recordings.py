"""The limits on the shared recordings, as their own scoring tool judges them."""

import functools
import json

import pytest

from benchmarks.recordings import scorer
from sinsgps_ros import Settings, navigate, read_log
from sinsgps_ros.review.compare import metrics


@functools.cache
def figures(recording, smooth=False, vehicle="auto"):
    def solve(folder):
        return navigate(read_log(folder), Settings(vehicle=vehicle), smooth=smooth).table.rows()[:, :19]

    return scorer(recording.parents[1]).score(recording, solve)


def test_the_default_filter_holds_every_limit_on_every_recording(shared):
    cases = sorted(shared.glob("recordings/*/case.json"))
    assert cases
    misses = scorer(shared).misses
    missed = {case.parent.name: misses(figures(case.parent), json.loads(case.read_text())["limits"]) for case in cases}
    assert not any(missed.values()), missed


@pytest.mark.parametrize("name", ["sim_fixed_wing", "sim_multirotor"])
def test_smoothing_cuts_velocity_yaw_and_drift(shared, name):
    recording = shared / "recordings" / name
    forward, smoothed = figures(recording), figures(recording, smooth=True)
    assert smoothed["velocity"] < 0.7 * forward["velocity"]
    assert smoothed["yaw"] < 0.8 * forward["yaw"]
    assert smoothed["coast"] < 0.25 * figures(recording, vehicle="none")["coast"]


@pytest.mark.parametrize("name", ["paper", "ekf"])
def test_the_published_filters_follow_a_real_fixed_wing_flight(shared, name):
    recording = shared / "recordings" / "plane_umn_thor75"
    start, end = json.loads((recording / "case.json").read_text())["window"]
    log = read_log(recording)
    t, error, _ = metrics.errors(navigate(log, Settings(filter=name)), log.reference.rows())
    assert (metrics.rms(error[(t >= start) & (t <= end), 6:]) < [2.0, 2.0, 11.0]).all()
