"""The linear error models against numerical Jacobians of the strapdown."""

import numpy as np
import pytest

from sinsgps_ros import Fix, Settings
from sinsgps_ros.core import error_model as m
from sinsgps_ros.core import horizontal_model as h
from sinsgps_ros.core import rotations as r
from sinsgps_ros.core.filter_base import Context
from sinsgps_ros.core.horizontal import HorizontalFilter
from sinsgps_ros.core.imu_quality import ImuQuality, Unseen
from sinsgps_ros.core.records.ledger import Ledger
from sinsgps_ros.core.strapdown import Solution, local_frame, offset_n, turned
from sinsgps_ros.core.track import Track

TRUTH = Solution(0.7, 0.2, 3000.0, (120.0, -80.0, 15.0), r.from_euler(0.4, -0.3, 2.0))
FORCE_B = (1.5, -0.7, -11.0)


def error_rates(error):
    """The rates of the nine navigation errors, from the nonlinear equations at the truth and at the estimate."""
    estimate = Solution(
        *np.add(TRUTH[:3], error[m.LAT : m.ALT + 1]),
        tuple(TRUTH.velocity_n + error[m.V_N : m.V_D + 1]),
        turned(TRUTH.attitude, tuple(-error[:3])),
    )

    def rates(solution):
        frame, (vn, ve, vd) = local_frame(solution), solution.velocity_n
        acceleration = np.add(r.rotate(solution.attitude, FORCE_B), frame.accel_n)
        return np.array([*acceleration, vn / frame.north_scale, ve / frame.east_scale, -vd])

    to_estimate = r.to_matrix(estimate.attitude) @ r.to_matrix(TRUTH.attitude).T
    misalignment = local_frame(estimate).rate_n - to_estimate @ local_frame(TRUTH).rate_n - error[m.D_N :]
    rest = rates(estimate) - rates(TRUTH)
    rest[:3] += error[m.B_N : m.D_N]
    return np.concatenate([misalignment, rest])


def test_the_papers_error_dynamics_are_the_jacobian_of_the_strapdown():
    steps = np.diag([1e-4] * 3 + [0.1] * 3 + [1e-4, 1e-4, 10.0] + [1e-3] * 6)
    numerical = np.array([(error_rates(s) - error_rates(-s)) / (2 * s.sum()) for s in steps]).T
    model = m.dynamics(TRUTH, r.rotate(TRUTH.attitude, FORCE_B))[:9]
    # The paper leaves out how gravity and the radii change with latitude.
    for row in (m.V_D, m.LAT, m.BETA):
        numerical[row, m.LAT] = model[row, m.LAT]
    rounding = 1e-14 * np.array([1e-4] * 3 + [10.0] * 3 + [1e-4, 1e-4, 10.0])[:, None] / steps.diagonal()
    assert np.argwhere(np.abs(model - numerical) > 0.02 * np.abs(numerical) + rounding).tolist() == []


def test_gyro_drift_decays_and_accelerometer_bias_does_not():
    assert np.diag(m.dynamics(TRUTH, FORCE_B, 0.01))[m.B_N :].tolist() == [0, 0, 0, -0.01, -0.01, -0.01]


def test_euler_errors_follow_from_the_misalignment():
    angles = r.to_euler(TRUTH.attitude)
    numerical = [np.subtract(r.to_euler(turned(TRUTH.attitude, tuple(-e))), angles) / 1e-7 for e in 1e-7 * np.eye(3)]
    np.testing.assert_allclose(m.euler_from_misalignment(*angles[1:]), np.transpose(numerical), atol=1e-5)


@pytest.mark.parametrize("state", [*range(13), *range(h.RADIUS, h.SIZE)])
def test_the_horizontal_transition_is_the_jacobian_of_a_step(state):
    track = Track((0.0, 0.05, -0.03, 0.04, *FORCE_B))
    start = track.now
    for k in range(1, 26):
        track.add((0.02 * k, 0.05, -0.03, 0.04, *FORCE_B))
    settings = Settings()
    context = Context(settings, track, ImuQuality(settings.imu), Ledger(), r.ZERO)
    size = 100.0 if state == h.RADIUS else 1e-2 if state > h.RADIUS else 1e-3
    true, estimated = (HorizontalFilter(context, Fix(0.0, *TRUTH[:3]), TRUTH.attitude) for _ in range(2))
    transitions = []

    class Tape:
        def transition(self, start, end, before, transition, after):
            transitions.append(transition)

    for each in (true, estimated):
        each.solution = TRUTH._replace(velocity_n=(120.0, -80.0, 0.0))
        each.covariance = 1e-8 * np.eye(h.SIZE)
    estimated.correct((-size * np.eye(h.SIZE)[state]).tolist())
    true.tape = Tape()
    for each in (true, estimated):
        each.step(start, track.now, Unseen())

    a, b = estimated.solution, true.solution
    rotation = r.to_rotation_vector(r.multiply(a.attitude, r.conjugate(b.attitude)))
    error = [*rotation, *np.subtract(a.velocity_n, b.velocity_n)[:2], *offset_n(a, local_frame(b), b.lat, b.lon)]
    np.testing.assert_allclose(transitions[0][:7, state] * size, error, rtol=0.03, atol=1.5e-5)
