"""The package as users get it: by colcon, as a wheel and from git. Nothing here needs the network.

Each route compiles a small part of the core, to save time. scripts/setup compiles all of it, through the same setup.py.
"""

import os
import re
import shutil
import sys
import sysconfig
import venv
from importlib import metadata
from pathlib import Path
from xml.etree import ElementTree

import pytest
from building import CHECKOUT, WAY, compile_little, copy_of_checkout, edit, needs_compiler, run

import sinsgps_ros

Requirement = pytest.importorskip("packaging.requirements").Requirement

EXECUTABLES = {"sinsgps", "sinsgps_node", "conventional_ekf_node"}
WHERE = "import sinsgps_ros; print(sinsgps_ros.__file__)"
SOURCED = ("bash", "-c", '. install/local_setup.bash && exec "$@"', "bash")
needs_colcon = pytest.mark.skipif(" " in sys.executable, reason="colcon cannot use a Python whose path holds a space")


def needed_by(name, found):
    """Adds the installed distributions that one needs to run, and those that they need."""
    for requirement in map(Requirement, metadata.requires(name) or []):
        if requirement.marker is None or requirement.marker.evaluate({"extra": ""}):
            distribution = metadata.distribution(requirement.name)
            if distribution.name not in found:
                found.add(distribution.name)
                needed_by(distribution.name, found)
    return found


def link(names, folder):
    for distribution in map(metadata.distribution, names):
        for top in {file.parts[0] for file in distribution.files} - {"..", "__pycache__"}:
            if not (folder / top).exists():
                (folder / top).symlink_to(distribution.locate_file(top))


@pytest.fixture
def bare(tmp_path):
    """The bin folder of a new environment that has pip and only what setup.py declares, linked from this one."""
    home = tmp_path / "bare"
    venv.create(home, symlinks=True)
    site = Path(sysconfig.get_path("purelib", "posix_prefix", {"base": home}))
    link(needed_by("sinsgps", {"pip", "setuptools"}), site)
    return home / "bin"


@pytest.fixture
def mypy(tmp_path):
    """A folder for PYTHONPATH that lends mypy to a build, as pip's isolation does."""
    folder = tmp_path / "mypy"
    folder.mkdir()
    link(needed_by("mypy", {"mypy"}), folder)
    return folder


def install(bin_folder, what, **variables):
    pip = (bin_folder / "python", "-m", "pip", "install", "--no-index", "--no-build-isolation", "--no-cache-dir")
    run(*pip, what, cwd=bin_folder, **variables)
    assert {path.name for path in bin_folder.iterdir()} >= EXECUTABLES
    assert run(bin_folder / "python", "-c", WHERE, cwd=bin_folder).startswith(str(bin_folder.parent))


def assert_runs(way, command, python, folder):
    assert f"({way}" in run(*command, "--version", cwd=folder)
    assert way.startswith(run(*python, "-c", WAY, cwd=folder).strip())


def fly(command, folder, simulate=(), navigate=()):
    run(*command, "simulate", "--duration", 20, "--out", "flight", *simulate, cwd=folder)
    run(*command, "run", "flight", "--out", "result", *navigate, cwd=folder)
    assert len((folder / "result" / "trajectory.csv").read_text().splitlines()) > 18 * 50


@needs_compiler
def test_wheel_runs_a_flight_with_every_reader_and_the_report_and_no_ros(bare, tmp_path):
    source = compile_little(copy_of_checkout(tmp_path / "source"))
    run(
        sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path / "dist", cwd=source
    )  # by way of an sdist
    shutil.rmtree(source)
    (wheel,) = (tmp_path / "dist").glob("*.whl")
    assert not wheel.name.endswith("-any.whl")
    install(bare, wheel)
    assert_runs("compiled", [bare / "sinsgps"], [bare / "python"], tmp_path)
    fly([bare / "sinsgps"], tmp_path, ["--format", "bag"], ["--report", "--export", "kml", "--export", "tum"])
    assert "data:image/png" in (tmp_path / "result" / "report.html").read_text(encoding="utf-8")
    everything_but_the_nodes = """
import importlib.util, pkgutil, sinsgps_ros, transforms3d
assert importlib.util.find_spec("rclpy") is None
for module in pkgutil.walk_packages(sinsgps_ros.__path__, "sinsgps_ros."):
    if not module.name.startswith("sinsgps_ros.ros."):
        importlib.import_module(module.name)
"""
    run(bare / "python", "-c", everything_but_the_nodes, cwd=tmp_path)


@needs_compiler
def test_install_from_git_runs_a_flight_compiled(bare, mypy, tmp_path):
    source = compile_little(copy_of_checkout(tmp_path / "source"))
    shutil.copy(CHECKOUT / ".gitignore", source)
    git = ("git", "-c", "user.name=test", "-c", "user.email=test@sinsgps.invalid", "-c", "commit.gpgsign=false")
    for arguments in (["init"], ["add", "."], ["commit", "--no-verify", "-m", "Copy"]):
        run(*git, *arguments, cwd=source)
    install(bare, f"git+{source.as_uri()}", PYTHONPATH=mypy)
    shutil.rmtree(source)
    assert_runs("compiled", [bare / "sinsgps"], [bare / "python"], tmp_path)
    fly([bare / "sinsgps"], tmp_path)


def test_install_with_no_compiler_runs_a_flight_interpreted(bare, mypy, tmp_path):
    install(bare, copy_of_checkout(tmp_path / "source"), PYTHONPATH=mypy, CC="no-such-compiler")
    assert_runs("interpreted: the build found no C compiler", [bare / "sinsgps"], [bare / "python"], tmp_path)
    fly([bare / "sinsgps"], tmp_path)


@needs_compiler
def test_install_with_no_mypy_is_interpreted(bare, tmp_path):
    install(bare, copy_of_checkout(tmp_path / "source"))
    assert_runs("interpreted: the build needs mypy 1.9", [bare / "sinsgps"], [bare / "python"], tmp_path)


@needs_colcon
@needs_compiler
def test_colcon_installs_this_package_alone_where_ros_looks_for_it(tmp_path):
    source = compile_little(copy_of_checkout(tmp_path / "src" / "sinsgps"))
    run(sys.executable, "-m", "colcon", "build", cwd=tmp_path)
    assert list(source.rglob("*.so")) == []
    shutil.rmtree(source)
    assert [path.name for path in (tmp_path / "install").iterdir() if path.is_dir()] == ["sinsgps"]
    prefix = tmp_path / "install" / "sinsgps"
    assert {path.name for path in (prefix / "lib" / "sinsgps").iterdir() if os.access(path, os.X_OK)} == EXECUTABLES
    assert (prefix / "share/ament_index/resource_index/packages/sinsgps").is_file()
    shipped = ["package.xml", "launch/airborne.launch.py", *(f"config/{p.name}" for p in CHECKOUT.glob("config/*"))]
    assert [name for name in shipped if not (prefix / "share" / "sinsgps" / name).is_file()] == []
    command, python = [*SOURCED, prefix / "lib" / "sinsgps" / "sinsgps"], [*SOURCED, sys.executable]
    assert run(*python, "-c", WHERE, cwd=tmp_path).startswith(str(prefix))
    assert_runs("compiled", command, python, tmp_path)
    fly(command, tmp_path)


@needs_colcon
@needs_compiler
def test_colcon_with_symlinks_is_compiled_until_a_source_is_edited(tmp_path):
    source = compile_little(copy_of_checkout(tmp_path / "src" / "sinsgps"))
    run(sys.executable, "-m", "colcon", "build", "--symlink-install", cwd=tmp_path)
    command, python = [*SOURCED, tmp_path / "install/sinsgps/lib/sinsgps/sinsgps"], [*SOURCED, sys.executable]
    assert Path(run(*python, "-c", WHERE, cwd=tmp_path).strip()).resolve().is_relative_to(source.resolve())
    assert_runs("compiled", command, python, tmp_path)
    edit(source / "sinsgps_ros/core/maths/vector.py", "EDITED = True")
    assert_runs("interpreted: core/maths/vector.py has changed", command, python, tmp_path)


def test_every_statement_of_the_version_agrees():
    manifest = ElementTree.parse(CHECKOUT / "package.xml")
    assert manifest.findtext("version") == metadata.version("sinsgps") == sinsgps_ros.__version__


def test_manifest_names_every_ros_package_that_is_imported():
    code = "\n".join(p.read_text() for p in [*CHECKOUT.glob("sinsgps_ros/**/*.py"), *CHECKOUT.glob("launch/*.py")])
    pattern = r"^\s*(?:from|import) (\w+_(?:msgs|srvs|interfaces)|rclpy|launch\w*|ament_\w+|tf\w+)\b"
    imported = set(re.findall(pattern, code, re.MULTILINE))
    declared = {element.text for element in ElementTree.parse(CHECKOUT / "package.xml").iter("exec_depend")}
    assert {"rclpy", "sensor_msgs", "nav_msgs", "launch_ros", "tf_transformations"} <= imported <= declared


def test_pins_are_exact_and_meet_what_the_package_asks_for():
    lines = (CHECKOUT / "scripts" / "requirements.txt").read_text().splitlines()
    assert [line for line in lines if not re.match(r"[\w.-]+==[\w.]+( ;|$)", line)] == []
    pins = [pin for pin in map(Requirement, lines) if pin.marker is None or pin.marker.evaluate()]
    versions = {pin.name: str(pin.specifier).removeprefix("==") for pin in pins}
    for wanted in map(Requirement, metadata.requires("sinsgps")):
        if wanted.marker is None or any(wanted.marker.evaluate({"extra": extra}) for extra in ("ros", "test")):
            assert versions[re.sub(r"[._]", "-", wanted.name.lower())] in wanted.specifier
