"""Fit the gyro to a direction that another sensor sees: ḋ = d × (M ω + b).

A sound gyro has M = I. Both sides pass a leaky integrator, so that the fit rests on slow turning,
and not on noise or brief accelerations. Misfits are RMS angles.
"""

from __future__ import annotations

from math import sqrt
from typing import Final

import cython

from fusion_kalman.estimation.least_squares import LeastSquares
from fusion_kalman.estimation.matrices import (
    Matrix,
    column_of,
    isotropic,
    matrix_plus,
    matrix_scaled,
    outer,
    trace,
    transposed,
)
from fusion_kalman.estimation.vectors import (
    Vector,
    component,
    cross,
    direction,
    minus,
    plus,
    plus_scaled,
    scaled,
    squared,
    toward,
    unit_axis,
    zero_vector,
)
from fusion_kalman.intake.consistency.history import History
from fusion_kalman.intake.consistency.sphere import Sphere
from fusion_kalman.intake.limits import LIMITS

# The unknowns: M less a multiple of I, row by row; that multiple; and b.
FACTOR: Final = 9
BIAS: Final = 10


@cython.final
@cython.cclass
class TurnFit:
    sums: LeastSquares
    sphere: Sphere
    rows: float
    turns: Matrix  # Σ θ θᵀ, of the gyro's turning θ
    slack: float  # the misfit that sound sensors could show in this motion
    matrix_slack: float  # and more of it, where no single factor explains it
    # The results.
    seen: float  # the direction's movement
    pace: float  # and its RMS step
    misfit: float  # with the gyro as it is
    factor: float  # the best multiple of it
    factor_misfit: float
    matrix: Matrix  # the best M
    matrix_misfit: float

    def __init__(self) -> None:
        self.sums = LeastSquares()

    @cython.cfunc
    def fit(self, history: History, of_field: bool, sphere: Sphere, unit: float) -> None:
        """`unit` is the factor with which the gyro is being read."""
        self.sphere = sphere
        self.gather(history, of_field, unit)
        self.seen = self.misfit = self.factor_misfit = self.matrix_misfit = 0.0
        self.factor, self.matrix = unit, isotropic(unit)
        if self.rows < 10.0:
            self.rows = 0.0
            return
        i: int
        for i in range(3):
            self.sums.ridge[BIAS + i] = self.rows * LIMITS.bias_penalty * LIMITS.bias_penalty
        for i in range(BIAS):
            self.sums.ridge[i] = trace(self.turns) * (1e-3 if i < FACTOR else 1e-9)
        self.seen = sqrt(self.sums.power / self.rows)
        self.misfit = self.misfit_of(isotropic(unit))
        self.factor_misfit = self.solve_with(isotropic(0.0), FACTOR)
        self.factor = self.sums.x[FACTOR]
        self.matrix_misfit = sqrt(self.sums.solve(0) / self.rows)
        rest = Matrix(self.fitted_row(0), self.fitted_row(1), self.fitted_row(2))
        self.matrix = matrix_plus(rest, isotropic(1.0), self.sums.x[FACTOR])

    @cython.cfunc
    def fitted_row(self, row: int) -> Vector:
        return Vector(self.sums.x[3 * row], self.sums.x[3 * row + 1], self.sums.x[3 * row + 2])

    @cython.cfunc
    def misfit_of(self, matrix: Matrix) -> float:
        return self.solve_with(matrix, BIAS) if self.rows else 0.0

    @cython.cfunc
    def solve_with(self, matrix: Matrix, first: int) -> float:
        i: int
        for i in range(9):
            self.sums.x[i] = component(column_of(matrix, i % 3), i // 3)
        self.sums.x[FACTOR] = 0.0
        return sqrt(self.sums.solve(first) / self.rows)

    @cython.cfunc
    def gather(self, history: History, of_field: bool, unit: float) -> None:
        self.sums.reset(BIAS + 3)
        self.rows, self.turns = 0.0, isotropic(0.0)
        last = seen = held = turned = turn = last_turn = zero_vector()
        swept = isotropic(0.0)  # row j is ∫ d ω_j dt
        time = steps2 = steps = turns2 = 0.0
        i: int
        for i in range(history.count):
            turns2 += squared(history.window(i).turn) / history.count
        fastest2 = max(LIMITS.wild_turn * LIMITS.wild_turn / (4.0 * unit * unit), 4.0 * turns2)
        for i in range(history.count * (self.sphere.radius > 0.0)):
            window, reading = history.window(i), history.reading(i, of_field)
            turn = plus(turn, toward(last_turn, window.turn, 0.5))  # from one mean to the next
            last_turn, time = window.turn, time + window.time
            if window.time == 0.0:
                last = zero_vector()
            if squared(reading) == 0.0:
                continue
            now = direction(minus(reading, self.sphere.centre))
            if squared(last) > 0.0 and time < 0.5 and squared(turn) < fastest2:
                steps, steps2 = steps + 1.0, steps2 + squared(minus(now, last))
                keep, mean = 1.0 - time / LIMITS.leak_time, direction(plus(last, now))
                seen = plus(scaled(seen, keep), minus(now, last))
                swept = matrix_plus(matrix_scaled(swept, keep), outer(turn, mean), 1.0)
                held = plus_scaled(scaled(held, keep), mean, time)
                turned = plus(scaled(turned, keep), turn)
                if i % 3 == 0 or time > 1.5 * window.time:
                    self.add_rows(seen, swept, held, turned)
            last, turn, time = now, zero_vector(), 0.0
        self.pace = sqrt(steps2 / max(steps, 1.0))

    @cython.cfunc
    def add_rows(self, seen: Vector, swept: Matrix, held: Vector, turned: Vector) -> None:
        self.rows += 1.0
        self.turns = matrix_plus(self.turns, outer(turned, turned), 1.0)
        axis: int
        i: int
        for axis in range(3):
            along = unit_axis(axis)
            terms = transposed(Matrix(cross(along, swept.x), cross(along, swept.y),
                                      cross(along, swept.z)))
            for i in range(3):
                part = column_of(terms, i)
                self.sums.row[i], self.sums.row[3 + i] = part.x, part.y
                self.sums.row[6 + i] = part.z
                self.sums.row[BIAS + i] = component(cross(along, held), i)
            self.sums.row[FACTOR] = trace(terms)
            self.sums.add(component(seen, axis))
