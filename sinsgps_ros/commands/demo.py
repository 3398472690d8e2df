"""What scripts/demo runs: the simulated flight through both nodes, then the comparison."""

import signal
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ..base.errors import InputError
from ..base.threads import limit_blas_threads
from ..ros.nodes.runtime import require_ros
from .options import progress_bar

if TYPE_CHECKING:
    from ..logs.log import Log
    from ..offline.trajectory import Trajectory


@click.command()
@click.option("--out", default="out/demo", type=click.Path(path_type=Path), help="Folder of the report (out/demo).")
@click.option("--duration", default=1200.0, type=click.FloatRange(60, 7200), help="Seconds of flight (1200).")
def demo(out: Path, duration: float) -> None:
    """Play a simulated flight through both nodes, and compare what they publish with the truth."""
    from ..offline.exports.staging import staged
    from ..review.compare.runs import without_gps
    from ..review.compare.tables import table_text
    from ..review.report.page import write_report
    from ..settings import Settings
    from ..simulation.showcase import demo_flight
    from ..simulation.simulator import simulate

    with staged(out, ()) as folder:
        scenario, outage = demo_flight(duration)
        times = f"is spoofed at {scenario.attacks[0].start:.0f} s and fails at {outage[0]:.0f} s"
        click.echo(f"Simulating a {duration:.0f} s flight. GPS {times}, each time for {outage[1]:.0f} s.")
        log = simulate(scenario)
        flown = without_gps(log, Settings(), [outage])
        try:
            require_ros()
        except InputError:
            click.echo("There is no rclpy here, so the same filters run offline, without the nodes.")
            trajectories = _offline(flown)
        else:
            trajectories = _live(flown)
        click.echo(f"\n{table_text(log, trajectories, [outage])}\n")
        report = write_report(folder, log, trajectories, [outage], figure_files=True)
    click.echo(f"The figures are in {out.resolve()}. Open the report:\n{out.resolve() / report.name}")


def _live(log: "Log") -> "dict[str, Trajectory]":
    from ..logs.scratch import temporary_folder
    from ..offline.exports.recording import write_recording
    from ..ros.replay.live import fly

    click.echo("Playing it through sinsgps_node and conventional_ekf_node over DDS, as fast as they go.")
    with temporary_folder() as folder, progress_bar(len(log.imu), "Flying") as progress:
        write_recording(folder, log)
        published = fly(folder, "decomposed", progress)
    for name, trajectory in published.items():
        click.echo(f"/{name}/odom: {len(trajectory):,} messages for {len(log.imu):,} IMU samples")
    return {trajectory.settings.filter: trajectory for trajectory in published.values()}


def _offline(log: "Log") -> "dict[str, Trajectory]":
    from ..offline.navigate import navigate
    from ..settings import Settings

    with progress_bar(2 * len(log.imu), "Flying") as progress:
        return {
            name: navigate(log, Settings().updated({"filter": name}), progress=progress)
            for name in ("decomposed", "ekf")
        }


if __name__ == "__main__":
    limit_blas_threads()
    # Either signal must unwind the demo, which ends its nodes. A script's & leaves SIGINT ignored.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    try:
        demo(prog_name="scripts/demo")
    except (InputError, OSError) as error:
        sys.exit(f"demo: error: {error}")
