"""ArduPilot's flight modes, arming, errors, events and photos."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
from pymavlink import mavutil

from ....core.maths.vector import Array
from ...log import Log, Remark
from ..remarks import arming, message, modes, set_camera_events, set_remarks
from .tables import Tables, every, first

_ARMED, _DISARMED = 10, 11
_PAUSE = 1.0
_MODES = {"Copter": "acm", "Plane": "apm", "Rover": "rover", "Sub": "sub", "Blimp": "blimp", "Tracker": "tracker"}
"""How the name of pymavlink's table of modes ends, for each vehicle."""
_SUBSYSTEMS = (
    *("main", "radio", "compass", "optical flow", "radio failsafe", "battery failsafe", "GPS failsafe"),
    *("ground station failsafe", "fence failsafe", "flight mode", "GPS", "crash check", "flip", "autotune"),
    *("parachute", "EKF variance check", "EKF failsafe", "barometer", "CPU", "ADS-B failsafe", "terrain"),
    *("navigation", "terrain failsafe", "EKF primary", "thrust loss check", "sensor failsafe", "leak failsafe"),
    *("pilot input", "vibration failsafe", "internal", "dead reckoning failsafe"),
)
"""From 1 on."""
_GPS_GLITCH, _EKF_PRIMARY = (11, 2), 24
_EVENTS = {
    51: "Parachute released",
    54: "Motors stopped by the emergency switch",
    60: "EKF height reset",
    62: "EKF yaw reset",
    67: "Primary GPS changed",
}


def armed_states(tables: Tables) -> Array:
    """Rows of time and 1 or 0, oldest first."""
    events = first(tables, "EV")
    events = events[np.isin(events[:, 1], (_ARMED, _DISARMED))]
    states = np.concatenate([first(tables, "ARM"), np.column_stack([events[:, 0], events[:, 1] == _ARMED])])
    return states[np.argsort(states[:, 0], kind="stable")]


def add_remarks(log: Log, tables: Tables, messages: Sequence[Remark]) -> None:
    """With a feedback pin, CAM marks the shutter and TRIG the command. Without one, CAM is the command."""
    numbers = first(tables, "MODE")
    numbers = np.column_stack([numbers[:, 0], np.where(np.isnan(numbers[:, 1]), numbers[:, 2], numbers[:, 1])])
    errors = [message(t, _error(int(part), int(code))) for t, part, code in _known(first(tables, "ERR"))]
    events = [message(t, _EVENTS.get(int(event), "")) for t, event in _known(first(tables, "EV"))]
    set_remarks(
        log,
        [
            *modes(numbers, _mode_names(messages).get),
            *arming(_from_the_start(log, armed_states(tables))),
            *messages,
            *errors,
            *events,
        ],
    )
    busiest = (max(every(tables, name).values(), key=len) for name in ("CAM", "TRIG") if tables[name])
    set_camera_events(log, *busiest)


def _from_the_start(log: Log, states: Array) -> Array:
    """Logging often starts or resumes on arming, too late to record that. A first disarming shows that it did."""
    if not len(states) or states[0, 1] or not len(t := (stamps := log.imu["t"])[stamps < states[0, 0]]):
        return states
    return np.vstack([[t[np.diff(t, prepend=-np.inf) > _PAUSE][-1], 1.0], states])


def _known(rows: Array) -> list[list[float]]:
    listed: list[list[float]] = rows[np.isfinite(rows).all(axis=1)].tolist()
    return listed


def _mode_names(messages: Sequence[Remark]) -> Mapping[int, str]:
    """The vehicle is named in the firmware's own message, such as "ArduCopter V4.5.7"."""
    matches = (re.match(rf"(?:Ardu|APM:|Antenna)({'|'.join(_MODES)})\b", each.text) for each in messages)
    match = next(filter(None, matches), None)
    return getattr(mavutil, f"mode_mapping_{_MODES[match[1]]}", {}) if match else {}


def _error(subsystem: int, code: int) -> str:
    if subsystem == _EKF_PRIMARY:
        return f"EKF lane switch to core {code}"
    if (subsystem, code) == _GPS_GLITCH:
        return "Error: GPS glitch"
    name = _SUBSYSTEMS[subsystem - 1] if 0 < subsystem <= len(_SUBSYSTEMS) else f"subsystem {subsystem}"
    return f"Error: {name}, code {code}" if code else f"Error cleared: {name}"
