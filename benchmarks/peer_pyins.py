"""python-ins on a recording: ``.venv/peers/bin/python benchmarks/peer_pyins.py RECORDING OUT --attitude ...``.

It has no alignment and does not estimate GPS lag, so it is given ``--attitude``, ``--gyro-bias`` and ``--lag``.
It has no delay setting either, so the fixes' stamps are moved back by the lag, which a live filter could not do.
"""

import sys
import time
from functools import partial

import numpy as np
import pandas as pd
import peer_io
from peer_io import Array, Recording
from pyins import filters, inertial_sensor, measurements, strapdown
from pyins.util import ACCEL_COLS, GYRO_COLS, LLA_COLS, TRAJECTORY_COLS, VEL_COLS

GYRO = {"noise": 3e-3, "bias_walk": 5e-5}
ACCEL = {"bias_sd": 0.5, "noise": 0.03, "bias_walk": 1e-3}
POSITION_SCALE = 2.0
"""On the reported sigma, as GPS position error is not white."""
POSITION_FLOOR, VELOCITY_FLOOR = 0.05, 0.2
TIME_STEP = 0.5
"""Of the covariance, s. The default of 0.1 is several times slower."""


def prepare(recording: Recording, time_step: float) -> partial:
    """``run_feedback_filter`` with its arguments."""
    imu, fixes = recording.imu, recording.fixes
    rates = pd.DataFrame(imu[:, 1:], imu[:, 0], GYRO_COLS + ACCEL_COLS)
    gps = pd.DataFrame(fixes[:, 1:7], fixes[:, 0] - recording.lag, LLA_COLS + VEL_COLS)
    horizontal, vertical, speed = np.median(fixes[:, 7:], axis=0)
    position = measurements.Position(gps, 1.0)
    position.R = np.diag(np.maximum(POSITION_SCALE * np.array([horizontal, horizontal, vertical]), POSITION_FLOOR) ** 2)
    return partial(
        filters.run_feedback_filter,
        pd.Series([*fixes[0, 1:7], *recording.attitude], TRAJECTORY_COLS, name=imu[0, 0]),
        position_sd=10.0,
        velocity_sd=1.0,
        level_sd=2.0,
        azimuth_sd=5.0,
        increments=strapdown.compute_increments_from_imu(rates, "rate"),
        gyro_model=inertial_sensor.EstimationModel(recording.gyro_bias_sigma, **GYRO),
        accel_model=inertial_sensor.EstimationModel(**ACCEL),
        measurements=[position, measurements.NedVelocity(gps, max(speed, VELOCITY_FLOOR))],
        time_step=time_step,
    )


def rows(table: pd.DataFrame) -> Array:
    return table.reset_index().to_numpy(float)


def main() -> None:
    parser = peer_io.parser(__doc__, starts_blind=False)
    parser.add_argument("--time-step", type=float, default=TIME_STEP, help="of the covariance, s")
    args = parser.parse_args()
    recording = peer_io.read(args)
    run = prepare(recording, args.time_step)
    if args.time:
        prepare(recording._replace(imu=recording.imu[:200]), args.time_step)()  # numba compiles here
        start = time.process_time()
        run()
        print(time.process_time() - start, file=sys.stderr)
    else:
        result = run()
        peer_io.write(args.out, rows(result.trajectory), rows(result.trajectory_sd))


if __name__ == "__main__":
    main()
