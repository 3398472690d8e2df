"""Numerical faults, kept apart from mistakes in the code. Python raises ValueError for both."""

import math
from typing import Final

from numpy.linalg import LinAlgError

NUMERICAL_FAULTS: Final = (ArithmeticError, LinAlgError)
"""What a filter may catch and recover from. Any other exception is a bug, and must reach the caller."""


def sqrt(variance: float) -> float:
    """For variances, which rounding or divergence can make negative or infinite."""
    if not 0.0 <= variance < math.inf:
        raise FloatingPointError("a variance is not positive and finite")
    return math.sqrt(variance)
