"""Reset Jacobians: after a correction has moved the estimate, its errors are (I + change) δx.

Some errors cannot be told from each other in steady motion. A linear filter loses that ambiguity when its estimate
moves, and grows sure of what it has never seen. These keep it in the covariance.
"""

from ...aids.gps import LAG
from ...inertial.states import ACCEL_BIAS, ATTITUDE, GYRO_BIAS, POSITION, VELOCITY
from ...maths.blocks import BlockMatrix
from ...maths.rotation import Rotation
from ...maths.vector import Vector, Z, diagonal, outer, skew


def reset_attitude(
    change: BlockMatrix, before: Rotation, turn_n: Vector, gyro_change: Vector, accel_change: Vector
) -> None:
    """A rotation of the body frame cannot be told from the biases that would mimic it."""
    mat_bn = before.inverse().matrix()
    change[ATTITUDE, ATTITUDE] = Rotation.about(turn_n).matrix() + diagonal(Vector.all(-1.0))
    change[GYRO_BIAS, ATTITUDE] = skew(gyro_change) @ mat_bn
    change[ACCEL_BIAS, ATTITUDE] = skew(accel_change) @ mat_bn


def reset_heading(change: BlockMatrix, velocity_change: Vector, position_change: Vector) -> None:
    """In dead reckoning, a turn of the whole track about the vertical cannot be seen."""
    change[VELOCITY, ATTITUDE] = outer(Z.cross(velocity_change), Z)
    change[POSITION, ATTITUDE] = outer(Z.cross(position_change), Z)


def reset_lag(
    change: BlockMatrix, after: Rotation, force_b: Vector, turn_n: Vector, accel_change: Vector, velocity_change: Vector
) -> None:
    """A lag cannot be told from a motion that is further along, so a correction must not pass for a manoeuvre."""
    change[VELOCITY, LAG] = turn_n.cross(after.apply(force_b)) - after.apply(accel_change)
    change[POSITION, LAG] = velocity_change
