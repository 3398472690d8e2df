"""The aids that stand by: a second GPS, position fixes, an odometer, optical flow, wheels and a rangefinder.

While a source of higher rank is in use, each only learns its own errors, so it cannot harm the solution, and it is a
witness. Once that source is gone, it corrects everything.
"""

from math import inf, nan
from typing import Final, final

from ...aids.airframe.model import Model
from ...aids.context import Context
from ...aids.interface import Aid, Aids
from ...aids.motion import MotionAid
from ...aids.other_fixes import PositionFixAid
from ...aids.policy import Role
from ...aids.rangefinder import RangeAid
from ...aids.speed import SpeedAid
from ...aids.steps import BiasMonitor
from ...maths.data import Record
from .alignment import ALIGNED, Alignment
from .hypotheses import Hypotheses
from .update import BankTarget, Target, VerticalTarget
from .vertical import VerticalFilter

_WHEELS_ALIGN: Final = 15.0  # s of driving in which acceleration has not shown the heading, after which the wheels do
_DISSENT: Final = 1.0  # s of failing the gate
_HEARD: Final = 10.0  # s for which a witness's word stands
_RECENT: Final = 40.0  # s: a witness that has disagreed for longer has had its test
_UNNOTICED: Final = 10.0  # s for which the GPS may have been false before a witness disagreed
_FURTHEST: Final = 60.0  # s that a test goes back for a rare fix


@final
class Standby(Record):
    def __init__(self, aids: Aids, bank: Hypotheses, vertical: VerticalFilter, alignment: Alignment) -> None:
        self.has_steered = False  # whether one of them has corrected the horizontal filter
        self._aids = aids
        self._ranks = [aid for aid in aids.values() if aid.policy.absolute or isinstance(aid, PositionFixAid)]
        self._level = [aid for aid in self._ranks if aid.policy.role is Role.HORIZONTAL]
        self._heard: list[Aid] = []  # those that have had a sample
        self._bank = bank
        self._vertical = vertical
        self._alignment = alignment
        self._turns = bank.turns
        self._steering: Aid | None = None
        self._refuted: list[str] = []  # those that a source of higher rank has found false, and that still disagree
        self._wheels_align = False

    def is_coasting(self, now: float) -> bool:
        """Whether nothing shows the position often."""
        return not any(aid.holds(now) for aid in self._level)

    def is_dead_reckoning(self, now: float) -> bool:
        aid = self._steering
        return aid is not None and aid.gate.is_used(now) and (self._wheels_align or self.is_coasting(now))

    def is_on_wheels(self, now: float) -> bool:
        wheels = self._aids["speed"]
        return isinstance(wheels, SpeedAid) and wheels.is_rolling() and wheels.fits() and wheels.gate.agrees(now)

    def is_led(self, aid: Aid, now: float) -> bool:
        vertical = aid.policy.role is Role.VERTICAL
        for other in self._ranks:
            if other is aid or (other.policy.standby and aid.policy.absolute):
                return False
            if (other.policy.role is Role.VERTICAL) == vertical and other.holds(now):
                return True
        return False

    def is_anchored(self, now: float, receiver: str) -> bool:
        """Whether another source than that receiver vouches for the position."""
        for aid in self._level:
            if aid.vouches(now) if isinstance(aid, PositionFixAid) else aid.holds(now) and aid.source() != receiver:
                return True
        return False

    def target(self, context: Context, aid: Aid, one_heading: bool, biases: BiasMonitor) -> Target | None:
        now, bank = context.now.t, self._bank
        self._follow_turns()
        if aid.policy.role is Role.HORIZONTAL and aid not in self._heard:
            self._heard.append(aid)
        led = self.is_led(aid, now)
        if not aid.gate.trust.is_left_out():
            self._refuted = [id for id in self._refuted if id != aid.id]
        elif led and aid.id not in self._refuted:
            self._refuted.append(aid.id)
        if aid.policy.role is Role.VERTICAL:
            target: Target = VerticalTarget(bank.leader, self._vertical)
            target.biases = None if led else target.biases
            return _learning(target, aid) if led else target
        if aid.policy.role is Role.COMPASS:
            target = Target(bank.leader)
            target.consider, target.adapts_noise = bank.leader.all_but_heading(aid.blocks), False
            return None if len(bank.members) > 1 else _learning(target, aid) if led or not aid.fits() else target
        if aid.fits() and (not led or self._needs_wheels(aid)):
            target = BankTarget(bank)
            target.never_resets = led or aid.id in self._refuted
            if isinstance(aid, MotionAid):
                target.lender, self._steering = self._vertical, aid
                target.never_resets = target.never_resets or self._airframe_agrees(context)
            elif self._alignment.proved():
                target.biases = biases
            self.has_steered = True
            return target
        if not (led and (one_heading or not aid.blocks)):
            return None
        target = Target(bank.leader)
        target.lender = self._vertical if isinstance(aid, MotionAid) else None
        return _learning(target, aid)

    def doubts_gps_since(self, now: float) -> float:
        since = inf
        for aid in self._dissenting(now):
            rare = isinstance(aid, PositionFixAid) and aid.interval > _UNNOTICED
            since = min(since, aid.gate.failing_since - (_FURTHEST if rare else _UNNOTICED))
        return since

    def steering_witnesses(self, now: float) -> int:
        return sum(1 for aid in self._heard if isinstance(aid, MotionAid) and aid.is_proved() and aid.gate.agrees(now))

    def missed_fix_by(self, now: float) -> float:
        for aid in self._heard:
            if isinstance(aid, PositionFixAid) and aid.gate.last > now - _HEARD:
                return aid.gate.residual.norm()
        return nan

    def _dissenting(self, now: float) -> list[Aid]:
        return [
            aid
            for aid in self._heard
            if aid.gate.failing >= _DISSENT
            and now - _RECENT < aid.gate.failing_since < inf
            and aid.gate.last > now - _HEARD
            and aid.is_proved()
            and self.is_led(aid, now)
        ]

    def _needs_wheels(self, aid: Aid) -> bool:
        """A slow robot never accelerates enough to show its heading."""
        if not isinstance(aid, SpeedAid):
            return False
        unknown = aid.mean.moved > _WHEELS_ALIGN and self._bank.heading_variance() > ALIGNED**2
        self._wheels_align = self._wheels_align or (unknown and not self._alignment.proved())
        return self._wheels_align

    def _airframe_agrees(self, context: Context) -> bool:
        model = self._aids.get(context.flight.vehicle)
        airborne = isinstance(model, Model) and model.id != "ground"  # that of wheels says nothing of the speed
        return airborne and model is not None and model.fits() and model.gate.agrees(context.now.t)

    def _follow_turns(self) -> None:
        if self._turns != self._bank.turns:
            self._turns = self._bank.turns
            for aid in self._heard:
                if isinstance(aid, MotionAid):
                    aid.on_turn()


def _learning(target: Target, aid: Aid) -> Target:
    """Only a rangefinder's reset concerns its own states alone."""
    target.consider = target.states().layout.mask(aid.blocks, 0.0)
    target.never_resets, target.adapts_noise = not isinstance(aid, RangeAid), True
    return target
