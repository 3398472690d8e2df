"""Copies of the checkout, and commands run on them."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

import build_core

CHECKOUT = Path(__file__).resolve().parents[2]
WAY = """
from sinsgps_ros.core.maths.vector import Vector
print("interpreted" if hasattr(Vector.dot, "__code__") else "compiled")
"""
"""Prints what really runs, whatever the package claims."""

needs_compiler = pytest.mark.skipif(bool(build_core.missing_compiler()), reason="needs a C compiler and Python.h")


def attempt(*command, cwd, **variables):
    hidden = ("PYTHONPATH", "VIRTUAL_ENV", "AMENT_PREFIX_PATH", "COLCON_PREFIX_PATH", "GIT_", "SINSGPS_")
    env = {name: value for name, value in os.environ.items() if not name.startswith(hidden)}
    env |= {"SINSGPS_OPTIMISATION": "0"} | {name: str(value) for name, value in variables.items()}
    return subprocess.run(list(map(str, command)), cwd=cwd, env=env, capture_output=True, text=True, timeout=600)


def run(*command, cwd, **variables):
    done = attempt(*command, cwd=cwd, **variables)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def copy_of_checkout(target):
    """Builds leave files in the source, so they get a copy."""
    ignored = shutil.ignore_patterns(".*", "*.egg-info", "__pycache__", "_compiled")
    outputs = {"build", "dist", "install", "log", "out"}
    shutil.copytree(CHECKOUT, target, ignore=lambda at, names: ignored(at, names) | (outputs & set(names)))
    return target


def compile_little(source, modules=("core/maths/vector.py", "core/maths/rotation.py")):
    """Has a copy compile only these modules, which takes seconds."""
    script = source / "build_core.py"
    before, after = script.read_text().split("\nINTERPRETED = ")
    script.write_text(f"{before}\nCOMPILED = {modules!r}\nINTERPRETED = {after}")
    return source


def edit(path, line):
    path.write_text(f"{path.read_text(encoding='utf-8')}{line}\n", encoding="utf-8")
