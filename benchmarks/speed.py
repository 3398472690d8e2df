"""The speed and memory of the command line, beside the peers: ``python -m benchmarks.speed [REPEATS]``.

Each time is the best of interleaved repeats, in CPU time (user and system) except for ``--help``. A ratio is the
peer's time over that of sinsgps, so above 1 sinsgps is the faster.
"""

import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from sinsgps_ros.threads import limit_blas_threads

from . import peers

SINSGPS = Path(sys.executable).with_name("sinsgps")
CUT, SHORT, LONG = 300.0, 1200.0, 12000.0

_WARM_RUN = """
import sys, time
from sinsgps_ros.cli import cli
for _ in range(2):
    start = time.process_time()
    cli(sys.argv[1:], standalone_mode=False)
print(time.process_time() - start, file=sys.stderr)
"""
# A child's peak memory starts from its parent's, so a small process stands between this one and the command.
_WATCH = """
import os, sys, time
start = time.perf_counter()
_, status, used = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
megabytes = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
print(used.ru_utime + used.ru_stime, time.perf_counter() - start, megabytes, file=sys.stderr)
sys.exit(os.waitstatus_to_exitcode(status))
"""


class Cost(NamedTuple):
    cpu: float
    wall: float
    megabytes: float


def last_numbers(*words: str | Path) -> list[float]:
    """Run a command, and read the last line of its standard error."""
    done = subprocess.run(words, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(f"a timed command ended with status {done.returncode}: {done.stderr.strip()[-500:]}")
    return [float(word) for word in done.stderr.splitlines()[-1].split()]


def cost(*words: str | Path) -> Cost:
    return Cost(*last_numbers(sys.executable, "-S", "-c", _WATCH, *words))


def per_sample(recording: Path, out: Path, timers: dict[str, Callable[[], float]], repeats: int) -> dict[str, float]:
    """Microseconds per IMU sample of the timers, and of ``sinsgps run`` with and without start-up, files included."""
    run = ("run", recording, "--out", out)
    timers = {
        "sinsgps_process_us": lambda: cost(SINSGPS, *run).cpu,
        "sinsgps_warm_us": lambda: last_numbers(sys.executable, "-c", _WARM_RUN, *run)[0],
        **timers,
    }
    samples = len((recording / "imu.csv").read_text().splitlines()) - 1
    rounds = [[timer() for timer in timers.values()] for _ in range(repeats)]
    return {name: min(seconds) / samples * 1e6 for name, seconds in zip(timers, zip(*rounds))}


def beside_inslib(recording: Path, scratch: Path, repeats: int) -> dict[str, float]:
    """Its loop reads position, velocity and attitude at each sample. Its process adds the files, and sparse sigmas."""
    inslib = peers.command("INSLIB", recording, scratch / "inslib", peers.hints(recording))
    timers = {
        "inslib_loop_us": lambda: last_numbers(*inslib, "--time")[0],
        "inslib_process_us": lambda: cost(*inslib).cpu,
    }
    us = per_sample(recording, scratch / "out", timers, repeats)
    return us | {
        "loop_over_process": us["inslib_loop_us"] / us["sinsgps_process_us"],
        "loop_over_warm": us["inslib_loop_us"] / us["sinsgps_warm_us"],
        "process_over_process": us["inslib_process_us"] / us["sinsgps_process_us"],
    }


def beside_pyins(recording: Path, scratch: Path, repeats: int) -> dict[str, float]:
    """``run_feedback_filter`` alone, once compiled: at its default covariance step, and at the one that is scored."""
    cut = scratch / "cut"
    cut.mkdir()
    for name in ("imu.csv", "gnss.csv"):
        header, *lines = (recording / name).read_text().splitlines(keepends=True)
        (cut / name).write_text("".join([header, *(line for line in lines if float(line.split(",")[0]) <= CUT)]))
    pyins = [*peers.command("python-ins", cut, scratch / "pyins", peers.hints(cut)), "--time"]
    timers = {
        "pyins_default_us": lambda: last_numbers(*pyins, "--time-step", "0.1")[0],
        "pyins_scored_us": lambda: last_numbers(*pyins)[0],
    }
    us = per_sample(cut, scratch / "out", timers, repeats)
    return us | {
        f"{step}_over_{ours}": us[f"pyins_{step}_us"] / us[f"sinsgps_{ours}_us"]
        for step in ("default", "scored")
        for ours in ("process", "warm")
    }


def long_log(scratch: Path, repeats: int) -> dict[str, float]:
    """Whole processes. Memory is the peak resident size, the worst of the repeats; the smoother runs once."""
    runs = []
    for duration in (SHORT, LONG):
        log = scratch / f"flight_{duration:g}"
        cost(SINSGPS, "simulate", "--duration", str(duration), "--out", log)
        runs.append(partial(cost, SINSGPS, "run", log, "--out", scratch / "out"))
    rounds = [[run() for run in runs] for _ in range(repeats)]
    figures = {}
    for name, run, costs in zip(("short", "long"), runs, zip(*rounds)):
        figures[f"{name}_s"] = min(c.cpu for c in costs)
        figures[f"{name}_mb"] = max(c.megabytes for c in costs)
        figures[f"{name}_smooth_mb"] = run("--smooth").megabytes
    return figures | {"long_over_short": figures["long_s"] / figures["short_s"]}


def measure(shared: Path, repeats: int = 5) -> dict[str, dict[str, float]]:
    """The two slow rows, python-ins and the long log, are repeated twice at most."""
    recording = shared / "recordings" / "sim_fixed_wing"
    if not recording.is_dir():
        sys.exit(f"{recording} is missing")
    peers.install()
    limit_blas_threads()
    with tempfile.TemporaryDirectory() as folder:
        return {
            "inslib": beside_inslib(recording, Path(folder), repeats),
            "pyins": beside_pyins(recording, Path(folder), min(repeats, 2)),
            "long_log": long_log(Path(folder), min(repeats, 2)),
            "help": {"wall_s": min(cost(SINSGPS, "--help").wall for _ in range(repeats))},
        }


if __name__ == "__main__":
    for row_name, row in measure(peers.SHARED, *map(int, sys.argv[1:2])).items():
        print(f"{row_name}:", *(f"\n  {key} {number:.4g}" for key, number in row.items()), sep="")
