"""The sphere on which a sensor's readings lie while it turns."""

from __future__ import annotations

from math import sqrt
from typing import NamedTuple

import cython

from fusion_kalman.estimation.matrices import (
    Matrix,
    apply,
    determinant,
    inverse,
    isotropic,
    matrix_plus,
    matrix_scaled,
    outer,
    product,
    trace,
)
from fusion_kalman.estimation.vectors import (
    Vector,
    dot,
    length,
    minus,
    plus,
    plus_scaled,
    scaled,
    squared,
    zero_vector,
)
from fusion_kalman.intake.consistency.history import History
from fusion_kalman.intake.limits import LIMITS


class Sphere(NamedTuple):
    centre: Vector
    mean: Vector  # of the readings, from there
    radius: float  # 0 where there are none
    scatter: float  # their RMS distance from the sphere, over the radius
    reach: float  # and from the vertical through its centre, if one was given
    spread: float  # and from their mean, over the last; 1 for a whole circle


class Cloud(NamedTuple):
    """The moments of the readings."""

    mean: Vector
    covariance: Matrix
    skew: Vector  # the mean of m |m|², about the mean


@cython.cfunc
def sphere_about(history: History, first: int, of_field: bool, centre: Vector,
                 up: Vector) -> Sphere:
    count, sizes, squares, heights2, total = 0.0, 0.0, 0.0, 0.0, zero_vector()
    i: int
    for i in range(first, history.end):
        if squared(history.reading(i, of_field)) > 0.0:
            reading = minus(history.reading(i, of_field), centre)
            count, sizes, squares = count + 1.0, sizes + length(reading), squares + squared(reading)
            total, heights2 = plus(total, reading), heights2 + dot(reading, up) * dot(reading, up)
    if not (sizes > 0.0 and squares > heights2):
        return Sphere(centre, total, 0.0, 0.0, 1.0, 0.0)
    radius, mean = sizes / count, scaled(total, 1.0 / count)
    reach = sqrt((squares - heights2) / count)
    return Sphere(centre, mean, radius, sqrt(max(squares / count - radius * radius, 0.0)) / radius,
                  reach / radius, min(sqrt(max(squares / count - squared(mean), 0.0)) / reach, 1.0))


@cython.cfunc
def cloud_of(history: History, first: int, of_field: bool) -> Cloud:
    count, total, skew, moments = 0.0, zero_vector(), zero_vector(), isotropic(0.0)
    i: int
    for i in range(first, history.end):
        if squared(history.reading(i, of_field)) > 0.0:
            count, total = count + 1.0, plus(total, history.reading(i, of_field))
    share = 1.0 / max(count, 1.0)
    mean = scaled(total, share)
    for i in range(first, history.end):
        if squared(history.reading(i, of_field)) > 0.0:
            m = minus(history.reading(i, of_field), mean)
            moments, skew = matrix_plus(moments, outer(m, m), 1.0), plus_scaled(skew, m, squared(m))
    return Cloud(mean, matrix_scaled(moments, share), scaled(skew, share))


@cython.cfunc
def centre_of(cloud: Cloud) -> Vector:
    """|m − c|² is linear in m. The ridge keeps a flat circle's centre in its plane."""
    ridged = matrix_plus(cloud.covariance, isotropic(trace(cloud.covariance)), 0.1 * LIMITS.ridge)
    return plus_scaled(cloud.mean, apply(inverse(ridged), cloud.skew), 0.5)


@cython.cfunc
def shows_centre(cloud: Cloud, up: Vector, tipped: bool) -> bool:
    """Whether the field has moved on a level circle, or far in all three dimensions."""
    total = trace(cloud.covariance)
    return total > LIMITS.least_sweep * LIMITS.least_sweep and (
        dot(up, apply(cloud.covariance, up)) < LIMITS.flat_share * total
        or (tipped
            and determinant(matrix_scaled(cloud.covariance, 3.0 / total)) > LIMITS.flat_share))


@cython.cfunc
def breadth(cloud: Cloud) -> float:
    """About the RMS angle by which the readings stray from the line along which they move most."""
    total = trace(cloud.covariance)
    minors = 0.5 * (total * total - trace(product(cloud.covariance, cloud.covariance)))
    return sqrt(minors / (total * squared(cloud.mean))) if minors > 0.0 else 0.0
