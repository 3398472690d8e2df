"""How far faults in GPS height and climb rate move each filter's horizontal position and attitude."""

import subprocess
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from pymap3d import geodetic2enu

from sinsgps_ros.core.maths.vector import Array
from sinsgps_ros.offline.exports.recording import write_recording
from sinsgps_ros.simulation.simulator import Scenario, simulate

from . import peers, recordings
from .markdown import cell, table

FLIGHT, ONSET = Scenario(duration=400.0), 200.0
_ALT, _VD = 3, 6
FAULTS = {
    "Height steps by 100 m": (_ALT, lambda alt, t: alt + 100.0),
    "Height ramps at 0.5 m/s": (_ALT, lambda alt, t: alt + 0.5 * t),
    "Climb rate is 1 m/s off": (_VD, lambda vd, t: vd + 1.0),
    "Climb rate sticks at 0": (_VD, lambda vd, t: 0.0 * vd),
}
SYSTEMS = ("`decomposed`", "`paper`", "`ekf`", "INSLIB", "python-ins")


def fly(system: str, fault: str | None, given: peers.Hints) -> Array:
    with TemporaryDirectory() as name:
        folder = Path(name)
        write_recording(folder, simulate(FLIGHT))
        if fault:
            header, *lines = (folder / "gnss.csv").read_text().splitlines()
            rows, (column, spoil) = np.loadtxt(lines, delimiter=","), FAULTS[fault]
            late = rows[:, 0] >= ONSET
            rows[late, column] = spoil(rows[late, column], rows[late, 0] - ONSET)
            np.savetxt(folder / "gnss.csv", rows, "%.10f", ",", header=header, comments="")
        subprocess.run(recordings.command(system, folder, folder / "out", given), check=True, capture_output=True)
        return np.loadtxt(folder / "out" / "trajectory.csv", delimiter=",", skiprows=1)


def moved(clean: Array, faulty: Array) -> str:
    _, in_clean, in_faulty = np.intersect1d(clean[:, 0], faulty[:, 0], return_indices=True)
    a, b = clean[in_clean], faulty[in_faulty]
    east, north, _ = geodetic2enu(a[:, 1], a[:, 2], a[:, 3], b[:, 1], b[:, 2], a[:, 3])
    turned = np.abs((a[:, 7:10] - b[:, 7:10] + 180.0) % 360.0 - 180.0)
    return f"{cell(np.hypot(east, north).max())} m, {cell(turned.max())}°"


def tables() -> dict[str, str]:
    peers.install()
    with TemporaryDirectory() as folder:
        write_recording(Path(folder), simulate(FLIGHT))
        given = peers.hints(Path(folder))
    with ProcessPoolExecutor() as pool:
        runs = {(s, fault): pool.submit(fly, s, fault, given) for s in SYSTEMS for fault in (None, *FAULTS)}
        rows = [[f, *(moved(runs[s, None].result(), runs[s, f].result()) for s in SYSTEMS)] for f in FAULTS]
    return {"height-faults": table(["Fault", *SYSTEMS], rows)}
