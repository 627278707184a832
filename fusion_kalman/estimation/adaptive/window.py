"""A sensor's means over the last few blocks, for the test of standstill."""

from __future__ import annotations

from math import sqrt
from typing import Final, NamedTuple

import cython

from fusion_kalman.estimation.vectors import (
    Vector,
    minus,
    plus,
    plus_scaled,
    scaled,
    squared,
    zero_vector,
)

WINDOW_BLOCKS: Final = 8


class WindowShape(NamedTuple):
    mean: Vector
    variance: float  # of the blocks about it, summed over the axes
    excursion: float  # the most by which their running sum strays from the mean's
    slope: Vector  # for each block, of the line that fits them best
    straightness: float  # the share of the variance which that line explains


@cython.final
@cython.cclass
class BlockWindow:
    blocks = cython.declare(Vector[WINDOW_BLOCKS])  # type: ignore[misc]
    count: int  # of all so far

    @cython.cfunc
    def add(self, mean: Vector) -> None:
        self.blocks[self.count % WINDOW_BLOCKS] = mean
        self.count += 1

    @cython.cfunc
    def block(self, index: int) -> Vector:
        """Counted from the oldest."""
        return self.blocks[(self.count + index) % WINDOW_BLOCKS]

    @cython.cfunc
    def shape(self) -> WindowShape:
        mean = running = moment = zero_vector()
        power = excursion2 = spread = 0.0
        i: int
        for i in range(WINDOW_BLOCKS):
            mean = plus_scaled(mean, self.blocks[i], 1.0 / WINDOW_BLOCKS)
        for i in range(WINDOW_BLOCKS):
            deviation, place = minus(self.block(i), mean), i - 0.5 * (WINDOW_BLOCKS - 1)
            running, moment = plus(running, deviation), plus_scaled(moment, deviation, place)
            power, spread = power + squared(deviation), spread + place * place
            excursion2 = max(excursion2, squared(running))
        return WindowShape(mean, power / WINDOW_BLOCKS, sqrt(excursion2),
                           scaled(moment, 1.0 / spread),
                           squared(moment) / (spread * power) if power > 0.0 else 0.0)
