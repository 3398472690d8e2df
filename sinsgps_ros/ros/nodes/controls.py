"""What an operator can order while the node runs: sensors off and on, the word on the GPS, and the vehicle's place."""

import math
from collections.abc import Mapping
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from rcl_interfaces.msg import SetParametersResult
from rclpy.parameter import Parameter
from std_srvs.srv import Trigger

from ...core.maths.vector import X
from ...core.navigator import Navigator
from ...messages.outbound import MapFrame
from ...messages.sensors.declaration import largest_sigma
from ...messages.transforms import read_quaternion
from ...settings import Settings
from .inbox import Inbox
from .parameters import SWITCHES

_FARTHEST = 1e6


class Controls:
    def __init__(self, inbox: Inbox, navigator: Navigator, settings: Settings, main: bool) -> None:
        self._node = node = inbox.node
        self._navigator, self._settings, self._log = navigator, settings, node.get_logger()
        self.in_use: dict[str, bool] = dict(vars(settings.use))
        """By the names of the settings ``use.*``."""
        self.switches: dict[str, bool] = {}
        """The parameters that have been changed so far."""
        self.orders = 0
        """How often a sensor has been turned off or on, refused or accepted."""
        node.add_on_set_parameters_callback(self._switch)
        if main:
            node.create_service(Trigger, "~/refuse_gps", self._refuse_gps)
            node.create_service(Trigger, "~/accept_gps", self._accept_gps)
        self._poses = inbox.mailbox(PoseWithCovarianceStamped, "initialpose", 10) if main else tuple

    def attach(self, navigator: Navigator) -> None:
        """It takes the place of the first."""
        self._navigator = navigator
        for sensor, on in self.in_use.items():
            navigator.use(sensor, on)

    def repeat(self, switches: Mapping[str, bool]) -> None:
        """Make again the changes of an earlier run."""
        names = [name for name in switches if self._node.has_parameter(name) and name not in self.switches]
        self._node.set_parameters([Parameter(name, value=switches[name]) for name in names])

    def review(self, frame: MapFrame | None) -> None:
        """Call a few times a second."""
        for msg in self._poses():
            if fault := self._place(msg, frame):
                self._log.warning(f"initialpose is not used: {fault}")

    def _switch(self, parameters: list[Any]) -> Any:
        for parameter in parameters:
            if parameter.name.startswith(SWITCHES) and not isinstance(parameter.value, bool):
                return SetParametersResult(successful=False, reason=f"{parameter.name} must be true or false")
        for name, on in ((each.name, each.value) for each in parameters if each.name.startswith(SWITCHES)):
            if self.in_use.get(sensor := name.removeprefix(SWITCHES), on) != on:
                self.in_use[sensor] = self.switches[name] = on
                self._navigator.use(sensor, on)
                self.orders += 1
                self._log.info(f"{name}: turned {'on' if on else 'off'}")
        return SetParametersResult(successful=True)

    def _refuse_gps(self, _request: Any, response: Any) -> Any:
        self._navigator.refuse_gps()
        self.orders += 1
        return done(self._log, response, "refuse_gps: the GPS is left out until accept_gps is called")

    def _accept_gps(self, _request: Any, response: Any) -> Any:
        self._navigator.accept_gps()
        self.orders += 1
        return done(self._log, response, "accept_gps: the GPS is used from its next fix on")

    def _place(self, msg: Any, frame: MapFrame | None) -> str:
        """Returns why the pose cannot be used, if so. It holds now, whatever its stamp."""
        p, variances, start = msg.pose.pose.position, msg.pose.covariance, self._settings.start
        if frame is None:
            return "map has no datum yet; set datum.* or start.*"
        if msg.header.frame_id.lstrip("/") not in ("", self._settings.frames.map):
            return f"it is in {msg.header.frame_id}; make {self._settings.frames.map} RViz's fixed frame"
        if not math.hypot(p.x, p.y, p.z) < _FARTHEST:
            return "its position is NaN or impossible"
        lat, lon, _ = frame.place(p.x, p.y, p.z)
        std_h, std_yaw, yaw = largest_sigma(variances[0], variances[7]), largest_sigma(variances[35]), math.nan
        if orientation := read_quaternion(msg.pose.pose.orientation):
            forward_n = (frame.rotation(lat, lon).inverse() * orientation).apply(X)
            yaw = math.atan2(forward_n.y, forward_n.x)
        std_h = std_h if std_h > 0.0 else start.position_std
        self._navigator.place(lat, lon, std_h, yaw, std_yaw if std_yaw > 0.0 else math.radians(start.heading_std))
        self._log.info(f"initialpose: {math.degrees(lat):.7f}°, {math.degrees(lon):.7f}°, within {std_h:.1f} m")
        return ""


def done(log: Any, response: Any, text: str) -> Any:
    """The answer of a Trigger service that has succeeded."""
    response.success, response.message = True, text
    log.info(text)
    return response
