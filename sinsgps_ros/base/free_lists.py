"""A step of the build: lets the compiled core keep many freed objects of a class for reuse, where mypyc keeps one.

An equation has several vectors alive at once, so most would otherwise go through Python's allocator. C that mypyc has
written in any other way is left as it is, and is only slower.
"""

import re
import sysconfig
from pathlib import Path

DEPTH = 256
_TAKE = re.compile(r"if \((\w+)_free_instance != NULL\) \{\s+self = \1_free_instance;\s+\1_free_instance = NULL;")
_KEEP = re.compile(r"if \((\w+)_free_instance == NULL\) \{\s+\1_free_instance = self;")


def deepened(code: str) -> str:
    names = _TAKE.findall(code)
    if not names or sorted(names) != sorted(_KEEP.findall(code)):
        return code
    code = _TAKE.sub(r"if (\1_spares > 0) { self = \1_spare[--\1_spares];", code)
    code = _KEEP.sub(rf"if (\1_spares < {DEPTH}) {{ \1_spare[\1_spares++] = self;", code)
    stacks = "".join(f"static void *{name}_spare[{DEPTH}]; static int {name}_spares;\n" for name in names)
    return stacks + code


def deepen_free_lists(folder: str) -> None:
    """Not where Python runs without its global lock, as threads would share the stacks."""
    if not sysconfig.get_config_var("Py_GIL_DISABLED"):
        for path in Path(folder).glob("*.c"):
            path.write_text(deepened(path.read_text(encoding="utf-8")), encoding="utf-8")
