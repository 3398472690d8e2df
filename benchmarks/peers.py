"""INSLIB and python-ins on the shared recordings: ``python -m benchmarks.peers [PEER...]``.

They run as subprocesses in .venv/peers, which is made from requirements.txt on first use.
"""

import functools
import shlex
import subprocess
import sys
import venv
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from types import ModuleType

import numpy as np

from sinsgps_ros import navigate, read_log
from sinsgps_ros.threads import limit_blas_threads

Hints = dict[str, list[float]]

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
ENVIRONMENT = ROOT / ".venv" / "peers"
PYTHON = ENVIRONMENT / "bin" / "python"

PROGRAMS = {"python-ins": "peer_pyins.py", "INSLIB": "peer_inslib.py", "INSLIB, own start": "peer_inslib.py"}
SETUP = {
    "python-ins": (
        "Version 1.0.1, `run_feedback_filter` with 15 states and a covariance step of 0.5 s. It has no alignment and "
        "no lag estimate, so it is given the initial attitude, the gyro bias and the GPS lag that sinsgps finds from "
        "the whole recording, in the outage runs too. The fixes' stamps are moved back by that lag, and IMU gaps are "
        "interpolated. One noise setting, carried over from the search made for INSLIB."
    ),
    "INSLIB": (
        "Version 1.4.1, the 15-state `Ins`. It is given the same attitude, gyro bias and lag, the last through its "
        "delay setting, and IMU gaps are interpolated. Its limit on coasting and its fix-quality gates are lifted. Its "
        "automatic zero-velocity update is off, as it fires in steady flight during an outage. One noise setting, "
        "chosen on these recordings for accuracy, not for honest sigmas."
    ),
    "INSLIB, own start": "The same settings in its `Navigator`, given the lag alone: it finds its own attitude.",
}


def install() -> None:
    """Make the peers' environment, unless it is up to date."""
    requirements, stamp = ROOT / "benchmarks" / "requirements.txt", ENVIRONMENT / "requirements.stamp"
    wanted = f"{sys.version}\n{requirements.read_text()}"
    if stamp.exists() and stamp.read_text() == wanted:
        return
    if sys.version_info < (3, 11):
        sys.exit("the peers' pinned packages need Python 3.11 or newer; set up with PYTHON=python3.11 scripts/setup")
    print(f"installing the peers into {ENVIRONMENT}", file=sys.stderr)
    venv.create(ENVIRONMENT, clear=True, symlinks=True, with_pip=True)
    options = ["--quiet", "--disable-pip-version-check", "--no-deps"]
    subprocess.run([PYTHON, "-E", "-m", "pip", "install", *options, "-r", requirements], check=True)
    stamp.write_text(wanted)


def command(peer: str, recording: Path | str, out: Path | str, given: Hints) -> list[str]:
    if peer == "INSLIB, own start":
        given = {"--lag": given["--lag"]}
    options = [word for option, numbers in given.items() for word in (option, *(f"{n:.6f}" for n in numbers))]
    return [str(PYTHON), "-E", str(ROOT / "benchmarks" / PROGRAMS[peer]), str(recording), str(out), *options]


def hints(recording: Path) -> Hints:
    """The options that tell a peer what sinsgps finds from the whole recording."""
    trajectory = navigate(read_log(recording), smooth=True)
    return {
        "--attitude": [trajectory[name][0] for name in ("roll", "pitch", "yaw")],
        "--gyro-bias": [np.median(trajectory.history[f"gyro_bias_{axis}"]) for axis in "xyz"],
        "--lag": [trajectory.status.position_lag, trajectory.status.velocity_lag],
    }


@functools.cache
def scorer(shared: Path) -> ModuleType:
    """tools/score.py, loaded without leaving bytecode beside it."""
    path = shared / "tools" / "score.py"
    module = ModuleType("score")
    exec(compile(path.read_text(), path, "exec"), module.__dict__)
    return module


def score(shared: Path, peer: str, recording: Path, given: Hints) -> dict[str, float]:
    tool = scorer(shared)
    template = shlex.join(command(peer, "{recording}", "{out}", given))
    figures: dict[str, float] = tool.score(recording, tool.from_command(template))
    return figures


def measure(shared: Path, peers: tuple[str, ...] = tuple(PROGRAMS)) -> dict[str, dict[str, dict[str, float]]]:
    """The figures of score.py by peer and recording."""
    install()
    limit_blas_threads()
    recordings = sorted(case.parent for case in shared.glob("recordings/*/case.json"))
    if not recordings:
        sys.exit(f"{shared} has no recordings to score")
    with ProcessPoolExecutor() as pool:
        given = dict(zip(recordings, pool.map(hints, recordings)))
        jobs = {peer: {r.name: pool.submit(score, shared, peer, r, given[r]) for r in recordings} for peer in peers}
        return {peer: {name: job.result() for name, job in named.items()} for peer, named in jobs.items()}


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PROGRAMS):
        sys.exit(f"no peer is called {unknown.pop()}; choose from {list(PROGRAMS)}")
    for peer_name, scores in measure(SHARED, tuple(sys.argv[1:] or PROGRAMS)).items():
        print(f"{peer_name}: {SETUP[peer_name]}")
        for recording_name, scored in scores.items():
            print(f"  {recording_name}:", *(f"{key} {number:.3g}" for key, number in scored.items()))
