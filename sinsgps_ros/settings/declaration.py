"""How a setting is declared, and how a value is checked against its declaration."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any, TypeVar

from ..base.errors import InputError

T = TypeVar("T")


@dataclass(eq=False, repr=False)
class Declaration:
    """A setting has the type of its default: bool, int, float, str, or a tuple of floats of fixed length."""

    default: Any
    description: str
    unit: str = ""
    limits: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()

    def check(self, name: str, value: Any) -> Any:
        """The value in its declared type; ``1`` serves for ``1.0``."""
        if isinstance(self.default, bool):
            if not isinstance(value, bool):
                raise InputError(f"{name} must be true or false, not {value!r}")
            return value
        if isinstance(self.default, str):
            if not isinstance(value, str):
                raise InputError(f"{name} must be text, not {value!r}; put it in quotes")
            if self.choices and value not in self.choices:
                raise InputError(f"{name} must be one of {', '.join(self.choices)}, not {value!r}")
            return value
        if isinstance(self.default, tuple):
            if isinstance(value, str | dict) or not hasattr(value, "__len__") or len(value) != len(self.default):
                raise InputError(f"{name} must be a list of {len(self.default)} numbers, not {value!r}")
            return tuple(self._number(name, element) for element in value)
        number = self._number(name, value)
        if isinstance(self.default, int):
            if not number.is_integer():
                raise InputError(f"{name} must be a whole number, not {value!r}")
            return int(number)
        return number

    def _number(self, name: str, value: Any) -> float:
        try:
            number = math.nan if isinstance(value, bool) else float(value)  # YAML 1.1 reads 1e-3 as text
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if not math.isfinite(number):
            raise InputError(f"{name} must be a number, not {value!r}")
        if self.limits and not self.limits[0] <= number <= self.limits[1]:
            span = f"{self.limits[0]:g} to {self.limits[1]:g} {self.unit}".rstrip()
            raise InputError(f"{name} must be from {span}, not {value!r}")
        return number


def setting(
    default: T,
    description: str,
    unit: str = "",
    limits: tuple[float, float] | None = None,
    choices: tuple[str, ...] = (),
) -> T:
    """A dataclass field that carries its declaration."""
    return field(default=default, metadata={"declaration": Declaration(default, description, unit, limits, choices)})


def walk(group: Any, prefix: str = "") -> Iterator[tuple[str, Declaration, Any]]:
    """Dotted name, declaration and value of every setting in a group and its subgroups."""
    for member in fields(group):
        value = getattr(group, member.name)
        if is_dataclass(value):
            yield from walk(value, f"{prefix}{member.name}.")
        else:
            yield prefix + member.name, member.metadata["declaration"], value
