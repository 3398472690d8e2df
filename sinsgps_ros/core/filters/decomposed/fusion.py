"""Takes each sample to its aids, and acts on their gates' verdicts."""

from math import inf, radians
from typing import Final, final

from ...aids import rest
from ...aids.gate import SUSPECT, Verdict, Vote, tempered
from ...aids.gps import GpsAid, RateAid
from ...aids.interface import Aid, Channel, Context
from ...aids.learner import Learner
from ...aids.unrest import BiasWatch, Unrest
from ...inertial.states import ACCEL_BIAS, ATTITUDE, GYRO_BIAS, VELOCITY
from ...inertial.strapdown import DOWN
from ...inertial.unseen import Unseen
from ...maths.copyable import Copyable
from ...maths.estimator import Estimator
from ...maths.kalman import Trial
from ...maths.vector import Array
from ...records.ledger import Fault
from .airframe import Airframe
from .alignment import ROUGH_HEADING, Alignment
from .horizontal import horizontal_layout
from .hypotheses import Hypotheses
from .vertical import VerticalFilter

_SERIES: Final = 3.0
"""Seconds."""
_STEERED_WITH_GPS: Final = radians(6.0)
_STEERED_WITHOUT: Final = radians(1.0)
"""The heading sigmas beyond which a compass has something to add."""
_LOOSE_TILT: Final = radians(5.0)
_LINEAR_HEADING: Final = radians(30.0)
_OPENING: Final = 4.0
_OUTVOTED_UNREST: Final = 0.7
"""An IMU that is outvoted has the variance of its bias walks raised by the first, and their size to the second."""
_UNABSORBED: Final = 1.5
"""What a miss would be, had the filter not been following it."""
_CALMED_BY_REST: Final = 0.7
_RESTLESS_HORIZONTAL: Final = 0.7
_RESTLESS_VERTICAL: Final = 0.15
_FAR_GYRO: Final = radians(0.5)
_FAR_ACCEL: Final = 0.3
"""The walks of which the user is told, once a bias has moved so far."""
_NEW_HEADING: Final = 1.3
"""While the caution about an alignment is greater, that is a likelier culprit than the IMU."""
_REST_PATIENCE: Final = 1.5
_BIAS_STEP: Final = radians(0.2)
_UNNOTICED: Final = 8.0
"""Seconds for which a step of the gyro bias that rest reveals may have turned the heading."""
_LARGEST_BIAS_STEP: Final = radians(3.0)

_OUTVOTED: Final = Fault(
    "IMU", "imu outvoted", "the IMU disagreed with two aids that agreed with each other; the filter followed them"
)
_RESTLESS: Final = Fault(
    "IMU", "imu biases", "the IMU's biases moved quickly, as with temperature or vibration; the sigmas were widened"
)


@final
class Fusion(Copyable):
    def __init__(
        self, context: Context, aids: dict[str, Aid], bank: Hypotheses, vertical: VerticalFilter, alignment: Alignment
    ) -> None:
        self.airframe = Airframe(context, list(aids.values()), vertical)
        self.unrest = Unrest(start=0.06, least=0.02, most=1.5, memory=4.0, calm=1.2, pace=0.15, forgiveness=0.3)
        """Of the horizontal filter's biases, in the units of :mod:`.dynamics`."""
        self.shaking = Unrest(start=1.0, least=0.2, most=1.6, memory=4.0, calm=0.4, pace=0.2)
        """The share of the vibration that it takes for noise."""
        self.closed = False
        """Whether no more states may be added."""
        self._context = context
        self._aids = list(aids.values())
        self._position, self._velocity = aids["position"], aids["velocity"]
        self._bank = bank
        self._vertical = vertical
        self._alignment = alignment
        self._rest_refused = 0.0
        self._struck_at = self._felt_at = -inf
        self._gyro_watch = BiasWatch(GYRO_BIAS, _RESTLESS_HORIZONTAL, _FAR_GYRO)
        self._accel_watch = BiasWatch(ACCEL_BIAS, _RESTLESS_HORIZONTAL, _FAR_ACCEL)
        self._vertical_watch = BiasWatch(ACCEL_BIAS, _RESTLESS_VERTICAL, _FAR_ACCEL)

    def on_unseen(self, unseen: Unseen) -> None:
        """Of a series of blows only the first counts, or lasting vibration would shut the GPS out."""
        if unseen.is_felt():
            now = self._context.track.now.t
            self._struck_at = now if now > self._felt_at + _SERIES else self._struck_at
            self._felt_at = now

    def on_second_thoughts(self) -> None:
        """What a second pass has corrected in the biases is no movement of theirs."""
        self._gyro_watch.start_from(self._bank.leader)
        self._accel_watch.start_from(self._bank.leader)

    def coasting(self) -> bool:
        now = self._context.track.now.t
        return not (self._position.gate.in_use(now) or self._velocity.gate.in_use(now))

    def has_one_heading(self) -> bool:
        """Whether heading is known well enough for a learner, whose model is linearised about it."""
        bank = self._bank
        return len(bank.members) == 1 and (self._alignment.proved() or bank.heading_variance() < _LINEAR_HEADING**2)

    def admit(self, aids: list[Aid]) -> None:
        """States cost time, so those of a learner are added only when its first sample comes."""
        present = self._bank.leader.aids
        if new := [aid for aid in aids if aid not in present]:
            layout = horizontal_layout(present + new)
            for member in self._bank.members:
                member.admit(present + new, layout)

    def fuse(self, sample: object) -> None:
        for aid in self._aids:
            if not aid.take(sample) or (isinstance(aid, GpsAid) and self._predates_blow(aid)):
                continue
            if aid.channel is Channel.VERTICAL:
                self._fuse_vertical(aid)
            elif isinstance(aid, Learner):
                self._fuse_learner(aid)
            elif aid.finds_heading:
                self._fuse_heading(aid)
            else:
                self._fuse_horizontal(aid)

    def rest(self, lasted: bool) -> bool:
        """Says whether the rest was believed."""
        leader, quality, t = self._bank.leader, self._context.quality, self._context.track.now.t
        now = leader.look_back(t)
        still, unturned = leader.weigh(rest.no_velocity(now, lasted)), leader.weigh(rest.no_rotation(now, lasted))
        believed = still.distance2 < SUSPECT**2 and unturned.distance2 < (SUSPECT + 0.5) ** 2
        self._context.ledger.record(t, "rest", still, believed)
        if not believed:
            # IMU and GPS both show rest, and so outvote the filter. But a steady turn on the spot is no bias.
            self._rest_refused += quality.duration if quality.still else 0.0
            if self._rest_refused < _REST_PATIENCE or unturned.residual.norm() > _LARGEST_BIAS_STEP:
                return False
            self._alignment.widen({GYRO_BIAS: 2.0 * unturned.residual.norm(), VELOCITY: still.residual.norm()})
        if (step := unturned.residual.norm()) > _BIAS_STEP and self._alignment.proved():
            leader.widen(t, {ATTITUDE: DOWN * (step * _UNNOTICED)})
        self._rest_refused = 0.0
        self.unrest.scale(_CALMED_BY_REST)
        for member in self._bank.members:
            member.fuse(member.weigh(rest.no_rotation(member.look_back(t), lasted)))
            member.fuse_motion(member.weigh(rest.no_velocity(member.look_back(t), lasted)), False)
        if not lasted:
            return False
        self._alignment.on_rest()
        now = self._vertical.look_back(t, leader)
        if not rest.is_level(now):
            return False
        if (measurement := rest.no_climb(now)) is not None:
            self._vertical.fuse(self._vertical.weigh(measurement))
        return True

    def _predates_blow(self, aid: Aid) -> bool:
        """A late sample knows nothing of a blow, yet would take away the doubt that the blow has left."""
        return aid.held.t - aid.lag(self._bank.leader) < self._struck_at

    def _fuse_horizontal(self, aid: Aid) -> None:
        trials, alignment = self._try(aid), self._alignment
        if not trials:
            return
        best = self._bank.best(trials)
        verdict, miss = self._judge(aid, best), best.residual.norm()
        if verdict is Verdict.OPEN and not alignment.is_refuted_by(miss):
            if aid.gate.is_smooth(aid.held.t) and self.unrest.finds_step(outvoted=True):
                alignment.allow_for_step(aid.opening_for_step(miss))
            else:
                alignment.widen(aid.opening(miss))
            self.unrest.scale(max(_OPENING, _OUTVOTED_UNREST**2 / self.unrest.variance))
            trials = self._try(aid)
        elif verdict is Verdict.OPEN or verdict is Verdict.RESET:
            reset = aid.reset(miss)
            alignment.widen(reset.sigmas)
            if reset.realign:
                alignment.realign()
            trials = self._try(aid)
        else:
            aid.learn(best)
        if isinstance(aid, GpsAid) and _is_evidence(aid, verdict):
            self._learn_noise(aid, best)
            if _shows_step(aid, self.unrest):
                alignment.allow_for_step(aid.opening_for_step(_UNABSORBED * miss))
                trials = self._try(aid)
        if verdict is not Verdict.REJECT and trials:
            self._bank.fuse(trials)

    def _learn_noise(self, aid: GpsAid, trial: Trial) -> None:
        """Until heading is known, large innovations may come of its error, and small ones of its wide sigma."""
        if isinstance(aid, RateAid):
            self.shaking.take(aid.held.t, trial.whitened, trial.size)
        if self._alignment.aligned() or self._alignment.proved():
            self.unrest.take(aid.held.t, trial.whitened * aid.noise.sensitivity(), trial.size)
            self._tell_of(self._gyro_watch, self._bank.leader, self.unrest, aid)
            self._tell_of(self._accel_watch, self._bank.leader, self.unrest, aid)
        else:
            self.shaking.variance = max(self.shaking.variance, 1.0)

    def _fuse_vertical(self, aid: Aid) -> None:
        vertical, leader = self._vertical, self._bank.leader
        then = vertical.look_back(aid.held.t - aid.lag(leader), leader)
        aid.meet([then])
        trial = aid.weigh(then)
        if trial is None:
            return
        verdict, miss = self._judge(aid, trial), trial.residual.norm()
        if verdict is Verdict.OPEN or verdict is Verdict.RESET:
            outvoted = verdict is Verdict.OPEN
            vertical.unrest.scale(_OPENING if outvoted else 1.0)
            vertical.widen(self._context.track.now.t, aid.opening(miss) if outvoted else aid.reset(miss).sigmas)
            vertical.fuse(aid.weigh(then) or trial)
            return
        aid.learn(trial)
        if verdict is Verdict.ACCEPT:
            vertical.fuse(tempered(trial))
        if _is_evidence(aid, verdict):
            vertical.unrest.take(aid.held.t, trial.whitened, trial.size)
            if _shows_step(aid, vertical.unrest):
                vertical.widen(self._context.track.now.t, aid.opening_for_step(_UNABSORBED * miss))
            self._tell_of(self._vertical_watch, vertical, vertical.unrest, aid)

    def _fuse_heading(self, aid: Aid) -> None:
        """With one hypothesis it is a measurement like any other. With several it settles the matter."""
        leader = self._bank.leader
        then = leader.look_back(aid.held.t - aid.lag(leader))
        aid.meet([then])
        if len(self._bank.members) == 1:
            trial = aid.weigh(then)
            if trial is None:
                return
            verdict = aid.gate.judge(
                aid.held.t, trial, Vote.AGAINST_AID if self._alignment.overrules(aid) else Vote.NONE
            )
            if verdict is not Verdict.RESET:
                aid.learn(trial)
                if verdict is Verdict.ACCEPT:
                    leader.fuse(tempered(trial))
                return
            self._alignment.widen(aid.reset(trial.residual.norm()).sigmas)
        if (bearing := aid.bearing(then)) is not None:
            self._alignment.follow(aid, bearing)

    def _fuse_learner(self, aid: Learner) -> None:
        if aid not in self._bank.leader.aids:
            if self.closed:
                return
            self.admit([aid])
        if aid.channel is Channel.COMPASS:
            self._fuse_compass(aid)
        elif self.has_one_heading():
            self.airframe.fuse(aid, self._bank.leader, self.coasting())

    def _fuse_compass(self, aid: Learner) -> None:
        """It steers the heading until motion has found one, and whenever that fades. Else it only learns."""
        bank, aligned = self._bank, self._alignment.aligned()
        if not aid.started:
            aid.meet([member.look_back(aid.held.t) for member in bank.members])
        if len(bank.members) > 1 and bank.guided is None and not aligned and not bank.leader.manoeuvring:
            bearing = aid.bearing(bank.leader.look_back(aid.held.t))
            if bearing is not None and bearing.sigma < ROUGH_HEADING and aid.fits():
                bank.guide(-bearing.error)
        leader = bank.leader
        trial = aid.weigh(leader.look_back(aid.held.t)) if leader is bank.guided or self.has_one_heading() else None
        if trial is None:
            return
        verdict = aid.gate.judge(aid.held.t, trial, Vote.NONE)
        if verdict is Verdict.RESET:
            leader.widen(self._context.track.now.t, aid.reset(trial.residual.norm()).sigmas)
        elif verdict is Verdict.ACCEPT:
            leader.fuse(tempered(trial), self._held_from_compass(aid))
        aid.learn(trial)

    def _held_from_compass(self, aid: Learner) -> Array | None:
        """Currents and iron bend the field in all three axes, so it has a say in tilt only when the GPS has none."""
        leader, coasting = self._bank.leader, self.coasting()
        least = _STEERED_WITHOUT if coasting else _STEERED_WITH_GPS
        if not aid.fits() or (self._alignment.aligned() and leader.heading_variance() < least**2):
            return leader.all_but(aid.blocks)
        return None if coasting or leader.variance(ATTITUDE).x > _LOOSE_TILT**2 else leader.all_but_heading(aid.blocks)

    def _try(self, aid: Aid) -> list[Trial]:
        """Every hypothesis' trial of the sample in hand, or none if any cannot use it."""
        moments = [member.look_back(aid.held.t - aid.lag(member)) for member in self._bank.members]
        aid.meet(moments)
        trials = [trial for trial in [aid.weigh(then) for then in moments] if trial is not None]
        return trials if len(trials) == len(moments) else []

    def _judge(self, aid: Aid, trial: Trial) -> Verdict:
        verdict = aid.gate.judge(aid.held.t, trial, aid.vote(trial))
        if verdict is Verdict.OPEN and self._alignment.caution() < _NEW_HEADING:
            self._context.ledger.suspect(aid.held.t, _OUTVOTED)
        return verdict

    def _tell_of(self, watch: BiasWatch, states: Estimator, unrest: Unrest, aid: Aid) -> None:
        if watch.has_moved(states, unrest, rough=not isinstance(aid, RateAid)):
            self._context.ledger.suspect(aid.held.t, _RESTLESS)


def _is_evidence(aid: Aid, verdict: Verdict) -> bool:
    """Of the biases. Where no witness can vote, so is a rejected sample that the residuals have led up to."""
    unwitnessed = verdict is Verdict.REJECT and not isinstance(aid, RateAid) and aid.gate.is_smooth(aid.held.t)
    return (verdict is Verdict.ACCEPT or unwitnessed) and aid.shows_biases()


def _shows_step(aid: Aid, unrest: Unrest) -> bool:
    if not aid.gate.is_smooth(aid.held.t):
        unrest.discount()
    return unrest.finds_step(outvoted=False)
