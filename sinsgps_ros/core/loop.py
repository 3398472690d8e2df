"""The loop that a node and an offline run share: samples in, in the order they arrive, and states out."""

from dataclasses import replace
from math import inf, nextafter
from typing import Final, final

from .aids.context import Context, Flight
from .aids.gps import GPS, GPS_2
from .aids.rest import RestDetector
from .aids.stream import Reading
from .config import Config
from .filters.interface import Estimate, Filter
from .filters.predictor import Predictor
from .inertial import earth
from .inertial.preintegration import Epoch, Preintegration
from .inertial.strapdown import advance
from .integrity.source import Source
from .maths.checked import NUMERICAL_FAULTS
from .maths.data import Record, Value
from .maths.vector import ZERO, Vector
from .records.events import Events
from .records.prior import Prior
from .records.samples import Fix, Geometry, Imu, ImuFlags, Interference, Overrule, Sample, Velocity, frd
from .records.saved import SavedState
from .records.state import GPS_ABSENT, Notice, State, Status
from .screening.arrivals import OLDEST
from .screening.imu import BLOCK, Arrival, ImuStream
from .screening.intake import Intake
from .screening.interference import InterferenceWatch
from .start import Start

_LARGEST_TURN: Final = 0.5  # rad in one step, over which the error dynamics are taken as constant
_SHORTEST_STEP: Final = 0.05  # s: bounds the work in a spin


@final
class FilterState(Record):
    """All that the filter knows. It is data alone, so ``clone`` gives a filter that goes on by itself."""

    def __init__(self, config: Config, geometry: Geometry | None, saved: SavedState | None) -> None:
        settings = config.settings
        self.geometry = geometry or Geometry.from_flu(settings.imu.position, settings.gps.antenna_position)
        self.imu = ImuStream(settings)
        self.intake = Intake(config.streams)
        self.interference = InterferenceWatch()
        self.gps, self.gps_2 = Source(GPS), Source(GPS_2)
        self.rest = RestDetector()
        self.flight = Flight(0.0, 0.0, ZERO)
        self.filter: Filter | None = None
        self.predictor: Predictor | None = None
        self.start = Start(saved)
        self.run = 0  # how many runs of the filter have ended
        self.at_rest = False
        self.step_due = inf  # the IMU's time at which the filter must step, even with no measurement
        self.due = inf  # or sooner, for one that waits

    def lead(self) -> Source:
        """The receiver that the solution follows, or else the first."""
        now = self.imu.now
        return self.gps_2 if self.gps_2.is_followed(now) and not self.gps.is_followed(now) else self.gps


@final
class Loop(Value):
    """Changes a FilterState with each sample, and writes what happens to the Events."""

    def __init__(self, config: Config, state: FilterState) -> None:
        self.config = config
        self.state = state
        self.events = Events(config.counted)

    def push(self, sample: Sample) -> State | None:
        if not isinstance(sample, Imu):
            self.offer(sample)
            return None
        t, gx, gy, gz, ax, ay, az = [float(field) for field in list(sample)]
        epoch = self.feed(t, Vector(gx, gy, gz), Vector(ax, ay, az))
        return None if epoch is None or self.state.predictor is None else self.state.predictor.state(epoch)

    def offer(self, sample: object) -> None:
        """Take a sample of an aid."""
        state, config = self.state, self.config
        if isinstance(sample, ImuFlags):
            state.imu.flag(sample, self.events)
            return
        if isinstance(sample, Interference):
            state.interference.add(sample, state.imu.now, self.events)
            return
        if isinstance(sample, Overrule):
            self.step_if_due()
            (state.gps.accept if sample.use_gps else state.gps.refuse)(state.imu.now, state.filter)
            state.due = state.due if state.filter is None else nextafter(state.imu.now, inf)
            return
        number = config.stream_number(sample)
        self.step_if_due()
        state.intake.add(config.streams[number], number, sample, state.imu.now, config.settings, self.events)
        # A late aid waits for the next IMU sample: a fix and its velocity then share one step, and delay no state.
        state.due = max(min(state.step_due, state.intake.next_time), nextafter(state.imu.now, inf))

    def feed(self, t: float, gyro: Vector, accel: Vector) -> Epoch | None:
        """Take an IMU sample. If it has a state, return its epoch, for the predictor to solve."""
        state = self.state
        self.step_if_due()
        before, earlier = state.imu.now, state.imu.sums
        arrival = state.imu.add(t, gyro, accel, self.events)
        if arrival is not Arrival.REGULAR:
            if arrival is Arrival.DROPPED:
                return None
            self._take_irregular(arrival, before, t, earlier)
        if state.predictor is None:
            self.step_if_due()
        sums = state.imu.sums
        return None if state.predictor is None or sums is None else sums.now

    def catch_up(self) -> None:
        """Do now some filter work that a later push would have to do. It changes no result, only who waits."""
        state = self.state
        if not self.step_if_due() and state.filter is not None and state.imu.sums is not None:
            state.filter.work_ahead(self._context(state.imu.sums))

    def restart(self, geometry: Geometry | None) -> None:
        state = self.state
        state.geometry, state.start.prior, state.start.resumes_at = geometry or state.geometry, None, inf
        if state.filter is not None:
            self._end_run()
            state.imu.forget(self.events)

    def saved_state(self) -> SavedState | None:
        sums = self.state.imu.sums
        return None if sums is None else self._saved_at(sums.now)

    def _saved_at(self, epoch: Epoch) -> SavedState | None:
        state, running, predictor = self.state, self.state.filter, self.state.predictor
        if running is None or predictor is None:
            return None
        t, gps, estimate = epoch.t, state.gps, predictor.estimate
        solution = advance(estimate.solution, estimate.frame, predictor.epoch, epoch)
        turn_rate = solution.attitude.apply(state.imu.quality.gyro.mean - estimate.bias.gyro).z
        saved = running.save(t, solution, turn_rate, state.flight.vehicle)
        if saved is None:
            return None
        absent = "absent" if saved.gps == "used" and running.is_coasting(t) else saved.gps
        trust = "held" if gps.held else "refused" if gps.trust.is_left_out() else absent
        without_gps = max(t - max(gps.used_at, state.start.began - 1e6), 0.0)
        return saved._replace(gps=trust, without_gps=without_gps, at_rest=state.at_rest, datum=state.start.datum)

    def status(self) -> Status:
        imu, events = self.state.imu, self.events
        status = Status(
            gyro_noise=imu.quality.gyro.noise.parts(),
            accel_noise=imu.quality.accel.noise.parts(),
            aids={name: replace(aid) for name, aid in events.aids.items()},
            dropped=dict(events.dropped),
            gaps=events.gaps,
            clipped=events.clipped,
            troubles=events.troubles(imu.now),
            restarts=events.restarts,
            faults=events.faults,
            problem=self.state.intake.problem,
        )
        self.describe(status)
        return status

    def describe(self, status: Status) -> None:
        """Fill in the part of a status that describes the running filter."""
        state = self.state
        if state.filter is not None and state.predictor is not None:
            state.filter.describe(status)
            status.aligned, status.at_rest = state.predictor.estimate.aligned, state.at_rest
            status.gps = state.predictor.gps
            coasting = state.filter.is_coasting(state.imu.now) or state.lead().trust.is_left_out()
            status.without_gps = state.imu.now - max(state.gps.used_at, state.gps_2.used_at) if coasting else 0.0
            status.mode = "coasting" if coasting else "navigating" if status.aligned else "aligning"

    def take_notices(self) -> list[Notice]:
        notices = list(self.events.notices)
        self.events.notices.clear()
        return notices

    def _take_irregular(self, arrival: Arrival, before: float, t: float, sums: Preintegration | None) -> None:
        """After a jump, ``sums`` are those from before it."""
        state = self.state
        if arrival is Arrival.AFTER_GAP:
            if t - before > BLOCK:  # within it there is no solution to compare a sample with
                state.intake.on_missed(t, True)
            state.due = -inf
            return
        if sums is not None:
            cause = f"no IMU sample for {t - before:.1f} s" if t > before else f"IMU time jumped by {t - before:+.1f} s"
            self.events.notify(t, "warning", "restart", f"{cause}; the filter restarts")
            start = state.start
            prior = start.prior if state.filter is None else state.filter.prior(before)
            start.prior = prior if t > before else None  # a pause, and not another power-up
            if (saved := self._saved_at(sums.now)) is not None:
                start.saved, start.resumes_at = saved, t + (OLDEST if saved.gps == "used" else 0.0)
            self._end_run()
            state.intake.forget(t)
        else:
            for given in state.start.on_first_sample(t, self.config.settings):
                self.offer(given)
        state.step_due = t + BLOCK
        state.due = min(state.step_due, state.intake.next_time)

    def _end_run(self) -> None:
        state = self.state
        if state.predictor is not None:
            state.run += 1
            self.events.restarts += 1
        state.filter = state.predictor = None
        state.gps.on_restart()
        state.gps_2.on_restart()
        state.intake.spacing, state.rest, state.at_rest = 0.0, RestDetector(), False

    def _context(self, sums: Preintegration) -> Context:
        return Context(self.config.settings, sums, sums.now, self.state.imu.quality, self.state.flight, self.events)

    def step_if_due(self) -> bool:
        state, sums = self.state, self.state.imu.sums
        if not state.imu.now >= state.due or sums is None:
            return False
        try:
            self._step(state, sums)
        except NUMERICAL_FAULTS as error:
            self.events.notify(sums.now.t, "error", "fault", f"numerical fault ({error}); the filter restarts")
            self.events.faults += 1
            self.restart(None)
        state.due = min(state.step_due, state.intake.next_time)
        return True

    def _step(self, state: FilterState, sums: Preintegration) -> None:
        now, running, imu, intake = sums.now.t, state.filter, state.imu, state.intake
        block_done, context = imu.finish_block(sums), self._context(sums)
        if running is not None and state.predictor is not None and now > state.predictor.epoch.t:
            missed = imu.take_missed(self.events)
            running.propagate(context, state.predictor.epoch, missed)
            if missed.is_significant():
                intake.on_missed(now, False)
        if block_done:
            sums.trim()
            context.now = sums.now

        readings = intake.due(now, None if running is None else running.gps_lag(), self.events)
        if running is None:
            state.step_due = now + BLOCK
            running = self._start(context, readings, block_done)
            if running is None:
                return
        for reading in readings:
            if not isinstance(reading.sample, (Fix, Velocity)):
                running.fuse(context, reading)
                continue
            source = state.gps if reading.stream == GPS.fixes or reading.stream == GPS.velocities else state.gps_2
            source.take(context, running, reading)
            if source is state.lead() and not source.trust.is_left_out():
                state.rest.add(reading)
        if block_done:
            for reading in intake.collected(self.config.streams, now, self.events):
                running.fuse(context, reading)
            state.at_rest = state.rest.at_rest(context) and running.rest(context, state.rest.has_lasted())

        estimate = running.conclude(context)
        state.flight.misplaced = intake.take_misplaced()
        sums.set_bias(estimate.bias)
        intake.spacing, intake.velocity_n, intake.still = (
            max(running.gps_spacing(), state.lead().spacing()),
            estimate.solution.velocity_n,
            imu.quality.still,
        )
        turning = _LARGEST_TURN / ((sums.now.gyro - estimate.bias.gyro).norm() + 1e-9)
        state.step_due = now + max(min(running.longest_step(), turning), _SHORTEST_STEP) - 1e-4
        self._predict_from(estimate, sums.now)

    def _start(self, context: Context, readings: list[Reading], block_done: bool) -> Filter | None:
        state, start, now = self.state, self.state.start, context.now.t
        saved, fix = start.saved, start.first_fix(readings, now, not state.gps.held)
        if saved is not None and now >= start.resumes_at:
            return self._resume(context, saved) if block_done else None
        if fix is None:
            return None
        started = self._make_filter(context, fix, start.prior)
        if not any(reading.sample is fix for reading in readings):
            started.start_without_gps()
            state.rest = RestDetector(cold=True)
        self.events.notify(now, "info", "start", "first good fix; the filter has started")
        return started

    def _resume(self, context: Context, saved: SavedState) -> Filter:
        gps, now = self.state.gps, context.now.t
        started = self._make_filter(context, Fix(now - saved.without_gps, *saved.position), None)
        started.resume(context, saved)
        self.state.rest = RestDetector(cold=saved.at_rest)
        if saved.gps == "refused" or saved.gps == "held":
            gps.refuse(now, None)
            gps.held = saved.gps == "held"
        self.events.notify(now, "info", "start", "the filter goes on from its saved state")
        return started

    def _make_filter(self, context: Context, fix: Fix, prior: Prior | None) -> Filter:
        state, config, start, geometry = self.state, self.config, self.state.start, self.state.geometry
        imu_b, antenna_2_b = (
            Vector.of(geometry.imu_b),
            geometry.antenna_2_b or frd(config.settings.gps_2.antenna_position),
        )
        context.flight = state.flight = Flight(fix.lat, fix.lon, Vector.of(geometry.antenna_b) - imu_b)
        state.flight.origin_b = -imu_b
        aids = config.make_aids(config.settings, state.flight.lever_b, Vector.of(antenna_2_b) - imu_b)
        state.filter = started = config.make_filter(context, fix, aids, prior)
        if start.saved is not None:
            started.recall(start.saved, state.run > 0)
        start.prior, start.resumes_at, state.gps.used_at = None, inf, fix.t
        state.imu.take_missed(self.events)
        return started

    def _predict_from(self, estimate: Estimate, epoch: Epoch) -> None:
        state = self.state
        if abs(estimate.solution.lat) > earth.LATITUDE_LIMIT + 1e-3:
            self.events.notify(epoch.t, "error", "latitude", "the solution passed the latitude limit, and stops")
            self.restart(None)
            return
        was_aligned = state.predictor is not None and state.predictor.estimate.aligned
        running, solution = state.filter, estimate.solution
        gps = GPS_ABSENT if running is None else state.gps.use(epoch.t, running, state.intake.drops_fixes(epoch.t))
        gps = gps if gps != GPS_ABSENT or running is None else state.gps_2.use(epoch.t, running, False)
        state.start.datum = state.start.datum or (solution.lat, solution.lon, solution.alt)
        state.predictor = Predictor(estimate, epoch, -Vector.of(state.geometry.imu_b), state.run, gps)
        if estimate.aligned and not was_aligned:
            self.events.notify(epoch.t, "info", "aligned", "heading is aligned")
        elif was_aligned and not estimate.aligned:
            text = "heading is no longer known; it aligns again at the next turn or change of speed"
            self.events.notify(epoch.t, "warning", "unaligned", text)


def start_loop(config: Config, geometry: Geometry | None = None, saved: SavedState | None = None) -> Loop:
    return Loop(config, FilterState(config, geometry, saved))
