"""The least-squares fit of an orientation to gravity and the field (AN5023 §3)."""

from __future__ import annotations

from math import asin, atan2, cos, sin, sqrt
from typing import Final, NamedTuple

import cython

from fusion_kalman.estimation.quaternions import (
    Quaternion,
    about_vertical,
    levelled,
    multiply,
    rotate,
)
from fusion_kalman.estimation.vectors import (
    Vector,
    clamp,
    cross,
    direction,
    dot,
    plus_scaled,
    scaled,
    squared,
)

PARALLEL: Final = 1e-16  # |s_g × s_m|² below which the two directions span no plane


class Directions(NamedTuple):
    """Unit vectors in the sensor's frame."""

    gravity: Vector
    field: Vector


@cython.cfunc
def spans_plane(measured: Directions) -> bool:
    return squared(cross(measured.gravity, measured.field)) > PARALLEL


@cython.cfunc
def measured_inclination(measured: Directions) -> float:
    """δ6DOF of eq 110."""
    return asin(clamp(dot(measured.gravity, measured.field), -1.0, 1.0))


@cython.ccall
def fit_directions(measured: Directions, alpha_g: float, inclination: float) -> Directions:
    """Gravity and the field as the top eigenvector of eq 46 has them, without solving for it.

    The optimum keeps both in the measured plane, and shares the inclination's misfit between
    them by their weights. Unlike the eigenvector, this stays defined when a weight is 0.
    """
    down = measured.gravity
    sine = dot(down, measured.field)
    north = plus_scaled(measured.field, down, -sine)
    cosine = sqrt(squared(north))
    north = scaled(north, 1.0 / cosine)
    dip_sine, dip_cosine = sin(inclination), cos(inclination)
    misfit_sine = dip_sine * cosine - dip_cosine * sine
    misfit_cosine = dip_cosine * cosine + dip_sine * sine
    alpha_m = 1.0 - alpha_g
    shift = direction(Vector(alpha_g + alpha_m * misfit_cosine, alpha_m * misfit_sine, 0.0))
    gravity = plus_scaled(scaled(down, shift.x), north, shift.y)
    north = plus_scaled(scaled(north, shift.x), down, -shift.y)
    return Directions(gravity, plus_scaled(scaled(north, dip_cosine), gravity, dip_sine))


@cython.ccall
def compass_orientation(fitted: Directions) -> Quaternion:
    """The orientation in which gravity points down and the field's level part points north."""
    tilt = levelled(scaled(fitted.gravity, -1.0))
    field = rotate(tilt, fitted.field)
    return multiply(about_vertical(atan2(field.x, field.y)), tilt)
