"""Gating within a re-filtering pass."""

from ...aids.context import Context, StateAt
from ...aids.gate import Blame, Decision, downweighted
from ...aids.interface import Aid
from ...aids.stream import Reading
from ...maths.kalman import Innovation
from .horizontal import HorizontalFilter


def weigh(context: Context, aid: Aid, reading: Reading, at: StateAt) -> Innovation | None:
    measurement, late = aid.measure(reading.sample, at), context.now.t - reading.t
    late = late if aid.policy.absolute and late > 0.2 else 0.0
    return None if measurement is None else at.states.innovation(measurement, at.back.dt, late)


def refuse(context: Context, aid: Aid, reading: Reading, states: HorizontalFilter) -> Decision:
    innovation = weigh(context, aid, reading, states.state_at(context, reading.t - aid.lag(states)))
    if innovation is None:
        return Decision.SKIP
    decision = aid.gate.judge(reading, innovation, Blame.UNKNOWN, context.events)
    aid.learn(context, reading.sample, innovation)
    if decision is Decision.ACCEPT:
        states.update_motion(context, downweighted(innovation), False)
    return decision
