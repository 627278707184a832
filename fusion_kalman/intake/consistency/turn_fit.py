"""Compare the gyro with a direction that another sensor sees: ḋ = d × (M ω + b).

A sound gyro in rad/s has M = I. Both sides pass a leaky integrator, so that the fit rests on slow
turning, and not on noise or brief accelerations. The misfit is quadratic in M and b, so one set of
sums gives it for any candidate M, each with its own best bias. Misfits are RMS angles.
"""

from __future__ import annotations

from math import sqrt
from typing import Final

import cython

from fusion_kalman.estimation.matrices import (
    Matrix,
    apply,
    column_of,
    diagonal,
    inverse,
    isotropic,
    matrix_plus,
    matrix_scaled,
    outer,
    trace,
    transformed,
    transposed,
)
from fusion_kalman.estimation.vectors import (
    Vector,
    component,
    cross,
    direction,
    dot,
    minus,
    plus,
    plus_scaled,
    scaled,
    squared,
    toward,
    zero_vector,
)
from fusion_kalman.intake.consistency.history import HISTORY, History
from fusion_kalman.intake.consistency.sphere import Sphere
from fusion_kalman.intake.limits import LIMITS

BIAS_TERM: Final = 3  # after those of the gyro's three axes


@cython.final
@cython.cclass
class TurnFit:
    """The movement is Σ sⱼ × uⱼ, with sⱼ = ∫ d ωⱼ and uⱼ the columns of M, and likewise for b."""

    history: History
    of_field: bool
    # Set by the caller.
    first: int  # the block at which the fit begins
    sphere: Sphere
    steady: bool  # the readings keep their size about its centre
    constant: Vector  # 1 on each axis of the gyro that repeats one value, which is no bias
    unwatched: bool  # such an axis is the vertical
    slack: float  # the misfit that sound sensors could show in this motion
    # The sums.
    swept = cython.declare(Vector[4])  # type: ignore[misc]
    moments = cython.declare(Vector[4])  # type: ignore[misc]
    normal = cython.declare(Matrix[16])  # type: ignore[misc]
    bias_gain: Matrix  # from its moment to the cost that the best bias saves
    power: float
    rows: float
    time: float  # s that the rows cover
    turn: Vector  # by the gyro in that time, in its own unit
    gyro_rate: float  # its RMS rate
    gyro_pace: float  # and that rate's RMS change in a second
    rate: float  # rad/s, the direction's
    seen: float  # its movement that no bias explains

    def __init__(self, history: History, of_field: bool) -> None:
        self.history, self.of_field = history, of_field

    @cython.cfunc
    def gather(self, delay: int) -> None:
        """Form the sums, for a gyro that is late by `delay` blocks."""
        i: int
        for i in range(16):
            self.swept[i // 4] = self.moments[i // 4] = zero_vector()
            self.normal[i] = isotropic(0.0)
        self.power = self.rows = self.time = steps = steps2 = turns2 = changes2 = time = 0.0
        self.turn = last = seen = turn = zero_vector()
        leak = 1.0 / (LIMITS.field_leak_time if self.of_field else LIMITS.leak_time)
        skipped: int = 2 * (self.history.end - self.first) > HISTORY
        for i in range(max(self.first, self.history.first - delay),
                       self.history.end - max(delay, 0) if self.sphere.radius else 0):
            gyro, earlier = self.history.block(i + delay), self.history.block(i + delay - 1)
            turn = plus(turn, toward(earlier.turn, gyro.turn, 0.5))  # from one mean to the next
            time += 0.5 * (earlier.time + gyro.time)
            if not (gyro.follows and self.history.block(i).follows):
                last = zero_vector()
            if squared(self.history.reading(i, self.of_field)) == 0.0:
                continue
            now = direction(minus(self.history.reading(i, self.of_field), self.sphere.centre))
            step = minus(now, last)
            if squared(last) > 0.0 and time < LIMITS.slowest_period:
                steps2, turns2 = steps2 + squared(step), turns2 + squared(turn)
                self.time, self.turn = self.time + time, plus(self.turn, turn)
                changes2 += squared(plus_scaled(gyro.turn, earlier.turn, -gyro.time / earlier.time))
                steps += 1.0
                if squared(step) > LIMITS.wild_turn * LIMITS.wild_turn:
                    self.steady = self.steady and not self.of_field  # a magnet has moved it
                else:
                    keep = 1.0 - time * leak
                    seen = plus_scaled(step, seen, keep)
                    self.sweep(direction(plus(last, now)), turn, time, keep)
                    # The integrator changes slowly, so a long fit need not take every block.
                    if i & skipped == 0 or time > LIMITS.clearly * gyro.time:
                        self.add_row(seen)
            last, turn, time = now, zero_vector(), 0.0
        step_time = self.time / steps if steps else 1.0
        self.rate = sqrt(steps2 / max(steps, 1.0)) / step_time
        self.gyro_rate = sqrt(turns2 / max(steps, 1.0)) / step_time
        self.gyro_pace = sqrt(changes2 / max(steps, 1.0)) / (step_time * step_time)
        self.close()

    @cython.cfunc
    @cython.inline
    def sweep(self, mean: Vector, turn: Vector, time: float, keep: float) -> None:
        j: int
        for j in range(4):
            self.swept[j] = plus_scaled(scaled(self.swept[j], keep), mean,
                                        time if j == BIAS_TERM else component(turn, j))

    @cython.cfunc
    @cython.inline
    def add_row(self, seen: Vector) -> None:
        j: int
        k: int
        self.rows += 1.0
        self.power += squared(seen)
        for j in range(4):
            self.moments[j] = plus(self.moments[j], cross(seen, self.swept[j]))
            for k in range(j + 1):
                self.normal[4 * j + k] = matrix_plus(
                    self.normal[4 * j + k], outer(self.swept[k], self.swept[j]), 1.0)

    @cython.cfunc
    def close(self) -> None:
        """(a × u) · (b × v) = uᵀ ((a · b) I − b aᵀ) v."""
        j: int
        k: int
        for j in range(4):
            for k in range(j + 1):
                term = matrix_plus(isotropic(trace(self.normal[4 * j + k])),
                                   self.normal[4 * j + k], -1.0)
                self.normal[4 * k + j] = transposed(term)
                self.normal[4 * j + k] = term
        size, fixed = 0.5 * trace(self.bias_normal()) + 1e-9, self.constant
        prior = matrix_plus(isotropic(LIMITS.ridge), diagonal(fixed.x, fixed.y, fixed.z),
                            1.0 / LIMITS.ridge)
        # The prior chooses the bias, but is no part of the misfit.
        solver = inverse(matrix_plus(self.bias_normal(), prior, size))
        self.bias_gain = matrix_plus(matrix_scaled(solver, 2.0),
                                     transformed(self.bias_normal(), solver), -1.0)
        self.seen = self.misfit(isotropic(0.0))

    @cython.cfunc
    def bias_normal(self) -> Matrix:
        return self.normal[5 * BIAS_TERM]

    @cython.cfunc
    def expected(self, term: int, matrix: Matrix) -> Vector:
        """The moment of a term that `matrix` accounts for."""
        return plus(plus(apply(self.normal[4 * term], column_of(matrix, 0)),
                         apply(self.normal[4 * term + 1], column_of(matrix, 1))),
                    apply(self.normal[4 * term + 2], column_of(matrix, 2)))

    @cython.cfunc
    def bias_moment(self, matrix: Matrix) -> Vector:
        return minus(self.moments[BIAS_TERM], self.expected(BIAS_TERM, matrix))

    @cython.cfunc
    def unbiased_cost(self, matrix: Matrix) -> float:
        cost = self.power
        j: int
        for j in range(3):
            cost += dot(column_of(matrix, j),
                        plus_scaled(self.expected(j, matrix), self.moments[j], -2.0))
        return cost

    @cython.cfunc
    def cost(self, matrix: Matrix) -> float:
        left = self.bias_moment(matrix)
        return self.unbiased_cost(matrix) - dot(left, apply(self.bias_gain, left))

    @cython.cfunc
    def misfit(self, matrix: Matrix) -> float:
        return sqrt(max(self.cost(matrix), 0.0) / max(self.rows, 1.0))

    @cython.cfunc
    def level_misfit(self, unit: float) -> float:
        """That of a sound gyro, where a vehicle's turns may have leaned the force."""
        up = direction(self.sphere.mean)
        return min(self.misfit(isotropic(unit)),
                   self.misfit(matrix_plus(isotropic(unit), outer(up, up), -unit)))

    @cython.cfunc
    def best_factor(self, fixed: Matrix, varied: Matrix) -> float:
        """The k at which fixed + k · varied fits best, or 0."""
        up = self.cost(matrix_plus(fixed, varied, 1.0))
        down = self.cost(matrix_plus(fixed, matrix_scaled(varied, -1.0), 1.0))
        curvature = up + down - 2.0 * self.cost(fixed)
        return 0.5 * (down - up) / curvature if curvature > 0.0 else 0.0

    @cython.cfunc
    def has_turned(self) -> bool:
        return self.steady and self.sphere.spread > LIMITS.least_spread

    @cython.cfunc
    def can_judge(self) -> bool:
        """Whether the direction has moved far enough, for long enough, and not too fast."""
        return (self.has_turned() and self.time > LIMITS.look_time
                and self.rate < LIMITS.fastest_rate)
