"""The base of whatever a running navigator holds."""

from ...base.native import mypyc_attr


@mypyc_attr(serializable=True)
class Copyable:
    """Compiled, a class can be copied and unpickled only if it may be made without its ``__init__``."""
