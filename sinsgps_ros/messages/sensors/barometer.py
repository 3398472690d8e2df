"""Static air pressure."""

from typing import Any

from ...core.maths.vector import Array
from ...core.records.samples import Pressure
from ..units import PRESSURE
from .declaration import Context, Field, OptionalSensor


def _decode(msg: Any, t: float, _context: Context) -> Pressure:
    """mavros passes on ArduPilot's HIGHRES_IMU in hPa, among other messages in Pa. No air that thin is flown in."""
    pressure = msg.fluid_pressure
    return Pressure(t, pressure * PRESSURE["hPa"] if 100.0 < pressure < 1200.0 else pressure)


def _fill(msg: Any, pressure: Pressure) -> None:
    msg.fluid_pressure = pressure.pascals


def _not_in_pascals(rows: Array) -> str:
    if (highest := rows[:, 1].max()) >= 2000:
        return ""
    return (
        f"the pressure is at most {highest:.6g}, too low for static pressure in Pa, and was not used; "
        "if it is in hPa, set csv.pressure_unit: hPa"
    )


BAROMETER = OptionalSensor(
    role="pressure",
    label="barometer",
    title="Barometer",
    kind=Pressure,
    message_types=("sensor_msgs/msg/FluidPressure",),
    optional_types=("px4_msgs/msg/VehicleAirData",),
    decode=_decode,
    fill=_fill,
    other_topics=r"diff|dynamic|pitot|water|depth",
    file="baro.csv",
    values=(Field("pressure", PRESSURE, 3, "csv.pressure", "csv.pressure_unit"),),
    thinned=True,
    objection=_not_in_pascals,
)
