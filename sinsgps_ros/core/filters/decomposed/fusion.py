"""Takes each reading to its aids. An aid's role chooses the target of its measurement; :mod:`.update` does the rest."""

from math import radians
from typing import Final, final

from ...aids import rest
from ...aids.adaptive import AdaptiveNoise
from ...aids.airframe.model import Model
from ...aids.context import Context
from ...aids.gate import Decision
from ...aids.gps import RateAid
from ...aids.interface import Aid, Aids
from ...aids.learner import PROBATION, Learner
from ...aids.motion import MotionAid
from ...aids.policy import Role
from ...aids.steps import BiasMonitor
from ...aids.stream import Reading, stream_id
from ...inertial.states import ACCEL_BIAS, ATTITUDE, GYRO_BIAS, VELOCITY
from ...maths.data import Record
from ...maths.kalman import Innovation
from .airframe import Airframe
from .alignment import ROUGH_HEADING, Alignment
from .dynamics import MOST_VIBRATION, NoiseLevels
from .horizontal import horizontal_layout
from .hypotheses import Hypotheses
from .memory import Memory
from .standby import Standby
from .update import BankTarget, EveryHypothesis, Target, VerticalTarget, compare, fuse
from .vertical import VerticalFilter

_STEERED_WITH_GPS: Final = radians(6.0)  # the heading sigma beyond which a compass has something to add,
_STEERED_WITHOUT: Final = radians(1.0)  # and the same without GPS
_LOOSE_TILT: Final = radians(5.0)  # the sigma beyond which even a disturbed compass improves the tilt
_NO_RIVALS: Final = 5.0  # s without GPS, after which nothing is left to judge other headings than the compass's
_LINEAR_HEADING: Final = radians(30.0)  # the sigma within which a learner's model can be linearised


@final
class Fusion(Record):
    def __init__(
        self, context: Context, aids: Aids, bank: Hypotheses, vertical: VerticalFilter, alignment: Alignment
    ) -> None:
        self.airframe = Airframe(context, aids, vertical)
        walk = AdaptiveNoise(start=0.06, least=0.02, most=1.5, time=4.0, target=1.2, gain=0.15, decay=0.3)
        self.biases = BiasMonitor(walk, high=0.7, told={GYRO_BIAS: radians(0.5), ACCEL_BIAS: 0.3})
        self.vibration = AdaptiveNoise(start=1.0, least=0.2, most=MOST_VIBRATION, time=4.0, target=0.4, gain=0.2)
        self.closed = False  # whether no more states may be added
        self._aids = aids
        self._by_stream: dict[str, list[Aid]] = {}
        for aid in aids.values():
            self._by_stream.setdefault(aid.stream, []).append(aid)
        self.standby = Standby(aids, bank, vertical, alignment)
        self.memory: Memory | None = None
        self._bank = bank
        self._vertical = vertical
        self._alignment = alignment

    def levels(self) -> NoiseLevels:
        return NoiseLevels(self.biases.walk.variance, self.vibration.variance)

    def is_coasting(self, now: float) -> bool:
        return self.standby.is_coasting(now)

    def has_one_heading(self) -> bool:
        """Whether heading is known well enough for a learner, whose model is linearised about it."""
        bank = self._bank
        return len(bank.members) == 1 and (self._alignment.proved() or bank.heading_variance() < _LINEAR_HEADING**2)

    def admit(self, context: Context, aids: list[Aid]) -> None:
        """Add the states of further aids to every hypothesis. States cost time, so they join with the first sample."""
        for aid in aids:
            if aid.policy.role is Role.VERTICAL and aid not in self._vertical.aids:
                self._vertical.admit(aid)
        present = [self._aids[id] for id in self._bank.leader.aids]
        if new := [aid for aid in aids if aid not in present and aid.policy.role is not Role.VERTICAL]:
            layout = horizontal_layout(present + new)
            for member in self._bank.members:
                member.admit(present + new, layout)
                for aid in new:
                    aid.prepare(context, member)

    def take(self, context: Context, reading: Reading) -> None:
        aids = self._by_stream.get(reading.stream, [])
        for aid in aids:
            if aid.take(context, self._aids, reading.sample) and self._has_joined(context, aid, aids):
                self._fuse(context, aid, reading)

    def compare(self, context: Context, reading: Reading) -> Innovation | None:
        aids = self._by_stream[reading.stream]
        for aid in aids:
            if aid.policy.role is Role.HORIZONTAL and aid.take(context, self._aids, reading.sample):
                joined = self._has_joined(context, aid, aids)
                return compare(context, aid, reading, BankTarget(self._bank)) if joined else None
        return None

    def rest(self, context: Context, lasted: bool) -> bool:
        """Says whether the rest was believed. Once one of its aids shows motion, the others are not tried."""
        now = context.now.t
        reading = Reading(stream_id(rest.Rest), rest.Rest(now, lasted), now, now)
        if any(self._fuse(context, aid, reading) is Decision.REJECT for aid in self._by_stream[reading.stream]):
            return False
        if lasted:
            self._alignment.on_rest(now)
        return lasted and rest.is_level(self._vertical)

    def _has_joined(self, context: Context, aid: Aid, of_stream: list[Aid]) -> bool:
        """The aids of a sensor that stands by share states, and join together."""
        present = aid in self._vertical.aids if aid.policy.role is Role.VERTICAL else aid.id in self._bank.leader.aids
        if present or not (aid.blocks or aid.policy.standby):
            return True
        if not self.closed:
            own = [each for each in self._aids.values() if each in of_stream or each.source() == aid.source()]
            self.admit(context, own if aid.policy.standby else [aid])
        return not self.closed

    def _fuse(self, context: Context, aid: Aid, reading: Reading) -> Decision:
        role, alignment = aid.policy.role, self._alignment
        if self.memory is not None and not aid.started and role is not Role.VERTICAL:
            self.memory.recall(aid, self._bank.members)
        target = self._target(context, aid, reading)
        decision = Decision.SKIP if target is None else fuse(context, self._aids, aid, reading, target)

        if target and isinstance(aid, MotionAid) and self.standby.is_led(aid, context.now.t) and self.has_one_heading():
            aid.review(target.states_at(context, aid, reading.t)[0])
        if decision is Decision.REALIGN:
            alignment.realign(context)
        elif role is Role.HEADING and (target is None or decision is Decision.RESET):
            alignment.follow(context, aid, reading)
        elif decision is Decision.ACCEPT and isinstance(target, BankTarget) and isinstance(aid, RateAid):
            self._learn_vibration(context, reading.t, target)
        return decision

    def _target(self, context: Context, aid: Aid, reading: Reading) -> Target | None:
        """None if the aid cannot be used at present."""
        role, bank, alignment = aid.policy.role, self._bank, self._alignment
        if aid.policy.standby:
            return self.standby.target(context, aid, self.has_one_heading(), self.biases)
        if role is Role.VERTICAL:
            return VerticalTarget(bank.leader, self._vertical)
        if role is Role.COMPASS:
            return self._compass_target(context, aid, reading)
        if role is Role.AIR:
            return self._air_target(context, aid, reading)
        if role is Role.HEADING:
            target = Target(bank.leader)
            target.never_resets = alignment.overrules(aid)
            return target if len(bank.members) == 1 else None
        target = BankTarget(bank)
        if alignment.aligned() or alignment.proved():  # until then, biased innovations may come of the heading
            target.biases = self.biases
        return target

    def _compass_target(self, context: Context, aid: Aid, reading: Reading) -> Target | None:
        """It steers the heading until motion has found one, and whenever that fades. Otherwise it only learns."""
        bank, aligned, coasting = self._bank, self._alignment.aligned(), self.is_coasting(context.now.t)
        if not aid.started:
            aid.meet(reading.sample, BankTarget(bank).states_at(context, aid, reading.t))
        if len(bank.members) > 1 and bank.by_compass is None and not aligned and not bank.leader.manoeuvring:
            bearing = aid.bearing(reading.sample, bank.leader.state_at(context, reading.t))
            if bearing is not None and bearing.sigma < ROUGH_HEADING and aid.fits():
                bank.add_by_compass(context, -bearing.error)
        if bank.follows_compass() and self.is_coasting(context.now.t - _NO_RIVALS):
            bank.settle_on(bank.leader)
        if not (bank.follows_compass() or self.has_one_heading()):
            return None
        leader, target = bank.leader, Target(bank.leader)
        least = _STEERED_WITHOUT if coasting else _STEERED_WITH_GPS
        if not aid.fits() or (aligned and leader.heading_variance() < least**2):
            target.consider = leader.layout.mask(aid.blocks, 0.0)
        elif not coasting and leader.variance(ATTITUDE).x <= _LOOSE_TILT**2:
            target.consider = leader.all_but_heading(aid.blocks)  # currents and iron would bend the tilt too
        return target

    def _air_target(self, context: Context, aid: Aid, reading: Reading) -> Target | None:
        """With GPS it only learns. Without, it corrects every hypothesis, once it is surer than the strapdown."""
        leader, airframe, coasting = self._bank.leader, self.airframe, self.is_coasting(context.now.t)
        learning = not coasting or (context.flight.dead_reckoning and not airframe.in_use)
        if coasting and not (learning or self._may_steer(context, aid)):
            return None
        target = Target(leader) if self.has_one_heading() else EveryHypothesis(self._bank)
        variance = leader.variance(VELOCITY).level().sum()
        if not learning and isinstance(aid, Model) and (airframe.in_use or aid.beats(variance)):
            airframe.use(context.now.t, self._bank, reading.sample.length)
        target.never_resets, target.adapts_noise = not learning, learning
        if airframe.in_use:  # bounded coefficients would only be read out of the filter's own errors
            target.consider = leader.layout.mask([block for block in aid.blocks if block in leader.layout.bounded])
        else:
            target.consider, target.lender = leader.all_but_air, self._vertical
        return target if self.has_one_heading() or not learning else None

    def _may_steer(self, context: Context, aid: Aid) -> bool:
        untried = isinstance(aid, Learner) and aid.errors.seconds <= PROBATION
        return (aid.fits() or untried) and self.airframe.may_steer(context.flight.vehicle)

    def _learn_vibration(self, context: Context, t: float, target: Target) -> None:
        assert target.innovation is not None
        self.vibration.most = (MOST_VIBRATION * context.quality.accel.discount()) ** 2
        self.vibration.take(t, target.innovation.whitened, target.innovation.size)
        if target.biases is None:  # while heading is unknown, its wide sigma makes the innovations look small
            self.vibration.variance = max(self.vibration.variance, 1.0)
