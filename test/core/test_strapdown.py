import math

import numpy as np
import pymap3d
import pytest
from scenarios import flight
from transforms3d import euler, quaternions

from sinsgps_ros.core.inertial import earth
from sinsgps_ros.core.inertial.preintegration import Preintegration
from sinsgps_ros.core.inertial.strapdown import Solution, advance, local_frame
from sinsgps_ros.core.maths.rotation import IDENTITY, Rotation
from sinsgps_ros.core.maths.vector import ZERO, Matrix, Vector
from sinsgps_ros.simulation.simulator import Sensor

PERFECT = Sensor(0.0, 0.0, 0.0, math.inf)


def sample(row):
    return row[0], Vector.of(row[1:4]), Vector.of(row[4:])


def integrate(rows):
    sums = Preintegration(*sample(rows[0]))
    for row in rows[1:]:
        sums.add(*sample(row))
    return sums


def free_inertial(solution, rows, every=25):
    sums = Preintegration(*sample(rows[0]))
    start = sums.now
    for index, row in enumerate(rows[1:], 1):
        sums.add(*sample(row))
        if index % every == 0 or index == len(rows) - 1:
            solution = advance(solution, local_frame(solution), start, sums.now)
            sums.trim()
            start = sums.now
    return solution


@pytest.mark.parametrize(("lat", "alt", "expected"), [(0, 0, 9.7803253), (90, 0, 9.8321849), (45, 1000, 9.8031129)])
def test_gravity_is_that_of_wgs84(lat, alt, expected):
    assert earth.gravity(math.radians(lat), alt) == pytest.approx(expected, abs=2e-6)


def test_radii_agree_with_a_geodesy_library():
    expected = pymap3d.rcurve.meridian(52.0) + 300, pymap3d.rcurve.transverse(52.0) + 300
    assert earth.radii(math.radians(52.0), 300.0) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("angles", [(0.3, -0.7, 2.5), (3.0, 0.1, -3.0), (0.4, math.pi / 2, 1.0), (1, -math.pi / 2, 2)])
def test_euler_angles_describe_the_same_rotation_as_a_library_does(angles):
    expected = euler.euler2mat(*angles, "sxyz")
    attitude = Rotation.from_euler(*angles)
    assert attitude.matrix().array() == pytest.approx(expected)
    assert euler.euler2mat(*attitude.euler().parts(), "sxyz") == pytest.approx(expected)
    assert attitude.apply(Vector(1.0, 2.0, 3.0)).parts() == pytest.approx(expected @ [1, 2, 3])


@pytest.mark.parametrize("start", [(0, 0, 9.8), (0, 0, -9.8), (9.8, 0, 0), (1, -2, 3)])
def test_levelling_works_from_any_direction(start):
    turned = Rotation.between(Vector.of(start), Vector(0.0, 0.0, -1.0)).apply(Vector.of(start)).parts()
    assert turned == pytest.approx((0, 0, -math.hypot(*start)), abs=1e-9)


def test_a_body_at_rest_on_the_turning_earth_stays_put():
    lat = math.radians(45.0)
    spin = 7.292115e-5 * math.sqrt(0.5)
    rows = [(0.1 * k, spin, 0.0, -spin, 0.0, 0.0, -9.8061978) for k in range(7000)]  # long enough to rebase the sums
    end = free_inertial(Solution(lat, 0.0, 0.0, ZERO, IDENTITY), rows, every=5)
    assert np.abs([(end.lat - lat) * 6.4e6, end.lon * 4.5e6, end.alt]).max() < 0.05
    assert end.attitude.parts() == pytest.approx((1, 0, 0, 0), abs=1e-8)


def test_coning_leaves_little_drift():
    """Uncompensated, this cone drifts by Ω (1 - cos α) (Ω dt)² / 3."""
    cone, omega, t = 0.1, 2 * math.pi, np.arange(0, 20.001, 0.02)
    rates = omega * math.sin(cone) * np.array([-np.sin(omega * t), np.cos(omega * t), -math.tan(cone / 2) + 0 * t])
    sums = integrate(np.vstack([t, rates, np.zeros((3, len(t)))]).T.tolist())
    assert sums.now.rotation.vector().norm() < 0.02 * 20 * omega**3 * (1 - math.cos(cone)) * 4e-4 / 3


def test_sculling_gives_its_closed_form_drift():
    """Rocking by α sin Ωt with a sideways force A sin Ωt pushes with A J1(α) on average."""
    rock, push, omega, t = 0.1, 5.0, 2 * math.pi, np.arange(0, 10.001, 0.01)
    zero = 0 * t
    rows = np.array([t, rock * omega * np.cos(omega * t), zero, zero, zero, push * np.sin(omega * t), zero])
    bessel = rock / 2 - rock**3 / 16
    assert integrate(rows.T.tolist()).now.delta_v.z == pytest.approx(10 * push * bessel, rel=1e-3)


@pytest.mark.parametrize("uneven", [False, True])
def test_a_perfect_imu_follows_a_manoeuvring_flight(uneven):
    log = flight(duration=120.0, in_flight=True, imu_rate=200.0, wind=8.0, gyro=PERFECT, accel=PERFECT)
    truth, rows = log.reference.rows(), log.imu.rows()
    rows = rows[rows[:, 0] <= truth[-1, 0]]
    if uneven:
        kept = np.random.default_rng(0).random(len(rows)) < 0.5
        kept[[0, -1]] = True
        rows = rows[kept]

    def solution(row):
        return Solution(*np.radians(row[1:3]), row[3], Vector.of(row[4:7]), Rotation.from_euler(*np.radians(row[7:])))

    end, expected = free_inertial(solution(truth[0]), rows.tolist()), solution(truth[-1])
    limit = 2.0 if uneven else 0.2
    assert (
        np.abs(
            pymap3d.geodetic2ned(end.lat, end.lon, end.alt, expected.lat, expected.lon, expected.alt, deg=False)
        ).max()
        < limit
    )
    assert end.velocity_n.parts() == pytest.approx(expected.velocity_n.parts(), abs=limit / 40)
    assert quaternions.nearly_equivalent(end.attitude.parts(), expected.attitude.parts(), atol=1e-4)


def test_looking_back_between_samples_finds_the_past_state():
    """A steady 2 m/s² northward from rest; 1.37 s in, the speed was 2.74 m/s and the distance 1.877 m."""
    sums = integrate([(0.1 * k, 0.0, 0.0, 0.0, 2.0, 0.0, -9.7803) for k in range(21)])
    now = Solution(4.0 / 6335439.0, 0.0, 0.0, Vector(4.0, 0.0, 0.0), IDENTITY)
    then = advance(now, local_frame(now), sums.now, sums.at(1.37))
    assert (then.velocity_n.x, then.lat * 6335439.0) == pytest.approx((2.74, 1.8769), abs=1e-3)


@pytest.mark.parametrize("angles", [(0.3, -0.8, 2.5), (np.pi, 0.0, 1.0), (0.0, np.pi / 2, -2.0), (0.0, 0.0, np.pi)])
def test_a_matrix_gives_its_quaternion(angles):
    found = Rotation.from_matrix(Matrix.of(euler.euler2mat(*angles))).parts()
    assert abs(np.dot(found, euler.euler2quat(*angles))) == pytest.approx(1.0, abs=1e-9)
