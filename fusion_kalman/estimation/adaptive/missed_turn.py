"""Notice a turn that the gyro missed.

A mean force that points away from the vertical has two explanations. A real acceleration adds to
gravity, and leaves its vertical part alone. A missed turn tips gravity, and leaves its size alone.
"""

from __future__ import annotations

from math import fabs

import cython

from fusion_kalman.estimation.adaptive.strapdown import Strapdown
from fusion_kalman.estimation.adaptive.tuning import TUNING
from fusion_kalman.estimation.estimator import G
from fusion_kalman.estimation.vectors import (
    Vector,
    distance,
    length,
    plus,
    scaled,
    squared,
    toward,
    zero_vector,
)


@cython.final
@cython.cclass
class MissedTurn:
    recent: Vector  # the linear acceleration in the world, low-passed
    before: Vector  # the force in the sensor's frame, when that was small
    time: float  # s for which the acceleration has been large
    gained: Vector  # m/s, in that time
    moved: float  # the same, from the force's distance to `before`

    @cython.cfunc
    def reset(self) -> None:
        self.recent = self.gained = self.before = zero_vector()
        self.time = self.moved = 0.0

    @cython.cfunc
    def follow(self, block: Strapdown) -> None:
        accel = scaled(block.impulse, 1.0 / block.felt_time)
        self.recent = toward(self.recent, accel, block.time / (block.time + TUNING.watch_time))
        force = scaled(block.accel_sum, 1.0 / block.felt_time)
        if length(self.recent) > TUNING.astray * G:
            self.time += block.felt_time
            self.gained = plus(self.gained, block.impulse)
            self.moved += distance(force, self.before) * block.felt_time
        else:
            self.time, self.moved, self.gained = 0.0, 0.0, zero_vector()
            share = block.time / (block.time + TUNING.trend_time)
            self.before = toward(self.before, force, share if squared(self.before) > 0.0 else 1.0)

    @cython.cfunc
    def fits_better(self) -> bool:
        """Whether a missed turn has explained the force much better, and for long enough."""
        # A multirotor leans while its force stays put. Only a speed beyond its reach tells then.
        gained = length(self.gained)
        least = TUNING.lost_speed if self.moved > 0.6 * gained else 4.0 * TUNING.lost_speed
        if self.time < 3.0 * TUNING.watch_time or gained < least:
            return False
        accel = scaled(self.gained, 1.0 / self.time)
        size_misfit = fabs(distance(accel, Vector(0.0, 0.0, -G)) - G)
        return (size_misfit < 0.2 * G and length(accel) > TUNING.astray * G
                and -accel.z > TUNING.advantage * size_misfit + TUNING.speed_margin / self.time)
