"""The wrapper that both nodes share: messages in, through the navigator, messages out."""

import math
import time
from collections.abc import Callable
from typing import Any

from builtin_interfaces.msg import Time
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage

from ...base.errors import InputError
from ...core.navigator import Navigator
from ...core.records.samples import Fix, Imu, PositionFix, SecondFix
from ...core.records.saved import SavedState
from ...core.records.state import State, Status
from ...core.screening.plausibility import InputMonitor
from ...messages.inbound import Decoder
from ...messages.outbound import stamp_fields
from ...settings import Settings
from .checkpoint import Checkpoint
from .controls import Controls, done
from .datum import Datum
from .feedback import open_feedback
from .geography import Geography
from .health import Health
from .inbox import Inbox
from .inputs import open_inputs, resolve
from .load import Load
from .modes import Modes
from .outputs import Outputs
from .parameters import declare_settings
from .qos import latched, unusable_overrides
from .storage import StateFile

MAIN_NODE = "sinsgps"

_TICK = 0.1
_LINGER = 0.02
_REPORT_PERIOD = 1.0
_OPENING = 3.0
"""Seconds from the first state, within which TF and the antennas are expected to be heard."""
_LATEST_STAMP = 2.0**31 - 1


class NavigationNode:
    """With ``comparison``, it runs the conventional EKF in frames of its own, in the main node's map."""

    def __init__(self, inbox: Inbox, comparison: bool) -> None:
        self._inbox, node = inbox, inbox.node
        self._settings = settings = declare_settings(node, {"filter": "ekf"} if comparison else {})
        _check_frames(settings)
        self._log = node.get_logger()
        for line in unusable_overrides(node):
            self._log.warning(line)
        self._decoder = Decoder(settings)
        self._file = StateFile(settings.state.file, self._log) if settings.state.file and not comparison else None
        self._saved = self._file.load() if self._file else None
        self._undecided = self._saved
        """The same, until the first IMU sample."""
        self._needs_no_fix = bool(settings.start.latitude or settings.start.longitude)
        self._navigator = Navigator(settings, saved=self._saved)
        self._monitor = InputMonitor(settings, "flu")
        self._revision = self._decoder.revision
        self._datum = Datum(node, inbox, settings, leader=MAIN_NODE if comparison else "", waits=bool(self._saved))
        self._outputs = Outputs(node, inbox, _in_own_frames(settings) if comparison else settings)
        self._modes = Modes(node, self._navigator.status())
        self._state: State | None = None
        self._started = math.inf
        node.create_service(Trigger, "~/reset", self._reset)
        self._controls = Controls(inbox, self._navigator, settings, main=not comparison)
        inbox.subscribe(TFMessage, "/tf_static", self._add_static_transforms, latched(100))
        if extra := settings.topics.transforms:
            resolve(node, "transforms", extra)
            inbox.subscribe(TFMessage, extra, self._add_static_transforms, latched(100))
        self._feedback = None if comparison else open_feedback(node, settings.output.px4_odometry)
        self._geography = Geography(node, self._datum) if settings.output.geo_services and not comparison else None
        self._inputs = open_inputs(node, inbox, settings, self._receive)
        self._load = Load(settings.output.max_delay)
        self._health = Health(node, self._inputs, self._decoder, self._load, settings, self._controls.in_use)
        self._ticked, self._caught_up = time.monotonic(), False
        self._report_due = self._ticked + _REPORT_PERIOD
        topics = ", ".join(source.topic for source in self._inputs.values())
        self._log.info(f"filter {settings.filter}, listening to {topics}")

    def run(self, stopped: Callable[[], bool]) -> None:
        while not stopped():
            self._tick(self._inbox.spin_for(_TICK, _LINGER))

    def close(self) -> None:
        """Call at an orderly end."""
        if self._file:
            self._save(self._file)
            self._file.close()

    def poll(self) -> None:
        """In place of ``run``, where another executor spins the node: call it often."""
        self._caught_up |= self._inbox.drain(_TICK)
        if time.monotonic() - self._ticked >= _TICK:
            self._tick(self._caught_up)
            self._ticked, self._caught_up = time.monotonic(), False

    def _tick(self, caught_up: bool) -> None:
        imu, outputs, file = self._inputs[self._decoder.imu_role], self._outputs, self._file
        self._load.observe(imu.count, time.time() - imu.arrival, caught_up)
        outputs.thin(self._load.shedding)
        for source in self._inputs.values():
            source.review()
        if self._geography:
            self._geography.review()
        self._controls.review(self._datum.frame)
        if file and self._state and file.is_due(self._state.t, self._events()):
            self._save(file)
        self._health.log_notices(self._navigator.take_notices())
        if (now := time.monotonic()) >= self._report_due:
            self._report_due = max(self._report_due + _REPORT_PERIOD, now + _REPORT_PERIOD / 2)
            status, findings = self._navigator.status(), self._monitor.findings()
            problems = {"tf": outputs.broadcaster.problem(), "file": file.problem if file else ""}
            self._show(self._health.report(status, self._state, findings, problems))
            outputs.set_noise(status)
        elif not self._load.shedding:
            outputs.draw()

    def _receive(self, role: str, msg: Any, arrival: float) -> None:
        decoder, datum = self._decoder, self._datum
        if role == "position":
            decoder.datum = datum.frame.datum if datum.frame else None
        samples = decoder.decode(role, msg, arrival)
        if decoder.revision != self._revision:
            self._remount(role)
        navigator = self._navigator
        for sample in samples:
            if self._undecided and isinstance(sample, Imu):
                self._begin(self._undecided, sample.t)
            if (state := navigator.push(sample)) is not None:
                self._publish(state, _stamp(msg, state.t))
            elif isinstance(sample, Fix | PositionFix):
                self._take_fix(sample, _stamp(msg, sample.t))
            if isinstance(sample, Imu):  # its state is out, and the next is furthest off
                navigator.catch_up()
            self._monitor.add(sample)

    def _publish(self, state: State, stamp: Any) -> None:
        frame = self._datum.frame_for(state)
        if self._state is None or state.covariance is not self._state.covariance:
            self._started = min(self._started, state.t)
            self._show(self._navigator.status())
        self._state = state
        self._outputs.publish(state, stamp, frame)
        if self._feedback:
            self._feedback.publish(state, frame)

    def _take_fix(self, fix: Fix | PositionFix, stamp: Any) -> None:
        sensor = "gps_2" if isinstance(fix, SecondFix) else "gps" if isinstance(fix, Fix) else "position"
        if self._controls.in_use[sensor]:
            self._datum.offer(fix, stamp)
        if type(fix) is Fix and self._datum.frame:
            self._outputs.tracks.add_fix(fix, self._datum.frame)

    def _remount(self, role: str) -> None:
        """A restart waits for a fix. So a start that needed none is made again, and an antenna is not worth one."""
        self._revision, geometry = self._decoder.revision, self._decoder.geometry
        under_way = self._state is not None and self._state.t > self._started + _OPENING
        if under_way and role in ("fix", "fix_2"):
            return
        if self._needs_no_fix and not under_way:
            self._navigator = Navigator(self._settings, geometry, self._saved)
            self._controls.attach(self._navigator)
        else:
            self._navigator.restart(geometry)
        self._monitor = InputMonitor(self._settings, "flu")

    def _begin(self, saved: SavedState, t: float) -> None:
        """Only the IMU's first stamp tells whether the saved state is of this flight."""
        self._undecided = None
        if saved.holds_at(t):
            self._needs_no_fix, checkpoint = True, Checkpoint.within(saved)
            if saved.datum:
                self._datum.resume(saved.datum, checkpoint.datum_moved, checkpoint.datum_lacks_height)
            self._outputs.broadcaster.dead_reckoning.earlier = checkpoint.motion
            self._outputs.jumps.resume(checkpoint.jumps)
            self._controls.repeat(checkpoint.switches)
        self._datum.begin()

    def _save(self, file: StateFile) -> None:
        state, datum, outputs = self._state, self._datum, self._outputs
        if state and datum.frame and (saved := self._navigator.saved_state()):
            motion = outputs.broadcaster.dead_reckoning.last_motion(state, datum.frame)
            own = Checkpoint(motion, outputs.jumps.count, self._controls.switches, datum.moved, datum.lacks_height)
            file.save(own.added_to(saved._replace(datum=datum.frame.datum)), state.t, self._events())

    def _events(self) -> int:
        return self._outputs.jumps.count + self._controls.orders

    def _show(self, status: Status) -> None:
        self._modes.publish(status)
        if status.refusals:
            self._outputs.tracks.mark(status.refusals[-1])

    def _add_static_transforms(self, msg: Any, arrival: float) -> None:
        self._decoder.add_transforms(msg)
        self._outputs.broadcaster.add_transforms(msg, arrival)

    def _reset(self, _request: Any, response: Any) -> Any:
        self._navigator.restart(self._decoder.geometry)
        self._monitor = InputMonitor(self._settings, "flu")
        self._outputs.clear()
        self._state, self._started, self._needs_no_fix = None, math.inf, False
        self._show(self._navigator.status())
        return done(self._log, response, "reset: the filter starts again at the next fix; the datum is kept")


def _stamp(msg: Any, t: float) -> Any:
    """The message's own, to the nanosecond, if it has one."""
    stamp = msg.header.stamp if hasattr(msg, "header") else None
    if stamp is None or not (stamp.sec or stamp.nanosec):
        stamp = Time()
        if abs(t) < _LATEST_STAMP:
            stamp.sec, stamp.nanosec = stamp_fields(t)
    return stamp


def _check_frames(settings: Settings) -> None:
    names = vars(settings.frames)
    for key, name in names.items():
        if not name or name.startswith("/") or list(names.values()).count(name) > 1:
            raise InputError(f"frames.{key} must be a name of its own, with no leading slash, not {name!r}")


def _in_own_frames(settings: Settings) -> Settings:
    """No other node owns these, so there is always a whole chain to publish, unless TF is off."""
    return settings.updated(
        {
            "frames.odom": f"{settings.frames.odom}_ekf",
            "frames.base_link": f"{settings.frames.base_link}_ekf",
            "output.tf": "none" if settings.output.tf == "none" else "full",
        }
    )
