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
    toward,
    zero_vector,
)


@cython.final
@cython.cclass
class MissedTurn:
    recent: Vector  # the linear acceleration in the world, low-passed
    before: Vector  # the force in the sensor's frame, when that was small
    moved: float  # m/s² by which it has left that since, at most
    time: float  # s for which that has been large
    gained: Vector  # m/s, in that time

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
            self.before = toward(self.before, force, block.time / (block.time + TUNING.trend_time)) if squared(self.before) > 0.0 else force

    @cython.cfunc
    def fits_better(self) -> bool:
        """Whether a missed turn has explained the force much better, and for long enough."""
        # A multirotor leans while its force stays put. Only a speed beyond its reach tells then.
        gained = length(self.gained)
        least = TUNING.lost_speed if self.moved > 0.6 * gained else 2.0 * TUNING.road_speed
        if self.time < 3.0 * TUNING.watch_time or gained < least:
            return False
        accel = scaled(self.gained, 1.0 / self.time)
        size_misfit = fabs(distance(accel, Vector(0.0, 0.0, -G)) - G)
        return (size_misfit < 0.2 * G and -accel.z > TUNING.advantage * size_misfit + TUNING.lost_margin / self.time)
