"""Mistakes in a log's units, axes and signs."""

import math

import numpy as np

from ..core.screening.plausibility import Finding, InputMonitor
from ..logs.log import Log
from ..settings import Settings
from .compare.measures import gps_fixes, gps_velocities

_LEG = 3.0
"""Seconds over which a change of height is set against the climb rate."""
_SIGMAS = 5.0


def input_findings(log: Log, settings: Settings) -> list[Finding]:
    """What the nodes look for too, over the whole log."""
    monitor = InputMonitor(settings, "flu" if "bag" in log.format else "frd")
    for block in log.imu.blocks(1 << 16):
        monitor.add_imu_block(block)
    for _, aid in log.arrivals():
        monitor.add(aid)
    return monitor.findings()


def with_climb_sign(findings: list[Finding], log: Log, settings: Settings) -> list[Finding]:
    """With one more if the GPS's heights move against its climb rate, and swapped axes do not explain that."""
    if any(finding.code == "velocity_axes" for finding in findings) or not _climb_is_reversed(log, settings):
        return findings
    up = not settings.gps.climb_up
    text = (
        "GPS height falls when its vertical velocity says that it rises."
        f" If that velocity is positive {'up' if up else 'down'}, set gps.climb_up: {str(up).lower()}."
    )
    return [*findings, Finding("climb_sign", text, {"gps.climb_up": up})]


def _climb_is_reversed(log: Log, settings: Settings) -> bool:
    """Whether the rise of each leg, regressed on its climb rate, has a slope near -1 beyond doubt."""
    fixes, velocities = (read(log, settings)[:, [0, 3]] for read in (gps_fixes, gps_velocities))
    fixes, velocities = (rows[np.isfinite(rows[:, 1])] for rows in (fixes, velocities))
    t, height = fixes[np.unique(np.floor(fixes[:, 0] / _LEG), return_index=True)[1]].T
    legs = np.searchsorted(t, velocities[:, 0], "right")
    counts, sums = (np.bincount(legs, weights, len(t) + 1)[1:-1] for weights in (None, -velocities[:, 1]))
    usable = (counts > 0) & (np.diff(t) > _LEG / 2) & (np.diff(t) < 2 * _LEG)
    climb, rise = sums[usable] / counts[usable], (np.diff(height) / np.diff(t))[usable]
    climb = -climb if settings.gps.climb_up else climb
    if len(climb) < 5 or not climb.any():
        return False
    slope = float(rise @ climb / (climb @ climb))
    sigma = math.sqrt(float(np.sum((rise - slope * climb) ** 2) / (len(climb) - 1) / (climb @ climb)))
    # A single glitch can set the slope, so most of the steeper legs must go the wrong way too.
    steep = np.abs(climb) >= np.percentile(np.abs(climb), 75)
    return -2.0 < slope < min(-0.5, -_SIGMAS * sigma) and bool(np.mean((rise * climb)[steep] < 0) > 0.7)
