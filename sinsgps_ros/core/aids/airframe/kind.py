"""Tells the kind of vehicle from how it moves. It reads no height or climb rate.

Wheels push a vehicle sideways and along, so its accelerometers feel each manoeuvre. An aircraft tilts into a turn
instead, and feels next to none of it. Of aircraft, a multirotor can hover or fly sideways, and in forward flight feels
its drag, which a plane's thrust cancels. A helicopter feels little drag too. But it gains its speed by tilting, while
a VTOL is pushed onto its wings, and feels that.
"""

from math import exp, radians, sin
from typing import Final, final

from ...maths.data import Record
from ...maths.rotation import Rotation
from ...maths.vector import ZERO, Vector, X, Z

_STEADY: Final = 5.0  # s: a force that lasts longer is a slope, a drag or a bias, and no manoeuvre
_MEMORY: Final = 10.0  # s over which manoeuvres are summed
_ENOUGH: Final = 1.0  # (m/s²)² s of manoeuvre, to stand out from vibration
_STEEPEST_ROAD: Final = sin(radians(20.0))  # of bank
_SLOWEST_PLANE: Final = 4.0  # m/s
_LEAST_DRAG: Final = 0.07  # 1/s, of a multirotor
_HOVERED: Final = 10.0  # s of flight that only rotors allow, which prove them
_IDLE_PUSH: Final = 0.5  # m/s² of forward force that a bias or a tilted IMU may show
_PUSHED: Final = 4.0  # m/s gained by more than that: no rotorcraft is pushed so far
_SURE: Final = 2.0  # s of evidence that decide
_SUREST: Final = 8.0  # s of evidence that are kept, so that a change of kind is followed soon


@final
class KindFinder(Record):
    def __init__(self) -> None:
        self.kind = "none"
        self.on_rotors = False  # whether the latest motion was a multirotor's
        self._steady_force = self._steady_acceleration = ZERO
        self._felt = self._made = ZERO  # fading sums of acceleration times body force, and of its square
        self._wheels = self._rotors = 0.0  # s of evidence for each, less those against
        self._hovered = 0.0  # s of hovering since the last push
        self._push = 0.0  # m/s
        self._cornered = False
        self._forward = 0.0

    def take(
        self, dt: float, attitude: Rotation, force_b: Vector, bias: float, velocity_n: Vector, air_n: Vector | None
    ) -> None:
        """Means over ``dt``. ``bias`` is the sigma of the forward force, and ``air_n`` needs a known wind."""
        forward_n = attitude.apply(X).level().unit()
        right_n, force_n = Z.cross(forward_n), attitude.apply(force_b)
        acceleration = Vector(force_n.dot(forward_n), force_n.dot(right_n), 0.0)
        share = min(dt / _STEADY, 1.0) if self._made != ZERO else 1.0
        self._steady_force += (force_b.level() - self._steady_force) * share
        self._steady_acceleration += (acceleration - self._steady_acceleration) * share
        made, kept = acceleration - self._steady_acceleration, exp(-dt / _MEMORY)
        self._felt = self._felt * kept + made.times(force_b.level() - self._steady_force) * dt
        self._made = self._made * kept + (made.times(made) + X * 1e-9) * dt

        self._forward = made.x
        speed, ahead = velocity_n.level().norm(), velocity_n.dot(forward_n)
        askew = abs(velocity_n.dot(right_n)) > 0.5 + 0.2 * abs(ahead)
        banked = abs(attitude.matrix().z.y) > _STEEPEST_ROAD
        felt = self._felt_share()
        if askew or banked or felt < 0.4:
            self._wheels = max(self._wheels - dt * (3.0 if banked else 1.0), -_SUREST)
        elif felt > 0.6:
            self._wheels = min(self._wheels + dt, _SUREST)
            self._cornered = self._cornered or self._made.y > _ENOUGH
        elif not self._cornered and ahead > _SLOWEST_PLANE:  # a straight run may have been a take-off
            self._wheels = max(self._wheels - dt, min(self._wheels, -_SURE))

        self._push = min(max(self._push + (force_b.x - _IDLE_PUSH) * dt, 0.0), 2.0 * _PUSHED)
        if self._push > _PUSHED:
            self._hovered = 0.0
        self.on_rotors = False
        if self._wheels > 0.0:
            self._rotors = 0.0
        else:
            airspeed = ahead if air_n is None else air_n.dot(forward_n)
            drag = -force_b.x - 0.3 - _LEAST_DRAG * airspeed
            hovers = airspeed < max(_SLOWEST_PLANE, 0.5 * speed)
            self.on_rotors = hovers or drag > bias
            if self.on_rotors:
                self._rotors = min(self._rotors + dt, _SUREST)
                self._hovered += dt if hovers else 0.0
            elif drag < 0.0 and self._hovered < _HOVERED:
                self._hovered = max(self._hovered - dt, 0.0)
                self._rotors = max(self._rotors - dt, -_SUREST)

        if self._wheels > _SURE:
            self.kind = "ground"
        elif abs(self._rotors) > _SURE:
            self.kind = "multirotor" if self._rotors > 0.0 else "plane"

    def assume(self, kind: str) -> None:
        self.kind, self._cornered = kind, kind == "ground"
        self._wheels = 0.0 if kind == "none" else _SUREST if kind == "ground" else -_SUREST
        self._rotors = _SUREST if kind == "multirotor" else -_SUREST if kind == "plane" else 0.0

    def reconsider(self) -> None:
        """The model of the present kind does not fit, so little evidence should be needed for another."""
        most = 1.2 * _SURE
        self._wheels, self._rotors = min(self._wheels, most), min(max(self._rotors, -most), most)

    def _felt_share(self) -> float:
        """Of the recent turns or, with none, of the changes of speed. A half if there was neither."""
        if self._made.y > _ENOUGH:
            return self._felt.y / self._made.y
        if self._made.x > _ENOUGH and abs(self._forward) > 0.3 and self.kind != "plane":  # a plane feels them too
            return self._felt.x / self._made.x
        return 0.5
