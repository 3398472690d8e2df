"""A step of the build: changes how the C that mypyc has written frees objects."""

import re
import sysconfig
from pathlib import Path

DEPTH = 256
_TAKE = re.compile(r"if \((\w+)_free_instance != NULL\) \{\s+self = \1_free_instance;\s+\1_free_instance = NULL;")
_KEEP = re.compile(r"if \((\w+)_free_instance == NULL\) \{\s+\1_free_instance = self;")
_DEALLOC = re.compile(r"^\w+_dealloc\([^)]*\)\n{\n.*?^}", re.MULTILINE | re.DOTALL)
_TRASHCAN = re.compile(r"^ *CPy_TRASHCAN_(BEGIN|END)\(.*\n", re.MULTILINE)


def without_stray_trashcans(code: str) -> str:
    """Deep within a chain of frees, Python's trashcan queues an object by writing to its header for the collector.

    An acyclic class has no such header, yet mypyc 2 uses the trashcan for it too, which corrupts the memory before it.
    """
    return _DEALLOC.sub(lambda body: body[0] if "GC_UnTrack" in body[0] else _TRASHCAN.sub("", body[0]), code)


def deepened(code: str) -> str:
    """Keeps many freed objects of a class for reuse, where mypyc keeps one, as an equation has several vectors alive.

    C that mypyc has written in any other way is left as it is, and is only slower.
    """
    names = _TAKE.findall(code)
    if not names or sorted(names) != sorted(_KEEP.findall(code)):
        return code
    code = _TAKE.sub(r"if (\1_spares > 0) { self = \1_spare[--\1_spares];", code)
    code = _KEEP.sub(rf"if (\1_spares < {DEPTH}) {{ \1_spare[\1_spares++] = self;", code)
    stacks = "".join(f"static void *{name}_spare[{DEPTH}]; static int {name}_spares;\n" for name in names)
    return stacks + code


def amend_deallocation(folder: str) -> None:
    threads_share = sysconfig.get_config_var("Py_GIL_DISABLED")  # the stacks of freed objects
    for path in Path(folder).glob("*.c"):
        code = without_stray_trashcans(path.read_text(encoding="utf-8"))
        path.write_text(code if threads_share else deepened(code), encoding="utf-8")
