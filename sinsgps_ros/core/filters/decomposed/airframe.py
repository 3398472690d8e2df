"""Which airframe model is in use, when it is measured, and how the two channels share their down velocity for it.

While GPS is fused, the airframe and the pitot update only their own states, so the solution is what it would be without
them. When GPS stops, those that fit update everything.
"""

from math import inf, isnan, nan
from typing import Final, final

from ...aids.airframe.air import WIND, Leg, Window, next_rise, wind_n, wind_variance
from ...aids.airframe.kind import KindFinder
from ...aids.airframe.model import Model
from ...aids.context import Context
from ...aids.gate import downweighted
from ...aids.interface import Aids
from ...aids.stream import Reading, stream_id
from ...inertial.states import ACCEL_BIAS, DOWN_POSITION, DOWN_VELOCITY, VELOCITY
from ...inertial.strapdown import DOWN
from ...maths.checked import sqrt
from ...maths.data import Record
from ...maths.estimator import Measurement
from ...maths.vector import ZERO
from ...records.state import UNKNOWN_WIND
from ..interface import Air
from .horizontal import HorizontalFilter
from .hypotheses import Hypotheses
from .vertical import VerticalFilter

# A model's errors are correlated over seconds, so measuring it more often would only cost time.
_USE_EVERY: Final = 0.45  # s, without GPS
_LEARN_EVERY: Final = 0.7  # s
_KEEP_UP_EVERY: Final = 1.9  # s, once it has fitted
_SETTLED: Final = 120.0  # s for so long
_LONGEST_WINDOW: Final = 1.5  # s: the attitude changes too much within a longer one
_EXPIRES: Final = 3.0  # s after a window, beyond the longest wait for the next
_WELL_LEARNED: Final = 30.0  # s: a model that has fitted for less may have done so by chance
_REJECTED: Final = 2.0  # s of failing the gate: a gust or a bump passes sooner
_SHARED_TIME: Final = 30.0  # s for which one filter's down velocity counts as a single measurement for the other
_FLYING: Final = 6.0  # m/s: a slower plane is on the ground
_UNDER_WAY: Final = 1.0  # m/s
_TAKE_OFF: Final = 30.0  # s from standing to cruising
_NO_KIND: Final = 20.0  # s under way with no model that fits, after which no typical one is assumed
_LOST_SPEED: Final = 5.0  # m/s: the sigma beyond which the velocity no longer tells the kind
_KNOWN_WIND: Final = 2.0  # m/s: the sigma within which the wind helps to tell the kind


@final
class Airframe(Record):
    def __init__(self, context: Context, aids: Aids, vertical: VerticalFilter) -> None:
        self.in_use = False  # whether it has corrected the solution in the present outage
        self._models = {id: aid for id, aid in aids.items() if isinstance(aid, Model)}
        self._vertical = vertical
        self._finder = KindFinder() if context.settings.vehicle == "auto" else None
        context.flight.vehicle = "none" if self._finder is not None else context.settings.vehicle
        self._measured_to = self._changed_at = context.now.t
        self._height, self._stood_at = nan, -inf
        self._leg = Leg()
        self._unfit = 0.0  # s under way for which no model has fitted, less those for which one has
        self._lasting_climb = 0.0  # m/s on rotors. Their model does not see it, and the horizontal filter lets it fade.

    def next_reading(
        self, context: Context, leader: HorizontalFilter, coasting: bool, one_heading: bool
    ) -> Reading | None:
        """The window that has passed since the last, once it is long enough."""
        now, flight = context.now.t, context.flight
        settled = self.fits(flight.vehicle, _SETTLED)
        if now - self._measured_to < (_USE_EVERY if coasting else _KEEP_UP_EVERY if settled else _LEARN_EVERY):
            return None
        elapsed, self._measured_to = now - self._measured_to, now
        length, height = min(elapsed, _LONGEST_WINDOW), -self._vertical[DOWN_POSITION].x
        climbed, self._height = 0.0 if isnan(self._height) else height - self._height, height
        flight.rise = next_rise(flight.rise, climbed, elapsed)
        if leader.layout.has(WIND):
            air_n = leader.solution.velocity_n.level() - wind_n(leader, flight.rise) - DOWN * (climbed / elapsed)
            flight.leg_n = self._leg.follow(now, air_n)
        learning = not coasting or flight.dead_reckoning
        if not coasting:
            climb = climbed / elapsed if flight.vehicle == "multirotor" else 0.0
            self._lasting_climb += (climb - self._lasting_climb) * length / _SHARED_TIME
        if flight.vehicle in leader.aids:
            self._models[flight.vehicle].review(leader, length if learning and not context.quality.parked else 0.0)
        if learning and flight.speed > _UNDER_WAY:
            self._unfit = min(
                max(self._unfit + (-length if self.fits(flight.vehicle) else length), 0.0), 2.0 * _NO_KIND
            )
        window = Window(now - 0.5 * length, length)
        if self._finder is not None and one_heading and not context.quality.still:
            self._follow_kind(context, self._finder, leader, window, not learning)
        flight.on_wings = flight.vehicle == "plane" and self.fits("plane") and self._models["plane"].gate.agrees(now)
        if (context.quality.parked and not coasting) or (flight.standing and flight.vehicle != "ground"):
            return None
        if coasting and self._leaves_wings(flight.vehicle):
            return None
        return Reading(stream_id(Window), window, window.t, window.t + _EXPIRES)

    def watch_for_take_off(self, context: Context, leader: HorizontalFilter, coasting: bool) -> None:
        now, flight = context.now.t, context.flight
        if flight.speed < _UNDER_WAY and leader.variance(VELOCITY).x < _UNDER_WAY**2:
            self._stood_at = now
        flight.setting_off = coasting and now < self._stood_at + _TAKE_OFF

    def fits(self, kind: str, seconds: float = 0.0) -> bool:
        """Whether the model of a kind fits, and has been learned for so long."""
        return kind in self._models and self._models[kind].fits() and self._models[kind].errors.seconds > seconds

    def may_steer(self, kind: str) -> bool:
        """Whether the model of a kind fits, or has yet to be tried on a vehicle that has not shown that none does."""
        if kind == "ground" and self._finder is not None:  # a plane passes for a car during its take-off run
            return self.fits(kind, _WELL_LEARNED)
        return self.fits(kind) or (kind in self._models and self._models[kind].is_untried() and self._unfit < _NO_KIND)

    def expect(self, context: Context, kind: str) -> None:
        """Without GPS, the last flight's kind serves until the motion has shown one."""
        unseen = self._finder is not None and self._finder.kind == "none" and context.flight.vehicle == "none"
        if unseen and kind != "none" and (kind != "plane" or context.flight.speed > _FLYING):
            self.take_kind(context, kind)

    def take_kind(self, context: Context, kind: str) -> None:
        """As it was before a restart."""
        if self._finder is not None:
            context.flight.vehicle = kind
            self._finder.assume(kind)

    def air(self, context: Context, leader: HorizontalFilter) -> Air:
        vehicle, rise = context.flight.vehicle if self.fits(context.flight.vehicle) else "none", context.flight.rise
        if not leader.layout.has(WIND) or vehicle == "none":
            return Air(ZERO, UNKNOWN_WIND, vehicle)
        model = self._models[vehicle]
        variance = wind_variance(leader, rise) + (model.gust_variance() if WIND in model.blocks else 0.0)
        return Air(wind_n(leader, rise), sqrt(variance), vehicle)

    def use(self, now: float, bank: Hypotheses, length: float) -> None:
        """A model needs the down velocity. The vertical filter's is better as an outage begins, and with pressure."""
        vertical, leader, repeats = self._vertical, bank.leader, _SHARED_TIME / length
        if not self.in_use or vertical.is_aided(now):
            variance = vertical.variance(DOWN_VELOCITY).x * (repeats if self.in_use else 1.0)
            for member in bank.members:
                difference = member.solution.velocity_n.z - vertical[DOWN_VELOCITY].x
                innovation = member.innovation(Measurement.scalar(difference, {VELOCITY: DOWN}, variance))
                member.update(downweighted(innovation) if self.in_use else innovation)
            self.in_use = True
        else:
            difference = leader.solution.velocity_n.z - vertical[DOWN_VELOCITY].x
            variance = leader.variance(VELOCITY).z + self._lasting_climb**2
            measurement = Measurement.scalar(-difference, {DOWN_VELOCITY: 1.0}, variance * repeats)
            vertical.update(vertical.innovation(measurement))

    def _follow_kind(
        self, context: Context, finder: KindFinder, leader: HorizontalFilter, window: Window, coasting: bool
    ) -> None:
        """Without GPS nothing can be learned, so a model that fits gives way only to a learned one, or if refuted."""
        if coasting and leader.variance(VELOCITY).x > _LOST_SPEED**2 and not self.fits(context.flight.vehicle):
            return
        at, kind, rise = leader.state_at(context, window.t), context.flight.vehicle, context.flight.rise
        velocity_n, bias = at.solution.velocity_n.level(), sqrt(leader.variance(ACCEL_BIAS).x)
        known = self.fits(kind) and leader.layout.has(WIND) and wind_variance(leader, rise) < _KNOWN_WIND**2
        air_n = velocity_n - wind_n(leader, rise) if known else None
        finder.take(window.length, at.solution.attitude, at.mean_force_b(window.length), bias, velocity_n, air_n)
        if context.flight.on_wheels:
            finder.assume("ground")
        rejected = coasting and kind in self._models and self._models[kind].gate.failing > _REJECTED
        if rejected or not (self.may_steer(kind) if coasting else self.fits(kind)):
            finder.reconsider()
        refuted = rejected or self._leaves_wings(kind) or not (self.fits(kind) and self.may_steer(kind))
        if finder.kind != kind and (not coasting or refuted or self.fits(finder.kind, _WELL_LEARNED)):
            self._change_to(context, finder.kind, leader)

    def _leaves_wings(self, kind: str) -> bool:
        """A plane's model would pass its gate in a gentle transition, by taking the deceleration for a tilt."""
        return kind == "plane" and self._finder is not None and self._finder.on_rotors

    def _change_to(self, context: Context, kind: str, leader: HorizontalFilter) -> None:
        old, now = self._models.get(context.flight.vehicle), context.now.t
        if old is not None:
            by_chance = not self.fits(old.id, _WELL_LEARNED if kind == "ground" else 0.0)
            if old.id in leader.aids and by_chance and WIND in old.blocks:  # it has left a wind that means nothing
                leader[WIND] = leader[old.errors.block] = ZERO
                leader.inflate({WIND: WIND.sigma})
            old.errors.seconds = min(old.errors.seconds, now - self._changed_at)  # short spells do not add up
        context.flight.vehicle, self._changed_at = kind, now
        if not self.fits(kind):
            self._models[kind].errors.start_again()
