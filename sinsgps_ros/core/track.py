"""The fast half of the strapdown: IMU samples integrated in a frame that does not rotate.

The sums know nothing of position, heading or gravity, so one track serves every heading hypothesis, and the
difference between any two of its marks moves a solution forward or back in time (see :mod:`.strapdown`).
"""

from bisect import bisect_left
from collections.abc import Sequence
from math import cos, sin, sqrt
from operator import itemgetter
from typing import Any, NamedTuple

from .rotations import IDENTITY, ZERO, Vector3, add, conjugate, normalised, rotate, scaled

Mark = Any
"""A flat tuple of floats: time, then the slices below. Offline, an array with one column a mark."""
TURN, SUM, DOUBLE_SUM, GYRO, ACCEL = slice(1, 5), slice(5, 8), slice(8, 11), slice(11, 14), slice(14, 17)
RAW = slice(GYRO.start, ACCEL.stop)

HISTORY = 4.0
"""Seconds of marks that are kept: the oldest usable stamp plus the longest lag."""
_MOST_MARKS = 20_000
_REBASE_AFTER = 600.0
_time = itemgetter(0)


class Bias(NamedTuple):
    gyro: Vector3 = ZERO
    accel: Vector3 = ZERO


class Track:
    def __init__(self, sample: Sequence[float]) -> None:
        t, gx, gy, gz, ax, ay, az = sample
        self.now: Mark = (t, *IDENTITY, *ZERO, *ZERO, gx, gy, gz, ax, ay, az)
        self.marks: list[Mark] = [self.now]
        self.bias = Bias()
        self._biases = [(t, self.bias)]
        self._force: Vector3 = (ax, ay, az)
        self._base_time = t

    def add(self, sample: Sequence[float]) -> None:
        """Integrate up to a later sample (eq. 5, and the first term of eq. 2). Written out: it runs on every sample.

        Rates are taken as linear between samples. The coning term is twice that of a linear rate, which also cancels
        the drift that the interpolation itself causes. Force is summed after it is turned into the fixed frame,
        which takes care of rotation and sculling.
        """
        t, gx, gy, gz, ax, ay, az = sample
        t0, w, x, y, z, vx, vy, vz, px, py, pz, ux, uy, uz, _, _, _ = self.now
        (bx, by, bz), (cx, cy, cz) = self.bias
        dt = t - t0
        half, sixth = 0.5 * dt, dt * dt / 6.0

        ux, uy, uz = ux - bx, uy - by, uz - bz
        bx, by, bz = gx - bx, gy - by, gz - bz
        rx = half * (ux + bx) + sixth * (uy * bz - uz * by)
        ry = half * (uy + by) + sixth * (uz * bx - ux * bz)
        rz = half * (uz + bz) + sixth * (ux * by - uy * bx)
        angle = sqrt(rx * rx + ry * ry + rz * rz) + 1e-30
        c, s = cos(0.5 * angle), sin(0.5 * angle) / angle
        w, x, y, z = (
            c * w - s * (x * rx + y * ry + z * rz),
            c * x + s * (w * rx + y * rz - z * ry),
            c * y + s * (w * ry + z * rx - x * rz),
            c * z + s * (w * rz + x * ry - y * rx),
        )

        cx, cy, cz = ax - cx, ay - cy, az - cz
        ux, uy, uz = y * cz - z * cy, z * cx - x * cz, x * cy - y * cx
        ex, ey, ez = self._force
        fx = cx + 2.0 * (w * ux + y * uz - z * uy)
        fy = cy + 2.0 * (w * uy + z * ux - x * uz)
        fz = cz + 2.0 * (w * uz + x * uy - y * ux)
        self._force = fx, fy, fz
        self.now = mark = (
            t, w, x, y, z,
            vx + half * (ex + fx), vy + half * (ey + fy), vz + half * (ez + fz),
            px + dt * vx + sixth * (ex + ex + fx),
            py + dt * vy + sixth * (ey + ey + fy),
            pz + dt * vz + sixth * (ez + ez + fz),
            gx, gy, gz, ax, ay, az,
        )  # fmt: skip
        self.marks.append(mark)

    def set_bias(self, bias: Bias) -> None:
        """The bias to subtract from here on."""
        self.bias = bias
        self._force = rotate(self.now[TURN], add(self.now[ACCEL], bias.accel, -1.0))
        if self._biases[-1][0] == self.now[0]:
            self._biases.pop()
        self._biases.append((self.now[0], bias))

    def bias_at(self, t: float) -> Bias:
        """The bias that was subtracted just before a time."""
        return self._biases[max(bisect_left(self._biases, t, key=_time) - 1, 0)][1]

    def near(self, t: float) -> Mark:
        """The first mark at or after a time, or the latest."""
        return self.marks[min(bisect_left(self.marks, t, key=_time), len(self.marks) - 1)]

    def since(self, t: float) -> list[Mark]:
        """The marks from a time on."""
        return self.marks[bisect_left(self.marks, t, key=_time) :]

    def at(self, t: float) -> Mark:
        """A mark for any time: interpolated, or extrapolated at constant force just beyond either end."""
        index = bisect_left(self.marks, t, key=_time)
        if 0 < index < len(self.marks):
            a, b = self.marks[index - 1], self.marks[index]
            span = b[0] - a[0]
            force = (b[5] - a[5]) / span, (b[6] - a[6]) / span, (b[7] - a[7]) / span
            k = (t - a[0]) / span
            j = 1.0 - k
            turn = normalised((j * a[1] + k * b[1], j * a[2] + k * b[2], j * a[3] + k * b[3], j * a[4] + k * b[4]))
        else:
            a = self.now if index else self.marks[0]
            turn = a[TURN]
            b = self.near(a[0] - 0.1 if index else a[0] + 0.1)
            force = self._force if a is b else scaled(add(b[SUM], a[SUM], -1.0), 1.0 / (b[0] - a[0]))
        dt = t - a[0]
        double_sum = add(add(a[DOUBLE_SUM], a[SUM], dt), force, 0.5 * dt * dt)
        return (t, *turn, *add(a[SUM], force, dt), *double_sum, *a[RAW])

    def mean_force_b(self, start: float, end: float) -> Vector3:
        """Specific force averaged between two times, in the body's present axes."""
        a, b = self.near(start), self.near(end)
        if a is b:
            a, b = self.at(start), self.at(end)
        return rotate(conjugate(self.now[TURN]), scaled(add(b[SUM], a[SUM], -1.0), 1.0 / (b[0] - a[0])))

    def tidy(self) -> None:
        """Forget old marks, and keep the sums small enough to be exact. Marks taken earlier are void afterwards."""
        t = self.now[0]
        del self.marks[: max(bisect_left(self.marks, t - HISTORY, key=_time) - 1, len(self.marks) - _MOST_MARKS, 0)]
        del self._biases[: max(bisect_left(self._biases, self.marks[0][0], key=_time) - 1, 0)]
        if t - self._base_time > _REBASE_AFTER:
            self._base_time = t
            total, double = self.now[SUM], self.now[DOUBLE_SUM]
            self.marks = [
                (*m[:5], *add(m[SUM], total, -1.0), *add(add(m[DOUBLE_SUM], double, -1.0), total, t - m[0]), *m[RAW])
                for m in self.marks
            ]
            self.marks[-1] = self.now = (t, *normalised(self.now[TURN]), *self.marks[-1][5:])
