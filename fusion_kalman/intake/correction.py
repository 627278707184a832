"""The stored calibration of the gyro or the accelerometer, in two steps with the screen between.

The first step treats each axis alone, so that limits and repeats stay as the chip gave them.
"""

from __future__ import annotations

from typing import NamedTuple

import cython
import numpy as np

from fusion_kalman.estimation.matrices import Matrix, apply, matrix_of
from fusion_kalman.estimation.vectors import Vector


class Calibration(NamedTuple):
    """corrected = axes · gain · (raw − offset)."""

    offset: Vector
    gain: float
    axes: Matrix  # it keeps a reading's size, on average
    mixes: bool  # that is not the identity


def calibration_of(matrix: tuple, offset: tuple, sign: float) -> Calibration:
    x, y, z = offset
    gain = np.sqrt(np.sum(np.square(matrix)) / 3.0)
    axes = tuple(np.multiply(matrix, sign) / gain)
    return Calibration(Vector(x, y, z), gain, matrix_of(axes), axes != tuple(np.eye(3).flat))


@cython.cfunc
def aligned(reading: Vector, by: Calibration) -> Vector:
    return apply(by.axes, reading) if by.mixes else reading
