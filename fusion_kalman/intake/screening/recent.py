"""A sensor's last readings."""

from __future__ import annotations

from typing import Final

import cython

from fusion_kalman.estimation.vectors import Vector, minus

KEPT: Final = 32  # a power of two


@cython.final
@cython.cclass
class Recent:
    readings = cython.declare(Vector[KEPT])  # type: ignore[misc]
    count: int  # of all so far

    @cython.cfunc
    def add(self, reading: Vector) -> None:
        self.readings[self.count & (KEPT - 1)] = reading
        self.count += 1

    @cython.cfunc
    def back(self, age: int) -> Vector:
        """The reading that came `age` samples before the last."""
        return self.readings[(self.count - 1 - age) & (KEPT - 1)]

    @cython.cfunc
    def step(self, age: int) -> Vector:
        """The change that led to that reading."""
        return minus(self.back(age), self.back(age + 1))
