"""A cheap running test of whether a direction moves as the gyro says, so that fits are rare."""

from __future__ import annotations

from math import sqrt

import cython

from fusion_kalman.estimation.vectors import (
    Vector,
    cross,
    length,
    minus,
    plus,
    scaled,
    squared,
    toward,
    zero_vector,
)
from fusion_kalman.intake.limits import LIMITS


@cython.final
@cython.cclass
class Drift:
    last: Vector  # the direction
    turn: Vector  # by the gyro since then
    error: Vector  # the movement that the gyro has not explained, through the leaky integrator
    size: float  # of the readings, low-passed
    # Since the last look.
    count: float
    errors: float  # Σ error²
    changes: float  # Σ of the squared relative changes of size

    @cython.cfunc
    def reset(self) -> None:
        self.last = self.turn = self.error = zero_vector()
        self.size = 0.0
        self.open()

    @cython.cfunc
    def open(self) -> None:
        self.count = self.errors = self.changes = 0.0

    @cython.cfunc
    def add(self, reading: Vector, turn: Vector, time: float) -> None:
        """Take a window's mean reading (zero for none), and the turn since the last window's."""
        self.turn = plus(self.turn, turn)
        size = length(reading)
        if size == 0.0:
            return
        now, share = scaled(reading, 1.0 / size), min(time / LIMITS.leak_time, 1.0)
        if self.size > 0.0:
            missed = minus(minus(now, self.last), cross(toward(self.last, now, 0.5), self.turn))
            self.error = plus(scaled(self.error, 1.0 - share), missed)
            change = size / self.size - 1.0
            self.count += 1.0
            self.errors += squared(self.error)
            self.changes += change * change
        self.size += (size - self.size) * (share if self.size > 0.0 else 1.0)
        self.last, self.turn = now, zero_vector()

    @cython.cfunc
    def is_large(self) -> bool:
        return self.misfit() > max(LIMITS.least_misfit, self.scatter())

    @cython.cfunc
    def misfit(self) -> float:
        return sqrt(self.errors / max(self.count, 1.0))

    @cython.cfunc
    def scatter(self) -> float:
        return sqrt(self.changes / max(self.count, 1.0))
