"""The error states of the strapdown and the IMU, in which aids state what they observe.

Errors are estimate minus truth. ATTITUDE is the small rotation about north, east and down from truth to estimate,
which is the paper's -ε (eq. 10). The first sigmas are those of an uncalibrated MEMS IMU on any aircraft.
"""

from math import pi, radians, sqrt
from typing import Final

from ..maths.blocks import Block
from ..maths.vector import Vector

UNKNOWN_HEADING: Final = pi / sqrt(3.0)  # rad: the sigma of an angle that is equally likely anywhere
UNKNOWN_SPEED: Final = 150.0  # m/s
UNKNOWN_POSITION: Final = 1000.0  # m: how far a late first fix may lie behind
UNKNOWN_HEIGHT: Final = 3000.0  # m

# Of the horizontal filter. Its down velocity is its own, which no measured height or climb rate reaches.
ATTITUDE: Final = Block("attitude", 3, Vector(radians(20.0), radians(20.0), 1.0))
VELOCITY: Final = Block("velocity", 3, Vector(UNKNOWN_SPEED, UNKNOWN_SPEED, 20.0))
POSITION: Final = Block("position", 2, UNKNOWN_POSITION)  # m north and east
RADIUS: Final = Block("radius", 1, 100.0)  # m: the height that sets the Earth's radius of curvature
GYRO_BIAS: Final = Block("imu.gyro_bias", 3, radians(5.0))
# The rows of the scale and cross-axis errors: the gyros read (I + gain) ω + bias.
GAIN_X: Final = Block("imu.gyro_gain_x", 3, Vector(0.007, 0.0027, 0.0027))
GAIN_Y: Final = Block("imu.gyro_gain_y", 3, Vector(0.0027, 0.007, 0.0027))
GAIN_Z: Final = Block("imu.gyro_gain_z", 3, Vector(0.0027, 0.0027, 0.007))

# Of the vertical filter.
DOWN_POSITION: Final = Block("down_position", 1, UNKNOWN_HEIGHT)
DOWN_VELOCITY: Final = Block("down_velocity", 1, 20.0)

# Each of the two has its own.
ACCEL_BIAS: Final = Block("imu.accel_bias", 3, 0.5)
