"""Spot a sensor at the end of its range."""

from __future__ import annotations

from math import fabs
from typing import Final

import cython

from fusion_kalman.estimation.vectors import Vector, component, distance, zero_vector
from fusion_kalman.intake.limits import LIMITS

PLATEAU: Final = 2  # repeats in a row that noise does not explain


@cython.final
@cython.cclass
class RangeLimit:
    """A limit shows as the largest value so far, repeated exactly while another axis moves.

    Under vibration the repeats are not in a row, but they far outnumber the readings just below.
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
    def follow(self, reading: Vector, last: Vector) -> None:
        self.ends = Vector(self.end_of(reading, last, 0), self.end_of(reading, last, 1),
                           self.end_of(reading, last, 2))
        self.reached = self.ends.x != 0.0 or self.ends.y != 0.0 or self.ends.z != 0.0

    @cython.cfunc
    def end_of(self, reading: Vector, last: Vector, axis: int) -> float:
        value = component(reading, axis)
        size = fabs(value)
        if size <= self.near:
            return 0.0
        end: int = 2 * axis + (value < 0.0)
        if size > self.peaks[end]:
            self.peaks[end], self.repeats[end], self.surplus[end] = size, 0, 0.0
            self.near = max(self.near, size * (1.0 - LIMITS.range_spread))
        elif size < self.peaks[end]:
            self.surplus[end] -= 1.0
            return 0.0
        elif self.repeats[end] < PLATEAU and distance(reading, last) > 0.0:
            self.surplus[end] += 1.0
            self.repeats[end] = self.repeats[end] + 1 if value == component(last, axis) else 0
            if self.surplus[end] > LIMITS.clipping_surplus:
                self.repeats[end] = PLATEAU
        if self.repeats[end] < PLATEAU and size != self.known:
            return 0.0
        self.known = size
        return value / size
