"""Notice a turn that the gyro missed, which is how a lost filter finds its way back.

A force that points away from the vertical has two explanations. A real acceleration adds to
gravity, and changes the force's size. A missed turn tips gravity, and leaves its size alone in
every block, so that the platform seems to fall.
"""

from __future__ import annotations

from math import fabs

import cython

from fusion_kalman.estimation.adaptive.strapdown import Strapdown
from fusion_kalman.estimation.adaptive.tuning import TUNING
from fusion_kalman.estimation.estimator import G
from fusion_kalman.estimation.vectors import (
    Vector,
    length,
    plus,
    plus_scaled,
    scaled,
    toward,
    zero_vector,
)


@cython.final
@cython.cclass
class MissedTurn:
    recent: Vector  # the linear acceleration in the world, low-passed
    # Since that has been large.
    time: float  # s
    scale: float  # the accelerometer's, as it was before
    gained: Vector  # m/s
    size_error: float  # ∫ of the difference of the force's size from gravity's

    @cython.cfunc
    def reset(self) -> None:
        self.recent = self.gained = zero_vector()
        self.time = self.size_error = 0.0

    @cython.cfunc
    def is_seen(self, block: Strapdown) -> bool:
        """Take a block, and tell whether a missed turn explains the force far better."""
        # The filter takes a tipped force for a weaker one, and raises the accelerometer's scale.
        if self.time == 0.0:
            self.scale = block.accel_scale
        force = plus(scaled(block.impulse, 1.0 / block.felt_time), Vector(0.0, 0.0, G))
        force = scaled(force, self.scale / block.accel_scale)
        accel = Vector(force.x, force.y, force.z - G)
        self.recent = toward(self.recent, accel, block.time / (block.time + TUNING.swing_time))
        if length(self.recent) < TUNING.first_tilt_sigma * G:
            self.time, self.size_error, self.gained = 0.0, 0.0, zero_vector()
            return False
        self.time += block.felt_time
        self.gained = plus_scaled(self.gained, accel, block.felt_time)
        self.size_error += fabs(length(force) - G) * block.felt_time
        return (self.time > TUNING.recent_time and length(self.gained) > TUNING.lost_speed
                and -self.gained.z > (TUNING.advantage * TUNING.advantage * self.size_error
                                      + 0.1 * TUNING.lost_speed))
