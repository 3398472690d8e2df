"""On a linear problem, the point of linearisation must not matter."""

import numpy as np
import pytest

from sinsgps_ros.core.maths.blocks import Block, Layout
from sinsgps_ros.core.maths.estimator import Estimator, Measurement
from sinsgps_ros.core.maths.vector import X

OFFSET, GAIN = Block("offset", 1, 2.0), Block("gain", 1, 0.5, start=1.0)
POINTS = np.array([[0.0, 0.9], [1.0, 2.3], [2.0, 3.4], [3.0, 4.9]])


@pytest.mark.parametrize("guess", [0.0, 7.0])
def test_an_open_loop_gives_the_least_squares_line_from_any_nominal(guess):
    states, nominal = (Estimator(Layout([], [OFFSET, GAIN])) for _ in range(2))
    nominal[OFFSET] = nominal[GAIN] = X * guess
    states.open_loop(nominal, [OFFSET, GAIN])
    for x, y in POINTS.tolist():
        residual = states[OFFSET].x + states[GAIN].x * x - y
        states.update(states.innovation(Measurement.scalar(residual, {OFFSET: 1.0, GAIN: x}, 0.1**2)))
        assert states[GAIN].x == guess
    states.feed_back()

    rows = np.vstack([np.column_stack([np.ones(4), POINTS[:, 0]]) / 0.1, np.diag([1 / 2.0, 1 / 0.5])])
    line = np.linalg.lstsq(rows, [*POINTS[:, 1] / 0.1, 0.0, 1.0 / 0.5], rcond=None)[0]
    assert [states[OFFSET].x, states[GAIN].x] == pytest.approx(line)
    assert states.covariance == pytest.approx(np.linalg.inv(rows.T @ rows))
