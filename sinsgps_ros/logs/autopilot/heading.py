"""The nose's heading, from that of a pair of GPS antennas on a PX4 vehicle.

A driver takes the antennas' angle off the heading and reports it as ``heading_offset``. Or it reports NaN, and leaves
that to EKF2, which has the angle in a parameter.
"""

from collections.abc import Mapping
from math import degrees, isnan, nan, radians

import numpy as np

from ...core.maths.angles import wrapped
from ...core.maths.vector import Array
from ...settings import Settings
from ..log import Log
from .airframe import nose_headings, onboard_attitude

EKF2_OFFSET = "EKF2_GPS_YAW_OFF"
_DRIVER_OFFSETS = ("GPS_YAW_OFFSET", "SEP_YAW_OFFS")
_AGREEMENT = radians(3.0)
"""A heading this near the autopilot's yaw is the one that it fused."""


def px4_headings(
    log: Log, rows: Array, offsets: Array, parameters: Mapping[str, float], settings: Settings
) -> tuple[Array, bool]:
    """From rows of time, heading and sigma, and the ``heading_offset`` of each. Also whether it is surely the nose's.

    Without the parameters it is not, and a warning says so unless the autopilot's own yaw agrees with it.
    """
    t, heading, sigma = rows.T
    on_imu_clock, left_to_ekf2 = t + settings.gps.time_offset, ~np.isfinite(offsets)
    left = left_to_ekf2 * radians(parameters.get(EKF2_OFFSET, 0.0))
    nose = wrapped(nose_headings(log, on_imu_clock, heading - left, np.where(left_to_ekf2, left, offsets)))
    # A ULog has every parameter that is in use, so there an absent one does not apply.
    known = EKF2_OFFSET in parameters or log.format == "ulog" or not left_to_ekf2.any()
    if not known:
        _warn_of_unknown_offset(log, _to_onboard_yaw(log, on_imu_clock, nose), settings)
    return np.column_stack([t, nose, sigma]), known


def inferred_offset(log: Log, rows: Array, parameters: Mapping[str, float], settings: Settings) -> float:
    """The ``heading_offset`` that MAVLink leaves out, by the parameters and the autopilot's own yaw."""
    by_driver = radians(parameters.get("GPS_YAW_OFFSET", 0.0))
    if not len(rows) or EKF2_OFFSET not in parameters:
        return by_driver or nan
    if not (by_ekf2 := radians(parameters[EKF2_OFFSET])):
        return by_driver
    as_sent, turned = (
        abs(_to_onboard_yaw(log, rows[:, 0] + settings.gps.time_offset, rows[:, 1] - angle)) for angle in (0.0, by_ekf2)
    )
    if min(as_sent, turned) < _AGREEMENT:
        return by_driver if as_sent < turned else nan
    if both := [name for name in _DRIVER_OFFSETS if parameters.get(name)]:
        log.warnings.append(
            f"{log.name}: both {both[0]} and {EKF2_OFFSET} are set, and the log does not show which applies to the GPS "
            f"heading. {both[0]} was assumed; for a receiver on DroneCAN, set heading.offset: {-degrees(by_ekf2):g}"
        )
        return by_driver
    return nan


def _to_onboard_yaw(log: Log, times: Array, headings: Array) -> float:
    """The median angle that takes the headings to the autopilot's yaw; NaN if the log has none."""
    angles = onboard_attitude(log, times)[:, 2] - headings
    if not len(angles := angles[np.isfinite(angles)]):
        return nan
    mean = np.angle(np.exp(1j * angles).sum())
    return float(wrapped(mean + np.median(wrapped(angles - mean), keepdims=True))[0])


def _warn_of_unknown_offset(log: Log, to_yaw: float, settings: Settings) -> None:
    offset = radians(settings.heading.offset)
    if offset if isnan(to_yaw) else abs(wrapped(np.array([to_yaw - offset]))[0]) < _AGREEMENT:
        return
    hint = "" if isnan(to_yaw) else f" (the autopilot's own yaw suggests heading.offset: {degrees(to_yaw):.0f})"
    log.warnings.append(
        f"{log.name}: the GPS heading may be that of the antennas, not of the nose, as the log lacks PX4's parameters; "
        f"if {EKF2_OFFSET} is not 0, set heading.offset to its negative{hint}"
    )
