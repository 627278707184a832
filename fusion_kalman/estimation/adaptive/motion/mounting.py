"""An axis of the vehicle in the sensor's frame, which the filter learns."""

from __future__ import annotations

from math import fabs

import cython

from fusion_kalman.estimation.adaptive.kalman import Kalman
from fusion_kalman.estimation.adaptive.states import MOUNTING
from fusion_kalman.estimation.matrices import Matrix
from fusion_kalman.estimation.vectors import Vector, cross, direction, plus_scaled, unit_axis


@cython.cfunc
def frame_along(axis: Vector, third: Vector) -> Matrix:
    """Right-handed unit axes as rows: the first along `axis`, and the last nearest `third`."""
    first = direction(axis)
    second = direction(cross(third, first))
    return Matrix(first, second, cross(first, second))


@cython.cfunc
def any_frame_along(axis: Vector) -> Matrix:
    """The same for a unit axis, where the other two may point anywhere."""
    return frame_along(axis, unit_axis(0 if fabs(axis.x) < 0.7 else 1))


@cython.cfunc
def inject_mounting(kalman: Kalman, axes: Matrix) -> Matrix:
    """The states turn the first axis toward the second, and toward the third."""
    axis = plus_scaled(axes.x, axes.y, kalman.take(MOUNTING))
    return frame_along(plus_scaled(axis, axes.z, kalman.take(MOUNTING + 1)), axes.z)
