"""Wind, airspeed and the kind of vehicle: as topics, and drawn for RViz."""

import math
from typing import Any

from geometry_msgs.msg import Point, TwistWithCovarianceStamped
from std_msgs.msg import ColorRGBA, Float64, String
from visualization_msgs.msg import Marker, MarkerArray

from ...core.records.state import UNKNOWN_WIND, State
from ...messages.outbound import MapFrame
from .qos import advertise, latched

PERIOD = 0.5
"""Seconds of the IMU's time. Wind changes slowly."""


class Air:
    def __init__(self, node: Any, map_name: str) -> None:
        self._state: State | None = None
        """The latest that was published."""
        self._map_name = map_name
        self._undrawn: MapFrame | None = None
        self._vehicle = ""
        self._wind = TwistWithCovarianceStamped()
        self._wind.header.frame_id = map_name
        self._wind.twist.covariance[14], self._wind.twist.covariance[21] = UNKNOWN_WIND**2, -1.0
        self._wind_publisher = advertise(node, TwistWithCovarianceStamped, "~/wind", 100)
        self._airspeed_publisher = advertise(node, Float64, "~/airspeed", 100)
        self._vehicle_publisher = advertise(node, String, "~/vehicle", latched())
        self._marker_publisher = advertise(node, MarkerArray, "~/wind_markers", latched())

    def publish(self, state: State, stamp: Any, frame: MapFrame) -> None:
        self._state, self._undrawn = state, frame
        self._name_vehicle(state.vehicle)
        if self._wind_publisher.get_subscription_count():
            twist = self._wind.twist
            self._wind.header.stamp = stamp
            twist.twist.linear.y, twist.twist.linear.x = state.wind_n
            twist.covariance[0] = twist.covariance[7] = state.wind_std**2
            self._wind_publisher.publish(self._wind)
        if self._airspeed_publisher.get_subscription_count():
            self._airspeed_publisher.publish(Float64(data=state.airspeed))

    def draw(self, reach: float) -> None:
        """An arrow downwind from the vehicle, and a label. They grow with the reach of the flight, in metres."""
        state, frame = self._state, self._undrawn
        if not (state and frame and self._marker_publisher.get_subscription_count()):
            return
        self._undrawn, unit = None, max(0.5, reach / 80.0)
        arrow, label = self._marker("arrow", Marker.ARROW), self._marker("label", Marker.TEXT_VIEW_FACING)
        x, y, z = frame.position(state.lat, state.lon, state.alt).parts()
        north, east = state.wind_n
        arrow.points = [Point(x=x, y=y, z=z), Point(x=x + unit * east, y=y + unit * north, z=z)]
        arrow.scale.x, arrow.scale.y = 0.4 * unit, unit
        if math.hypot(north, east) < 0.1:
            arrow.action = Marker.DELETE
        label.pose.position, label.scale.z = Point(x=x, y=y, z=z + 8.0 * unit), 2.0 * unit
        label.text = describe(state)
        self._marker_publisher.publish(MarkerArray(markers=[arrow, label]))

    def clear(self) -> None:
        self._state = None
        self._name_vehicle("none")
        self._marker_publisher.publish(MarkerArray(markers=[Marker(action=Marker.DELETEALL)]))

    def _name_vehicle(self, vehicle: str) -> None:
        if vehicle != self._vehicle:
            self._vehicle = vehicle
            self._vehicle_publisher.publish(String(data=vehicle))

    def _marker(self, name: str, kind: int) -> Any:
        marker = Marker(ns=name, type=kind, color=ColorRGBA(r=0.5, g=1.0, b=0.6, a=1.0))
        marker.header.frame_id = self._map_name
        return marker


def wind_from(state: State) -> float:
    """The compass direction that the wind comes from, in degrees, as a forecast gives it."""
    return (math.degrees(math.atan2(state.wind_n[1], state.wind_n[0])) + 180.0) % 360.0


def describe(state: State) -> str:
    """RViz does not widen spaces with the text, so it must be readable without them."""
    lines = [] if state.vehicle == "none" else [state.vehicle]
    if state.wind_std >= UNKNOWN_WIND:
        return "\n".join([*lines, "wind: unknown"])
    wind = f"wind: {math.hypot(*state.wind_n):.1f} +/- {state.wind_std:.1f} m/s"
    return "\n".join([*lines, wind, f"from: {wind_from(state):.0f} deg", f"airspeed: {state.airspeed:.1f} m/s"])
