"""Who is at fault when the GPS and the IMU part. The airframe decides, helped by whatever else steers the solution."""

from typing import Final

from ...aids.airframe.air import Window
from ...aids.airframe.model import Model
from ...aids.context import Context
from ...aids.gate import SOFT_GATE
from ...aids.interface import Aids
from ...maths.vector import ZERO, Vector
from .horizontal import HorizontalFilter

_WINDOW: Final = 1.0  # s over which the IMU is averaged
_NEARER: Final = 0.5  # of the GPS's distance from the solution, within which the IMU alone must be


def fitting(aids: Aids) -> list[Model]:
    return [aid for aid in aids.values() if isinstance(aid, Model) and aid.fits()]


def side_with_imu(context: Context, aids: Aids, leader: HorizontalFilter, rate_n: Vector, moved_n: Vector) -> bool:
    """``leader`` has had no GPS for a while. Its velocity is ``rate_n`` from the GPS's and ``moved_n`` from the IMU's.

    Had the IMU failed or the wind changed, the other aids would have dragged it away from the IMU, or been rejected.
    """
    now = context.now.t
    models = [model for model in fitting(aids) if model.id == context.flight.vehicle and model.gate.agrees(now)]
    if not models or moved_n.norm() > _NEARER * rate_n.norm():
        return False
    own, with_gps = _misfit(context, models[0], leader, ZERO), _misfit(context, models[0], leader, rate_n)
    return with_gps > SOFT_GATE**2 and own < _NEARER**2 * with_gps


def _misfit(context: Context, model: Model, leader: HorizontalFilter, error_n: Vector) -> float:
    """The model's normalised innovation squared, once an error is taken out of the velocity."""
    window = Window(context.now.t - 0.5 * _WINDOW, _WINDOW)
    at = leader.state_at(context, window.t)
    at.solution = at.solution.corrected(ZERO, error_n, at.solution.attitude)
    measurement = model.measure(window, at)
    return 0.0 if measurement is None else leader.innovation(measurement, at.back.dt).nis
