"""The speed and memory of the command line, beside the peers.

Each time is the best of interleaved repeats, in CPU time (user and system) except for ``--help``.
"""

import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from sinsgps_ros.base import compiled

from . import peers
from .markdown import cell, table
from .recordings import SHARED

SINSGPS = Path(sys.executable).with_name("sinsgps")
CUT, SHORT, LONG = 300.0, 1200.0, 12000.0
WAYS = {"compiled": (), "interpreted": ("/usr/bin/env", "SINSGPS_INTERPRETED=1")}
"""What goes before a command to run it each way."""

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


def require_compiled() -> None:
    if not compiled.is_compiled():
        sys.exit(f"this benchmark needs the compiled core, and it is {compiled.describe()}")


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
    timers = dict(timers)
    for way, start in WAYS.items():
        timers[f"{way}_process_us"] = lambda start=start: cost(*start, SINSGPS, *run).cpu
        timers[f"{way}_warm_us"] = lambda start=start: last_numbers(*start, sys.executable, "-c", _WARM_RUN, *run)[0]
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
    return per_sample(recording, scratch / "out", timers, repeats)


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
    return per_sample(cut, scratch / "out", timers, repeats)


def long_log(scratch: Path, repeats: int) -> dict[str, float]:
    """Whole processes, compiled. Memory is the peak resident size, the worst of the repeats; the smoother runs once."""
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
    return figures


def beside(label: str, us: dict[str, float], peer: str) -> list[list[object]]:
    """A row for each way. It gives the whole process, and in brackets the figure without start-up."""
    rows = []
    for way in WAYS:
        whole, warm = us[f"{way}_process_us"], us[f"{way}_warm_us"]
        ratios = f"{cell(whole / us[peer])} ({cell(warm / us[peer])})"
        rows.append(["" if rows else label, way, us[peer], f"{whole:.1f} ({warm:.1f})", ratios])
    return rows


def tables(repeats: int = 7) -> dict[str, str]:
    """The slow rows are repeated three times."""
    recording = SHARED / "recordings" / "sim_fixed_wing"
    if not recording.is_dir():
        sys.exit(f"{recording} is missing")
    require_compiled()
    peers.install()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        cost(SINSGPS, "simulate", "--duration=300", "--imu-rate=400", "--out", folder / "fast")
        slow = beside_inslib(recording, folder, repeats)
        fast = beside_inslib(folder / "fast", folder, 3)
        pyins, long = beside_pyins(recording, folder, 3), long_log(folder, 3)
    helped = min(cost(SINSGPS, "--help").wall for _ in range(repeats))

    header = ["Beside", "Core", "Peer, µs", "`sinsgps run`, µs", "Times the peer's cost"]
    peer_rows = [
        *beside("INSLIB's loop alone, no files", slow, "inslib_loop_us"),
        *beside("INSLIB as a whole process, with the same files", slow, "inslib_process_us"),
        *beside("INSLIB's loop alone, on a 400 Hz IMU", fast, "inslib_loop_us"),
        *beside("python-ins on 300 s, at its default step of 0.1 s", pyins, "pyins_default_us"),
        *beside("python-ins on 300 s, at a step of 0.5 s", pyins, "pyins_scored_us"),
    ]
    labels = {"s": "CPU time, s", "mb": "Peak memory, MB", "smooth_mb": "Peak memory with `--smooth`, MB"}
    long_rows = [[label, long[f"short_{key}"], long[f"long_{key}"]] for key, label in labels.items()]
    return {
        "speed": table(header, peer_rows),
        "long-log": table(["", "20 min", "3 h 20 min"], long_rows) + f"\n\n`sinsgps --help` takes {helped:.2f} s.",
    }
