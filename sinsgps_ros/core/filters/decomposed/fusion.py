"""Takes each reading to its aids, and chooses by each aid's role which states it may correct."""

from math import inf, radians
from typing import Final, final

from ...aids import rest
from ...aids.adaptive import AdaptiveNoise
from ...aids.airframe.model import Model
from ...aids.context import Context, StateAt
from ...aids.gate import SOFT_GATE, Blame, Decision, downweighted
from ...aids.gps import GpsAid, RateAid
from ...aids.interface import Aid, Aids
from ...aids.learner import Learner
from ...aids.policy import Role
from ...aids.steps import BiasMonitor
from ...aids.stream import Reading
from ...inertial.clipping import MissedMotion
from ...inertial.states import ACCEL_BIAS, ATTITUDE, GYRO_BIAS, VELOCITY
from ...inertial.strapdown import DOWN
from ...maths.blocks import Block
from ...maths.data import Record
from ...maths.kalman import Innovation
from ...maths.vector import Array
from ...records.events import Fault
from .airframe import Airframe
from .alignment import ROUGH_HEADING, Alignment
from .dynamics import NoiseLevels
from .horizontal import horizontal_layout
from .hypotheses import Hypotheses
from .legacy import weigh
from .vertical import VerticalFilter

_SERIES: Final = 3.0  # s: of shocks closer than this only the first counts, or vibration would shut the GPS out
_COASTING_WALK: Final = 2.0  # on the variance of the bias walks: without GPS nothing would show that they had risen
_STEERED_WITH_GPS: Final = radians(6.0)  # the heading sigma beyond which a compass has something to add,
_STEERED_WITHOUT: Final = radians(1.0)  # and the same without GPS
_LOOSE_TILT: Final = radians(5.0)  # the sigma beyond which even a disturbed compass improves the tilt
_LINEAR_HEADING: Final = radians(30.0)  # the sigma within which a learner's model can be linearised
_LONGEST_UPSET: Final = (
    6.0  # s: a stall passes; if a model disagrees for longer, the strapdown is the likelier at fault
)
_CALMED_BY_REST: Final = 0.7  # on the variance of the bias walks, for each block at rest
_REST_TIMEOUT: Final = 1.5  # s for which the IMU and the GPS must both show rest to overrule the filter
_BIAS_STEP: Final = radians(0.2)  # rad/s: a larger gyro residual at rest is a step in the bias,
_UNNOTICED: Final = 8.0  # s, which may have turned the heading for so long
_LARGEST_BIAS_STEP: Final = radians(3.0)  # rad/s: more is a steady turn on the spot

_OUTVOTED: Final = Fault(
    "IMU", "imu outvoted", "the IMU disagreed with two aids that agreed with each other; the filter followed them"
)
_RESTLESS: Final = Fault(
    "IMU", "imu biases", "the IMU's biases moved quickly, as with temperature or vibration; the sigmas were widened"
)


@final
class Fusion(Record):
    def __init__(
        self, context: Context, aids: Aids, bank: Hypotheses, vertical: VerticalFilter, alignment: Alignment
    ) -> None:
        self.airframe = Airframe(context, aids, vertical)
        walk = AdaptiveNoise(start=0.06, least=0.02, most=1.5, time=4.0, target=1.2, gain=0.15, decay=0.3)
        self.biases = BiasMonitor(walk, time=4.0, high=0.7, told={GYRO_BIAS: radians(0.5), ACCEL_BIAS: 0.3})
        self.vibration = AdaptiveNoise(start=1.0, least=0.2, most=1.6, time=4.0, target=0.4, gain=0.2)
        self.closed = False  # whether no more states may be added
        self._aids = aids
        self._listed = list(aids.values())
        self._absolute = [aid for aid in self._listed if aid.policy.absolute and aid.policy.role is Role.HORIZONTAL]
        self._bank = bank
        self._vertical = vertical
        self._alignment = alignment
        self._rest_refused = 0.0
        self._first_shock = self._last_shock = -inf

    def levels(self, coasting: bool) -> NoiseLevels:
        return NoiseLevels(self.biases.walk.variance * (_COASTING_WALK if coasting else 1.0), self.vibration.variance)

    def is_coasting(self, now: float) -> bool:
        return not any(aid.gate.is_used(now) for aid in self._absolute)

    def has_one_heading(self) -> bool:
        """Whether heading is known well enough for a learner, whose model is linearised about it."""
        bank = self._bank
        return len(bank.members) == 1 and (self._alignment.proved() or bank.heading_variance() < _LINEAR_HEADING**2)

    def on_missed(self, now: float, missed: MissedMotion) -> None:
        if missed.is_significant():
            self._first_shock = now if now > self._last_shock + _SERIES else self._first_shock
            self._last_shock = now

    def admit(self, aids: list[Aid]) -> None:
        """Add the states of learners to every hypothesis."""
        present = [self._aids[id] for id in self._bank.leader.aids]
        if new := [aid for aid in aids if aid not in present]:
            layout = horizontal_layout(present + new)
            for member in self._bank.members:
                member.admit(present + new, layout)

    def rest(self, context: Context, lasted: bool) -> bool:
        """Says whether the rest was believed."""
        leader, quality, t = self._bank.leader, context.quality, context.now.t
        at = leader.state_at(context, t)
        speed, rate = leader.innovation(rest.no_velocity(at, lasted)), leader.innovation(rest.no_rotation(at, lasted))
        believed = speed.nis < SOFT_GATE**2 and rate.nis < (SOFT_GATE + 0.5) ** 2
        context.events.count(t, "rest", speed, believed)
        if not believed:
            self._rest_refused += quality.duration if quality.still else 0.0
            if self._rest_refused < _REST_TIMEOUT or rate.residual.norm() > _LARGEST_BIAS_STEP:
                return False
            self._alignment.inflate({GYRO_BIAS: 2.0 * rate.residual.norm(), VELOCITY: speed.residual.norm()})
        if (step := rate.residual.norm()) > _BIAS_STEP and self._alignment.proved():
            leader.inflate({ATTITUDE: DOWN * (step * _UNNOTICED)})
        self._rest_refused = 0.0
        self.biases.walk.scale(_CALMED_BY_REST)
        for member in self._bank.members:
            member.update(member.innovation(rest.no_rotation(member.state_at(context, t), lasted)))
            member.update_motion(
                context, member.innovation(rest.no_velocity(member.state_at(context, t), lasted)), False
            )
        if not lasted:
            return False
        self._alignment.on_rest(t)
        at = self._vertical.state_at(context, t, leader)
        if not rest.is_level(at):
            return False
        if (measurement := rest.no_climb(at)) is not None:
            self._vertical.update(self._vertical.innovation(measurement))
        return True

    def take(self, c: Context, r: Reading) -> None:
        for aid in self._listed:
            if aid.stream != r.stream or not aid.take(c, self._aids, r.sample):
                continue
            if aid.policy.absolute and r.t - aid.lag(self._bank.leader) < self._first_shock:
                continue
            if aid.policy.role is Role.VERTICAL:
                self._fuse_vertical(c, aid, r)
            elif isinstance(aid, Learner):
                if aid.id not in self._bank.leader.aids:
                    if self.closed:
                        continue
                    self.admit([aid])
                if aid.policy.role is Role.COMPASS:
                    self._fuse_compass(c, aid, r)
                elif self.has_one_heading():
                    self._fuse_air(c, aid, r)
            elif aid.policy.role is Role.HEADING:
                self._fuse_heading(c, aid, r)
            else:
                self._fuse_horizontal(c, aid, r)

    def _step(self, c: Context, sigmas: dict[Block, float]) -> None:
        spared = [GYRO_BIAS, ATTITUDE] if c.quality.vibrates_violently() else []
        self._alignment.inflate({block: sigma for block, sigma in sigmas.items() if block not in spared})
        self._alignment.on_bias_step(sigmas[ACCEL_BIAS])

    def _fuse_horizontal(self, c: Context, aid: Aid, r: Reading) -> None:
        trials, alignment = self._try(c, aid, r), self._alignment
        if not trials:
            return
        best = self._bank.best(trials)
        verdict, miss = self._judge(c, aid, r, best), best.residual.norm()
        if verdict is Decision.IMU_FAULT and not (miss > 5.0 or alignment.rests_on_aid(c.now.t)):
            if aid.gate.is_smooth(r.t) and self.biases.finds_step(True):
                self._step(c, aid.bias_step(miss))
            else:
                alignment.inflate(aid.imu_fault(miss))
            self.biases.walk.scale(max(4.0, 0.7**2 / self.biases.walk.variance))
            trials = self._try(c, aid, r)
        elif verdict is Decision.IMU_FAULT or verdict is Decision.RESET:
            reset = aid.reset(c, self._aids, r.t, miss)
            alignment.inflate(reset.sigmas)
            if reset.realign:
                alignment.realign(c)
            trials = self._try(c, aid, r)
        else:
            aid.learn(c, r.sample, best)
        if isinstance(aid, GpsAid) and self._is_evidence(aid, r.t, verdict):
            if isinstance(aid, RateAid):
                self.vibration.take(r.t, best.whitened, best.size)
            if alignment.aligned() or alignment.proved():
                self.biases.take(r.t, best.whitened * aid.noise.sensitivity(), best.size)
                if self.biases.has_moved(self._bank.leader, not isinstance(aid, RateAid)):
                    c.events.report(r.t, _RESTLESS)
            else:
                self.vibration.variance = max(self.vibration.variance, 1.0)
            if _shows_step(aid, r.t, self.biases):
                self._step(c, aid.bias_step(1.5 * miss))
                trials = self._try(c, aid, r)
        if verdict is not Decision.REJECT and trials:
            self._bank.update(c, trials)

    def _fuse_vertical(self, c: Context, aid: Aid, r: Reading) -> None:
        vertical, leader = self._vertical, self._bank.leader
        then = vertical.state_at(c, r.t - aid.lag(leader), leader)
        _meet(aid, r, [then])
        trial = weigh(c, aid, r, then)
        if trial is None:
            return
        verdict, miss = self._judge(c, aid, r, trial), trial.residual.norm()
        if verdict is Decision.IMU_FAULT or verdict is Decision.RESET:
            outvoted = verdict is Decision.IMU_FAULT
            vertical.biases.walk.scale(4.0 if outvoted else 1.0)
            vertical.inflate(aid.imu_fault(miss) if outvoted else aid.reset(c, self._aids, r.t, miss).sigmas)
            vertical.update(weigh(c, aid, r, then) or trial)
            return
        aid.learn(c, r.sample, trial)
        if verdict is Decision.ACCEPT:
            vertical.update(downweighted(trial))
        if self._is_evidence(aid, r.t, verdict):
            vertical.biases.take(r.t, trial.whitened, trial.size)
            if _shows_step(aid, r.t, vertical.biases):
                vertical.inflate(aid.bias_step(1.5 * miss))
            if vertical.biases.has_moved(vertical, not isinstance(aid, RateAid)):
                c.events.report(r.t, _RESTLESS)

    def _fuse_heading(self, c: Context, aid: Aid, r: Reading) -> None:
        leader = self._bank.leader
        then = leader.state_at(c, r.t)
        if len(self._bank.members) == 1:
            trial = weigh(c, aid, r, then)
            if trial is None:
                return
            verdict = aid.gate.judge(r, trial, Blame.AID if self._alignment.overrules(aid) else Blame.UNKNOWN, c.events)
            if verdict is not Decision.RESET:
                if verdict is Decision.ACCEPT:
                    leader.update(downweighted(trial))
                return
            self._alignment.inflate(aid.reset(c, self._aids, r.t, trial.residual.norm()).sigmas)
        if (bearing := aid.bearing(r.sample, then)) is not None:
            self._alignment.follow(c, aid, bearing)

    def _fuse_compass(self, c: Context, aid: Learner, r: Reading) -> None:
        bank, aligned = self._bank, self._alignment.aligned()
        if not aid.started:
            _meet(aid, r, [member.state_at(c, r.t) for member in bank.members])
        if len(bank.members) > 1 and bank.by_compass is None and not aligned and not bank.leader.manoeuvring:
            bearing = aid.bearing(r.sample, bank.leader.state_at(c, r.t))
            if bearing is not None and bearing.sigma < ROUGH_HEADING and aid.fits():
                bank.add_by_compass(c, -bearing.error)
        leader = bank.leader
        trial = weigh(c, aid, r, leader.state_at(c, r.t)) if bank.follows_compass() or self.has_one_heading() else None
        if trial is None:
            return
        verdict = aid.gate.judge(r, trial, Blame.UNKNOWN, c.events)
        if verdict is Decision.RESET:
            leader.inflate(aid.reset(c, self._aids, r.t, trial.residual.norm()).sigmas)
        elif verdict is Decision.ACCEPT:
            leader.update(downweighted(trial), self._compass_consider(c.now.t, aid))
        aid.learn(c, r.sample, trial)

    def _fuse_air(self, c: Context, aid: Learner, r: Reading) -> None:
        leader, coasting, airframe = self._bank.leader, self.is_coasting(c.now.t), self.airframe
        if coasting and not (aid.fits() and airframe.fits(c.flight.vehicle)):
            return
        if (
            coasting
            and isinstance(aid, Model)
            and (airframe.in_use or aid.beats(leader.variance(VELOCITY).level().sum()))
        ):
            airframe.use(c.now.t, leader, r.sample.length)
        then = leader.state_at(c, r.t - aid.lag(leader))
        then = then if airframe.in_use else self._vertical.lend(then, leader)
        _meet(aid, r, [then])
        trial = weigh(c, aid, r, then)
        if trial is None:
            return
        verdict = aid.gate.judge(
            r, trial, Blame.AID if coasting else aid.cross_check(c, self._aids, r.sample, trial), c.events
        )
        if verdict is Decision.RESET:
            leader.inflate(aid.reset(c, self._aids, r.t, trial.residual.norm()).sigmas)
        elif verdict is Decision.ACCEPT or (
            airframe.in_use and isinstance(aid, Model) and aid.gate.failing > _LONGEST_UPSET
        ):
            layout = leader.layout
            leader.update(
                downweighted(trial),
                layout.mask(aid.constants) if airframe.in_use else layout.mask(leader.air_blocks, 0.0),
            )
        if not coasting:
            aid.learn(c, r.sample, trial)

    def _compass_consider(self, now: float, aid: Learner) -> Array | None:
        """Currents and iron bend the field in all three axes, so a compass corrects tilt only when the GPS cannot."""
        leader, coasting = self._bank.leader, self.is_coasting(now)
        least = _STEERED_WITHOUT if coasting else _STEERED_WITH_GPS
        if not aid.fits() or (self._alignment.aligned() and leader.heading_variance() < least**2):
            return leader.layout.mask(aid.blocks, 0.0)
        return None if coasting or leader.variance(ATTITUDE).x > _LOOSE_TILT**2 else leader.all_but_heading(aid.blocks)

    def _try(self, c: Context, aid: Aid, r: Reading) -> list[Innovation]:
        moments = [member.state_at(c, r.t - aid.lag(member)) for member in self._bank.members]
        _meet(aid, r, moments)
        trials = [trial for trial in [weigh(c, aid, r, then) for then in moments] if trial is not None]
        return trials if len(trials) == len(moments) else []

    def _judge(self, c: Context, aid: Aid, r: Reading, trial: Innovation) -> Decision:
        verdict = aid.gate.judge(r, trial, aid.cross_check(c, self._aids, r.sample, trial), c.events)
        if verdict is Decision.IMU_FAULT and self._alignment.margin() < 1.3:
            c.events.report(r.t, _OUTVOTED)
        return verdict

    def _is_evidence(self, aid: Aid, t: float, verdict: Decision) -> bool:
        unwitnessed = verdict is Decision.REJECT and not isinstance(aid, RateAid) and aid.gate.is_smooth(t)
        return (verdict is Decision.ACCEPT or unwitnessed) and aid.shows_biases(self._aids, t)


def _meet(aid: Aid, r: Reading, moments: list[StateAt]) -> None:
    if not aid.started:
        aid.started = True
        for then in moments:
            aid.begin(r.sample, then)


def _shows_step(aid: Aid, t: float, biases: BiasMonitor) -> bool:
    if not aid.gate.is_smooth(t):
        biases.ignore_latest()
    return biases.finds_step(False)
