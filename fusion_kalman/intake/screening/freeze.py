"""Spot an axis that repeats one value, where its noise should have changed it."""

from __future__ import annotations

from math import fabs

import cython

from fusion_kalman.estimation.vectors import Vector, component
from fusion_kalman.intake.limits import LIMITS
from fusion_kalman.intake.screening.recent import KEPT, Recent


@cython.final
@cython.cclass
class Freeze:
    """A simulator with no noise repeats itself too, and so does a coarse sensor at rest."""

    coarse: float  # a resolution that may hide the noise
    repeats = cython.declare(cython.Py_ssize_t[3])
    was_noisy = cython.declare(cython.bint[3])  # just before the repeats
    dropped: float  # the largest step by which a noisy axis has begun its repeats
    repeating: bool  # any axis

    def __init__(self, coarse: float) -> None:
        self.coarse = coarse

    @cython.cfunc
    def follow(self, recent: Recent) -> None:
        step = recent.step(0)
        if step.x * step.y * step.z != 0.0 and not self.repeating:
            return
        if not self.repeating:
            self.dropped = 0.0
        self.repeating = False
        axis: int
        for axis in range(3):
            if component(step, axis) != 0.0 or recent.count < 2:
                self.repeats[axis], self.was_noisy[axis] = 0, False
                continue
            self.repeating = True
            self.repeats[axis] += 1
            if self.repeats[axis] == KEPT // 4 and recent.count >= KEPT:
                self.was_noisy[axis] = self.shows_noise(recent, axis)
                if self.was_noisy[axis]:
                    self.dropped = max(self.dropped, fabs(component(recent.step(KEPT // 4), axis)))

    @cython.cfunc
    def shows_noise(self, recent: Recent, axis: int) -> bool:
        """Whether the steps before the repeats zigzag, and are finely graded."""
        zigzags: int = 0
        changes: int = 0
        finest, last_bend = self.coarse, 0.0
        rounding = 1e-6 * (self.coarse + fabs(component(recent.back(0), axis)))
        i: int
        j: int
        for i in range(KEPT // 4, KEPT - 2):
            step = component(recent.step(i), axis)
            bend = step - component(recent.step(i + 1), axis)
            changes += step != 0.0
            zigzags += bend * last_bend < -rounding * rounding
            last_bend = bend
            for j in range(KEPT // 4, i):
                difference = fabs(step - component(recent.step(j), axis))
                if difference > rounding:
                    finest = min(finest, difference)
        return changes > 0.5 * KEPT and zigzags > 0.25 * KEPT and finest < self.coarse

    @cython.cfunc
    def still(self, samples: float) -> Vector:
        """1 on each axis that has kept its value for that many samples."""
        return Vector(self.repeats[0] > samples, self.repeats[1] > samples,
                      self.repeats[2] > samples)

    @cython.cfunc
    def frozen(self, period: float) -> Vector:
        """1 on each axis that has lost its noise for long."""
        still = self.still(max(LIMITS.freeze_time / max(period, 1e-6), 0.5 * KEPT))
        return Vector(still.x * self.was_noisy[0], still.y * self.was_noisy[1],
                      still.z * self.was_noisy[2])
