"""/diagnostics, and the log lines that say what is wrong or awaited. Runs on wall time, so it needs no /clock."""

import math
import time
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from ...core.records.state import GPS_USED, Notice, State, Status
from ...core.screening.plausibility import Finding
from ...messages.inbound import REPEATED_VELOCITY, Decoder
from ...messages.outbound import horizontal_sigma, is_lost
from ...settings import Settings
from . import aids
from .air import wind_from
from .inputs import Input
from .load import Load
from .qos import advertise

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR

_GRACE = 1.5
"""Seconds for discovery, before anything counts as missing."""
_REPEAT_AFTER = 10.0
_OPTIONAL_GRACE = 5.0
_MOST_REMEMBERED = 100
_MODES = {
    "waiting": (WARN, "waiting"),
    "aligning": (WARN, "aligning: heading is not known until the vehicle turns or changes speed"),
    "navigating": (OK, "navigating"),
    "coasting": (WARN, "coasting: no fix is being fused, so the error grows"),
}
_NAMED_BY_USER = ("odometry", "speed", "flow", "range", "fix_2", "imu_2")
"""The roles that are off by default, so that silence is worth a line."""
REFUSAL_TIMES = ("refused from (s)", "noticed at (s)", "taken back at (s)")
"""The keys of the latest Refusal's times."""

Complaint = tuple[bytes, str]
"""A diagnostic level, and the text."""


class Health:
    def __init__(
        self,
        node: Any,
        inputs: Mapping[str, Input],
        decoder: Decoder,
        load: Load,
        settings: Settings,
        in_use: Mapping[str, bool],
    ) -> None:
        """``in_use`` holds the present values of the parameters ``use.*``."""
        self._in_use = in_use
        self._load, self._max_sigma = load, settings.output.max_sigma
        self._node, self._inputs, self._decoder, self._filter = node, inputs, decoder, settings.filter
        self._log = node.get_logger()
        self._name = node.get_fully_qualified_name().lstrip("/")
        self._publisher = advertise(node, DiagnosticArray, "/diagnostics", 10)
        self._started = self._reported = time.monotonic()
        self._counts = dict.fromkeys(inputs, 0)
        self._dropped: Counter[str] = Counter()
        self._said: dict[str, float] = {}
        self._mode = "waiting", False
        """And whether other aids stood in for the GPS."""

    def log_notices(self, notices: Iterable[Notice]) -> None:
        for notice in notices:
            self._say({"info": OK, "warning": WARN}.get(notice.level, ERROR), notice.text)

    def report(
        self, status: Status, state: State | None, findings: Iterable[Finding], problems: Mapping[str, str]
    ) -> Status:
        """Call once a second, with the node's other problems by kind. Returns the status as it was reported."""
        now = time.monotonic()
        others = aids.stand_ins(status, state.t, self._in_use) if state and status.mode != "waiting" else []
        dropped = Counter(self._decoder.dropped) + Counter(status.dropped)
        complaints = {finding.code: (ERROR if finding.cure else WARN, finding.text) for finding in findings}
        if status.problem:
            complaints["problem"] = ERROR, status.problem
        if now - self._started > _GRACE:
            complaints = self._missing(dropped - self._dropped, bool(others)) | complaints
            complaints |= {kind: (WARN, text) for kind, text in problems.items() if text}
        if "imu" in complaints:  # the navigator lives on the IMU's time, so it cannot see that this has stopped
            status = replace(status, mode="waiting")
        complaints |= {
            key: (WARN, text) for key, text in self._load.report(self._inputs[self._decoder.imu_role].lost).items()
        }
        if state and status.mode != "waiting" and is_lost(state, self._max_sigma):
            limit = f"output.max_sigma ({self._max_sigma:g} m)"
            complaints["sigma"] = ERROR, f"the position is lost: its horizontal sigma is over {limit}"
        for key, (level, text) in complaints.items():
            self._say(WARN if key in ("imu", "fix") else level, text, key, _REPEAT_AFTER)
        for trouble in status.troubles:  # in a fast replay, one can come and go between two reports
            key = f"trouble: {trouble.sensor} {trouble.kind}"
            self._say(WARN, trouble.text, key)
            if trouble.active:
                complaints[key] = WARN, trouble.text
        self._log_changes(status, dropped, others)
        if status.gps_state in aids.DISTRUSTED and self._in_use["gps"]:
            complaints["gps"] = WARN, _gps_text(status)

        msg = DiagnosticArray()
        msg.header.stamp = self._node.get_clock().now().to_msg()
        msg.status = [
            self._navigation(status, state, list(complaints.values()), others),
            self._input_rates(now - self._reported, complaints, dropped),
            self._gps(status),
            self._status("calibration", OK, "learned so far, each with its sigma", _learned(status)),
            *(
                self._status(f"{name} aid", *aids.describe(name, aid, self._in_use))
                for name, aid in status.aids.items()
            ),
        ]
        self._reported, self._dropped = now, dropped
        self._publisher.publish(msg)
        return status

    def _missing(self, newly_dropped: Counter[str], has_others: bool) -> dict[str, Complaint]:
        """A vehicle that navigates on other aids, or has its GPS turned off, is not waiting for a fix."""
        missing, role = {}, self._decoder.imu_role
        imu, fix = self._inputs[role], self._inputs.get("fix")
        if imu.silent:
            missing["imu"] = ERROR if imu.count else WARN, f"waiting for {imu.topic}: {imu.why_silent()}"
        if fix and self._in_use["gps"] and not has_others:
            if fix.silent:
                missing["fix"] = WARN, f"waiting for {fix.topic}: {fix.why_silent()}"
            elif self._decoder.fix_fault:
                missing["fix"] = WARN, f"waiting for a good fix on {fix.topic}: {self._decoder.fix_fault}"
        for reason, count in newly_dropped.items():
            if reason.startswith((f"{role}: ", "imu: ")) and count > 0.9 * (imu.count - self._counts[role]):
                missing["imu"] = ERROR, f"waiting for usable data on {imu.topic}: {reason.partition(': ')[2]}"
        return missing

    def _log_changes(self, status: Status, dropped: Mapping[str, int], others: list[str]) -> None:
        for reason in dropped.keys() - {REPEATED_VELOCITY}:
            self._say(WARN, f"dropped {reason} (counted on /diagnostics)", reason)
        for warning in self._decoder.warnings:
            self._say(WARN, warning, warning)
        for frame, linked in self._decoder.in_tf.items():
            source = "/tf_static" if linked else "the parameters, as /tf_static does not give it"
            if len(self._said) < _MOST_REMEMBERED:  # a driver may put anything in frame_id
                self._say(OK, f"the mounting of sensor frame '{frame}' comes from {source}", f"{frame} {linked}")
        waited = time.monotonic() - self._started > _OPTIONAL_GRACE
        for role, each in self._inputs.items():
            if each.missing_type and role not in ("imu", "fix"):
                self._say(WARN, f"{each.topic} is not used: {each.why_silent()}", each.missing_type)
            elif role not in _NAMED_BY_USER or not each.silent:
                self._said.pop(f"silent {role}", None)
            elif waited and f"silent {role}" not in self._said:
                self._say(
                    WARN if each.count else OK, f"waiting for {each.topic}: {each.why_silent()}", f"silent {role}"
                )
            if role in self._decoder.retimed:
                text = f"{each.topic} is not stamped on the IMU's clock, so it is timed by arrival"
                self._say(OK, text, f"retimed {role}")
        velocity = None if self._decoder.velocity_in_fix else self._inputs.get("velocity")
        fix = self._inputs.get("fix")
        if velocity and velocity.silent and status.mode != "waiting" and fix and not fix.silent:
            if waited and "velocity" not in self._said:
                text = f"using position alone while waiting for {velocity.topic}: {velocity.why_silent()}"
                self._say(WARN, text, "velocity")
        else:
            self._said.pop("velocity", None)
        mode = status.mode, bool(others) and status.mode == "coasting"
        if mode != self._mode and "coasting" in (mode[0], self._mode[0]):
            self._say(*_mode(status, others))
        self._mode = mode

    def _say(self, level: bytes, text: str, key: str = "", repeat_after: float = math.inf) -> None:
        """With a key, only once in so many seconds."""
        if key:
            if key in self._said and time.monotonic() - self._said[key] < repeat_after:
                return
            self._said[key] = time.monotonic()
        # rclpy ties each calling line to one severity.
        if level == OK:
            self._log.info(text)
        elif level == WARN:
            self._log.warning(text)
        else:
            self._log.error(text)

    def _navigation(self, status: Status, state: State | None, complaints: list[Complaint], others: list[str]) -> Any:
        level, text = _mode(status, others)
        brief = status.mode
        if state and (status.mode == "coasting" or text != _MODES[status.mode][1]):
            what = text if others else f"coasting: no usable GPS for {status.without_gps:.0f} s"
            text = brief = f"{what}, horizontal sigma {horizontal_sigma(state):.0f} m"
        if complaints:
            level = max(level, *(level for level, _ in complaints))
            text = "; ".join(dict.fromkeys([brief, *(text for _, text in complaints)]))
        values = {
            "mode": status.mode,
            "filter": self._filter,
            "without gps (s)": f"{status.without_gps:.1f}",
            "heading aligned": status.aligned,
            "at rest": status.at_rest,
            "height known": status.height_known,
            "position lag (s)": f"{status.position_lag:.3f}",
            "velocity lag (s)": f"{status.velocity_lag:.3f}",
            "lag sigma (s)": f"{status.lag_std:.3f}",
            "gyro bias (deg/s)": _in_ros_axes(*map(math.degrees, status.gyro_bias)),
            "accel bias (m/s2)": _in_ros_axes(*status.accel_bias),
            "restarts": status.restarts,
            "numerical faults": status.faults,
        }
        if state:
            values |= {
                "horizontal sigma (m)": f"{horizontal_sigma(state):.2f}",
                "vehicle": state.vehicle,
                "wind speed (m/s)": f"{math.hypot(*state.wind_n):.2f}",
                "wind from (deg)": f"{wind_from(state):.0f}",
                "wind sigma (m/s)": f"{state.wind_std:.2f}",
                "airspeed (m/s)": f"{state.airspeed:.2f}",
            }
        return self._status("navigation", level, text, values | {"imu gaps": status.gaps, "clipped": status.clipped})

    def _input_rates(self, elapsed: float, complaints: Mapping[str, Complaint], dropped: Mapping[str, int]) -> Any:
        values: dict[str, object] = {"delay (s)": f"{self._load.delay:.3f}"}
        for role, source in self._inputs.items():
            values[f"{role} rate (Hz)"] = f"{(source.count - self._counts[role]) / elapsed:.1f}"
            values[f"{role} messages"] = self._counts[role] = source.count
            values[f"{role} lost"] = source.lost
        values |= {f"dropped: {reason}": count for reason, count in dropped.items()}
        arriving = ", ".join(source.topic for source in self._inputs.values() if not source.silent)
        fine = (OK, f"receiving {arriving}") if arriving else (WARN, "nothing received yet")
        levels, texts = zip(*[complaints[key] for key in ("imu", "fix", "late", "lost") if key in complaints] or [fine])
        return self._status("inputs", max(levels), "; ".join(texts), values)

    def _gps(self, status: Status) -> Any:
        values: dict[str, object] = {"state": status.gps_state, "refusals": len(status.refusals)}
        if status.refusals:
            *times, reason = status.refusals[-1]
            values |= {key: f"{t:.3f}" for key, t in zip(REFUSAL_TIMES, times)} | {"reason": reason}
        if not (self._in_use["gps"] and "fix" in self._inputs):
            return self._status("gps", OK, "the GPS is turned off", values)
        return self._status("gps", OK if status.gps_state == "used" else WARN, _gps_text(status), values)

    def _status(self, name: str, level: bytes, text: str, values: Mapping[str, object]) -> Any:
        pairs = [KeyValue(key=key, value=str(value)) for key, value in values.items()]
        name = f"{self._name}: {name}"
        return DiagnosticStatus(level=level, name=name, message=text, hardware_id=self._name, values=pairs)


def _gps_text(status: Status) -> str:
    """Its state, and the reason if it is not simply used."""
    text = f"the GPS is {aids.DISTRUSTED.get(status.gps_state, status.gps_state)}"
    if status.refusals and math.isnan(status.refusals[-1].end):
        return f"{text}: {status.refusals[-1].reason}"
    return text


def _learned(status: Status) -> dict[str, str]:
    return {name: f"{value:.4g} +/- {sigma:.2g}" for name, (value, sigma) in status.calibration.items()}


def _mode(status: Status, others: list[str]) -> Complaint:
    """``others`` are the aids that stand in for the GPS."""
    if others and status.mode != "waiting" and status.gps != GPS_USED:
        heading = "" if status.aligned else "; heading is not known yet"
        return OK if status.aligned else WARN, f"without GPS, on {', '.join(others)}{heading}"
    return _MODES[status.mode]


def _in_ros_axes(forward: float, right: float, down: float) -> str:
    return f"{forward:.4f} {-right:.4f} {-down:.4f}"
