"""INSLIB on a recording: ``.venv/peers/bin/python benchmarks/peer_inslib.py RECORDING OUT``.

It does not estimate GPS lag, so it is given ``--lag``. It can start blind, but does better when it is given
``--attitude`` and ``--gyro-bias``. INSLIB is AGPL: no other file may import it.
"""

import gc
import math
import sys
import time

import INSLIB
import numpy as np
import peer_io
from peer_io import Array, Recording

Filter = INSLIB.Ins | INSLIB.Navigator

GYRO_NOISE, ACCEL_NOISE = 3e-3, 0.03
"""rad/s/√Hz and m/s²/√Hz."""
CONFIG = {
    "rpy_pred_stddev_rad_sqrts": 1e-5,
    "acc_bias_init_stddev_mps2": 0.5,
    "acc_bias_pred_stddev_mps2_sqrts": 5e-4,
    "gyr_bias_pred_stddev_rps_sqrts": 3e-5,
    "chi2_reject_alpha": 1e-6,
    # GPS position error is not white.
    "gnss_pos_cov_scale": 2.0,
    "gnss_pos_stddev_floor_hor_m": 0.05,
    "gnss_vel_stddev_floor_hor_mps": 0.15,
    "gnss_vel_stddev_floor_ver_mps": 0.3,
    "gnss_vel_noise_acc_scale_hor": 0.03,
    "gnss_vel_noise_acc_scale_ver": 0.1,
    # By default it stops after 10 s without GPS, and takes steady flight without GPS for rest.
    "allow_unlimited_deadreckoning": True,
    "auto_zupt_disable": True,
    # By default it does not start on fixes worse than 2 m.
    "gnss_start_max_horizontal_pos_stddev_m": 10.0,
    "gnss_start_max_vertical_pos_stddev_m": 15.0,
    "gnss_start_max_horizontal_vel_stddev_mps": 1.0,
    "gnss_start_max_vertical_vel_stddev_mps": 1.0,
    "gnss_init_dwell_disable": True,
    "gnss_stop_disable": True,
}
SIGMA_PERIOD = 0.3
"""Reading the covariance costs several samples' work, so it is read this often, s."""


def start(recording: Recording) -> Filter:
    """The lean filter if attitude is given. Otherwise the whole suite, whose attitude filter helps it to start."""
    config = INSLIB.Config(**CONFIG, gyr_bias_init_stddev_rps=recording.gyro_bias_sigma)
    if not recording.attitude:
        return INSLIB.Navigator(config)
    config.auto_init = False
    config.time_us = round(recording.imu[0, 0] * 1e6)
    config.lat_rad, config.lon_rad = np.radians(recording.fixes[0, 1:3])
    config.h_m, *config.init_vel_ned = recording.fixes[0, 3:7]
    config.rpy_init_rad = np.radians(recording.attitude)
    return INSLIB.Ins(config)


def epochs(recording: Recording) -> list[tuple]:
    """Each IMU step's arguments, with the fix that arrived in it, ready for the binding."""
    imu, t = recording.imu, recording.imu[1:, 0]
    arrived: list[tuple | None] = [None] * (len(t) + 1)
    for k, fix in zip(np.searchsorted(t, recording.fixes[:, 0]), recording.fixes.tolist()):
        stamp, lat, lon, alt, *velocity, std_h, std_v, std_vel = fix
        delay_ms = round(1e3 * (t[min(k, len(t) - 1)] - stamp + recording.lag))
        position = (math.radians(lat), math.radians(lon), alt), (std_h**2, std_h**2, std_v**2), delay_ms
        arrived[k] = position, (velocity, (std_vel**2,) * 3)
    # It holds a sample constant over the step before it, so the step's mean serves best.
    mean = (imu[1:] + imu[:-1]) / 2
    columns = np.rint(t * 1e6).astype(int), np.diff(imu[:, 0]), mean[:, 4:], mean[:, 1:4]
    return list(zip(*(column.tolist() for column in columns), arrived))


def fly(ins: Filter, steps: list[tuple], with_sigmas: bool) -> tuple[list[list[float]], list[list[float]]]:
    """The states and their sigmas, in microseconds and radians."""
    accel_variance, gyro_variance = (ACCEL_NOISE**2,) * 3, (GYRO_NOISE**2,) * 3
    states, sigmas = [], []
    sigmas_due = -math.inf if with_sigmas else math.inf
    for t_us, dt, accel, gyro, fix in steps:
        ins.imu(t_us, dt, accel, gyro, accel_variance, gyro_variance)
        if fix:
            ins.gnss_pos_llh(*fix[0])
            ins.gnss_vel(*fix[1])
        ins.update()
        position, velocity, attitude = ins.position_llh(), ins.velocity_ned(), ins.rpy()
        if position and velocity and attitude:
            states.append([t_us, *position, *velocity, *attitude])
            if t_us >= sigmas_due:
                sigmas.append([t_us, *state_sigmas(np.array(ins.covariance()), *attitude[1:])])
                sigmas_due = t_us + SIGMA_PERIOD * 1e6
    return states, sigmas


def state_sigmas(covariance: Array, pitch: float, yaw: float) -> Array:
    """Its attitude error is about north, east and down; the file's is in Euler angles."""
    cos, sin, secant, tangent = math.cos(yaw), math.sin(yaw), 1 / math.cos(pitch), math.tan(pitch)
    jacobian = np.eye(9)
    jacobian[6:, 6:] = [[cos * secant, sin * secant, 0], [-sin, cos, 0], [cos * tangent, sin * tangent, 1]]
    return np.sqrt(np.diag(jacobian @ covariance[:9, :9] @ jacobian.T))


def in_file_units(rows: list[list[float]], angles: list[int]) -> Array:
    table = np.array(rows)
    table[:, 0] /= 1e6
    table[:, angles] = np.degrees(table[:, angles])
    return table


def main() -> None:
    gc.disable()  # Collections over the lists of rows would be charged to INSLIB.
    args = peer_io.parser(__doc__, starts_blind=True).parse_args()
    recording = peer_io.read(args)
    steps = epochs(recording)
    with start(recording) as ins:
        began = time.process_time()
        states, sigmas = fly(ins, steps, with_sigmas=not args.time)
        seconds = time.process_time() - began
    if not states:
        sys.exit(f"{args.recording}: INSLIB found no solution")
    if args.time:
        print(seconds, file=sys.stderr)  # INSLIB logs to standard output.
    else:
        peer_io.write(args.out, in_file_units(states, [1, 2, 7, 8, 9]), in_file_units(sigmas, [7, 8, 9]))


if __name__ == "__main__":
    main()
