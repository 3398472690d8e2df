"""``sinsgps simulate``."""

import math
from pathlib import Path
from typing import Any

import click

from ..errors import InputError
from .options import Outage

_MOST_SAMPLES = 5_000_000


@click.command(context_settings={"show_default": True})
@click.option("--out", metavar="DIR", required=True, type=click.Path(path_type=Path), help="Folder to write.")
@click.option("--format", "form", type=click.Choice(["csv", "bag"]), default="csv", help="A recording or a rosbag2.")
@click.option("--vehicle", type=click.Choice(["fixed-wing", "multirotor"]), default="fixed-wing")
@click.option("--seed", type=click.IntRange(0), default=0, help="Chooses the flight and the sensor errors.")
@click.option("--duration", type=click.FloatRange(1, 36000), default=1200.0, help="Seconds.")
@click.option("--wind", type=click.FloatRange(0, 30), default=0.0, help="Wind speed, m/s.")
@click.option("--lag", type=click.FloatRange(0, 2), default=0.0, help="GPS lag, s.")
@click.option("--outage", "outages", type=Outage(), multiple=True, help="A time without GPS. May be repeated.")
@click.option("--imu-rate", type=click.FloatRange(10, 1000), default=50.0, help="Hz.")
@click.option("--gps-rate", type=click.FloatRange(0.1, 50), default=1.0, help="Hz.")
@click.option("--in-flight", is_flag=True, help="Start in the air instead of at rest.")
def simulate(out: Path, form: str, **choices: Any) -> None:
    """Write a simulated flight with exact truth. The default follows the paper's flight test."""
    from ..analysis import simulator
    from ..logs.output import staged

    for name, value in choices.items():
        if isinstance(value, float) and math.isnan(value):
            raise InputError(f"--{name.replace('_', '-')} must be a number")
    scenario = simulator.Scenario(**choices)
    if scenario.duration * scenario.imu_rate > _MOST_SAMPLES:
        raise InputError(f"that is more than {_MOST_SAMPLES:,} IMU samples; lower --duration or --imu-rate")
    log = simulator.simulate(scenario)
    with staged(out) as folder:
        if form == "bag":
            from ..logs.bag_writer import write_sensor_bag

            write_sensor_bag(folder, log)
        else:
            from ..logs.recording import write_recording

            write_recording(folder, log)
    click.echo(f"{out}: {log.name}, {scenario.duration:g} s")
