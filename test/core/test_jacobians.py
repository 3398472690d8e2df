"""The Jacobian of every registered aid, against finite differences of its own residual."""

from functools import cache

import numpy as np
import pytest

from sinsgps_ros import (
    Fix,
    MagneticField,
    OdometerPose,
    PositionFix,
    Pressure,
    SecondFix,
    SecondVelocity,
    Settings,
    Velocity,
)
from sinsgps_ros.core.aids.airframe.air import Window
from sinsgps_ros.core.aids.catalogue import STREAMS, make_aids
from sinsgps_ros.core.aids.context import Clearance, Context, Flight
from sinsgps_ros.core.aids.motion import MotionAid
from sinsgps_ros.core.aids.policy import Role
from sinsgps_ros.core.aids.rest import Rest
from sinsgps_ros.core.aids.stream import stream_id
from sinsgps_ros.core.filters.decomposed.horizontal import HorizontalFilter
from sinsgps_ros.core.filters.decomposed.vertical import VerticalFilter
from sinsgps_ros.core.inertial.preintegration import Bias, Preintegration
from sinsgps_ros.core.inertial.quality import ImuQuality
from sinsgps_ros.core.inertial.states import ACCEL_BIAS, DOWN_POSITION, DOWN_VELOCITY, GYRO_BIAS
from sinsgps_ros.core.inertial.strapdown import Solution
from sinsgps_ros.core.maths.data import clone
from sinsgps_ros.core.maths.rotation import Rotation
from sinsgps_ros.core.maths.vector import ZERO, Vector, X
from sinsgps_ros.core.records.events import Events

NOW = 1.0
LEVER_B, RATE_B, FORCE_B = Vector(0.4, -0.3, -0.2), Vector(0.05, -0.03, 0.08), Vector(2.5, -1.7, -11.0)
SOLUTION = Solution(0.7, 0.2, 500.0, Vector(-9.0, 17.0, 1.5), Rotation.from_euler(0.4, -0.3, 2.0))
SAMPLES = {stream.id: stream.kind(NOW, *[0.5] * (len(stream.kind._fields) - 1)) for stream in STREAMS} | {
    stream_id(type(sample)): sample
    for sample in (
        Fix(NOW, 0.7000001, 0.2000002, 503.0, 2.0, 3.0),
        Velocity(NOW, -8.0, 16.0, 1.0, 0.3, 0.4),
        SecondFix(NOW, 0.7000001, 0.2000002, 503.0, 2.0, 3.0),
        SecondVelocity(NOW, -8.0, 16.0, 1.0, 0.3, 0.4),
        PositionFix(NOW, 0.7000001, 0.2000002, 503.0, 2.0, 3.0),
        OdometerPose(NOW, 3.0, 1.0, 0.2, *Rotation.from_euler(0.4, -0.3, 0.5).parts()),
        Pressure(NOW, 95_000.0),
        MagneticField(NOW, 1e-5, -2e-5, 4e-5),
        Window(NOW, 0.2),
        Rest(NOW, True),
    )
}
"""Any values will do, if the aid gives a measurement for them."""


@cache
def context_for(gyro_bias=ZERO, accel_bias=ZERO):
    """A steady turn and push. The preintegration removes the biases that the filter has estimated."""
    sums, quality, flight = Preintegration(0.0, RATE_B, FORCE_B), ImuQuality(), Flight(0.7, 0.2, LEVER_B)
    sums.set_bias(Bias(gyro_bias, accel_bias))
    for step in range(1, 2049):
        sums.add(step / 1024, RATE_B, FORCE_B)
    quality.measure(sums.since(1.5))
    flight.rise, flight.ground = 30.0, Clearance(NOW, 2.0, 0.01, 0.0)
    return Context(Settings(), sums, sums.near(NOW), quality, flight, Events([]))


def rows_of(measurement, states):
    """The residuals and the Jacobian of all its rows."""
    residuals, jacobian = [], []
    while measurement is not None:
        residuals += measurement.residual.parts()[: measurement.size]
        jacobian += states.jacobian(measurement.size, measurement.jacobian).tolist()
        measurement = measurement.more
    return np.array(residuals), np.array(jacobian)


@pytest.mark.parametrize("id", [aid.id for aid in make_aids(Settings(), LEVER_B)])
def test_the_jacobian_is_the_derivative_of_the_residual(id):
    aids, context = {aid.id: aid for aid in make_aids(Settings(), LEVER_B)}, context_for()
    aid, sample = aids[id], SAMPLES[aids[id].stream]
    of_vertical = [each for each in aids.values() if each.policy.role is Role.VERTICAL]
    vertical = VerticalFilter(of_vertical)
    vertical.restart(DOWN_VELOCITY, X * 0.01, X * 0.1)
    vertical[DOWN_POSITION] = X * -500.0
    horizontal = HorizontalFilter(context, [each for each in aids.values() if each not in of_vertical], SOLUTION)
    horizontal.threshold = 0.0
    measured = vertical if aid in of_vertical else horizontal
    for block in aid.blocks:  # away from zero and from their bounds
        if not block.id.endswith("gust"):  # a multirotor's Jacobian leaves the gust out on purpose
            measured[block] += Vector(0.3, 0.2, 0.1).times(block.sigma)
    stamp, size = NOW + aid.lag(horizontal), measured.layout.size

    def state_at(error):
        """Of an estimate that is off by so much."""
        states = clone(measured)
        states.correct((-error).tolist())
        level = horizontal if measured is vertical else states
        context, t = context_for(level[GYRO_BIAS], level[ACCEL_BIAS]), stamp - aid.lag(level)
        return states.state_at(context, t, level) if measured is vertical else states.state_at(context, t)

    def measure(error):
        at = state_at(error)
        return rows_of(aid.measure(sample, at), at.states)

    aid.take(context, aids, sample)
    for moving in (each for each in aids.values() if isinstance(each, MotionAid)):
        moving.mean.value, moving.mean.span = Vector(0.5, 0.4, 0.1), 0.1
    aids["odometry"].track.attitude = Rotation.of(SAMPLES["odometerpose"][4:])
    aid.meet(Pressure(NOW, 96_000.0) if id == "pressure" else sample, [state_at(np.zeros(size))])
    _, jacobian = measure(np.zeros(size))
    numerical = np.transpose([(measure(error)[0] - measure(-error)[0]) / 2e-3 for error in 1e-3 * np.eye(size)])
    assert np.abs(numerical).max() > 0.5
    np.testing.assert_allclose(jacobian, numerical, rtol=0.01, atol=0.01)
