"""The two kinds of object that a filter's state is made of, and how it is cloned.

Besides these it holds only numbers, strings, tuples, arrays, and lists or dicts whose items are all of one kind.
"""

from collections import deque
from typing import Any, TypeVar

import numpy as np

from ...base.native import mypyc_attr


@mypyc_attr(serializable=True)  # so that a compiled class can be made without its __init__
class Value:
    """Never changed once made, so clones share it."""


class Record(Value):
    """Changed in place, so each clone has its own."""


R = TypeVar("R", bound=Record)


def clone(record: R) -> R:
    twin: R = _cloned(record, {})
    return twin


def _cloned(item: Any, done: dict[int, Any]) -> Any:
    """``done`` keeps a record that is named twice, such as the leading hypothesis, a single record."""
    if isinstance(item, Record):
        return done[id(item)] if id(item) in done else _cloned_record(item, done)
    if isinstance(item, list):
        return [_cloned(each, done) for each in item] if item and isinstance(item[0], Record) else item.copy()
    if isinstance(item, dict):
        return {key: _cloned(each, done) for key, each in item.items()}
    return item.copy() if isinstance(item, (np.ndarray, deque)) else item


def _cloned_record(record: Any, done: dict[int, Any]) -> Any:
    kind: Any = type(record)
    done[id(record)] = twin = kind.__new__(kind)
    fields: dict[str, Any] = vars(record) if hasattr(record, "__dict__") else record.__getstate__()
    for name, field in fields.items():
        setattr(twin, name, field if isinstance(field, float) else _cloned(field, done))
    return twin
