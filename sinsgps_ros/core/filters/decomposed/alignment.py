"""Alignment and its recovery, as one state machine: how far the heading is trusted, and what is done about it."""

from enum import Enum, auto
from math import hypot, inf, radians
from typing import Final, final

from ...aids.interface import Aid, Bearing, Context
from ...inertial.earth import STANDARD_GRAVITY
from ...inertial.passage import Passage
from ...inertial.states import ACCEL_BIAS, ATTITUDE, GYRO_BIAS, POSITION, VELOCITY
from ...inertial.track import Mark
from ...inertial.unseen import Unseen
from ...maths.blocks import Block
from ...maths.copyable import Copyable
from ...maths.rotation import Rotation
from ...maths.vector import ZERO, Vector
from ...records.samples import Fix
from .coarse import CoarseAligner
from .fit import Coarse
from .horizontal import SOUND_HEADING
from .hypotheses import Hypotheses
from .memory import Memory

ALIGNED: Final = radians(6.0)
UNALIGNED: Final = radians(15.0)
"""The heading sigmas at which alignment is gained and lost."""
ROUGH_HEADING: Final = radians(20.0)
"""The sigma within which a compass gives a heading. Beyond twice that, the heading is lost again."""
_PROOF: Final = 5.0
_LONG_PROOF: Final = 30.0
"""Seconds of manoeuvring, with the GPS in agreement, after which heading counts as proved, and as beyond doubt."""
_CAUTION: Final = 1.0
_CAUTIOUS_FOR: Final = 50.0
"""The share that is added to a new heading's sigma, and the seconds of manoeuvres over which that fades."""
_STEADY: Final = 0.4
_STEADY_AFTER: Final = 8.0
"""A turn whose acceleration keeps within so many m/s² for so many seconds proves nothing more."""
_WILD_MISS: Final = 5.0
"""m/s."""
_LOST_TILT: Final = radians(25.0)
_UPRIGHT_TIME: Final = 6.0
"""Over so many seconds, the mean specific force of any vehicle points up."""
_REMEMBER_EVERY: Final = 4.0
_LAST_HEADING: Final = 3.0
"""Its lead in log-likelihood after a pause."""
_IMPLAUSIBLE_BIAS: Final = 2.0
_FAR_STEP: Final = 5.0
"""m/s², and the sigmas of a step by which that rises."""
_COARSE_ANGLE: Final = radians(8.0)
_COARSE_BIAS: Final = radians(0.4)
"""What accelerometer bias, lag and gain errors may add to the errors of a coarse solution."""


class Phase(Enum):
    SEARCHING = auto()
    """Heading is unknown. The hypotheses compete, and a heading aid may settle it."""
    GUIDED = auto()
    """A compass has given it roughly. The other hypotheses live on."""
    ALIGNED = auto()
    """Its sigma is small, but motion has not yet borne it out, so a heading aid or the coarse fit may replace it."""
    PROVED = auto()
    """Manoeuvres have borne it out. It overrules a heading aid, and its gyro bias can seed a realignment."""
    CERTAIN = auto()
    """They have done so for long, and the coarse fit stops."""
    FADED = auto()
    """It was proved, but its sigma has grown since, as on a long straight leg."""


class Event(Enum):
    NARROWED = auto()
    WIDENED = auto()
    """The heading sigma has passed ALIGNED, or UNALIGNED."""
    GUIDANCE = auto()
    GUIDANCE_LOST = auto()
    BORNE_OUT = auto()
    LONG_BORNE_OUT = auto()
    REFUTED = auto()
    """By an aid that reset the filter, an implausible bias or the coarse fit."""


_TRANSITIONS: Final = {
    (Phase.SEARCHING, Event.NARROWED): Phase.ALIGNED,
    (Phase.SEARCHING, Event.GUIDANCE): Phase.GUIDED,
    (Phase.GUIDED, Event.GUIDANCE_LOST): Phase.SEARCHING,
    (Phase.GUIDED, Event.NARROWED): Phase.ALIGNED,
    (Phase.ALIGNED, Event.WIDENED): Phase.SEARCHING,
    (Phase.ALIGNED, Event.BORNE_OUT): Phase.PROVED,
    (Phase.PROVED, Event.LONG_BORNE_OUT): Phase.CERTAIN,
    (Phase.PROVED, Event.WIDENED): Phase.FADED,
    (Phase.CERTAIN, Event.WIDENED): Phase.FADED,
    (Phase.FADED, Event.NARROWED): Phase.PROVED,
    **{(phase, Event.REFUTED): Phase.SEARCHING for phase in Phase},
}
"""Any other event leaves the phase as it is."""


@final
class Alignment(Copyable):
    def __init__(self, context: Context, bank: Hypotheses, aids: dict[str, Aid]) -> None:
        self.phase = Phase.SEARCHING
        self._context = context
        self._bank = bank
        self._position, self._velocity = aids["position"], aids["velocity"]
        self._leads = [aid for aid in aids.values() if aid.finds_heading]
        """The heading aids that have not misled the filter."""
        self.assisted = len(bank.members) == 1
        """Whether rest, a heading aid or an earlier run has shown the gyro bias, which makes aligning easy."""
        self.refuted_at = -inf
        self._usual_acceleration = 0.0
        self._proof = self._flown = 0.0
        """Seconds of manoeuvres: aligned and in agreement with the GPS, and unsteady ones with one hypothesis."""
        self._implausible_bias = _IMPLAUSIBLE_BIAS
        self.memory: Memory | None = None
        """The sensors as rest or a proved alignment showed them. One realignment may start from it."""
        self._remembered_at = -inf
        self._mean_force_down = -STANDARD_GRAVITY
        self._coarse = CoarseAligner() if len(bank.members) > 1 else None
        """Runs until it has checked the alignment, or until rest or long agreement makes that needless."""

    def known(self) -> bool:
        """What the user is told."""
        return self.phase is not Phase.SEARCHING and self.phase is not Phase.FADED

    def aligned(self) -> bool:
        return self.known() and self.phase is not Phase.GUIDED

    def proved(self) -> bool:
        return self.phase is Phase.PROVED or self.phase is Phase.CERTAIN or self.phase is Phase.FADED

    def caution(self) -> float:
        """A factor on the heading sigma. An alignment that had to find the gyro bias is less sure than it seems."""
        if self.assisted or self._bank.leader is self._bank.guided:
            return 1.0
        return 1.0 + _CAUTION * max(1.0 - self._flown / _CAUTIOUS_FOR, 0.0)

    def on_sigma(self, heading_sigma: float) -> None:
        if heading_sigma < ALIGNED and not self.aligned():
            self._on(Event.NARROWED)
        elif heading_sigma >= UNALIGNED and self.aligned():
            self._on(Event.WIDENED)
        guided = self._bank.leader is self._bank.guided
        if self.phase is Phase.SEARCHING and guided and heading_sigma < ROUGH_HEADING:
            self._on(Event.GUIDANCE)
        elif self.phase is Phase.GUIDED and heading_sigma > 2.0 * ROUGH_HEADING:
            self._on(Event.GUIDANCE_LOST)

    def on_fix(self, fix: Fix) -> None:
        if self._coarse is not None:
            self._coarse.add_fix(fix)

    def on_confirmed(self) -> None:
        """A second pass has changed nothing. That is a better check than the coarse fit, which has no lag or bias."""
        self._coarse = None

    def on_rest(self) -> None:
        self._remember()
        self._coarse, self.assisted = None, True

    def on_step(self, start: Mark, end: Mark, passage: Passage, unseen: Unseen, coasting: bool) -> None:
        leader = self._bank.leader
        self._mean_force_down += (passage.force_n.z - self._mean_force_down) * min(passage.dt / _UPRIGHT_TIME, 1.0)
        lost = leader.variance(ATTITUDE).x > _LOST_TILT**2 and end.t < leader.shaken_until + _UPRIGHT_TIME
        if self._mean_force_down > 0.0 or (lost and _is_calm(passage)):
            self._level_again()
            return
        if (
            self.aligned()
            and leader.manoeuvring
            and self._position.gate.agrees(end.t)
            and not self._velocity.gate.doubt
        ):
            self._bear_out(end.t - start.t)
        change = leader.acceleration - self._usual_acceleration
        self._usual_acceleration += change * min(passage.dt / _STEADY_AFTER, 1.0)
        if leader.manoeuvring and abs(change) > _STEADY and len(self._bank.members) == 1 and not coasting:
            self._flown += passage.dt
        self._bank.after_step(coasting)
        if self._coarse is not None:
            self._run_coarse(self._coarse, start, end, unseen)
        if leader[ACCEL_BIAS].largest() > self._implausible_bias:
            self._implausible_bias *= 1.5  # or a bias that really is so large would never be let stand
            text = "the accelerometer bias has become implausible, which a wrong heading causes; aligning again"
            self._context.ledger.notify(end.t, "warning", "reset", text)
            self.realign()

    def work_ahead(self) -> bool:
        return self._coarse is not None and self._coarse.work_ahead()

    def overrules(self, aid: Aid) -> bool:
        """Whether a heading aid that disagrees is the one at fault."""
        return self.proved() or aid not in self._leads

    def is_refuted_by(self, miss: float) -> bool:
        """Whether an outvoted velocity shows a wrong attitude, rather than an IMU that is somewhat off."""
        return miss > _WILD_MISS or (self.phase is not Phase.CERTAIN and self._is_led())

    def is_untried(self) -> bool:
        """Whether the biases have had little flight to prove them."""
        return self._proof < 2.0 * _PROOF

    def _is_led(self) -> bool:
        return any(aid.gate.present(self._context.track.now.t) for aid in self._leads)

    def follow(self, aid: Aid, bearing: Bearing) -> None:
        """Take the heading of an aid."""
        if aid in self._leads:
            self.assisted = True
            self._bank.settle_on(self._bank.leader.facing(-bearing.error, bearing.sigma))

    def realign(self) -> None:
        """Doubt everything that a wrong heading may have bent. A heading aid that led here leads no more."""
        if self.phase is not Phase.CERTAIN:
            self._leads = [aid for aid in self._leads if not aid.gate.present(self._context.track.now.t)]
        memory, self.memory = self.memory, None
        if memory is None:
            self._bank.leader.level()
        self._start_afresh(memory)

    def resume(self, memory: Memory | None, attitude: Rotation) -> None:
        """Start after a pause. The vehicle has most likely not been turned."""
        leader, self.memory, self.assisted = self._bank.leader, memory, memory is not None
        leader.move_to(leader.solution.with_attitude(attitude))
        leader.level()
        self._bank.start_afresh(memory)
        self._bank.leader.log_weight = _LAST_HEADING

    def _level_again(self) -> None:
        """The attitude is lost, through no fault of what was known of the sensors."""
        leader = self._bank.leader
        self.memory = self.memory or Memory(leader)
        leader.level()
        self._start_afresh(self.memory)
        self.widen({VELOCITY: 5.0, POSITION: 5.0})

    def _start_afresh(self, memory: Memory | None) -> None:
        self._bank.start_afresh(memory)
        self._coarse = self._coarse or CoarseAligner()
        self._on(Event.REFUTED)

    def widen(self, sigmas: dict[Block, float]) -> None:
        for member in self._bank.members:
            member.widen(self._context.track.now.t, sigmas)

    def allow_for_step(self, sigmas: dict[Block, float]) -> None:
        """Under a heading that is proved, a bias that has stepped far is no sign of a wrong one.

        Violent vibration shifts and clips the accelerometers, so then the gyros and the attitude are not suspected.
        """
        spared = [GYRO_BIAS, ATTITUDE] if self._context.quality.is_shaken() else []
        self.widen({block: sigma for block, sigma in sigmas.items() if block not in spared})
        if self.proved():
            self._implausible_bias += _FAR_STEP * sigmas[ACCEL_BIAS]

    def _on(self, event: Event) -> None:
        self.phase = _TRANSITIONS.get((self.phase, event), self.phase)
        if event is Event.REFUTED:
            self.refuted_at = self._context.track.now.t
            self._proof, self._flown, self._mean_force_down = 0.0, 0.0, -STANDARD_GRAVITY

    def _bear_out(self, dt: float) -> None:
        self._proof += dt
        if self.phase is not Phase.CERTAIN and self._proof > _PROOF:
            self._on(Event.LONG_BORNE_OUT if self.proved() and self._proof > _LONG_PROOF else Event.BORNE_OUT)
        if self.proved() and self._bank.leader.heading_variance() < SOUND_HEADING**2:
            self._remember()

    def _remember(self) -> None:
        leader, now = self._bank.leader, self._context.track.now.t
        if now > max(self._remembered_at + _REMEMBER_EVERY, leader.shaken_until) or self.memory is None:
            self.memory, self._remembered_at = Memory(leader), now

    def _run_coarse(self, aligner: CoarseAligner, start: Mark, end: Mark, unseen: Unseen) -> None:
        if self.phase is Phase.CERTAIN or self._is_led():
            self._coarse = None
        elif unseen.angle > SOUND_HEADING:
            self._coarse = CoarseAligner()
        elif (coarse := aligner.step(self._context.track, start, end, not self.aligned())) is not None:
            self._coarse = None
            if self._bank.heading_variance() >= UNALIGNED**2 or self._contradicts(coarse):
                self._adopt(coarse, end.t)

    def _contradicts(self, coarse: Coarse) -> bool:
        """Whether the leader is too far from a coarse solution for that one's errors to explain it."""
        leader = self._bank.leader
        angle = (coarse.attitude * leader.solution.attitude.inverse()).vector().norm()
        drift = (coarse.gyro_bias - leader[GYRO_BIAS]).norm()
        return angle > 3.0 * coarse.heading_sigma + _COARSE_ANGLE or drift > 4.0 * coarse.gyro_bias_sigma + _COARSE_BIAS

    def _adopt(self, coarse: Coarse, t: float) -> None:
        if self.aligned():
            self._context.ledger.notify(t, "warning", "reset", "the first alignment was wrong; aligning again")
        leader, tilt = self._bank.leader, hypot(coarse.tilt_sigma, 0.6 * _COARSE_ANGLE)
        leader.start_afresh(None)
        self.memory = None
        leader.move_to(leader.solution.with_attitude(coarse.attitude))
        leader.restart(ATTITUDE, ZERO, Vector(tilt, tilt, coarse.heading_sigma + _COARSE_ANGLE))
        leader.restart(GYRO_BIAS, coarse.gyro_bias, Vector.all(2.0 * coarse.gyro_bias_sigma))
        self._bank.settle_on(leader)
        self.widen({VELOCITY: 5.0, POSITION: 10.0})
        self._on(Event.REFUTED)


def _is_calm(passage: Passage) -> bool:
    """Whether the specific force can serve as a plumb line."""
    return passage.rate_b.norm() < 1.0 and 0.6 < passage.force_n.norm() / STANDARD_GRAVITY < 1.6
