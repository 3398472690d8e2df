"""How aircraft move."""

import math
from typing import Any

import numpy as np

from ..core.inertial.earth import STANDARD_GRAVITY
from ..core.maths.vector import Array
from .aerodynamics import blended, leaning, needed_force_n, on_rotors, on_wings
from .air import Air
from .motion import FIRST_TURN, REST, Motion, integral, lagged, levels, ramp, wobble
from .quaternions import from_euler

_PLANE_CRUISE = 45.0
_VTOL_CRUISE = 22.0
_VTOL_CYCLE = 300.0


def fixed_wing(t: Array, rng: np.random.Generator, air: Air, in_flight: bool) -> Motion:
    """Take-off and climb, then banked turns, climbs, descents and changes of speed. The nose faces the airflow."""
    heading, wind_from = rng.uniform(-math.pi, math.pi, 2)
    lift_off = -100.0 if in_flight else REST + 14.0
    first = FIRST_TURN if in_flight else lift_off + 20.0
    airborne = ramp(t, lift_off, 8.0)
    airspeed = _PLANE_CRUISE * ramp(t, lift_off - 14.0, 26.0)
    airspeed += levels(t, rng, first, (40, 90), 15.0, lambda r, _: r.uniform(-8, 8))
    roll = levels(t, rng, first, (12, 40), 3.0, _bank)
    climb = 4.0 * (ramp(t, lift_off, 5.0) - ramp(t, lift_off + 85.0, 10.0))
    climb += levels(t, rng, max(first, lift_off + 100.0), (30, 60), 8.0, lambda _, k: (2.5, 0, -2.5, 0)[k % 4])
    flying_speed = np.maximum(airspeed, 10.0)
    yaw = heading + integral(t, STANDARD_GRAVITY * np.tan(roll) / flying_speed)
    steady_n = air.steady_n(t, rng, wind_from)
    carried_n, wind_n = steady_n * airborne, air.disturbed(steady_n) * airborne
    velocity_n = np.array([airspeed * np.cos(yaw) + carried_n[0], airspeed * np.sin(yaw) + carried_n[1], -climb])
    velocity_n = _pushed(t, velocity_n, air, airborne)
    pitch = np.arctan(climb / flying_speed) + np.radians(3.0) * airborne
    bumps = [np.radians(size) * airborne * wobble(t, rng, 3.0, 12.0) for size in (0.8, 0.4, 0.3)]
    angles = np.array([roll + bumps[0], pitch + bumps[1], yaw + bumps[2]])
    if air.aerodynamics:
        flying = on_wings(t, needed_force_n(t, velocity_n), velocity_n - wind_n, _PLANE_CRUISE, rng)
        angles = blended(angles, flying, airborne)
    return Motion(velocity_n, from_euler(*angles), wind_n)


def multirotor(t: Array, rng: np.random.Generator, air: Air, in_flight: bool) -> Motion:
    """A vertical take-off, then dashes and hovers. The nose turns with no regard to the track."""
    heading, wind_from = rng.uniform(-math.pi, math.pi, 2)
    lift_off = -100.0 if in_flight else REST
    first = FIRST_TURN if in_flight else lift_off + 12.0
    airborne = ramp(t, lift_off, 3.0)
    level: Any = levels(t, rng, first, (8, 18), 5.0, _dash)
    level = level + 0.1 * airborne * (wobble(t, rng, 3.0, 10.0) + 1j * wobble(t, rng, 3.0, 10.0))
    climb = 2.0 * (airborne - ramp(t, lift_off + 15.0, 3.0))
    climb += levels(t, rng, first + 10.0, (15, 25), 3.0, lambda _, k: (1.0, 0, -1.0, 0)[k % 4])
    velocity_n = _pushed(t, np.array([level.real, level.imag, -climb]), air, 0.1 * airborne)
    yaw = heading + integral(t, levels(t, rng, first, (8, 25), 2.0, lambda r, k: k % 2 * r.uniform(-0.5, 0.5)))
    wind_n = air.disturbed(air.steady_n(t, rng, wind_from)) * airborne

    # The rotors push along the body's up axis, against gravity, inertia and drag.
    push_n = needed_force_n(t, velocity_n)
    if air.aerodynamics:
        return Motion(velocity_n, from_euler(*on_rotors(t, push_n, velocity_n - wind_n, yaw)), wind_n)
    push_n[:2] += 0.15 * (velocity_n[:2] - wind_n[:2])
    return Motion(velocity_n, from_euler(*leaning(push_n, yaw)), wind_n)


def vtol(t: Array, rng: np.random.Generator, air: Air, in_flight: bool) -> Motion:
    """In every 300 s it dashes on rotors until 100 s, changes over in 12 s, flies on wings, and goes back at 260 s."""
    heading, wind_from = rng.uniform(-math.pi, math.pi, 2)
    lift_off = -100.0 if in_flight else REST
    first = FIRST_TURN if in_flight else lift_off + 12.0
    airborne = ramp(t, lift_off, 3.0)
    phase = np.maximum(t, 0.0) % _VTOL_CYCLE

    def between(start: float, end: float, seconds: float) -> Array:
        return ramp(phase, start, seconds) - ramp(phase, end, seconds)

    moving, winged = between(100.0, 260.0, 12.0), between(104.0, 262.0, 6.0)
    roll = levels(t, rng, first, (8, 20), 3.0, _bank) * between(114.0, 254.0, 4.0)
    yaw = heading + integral(t, STANDARD_GRAVITY * np.tan(roll) / _VTOL_CRUISE)
    drifting = between(92.0, 272.0, 8.0)
    level: Any = levels(t, rng, first, (8, 18), 5.0, _dash) * (1.0 - drifting)
    level = level + _VTOL_CRUISE * moving * np.exp(1j * yaw)
    climb = 2.0 * (airborne - ramp(t, lift_off + 25.0, 3.0))
    steady_n = air.steady_n(t, rng, wind_from)
    velocity_n = np.array([level.real, level.imag, -climb]) + steady_n * drifting
    velocity_n = _pushed(t, velocity_n, air, 0.1 * airborne + 0.9 * drifting)
    wind_n = air.disturbed(steady_n) * airborne
    force_n, air_n = needed_force_n(t, velocity_n), velocity_n - wind_n
    angles = blended(on_rotors(t, force_n, air_n, yaw), on_wings(t, force_n, air_n, _VTOL_CRUISE, rng), winged)
    return Motion(velocity_n, from_euler(*angles), wind_n)


def balloon(t: Array, rng: np.random.Generator, air: Air, in_flight: bool) -> Motion:
    """It rises through layers of wind. Its load swings and spins, with no regard to the air."""
    heading, wind_from = rng.uniform(-math.pi, math.pi, 2)
    airborne = ramp(t, -100.0 if in_flight else REST, 10.0)
    layers_n = np.array([3.0 * wobble(t, rng, 30.0, 120.0), 3.0 * wobble(t, rng, 30.0, 120.0), np.zeros(len(t))])
    steady_n = air.steady_n(t, rng, wind_from) + layers_n
    swing_n = np.array([0.5 * wobble(t, rng, 4.0, 7.0), 0.5 * wobble(t, rng, 4.0, 7.0), np.full(len(t), -3.0)])
    velocity_n = _pushed(t, (steady_n + swing_n) * airborne, air, airborne)
    yaw = heading + integral(t, 0.3 * airborne * wobble(t, rng, 15.0, 60.0))
    roll, pitch, _ = leaning(needed_force_n(t, velocity_n), yaw)
    rocking = [np.radians(3.0) * airborne * wobble(t, rng, 1.5, 3.0) for _ in range(2)]
    attitude = from_euler(roll + rocking[0], pitch + rocking[1], yaw)
    return Motion(velocity_n, attitude, air.disturbed(steady_n) * airborne)


def _bank(rng: np.random.Generator, index: int) -> float:
    return 0.0 if index % 2 else float(rng.choice([-1, 1]) * np.radians(rng.uniform(15, 40)))


def _dash(rng: np.random.Generator, index: int) -> complex:
    return 0.0 if index % 3 == 2 else complex(rng.uniform(4, 10) * np.exp(1j * rng.uniform(0, math.tau)))


def _pushed(t: Array, velocity_n: Array, air: Air, share: Array) -> Array:
    """With that share of the air's disturbance, which takes a few seconds to move an aircraft."""
    return velocity_n if air.disturbance_n is None else velocity_n + share * lagged(t, air.disturbance_n, 3.0)
