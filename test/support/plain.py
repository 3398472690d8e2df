"""ROS messages as plain attributes, which is all that the conversions ask for."""

from types import SimpleNamespace as Plain

import numpy as np


def header(t, frame=""):
    return Plain(stamp=Plain(sec=int(t), nanosec=round(t % 1 * 1e9)), frame_id=frame)


def vector(x=0.0, y=0.0, z=0.0):
    return Plain(x=x, y=y, z=z)


def quaternion(x=0.0, y=0.0, z=0.0, w=1.0):
    return Plain(x=x, y=y, z=z, w=w)


def diagonal(*values, size=3):
    return np.diag([*values, *[0.0] * (size - len(values))]).ravel()


def imu(t=1.0, rate=(0.1, 0.2, 0.3), force=(1.0, 2.0, 9.0), frame="imu", orientation=(0, 0, 0, 1), **fields):
    covariances = {
        f"{name}_covariance": diagonal() for name in ("orientation", "angular_velocity", "linear_acceleration")
    }
    return Plain(
        header=header(t, frame),
        orientation=quaternion(*orientation),
        angular_velocity=vector(*rate),
        linear_acceleration=vector(*force),
        **covariances | fields,
    )


def fix(t=1.0, lat=47.0, lon=8.0, alt=400.0, status=0, variances=(4.0, 4.0, 9.0), frame="gps"):
    return Plain(
        header=header(t, frame),
        status=Plain(status=status),
        latitude=lat,
        longitude=lon,
        altitude=alt,
        position_covariance=diagonal(*variances),
    )


def twist(t=1.0, linear=(1.0, 2.0, 3.0), variances=None, frame="gps"):
    body = Plain(linear=vector(*linear), angular=vector(np.nan, np.nan, np.nan))
    if variances is not None:
        body = Plain(twist=body, covariance=diagonal(*variances, -1.0, size=6))
    return Plain(header=header(t, frame), twist=body)


def tf(*links, t=0.0):
    """From (parent, child, translation, quaternion as x, y, z, w)."""
    return Plain(
        transforms=[
            Plain(
                header=header(t, parent),
                child_frame_id=child,
                transform=Plain(translation=vector(*place), rotation=quaternion(*rotation)),
            )
            for parent, child, place, rotation in links
        ]
    )


def odometry():
    return Plain(
        pose=Plain(pose=Plain(position=vector(), orientation=quaternion()), covariance=np.zeros(36)),
        twist=Plain(twist=Plain(linear=vector(), angular=vector()), covariance=np.zeros(36)),
    )
