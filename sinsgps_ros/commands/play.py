"""`sinsgps play`: a log onto ROS topics."""

import math
import signal
from functools import partial
from pathlib import Path
from typing import Any

import click

from .options import input_options, load_settings, progress_bar


@click.command()
@click.argument("path", metavar="INPUT", type=click.Path(path_type=Path))
@click.option("--rate", default=1.0, metavar="R", help="Times real time (default 1); inf is as fast as the nodes go.")
@click.option("--subscribers", type=click.IntRange(0), metavar="N", help="Wait for so many (default: at least one).")
@click.option("--namespace", default="", metavar="NAME", help="Namespace of the topics.")
@input_options
def play(path: Path, rate: float, subscribers: int | None, namespace: str, **options: Any) -> None:
    """Publish a log on the sensor topics, with /clock.

    The topics are /imu/data, /gps/fix and /gps/vel, or those that the options or the config name. Replay slows down
    rather than outrun a sinsgps node.
    """
    from ..logs.detect import read_log
    from ..ros.nodes.runtime import require_ros, ros_node

    if math.isnan(rate) or rate <= 0.0:
        raise click.BadParameter(f"it must be above 0, not {rate:g}.", param_hint="'--rate'")
    require_ros()
    from ..ros.replay.player import Player

    settings = load_settings(options)
    log = read_log(path, settings)
    tell = partial(click.echo, err=True)
    for warning in log.warnings:
        tell(f"warning: {warning}")
    with ros_node("sinsgps_play", namespace=namespace, start_parameter_services=False) as node:
        player = Player(node, log, settings, tell)
        try:
            player.wait_for_subscribers(subscribers)
            with progress_bar(len(log.imu), "Playing") as progress:
                player.play(rate, progress)
        except KeyboardInterrupt:  # the usual way to end a replay
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            tell("Stopped before the end")
            return
    click.echo(f"Played {len(log.imu):,} IMU samples and {len(log.aids):,} other measurements from {path}")
