"""Steps the horizontal hypotheses and the vertical filter, and joins their estimates."""

from math import inf, isnan, radians
from typing import Final, final

import numpy as np

from ...aids.catalogue import calibration
from ...aids.context import Context
from ...aids.gate import SOFT_GATE
from ...aids.gps import GPS, GPS_2, LAG, Receiver
from ...aids.interface import Aid
from ...aids.policy import Role
from ...aids.rangefinder import GROUND
from ...aids.stream import Reading
from ...inertial.clipping import MissedMotion
from ...inertial.preintegration import Bias, Epoch
from ...inertial.states import (
    ACCEL_BIAS,
    ATTITUDE,
    DOWN_POSITION,
    DOWN_VELOCITY,
    GYRO_BIAS,
    POSITION,
    RADIUS,
    UNKNOWN_HEADING,
    UNKNOWN_HEIGHT,
    VELOCITY,
)
from ...inertial.strapdown import UP, Solution, local_frame, offset_n
from ...maths.checked import sqrt
from ...maths.journal import Hidden, Note
from ...maths.kalman import Innovation
from ...maths.vector import ZERO, Vector, X
from ...records.events import GATE, Fault
from ...records.prior import BlockPrior, Prior, restore
from ...records.samples import Fix, Placement, SecondFix
from ...records.saved import SavedState
from ...records.state import Status
from ..interface import NEARER, Estimate, Filter, KnownAir, first_attitude
from . import resumption, witnesses
from .alignment import Alignment
from .fusion import Fusion
from .horizontal import HorizontalFilter
from .hypotheses import Hypotheses
from .memory import Memory
from .output import output_covariance
from .refilter import Refilter
from .unaided import UnaidedSpans
from .vertical import VerticalFilter

_SHORTEST_STEP: Final = 0.1  # s
_SHORT_STEP: Final = 0.5  # s: the error dynamics are taken as constant for so long
_LONG_STEP: Final = 1.05  # s: with a proved heading, a 1 Hz GPS needs no step between its fixes
_DOUBTFUL: Final = 0.5  # s of failing the gate: less is an outlier
_UNSEEN_VELOCITY: Final = Vector(30.0, 30.0, 5.0)  # m/s, at a start without GPS
_GPS_RETURNS: Final = 5.0  # s after a restart within which a GPS that was in use is still trusted
_ELSEWHERE: Final = 500.0  # m beyond its sigmas: a saved position that is so far from the GPS is of another flight
_HEIGHTS: Final = ["height", "gps_2.height", "position_height", "pressure"]
_MISPLACED: Final = Fault("saved state", "saved position", "the saved position is far from the GPS's, and was dropped")
_UNTRIED: Final = {GYRO_BIAS: radians(0.3), ACCEL_BIAS: 0.25}  # what take-off may do to biases that rest has shown
_ANOTHER_IMU: Final = {
    GYRO_BIAS: radians(0.3),
    ACCEL_BIAS: 0.2,
    ATTITUDE: radians(0.5),
}  # two calibrated IMUs differ so


@final
class Decomposed(Filter):
    def __init__(self, context: Context, fix: Fix, aids: list[Aid], prior: Prior | None) -> None:
        self.aids = {aid.id: aid for aid in aids}
        first_aids = [aid for aid in aids if not aid.policy.standby]
        self.vertical = VerticalFilter([aid for aid in first_aids if aid.policy.role is Role.VERTICAL])
        solution = Solution(fix.lat, fix.lon, 0.0 if isnan(fix.alt) else fix.alt, ZERO, first_attitude(context))
        first = HorizontalFilter(context, [aid for aid in first_aids if aid.policy.role is Role.HORIZONTAL], solution)
        if isnan(fix.alt):
            first.restart(RADIUS, ZERO, X * UNKNOWN_HEIGHT)
        self.bank = Hypotheses(first)
        if prior is not None and prior.attitude is not None and ATTITUDE.id in prior.horizontal:
            first.move_to(solution.with_attitude(prior.attitude))
            restore(first, prior.horizontal)
        else:
            self.bank.spread(context)
        self.alignment = Alignment(self.bank, self.aids)
        if prior is not None:
            restore(self.vertical, prior.vertical)
            if prior.attitude is not None and len(self.bank.members) > 1:
                self.alignment.resume(context, prior if prior.horizontal else None, prior.attitude)
        self.fusion = Fusion(context, self.aids, self.bank, self.vertical, self.alignment)
        self._refilter: Refilter | None = Refilter(context.now)
        self._longest_step = _SHORT_STEP
        self._was_coasting = False
        self.unaided = UnaidedSpans(context.now.t, self.bank.leader)
        self._notes: list[Note] | None = None
        self._awaits_gps_until = -inf  # until then, the first GPS to come is taken, wherever it is
        self._resumed = False

    def start_without_gps(self) -> None:
        self._awaits_gps_until = inf
        for member in self.bank.members:
            member.restart(VELOCITY, ZERO, _UNSEEN_VELOCITY)

    def recall(self, saved: SavedState, own: bool) -> None:
        self.fusion.memory = Memory(saved, own)

    def resume(self, context: Context, saved: SavedState) -> None:
        now = context.now.t
        resumption.resume(context, saved, self.aids, self.fusion, self.bank, self.vertical, self.alignment)
        self._refilter, self._resumed, self.unaided = None, True, UnaidedSpans(now, self.bank.leader)
        unproved = saved.gps == "never" or not saved.holds_at(now)
        self._awaits_gps_until = inf if unproved else now + _GPS_RETURNS if saved.gps == "used" else -inf

    def save(self, t: float, solution: Solution, turn_rate: float, vehicle: str) -> SavedState:
        saved = resumption.save(t, solution, turn_rate, vehicle, self.aids, self.bank, self.vertical, self.alignment)
        saved = saved._replace(gps="never" if self._awaits_gps_until == inf else "used")
        return saved if self.fusion.memory is None else self.fusion.memory.complete(saved)

    def keep_notes(self, context: Context, aids: set[str]) -> None:
        """Note every step for a smoother. That needs one layout throughout, so the learners join now or never."""
        self.fusion.admit(context, [aid for id, aid in self.aids.items() if id in aids])
        self._notes, self.vertical.journal, self.fusion.closed, self._refilter = [], [], True, None
        self._attach_notes()

    def longest_step(self) -> float:
        return self._longest_step

    def gps_lag(self) -> float:
        return GPS.fix_lag(self.bank.leader)

    def gps_spacing(self) -> float:
        """Every hypothesis costs as much as the whole filter, and a fast receiver mostly repeats its errors."""
        return _SHORT_STEP if len(self.bank.members) > 2 else 0.0

    def is_coasting(self, now: float) -> bool:
        return self.fusion.is_coasting(now)

    def work_ahead(self, context: Context) -> None:
        if self._refilter is not None:
            self._refilter.work_ahead(context)
        if self.alignment.coarse is not None:
            self.alignment.coarse.work_ahead()

    def prior(self, now: float) -> Prior:
        kept = self.alignment.calibration
        bias = BlockPrior(self.vertical[ACCEL_BIAS], np.eye(3) * (0.5 * ACCEL_BIAS.sigma.x) ** 2)
        horizontal = {} if kept is None else kept.horizontal
        return Prior(now, horizontal, {ACCEL_BIAS.id: bias}, self.bank.leader.solution.attitude)

    def propagate(self, context: Context, start: Epoch, missed: MissedMotion) -> None:
        leader, coasting = self.bank.leader, self.is_coasting(context.now.t)
        context.flight.dead_reckoning = self.fusion.standby.is_dead_reckoning(context.now.t)
        if self._refilter is not None:
            self._refilter.add_step(context, start, missed, self.bank.restarted_at)
        if self._notes is not None:  # the air's states have read the climb rate, and must not pass it on
            self._attach_notes()
            self._notes.append(Hidden([] if self.fusion.airframe.in_use else leader.layout.indices(leader.air_blocks)))

        before, variance, levels = leader.solution, leader.variance(VELOCITY).level().sum(), self.fusion.levels()
        interval = leader.step(context, self.aids, start, missed, levels)
        for member in self.bank.members:
            if member is not leader:
                member.step(context, self.aids, start, missed, levels)
        self.unaided.propagate(leader, interval)
        self.vertical.step(context, start.t, leader, before, interval, missed)

        if coasting and not self._was_coasting and self.alignment.is_untried():
            self.bank.inflate(_UNTRIED)
        self._was_coasting = coasting
        if missed.imu_changed:
            self.bank.inflate(_ANOTHER_IMU)
            self.vertical.inflate({ACCEL_BIAS: _ANOTHER_IMU[ACCEL_BIAS]})
        # A step with no measurement only renews the covariance, so it waits until that of velocity would have doubled.
        doubling = interval.dt * variance / max(leader.variance(VELOCITY).level().sum() - variance, 1e-9)
        settled = self.alignment.proved() and not coasting
        self._longest_step = min(max(doubling, _SHORT_STEP), _LONG_STEP) if settled else _SHORT_STEP
        self.alignment.on_step(context, start, interval, missed, coasting)

    def fuse(self, context: Context, reading: Reading) -> None:
        if self._refilter is not None:
            self._refilter.add_reading(reading)
        if reading.stream == GPS.fixes and self.alignment.coarse is not None:
            self.alignment.coarse.add_fix(reading.sample)
        if context.now.t < self._awaits_gps_until and isinstance(reading.sample, Fix):
            self._meet_gps(context, reading.sample)
        if isinstance(reading.sample, Placement):
            self._obey(context.now.t, reading.sample)
        self.fusion.take(context, reading)

    def rest(self, context: Context, lasted: bool) -> bool:
        return self.fusion.rest(context, lasted)

    def conclude(self, context: Context) -> Estimate:
        for member in self.bank.members:
            member.bound_climb(context)
        if self._refilter is not None:
            self._refilter_if_due(context, self._refilter)
        leader, fusion, flight = self.bank.leader, self.fusion, context.flight
        flight.lat, flight.lon = leader.solution.lat, leader.solution.lon
        flight.speed, coasting = leader.solution.velocity_n.level().norm(), self.is_coasting(context.now.t)
        flight.restlessness = flight.restlessness if coasting else 1.0
        flight.on_wheels = fusion.standby.is_on_wheels(context.now.t)
        if coasting and fusion.memory is not None:
            fusion.airframe.expect(context, fusion.memory.kind())
        fusion.airframe.watch_for_take_off(context, leader, coasting)
        single = fusion.has_one_heading()
        fusion.airframe.in_use = fusion.airframe.in_use and coasting and not flight.dead_reckoning
        if (single or coasting) and (window := fusion.airframe.next_reading(context, leader, coasting, single)):
            fusion.take(context, window)
        if fusion.memory is not None and not coasting and single:
            fusion.memory.review(context, self.aids, leader)
        if self.vertical.layout.has(GROUND):
            flight.ground = self.vertical.clearance(context.now.t)
        self.unaided.conclude(context.now.t, leader)
        if leader.threshold < inf:  # an uncertain tilt soon outgrows the sigma of velocity
            outgrown = 9.0 * sqrt(leader.variance(VELOCITY).x) / leader.threshold
            self._longest_step = min(self._longest_step, max(outgrown, _SHORTEST_STEP))
        if self._notes is not None and self.vertical.journal is not None and context.events.tape is not None:
            context.events.tape(self._notes, self.vertical.journal)
            self._notes, self.vertical.journal = [], []
        return self._estimate(context)

    def describe(self, status: Status) -> None:
        leader = self.bank.leader
        status.gyro_bias, status.accel_bias = leader[GYRO_BIAS].parts(), leader[ACCEL_BIAS].parts()
        status.position_lag, status.velocity_lag = GPS.fix_lag(leader), leader[LAG].x
        status.lag_std = sqrt(GPS.fix_lag_variance(leader))
        status.height_known = any(self.aids[id].started for id in _HEIGHTS)
        status.calibration = calibration(leader)

    def doubts_gps_since(self, now: float, receiver: Receiver) -> float:
        gates = [self.aids[receiver.prefix + "position"].gate, self.aids[receiver.prefix + "velocity"].gate]
        failing = [gate.failing_since for gate in gates if gate.failing > _DOUBTFUL]
        return min([self.unaided.onset, self.fusion.standby.doubts_gps_since(now), *failing])

    def can_judge_gps(self, now: float) -> bool:
        if self.is_anchored(now, GPS) and self.alignment.known():
            return True
        proved = self.alignment.proved() or (self.alignment.aligned() and bool(witnesses.fitting(self.aids)))
        return proved and now > self._awaits_gps_until

    def is_anchored(self, now: float, receiver: Receiver) -> bool:
        return self.fusion.standby.is_anchored(now, receiver.id)

    def uses(self, now: float, receiver: Receiver) -> bool:
        return self.aids[receiver.prefix + "position"].holds(now) or self.aids[receiver.prefix + "velocity"].holds(now)

    def rejects_fixes(self, now: float, receiver: Receiver) -> bool:
        return self.aids[receiver.prefix + "position"].gate.is_rejecting(now)

    def steering_witnesses(self, now: float) -> int:
        return self.fusion.standby.steering_witnesses(now)

    def missed_fix_by(self, now: float) -> float:
        return self.fusion.standby.missed_fix_by(now)

    def compare(self, context: Context, reading: Reading) -> Innovation | None:
        return self.fusion.compare(context, reading)

    def velocity_at(self, context: Context, t: float) -> Vector:
        return self.bank.leader.state_at(context, t).solution.velocity_n.level()

    def velocity_variance(self) -> float:
        return self.bank.leader.variance(VELOCITY).level().largest()

    def known_air(self, kind: str) -> KnownAir | None:
        return witnesses.known_air(self.aids, kind, self.bank.leader)

    def misfit(self, context: Context, known: KnownAir) -> float:
        return witnesses.misfit(context, self.aids, self.bank.leader, known)

    def imu_contradicts(self, rate_n: Vector) -> bool:
        return self.unaided.marked.velocity_n.level().norm() < NEARER * rate_n.norm()

    def airframe_contradicts(self, context: Context, known: KnownAir, rate_n: Vector) -> bool:
        return witnesses.contradicts(context, self.aids, self.bank.leader, known, rate_n)

    def on_gps_change(self, now: float, error_n: Vector, rate_n: Vector) -> None:
        self.unaided.mark(now)
        if error_n != ZERO:
            self.bank.inflate({POSITION: error_n.norm(), VELOCITY: rate_n.norm()})

    def _meet_gps(self, context: Context, fix: Fix) -> None:
        """Unless other fixes vouch for the solution, its start may have been anywhere."""
        self._awaits_gps_until = -inf
        distance, sigma = self._distance_to(fix.lat, fix.lon), sqrt(self.bank.leader.variance(POSITION).largest())
        if distance < SOFT_GATE * sigma or self.is_anchored(
            context.now.t, GPS_2 if isinstance(fix, SecondFix) else GPS
        ):
            return
        self.bank.inflate({POSITION: 3.0 * distance})
        if self._resumed and distance > _ELSEWHERE + GATE * sigma:
            context.events.report(context.now.t, _MISPLACED)
            self.bank.inflate({VELOCITY: VELOCITY.sigma.x})
            self.vertical.inflate({DOWN_POSITION: DOWN_POSITION.sigma})
            self.alignment.realign(context)

    def _obey(self, now: float, placement: Placement) -> None:
        """An operator moves the position alone. The distance says nothing of velocity or attitude."""
        if not self.fusion.standby.is_led(self.aids["position_fix"], now):
            sigma = sqrt(self.bank.leader.variance(POSITION).largest())
            self.bank.inflate({POSITION: 10.0 * (self._distance_to(placement.lat, placement.lon) + sigma)})

    def _distance_to(self, lat: float, lon: float) -> float:
        solution = self.bank.leader.solution
        return offset_n(solution, local_frame(solution), lat, lon).norm()

    def _estimate(self, context: Context) -> Estimate:
        leader, vertical = self.bank.leader, self.vertical
        heading_variance = min(self.bank.heading_variance() * self.alignment.margin() ** 2, UNKNOWN_HEADING**2)
        self.alignment.on_sigma(sqrt(heading_variance))
        covariance = output_covariance(self.bank, vertical, heading_variance)
        extra = vertical.extra_acceleration(leader, leader.down_b())
        frame = local_frame(leader.solution).with_biases(ZERO, UP * extra)
        solution = leader.solution.with_vertical(-vertical[DOWN_POSITION].x, vertical[DOWN_VELOCITY].x)
        bias = Bias(leader.gyro_error(context.now.gyro - leader[GYRO_BIAS]), leader[ACCEL_BIAS])
        air = self.fusion.airframe.air(context, leader)
        return Estimate(solution, frame, bias, covariance, self.alignment.known(), air)

    def _attach_notes(self) -> None:
        """Only a lone hypothesis has one history to smooth."""
        if len(self.bank.members) == 1:
            self.bank.leader.journal = self._notes

    def _refilter_if_due(self, context: Context, refilter: Refilter) -> None:
        bank, fusion = self.bank, self.fusion
        if refilter.is_finished() or self.alignment.assisted or fusion.standby.has_steered:
            self._refilter, context.sums.keep_from = None, inf
            return
        if (bank.follows_compass() and len(bank.members) > 1) or self.is_coasting(context.now.t):
            refilter.abandon()
            return
        if refilter.began <= self.alignment.refuted_at:
            refilter.abandon()  # its steps stay: they hold the motion from which a coarse fit found the heading
        if (again := refilter.result(context, bank.leader)) is not None:
            bank.leader.take_over(self.aids, again)
            bank.settle_on(bank.leader)
            fusion.biases.start_from(bank.leader)  # the biases were corrected, and did not move
        elif refilter.is_due(context.now.t, bank.linear_heading_variance(), bank.leader.manoeuvring):
            refilter.begin(context, self.aids, bank.leader, bank.varied_at, fusion.levels())
