"""The loop that a node and an offline run share: samples in, in the order they arrive, and states out."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from math import inf, nan
from typing import NamedTuple

import numpy as np

from ..settings import Settings
from .conventional import Conventional
from .decomposed import Decomposed
from .filter_base import Context, Estimate, Filter
from .imu_quality import ImuQuality, Unseen
from .inertial import earth
from .intake import Intake
from .paper import Paper
from .records.ledger import Ledger
from .records.samples import Fix, Geometry, Imu, Sample, Velocity
from .records.state import Notice, State, Status
from .rest import RestDetector
from .rotations import ZERO, Vector3, add, cross, rotate, scaled, skew, wrap
from .strapdown import Solution, advance, shifted
from .track import ACCEL, GYRO, RAW, Mark, Track

LONGEST_GAP, LARGEST_REVERSAL = 5.0, 1.0
"""Seconds by which IMU time may jump forward or back before the filter restarts."""
COASTING_AFTER = 3.0
_MOST_RATE, _MOST_FORCE = 200.0, 5000.0
_BLOCK = 0.5
"""Seconds of samples over which the IMU's quality is judged."""
_LARGEST_TURN = 0.5
"""Radians in one step."""
_FILTERS: dict[str, Callable[[Context, Fix], Filter]] = {"decomposed": Decomposed, "paper": Paper, "ekf": Conventional}


class Anchor(NamedTuple):
    """An estimate and the mark at which it holds. Every state until the next step follows from these."""

    estimate: Estimate
    mark: Mark
    run: int = 0
    """How many restarts came before it."""


def solve(anchor: Anchor, mark: Mark, origin_b: Vector3) -> tuple[Solution, Vector3]:
    """The vehicle's solution and angular rate at a mark. ``origin_b`` leads from the IMU to the vehicle's origin."""
    (solution, frame, bias, _, _), start, _ = anchor
    solution, rate_b = advance(solution, frame, start, mark), add(mark[GYRO], bias.gyro, -1.0)
    return (solution if origin_b == ZERO else shifted(solution, frame, origin_b, rate_b)), rate_b


class Navigator:
    """Push samples as they arrive. Each IMU sample after the first good fix returns a state."""

    def __init__(self, settings: Settings | None = None, geometry: Geometry | None = None) -> None:
        self.settings = settings = settings or Settings()
        self.geometry = geometry or Geometry.from_flu(settings.imu.position, settings.gps.antenna_position)
        self.origin_b = scaled(self.geometry.imu_b, -1.0)
        self.ledger = Ledger()
        self.make_filter = _FILTERS[settings.filter]
        self.filter: Filter | None = None
        self.anchor: Anchor | None = None
        self.track: Track | None = None
        self._intake = Intake(settings, self.ledger)
        self._quality = ImuQuality(settings.imu)
        self._rest = RestDetector()
        self._restarts = self._faults = 0
        self._at_rest = False
        self._now = self._block_start = self._jumped_to = nan
        self._step_due = self._due = self._longest_dt = inf
        self._unseen = Unseen()

    def push(self, sample: Sample) -> State | None:
        """Unusable samples are counted in :meth:`status`, never raised."""
        if not isinstance(sample, Imu):
            if self._now >= self._due:
                self._work()
            self._intake.add(sample, self._now)
            # A late aid waits for the next IMU sample: a fix and its velocity then share one step, and delay no state.
            self._due = max(min(self._step_due, self._intake.next_time), math.nextafter(self._now, inf))
            return None
        mark = self.feed(sample)
        if mark is None or self.anchor is None:
            return None
        (lat, lon, alt, velocity_n, attitude), rate_b = solve(self.anchor, mark, self.origin_b)
        _, _, bias, covariance, aligned = self.anchor.estimate
        force_b = add(mark[ACCEL], bias.accel, -1.0)
        return State(mark[0], lat, wrap(lon), alt, velocity_n, attitude, rate_b, force_b, covariance, aligned)

    def feed(self, sample: Sequence[float]) -> Mark | None:
        """Take the fields of an IMU sample. If it has a state, return its mark, to be solved against the anchor."""
        if self._now >= self._due:
            self._work()
        t, gx, gy, gz, ax, ay, az = sample
        if not (math.hypot(gx, gy, gz) < _MOST_RATE and math.hypot(ax, ay, az) < _MOST_FORCE):
            self.ledger.dropped["imu: not a number, or out of range"] += 1
            return None
        track = self.track
        if track is not None and 1e-6 < t - self._now <= self._longest_dt:
            track.add(sample)
        else:
            track = self._take_irregular(sample)
            if track is None:
                return None
        self._now = t
        if self.anchor is None:
            self.catch_up()
            if self.anchor is None:
                return None
        return track.now

    def catch_up(self) -> None:
        """Do now some filter work that a later push would have to do. It changes no result, only who waits."""
        if self._now >= self._due:
            self._work()
        elif self.filter:
            self.filter.work_ahead()

    def restart(self, geometry: Geometry | None = None) -> None:
        """Forget the solution and start again at the next fix."""
        self.geometry = geometry or self.geometry
        self.origin_b = scaled(self.geometry.imu_b, -1.0)
        if self.filter is not None:
            self._forget()

    def _forget(self) -> None:
        self._restarts += self.anchor is not None
        self.filter = self.anchor = self.track = None
        self._intake.spacing = 0.0
        self._rest = RestDetector()
        self._at_rest = False
        self._unseen = Unseen()
        self._now = self._jumped_to = nan

    def status(self) -> Status:
        quality, aids = self._quality, self.ledger.aids
        status = Status(
            gyro_noise=quality.gyro_noise,
            accel_noise=quality.accel_noise,
            aids={name: replace(aid) for name, aid in aids.items()},
            dropped=dict(self.ledger.dropped),
            gaps=quality.gaps,
            clipped=quality.clipped,
            restarts=self._restarts,
            faults=self._faults,
            problem=self._intake.problem,
        )
        self.describe(status)
        return status

    def describe(self, status: Status) -> None:
        """Fill in the part of a status that describes the running filter."""
        if self.filter and self.anchor:
            self.filter.describe(status)
            aids, recent = self.ledger.aids, self._now - COASTING_AFTER
            aided = aids["position"].last_fused > recent or aids["velocity"].last_fused > recent
            status.aligned, status.at_rest = self.anchor.estimate.aligned, self._at_rest
            status.mode = "coasting" if not aided else "navigating" if status.aligned else "aligning"

    def take_notices(self) -> list[Notice]:
        """What has happened since the last call."""
        notices = list(self.ledger.notices)
        self.ledger.notices.clear()
        return notices

    def _take_irregular(self, sample: Sequence[float]) -> Track | None:
        """The first sample, or one whose stamp is repeated, reversed or after a gap. None if it was dropped."""
        t = sample[0]
        dt = t - self._now
        if not abs(t) < 1e11:
            self.ledger.dropped["imu: bad stamp"] += 1
            return None
        if -LARGEST_REVERSAL <= dt <= 1e-6:
            self.ledger.dropped["imu: repeated or reversed stamp"] += 1
            return None
        if self.track and 0.0 < dt <= LONGEST_GAP:
            if self.anchor:
                self._add_unseen(self._quality.gap(dt, self.track.now[RAW], sample[1:]))
            if dt > _BLOCK and self._quality.duration:  # the recent mean is a safer guess than two single samples
                for moment in (self._now + 0.2 * _BLOCK, t - 0.2 * _BLOCK):
                    self.track.add((moment, *self._quality.mean_gyro, *self._quality.mean_accel))
                self._intake.skip(self._now, t)
            self.track.add(sample)
            self._due = -inf
            return self.track
        if self.track:
            if not 0.0 < t - self._jumped_to <= LARGEST_REVERSAL:  # one wild stamp is no jump
                self._jumped_to = t
                self.ledger.dropped["imu: stamp jumped"] += 1
                return None
            self.ledger.notify(t, "warning", "restart", f"IMU time jumped by {dt:+.1f} s; the filter restarts")
            self._forget()
            self._intake.forget(t)
        self.track = Track(sample)
        self._block_start, self._longest_dt, self._step_due = t, 0.5, t + _BLOCK
        self._due = min(self._step_due, self._intake.next_time)
        return self.track

    def _add_unseen(self, unseen: Unseen) -> None:
        self._unseen = Unseen(*map(math.hypot, self._unseen, unseen))

    def _work(self) -> None:
        assert self.track is not None
        try:
            self._advance(self.track)
        except (ArithmeticError, ValueError) as error:  # numpy's LinAlgError is a ValueError
            self.ledger.notify(self._now, "error", "fault", f"numerical fault ({error}); the filter restarts")
            self._faults += 1
            self._forget()
        self._due = min(self._step_due, self._intake.next_time)

    def _advance(self, track: Track) -> None:
        now, quality = self._now, self._quality
        block_done = now - self._block_start > 0.7 * _BLOCK
        if block_done:
            self._add_unseen(quality.measure(track.since(self._block_start)))
            self._block_start = now
            self._longest_dt = min(max(4.0 * quality.period, 0.05), 0.5)
        if self.filter and self.anchor and now > self.anchor.mark[0]:
            self.filter.step(self.anchor.mark, track.now, self._unseen)
            self._unseen = Unseen()
        if block_done:
            track.tidy()

        aids = self._intake.due(now)
        if self.filter is None:
            self._step_due = now + _BLOCK
            fix = next((aid for aid in reversed(aids) if isinstance(aid, Fix)), None)
            if fix is None:
                return
            lever_b = add(self.geometry.antenna_b, self.origin_b)
            self.filter = self.make_filter(Context(self.settings, track, quality, self.ledger, lever_b), fix)
            self._unseen = Unseen()
            self.ledger.notify(now, "info", "start", "first good fix; the filter has started")
        for aid in aids:
            self.filter.fuse(aid)
            if isinstance(aid, Fix | Velocity):
                self._rest.add(aid)
        if block_done:
            for aid in self._intake.latest(now):
                self.filter.fuse(aid)
            self._at_rest = self._rest.at_rest(now, quality.still) and self.filter.rest()

        estimate = self.filter.estimate()
        track.set_bias(estimate.bias)
        self._intake.spacing = self.filter.gps_spacing()
        rate = math.dist(track.now[GYRO], estimate.bias.gyro)
        self._step_due = now + max(min(self.filter.longest_step, _LARGEST_TURN / (rate + 1e-9)), 0.05) - 1e-4
        self._set_anchor(estimate, track.now)

    def _set_anchor(self, estimate: Estimate, mark: Mark) -> None:
        solution, _, bias, covariance, aligned = estimate
        if abs(solution.lat) > earth.LATITUDE_LIMIT + 1e-3:
            self.ledger.notify(mark[0], "error", "latitude", "the solution passed the latitude limit, and stops")
            self._forget()
            return
        size = abs(solution.lon) + math.hypot(*solution.velocity_n) + 0.01 * abs(solution.alt) + abs(solution.lat)
        if not size + math.hypot(*solution.attitude, *bias.gyro, *bias.accel) < 2e4:
            raise ArithmeticError("the solution is out of range")
        if self.origin_b != ZERO:
            transform = np.eye(9)
            swing_b = cross(add(mark[GYRO], bias.gyro, -1.0), self.origin_b)
            transform[0:3, 6:9] = -skew(rotate(solution.attitude, self.origin_b))
            transform[3:6, 6:9] = -skew(rotate(solution.attitude, swing_b))
            covariance = transform.dot(covariance).dot(transform.T)
        covariance = (covariance + covariance.T) * 0.5
        if not math.isfinite(np.linalg.cholesky(covariance)[8, 8]):
            raise ArithmeticError("the covariance is not finite")
        covariance.flags.writeable = False
        if aligned != bool(self.anchor and self.anchor.estimate.aligned):
            if aligned:
                self.ledger.notify(mark[0], "info", "aligned", "heading is aligned")
            else:
                text = "heading is no longer known; it aligns again at the next turn or change of speed"
                self.ledger.notify(mark[0], "warning", "unaligned", text)
        self.anchor = Anchor(Estimate(solution, estimate.frame, bias, covariance, aligned), mark, self._restarts)
