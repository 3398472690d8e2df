"""A GPS that is slow, or that arrives late and unevenly, as over a radio link."""

import numpy as np
import pytest
from scenarios import METRE, Result, adding, edited, flight, none
from troubles import column, share_within_3_sigmas

from sinsgps_ros import Fix, Imu, Navigator, Settings, navigate, read_log
from sinsgps_ros.logs.log import Log
from sinsgps_ros.simulation.simulator import Scenario, simulate

GPS_RATES = (0.2, 1 / 3, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0)


def over_a_link(log, delay, jitter=0.0, seed=0):
    """The stamps stay true. Each epoch arrives after the delay and up to ``jitter`` more, so some overtake others."""
    aids = log.aids.rows()
    stamps, epoch = np.unique(aids[:, 2], return_inverse=True)
    arrivals = (stamps + delay + np.random.default_rng(seed).uniform(0.0, jitter, len(stamps)))[epoch]
    aids[:, 0] = np.searchsorted(log.imu.rows()[:, 0], arrivals)
    late = Log(log.name, log.format, log.imu, reference=log.reference)
    late.aids.extend(aids[np.argsort(arrivals, kind="stable")])
    return late


def ends_aligned_and_honest(seed):
    rng = np.random.default_rng(seed)
    rates = {"imu_rate": rng.choice([25.0, 50.0, 100.0, 200.0]), "gps_rate": GPS_RATES[seed // 4 % len(GPS_RATES)]}
    scenario = Scenario(("fixed-wing", "multirotor")[seed % 2], seed, 240.0, in_flight=seed % 4 > 1, lag=0.1, **rates)
    result = Result(over_a_link(simulate(scenario), rng.uniform(0.0, 1.8), rng.uniform(0.0, 0.6), seed))
    aligned = result.trajectory["aligned"]
    since = result.trajectory["t"][aligned.argmax()]
    return aligned[-1] and share_within_3_sigmas(result, "north east height vn ve vd roll pitch yaw", since) >= 0.9


@pytest.mark.slow
def test_flights_end_aligned_with_honest_sigmas_at_any_rate_delay_and_jitter():
    assert np.mean([ends_aligned_and_honest(seed) for seed in range(1000, 1064)]) >= 0.95


@pytest.mark.slow
@pytest.mark.parametrize(("rate", "delay", "jitter"), [(1.0, 1.5, 0.0), (0.2, 0.0, 0.0), (5.0, 0.5, 1.8)])
def test_a_gps_that_keeps_coming_is_never_absent(rate, delay, jitter):
    result = Result(over_a_link(flight(duration=120.0, gps_rate=rate), delay, jitter))
    history = result.trajectory.history
    assert not history["coasting"][history["t"] > 10.0].any()
    assert column(result, "aligned", 110.0).all()


@pytest.mark.slow
@pytest.mark.parametrize(("rate", "delay", "noticed"), [(10.0, 0.0, 2.5), (1.0, 1.5, 4.0), (0.2, 0.0, 11.5)])
def test_an_outage_is_noticed_once_two_fixes_are_overdue(rate, delay, noticed):
    navigator, coasting = Navigator(), []
    for sample in over_a_link(flight(duration=60.0, gps_rate=rate, outages=((40.01, 20.0),)), delay).samples():
        navigator.push(sample)
        if isinstance(sample, Imu) and sample.t > 30.0 and navigator.status().mode == "coasting":
            coasting.append(sample.t)
    assert 40.0 + delay + 2.0 / rate < coasting[0] < 40.0 + noticed


@pytest.mark.slow
@pytest.mark.parametrize("rate", [0.25, 1.0])
def test_fixes_that_jump_are_followed_after_twelve_seconds_at_any_rate(rate):
    result = Result(edited(flight(duration=140.0, gps_rate=rate), fixes=adding(1, 100.0 * METRE, 100.0)))
    north = result.error[:, 0]
    assert 108.0 < result.t[np.argmax(north > 80.0)] <= 116.1


def test_rtk_fixes_keep_their_centimetres_without_velocities(shared):
    folder = shared / "logs" / "ppk_walk"
    columns = dict(zip(["t", "ax", "ay", "az", "gx", "gy", "gz"], range(1, 8)))
    settings = Settings().updated({"csv.imu": columns, "imu.accel_unit": "g", "imu.axes": "flu"})
    log = read_log(folder / "imu_1730_sf.csv", settings, gps=folder / "gnss_1730_sf.pos")
    for each in log, edited(log, velocities=none):
        smoothed = navigate(each, settings, smooth=True)
        t, lat, lon = log.stream(Fix)[10:-10, :3].T
        north, east = (np.radians(np.interp(t, smoothed["t"], smoothed[name])) for name in ("lat", "lon"))
        assert np.sqrt(np.mean((north - lat) ** 2 + ((east - lon) * np.cos(lat)) ** 2)) < 0.05 * METRE
        assert smoothed["aligned"].all()
