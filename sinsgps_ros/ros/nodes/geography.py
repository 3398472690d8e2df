"""The services of robot_localization's navsat_transform, for Nav2. Their types cannot report a failure."""

import math
from typing import Any

from ...core.inertial.earth import LATITUDE_LIMIT
from .datum import Datum
from .optional import interface, not_installed

_FARTHEST = 1e8


class Geography:
    """An altitude of 0 or NaN stands for the datum's, as callers on the ground leave it unset."""

    def __init__(self, node: Any, datum: Datum) -> None:
        self._datum, self._log = datum, node.get_logger()
        for name, kind, answer in (
            ("fromLL", "robot_localization/srv/FromLL", self._from_ll),
            ("toLL", "robot_localization/srv/ToLL", self._to_ll),
            ("datum", "robot_localization/srv/SetDatum", self._set_datum),
        ):
            if not interface(kind):
                self._log.error(f"output.geo_services is off: {not_installed(kind)}")
                return
            node.create_service(interface(kind), name, answer)

    def _from_ll(self, request: Any, response: Any) -> Any:
        frame, place, point = self._datum.frame, _place(request.ll_point), response.map_point
        if frame and place:
            lat, lon, alt = place
            point.x, point.y, point.z = frame.position(lat, lon, alt or frame.datum[2]).parts()
        else:
            point.x = point.y = point.z = self._refuse("fromLL")
        return response

    def _to_ll(self, request: Any, response: Any) -> Any:
        from pymap3d import enu2geodetic

        frame, point, place = self._datum.frame, request.map_point, response.ll_point
        if frame and math.hypot(point.x, point.y, point.z) < _FARTHEST:
            lat, lon, alt = enu2geodetic(point.x, point.y, point.z, *frame.datum, deg=False)
            place.latitude, place.longitude, place.altitude = math.degrees(lat), math.degrees(lon), float(alt)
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
        cause = "the point is impossible" if self._datum.frame else "there is no datum until a fix; set datum.*"
        self._log.warning(f"{service} answers NaN: {cause}")
        return math.nan


def _place(point: Any) -> tuple[float, float, float] | None:
    """From a geographic_msgs/GeoPoint, in radians. None if it is impossible."""
    alt = 0.0 if math.isnan(point.altitude) else point.altitude
    possible = abs(point.latitude) <= 90.0 and abs(point.longitude) <= 360.0 and -1e4 <= alt <= 1e5
    return (math.radians(point.latitude), math.radians(point.longitude), alt) if possible else None
