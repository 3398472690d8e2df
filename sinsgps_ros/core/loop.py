"""The loop that a node and an offline run share: samples in, in the order they arrive, and states out."""

from collections.abc import Callable
from dataclasses import replace
from math import inf, nextafter
from typing import Final

from ..settings import Settings
from .aids.catalogue import AIDS
from .aids.interface import Context
from .aids.rest import RestDetector
from .filters.anchor import Anchor
from .filters.decomposed.filter import Decomposed
from .filters.interface import Estimate, Filter
from .filters.published.conventional import Conventional
from .filters.published.paper import Paper
from .inertial import earth
from .inertial.track import Mark, Track
from .maths.checked import NUMERICAL_FAULTS
from .maths.copyable import Copyable
from .maths.vector import Vector
from .records.ledger import Ledger
from .records.samples import Fix, Geometry, Imu, ImuFlags, Sample, Velocity
from .records.state import Notice, State, Status
from .screening.imu import BLOCK, Arrival, ImuStream
from .screening.intake import Intake

_LARGEST_TURN: Final = 0.5
"""Radians in one step."""
_FILTERS: Final[dict[str, Callable[[Context, Fix], Filter]]] = {
    "decomposed": Decomposed,
    "paper": Paper,
    "ekf": Conventional,
}


class Loop(Copyable):
    """The work of the public Navigator. It feeds the track, and steps the filter when that is due."""

    def __init__(self, settings: Settings, geometry: Geometry | None) -> None:
        self.settings = settings
        self.geometry = geometry or Geometry.from_flu(settings.imu.position, settings.gps.antenna_position)
        self.ledger = Ledger(AIDS)
        self.make_filter = _FILTERS[settings.filter]
        self.filter: Filter | None = None
        self.anchor: Anchor | None = None
        self._paused: Filter | None = None
        """The filter that ran before a pause in the samples."""
        self._imu = ImuStream(settings, self.ledger)
        self._intake = Intake(settings, self.ledger)
        self._rest = RestDetector()
        self._restarts = self._faults = 0
        self._at_rest = False
        self._step_due = self._due = inf

    def push(self, sample: Sample) -> State | None:
        if not isinstance(sample, Imu):
            self.offer(sample)
            return None
        t, gx, gy, gz, ax, ay, az = [float(field) for field in list(sample)]
        mark = self.feed(t, Vector(gx, gy, gz), Vector(ax, ay, az))
        return None if mark is None or self.anchor is None else self.anchor.state(mark)

    def offer(self, sample: object) -> None:
        """Take a sample of an aid."""
        if isinstance(sample, ImuFlags):
            self._imu.flag(sample)
            return
        if self._imu.now >= self._due:
            self._work()
        self._intake.add(sample, self._imu.now)
        # A late aid waits for the next IMU sample: a fix and its velocity then share one step, and delay no state.
        self._due = max(min(self._step_due, self._intake.next_time), nextafter(self._imu.now, inf))

    def feed(self, t: float, gyro: Vector, accel: Vector) -> Mark | None:
        """Take an IMU sample. If it has a state, return its mark, to be solved against the anchor."""
        if self._imu.now >= self._due:
            self._work()
        before = self._imu.now
        arrival = self._imu.add(t, gyro, accel)
        if arrival is not Arrival.REGULAR:
            if arrival is Arrival.DROPPED:
                return None
            self._take_irregular(arrival, before, t)
        if self.anchor is None:
            self.catch_up()
        track = self._imu.track
        return None if self.anchor is None or track is None else track.now

    def catch_up(self) -> None:
        """Do now some filter work that a later push would have to do. It changes no result, only who waits."""
        if self._imu.now >= self._due:
            self._work()
        elif self.filter is not None:
            self.filter.work_ahead()

    def restart(self, geometry: Geometry | None) -> None:
        self.geometry = geometry or self.geometry
        self._paused = None
        if self.filter is not None:
            self._forget()
            self._imu.forget()

    def status(self) -> Status:
        quality = self._imu.quality
        status = Status(
            gyro_noise=quality.gyro.noise.parts(),
            accel_noise=quality.accel.noise.parts(),
            aids={name: replace(aid) for name, aid in self.ledger.aids.items()},
            dropped=dict(self.ledger.dropped),
            gaps=quality.gaps,
            clipped=self._imu.clipped,
            troubles=self.ledger.troubles(self._imu.now),
            restarts=self._restarts,
            faults=self._faults,
            problem=self._intake.problem,
        )
        self.describe(status)
        return status

    def describe(self, status: Status) -> None:
        """Fill in the part of a status that describes the running filter."""
        if self.filter is not None and self.anchor is not None:
            self.filter.describe(status)
            aids, arrivals, now = self.ledger.aids, self._intake.arrivals, self._imu.now
            aided = arrivals[Fix].is_recent(aids["position"].last_fused, now)
            aided = aided or arrivals[Velocity].is_recent(aids["velocity"].last_fused, now)
            status.aligned, status.at_rest = self.anchor.estimate.aligned, self._at_rest
            status.mode = "coasting" if not aided else "navigating" if status.aligned else "aligning"

    def take_notices(self) -> list[Notice]:
        notices = list(self.ledger.notices)
        self.ledger.notices.clear()
        return notices

    def _take_irregular(self, arrival: Arrival, before: float, t: float) -> None:
        if arrival is Arrival.AFTER_GAP:
            if t - before > BLOCK:
                self._intake.skip(before, t)
            self._due = -inf
            return
        if arrival is Arrival.AFTER_JUMP:
            self.ledger.notify(t, "warning", "restart", f"IMU time jumped by {t - before:+.1f} s; the filter restarts")
            paused = (self.filter or self._paused) if t > before else None
            self._forget()
            self._paused = paused
            self._intake.forget(t)
        self._step_due = t + BLOCK
        self._due = min(self._step_due, self._intake.next_time)

    def _forget(self) -> None:
        self._restarts += 0 if self.anchor is None else 1
        self.filter = None
        self.anchor = None
        self._paused = None
        self._intake.spacing = 0.0
        self._rest = RestDetector()
        self._at_rest = False

    def _work(self) -> None:
        track = self._imu.track
        assert track is not None
        try:
            self._advance(track)
        except NUMERICAL_FAULTS as error:
            self.ledger.notify(track.now.t, "error", "fault", f"numerical fault ({error}); the filter restarts")
            self._faults += 1
            self.restart(None)
        self._due = min(self._step_due, self._intake.next_time)

    def _advance(self, track: Track) -> None:
        now, running = track.now.t, self.filter
        block_done = self._imu.finish_block(track)
        if running is not None and self.anchor is not None and now > self.anchor.mark.t:
            running.step(self.anchor.mark, track.now, self._imu.take_unseen())
        if block_done:
            track.tidy()

        samples = self._intake.due(now, starting=running is None)
        if running is None:
            self._step_due = now + BLOCK
            fixes = [sample for sample in samples if isinstance(sample, Fix)]
            if not fixes:
                return
            running = self._start(track, fixes[-1])
        for sample in samples:
            running.fuse(sample)
            self._rest.add(sample)
        if block_done:
            for sample in self._intake.latest(now):
                running.fuse(sample)
            self._at_rest = self._rest.at_rest(now, self._imu.quality.parked, self._intake.arrivals) and running.rest(
                self._rest.has_lasted()
            )

        running.conclude()
        estimate = running.estimate()
        track.set_bias(estimate.bias)
        self._intake.spacing = running.gps_spacing()
        self._intake.velocity_n, self._intake.still = estimate.solution.velocity_n, self._imu.quality.still
        rate = (track.now.gyro - estimate.bias.gyro).norm()
        self._step_due = now + max(min(running.longest_step(), _LARGEST_TURN / (rate + 1e-9)), 0.05) - 1e-4
        self._set_anchor(estimate, track.now)

    def _start(self, track: Track, fix: Fix) -> Filter:
        lever_b = Vector.of(self.geometry.antenna_b) - Vector.of(self.geometry.imu_b)
        self.filter = started = self.make_filter(
            Context(self.settings, track, self._imu.quality, self.ledger, lever_b, self._intake.arrivals), fix
        )
        if self._paused is not None:
            started.resume(self._paused)
            self._paused = None
        self._imu.take_unseen()
        self.ledger.notify(track.now.t, "info", "start", "first good fix; the filter has started")
        return started

    def _set_anchor(self, estimate: Estimate, mark: Mark) -> None:
        if abs(estimate.solution.lat) > earth.LATITUDE_LIMIT + 1e-3:
            self.ledger.notify(mark.t, "error", "latitude", "the solution passed the latitude limit, and stops")
            self.restart(None)
            return
        was_aligned = self.anchor is not None and self.anchor.estimate.aligned
        self.anchor = Anchor(estimate, mark, -Vector.of(self.geometry.imu_b), self._restarts)
        if estimate.aligned and not was_aligned:
            self.ledger.notify(mark.t, "info", "aligned", "heading is aligned")
        elif was_aligned and not estimate.aligned:
            text = "heading is no longer known; it aligns again at the next turn or change of speed"
            self.ledger.notify(mark.t, "warning", "unaligned", text)
