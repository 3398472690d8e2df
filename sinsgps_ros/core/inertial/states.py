"""The error states of the strapdown and the IMU, in which aids state what they observe.

Errors are estimate minus truth. ATTITUDE is the small rotation about north, east and down from truth to estimate,
which is the paper's -ε (eq. 10).
"""

from math import pi, radians, sqrt
from typing import Final

from ..maths.blocks import Block
from ..maths.vector import Vector

UNKNOWN_HEADING: Final = pi / sqrt(3.0)
"""The sigma of an angle that is equally likely anywhere."""
UNKNOWN_SPEED: Final = 150.0
UNKNOWN_PLACE: Final = 1000.0
UNKNOWN_HEIGHT: Final = 3000.0

# Of the horizontal filter.
ATTITUDE: Final = Block("attitude", 3, Vector(radians(20.0), radians(20.0), 1.0))
VELOCITY: Final = Block("velocity", 3, Vector(UNKNOWN_SPEED, UNKNOWN_SPEED, 20.0))
"""Its down component is the horizontal filter's own, which no measured height or climb rate reaches."""
POSITION: Final = Block("north and east position", 2, UNKNOWN_PLACE)
RADIUS: Final = Block("the height that sets the Earth's radius", 1, 100.0)
GYRO_BIAS: Final = Block("gyro bias", 3, radians(5.0))
GAIN_X: Final = Block("x gyro gain", 3, Vector(0.007, 0.0027, 0.0027))
GAIN_Y: Final = Block("y gyro gain", 3, Vector(0.0027, 0.007, 0.0027))
GAIN_Z: Final = Block("z gyro gain", 3, Vector(0.0027, 0.0027, 0.007))
"""The rows of the scale and cross-axis errors: the gyros read (I + gain) ω + bias."""

# Of the vertical filter.
DEPTH: Final = Block("down position", 1, UNKNOWN_HEIGHT)
SINK: Final = Block("down velocity", 1, 20.0)

# Each of the two has its own.
ACCEL_BIAS: Final = Block("accelerometer bias", 3, 0.5)
