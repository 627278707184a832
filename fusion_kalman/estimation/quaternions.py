"""Hamilton quaternions as values. An orientation rotates sensor vectors into the world.

These are the same four numbers as the note's q, which writes v_sensor = q* v_world q.
"""

from __future__ import annotations

from math import atan2, cos, sin, sqrt
from typing import Final, NamedTuple

import cython

from fusion_kalman.estimation.matrices import Matrix, apply
from fusion_kalman.estimation.vectors import Vector, cross, direction, length, plus, scaled, squared

OPPOSITE: Final = 1e-8  # |u + v| below which rounding hides the axis between unit vectors


class Quaternion(NamedTuple):
    x: float
    y: float
    z: float
    w: float


@cython.cfunc
def no_rotation() -> Quaternion:
    return Quaternion(0.0, 0.0, 0.0, 1.0)


@cython.cfunc
def from_parts(vector: Vector, scalar: float) -> Quaternion:
    return Quaternion(vector.x, vector.y, vector.z, scalar)


@cython.cfunc
def vector_part(q: Quaternion) -> Vector:
    return Vector(q.x, q.y, q.z)


@cython.ccall
def conjugate(q: Quaternion) -> Quaternion:
    return Quaternion(-q.x, -q.y, -q.z, q.w)


@cython.ccall
@cython.inline
def multiply(a: Quaternion, b: Quaternion) -> Quaternion:
    return Quaternion(
        (a.w * b.x + a.x * b.w) + (a.y * b.z - a.z * b.y),
        (a.w * b.y + a.y * b.w) + (a.z * b.x - a.x * b.z),
        (a.w * b.z + a.z * b.w) + (a.x * b.y - a.y * b.x),
        (a.w * b.w - a.x * b.x) - (a.y * b.y + a.z * b.z),
    )


@cython.cfunc
def normalized(q: Quaternion) -> Quaternion:
    factor = 1.0 / sqrt(q.x * q.x + q.y * q.y + q.z * q.z + q.w * q.w)
    return Quaternion(q.x * factor, q.y * factor, q.z * factor, q.w * factor)


@cython.cfunc
def blend(a: Quaternion, b: Quaternion, share: float) -> Quaternion:
    """The rotation that lies about `share` of the way from `a` to `b`."""
    keep = 1.0 - share
    if a.x * b.x + a.y * b.y + a.z * b.z + a.w * b.w < 0.0:
        share = -share
    return normalized(Quaternion(keep * a.x + share * b.x, keep * a.y + share * b.y,
                                 keep * a.z + share * b.z, keep * a.w + share * b.w))


@cython.ccall
@cython.inline
def from_rotation_vector(turn: Vector) -> Quaternion:
    a2 = squared(turn)
    if a2 < 0.04:  # the series is exact to 3e-13 here, and spares a sample two library calls
        a4 = a2 * a2  # Estrin's scheme, whose halves do not wait for each other
        sinc = (0.5 - a2 * (1.0 / 48.0)) + a4 * (1.0 / 3840.0 - a2 * (1.0 / 645120.0))
        scalar = (1.0 - a2 * 0.125) + a4 * (1.0 / 384.0 - a2 * (1.0 / 46080.0))
        return from_parts(scaled(turn, sinc), scalar)
    half = 0.5 * sqrt(a2)
    return from_parts(scaled(turn, 0.5 * sin(half) / half), cos(half))


@cython.cfunc
def about_vertical(angle: float) -> Quaternion:
    return from_rotation_vector(Vector(0.0, 0.0, angle))


@cython.cfunc
def twist(q: Quaternion) -> Quaternion:
    """The part of `q` that turns about the vertical."""
    return normalized(Quaternion(0.0, 0.0, q.z, q.w)) if q.z != 0.0 else no_rotation()


@cython.ccall
@cython.inline
def to_matrix(q: Quaternion) -> Matrix:
    """The matrix that rotates as `q` does; eq 34 is its transpose."""
    x, y, z = 2.0 * q.x, 2.0 * q.y, 2.0 * q.z
    return Matrix(
        Vector(1.0 - y * q.y - z * q.z, x * q.y - z * q.w, x * q.z + y * q.w),
        Vector(x * q.y + z * q.w, 1.0 - x * q.x - z * q.z, y * q.z - x * q.w),
        Vector(x * q.z - y * q.w, y * q.z + x * q.w, 1.0 - x * q.x - y * q.y),
    )


@cython.ccall
def rotate(q: Quaternion, v: Vector) -> Vector:
    return apply(to_matrix(q), v)


@cython.ccall
def between(u: Vector, v: Vector) -> Quaternion:
    """The shortest rotation that takes the unit vector `u` onto `v`.

    The conjugate of eq 76, which turns the frame instead. 1 + u·v is taken as |u + v|²/2, which
    keeps its digits for nearly opposite vectors; opposite ones take eq 74-75.
    """
    middle = plus(u, v)
    if squared(middle) > OPPOSITE * OPPOSITE:
        return normalized(from_parts(cross(u, middle), 0.5 * squared(middle)))
    axis = Vector(u.y - u.z, u.z - u.x, u.x - u.y)
    if length(axis) < 0.1:
        axis = cross(u, Vector(0.0, 0.0, 1.0))
    return from_parts(direction(axis), 0.0)


@cython.ccall
def levelled(up: Vector) -> Quaternion:
    """The orientation with zero yaw in which the sensor vector `up` points up."""
    roll = atan2(up.y, up.z)
    pitch = atan2(-up.x, sqrt(up.y * up.y + up.z * up.z))
    return multiply(from_rotation_vector(Vector(0.0, pitch, 0.0)),
                    from_rotation_vector(Vector(roll, 0.0, 0.0)))
