"""The attitude and gyro bias at which the IMU's force best fits given accelerations. Whole arrays; never compiled."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...inertial.states import GYRO_BIAS
from ...maths.checked import sqrt
from ...maths.rotation import Rotation
from ...maths.vector import Array, Matrix, Vector

_Quaternions = NDArray[np.complex128]
SPAN = 2.9  # s between the three fixes that give one acceleration, so that their noise is well below a manoeuvre
_BIAS_PRIOR = GYRO_BIAS.sigma.x
_SCATTER = (0.25, 1.0)  # m/s²: the least, since accelerometer bias is not fitted, and the most that a good fit leaves
_STARTS = np.radians([0.0, 4.0, -4.0, 8.0, -8.0, 12.0, -12.0])  # gyro biases about the vertical: there lie the minima
_ITERATIONS = 8
_CONVERGED = math.radians(0.02)  # rad/s
_CLEAR_LEAD = 12.0  # in χ², over any different solution
_MOST_BIAS_SIGMA, _MOST_HEADING_SIGMA = math.radians(0.4), math.radians(12.0)  # from these the filter converges
_AXES_CROSSED = np.cross(np.eye(3)[:, None], np.eye(3)).reshape(3, 9)


class Coarse(NamedTuple):
    """At the end of the latest step. Each sigma is that of the worst axis."""

    attitude: Rotation
    tilt_sigma: float
    heading_sigma: float
    gyro_bias: Vector
    gyro_bias_sigma: float


class Fit(NamedTuple):
    """Gauss-Newton on the gyro bias from every start at once; for each bias, the best attitude has a closed form."""

    dt: Array
    rate_b: Array
    force_b: Array  # the IMU's means, a row a step
    force_n: Array
    weights: Array  # the fixes' specific forces, and how each averages the steps
    bias: Array
    iteration: int


def begin(dt: Array, rate_b: Array, force_b: Array, force_n: Array, weights: Array) -> Fit:
    up_b = force_b.mean(axis=0)
    return Fit(dt, rate_b, force_b, force_n, weights, np.outer(_STARTS, up_b / (np.linalg.norm(up_b) + 1e-9)), 0)


def iterate(fit: Fit) -> Fit | Coarse | None:
    """The fit after one more iteration or, after the last, its solution if there is one and only one."""
    dt, rate_b, force_b, force_n, weights, bias, iteration = fit
    count = len(force_n)
    independent = min(dt.sum() / SPAN / count, 1.0)
    # Far from the solution, a long window winds the error up beyond what a linear step can undo.
    used = slice(-max(count * (iteration + 1) // 4, 3), None)
    steps = slice(int(weights[used].any(axis=0).argmax()), None)  # earlier ones have no weight
    window = weights[used, steps]
    to_last = _to_last((rate_b[steps] - bias[:, None]) * dt[steps])
    force = np.einsum("knij,nj->kni", to_last, force_b[steps])
    predicted = window @ force
    u, _, vt = np.linalg.svd(force_n[used].T @ predicted)
    u[:, :, 2] *= np.linalg.det(u @ vt)[:, None]
    mat_nb = u @ vt
    residual_n = force_n[used] - predicted @ mat_nb.transpose(0, 2, 1)
    residual_n[:, :, 2] -= residual_n[:, :, 2].mean(axis=1, keepdims=True)  # accelerometer bias along gravity
    residual = (residual_n @ mat_nb).reshape(len(bias), -1, 1)

    # How the force in the last body frame changes with a turn of that frame, and with the bias.
    turned = to_last * dt[steps, :, None]
    wound = np.cumsum(turned[:, ::-1], axis=1)[:, ::-1] - 0.5 * turned
    by_step = (_crossing(force) @ wound).reshape(len(bias), -1, 9)
    by_bias = (window @ by_step).reshape(len(bias), -1, 3, 3)
    jacobian = np.concatenate([_crossing(predicted), by_bias], axis=3).reshape(len(bias), -1, 6)
    squares = np.square(residual).sum(axis=(1, 2))
    scatter2 = max(squares.min() / residual.shape[1], _SCATTER[0] ** 2)
    scale = independent / scatter2
    information = scale * jacobian.transpose(0, 2, 1) @ jacobian + np.diag([1.0] * 3 + [_BIAS_PRIOR**-2] * 3)
    pull = scale * jacobian.transpose(0, 2, 1) @ residual
    pull[:, 3:, 0] -= bias / _BIAS_PRIOR**2
    change = np.linalg.solve(information, pull)[:, 3:, 0]
    if iteration < _ITERATIONS - 1 and not (len(window) == count and np.abs(change).max() < _CONVERGED):
        return fit._replace(bias=bias + change, iteration=iteration + 1)

    chi2 = scale * squares + np.square(bias).sum(axis=1) / _BIAS_PRIOR**2
    best = int(chi2.argmin())
    covariance = np.linalg.inv(information[best])
    *tilt_sigmas, heading_sigma = np.sqrt((mat_nb[best] @ covariance[:3, :3] @ mat_nb[best].T).diagonal()).tolist()
    bias_sigma = sqrt(covariance.diagonal()[3:].max())
    rivals = np.linalg.norm(bias - bias[best], axis=1) > 3.0 * _MOST_BIAS_SIGMA
    sure = scatter2 < _SCATTER[1] ** 2 and heading_sigma < _MOST_HEADING_SIGMA and bias_sigma < _MOST_BIAS_SIGMA
    if not sure or (chi2[rivals] < chi2[best] + _CLEAR_LEAD).any():
        return None
    attitude = Rotation.from_matrix(Matrix.of(mat_nb[best]))
    return Coarse(attitude, max(tilt_sigmas), heading_sigma, Vector.of(bias[best]), bias_sigma)


def _crossing(vectors: Array) -> Array:
    """For each vector, the matrix whose rows are its cross products with the three axes."""
    return (vectors @ _AXES_CROSSED).reshape(*vectors.shape, 3)


def _to_last(turns: Array) -> Array:
    """From rotation vectors by start and step: the matrices from the middle of each step to the end of the last.

    Here a quaternion is a pair of complex numbers, w + xi and y + zi, which numpy multiplies much faster than matrices.
    """
    x, y, z = turns.T
    angles = np.sqrt(x * x + y * y + z * z) + 1e-12
    scale = -np.sin(0.25 * angles) / angles
    half = np.array([np.cos(0.25 * angles) + 1j * (scale * x), scale * y + 1j * (scale * z)], order="C")
    back = _product(half, half)
    reach = 1
    while reach < len(angles):  # products to the end, by doubling
        back[:, :-reach] = _product(back[:, reach:], back[:, :-reach])
        reach *= 2
    half[:, :-1] = _product(back[:, 1:], half[:, :-1])
    (w, y), (x, z) = half.real, half.imag
    columns = [
        [0.5 - y * y - z * z, x * y + w * z, x * z - w * y],
        [x * y - w * z, 0.5 - x * x - z * z, y * z + w * x],
        [x * z + w * y, y * z - w * x, 0.5 - x * x - y * y],
    ]
    return np.ascontiguousarray(2.0 * np.array(columns).T)


def _product(left: _Quaternions, right: _Quaternions) -> _Quaternions:
    (a, b), (c, d) = left, right
    return np.array([a * c - b * d.conj(), a * d + b * c.conj()])
