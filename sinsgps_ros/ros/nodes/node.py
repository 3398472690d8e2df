"""The wrapper that both nodes share: messages in, through the navigator, messages out."""

import time
from collections.abc import Callable
from typing import Any

from builtin_interfaces.msg import Time
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage

from ...base.errors import InputError
from ...core.navigator import Navigator
from ...core.records.samples import Fix, Imu
from ...core.screening.plausibility import InputMonitor
from ...messages.inbound import Decoder
from ...messages.outbound import stamp_fields
from ...settings import Settings
from .datum import Datum
from .health import Health
from .inbox import Inbox, latched
from .inputs import open_inputs
from .outputs import Outputs
from .parameters import declare_settings

MAIN_NODE = "sinsgps"

_TICK = 0.1
_REPORT_PERIOD = 1.0


class NavigationNode:
    """With ``comparison``, it runs the conventional EKF in frames of its own, in the main node's map."""

    def __init__(self, node: Any, comparison: bool) -> None:
        self._settings = settings = declare_settings(node, {"filter": "ekf"} if comparison else {})
        _check_frames(settings)
        self._log = node.get_logger()
        self._decoder = Decoder(settings)
        self._navigator = Navigator(settings)
        self._monitor = InputMonitor(settings, "flu")
        self._revision = self._decoder.revision
        self._inbox = inbox = Inbox(node)
        self._datum = Datum(node, inbox, settings, leader=MAIN_NODE if comparison else "")
        self._outputs = Outputs(node, inbox, _in_own_frames(settings) if comparison else settings)
        node.create_service(Trigger, "~/reset", self._reset)
        inbox.subscribe(TFMessage, "/tf_static", self._add_static_transforms, latched(100))
        self._inputs = open_inputs(node, inbox, settings, self._receive)
        self._health = Health(node, self._inputs, self._decoder, settings.filter)
        topics = ", ".join(source.topic for source in self._inputs.values())
        self._log.info(f"filter {settings.filter}, listening to {topics}")

    def run(self, stopped: Callable[[], bool]) -> None:
        due = time.monotonic() + _REPORT_PERIOD
        while not stopped():
            self._inbox.spin_for(min(_TICK, due - time.monotonic()))
            for source in self._inputs.values():
                source.follow_graph()
            self._health.log_notices(self._navigator.take_notices())
            if (now := time.monotonic()) >= due:
                due = max(due + _REPORT_PERIOD, now + _REPORT_PERIOD / 2)
                status = self._navigator.status()
                self._health.report(status, self._monitor.findings(), self._outputs.broadcaster.awaited())
                self._outputs.set_noise(status)
            else:
                self._outputs.tracks.publish()

    def _receive(self, role: str, msg: Any, arrival: float) -> None:
        samples = self._decoder.decode(role, msg, arrival)
        if self._decoder.revision != self._revision:
            self._revision = self._decoder.revision
            self._navigator.restart(self._decoder.geometry)
            self._monitor = InputMonitor(self._settings, "flu")
        datum = self._datum
        for sample in samples:
            state = self._navigator.push(sample)
            if state is not None and (frame := datum.frame_for(state)):
                stamp = msg.header.stamp
                if not (stamp.sec or stamp.nanosec):
                    stamp = Time()
                    stamp.sec, stamp.nanosec = stamp_fields(state.t)
                self._outputs.publish(state, stamp, frame)
            elif isinstance(sample, Fix):
                datum.offer(sample, msg.header.stamp)
                if datum.frame:
                    self._outputs.tracks.add_fix(sample, datum.frame)
            if isinstance(sample, Imu):  # its state is out, and the next is furthest off
                self._navigator.catch_up()
            self._monitor.add(sample)

    def _add_static_transforms(self, msg: Any, arrival: float) -> None:
        self._decoder.add_transforms(msg)
        self._outputs.broadcaster.add_transforms(msg, arrival)

    def _reset(self, _request: Any, response: Any) -> Any:
        self._navigator.restart(self._decoder.geometry)
        self._monitor = InputMonitor(self._settings, "flu")
        self._outputs.tracks.clear()
        response.success, response.message = True, "reset: the filter starts again at the next fix; the datum is kept"
        self._log.info(response.message)
        return response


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
