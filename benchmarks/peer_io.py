"""The command line, input and output that the peers share. Runs in their environment, so it needs only numpy."""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

HEADER = "t,lat,lon,alt,vn,ve,vd,roll,pitch,yaw,std_n,std_e,std_d,std_vn,std_ve,std_vd,std_roll,std_pitch,std_yaw"
UNREPORTED_SIGMAS = (2.0, 4.0, 0.2)
"""Position, height and velocity, for a receiver that reports none: the defaults of sinsgps."""
GAP, BRIDGE_STEP = 0.05, 0.02
"""An IMU step over GAP, s, is filled by interpolation: INSLIB would restart at 0.2 s."""
METRES_PER_DEGREE = 111_195.0


class Recording(NamedTuple):
    imu: Array
    """The columns of imu.csv, from the first fix on, less the given gyro bias."""
    fixes: Array
    """The columns of gnss.csv, with no empty sigma."""
    lag: float
    """Of position and velocity alike."""
    attitude: list[float] | None
    gyro_bias_sigma: float
    """Of the bias that is left, rad/s."""


def parser(description: str | None, starts_blind: bool) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("recording", type=Path, help="a folder with imu.csv and gnss.csv")
    parser.add_argument("out", type=Path, help="the folder for trajectory.csv")
    parser.add_argument("--attitude", type=float, nargs=3, required=not starts_blind, help="at the first fix, deg")
    parser.add_argument("--gyro-bias", type=float, nargs=3, help="rad/s")
    parser.add_argument("--lag", type=float, nargs=2, default=(0.0, 0.0), metavar=("POSITION", "VELOCITY"), help="s")
    parser.add_argument("--time", action="store_true", help="only print the bare filter's CPU seconds, to stderr")
    return parser


def read(args: argparse.Namespace) -> Recording:
    """Bridges IMU gaps, and moves each position along its velocity so that one lag serves both."""
    folder, (position_lag, velocity_lag) = args.recording, args.lag
    imu = np.loadtxt(folder / "imu.csv", delimiter=",", skiprows=1)
    fixes = np.loadtxt(folder / "gnss.csv", delimiter=",", skiprows=1, converters=lambda cell: float(cell or "nan"))
    fixes[:, 7:] = np.where(np.isnan(fixes[:, 7:]), UNREPORTED_SIGMAS, fixes[:, 7:])
    lag = max(velocity_lag, 0.0)
    north, east, down = fixes[:, 4:7].T * (position_lag - lag)
    fixes[:, 1] += north / METRES_PER_DEGREE
    fixes[:, 2] += east / METRES_PER_DEGREE / np.cos(np.radians(fixes[:, 1]))
    fixes[:, 3] -= down

    imu = imu[imu[:, 0] >= fixes[0, 0]]
    imu[:, 1:4] -= args.gyro_bias or 0.0
    t, steps = imu[:, 0], np.diff(imu[:, 0])
    bridges = [np.linspace(*t[k : k + 2], int(steps[k] / BRIDGE_STEP) + 1) for k in np.flatnonzero(steps > GAP)]
    imu = resample(imu, np.unique(np.concatenate([t, *bridges])))
    return Recording(imu, fixes, lag, args.attitude, 0.003 if args.gyro_bias else 0.05)


def resample(rows: Array, t: Array) -> Array:
    """Rows whose first column is time, interpolated at ``t``."""
    return np.column_stack([t, *(np.interp(t, rows[:, 0], column) for column in rows[:, 1:].T)])


def write(folder: Path, states: Array, sigmas: Array) -> None:
    """Both have time and nine columns in the file's units; the sigmas may be sparser."""
    folder.mkdir(parents=True, exist_ok=True)
    rows = np.hstack([states, resample(sigmas, states[:, 0])[:, 1:]])
    formats = ["%.6f", "%.9f", "%.9f", *["%.4f"] * 7, *["%.5f"] * 9]
    np.savetxt(folder / "trajectory.csv", rows, formats, ",", header=HEADER, comments="")
