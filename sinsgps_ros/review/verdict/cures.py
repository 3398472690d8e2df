"""Which of the filter's sensor faults to tell, and what to do about each."""

import re

from ...core.records.state import Trouble

_CURES = {
    "IMU hung": "Check the IMU's bus and power. Its driver must publish only new samples.",
    "IMU's samples stopped": "Free some CPU or bandwidth, or log to a faster card.",
    "gyro clipped": "Widen the gyro's range. If it did not clip, set imu.gyro_range.",
    "accelerometer clipped": "Balance any propellers, soften the IMU's mount, or widen the accelerometer's range.",
    "took a shock": "If there was no hard landing, launch or crash, look for a loose mount.",
    "autopilot changed to another IMU": "Look for vibration or clipping. To keep to one IMU, set log.imu_instance.",
    "IMU disagreed": "Look for vibration or a loose mount. If it comes in every turn, check units and axes.",
    "biases moved": "Let the IMU warm up, shield it from draughts, and damp its vibration.",
    "GPS's height hung": "Give the antenna a clearer sky, or add a barometer.",
    "hung": "Check that sensor and its driver.",
    "GPS's climb disagreed": "Give the antenna a clearer sky. If it comes in every climb, look at gps.climb_up.",
    "seems to roam": "Start under open sky.",
    "seems to fall behind": "Set the receiver's dynamic model to its highest.",
    "jamming|jammer": "If it comes on every flight, move the antenna away from cameras, USB 3 and transmitters.",
    "spoofing|GPS seems false": "Compare the position with another source.",
    "package ahrs": "Install ahrs.",
    "compass is far from": "Give tesla on a topic and µT in a CSV file, or name the unit in the column's header.",
    "compass is not calibrated": "Calibrate the compass and check its axes, for a heading before the first turns.",
    "compass is disturbed": "Move the compass away from motors, power wires and steel.",
    "no rangefinder": "Add a rangefinder that reaches the ground.",
    "saved ": "If a saved state was loaded, check that it is this vehicle's.",
    "pitot seems blocked": "Look for a cover, water, ice or a leak.",
}
"""By a pattern in the fault's text. The first that matches holds."""
_BY_SENSOR = {
    "gps": "Give the antenna a clear sky, away from walls and transmitters.",
    "barometer": "Shield the barometer from airflow and light.",
    "heading": "Check topics.heading_axes and heading.offset.",
    "position": "Check that the fixes' stamps say when they were measured, and that their sigmas are honest.",
    "odomet": "Give the pose in metres: in a CSV file, of a forward-right-down body with z down; in ROS, as REP 103.",
    "wheel": "Give the speed in m/s, positive forwards, and check the IMU's mounting.",
    "flow": "Give the flow in rad/s about the forward and the right axis, rotation included, and the range in metres.",
}


def is_mistake(trouble: Trouble) -> bool:
    """Whether it lies in how the sensor is set up: its scale, sign or axes."""
    return trouble.kind.endswith((" axes", " scale", " mounting"))


def worth_telling(troubles: list[Trouble]) -> list[Trouble]:
    """Of a sensor that is set up wrongly, only the filter's last word on that: the rest are its symptoms."""
    mistakes = {each.sensor: each for each in sorted(filter(is_mistake, troubles), key=lambda each: each.last)}
    symptoms = (" rejected", " misfit")
    return [
        each
        for each in troubles
        if mistakes.get(each.sensor, each) is each or not (is_mistake(each) or each.kind.endswith(symptoms))
    ]


def cure_for(trouble: Trouble) -> str:
    by_text = (cure for pattern, cure in _CURES.items() if re.search(pattern, trouble.text))
    by_sensor = (cure for name, cure in _BY_SENSOR.items() if name in trouble.sensor.lower())
    return next(by_text, "") or next(by_sensor, f"Check the {trouble.sensor}: its unit, axes and mounting.")
