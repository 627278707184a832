"""Spot a sensor at the end of its range."""

from __future__ import annotations

from math import fabs
from typing import Final

import cython

from fusion_kalman.estimation.vectors import Vector, component, squared, zero_vector
from fusion_kalman.intake.limits import LIMITS
from fusion_kalman.intake.screening.recent import Recent

PLATEAU: Final = 2  # repeats in a row that noise does not explain


@cython.final
@cython.cclass
class RangeLimit:
    """A limit shows as the largest value so far, repeated exactly while another axis moves.

    Its repeats far outnumber the readings just below, or follow a steep rise in a row.
    Each end of each axis is followed by itself, since an offset or a gain sets them apart.
    """

    near: float  # a smaller reading is at no end, since the axes share one range
    peaks = cython.declare(cython.double[6])
    repeats = cython.declare(cython.Py_ssize_t[6])
    surplus = cython.declare(cython.double[6])  # readings at the peak, less those just below it
    known: float  # the last limit that was found
    reached: bool  # by the last reading
    ends: Vector  # ±1 on each axis that has reached it

    @cython.cfunc
    def reset(self, narrowest: float) -> None:
        self.near, self.known, self.reached, self.ends = narrowest, 0.0, False, zero_vector()
        end: int
        for end in range(6):
            self.peaks[end], self.repeats[end], self.surplus[end] = 0.0, 0, 0.0

    @cython.cfunc
    def is_near(self, reading: Vector) -> bool:
        return max(fabs(reading.x), fabs(reading.y), fabs(reading.z)) > self.near

    @cython.cfunc
    def follow(self, recent: Recent) -> None:
        self.ends = Vector(self.end_of(recent, 0), self.end_of(recent, 1), self.end_of(recent, 2))
        self.reached = squared(self.ends) > 0.0

    @cython.cfunc
    def end_of(self, recent: Recent, axis: int) -> float:
        value = component(recent.back(0), axis)
        size = fabs(value)
        if size <= self.near:
            return 0.0
        end: int = 2 * axis + (value < 0.0)
        if size > self.peaks[end]:
            self.peaks[end], self.repeats[end], self.surplus[end] = size, 0, 0.0
            self.near = max(self.near, size * (1.0 - LIMITS.range_spread))
        elif size < self.peaks[end]:
            self.surplus[end] -= self.surplus[end] < LIMITS.clipping_surplus
            return 0.0
        elif squared(recent.step(0)) > 0.0:
            self.surplus[end] += 1.0
            self.repeats[end] = self.repeats[end] + 1 if component(recent.step(0), axis) == 0 else 0
            # A smooth peak repeats its top too, but is not reached so steeply.
            if self.repeats[end] == PLATEAU and (fabs(value - component(
                    recent.back(2 * PLATEAU), axis)) > LIMITS.range_spread * size):
                self.surplus[end] = LIMITS.clipping_surplus
        if self.surplus[end] < LIMITS.clipping_surplus and size != self.known:
            return 0.0
        self.known = size
        return value / size
