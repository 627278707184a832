"""3×3 matrices as values."""

from __future__ import annotations

from math import sqrt
from typing import NamedTuple

import cython

from fusion_kalman.estimation.vectors import Vector, component, cross, dot, plus_scaled, scaled


class Matrix(NamedTuple):
    """Its three rows."""

    x: Vector
    y: Vector
    z: Vector


def matrix_of(numbers: tuple) -> Matrix:
    """From nine numbers, row by row."""
    a, b, c, d, e, f, g, h, i = numbers
    return Matrix(Vector(a, b, c), Vector(d, e, f), Vector(g, h, i))


@cython.cfunc
def diagonal(x: float, y: float, z: float) -> Matrix:
    return Matrix(Vector(x, 0.0, 0.0), Vector(0.0, y, 0.0), Vector(0.0, 0.0, z))


@cython.cfunc
def isotropic(value: float) -> Matrix:
    return diagonal(value, value, value)


@cython.cfunc
def outer(a: Vector, b: Vector) -> Matrix:
    return Matrix(scaled(b, a.x), scaled(b, a.y), scaled(b, a.z))


@cython.cfunc
def column_of(m: Matrix, index: int) -> Vector:
    return Vector(component(m.x, index), component(m.y, index), component(m.z, index))


@cython.cfunc
def transposed(m: Matrix) -> Matrix:
    return Matrix(column_of(m, 0), column_of(m, 1), column_of(m, 2))


@cython.cfunc
def trace(m: Matrix) -> float:
    return m.x.x + m.y.y + m.z.z


@cython.cfunc
def matrix_scaled(m: Matrix, factor: float) -> Matrix:
    return Matrix(scaled(m.x, factor), scaled(m.y, factor), scaled(m.z, factor))


@cython.cfunc
def matrix_plus(a: Matrix, b: Matrix, factor: float) -> Matrix:
    """a + b·factor."""
    return Matrix(plus_scaled(a.x, b.x, factor), plus_scaled(a.y, b.y, factor),
                  plus_scaled(a.z, b.z, factor))


@cython.cfunc
def level_and_upright(up: Vector, level: float, upright: float) -> Matrix:
    """A covariance with one variance across the unit vector `up`, and another along it."""
    return matrix_plus(isotropic(level), outer(up, up), upright - level)


@cython.cfunc
def apply(m: Matrix, v: Vector) -> Vector:
    return Vector(dot(m.x, v), dot(m.y, v), dot(m.z, v))


@cython.cfunc
def apply_transposed(m: Matrix, v: Vector) -> Vector:
    return plus_scaled(plus_scaled(scaled(m.x, v.x), m.y, v.y), m.z, v.z)


@cython.cfunc
def product(a: Matrix, b: Matrix) -> Matrix:
    return Matrix(apply_transposed(b, a.x), apply_transposed(b, a.y), apply_transposed(b, a.z))


@cython.cfunc
def transformed(covariance: Matrix, by: Matrix) -> Matrix:
    """by · covariance · byᵀ, exactly symmetric."""
    m = product(product(by, covariance), transposed(by))
    return Matrix(m.x, Vector(m.x.y, m.y.y, m.y.z), Vector(m.x.z, m.y.z, m.z.z))


@cython.cfunc
def capped(covariance: Matrix, most: float) -> Matrix:
    """With no variance above `most`, and the same correlations."""
    if max(covariance.x.x, covariance.y.y, covariance.z.z) <= most:
        return covariance
    m = transformed(covariance, diagonal(sqrt(most / max(covariance.x.x, most)),
                                         sqrt(most / max(covariance.y.y, most)),
                                         sqrt(most / max(covariance.z.z, most))))
    return Matrix(Vector(min(m.x.x, most), m.x.y, m.x.z), Vector(m.y.x, min(m.y.y, most), m.y.z),
                  Vector(m.z.x, m.z.y, min(m.z.z, most)))


@cython.cfunc
def determinant(m: Matrix) -> float:
    return dot(m.x, cross(m.y, m.z))


@cython.cfunc
def inverse(m: Matrix) -> Matrix:
    cofactors = Matrix(cross(m.y, m.z), cross(m.z, m.x), cross(m.x, m.y))
    return matrix_scaled(transposed(cofactors), 1.0 / dot(m.x, cofactors.x))
