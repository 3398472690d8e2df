"""Records what a node publishes, and turns it back into a trajectory."""

import math
from typing import Any

import numpy as np
import pymap3d
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import TwistWithCovarianceStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import NavSatFix
from std_msgs.msg import String

from ...core.inertial.mounting import FLIP
from ...core.maths.rotation import Rotation
from ...core.maths.vector import Vector
from ...core.records.state import GPS_ABSENT, GPS_REFUSED, GPS_USED, UNKNOWN_WIND, VEHICLES, AidStatus, Refusal, Status
from ...logs.spool import Spool
from ...messages.inbound import seconds
from ...messages.outbound import NED_TO_ENU, MapFrame
from ...offline import replay
from ...offline.trajectory import Trajectory
from ...settings import Settings
from ..nodes.health import REFUSAL_TIMES
from ..nodes.inbox import Inbox
from ..nodes.qos import latched

_COLUMNS = (
    *("t", "x", "y", "z", "qw", "qx", "qy", "qz", "vx", "vy", "vz", "wx", "wy", "wz", "var_x", "var_y", "var_z"),
    *(f"cov_r{row}_r{column}" for row in "xyz" for column in "xyz"),
    "gps",
    *("wind_n", "wind_e", "wind_std", "vehicle"),
)
_COVARIANCE = np.array([0, 7, 14, 21, 22, 23, 27, 28, 29, 33, 34, 35])
_HALF_TURN = Rotation(0.0, 1.0, 0.0, 0.0)
_KNOWN_HEADING = math.radians(10.0)
_DEPTH = 5000
_GPS_COLUMN = {"absent": GPS_ABSENT, "used": GPS_USED, "suspect": GPS_USED}
"""By the GPS's state. In any other it is refused."""


class Recorder:
    """Of the node with the given name."""

    def __init__(self, inbox: Inbox, name: str) -> None:
        self.rows = Spool(_COLUMNS)
        self.status = Status()
        self.connected = False
        """Whether the node has been heard. It knows every subscription here by then, as /diagnostics is the last."""
        self._name = name
        self._datum: tuple[float, float, float] | None = None
        self._t = math.nan
        self._wind, self._vehicle = (0.0, 0.0, UNKNOWN_WIND), 0.0
        self._history: list[tuple[float, ...]] = []
        inbox.subscribe(Odometry, f"{name}/odom", self._add_odometry, _DEPTH)
        inbox.subscribe(NavSatFix, f"{name}/datum", self._set_datum, latched())
        inbox.subscribe(TwistWithCovarianceStamped, f"{name}/wind", self._set_wind, _DEPTH)
        inbox.subscribe(String, f"{name}/vehicle", self._set_vehicle, latched(100))
        inbox.subscribe(String, f"{name}/gps_state", self._set_gps_state, latched(100))
        inbox.subscribe(DiagnosticArray, "/diagnostics", self._add_diagnostics, 100)

    def trajectory(self, settings: Settings) -> Trajectory:
        """Odometry holds no sigmas of north, east and down velocity, so those are NaN."""
        result = Trajectory(settings, status=self.status)
        for row in self._history:
            result.history.append(row)
        for block in self.rows.blocks() if self._datum else ():
            result.table.extend(replay.to_rows(self._states(block.T)))
        return result

    def _states(self, rows: Any) -> Any:
        assert self._datum
        frame = MapFrame(*self._datum)
        place = pymap3d.enu2geodetic(*rows[1:4], *self._datum, deg=False)
        velocities, attitudes = [], []
        for lat, lon, (w, x, y, z, *velocity) in zip(place[0].tolist(), place[1].tolist(), rows[4:11].T.tolist()):
            flu_to_ned = frame.rotation(lat, lon).inverse() * Rotation(w, x, y, z)
            velocities.append(flu_to_ned.apply(Vector(*velocity)).parts())
            attitudes.append((flu_to_ned * _HALF_TURN).parts())
        states = np.full((replay.STATE_ROWS, rows.shape[1]), math.nan)
        states[replay.TIME], states[replay.POSITION] = rows[0], place
        states[replay.VELOCITY] = np.transpose(velocities)
        states[replay.ATTITUDE] = np.transpose(attitudes)
        states[replay.RATE] = FLIP @ rows[11:14]
        # The map's axes serve for the local ones: they differ by 0.1° in 10 km.
        states[replay.VARIANCE][:3] = rows[[15, 14, 16]]
        swap = NED_TO_ENU.matrix().array()
        states[replay.ATTITUDE_COVARIANCE] = np.kron(swap, swap) @ rows[17:26]
        states[replay.ALIGNED] = rows[25] < _KNOWN_HEADING**2
        states[replay.GPS] = rows[26]
        states[replay.WIND], states[replay.WIND_SIGMA], states[replay.VEHICLE] = rows[27:29], rows[29], rows[30]
        return states

    def _add_odometry(self, msg: Any, _arrival: float) -> None:
        p, q, v, w = msg.pose.pose.position, msg.pose.pose.orientation, msg.twist.twist.linear, msg.twist.twist.angular
        self._t, covariance = seconds(msg.header.stamp), msg.pose.covariance[_COVARIANCE].tolist()
        motion = p.x, p.y, p.z, q.w, q.x, q.y, q.z, v.x, v.y, v.z, w.x, w.y, w.z
        self.rows.append((self._t, *motion, *covariance, self.status.gps, *self._wind, self._vehicle))

    def _set_wind(self, msg: Any, _arrival: float) -> None:
        linear = msg.twist.twist.linear
        self._wind = linear.y, linear.x, math.sqrt(msg.twist.covariance[0])

    def _set_vehicle(self, msg: Any, _arrival: float) -> None:
        self._vehicle = float(VEHICLES.index(msg.data))

    def _set_gps_state(self, msg: Any, _arrival: float) -> None:
        self.status.gps_state, self.status.gps = msg.data, _GPS_COLUMN.get(msg.data, GPS_REFUSED)

    def _set_datum(self, msg: Any, _arrival: float) -> None:
        self._datum = math.radians(msg.latitude), math.radians(msg.longitude), msg.altitude

    def _add_diagnostics(self, msg: Any, _arrival: float) -> None:
        for part in msg.status:
            node, _, subject = part.name.partition(": ")
            values = {pair.key: pair.value for pair in part.values}
            if node == self._name and subject == "navigation":
                self.connected = True
                self._add_estimates(values)
            elif node == self._name and subject == "gps" and "reason" in values:
                start, noticed, end = (float(values[key]) for key in REFUSAL_TIMES)
                earlier = [each for each in self.status.refusals if each.noticed != noticed]
                self.status.refusals = [*earlier, Refusal(start, noticed, end, values["reason"])]
            elif node == self._name and subject.endswith(" aid"):
                fused, rejected, resets = (int(values[key]) for key in ("fused", "rejected", "resets"))
                aid = AidStatus(fused, rejected, resets, trust=values["trust"])
                self.status.aids[subject.removesuffix(" aid")] = aid

    def _add_estimates(self, values: dict[str, str]) -> None:
        s = self.status
        if values["mode"] != "waiting":  # as it is again once the replay has ended
            s.mode = values["mode"]
        s.restarts, s.faults = int(values["restarts"]), int(values["numerical faults"])
        s.aligned, s.at_rest, s.height_known = (
            values[key] == "True" for key in ("heading aligned", "at rest", "height known")
        )
        lags = [float(values[f"{key} (s)"]) for key in ("position lag", "velocity lag", "lag sigma")]
        s.position_lag, s.velocity_lag, s.lag_std = lags
        p, q, r = (math.radians(float(word)) for word in values["gyro bias (deg/s)"].split())
        x, y, z = map(float, values["accel bias (m/s2)"].split())
        s.gyro_bias, s.accel_bias = (p, -q, -r), (x, -y, -z)
        if math.isfinite(self._t):
            self._history.append((self._t, *s.gyro_bias, *s.accel_bias, *lags, s.mode == "coasting", s.at_rest))
