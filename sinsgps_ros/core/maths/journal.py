"""What a Kalman filter notes of its steps for a smoother."""

from typing import NamedTuple, TypeAlias

from .vector import Array


class Propagated(NamedTuple):
    start: float
    end: float  # both are NaN if no time has passed
    before: Array
    transition: Array
    after: Array


class Corrected(NamedTuple):
    error: list[float]
    after: Array


class Hidden(NamedTuple):
    """From here on, what is later learned of these states must not be carried back."""

    states: list[int]


class Retracted(NamedTuple):
    """The latest steps were made under a wrong attitude, and must not be carried back to those before."""


Note: TypeAlias = Propagated | Corrected | Hidden | Retracted
