"""What a node must know, besides the filter's state, to go on where a crashed one stopped."""

from typing import NamedTuple

from ...core.maths.rotation import Rotation
from ...core.maths.vector import Vector
from ...core.records.saved import SavedState
from ...messages.odom_frame import LastMotion
from ...messages.transforms import Pose
from .parameters import SWITCHES

_ID = "node"
"""Its entry among a saved state's named numbers."""
_MOTION = ("t", "x", "y", "z", "qw", "qx", "qy", "qz", "vx", "vy", "vz")
_TO_ODOM = ("to_odom_w", "to_odom_x", "to_odom_y", "to_odom_z")


class Checkpoint(NamedTuple):
    motion: LastMotion | None
    jumps: int
    switches: dict[str, bool]
    """The parameters ``use.*`` that were changed while it ran."""
    datum_moved: bool
    """Whether the datum service was called, which then outranks the settings."""
    datum_lacks_height: bool

    def added_to(self, saved: SavedState) -> SavedState:
        numbers = {name: float(getattr(self, name)) for name in ("jumps", "datum_moved", "datum_lacks_height")}
        numbers |= {"saved_at": saved.t} | {name: float(on) for name, on in self.switches.items()}
        if self.motion:
            t, (position, orientation), velocity, to_odom = self.motion
            numbers |= zip(_MOTION, (t, *position.parts(), *orientation.parts(), *velocity.parts()))
            numbers |= zip(_TO_ODOM, () if to_odom is None else to_odom.parts())
        return saved._replace(learned=saved.learned | {_ID: numbers})

    @classmethod
    def within(cls, saved: SavedState) -> "Checkpoint":
        """A state that no node wrote gives an empty one, even if it has inherited an entry."""
        numbers, motion = saved.learned.get(_ID, {}), None
        numbers = numbers if numbers.get("saved_at") == saved.t else {}
        t, *values = (numbers.get(name, 0.0) for name in _MOTION)
        if orientation := _unit(values[3:7]):
            pose, to_odom = Pose(Vector(*values[:3]), orientation), _unit([numbers.get(name, 0.0) for name in _TO_ODOM])
            motion = LastMotion(t, pose, Vector(*values[7:]), to_odom)
        switches = {name: bool(on) for name, on in numbers.items() if name.startswith(SWITCHES)}
        datum = bool(numbers.get("datum_moved")), bool(numbers.get("datum_lacks_height"))
        return cls(motion, int(numbers.get("jumps", 0)), switches, *datum)


def _unit(parts: list[float]) -> Rotation | None:
    return Rotation(*parts) if abs(sum(part * part for part in parts) - 1.0) < 1e-6 else None
