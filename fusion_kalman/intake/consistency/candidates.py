"""The mistakes that a driver can make with a gyro, and the one that fits a direction best."""

from __future__ import annotations

from math import inf, sqrt
from typing import Final, NamedTuple

import cython

from fusion_kalman.estimation.matrices import (
    Matrix,
    determinant,
    diagonal,
    isotropic,
    matrix_plus,
    matrix_scaled,
)
from fusion_kalman.estimation.vectors import scaled, unit_axis
from fusion_kalman.intake.consistency.turn_fit import TurnFit
from fusion_kalman.intake.limits import LIMITS

LATEST_GYRO: Final = 8  # blocks


class Candidate(NamedTuple):
    matrix: Matrix  # the true rate in rad/s is this times the gyro's reading
    misfit: float
    score: float  # the misfit, and more for each mistake
    rescales: bool
    reorders: bool


@cython.cfunc
def order_of_axes(index: int) -> Matrix:
    """One of the 48 ways to swap and reverse axes. The first changes nothing."""
    first: int = index // 16
    second: int = (first + 1 + (index >> 3 & 1)) % 3
    return Matrix(scaled(unit_axis(first), 1.0 - 2.0 * (index & 1)),
                  scaled(unit_axis(second), 1.0 - 2.0 * (index >> 1 & 1)),
                  scaled(unit_axis(3 - first - second), 1.0 - 2.0 * (index >> 2 & 1)))


@cython.cfunc
def better_of(best: Candidate, fit: TurnFit, matrix: Matrix, mistakes: float, rescales: bool,
              reorders: bool) -> Candidate:
    misfit = fit.misfit(matrix)
    score = (misfit + LIMITS.simpler * LIMITS.least_misfit) * (1.0 + LIMITS.simpler * mistakes)
    return Candidate(matrix, misfit, score, rescales, reorders) if score < best.score else best


@cython.cfunc
def best_candidate(fit: TurnFit, unit: float, rotations_only: bool) -> Candidate:
    """Sound, another range on some axes or all, other axes, or other axes in another range.

    Wrong axes of the sensor that sees the direction always show as a rotation.
    """
    best = better_of(Candidate(isotropic(unit), 0.0, inf, False, False), fit, isotropic(unit),
                     0.0, False, False)
    # A vehicle's force leans many times as far as its body, but does not turn over.
    leans: bool = not fit.of_field and fit.sphere.spread < LIMITS.steepest_lean
    most: float = LIMITS.unit_ratio if leans else inf
    i: int
    for i in range(1, 1 if rotations_only else 8):
        varied = matrix_scaled(diagonal(i & 1, i >> 1 & 1, i >> 2), unit)
        fixed = matrix_plus(isotropic(unit), varied, -1.0)
        factor = fit.best_factor(fixed, varied)
        if 0.0 < factor < most:
            best = better_of(best, fit, matrix_plus(fixed, varied, factor), 1.0 if i == 7 else 3.0,
                             True, False)
    for i in range(1, 48):
        order = matrix_scaled(order_of_axes(i), unit)
        moved: float = 3.0 - (order.x.x > 0.0) - (order.y.y > 0.0) - (order.z.z > 0.0)
        if determinant(order) > 0.0 or not rotations_only:
            best = better_of(best, fit, order, moved, False, True)
        factor = 0.0 if rotations_only else fit.best_factor(isotropic(0.0), order)
        if 0.0 < factor < most:
            best = better_of(best, fit, matrix_scaled(order, factor), moved + 3.0, True, True)
    return best


@cython.cfunc
def explains(fit: TurnFit, misfit: float, unit: float) -> bool:
    """Whether a candidate with this misfit cures a disagreement that nothing else would cause."""
    before = fit.misfit(isotropic(unit))
    gained = sqrt(max(before * before - misfit * misfit, 0.0))
    least = LIMITS.least_error * fit.seen
    if fit.of_field:  # on a short arc, soft iron acts like a wrong scale
        least /= fit.sphere.spread * fit.sphere.spread
    return misfit < LIMITS.explained_share * fit.seen and gained > max(least, misfit, fit.slack)


@cython.cfunc
def best_delay(fit: TurnFit, unit: float, rival: float) -> int:
    """The blocks by which a sound gyro is late, if that explains more than `rival`, a misfit."""
    best: int = 0
    least, seen = rival / LIMITS.clearly, fit.seen
    delay: int
    for delay in range(-LATEST_GYRO, LATEST_GYRO + 1):
        fit.gather(delay)
        if fit.can_judge() and fit.misfit(isotropic(unit)) * seen < least * fit.seen:
            best, least = delay, fit.misfit(isotropic(unit)) * seen / fit.seen
    fit.gather(0)
    return best if explains(fit, least, unit) else 0
