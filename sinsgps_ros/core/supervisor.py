"""Feeds the loop, and tests the GPS against a replay without it whenever the filter has doubts.

The loop itself follows the GPS. If the replay shows that to be wrong, the replay takes its place. Every decision falls
at a fixed input, so a node and an offline run give the same result.
"""

from collections import deque
from math import inf, nan
from typing import Final, final

from ..base.errors import InputError
from .aids.catalogue import SENSORS
from .aids.gate import SOFT_GATE
from .aids.trust import SUSPECT, USED
from .history import History, ImuSample, Replay, Segment
from .inertial.preintegration import Epoch
from .integrity.source import Source
from .integrity.votes import Votes
from .late_fixes import LateFixes
from .loop import FilterState, Loop
from .maths.data import Record
from .maths.vector import Vector
from .records.events import Fault
from .records.samples import Geometry, Imu, ImuFlags, Interference, Overrule, PositionFix, Sample
from .records.state import GPS_ABSENT, GPS_REFUSED, Refusal, State, Status

_PACE: Final = 24  # inputs that a replay takes for each IMU sample
_MARGIN: Final = 3.0  # s for which a fault may have been at work before it showed
_LEAST_TEST: Final = 8.0  # s for which a test goes on after the last doubt
_LONGEST_TEST: Final = 80.0  # s: by then a solution without GPS knows too little
_BAD_SPELL: Final = 8.0  # s before the loss of the GPS in which a swelling error is blamed on it
_SHARP: Final = 40.0  # s for which a solution without GPS is believed, at such a loss, without witnesses
_STALE: Final = 10.0  # s: a test that began so much earlier than it need have is begun again, to be the sharper

_JUMPED: Final = "it jumped further than the vehicle can have moved"
_PARTED: Final = "its motion disagreed with the IMU and the airframe"
_OUTVOTED: Final = "its motion disagreed with the other sensors"
_INHERITED: Final = "it had been found false before the restart"
_LATE: Final = "its samples came seconds late, as on an overloaded link"
_SWELLED: Final = "its errors swelled before it was lost"
_JUMPED_BACK: Final = "it had pulled the solution away, and then jumped back"
_ORDERED: Final = "the operator refused it"
_BAD_LOSS: Final = "just before there was no usable GPS, its errors seemed to swell, as when a jammer comes near"


@final
class Supervisor(Record):
    def __init__(self, loop: Loop, watching: bool = True) -> None:
        """Unless it is ``watching``, it keeps no history and tests nothing."""
        self.loop = loop
        self.refusals: deque[Refusal] = deque(maxlen=100)
        self.history = History(loop) if watching and loop.config.settings.filter == "decomposed" else None
        self.test: Replay | None = None
        self._owed = False  # whether the work that follows the latest IMU sample is still to do
        self._reviewed = self._doubted_at = self._appealed = self._warned_at = self._told_at = -inf
        self._run = 0
        self._refusing = False
        self._tests_second = self._appeals = False  # what the test is for
        self._late = LateFixes()
        self._off = {name for name in SENSORS if not getattr(loop.config.settings.use, name)}
        self._unused = set() if loop.config.settings.filter == "decomposed" else {"gps_2", "position"}

    def push(self, sample: Sample) -> State | None:
        if not isinstance(sample, Imu):
            self.offer(sample)
            return None
        t, gx, gy, gz, ax, ay, az = [float(field) for field in list(sample)]
        epoch, predictor = self.feed(t, Vector(gx, gy, gz), Vector(ax, ay, az)), self.loop.state.predictor
        return None if epoch is None or predictor is None else predictor.state(epoch)

    def offer(self, sample: object) -> None:
        if isinstance(sample, Overrule):
            self._overrule(sample)
            return
        if not isinstance(sample, (ImuFlags, Interference)):
            config = self.loop.config
            sensor = config.streams[config.stream_number(sample)].sensor
            if sensor in self._off or sensor in self._unused:
                return
            if self._owed:
                self._work()
        if isinstance(sample, PositionFix) and self.history is not None and self._late.takes(self.history, sample):
            return
        if self.history is not None:
            self.history.note(sample)
        self.loop.offer(sample)

    def feed(self, t: float, gyro: Vector, accel: Vector) -> Epoch | None:
        if self._owed:
            self._work()
        self._owed = True
        if self.history is not None:
            self.history.note(ImuSample(t, gyro, accel))
        return self.loop.feed(t, gyro, accel)

    def catch_up(self) -> None:
        """Do now some work that a later push would have to do. It changes no result, only who waits."""
        self.loop.catch_up()
        if self._owed:
            self._work()

    def use(self, sensor: str, on: bool) -> None:
        if sensor not in SENSORS:
            raise InputError(f"no sensor is called {sensor!r}; choose from {', '.join(SENSORS)}")
        (self._off.discard if on else self._off.add)(sensor)

    def restart(self, geometry: Geometry | None) -> None:
        self.loop.restart(geometry)
        self._start_afresh()

    def status(self) -> Status:
        status, trust = self.loop.status(), self.loop.state.gps.trust
        status.refusals = list(self.refusals)
        if status.gps != GPS_ABSENT or self.loop.state.gps.held:
            status.gps_state = "refused" if status.gps == GPS_REFUSED and not trust.is_left_out() else trust.state
        return status

    def _overrule(self, word: Overrule) -> None:
        self.loop.offer(word)
        if not word.use_gps and not (self._refusing and self.refusals[-1].reason == _ORDERED):
            self._end_refusal()
            self._begin_refusal(self.loop.state.imu.now, _ORDERED)
        elif word.use_gps:
            self._end_refusal()
        self._start_afresh()

    def _start_afresh(self) -> None:
        self.test, self._run = None, self.loop.state.run
        self._late.abandon(self.loop.events)
        if self.history is not None:
            self.history.forget()

    def _work(self) -> None:
        self._owed = False
        self.loop.step_if_due()
        state = self.loop.state
        if state.run != self._run:
            self._start_afresh()
        if self.history is not None:
            self._late.advance(self.history, _PACE)
            state = self.loop.state
        caught_up = self.test is not None and self.test.advance(_PACE)
        stepped = -inf if state.predictor is None else state.predictor.epoch.t
        if stepped != self._reviewed and self.history is not None:
            self._reviewed = stepped
            self._review(self.history, caught_up)

    def _review(self, history: History, caught_up: bool) -> None:
        """After each step of the filter."""
        state = self.loop.state
        now, first = state.imu.now, state.gps
        if first.trust.is_left_out():
            self._review_refusal(history, caught_up)
        elif self._refusing:
            self._end_refusal()
            self._start_afresh()
            return
        if self._appeals and self.test is not None:
            return
        test, gps = self.test, state.lead() if self.test is None else self._tested(state)
        if gps.trust.is_left_out():
            return
        running, present = state.filter, now <= gps.present_until
        since = running.doubts_gps_since(now, gps.receiver) if running is not None and present else inf
        warned = state.interference.warns(now)
        if since < inf or warned:
            self._doubted_at = now
        if test is None and self._doubted_at == now and present:
            self._tests_second = gps is state.gps_2
            self._begin_test(history, min(since, now) - _MARGIN)
        elif test is not None and caught_up:
            self._judge(history, test, since)
        if state is self.loop.state:
            tested = None if self.test is None else self._tested(self.test.loop.state)
            apart = tested is not None and tested.separation.swelled_at > now - _LEAST_TEST
            suspect = warned or apart or self._rejects_fixes(gps) or now < self._warned_at + _LONGEST_TEST
            gps.known, gps.trust.state = tested.known if apart and tested else None, SUSPECT if suspect else USED

    def _review_refusal(self, history: History, caught_up: bool) -> None:
        state, test = self.loop.state, self.test
        now, gps = state.imu.now, state.gps
        if not self._refusing:
            self._begin_refusal(now, _ORDERED if gps.held else _INHERITED)
        if now <= gps.present_until and not gps.held:
            self._report(
                gps, self.refusals[-1].reason, "it was left out", now - max(self._told_at, self.refusals[-1].noticed)
            )
            self._told_at = now
        if test is not None and caught_up and self._appeals:
            self._hear_appeal(history, test)
        elif test is None and state.lead() is gps and not gps.held and gps.separation.jumped_at > self._appealed:
            self._appealed, self._tests_second = gps.separation.jumped_at, False
            self._begin_test(history, -inf)

    def _tested(self, state: FilterState) -> Source:
        return state.gps_2 if self._tests_second else state.gps

    def _rejects_fixes(self, gps: Source) -> bool:
        state = self.loop.state
        return state.filter is not None and state.filter.rejects_fixes(state.imu.now, gps.receiver)

    def _begin_test(self, history: History, since: float) -> None:
        """It leaves out both receivers, as one spoofer misleads both. With no time, it is an appeal."""
        start, self._appeals = history.before(since), since == -inf
        if self._appeals:
            start = next((each for each in history.segments if _can_judge(each)), start)
        if _can_judge(start) and (not self._appeals or start.t < self.refusals[-1].start):
            self.test = Replay(self.loop, start)
            then = self.test.loop.state
            then.gps.refuse(start.t, then.filter)
            then.gps_2.refuse(start.t, then.filter)
            self._tested(then).known = None if then.filter is None else then.filter.known_air(then.flight.vehicle)

    def _judge(self, history: History, test: Replay, doubted_since: float) -> None:
        main, copy = self.loop.state, test.loop.state
        if copy.run != self._run or main.filter is None or copy.filter is None:
            self.test = None
            return
        now, tested, gps = main.imu.now, self._tested(copy), self._tested(main)
        votes = Votes(now, main.filter, copy.filter, gps, tested, copy.gps if self._tests_second else copy.gps_2)
        separation, witnessed = tested.separation, votes.are_enough()
        onset = (separation.jump_onset() if separation.jump_onset() < inf else doubted_since) - _MARGIN
        if test.start.t + _STALE < onset < inf and separation.clears(onset) and _can_judge(history.before(onset)):
            self._begin_test(history, onset)
        elif separation.has_jumped():
            self._convict(history, test, _JUMPED)
        elif tested.latency.is_proved(separation.t):
            self._convict(history, test, _LATE)
        elif witnessed and votes.see_the_ground() and (separation.is_apart() or separation.is_leaving()):
            self._convict(history, test, _OUTVOTED)
            if votes.other_receiver and not self._tests_second and self.loop.state is copy:
                copy.gps_2.accept(now, None)
        elif witnessed and separation.is_apart():
            self._convict(history, test, _PARTED)
        elif separation.has_jumped_back() and self._rejects_fixes(gps):
            self._convict(history, test, _JUMPED_BACK)
        elif now > tested.present_until:
            self.test = None
            sharp = now - test.start.t < _SHARP or witnessed
            if sharp and separation.swelled_at > separation.t - _BAD_SPELL:
                self._convict(history, test, _SWELLED)
        elif now - test.start.t > _LONGEST_TEST or (now - self._doubted_at > _LEAST_TEST and separation.is_calm()):
            self.test = None

    def _hear_appeal(self, history: History, test: Replay) -> None:
        """The GPS has jumped. If it now agrees with a solution that left it long ago, it was false before the jump."""
        old, own = test.loop.state.gps.separation, self.loop.state.gps.separation
        if old.t < self._appealed + 2.5 and self.loop.state.imu.now <= self.loop.state.gps.present_until:
            return
        self.test = None
        apart = max((own.offset_n - old.offset_n).norm() / old.sigma, (own.rate_n - old.rate_n).norm() / old.rate_sigma)
        if old.is_within_sigmas() and not own.is_credible() and apart > max(SOFT_GATE, 2.0 * old.offset_sigmas):
            self.refusals[-1] = self.refusals[-1]._replace(start=test.start.t, reason=_JUMPED_BACK)
            self._adopt(history, test)

    def _convict(self, history: History, test: Replay, reason: str) -> None:
        before, self.test = self.loop.state, None
        now = before.imu.now
        if self.loop.config.settings.gps.if_false == "warn":
            self._report(
                self._tested(before), reason, "it was followed all the same (gps.if_false: warn)", now - test.start.t
            )
            self._warned_at = now
            self._start_afresh()
            return
        self._adopt(history, test)
        gps = self._tested(self.loop.state)
        self._report(gps, reason, "it was left out", now - test.start.t)
        if not self._tests_second:
            self._begin_refusal(test.start.t, reason)
        if reason == _SWELLED:  # what comes after the outage is judged as after any other
            gps.accept(now, None)
            if not self._tests_second:
                self.refusals[-1], self._refusing = self.refusals[-1]._replace(end=now), False
            self._start_afresh()

    def _adopt(self, history: History, test: Replay) -> None:
        """Each receiver may come back once it agrees. One that is absent has no part in the verdict."""
        before = self.loop.state
        self._late.abandon(self.loop.events)
        history.adopt(test)
        now, after = before.imu.now, self.loop.state
        for old, new in ((before.gps, after.gps), (before.gps_2, after.gps_2)):
            new.held, new.known = old.held, None
            if new is not self._tested(after) and now > old.present_until and not old.trust.is_left_out():
                new.accept(now, None)

    def _report(self, gps: Source, reason: str, action: str, lasted: float) -> None:
        name = gps.receiver.label
        text = _BAD_LOSS if reason == _SWELLED else f"the {name} seems false: {reason}"
        fault = Fault(name, f"{gps.receiver.id} false: {reason}", f"{text}; {action}")
        self.loop.events.report(self.loop.state.imu.now, fault, lasted)

    def _begin_refusal(self, start: float, reason: str) -> None:
        now, self._refusing = self.loop.state.imu.now, True
        self.refusals.append(Refusal(start, now, nan, reason))
        back = f"; the filter went back {now - start:.0f} s, to before that" if now > start else ""
        self.loop.events.notify(now, "warning", "gps refused", f"the GPS is refused: {reason}{back}")

    def _end_refusal(self) -> None:
        if self._refusing:
            now, self._refusing = self.loop.state.imu.now, False
            self.refusals[-1] = self.refusals[-1]._replace(end=now)
            if not self.loop.state.gps.trust.is_left_out():
                self.loop.events.notify(now, "info", "gps restored", "the GPS is used again")


def _can_judge(start: Segment) -> bool:
    running = start.snapshot.filter
    return running is not None and running.can_judge_gps(start.t)
