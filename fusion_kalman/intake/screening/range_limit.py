"""Spot a sensor at the end of its range."""

from __future__ import annotations

from math import fabs
from typing import Final

import cython

from fusion_kalman.estimation.vectors import Vector, distance, minus, zero_vector

PLATEAU: Final = 2  # repeats that noise does not explain
SURPLUS: Final = 10.0


@cython.final
@cython.cclass
class RangeLimit:
    """A limit shows as the largest value so far, repeated exactly while another axis moves.

    Under vibration the repeats are not in a row, but they far outnumber the readings just below.
    """

    least: float  # no sensor's range is narrower
    peak: float
    repeats: int
    surplus: float  # readings at the peak, less those just below it
    reached: bool  # by the last reading
    last: Vector  # the last reading at the peak

    def __init__(self, least: float) -> None:
        self.least = least

    @cython.cfunc
    def reset(self) -> None:
        self.peak, self.repeats, self.last = self.least, 0, zero_vector()
        self.reached, self.surplus = False, 0.0

    @cython.cfunc
    def ends(self, reading: Vector) -> Vector:
        """±1 on each axis that is at the limit."""
        near = 0.9995 * self.peak
        return minus(Vector(reading.x >= near, reading.y >= near, reading.z >= near),
                     Vector(reading.x <= -near, reading.y <= -near, reading.z <= -near))

    @cython.cfunc
    def follow(self, reading: Vector) -> None:
        top = max(fabs(reading.x), fabs(reading.y), fabs(reading.z))
        if top < 0.9995 * self.peak:  # the two ends of a range differ by a count
            if self.repeats < PLATEAU:
                self.repeats = 0
                self.surplus -= top > 0.97 * self.peak
            self.reached = False
            return
        same: bool = ((reading.x == self.last.x and fabs(reading.x) == top)
                or (reading.y == self.last.y and fabs(reading.y) == top)
                or (reading.z == self.last.z and fabs(reading.z) == top))
        moved: bool = distance(reading, self.last) > 0.0
        if top > 1.0005 * self.peak:
            self.repeats, self.surplus = 0, 0.0
        elif self.surplus > SURPLUS:
            self.repeats = PLATEAU
        elif self.repeats < PLATEAU and not same:
            self.repeats = 0
        elif self.repeats < PLATEAU:
            self.repeats += moved
        if moved:
            self.surplus += 1.0 if same or top == self.peak else -0.5
        self.peak = max(top, self.peak)
        self.last = reading
        self.reached = self.repeats == PLATEAU
