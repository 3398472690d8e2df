"""``mypyc_attr``, which instructs the compiler, with no need of mypy_extensions at run time.

This module must stay interpreted: to mypyc, the second branch is unreachable.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mypy_extensions import mypyc_attr
else:

    def mypyc_attr(*_flags, **_options):
        return lambda definition: definition


__all__ = ["mypyc_attr"]
