"""Screens each aid, and holds it until the IMU has reached its time."""

import math
from bisect import insort
from collections import deque
from math import inf, nan
from operator import itemgetter

from ..settings import Settings
from .inertial import earth
from .records.ledger import Ledger
from .records.samples import Aid, Fix, Heading, Pressure, Velocity

OLDEST = 2.5
"""Seconds by which a measurement's stamp may trail the IMU's."""
_USUAL_LAG = 0.3
_MOST_WAITING = 1024
_CLOCK_LEAD, _CLOCK_PATIENCE = 1.0, 5.0
_USELESS_SIGMA = 1000.0
_FASTEST, _LOWEST, _HIGHEST = 2000.0, -2000.0, 100_000.0
_ORDER = {Velocity: 0, Fix: 1, Heading: 2, Pressure: 3}
"""Among equal stamps. A late fix can only be placed once the speed is known."""


class Intake:
    def __init__(self, settings: Settings, ledger: Ledger) -> None:
        self.next_time = inf
        """The stamp of the earliest GPS measurement that waits."""
        self.problem = ""
        self.spacing = 0.0
        """If set, only the first fix and the first velocity in each stretch of so many seconds are kept."""
        self._settings, self._ledger = settings, ledger
        self._gps: list[tuple[tuple[float, int], Aid]] = []
        self._slow: dict[type, deque[Aid]] = {kind: deque(maxlen=_MOST_WAITING) for kind in (Heading, Pressure)}
        self._stamps: dict[type, deque[float]] = {kind: deque(maxlen=16) for kind in _ORDER}
        self._no_fix = False
        self._gap = (nan, nan)
        self._clocks_agreed = nan

    def add(self, aid: Aid, now: float) -> None:
        """``now`` is the latest IMU stamp, or NaN if there is none."""
        kind = type(aid)
        screened = self._screen(aid, now) if abs(aid.t) < 1e11 else "bad stamp"
        if not isinstance(screened, str) and screened.t in self._stamps[kind]:
            screened = "repeated stamp"
        if isinstance(screened, str):
            self._drop(aid, screened)
            return
        if kind not in self._slow and self._too_soon(screened):
            return
        self._stamps[kind].append(screened.t)
        if kind in self._slow:
            self._slow[kind].append(screened)
            return
        insort(self._gps, ((screened.t, _ORDER[kind]), screened), key=itemgetter(0))
        if len(self._gps) > _MOST_WAITING:
            self._drop(self._gps.pop(0 if math.isnan(now) else -1)[1], "no IMU data for its time")
        self.next_time = self._gps[0][1].t

    def due(self, now: float) -> list[Aid]:
        """The fixes and velocities up to a time, oldest first."""
        due = []
        while self._gps and self._gps[0][1].t <= now:
            aid = self._gps.pop(0)[1]
            if aid.t < now - OLDEST:
                self._drop(aid, "too old for the IMU's time")
            elif self._gap[0] < aid.t < self._gap[1]:
                self._drop(aid, "in a gap of the IMU")
            else:
                due.append(aid)
        self.next_time = self._gps[0][1].t if self._gps else inf
        return due

    def latest(self, now: float) -> list[Aid]:
        """The newest heading and pressure up to a time. Their errors are too correlated for the rest to add much."""
        found = []
        for waiting in self._slow.values():
            if waiting:
                due = [aid for aid in waiting if aid.t <= now]
                later = [aid for aid in waiting if now < aid.t < now + 600.0]
                newest = max(due or waiting, key=itemgetter(0))
                if now - OLDEST <= newest.t <= now:
                    found.append(newest)
                elif not later:
                    self._drop(newest, "not on the IMU's clock")
                waiting.clear()
                waiting.extend(later)
        return found

    def skip(self, start: float, end: float) -> None:
        """The IMU had a long gap, in which there is no solution to compare a measurement with."""
        self._gap = start, end + _USUAL_LAG

    def forget(self, now: float) -> None:
        """Time has jumped to ``now``: drop what belongs to the time before."""
        self._gps = [entry for entry in self._gps if abs(entry[1].t - now) < OLDEST]
        self.next_time = self._gps[0][1].t if self._gps else inf
        for waiting in self._slow.values():
            waiting.clear()
        for stamps in self._stamps.values():
            stamps.clear()
        self._gap = (nan, nan)
        self._clocks_agreed = nan

    def _too_soon(self, aid: Aid) -> bool:
        spacing = self.spacing
        return spacing > 0.0 and any(stamp // spacing == aid.t // spacing for stamp in self._stamps[type(aid)])

    def _drop(self, aid: Aid, reason: str) -> None:
        self._ledger.dropped[f"{type(aid).__name__.lower()}: {reason}"] += 1

    def _screen(self, aid: Aid, now: float) -> Aid | str:
        """The aid with defaults for what it lacks and NaN for what is invalid, or the reason to drop it."""
        if isinstance(aid, Fix):
            return self._screen_fix(aid, now)
        if isinstance(aid, Velocity):
            return self._screen_velocity(aid)
        if isinstance(aid, Pressure):
            return aid if 5e3 < aid.pascals < 1.2e5 else "not an air pressure in pascals"
        heading = self._settings.heading
        if not abs(aid.yaw) < 100.0 or 1.0 < aid.std < inf:
            return "not valid"
        sigma = max(_sigma(aid.std, math.radians(heading.std)), math.radians(0.1))
        return Heading(aid.t, aid.yaw + math.radians(heading.offset), sigma)

    def _screen_fix(self, fix: Fix, now: float) -> Fix | str:
        gps = self._settings.gps
        t, lat, lon, alt, std_h, std_v = fix
        if not (math.isfinite(lat) and math.isfinite(lon)):
            return "not a number"
        self._no_fix = lat == 0.0 and lon == 0.0
        if self._no_fix:
            return "at 0°, 0°"
        if abs(lat) > math.pi / 2 or abs(lon) > math.tau:
            self._report(now, "latitude", "a fix is out of range; the library takes radians (see Fix.from_degrees)")
            return "out of range"
        if abs(lat) > earth.LATITUDE_LIMIT:
            limit = math.degrees(earth.LATITUDE_LIMIT)
            self._report(
                now, "latitude", f"the GPS is beyond {limit:.0f}° of latitude, where sinsgps does not navigate"
            )
            return "beyond the latitude limit"
        t += gps.time_offset
        self._compare_clocks(t, now)
        alt = alt if _LOWEST < alt < _HIGHEST else nan
        return Fix(t, lat, lon, alt, _sigma(std_h, gps.position_std), _sigma(std_v, gps.height_std))

    def _screen_velocity(self, velocity: Velocity) -> Velocity | str:
        gps = self._settings.gps
        t, vn, ve, vd, std_h, std_v = velocity
        if self._no_fix:
            return "no fix"
        if not (abs(vn) < _FASTEST and abs(ve) < _FASTEST):
            vn = ve = nan
        if not 0.0 < abs(vd) < _FASTEST:
            vd = nan
        if math.isnan(vn) and math.isnan(vd):
            return "not a number"
        std_v = _sigma(std_v, _sigma(std_h, 1.5 * gps.velocity_std))
        return Velocity(t + gps.time_offset, vn, ve, vd, _sigma(std_h, gps.velocity_std), std_v)

    def _compare_clocks(self, t: float, now: float) -> None:
        """A burst of replay can put either stream ahead for a moment, so only a lasting difference counts."""
        if not (t > now + _CLOCK_LEAD or t < now - OLDEST) or math.isnan(self._clocks_agreed):
            self._clocks_agreed, self.problem = now, ""
        elif now - self._clocks_agreed > _CLOCK_PATIENCE:
            cure = self._settings.gps.time_offset + now - t
            self._report(
                now,
                "clock",
                f"GPS stamps are {abs(t - now):.1f} s {'ahead of' if t > now else 'behind'} the IMU's, so they seem to "
                f"be on different clocks; set gps.time_offset: {cure:.1f}, or for ROS topics use_arrival_time: true",
            )

    def _report(self, now: float, kind: str, problem: str) -> None:
        if not self.problem:
            self._ledger.notify(now, "error", kind, problem)
        self.problem = problem


def _sigma(reported: float, default: float) -> float:
    return min(reported, _USELESS_SIGMA) if 0.0 < reported < inf else default
