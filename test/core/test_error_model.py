"""The linear error models against numerical Jacobians of the strapdown."""

import numpy as np
import pytest

from sinsgps_ros import Settings
from sinsgps_ros.core.aids.context import Context, Flight
from sinsgps_ros.core.filters.decomposed.dynamics import NoiseLevels
from sinsgps_ros.core.filters.decomposed.horizontal import HorizontalFilter, horizontal_layout
from sinsgps_ros.core.filters.published import error_model as m
from sinsgps_ros.core.inertial.clipping import NOTHING_MISSED
from sinsgps_ros.core.inertial.preintegration import Preintegration
from sinsgps_ros.core.inertial.quality import ImuQuality
from sinsgps_ros.core.inertial.states import ATTITUDE, POSITION, VELOCITY
from sinsgps_ros.core.inertial.strapdown import Solution, local_frame, offset_n, turned
from sinsgps_ros.core.maths.rotation import Rotation
from sinsgps_ros.core.maths.vector import ZERO, Vector
from sinsgps_ros.core.records.events import Events

TRUTH = Solution(0.7, 0.2, 3000.0, Vector(120.0, -80.0, 15.0), Rotation.from_euler(0.4, -0.3, 2.0))
FORCE_B = Vector(1.5, -0.7, -11.0)
LAYOUT = horizontal_layout([])


def error_rates(error):
    """The rates of the nine navigation errors, from the nonlinear equations at the truth and at the estimate."""
    estimate = Solution(
        *np.add((TRUTH.lat, TRUTH.lon, TRUTH.alt), error[m.LAT : m.ALT + 1]),
        TRUTH.velocity_n + Vector.of(error[m.V_N : m.V_D + 1]),
        turned(TRUTH.attitude, Vector.of(-error[:3])),
    )

    def rates(solution):
        frame, (vn, ve, vd) = local_frame(solution), solution.velocity_n.parts()
        acceleration = solution.attitude.apply(FORCE_B) + frame.accel_n
        return np.array([*acceleration.parts(), vn / frame.north_scale, ve / frame.east_scale, -vd])

    to_estimate = estimate.attitude.matrix().array() @ TRUTH.attitude.matrix().array().T
    misalignment = (
        local_frame(estimate).rate_n.parts() - to_estimate @ local_frame(TRUTH).rate_n.parts() - error[m.D_N :]
    )
    rest = rates(estimate) - rates(TRUTH)
    rest[:3] += error[m.B_N : m.D_N]
    return np.concatenate([misalignment, rest])


def test_the_papers_error_dynamics_are_the_jacobian_of_the_strapdown():
    steps = np.diag([1e-4] * 3 + [0.1] * 3 + [1e-4, 1e-4, 10.0] + [1e-3] * 6)
    numerical = np.array([(error_rates(s) - error_rates(-s)) / (2 * s.sum()) for s in steps]).T
    model = m.dynamics(TRUTH, TRUTH.attitude.apply(FORCE_B))[:9]
    # The paper leaves out how gravity and the radii change with latitude.
    for row in (m.V_D, m.LAT, m.BETA):
        numerical[row, m.LAT] = model[row, m.LAT]
    rounding = 1e-14 * np.array([1e-4] * 3 + [10.0] * 3 + [1e-4, 1e-4, 10.0])[:, None] / steps.diagonal()
    assert np.argwhere(np.abs(model - numerical) > 0.02 * np.abs(numerical) + rounding).tolist() == []


def test_gyro_drift_decays_and_accelerometer_bias_does_not():
    assert np.diag(m.dynamics(TRUTH, FORCE_B, 0.01))[m.B_N :].tolist() == [0, 0, 0, -0.01, -0.01, -0.01]


def test_euler_errors_follow_from_the_misalignment():
    angles = TRUTH.attitude.euler()
    numerical = [((turned(TRUTH.attitude, Vector.of(-e)).euler() - angles) / 1e-7).parts() for e in 1e-7 * np.eye(3)]
    np.testing.assert_allclose(m.euler_from_misalignment(angles.y, angles.z), np.transpose(numerical), atol=1e-5)


@pytest.mark.parametrize(("block", "axis"), [(b, k) for b in LAYOUT.blocks for k in range(b.size)], ids=str)
def test_the_horizontal_transition_is_the_jacobian_of_a_step(block, axis):
    rate_b, state = Vector(0.05, -0.03, 0.04), LAYOUT.index[block.id] + axis
    sums = Preintegration(0.0, rate_b, FORCE_B)
    start = sums.now
    for k in range(1, 26):
        sums.add(0.02 * k, rate_b, FORCE_B)
    settings = Settings()
    context = Context(settings, sums, sums.now, ImuQuality(), Flight(0.0, 0.0, ZERO), Events([]))
    size = 100.0 if "radius" in block.id else 1e-2 if "gain" in block.id else 1e-3
    true, estimated = (HorizontalFilter(context, [], TRUTH.with_vertical(TRUTH.alt, 0.0)) for _ in range(2))
    for each in (true, estimated):
        each.covariance = 1e-8 * np.eye(LAYOUT.size)
    estimated.correct((-size * np.eye(LAYOUT.size)[state]).tolist())
    true.journal = []
    for each in (true, estimated):
        each.step(context, {}, start, NOTHING_MISSED, NoiseLevels(0.0, 1.0))

    a, b = estimated.solution, true.solution
    error = [
        *(a.attitude * b.attitude.inverse()).vector().parts(),
        *(a.velocity_n - b.velocity_n).parts(),
        *offset_n(a, local_frame(b), b.lat, b.lon).parts()[:2],
    ]
    rows = LAYOUT.indices([ATTITUDE, VELOCITY, POSITION])
    np.testing.assert_allclose(true.journal[0].transition[rows, state] * size, error, rtol=0.03, atol=1.5e-5)
