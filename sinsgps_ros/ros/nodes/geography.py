"""The services of robot_localization's navsat_transform, for Nav2. Their types cannot report a failure."""

import math
from typing import Any

from ...core.inertial.earth import LATITUDE_LIMIT
from .datum import Datum
from .optional import interface, not_installed

_FROM_LL, _TO_LL, _SET_DATUM = (f"robot_localization/srv/{name}" for name in ("FromLL", "ToLL", "SetDatum"))
_NAV2_NAME = "/fromLL"
_FARTHEST = 1e8


class Geography:
    """An altitude of 0 or NaN stands for the datum's, as callers on the ground leave it unset."""

    def __init__(self, node: Any, datum: Datum) -> None:
        self._node, self._datum, self._log = node, datum, node.get_logger()
        self._waiting = False
        if missing := [kind for kind in (_FROM_LL, _TO_LL, _SET_DATUM) if not interface(kind)]:
            self._log.error(f"output.geo_services is off: {not_installed(missing[0])}")
            return
        node.create_service(interface(_SET_DATUM), "datum", self._set_datum)
        if (name := node.resolve_service_name("fromLL")) != _NAV2_NAME:
            self._log.info(f"Nav2 calls {_NAV2_NAME}: give its waypoint_follower the remap {_NAV2_NAME}:={name}")
        self._waiting = True
        self.review()
        if self._waiting:
            self._log.info("fromLL and toLL wait for the first position; to have them at once, set datum.*")

    def review(self) -> None:
        """Offer the conversions once there is a datum. Until then a caller waits, where it would drive to a NaN."""
        if self._waiting and self._datum.settled:
            self._waiting = False
            self._node.create_service(interface(_FROM_LL), "fromLL", self._from_ll)
            self._node.create_service(interface(_TO_LL), "toLL", self._to_ll)

    def _from_ll(self, request: Any, response: Any) -> Any:
        frame, place, point = self._datum.frame, _place(request.ll_point), response.map_point
        if frame and place:
            lat, lon, alt = place
            point.x, point.y, point.z = frame.position(lat, lon, alt or frame.datum[2]).parts()
        else:
            point.x = point.y = point.z = self._refuse("fromLL")
        return response

    def _to_ll(self, request: Any, response: Any) -> Any:
        frame, point, place = self._datum.frame, request.map_point, response.ll_point
        if frame and math.hypot(point.x, point.y, point.z) < _FARTHEST:
            lat, lon, alt = frame.place(point.x, point.y, point.z)
            place.latitude, place.longitude, place.altitude = math.degrees(lat), math.degrees(lon), alt
        else:
            place.latitude = place.longitude = place.altitude = self._refuse("toLL")
        return response

    def _set_datum(self, request: Any, response: Any) -> Any:
        place, q = _place(request.geo_pose.position), request.geo_pose.orientation
        if not place or abs(place[0]) > LATITUDE_LIMIT:
            self._log.warning("datum: that place is impossible, or too near a pole; the datum stays")
            return response
        if math.hypot(q.x, q.y, q.z) > 1e-6:
            self._log.warning("datum: the orientation is ignored, as map is always east-north-up")
        self._datum.move(*place)
        return response

    def _refuse(self, service: str) -> float:
        """Zeros would be a real place, to which a vehicle might drive."""
        self._log.warning(f"{service} answers NaN: the point is impossible")
        return math.nan


def _place(point: Any) -> tuple[float, float, float] | None:
    """From a geographic_msgs/GeoPoint, in radians. None if it is impossible."""
    alt = 0.0 if math.isnan(point.altitude) else point.altitude
    possible = abs(point.latitude) <= 90.0 and abs(point.longitude) <= 360.0 and -1e4 <= alt <= 1e5
    return (math.radians(point.latitude), math.radians(point.longitude), alt) if possible else None
