"""What an aid or a filter may read during one step."""

from math import inf
from typing import Final, final

from ...base.native import mypyc_attr
from ...settings import Settings
from ..inertial.preintegration import Epoch, Preintegration
from ..inertial.quality import ImuQuality
from ..inertial.states import ACCEL_BIAS, GYRO_BIAS, VELOCITY
from ..inertial.strapdown import Frame, Interval, Solution, shifted
from ..maths.blocks import Block
from ..maths.data import Record, Value
from ..maths.estimator import Estimator
from ..maths.vector import ZERO, Vector
from ..records.events import Events

FORCE_SPAN: Final = 0.3  # s over which specific force is averaged: longer than vibration, shorter than a manoeuvre


@final
class Clearance(Value):
    """The height above the ground at some time, as the vertical filter has it."""

    def __init__(self, t: float, clearance: float, variance: float, climb: float) -> None:
        self.clearance = clearance
        self.variance = variance
        self._t = t
        self._climb = climb

    def clearance_at(self, t: float) -> float:
        return max(self.clearance + self._climb * (t - self._t), 0.5 * self.clearance)


@final
class Flight(Record):
    """What the aids are told of the flight as a whole, as of the latest step."""

    def __init__(self, lat: float, lon: float, lever_b: Vector) -> None:
        self.lat = lat
        self.lon = lon
        self.misplaced = 0.0  # m by which earlier fixes have just been found to be off
        self.lever_b = lever_b  # from the IMU to the GPS antenna
        self.origin_b = ZERO  # and to the vehicle's origin
        self.speed = 0.0  # over the ground
        self.ground = Clearance(0.0, 0.0, inf, 0.0)
        self.dead_reckoning = False  # whether a sensor of velocity in body axes steers the solution
        self.vehicle = "none"  # the kind whose model is being learned or used
        self.on_wheels = False  # whether it moves as its wheels say
        self.on_wings = False  # whether it moves as its model of a plane says
        self.setting_off = False  # whether it has stood of late and may be gathering speed, with no GPS to show that
        self.standing = False  # whether it seems to be at rest, with no GPS to confirm that
        self.grounded = False  # whether it has also landed or not yet set off, so that it cannot be climbing
        self.restlessness = 1.0  # a factor on the variances by which wind and cruise speed walk, set by rare fixes
        self.rise = 0.0  # m above the height at which the wind is estimated
        self.leg_n = ZERO  # the level direction of flight through the air, as it was when the present leg began


@final
class Context:
    """It lasts for one step, and nothing in the filter's state may keep it."""

    def __init__(
        self, settings: Settings, sums: Preintegration, now: Epoch, quality: ImuQuality, flight: Flight, events: Events
    ) -> None:
        self.settings = settings
        self.sums = sums
        self.now = now
        self.quality = quality
        self.flight = flight
        self.events = events

    def force_b(self) -> Vector:
        """The latest specific force."""
        return self.sums.mean_force_b(self.now.t - FORCE_SPAN, self.now.t, self.now)

    def at_antenna(self, solution: Solution, frame: Frame, t: float, gyro_bias: Vector, lever_b: Vector) -> Solution:
        return solution if lever_b == ZERO else shifted(solution, frame, lever_b, self.sums.gyro_near(t) - gyro_bias)


@final
@mypyc_attr(free_list_len=1)
class StateAt:
    """The estimate at the time of a measurement, as one channel has it. The horizontal one sees no height."""

    def __init__(
        self,
        context: Context,
        back: Interval,
        solution: Solution,
        states: Estimator,
        horizontal: Estimator,
        threshold: float,
    ) -> None:
        self.context = context
        self.back = back  # from the present to that time
        self.t = context.now.t + back.dt
        self.solution = solution  # of the IMU
        self.states = states  # the channel that is measured
        self.horizontal = horizontal
        self.threshold = threshold  # m/s²: a smaller horizontal acceleration may be error alone
        self.borrowed_variance = 0.0  # of the down velocity, if that is the other channel's

    def __getitem__(self, block: Block) -> Vector:
        return self.states[block]

    def antenna(self, lever_b: Vector) -> Solution:
        return self.context.at_antenna(self.solution, self.back.frame, self.t, self.horizontal[GYRO_BIAS], lever_b)

    def rate_b(self) -> Vector:
        return self.context.sums.gyro_near(self.t) - self.horizontal[GYRO_BIAS]

    def mean_rate_b(self, span: float) -> Vector:
        start, end = self.context.sums.near(self.t - 0.5 * span), self.context.sums.near(self.t + 0.5 * span)
        return (start.rotation.inverse() * end.rotation).vector() / span

    def turn_rate_b(self, t: float, span: float) -> Vector:
        """The mean about a time, exact even between the samples of a slow IMU."""
        sums, end = self.context.sums, min(t + 0.5 * span, self.context.now.t)
        return (sums.at(end - span).rotation.inverse() * sums.at(end).rotation).vector() / span

    def mean_velocity_n(self, span: float) -> Vector:
        """Of the vehicle's origin."""
        sums = self.context.sums
        start, middle, end = sums.at(self.t - 0.5 * span), sums.at(self.t), sums.at(self.t + 0.5 * span)
        beyond = middle.rotation.inverse().apply((end.delta_p - start.delta_p) / span - middle.delta_v)
        swing_b = self.turn_rate_b(self.t, span).cross(self.context.flight.origin_b)
        return self.solution.velocity_n + self.solution.attitude.apply(beyond + swing_b)

    def take_velocity(self, velocity_n: Vector) -> None:
        """Move a horizontal velocity that is all but unknown to a better point to linearise about."""
        error_n, error = (self.solution.velocity_n - velocity_n).level(), [0.0] * self.states.layout.size
        error[self.states.layout.span(VELOCITY)] = error_n.parts()
        self.states.correct(error)
        self.solution = self.solution.corrected(ZERO, error_n, self.solution.attitude)

    def mean_force_b(self, span: float) -> Vector:
        sums, now = self.context.sums, self.context.now
        then_from_now = sums.near(self.t).rotation.inverse() * now.rotation
        return then_from_now.apply(sums.mean_force_b(self.t - 0.5 * span, self.t + 0.5 * span, now))

    def force_n(self) -> Vector:
        """The preintegration took out the bias as it was known then. This takes out what has been learned since."""
        left_b = self.horizontal[ACCEL_BIAS] - self.context.sums.bias_at(self.t).accel
        return self.solution.attitude.apply(self.mean_force_b(FORCE_SPAN) - left_b)
