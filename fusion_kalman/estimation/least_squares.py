"""Small linear least squares with a ridge, from sums."""

from __future__ import annotations

from typing import Final

import cython

from fusion_kalman.estimation.buffers import add_multiple, inner

MOST_UNKNOWNS: Final = 13


@cython.final
@cython.cclass
class LeastSquares:
    """It minimises Σ (row · x − target)² + Σ ridge · x²."""

    size: int
    row = cython.declare(cython.double[MOST_UNKNOWNS])  # filled by the caller before `add`
    ridge = cython.declare(cython.double[MOST_UNKNOWNS])
    x = cython.declare(cython.double[MOST_UNKNOWNS])
    gram = cython.declare(cython.double[MOST_UNKNOWNS][MOST_UNKNOWNS])
    moment = cython.declare(cython.double[MOST_UNKNOWNS])
    power: float  # Σ target²
    work = cython.declare(cython.double[MOST_UNKNOWNS][MOST_UNKNOWNS])

    @cython.cfunc
    def reset(self, size: int) -> None:
        self.size, self.power = size, 0.0
        i: int
        j: int
        for i in range(size):
            self.row[i] = self.ridge[i] = self.x[i] = self.moment[i] = 0.0
            for j in range(size):
                self.gram[i][j] = 0.0

    @cython.cfunc
    def add(self, target: float) -> None:
        i: int
        for i in range(self.size):
            if self.row[i] != 0.0:
                add_multiple(self.gram[i], self.row, self.row[i], self.size)
        add_multiple(self.moment, self.row, target, self.size)
        self.power += target * target

    @cython.cfunc
    def solve(self, first: int) -> float:
        """Fit the unknowns from `first` on, with the earlier ones as they are. Return the cost."""
        i: int
        j: int
        for i in range(first, self.size):
            for j in range(self.size):
                self.work[i][j] = self.gram[i][j]
            self.work[i][i] += self.ridge[i] + 1e-300
            self.x[i] = self.moment[i] - inner(self.gram[i], self.x, first)
        for i in range(first, self.size):  # Gauss-Jordan; a positive matrix needs no pivoting
            for j in range(first, self.size):
                if j != i:
                    factor = -self.work[j][i] / self.work[i][i]
                    add_multiple(self.work[j], self.work[i], factor, self.size)
                    self.x[j] += factor * self.x[i]
        cost = self.power
        for i in range(first, self.size):
            self.x[i] /= self.work[i][i]
            cost += self.ridge[i] * self.x[i] * self.x[i]
        for i in range(self.size):
            cost += self.x[i] * (inner(self.gram[i], self.x, self.size) - 2.0 * self.moment[i])
        return max(cost, 0.0)
