"""The stored calibration of the gyro or the accelerometer."""

from __future__ import annotations

from typing import NamedTuple

import cython

from fusion_kalman.estimation.matrices import Matrix, apply, matrix_of
from fusion_kalman.estimation.vectors import Vector, minus


class Affine(NamedTuple):
    matrix: Matrix
    offset: Vector
    needed: bool  # it is not the identity


def affine_of(matrix: tuple, offset: tuple) -> Affine:
    x, y, z = offset
    return Affine(matrix_of(matrix), Vector(x, y, z),
                  any(offset) or tuple(matrix) != (1, 0, 0, 0, 1, 0, 0, 0, 1))


@cython.cfunc
def corrected(raw: Vector, by: Affine) -> Vector:
    return apply(by.matrix, minus(raw, by.offset)) if by.needed else raw
