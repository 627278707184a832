"""The sphere on which a sensor's readings lie while it turns."""

from __future__ import annotations

from math import sqrt
from typing import NamedTuple

import cython

from fusion_kalman.estimation.least_squares import LeastSquares
from fusion_kalman.estimation.vectors import (
    Vector,
    distance,
    minus,
    plus,
    scaled,
    squared,
    zero_vector,
)
from fusion_kalman.intake.consistency.history import History


class Sphere(NamedTuple):
    centre: Vector
    radius: float  # 0 where there are too few readings
    scatter: float  # the RMS distance of the readings from it, over the radius
    spread: float  # and from their mean


@cython.cfunc
def sphere_about(history: History, of_field: bool, centre: Vector) -> Sphere:
    count, sizes, squares, total = 0.0, 0.0, 0.0, zero_vector()
    i: int
    for i in range(history.count):
        reading = history.reading(i, of_field)
        if squared(reading) > 0.0:
            size = distance(reading, centre)
            count, sizes, squares = count + 1.0, sizes + size, squares + size * size
            total = plus(total, minus(reading, centre))
    if count < 20.0 or not sizes > 0.0:
        return Sphere(centre, 0.0, 0.0, 0.0)
    radius, mean2 = sizes / count, squared(total) / (count * count)
    return Sphere(centre, radius, sqrt(max(squares / count - radius * radius, 0.0)) / radius,
                  sqrt(max(squares / count - mean2, 0.0)) / radius)


@cython.cfunc
def field_centre(history: History, fit: LeastSquares) -> Vector:
    """|m − c|² is linear in m. The ridge keeps a flat circle's centre in its plane."""
    count, total = 0.0, zero_vector()
    i: int
    for i in range(history.count):
        if squared(history.reading(i, True)) > 0.0:
            count, total = count + 1.0, plus(total, history.reading(i, True))
    mean = scaled(total, 1.0 / max(count, 1.0))
    fit.reset(4)
    for i in range(history.count):
        if squared(history.reading(i, True)) > 0.0:
            m = minus(history.reading(i, True), mean)
            fit.row[0], fit.row[1], fit.row[2], fit.row[3] = 1.0, m.x, m.y, m.z
            fit.add(0.5 * squared(m))
    scatter = fit.gram[1][1] + fit.gram[2][2] + fit.gram[3][3]
    if not scatter > 0.0:
        return zero_vector()
    fit.ridge[1] = fit.ridge[2] = fit.ridge[3] = 3e-4 * scatter
    fit.solve(0)
    return plus(mean, Vector(fit.x[1], fit.x[2], fit.x[3]))
