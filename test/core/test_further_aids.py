"""The core takes aids that it does not ship: a second receiver, and a relative pose of six rows."""

from typing import NamedTuple

import numpy as np
import pytest
from scenarios import flight

from sinsgps_ros import Fix, Imu, Settings, Velocity
from sinsgps_ros.base.compiled import is_compiled
from sinsgps_ros.core.aids import catalogue
from sinsgps_ros.core.aids.gps import Receiver
from sinsgps_ros.core.aids.interface import Aid
from sinsgps_ros.core.aids.policy import Policy, Role
from sinsgps_ros.core.aids.stream import Delivery, Stream
from sinsgps_ros.core.config import Config
from sinsgps_ros.core.inertial.states import ATTITUDE, GYRO_BIAS, VELOCITY
from sinsgps_ros.core.loop import start_loop
from sinsgps_ros.core.maths.blocks import Block, Layout
from sinsgps_ros.core.maths.estimator import Estimator, Measurement
from sinsgps_ros.core.maths.rotation import Rotation
from sinsgps_ros.core.maths.vector import Vector, skew


class SecondFix(Fix):
    pass


class SecondVelocity(Velocity):
    pass


def fly(config, samples):
    loop = start_loop(config)
    states = [loop.push(sample) for sample in sorted(samples, key=lambda each: (each.t, isinstance(each, Imu)))]
    return loop, next(state for state in reversed(states) if state)


def metres_from_truth(state, log):
    _, lat, lon = log.reference.rows()[-1, :3]
    lat, lon = np.radians([lat, lon])
    return 6.371e6 * np.hypot(state.lat - lat, (state.lon - lon) * np.cos(lat))


def test_a_second_receiver_learns_its_own_lag_and_carries_on_when_the_first_fails():
    second = Receiver("gps_2", SecondFix, SecondVelocity, "gps_2.")
    config = Config(
        Settings(vehicle="none"),
        catalogue.STREAMS + catalogue.receiver_streams(second),
        lambda settings, lever_b: catalogue.make_aids(settings, lever_b) + catalogue.receiver_aids(second, lever_b),
    )
    first, other = flight(duration=180.0, lag=0.1, outages=((120.0, 60.0),)), flight(duration=180.0, lag=0.4)
    more = [kind(*row) for kind in (SecondFix, SecondVelocity) for row in other.stream(kind.__base__).tolist()]
    loop, last = fly(config, [*first.samples(), *more])
    status = loop.status()
    assert (status.mode, status.restarts, status.troubles) == ("navigating", 0, [])
    assert status.aids["gps_2.position"].fused > 170 > status.aids["position"].fused
    assert (status.velocity_lag, loop.state.filter.bank.leader[second.lag].x) == pytest.approx((0.1, 0.4), abs=0.05)
    assert metres_from_truth(last, first) < 10.0


def test_six_rows_at_once_give_the_textbook_update():
    a, b = Block("a", 3, 1.0), Block("b", 3, 1.0)
    states, root = Estimator(Layout([], [a, b])), np.random.default_rng(0).normal(size=(6, 6))
    states.covariance = prior = root @ root.T
    z, r = np.array([0.3, -0.2, 0.1, 0.5, 0.4, -0.6]), np.array([1.0, 2.0, 3.0, 0.1, 0.2, 0.3])
    h = np.block([[np.eye(3), np.zeros((3, 3))], [np.eye(3), 2.0 * np.eye(3)]])
    more = Measurement(3, Vector(*z[3:]), {a: 1.0, b: 2.0}, Vector(*r[3:]))
    error = states.update(states.innovation(Measurement(3, Vector(*z[:3]), {a: 1.0}, Vector(*r[:3]), more)))
    gain = prior @ h.T @ np.linalg.inv(h @ prior @ h.T + np.diag(r))
    assert error == pytest.approx(gain @ z)
    assert states.covariance == pytest.approx(prior - gain @ h @ prior)


class Increment(NamedTuple):
    """How the body has moved and turned within STEP, in its own axes. The stamp is the middle."""

    t: float
    x: float
    y: float
    z: float
    about_x: float
    about_y: float
    about_z: float


STEP = 0.2


@pytest.mark.skipif(is_compiled(), reason="only the interpreted core lets a test subclass Aid")
def test_every_increment_of_a_relative_pose_is_fused_and_holds_the_position_without_gps():
    class Odometer(Aid):
        def measure(self, sample, at):
            mat_bn, velocity_n = at.solution.attitude.inverse().matrix(), at.solution.velocity_n
            turned = Measurement(3, at.rate_b() - Vector(*sample[4:]) / STEP, {GYRO_BIAS: -1.0}, Vector.all(0.02**2))
            jacobian = {VELOCITY: mat_bn, ATTITUDE: mat_bn @ skew(velocity_n)}
            return Measurement(
                3, mat_bn.apply(velocity_n) - Vector(*sample[1:4]) / STEP, jacobian, Vector.all(0.2**2), turned
            )

    log = flight(duration=160.0, outages=((100.0, 60.0),))
    truth = log.reference.rows()
    attitudes = [Rotation.from_euler(*angles) for angles in np.radians(truth[:, 7:10]).tolist()]
    increments = [
        Increment(
            truth[k, 0],
            *attitudes[k].inverse().apply(Vector.of(truth[k, 4:7]) * STEP).parts(),
            *(attitudes[k - 1].inverse() * attitudes[k + 1]).vector().parts(),
        )
        for k in range(801, len(truth) - 1, 2)
    ]
    config = Config(
        Settings(vehicle="none"),
        [*catalogue.STREAMS, Stream(Increment, "odometer", lambda sample, _: sample, Delivery.ALL)],
        lambda *given: [*catalogue.make_aids(*given), Odometer("odometer", Increment, Policy(Role.HORIZONTAL), [])],
    )
    (loop, aided), (_, alone) = fly(config, [*log.samples(), *increments]), fly(config, log.samples())
    assert loop.status().aids["odometer"].fused > 0.98 * len(increments)
    assert metres_from_truth(aided, log) < min(20.0, 0.5 * metres_from_truth(alone, log))
