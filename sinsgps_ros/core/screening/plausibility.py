"""Notices input in the wrong units or axes, and names the cure. It never changes a sample.

Each second of IMU data and each few seconds of GPS track cast a vote. A finding needs a clear majority, so that
aerobatics, a crash or a GPS glitch, which are brief, raise none.
"""

import cmath
import math
from collections import Counter, deque
from typing import Any, NamedTuple

import numpy as np

from ...settings import Settings
from ..inertial.earth import STANDARD_GRAVITY, metres_per_radian
from ..maths.rotation import wrap
from ..maths.vector import Array, Vector
from ..records.samples import Fix, Imu, Sample, SecondFix, SecondVelocity, Velocity

_BATCH = 128
_OPENING_SECONDS = 120
"""Units and mounting are wrong from the start, whereas a wreck may lie upside down for most of a log."""
_LEG_SECONDS = 3.0
_SCALES = {"g": 1.0, "m/s2": STANDARD_GRAVITY, "g twice": STANDARD_GRAVITY**2}
"""What gravity reads as, by the mistake that was made."""
_HEIGHT_UNITS = {"m": 1.0, "ft": 0.3048, "cm": 0.01, "mm": 0.001}
_HIGHEST, _HIGHEST_GROUND = 45_000.0, 9_000.0
"""Metres: above a weather balloon, and above any place to take off."""


class Finding(NamedTuple):
    code: str
    text: str  # one line: what was seen, the likely cause and the cure
    cure: dict[str, Any]
    """Settings, by dotted name, to change from those in force. Empty if no setting is sure to help."""


class _Second(NamedTuple):
    rate_b: Vector
    force_b: Vector
    scale: str  # the key of _SCALES at which this second's specific force is about 1 g; empty if there is none


class InputMonitor:
    """Watches the samples that the navigator gets, with units, axes and mounting already applied.

    ``default_axes`` is what ``imu.axes: auto`` means for this input: flu for ROS, where ``gps.velocity_axes: auto``
    is enu, and frd for other logs, where it is ned.
    """

    def __init__(self, settings: Settings, default_axes: str = "frd") -> None:
        self._settings = settings
        self._default_axes = default_axes
        self._pending: list[Imu] = []
        self._second = math.nan
        self._sums = [0.0] * 8  # of the open second: count, rate, force, squared rate
        self._run: deque[_Second] = deque(maxlen=3)
        self._votes: Counter[str] = Counter()
        self._opening: Counter[str] = Counter()
        self._force_sum = 0.0
        self._track = _TrackVotes()

    def add(self, sample: Sample) -> None:
        if isinstance(sample, Imu):
            self._pending.append(sample)
            if len(self._pending) >= _BATCH:
                self._flush()
        elif isinstance(sample, (SecondFix, SecondVelocity)):
            return
        elif isinstance(sample, Fix):
            self._track.add_fix(sample)
        elif isinstance(sample, Velocity):
            self._track.add_velocity(sample)

    def add_imu_block(self, rows: Array) -> None:
        """Many IMU samples at once, as rows of their fields."""
        self._flush()
        usable = np.abs(rows) < 1e7
        usable[:, 0] = np.isfinite(rows[:, 0])
        rows = rows if usable.all() else rows[usable.all(axis=1)]
        if not len(rows):
            return
        seconds = np.floor(rows[:, 0])
        starts = np.flatnonzero(np.concatenate([[True], seconds[1:] != seconds[:-1]]))
        squares = np.add.reduceat(np.einsum("ij,ij->i", rows[:, 1:4], rows[:, 1:4]), starts)
        counts = np.diff(starts, append=len(rows))
        totals = np.column_stack([counts, np.add.reduceat(rows[:, 1:], starts), squares])
        for second, sums in zip(seconds[starts].tolist(), totals.tolist()):
            if second == self._second:
                self._sums = [a + b for a, b in zip(self._sums, sums)]
                continue
            count, gx, gy, gz, ax, ay, az, square = self._sums
            if count:
                self._vote(Vector(gx, gy, gz) / count, Vector(ax, ay, az) / count, math.sqrt(square / count))
            self._second, self._sums = second, sums

    def findings(self) -> list[Finding]:
        """What looks wrong on the evidence so far."""
        self._flush()
        found = (self._accel_unit(), self._mounting(), self._gyro_unit(), self._velocity_axes(), self._height_unit())
        return [finding for finding in found if finding]

    def _flush(self) -> None:
        if self._pending:
            pending, self._pending = self._pending, []
            self.add_imu_block(np.array([tuple(sample) for sample in pending], dtype=float))

    def _vote(self, rate_b: Vector, force_b: Vector, rms_rate: float) -> None:
        size = force_b.norm()
        self._force_sum += size
        scale = next((name for name, gravity in _SCALES.items() if 0.8 < size / gravity < 1.25), "")
        votes = ["second"]
        if size < 6.0:
            votes += ["weak", "load factor"] if 0.7 < size < 3.0 else ["weak"]
        elif size > 60.0:
            votes.append("strong")
        if scale:
            down = -force_b.z / size
            votes += [scale, f"{scale} {'upright' if down > 0.5 else 'inverted' if down < -0.5 else 'sideways'}"]
            # A multirotor rocks to and fro, which averages out over the three seconds that a spin must last.
            if rms_rate > 10.0 or rate_b.cross(force_b).norm() > 3.0 * size:
                votes.append(f"{scale} whirling")
        if rate_b.norm() > 0.02:
            votes.append("turning")
        self._run.append(_Second(rate_b, force_b, scale))
        if scale and len(self._run) == 3 and _spins_impossibly(self._run):
            votes.append(f"{scale} spinning")
        for vote in votes:
            self._votes[vote] += 1
        if self._votes["second"] <= _OPENING_SECONDS:
            self._opening.update(votes)

    def _mostly(self, vote: str, among: str, share: float) -> bool:
        """Whether a vote has that share of the opening, and a majority of the whole."""
        opening, whole = self._opening, self._votes
        return opening[vote] >= max(3, share * opening[among]) and 2 * whole[vote] > whole[among]

    def _gravity_scale(self) -> str:
        """What gravity reads as; empty if it is absent or of no known size."""
        if self._mostly("strong", "second", 0.7):
            return "g twice" if self._mostly("g twice", "second", 0.5) else ""
        if self._mostly("weak", "second", 0.7):
            in_g = self._mostly("load factor", "weak", 0.85) and self._opening["g"] > 0.3 * self._opening["weak"]
            return "g" if in_g else ""
        return "m/s2"

    def _accel_unit(self) -> Finding | None:
        scale, unit = self._gravity_scale(), self._settings.imu.accel_unit
        if scale == "m/s2":
            return None
        seen = f"specific force averages {self._force_sum / self._votes['second']:.2f}, not about 9.8 m/s²."
        if scale == "g" and unit != "g":
            advice = "If the acceleration is in g, set imu.accel_unit: g."
            return Finding("accel_unit", f"{seen} {advice}", {"imu.accel_unit": "g"})
        if scale == "g twice" and unit == "g":
            advice = "If the acceleration is not in g but in m/s², set imu.accel_unit: m/s2."
            return Finding("accel_unit", f"{seen} {advice}", {"imu.accel_unit": "m/s2"})
        if not scale and self._votes["weak"] > self._votes["strong"]:
            advice = "Gravity seems to have been removed. Use the IMU's raw output, often imu/data_raw, which keeps it."
            return Finding("gravity_removed", f"{seen} {advice}", {})
        return Finding("accel_unit", f"{seen} The unit is neither m/s² nor g; convert the data to one of them.", {})

    def _mounting(self) -> Finding | None:
        scale, imu = self._gravity_scale(), self._settings.imu
        describe = "give its mounting in imu.mount_rpy or /tf_static"
        if self._mostly(f"{scale} inverted", scale, 0.8):
            seen = "the IMU reads as if the vehicle were upside down."
            if abs(math.sin(math.radians(imu.mount_rpy[1]))) > 0.5:  # flipping y and z would not turn it over
                return Finding("z_down", f"{seen} Check the signs in imu.mount_rpy.", {})
            axes = "frd" if (self._default_axes if imu.axes == "auto" else imu.axes) == "flu" else "flu"
            advice = f"If its data has z {'down' if axes == 'frd' else 'up'}, set imu.axes: {axes}"
            return Finding("z_down", f"{seen} {advice}; if it is mounted upside down, {describe}.", {"imu.axes": axes})
        if self._mostly(f"{scale} sideways", scale, 0.8):
            text = (
                "the IMU seems to lie on its side or end. The default filter works with any mounting, but its attitude"
                f" is then the IMU's. For the vehicle's, and for the filters paper and ekf, {describe}."
            )
            return Finding("on_its_side", text, {})
        return None

    def _gyro_unit(self) -> Finding | None:
        in_degrees = self._settings.imu.gyro_unit == "deg/s"
        spinning, seconds = self._votes[f"{self._gravity_scale()} spinning"], self._votes["second"]
        whirling = self._votes[f"{self._gravity_scale()} whirling"] >= max(8, 0.1 * seconds)
        if whirling or spinning >= max(3, 0.5 * seconds) or spinning >= max(10, 0.02 * seconds):
            seen = "the gyro reports fast rotation that the accelerometer does not feel."
            if in_degrees:
                return Finding("gyro_unit", f"{seen} The unit is neither rad/s nor deg/s; convert the data.", {})
            advice = "If the rates are in deg/s, set imu.gyro_unit: deg/s."
            return Finding("gyro_unit", f"{seen} {advice}", {"imu.gyro_unit": "deg/s"})
        if in_degrees and self._track.turns >= 5 and seconds >= self._track.turns > 2 * self._votes["turning"]:
            text = "the track turns but the gyro hardly moves. If the rates are in rad/s, set imu.gyro_unit: rad/s."
            return Finding("gyro_unit", text, {"imu.gyro_unit": "rad/s"})
        return None

    def _velocity_axes(self) -> Finding | None:
        track = self._track
        if track.swapped >= max(4, 3 * track.agreeing, track.neither):
            axes = self._settings.gps.velocity_axes
            read_as_enu = self._default_axes == "flu" if axes == "auto" else axes == "enu"
            axes, name = ("ned", "north-east-down") if read_as_enu else ("enu", "east-north-up")
            text = (
                "GPS velocity matches the fixes only with north and east swapped."
                f" If it is {name}, set gps.velocity_axes: {axes}."
            )
            return Finding("velocity_axes", text, {"gps.velocity_axes": axes})
        if track.neither >= max(10, 2 * (track.agreeing + track.swapped)):
            text = (
                "GPS velocity does not match the movement of the fixes. It must be over the ground and in m/s, not in"
                " the body frame, knots or km/h. Correct it, or leave it out to navigate on position alone."
            )
            return Finding("velocity_mismatch", text, {})
        return None

    def _height_unit(self) -> Finding | None:
        track, in_force = self._track, self._settings.csv.gnss.height_unit
        unit, votes = (track.heights.most_common(1) or [("m", 0)])[0]
        if unit != "m" and votes >= max(5, 0.7 * sum(track.heights.values())):
            seen = f"GPS height changes {1 / _HEIGHT_UNITS[unit]:.4g} times as fast as its climb rate says."
        elif track.heights["m"] < 5 and (
            track.lofty >= max(5, track.fixes / 2) or track.wild >= max(3, track.legs / 2)
        ):
            seen = f"GPS height is beyond {_HIGHEST / 1000:g} km, or jumps by hundreds of metres."
            unit = "mm" if abs(track.height) * _HEIGHT_UNITS["cm"] > _HIGHEST_GROUND else ""
        elif track.perched >= max(5, track.legs / 5):
            unit, seen = "", f"GPS height is beyond {_HIGHEST_GROUND / 1000:g} km while the vehicle stands still."
        else:
            return None
        if self._default_axes == "flu" or in_force != "m":
            return Finding("height_unit", f"{seen} It must be in metres; check the unit in which it is given.", {})
        if not unit:
            return Finding("height_unit", f"{seen} If it is in mm or cm, set csv.gnss.height_unit to that.", {})
        advice = f"If it is in {unit}, set csv.gnss.height_unit: {unit}."
        return Finding("height_unit", f"{seen} {advice}", {"csv.gnss.height_unit": unit})


def _spins_impossibly(run: deque[_Second]) -> bool:
    """Whether the gyro claims a rotation that cannot go with three seconds of a steady 1 g.

    A vehicle that keeps such a force while it turns over by half a turn is falling out of the sky. A lasting
    rotation is about the vertical, and then seldom above 10 rad/s.
    """
    a, b, c = run
    rate_b = (a.rate_b + b.rate_b + c.rate_b) / 3.0
    rate = rate_b.norm()
    if rate < 1.0 or not a.scale == b.scale == c.scale:
        return False
    force = b.force_b.norm()
    if max((a.force_b - b.force_b).norm(), (c.force_b - b.force_b).norm()) > 0.15 * force:
        return False
    across, along = rate_b.cross(b.force_b).norm() / force, abs(rate_b.dot(b.force_b)) / force
    return rate > 10.0 or across > max(1.0, along)


class _TrackVotes:
    """Compares the mean reported velocity over each leg of the track with the movement of the fixes."""

    def __init__(self) -> None:
        self.agreeing = self.swapped = self.neither = self.turns = 0
        self.fixes = self.lofty = self.legs = self.wild = self.perched = 0
        self.height = math.nan
        self.heights: Counter[str] = Counter()
        """The unit of height that fits the climb rate, over each leg that has one."""
        self._climb = 0.0
        self._start: Fix | None = None
        self._sum = self._previous = 0j  # horizontal vectors are north + j east
        self._count = 0

    def add_velocity(self, velocity: Velocity) -> None:
        if abs(velocity.vn) < 1e5 and abs(velocity.ve) < 1e5:
            self._sum += complex(velocity.vn, velocity.ve)
            self._count += 1
            self._climb -= velocity.vd

    def add_fix(self, fix: Fix) -> None:
        if not (math.isfinite(fix.t) and abs(fix.lat) < math.pi / 2 and abs(fix.lon) < 7.0 and (fix.lat or fix.lon)):
            return
        self.fixes, self.lofty, self.height = self.fixes + 1, self.lofty + (abs(fix.alt) > _HIGHEST), fix.alt
        if self._start is not None:
            seconds = fix.t - self._start.t
            if 0.0 <= seconds < _LEG_SECONDS - 0.1:
                return
            if 0.0 < seconds < 2 * _LEG_SECONDS:
                north, east = metres_per_radian(fix.lat, 0.0)
                moved = complex(north * (fix.lat - self._start.lat), east * wrap(fix.lon - self._start.lon))
                self._vote(moved / seconds)
                self._vote_on_height((fix.alt - self._start.alt) / seconds, abs(moved) / seconds)
        self._start, self._sum, self._count, self._climb = fix, 0j, 0, 0.0

    def _vote_on_height(self, rise: float, speed: float) -> None:
        self.legs += 1
        self.wild += abs(rise) > 60.0
        climb = self._climb / self._count if self._count else math.nan
        self.perched += self.height > _HIGHEST_GROUND and speed < 0.5 and not abs(climb) > 0.7
        if abs(climb) > 0.7:
            self.heights.update(unit for unit, size in _HEIGHT_UNITS.items() if 0.6 < rise * size / climb < 1.6)

    def _vote(self, differenced: complex) -> None:
        before, self._previous = self._previous, differenced
        speed = min(abs(differenced), abs(before))
        if speed > 4.0 and abs(cmath.phase(differenced / before)) > 0.1 + 1.5 / speed:  # the last term is noise
            self.turns += 1
        if not self._count:
            return
        reported = self._sum / self._count
        swapped = complex(reported.imag, reported.real)
        error, swapped_error = abs(reported - differenced), abs(swapped - differenced)
        if abs(differenced) > 3.0 and min(error, swapped_error) > 0.45 * abs(differenced):
            self.neither += 1
        elif abs(reported - swapped) > max(1.2, 0.25 * abs(reported)):  # else a swap would be lost in the noise
            self.agreeing += error < 0.5 * swapped_error
            self.swapped += swapped_error < 0.5 * error
