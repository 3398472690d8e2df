"""The one path by which a measurement reaches the filter: gate it, act on the decision, and fuse it."""

from typing import Final, final

from ...aids.context import Context, StateAt
from ...aids.gate import Blame, Decision, downweighted
from ...aids.interface import Aid, Aids
from ...aids.steps import BiasMonitor
from ...aids.stream import Reading
from ...aids.trust import REFUSED
from ...maths.blocks import Block
from ...maths.estimator import Estimator
from ...maths.kalman import Innovation
from ...maths.vector import Array
from .horizontal import HorizontalFilter
from .hypotheses import Hypotheses
from .vertical import VerticalFilter

_PROMPT: Final = 0.2  # s of delay whose process noise is too small to be worth computing
_UNABSORBED: Final = 1.5  # a factor on a residual: what it would be, had the filter not been following it


class Target:
    """The filter that one measurement corrects, and on what terms. This one is a single horizontal filter."""

    def __init__(self, leader: HorizontalFilter) -> None:
        self.leader = leader
        self.consider: Array | None = None  # the states that it leaves alone
        self.lender: VerticalFilter | None = None  # lends its down velocity
        self.biases: BiasMonitor | None = None  # is shown the innovations
        self.never_resets = False  # the filter knows better than the aid, and is never reset to follow it
        self.adapts_noise = True  # the aid adapts its noise to the innovation
        self.innovation: Innovation | None = None  # set by :func:`fuse`: the one that was gated

    def states(self) -> Estimator:
        return self.leader

    def states_at(self, context: Context, aid: Aid, stamp: float) -> list[StateAt]:
        return [self._state_at(context, aid, stamp, self.leader)]

    def _state_at(self, context: Context, aid: Aid, stamp: float, member: HorizontalFilter) -> StateAt:
        at = member.state_at(context, stamp - aid.lag(member))
        return at if self.lender is None else self.lender.lend(at, member)

    def best(self, innovations: list[Innovation]) -> Innovation:
        return innovations[0]

    def inflate(self, sigmas: dict[Block, float]) -> None:
        self.states().inflate(sigmas)

    def update(self, context: Context, aid: Aid, innovations: list[Innovation]) -> None:
        self.states().update(downweighted(innovations[0]), self.consider)


@final
class VerticalTarget(Target):
    def __init__(self, leader: HorizontalFilter, vertical: VerticalFilter) -> None:
        super().__init__(leader)
        self._vertical, self.biases = vertical, vertical.biases

    def states(self) -> Estimator:
        return self._vertical

    def states_at(self, context: Context, aid: Aid, stamp: float) -> list[StateAt]:
        return [self._vertical.state_at(context, stamp - aid.lag(self.leader), self.leader)]


class BankTarget(Target):
    """Every heading hypothesis."""

    def __init__(self, bank: Hypotheses) -> None:
        super().__init__(bank.leader)
        self._bank = bank

    def states_at(self, context: Context, aid: Aid, stamp: float) -> list[StateAt]:
        return [self._state_at(context, aid, stamp, member) for member in self._bank.members]

    def best(self, innovations: list[Innovation]) -> Innovation:
        return self._bank.best(innovations)

    def inflate(self, sigmas: dict[Block, float]) -> None:
        self._bank.inflate(sigmas)

    def update(self, context: Context, aid: Aid, innovations: list[Innovation]) -> None:
        self._bank.update(context, innovations, aid.policy.direct)


@final
class EveryHypothesis(BankTarget):
    """For an aid that holds under any heading, and so is no judge between them."""

    def update(self, context: Context, aid: Aid, innovations: list[Innovation]) -> None:
        for member, innovation in zip(self._bank.members, innovations):
            member.update(downweighted(innovation), self.consider)


def fuse(context: Context, aids: Aids, aid: Aid, reading: Reading, target: Target) -> Decision:
    innovations = _innovations(context, aid, reading, target)
    if not innovations:
        return Decision.SKIP
    t, sample = reading.t, reading.sample
    target.innovation = innovation = target.best(innovations)
    size = innovation.residual.norm()

    aid.gate.watch_for_jump(reading, innovation)
    blame = Blame.AID if target.never_resets else aid.cross_check(context, aids, sample, innovation)
    decision = aid.gate.judge(reading, innovation, blame, context.events)

    sigmas: dict[Block, float] = {}
    if decision is Decision.RESET:
        reset = aid.reset(context, aids, t, size)
        sigmas, decision = reset.sigmas, Decision.REALIGN if reset.realign else Decision.RESET
    elif decision is Decision.IMU_FAULT:
        sigmas = aid.imu_fault(size)
    elif target.adapts_noise:
        aid.learn(context, sample, innovation)

    biases = target.biases if aid.shows_biases(aids, t) else None
    if biases is not None and biases.finds_step(context, aid, decision, t, innovation, target.states()):
        sigmas = aid.bias_step(context, size if sigmas else _UNABSORBED * size)

    if sigmas:
        target.inflate(sigmas)
        innovations = _innovations(context, aid, reading, target)
    if innovations and decision is not Decision.REJECT:
        target.update(context, aid, innovations)
    return decision


def compare(context: Context, aid: Aid, reading: Reading, target: Target) -> Innovation | None:
    """The innovation of a measurement that is left out. It is counted as rejected."""
    innovations = _innovations(context, aid, reading, target)
    if not innovations:
        return None
    innovation = target.best(innovations)
    context.events.count(reading.t, aid.gate.name, innovation, False, REFUSED)
    return innovation


def _innovations(context: Context, aid: Aid, reading: Reading, target: Target) -> list[Innovation]:
    """One for each of the target's filters, or none if any of them cannot use the sample."""
    states, late = target.states_at(context, aid, reading.t), context.now.t - reading.t
    late = late if aid.policy.absolute and late > _PROMPT else 0.0
    aid.meet(reading.sample, states)
    innovations: list[Innovation] = []
    for at in states:
        measurement = aid.measure(reading.sample, at)
        if measurement is None:
            return []
        innovations.append(at.states.innovation(measurement, at.back.dt, late))
    return innovations
