"""Spot an axis that repeats one value, where its noise should have changed it."""

from __future__ import annotations

from math import fabs
from typing import Final

import cython

from fusion_kalman.estimation.vectors import Vector, component, squared, times
from fusion_kalman.intake.limits import LIMITS
from fusion_kalman.intake.screening.recent import KEPT, Recent

FIRST_REPEATS: Final = 8  # after which the readings before them are examined


@cython.final
@cython.cclass
class Freeze:
    """A simulator with no noise repeats itself too, and so does a coarse sensor that stands."""

    recent: Recent
    coarse: float  # a resolution that may hide the noise
    repeats = cython.declare(cython.Py_ssize_t[3])
    was_noisy = cython.declare(cython.bint[3])  # just before the last run of repeats
    dropped: float  # the largest step by which a noisy axis has begun its repeats
    repeating: bool  # any axis

    def __init__(self, recent: Recent, coarse: float) -> None:
        self.recent, self.coarse = recent, coarse

    @cython.cfunc
    def follow(self) -> None:
        """Take the last reading. Only one that repeats an axis, or ends a repeat, need be taken."""
        step = self.recent.step(0) if self.recent.count > 1 else Vector(1.0, 1.0, 1.0)
        if not self.repeating:
            self.dropped = 0.0
        self.repeats[0] = (self.repeats[0] + 1) * (step.x == 0.0)
        self.repeats[1] = (self.repeats[1] + 1) * (step.y == 0.0)
        self.repeats[2] = (self.repeats[2] + 1) * (step.z == 0.0)
        self.repeating = self.repeats[0] + self.repeats[1] + self.repeats[2] > 0
        axis: int
        for axis in range(3):
            if self.repeats[axis] == FIRST_REPEATS:
                self.was_noisy[axis] = self.shows_noise(axis)
                self.dropped = max(self.dropped, self.was_noisy[axis] * fabs(
                    component(self.recent.step(FIRST_REPEATS), axis)))

    @cython.cfunc
    def shows_noise(self, axis: int) -> bool:
        """Whether the steps before the last few zigzag, and are finely graded."""
        if self.recent.count < KEPT:
            return False
        zigzags: int = 0
        changes: int = 0
        finest, last_bend = self.coarse, 0.0
        rounding = 1e-6 * (self.coarse + fabs(component(self.recent.back(0), axis)))
        i: int
        j: int
        for i in range(FIRST_REPEATS, KEPT - 2):
            step = component(self.recent.step(i), axis)
            bend = step - component(self.recent.step(i + 1), axis)
            changes += step != 0.0
            zigzags += bend * last_bend < -rounding * rounding
            last_bend = bend
            for j in range(FIRST_REPEATS, i):
                difference = fabs(step - component(self.recent.step(j), axis))
                if difference > rounding:
                    finest = min(finest, difference)
        return 2 * changes > KEPT and zigzags > FIRST_REPEATS and finest < self.coarse

    @cython.cfunc
    def constant(self, samples: float) -> Vector:
        """1 on each axis that has kept its value for more than that many samples."""
        return Vector(self.repeats[0] > samples, self.repeats[1] > samples,
                      self.repeats[2] > samples)

    @cython.cfunc
    def lost_noise(self, period: float) -> Vector:
        """1 on each axis that has lost its noise for long."""
        return times(self.constant(max(LIMITS.freeze_time / period, 0.5 * KEPT)),
                     Vector(self.was_noisy[0], self.was_noisy[1], self.was_noisy[2]))

    @cython.cfunc
    def never_changed(self) -> Vector:
        return self.constant(max(self.recent.count - 2, KEPT))

    @cython.cfunc
    def noisy_axes(self) -> int:
        return self.shows_noise(0) + self.shows_noise(1) + self.shows_noise(2)

    @cython.cfunc
    def is_dead(self, other: Freeze) -> bool:
        """Whether one axis, or all, have never changed, though the rest of the IMU has noise."""
        axes = squared(self.never_changed())
        return ((axes == 1.0 and self.noisy_axes() == 2)
                or (axes == 3.0 and other.noisy_axes() >= 2))
