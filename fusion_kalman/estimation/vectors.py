"""Three-vectors as values."""

from __future__ import annotations

from math import sqrt
from typing import NamedTuple

import cython


class Vector(NamedTuple):
    x: float
    y: float
    z: float


@cython.cfunc
def zero_vector() -> Vector:
    return Vector(0.0, 0.0, 0.0)


@cython.cfunc
def unit_axis(index: int) -> Vector:
    return Vector(index == 0, index == 1, index == 2)


@cython.cfunc
def component(v: Vector, index: int) -> float:
    return v.x if index == 0 else v.y if index == 1 else v.z


@cython.cfunc
def plus(a: Vector, b: Vector) -> Vector:
    return Vector(a.x + b.x, a.y + b.y, a.z + b.z)


@cython.cfunc
def minus(a: Vector, b: Vector) -> Vector:
    return Vector(a.x - b.x, a.y - b.y, a.z - b.z)


@cython.cfunc
def scaled(v: Vector, factor: float) -> Vector:
    return Vector(v.x * factor, v.y * factor, v.z * factor)


@cython.cfunc
def times(a: Vector, b: Vector) -> Vector:
    """Axis by axis."""
    return Vector(a.x * b.x, a.y * b.y, a.z * b.z)


@cython.cfunc
def plus_scaled(a: Vector, b: Vector, factor: float) -> Vector:
    return Vector(a.x + b.x * factor, a.y + b.y * factor, a.z + b.z * factor)


@cython.cfunc
def toward(a: Vector, b: Vector, share: float) -> Vector:
    """The point that lies `share` of the way from `a` to `b`."""
    return plus_scaled(a, minus(b, a), share)


@cython.cfunc
def dot(a: Vector, b: Vector) -> float:
    return a.x * b.x + a.y * b.y + a.z * b.z


@cython.cfunc
def cross(a: Vector, b: Vector) -> Vector:
    return Vector(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x)


@cython.cfunc
def squared(v: Vector) -> float:
    return dot(v, v)


@cython.cfunc
def length(v: Vector) -> float:
    return sqrt(dot(v, v))


@cython.cfunc
def distance(a: Vector, b: Vector) -> float:
    return length(minus(a, b))


@cython.cfunc
def direction(v: Vector) -> Vector:
    """The unit vector along `v`, or zero for zero."""
    size = length(v)
    return scaled(v, 1.0 / size) if size > 0.0 else v


@cython.cfunc
def clamp(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value


@cython.cfunc
def limited(v: Vector, limit: float) -> Vector:
    """Each component clamped to ±limit."""
    return Vector(clamp(v.x, -limit, limit), clamp(v.y, -limit, limit), clamp(v.z, -limit, limit))


@cython.cfunc
def level_part(v: Vector) -> Vector:
    return Vector(v.x, v.y, 0.0)
