"""Fit hard iron and the Earth's field to readings whose orientations are known.

A reading m taken at orientation R obeys R m = B + R h, which is linear in the world's field B
and the sensor's offset h. So the fit needs no first guess, however large the offset is.
"""

from __future__ import annotations

from math import sqrt
from typing import NamedTuple

import cython

from fusion_kalman.estimation.matrices import (
    Matrix,
    apply,
    apply_transposed,
    inverse,
    isotropic,
    matrix_plus,
    matrix_scaled,
    product,
    trace,
    transformed,
    transposed,
)
from fusion_kalman.estimation.vectors import (
    Vector,
    dot,
    minus,
    plus_scaled,
    scaled,
    squared,
    zero_vector,
)


class Iron(NamedTuple):
    offset: Vector  # h, in the sensor's frame
    field: Vector  # B, in the world
    residual: float  # the RMS length of what they leave unexplained
    dilution: Matrix  # the offset's covariance for a unit error that does not average out


@cython.final
@cython.cclass
class IronFit:
    """Weighted sums of R and y = R m. Either may be a mean over a block of readings."""

    weight: float
    rotation: Matrix  # ΣR
    world: Vector  # Σy
    gram: Matrix  # ΣRᵀR
    sensor: Vector  # ΣRᵀy
    power: float  # Σ|y|²

    @cython.cfunc
    def reset(self) -> None:
        self.weight = self.power = 0.0
        self.rotation = self.gram = isotropic(0.0)
        self.world = self.sensor = zero_vector()

    @cython.cfunc
    def add(self, rotation: Matrix, world: Vector, weight: float, keep: float) -> None:
        """Add a reading, and fade the earlier ones by `keep`."""
        self.weight = keep * self.weight + weight
        self.rotation = matrix_plus(matrix_scaled(self.rotation, keep), rotation, weight)
        self.world = plus_scaled(scaled(self.world, keep), world, weight)
        self.gram = matrix_plus(matrix_scaled(self.gram, keep),
                                product(transposed(rotation), rotation), weight)
        self.sensor = plus_scaled(scaled(self.sensor, keep), apply_transposed(rotation, world),
                                  weight)
        self.power = keep * self.power + weight * squared(world)

    @cython.cfunc
    def turn_world(self, by: Matrix) -> None:
        self.rotation = product(by, self.rotation)
        self.world = apply(by, self.world)

    @cython.cfunc
    def mean_rotation(self) -> Matrix:
        return matrix_scaled(self.rotation, 1.0 / self.weight)

    @cython.cfunc
    def spread(self) -> float:
        """The summed variance of R's entries: 0 with no turning, 2 for level circles, at most 3."""
        if self.weight == 0.0:
            return 0.0
        mean = self.mean_rotation()
        return max(trace(self.gram) / self.weight - trace(product(transposed(mean), mean)), 0.0)

    @cython.cfunc
    def residual(self, offset: Vector, field: Vector) -> float:
        """The RMS length of y − B − R h."""
        total = (self.power + self.weight * squared(field) + dot(offset, apply(self.gram, offset))
                 + 2.0 * (dot(field, minus(apply(self.rotation, offset), self.world))
                          - dot(offset, self.sensor)))
        return sqrt(max(total, 0.0) / self.weight)

    @cython.cfunc
    def field_for(self, offset: Vector) -> Vector:
        return scaled(minus(self.world, apply(self.rotation, offset)), 1.0 / self.weight)

    @cython.cfunc
    def level_dilution(self, iron: Iron) -> float:
        """The variance of the field's level part for a unit error that does not average out."""
        field = transformed(iron.dilution, self.mean_rotation())
        return 1.0 + field.x.x + field.y.y

    @cython.cfunc
    def solve(self, guess: Vector, ridge: float) -> Iron:
        """The best fit. Along axes that the turning has not explored, it stays at `guess`."""
        mean = self.mean_rotation()
        spread = matrix_plus(matrix_scaled(self.gram, 1.0 / self.weight),
                             product(transposed(mean), mean), -1.0)
        moment = scaled(minus(self.sensor, apply_transposed(mean, self.world)), 1.0 / self.weight)
        dilution = inverse(matrix_plus(spread, isotropic(ridge), 1.0))
        offset = apply(dilution, plus_scaled(moment, guess, ridge))
        field = self.field_for(offset)
        return Iron(offset, field, self.residual(offset, field), dilution)
