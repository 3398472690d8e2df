"""Who is at fault when the GPS and the IMU part. The airframe decides, helped by whatever else steers the solution.

If it is the GPS, its velocity fits the airframe only with a wind that runs away. If it is the IMU, the same holds for
the solution that left the GPS. If the wind has changed, it holds for both.
"""

from typing import Final

from ...aids.airframe.air import Window
from ...aids.airframe.model import Model
from ...aids.context import Context
from ...aids.gate import SOFT_GATE
from ...aids.interface import Aids
from ...maths.blocks import Block
from ...maths.kalman import Innovation
from ...maths.vector import ZERO, Vector
from ..interface import NEARER, KnownAir
from .horizontal import HorizontalFilter

_WINDOW: Final = 1.0  # s over which the IMU is averaged
_LEARNED: Final = 20.0  # s: a model that has fitted for less may have done so by chance


def fitting(aids: Aids) -> list[Model]:
    return [aid for aid in aids.values() if isinstance(aid, Model) and aid.fits()]


def known_air(aids: Aids, kind: str, leader: HorizontalFilter) -> KnownAir | None:
    for model in fitting(aids):
        if model.id == kind and model.errors.seconds > _LEARNED:
            return KnownAir(kind, [(block, leader[block]) for block in model.blocks])
    return None


def misfit(context: Context, aids: Aids, leader: HorizontalFilter, known: KnownAir) -> float:
    innovation = _innovation(context, aids, leader, known, ZERO)
    return 0.0 if innovation is None else innovation.residual.norm()


def contradicts(context: Context, aids: Aids, leader: HorizontalFilter, known: KnownAir, rate_n: Vector) -> bool:
    """Whether the airframe sides with the solution against a GPS whose velocity is ``rate_n`` less."""
    model = aids[known.kind]
    if not (model.fits() and model.gate.agrees(context.now.t)):
        return False
    own, with_gps = _innovation(context, aids, leader, known, ZERO), _innovation(context, aids, leader, known, rate_n)
    return own is not None and with_gps is not None and with_gps.nis > max(SOFT_GATE**2, own.nis / NEARER**2)


def _innovation(
    context: Context, aids: Aids, leader: HorizontalFilter, known: KnownAir, error_n: Vector
) -> Innovation | None:
    """Of the model as it was known, once an error is taken out of the velocity. The filter is left as it is."""
    present = [(block, leader[block]) for block, _ in known.states]
    _assign(leader, known.states)
    window = Window(context.now.t - 0.5 * _WINDOW, _WINDOW)
    at = leader.state_at(context, window.t)
    at.solution = at.solution.corrected(ZERO, error_n, at.solution.attitude)
    measurement = aids[known.kind].measure(window, at)
    _assign(leader, present)
    return None if measurement is None else leader.innovation(measurement, at.back.dt)


def _assign(leader: HorizontalFilter, values: list[tuple[Block, Vector]]) -> None:
    for block, value in values:
        leader[block] = value
