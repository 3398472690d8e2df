"""The result of navigating a whole log."""

from dataclasses import dataclass, field

from ..core.maths.vector import Array
from ..core.records.events import INNOVATION_COLUMNS
from ..core.records.saved import SavedState
from ..core.records.state import Notice, Status
from ..logs.log import REFERENCE_COLUMNS
from ..logs.spool import Spool
from ..settings import Settings

SIGMA_COLUMNS = ("std_n", "std_e", "std_d", "std_vn", "std_ve", "std_vd", "std_roll", "std_pitch", "std_yaw")
AIR_COLUMNS = ("wind_n", "wind_e", "std_wind", "airspeed")
CSV_COLUMNS = (*REFERENCE_COLUMNS, *SIGMA_COLUMNS, "aligned", *AIR_COLUMNS, "vehicle", "gps")
"""The columns of trajectory.csv. Angles are in degrees, yaw from -180 to 180. ``vehicle`` indexes VEHICLES."""
COLUMNS = (*CSV_COLUMNS, "rate_x", "rate_y", "rate_z", "std_tilt_n", "std_tilt_e", "std_heading")
"""For ROS messages, also the body rate (deg/s) and the attitude sigmas about north, east and down (deg)."""
HISTORY_COLUMNS = (
    "t",
    *("gyro_bias_x", "gyro_bias_y", "gyro_bias_z", "accel_bias_x", "accel_bias_y", "accel_bias_z"),
    *("position_lag", "velocity_lag", "lag_std", "coasting", "at_rest"),
)
"""The forward filter's slow estimates, about once a second, in SI and radians."""


@dataclass
class Trajectory:
    """One row an IMU sample, from the first good fix on. ``trajectory["lat"]`` is a column as an array."""

    settings: Settings
    smoothed: bool = False
    table: Spool = field(default_factory=lambda: Spool(COLUMNS))
    history: Spool = field(default_factory=lambda: Spool(HISTORY_COLUMNS))
    innovations: Spool = field(default_factory=lambda: Spool(INNOVATION_COLUMNS))
    notices: list[Notice] = field(default_factory=list)
    status: Status = field(default_factory=Status)
    """The forward filter's status at the end of the log."""
    warnings: list[str] = field(default_factory=list)
    """Reasons to doubt the result, each with its cure where there is one."""
    saved_state: SavedState | None = None
    """The forward filter at the end of the log."""

    def __getitem__(self, column: str) -> Array:
        return self.table[column]

    def __len__(self) -> int:
        return len(self.table)
