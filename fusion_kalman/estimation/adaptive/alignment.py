"""Find the tilt with no first guess.

The Kalman filter is linear in small errors. At the start, and after a turn that the gyro missed,
the tilt comes from the mean specific force in the world instead, until that is good enough.
"""

from __future__ import annotations

from math import sqrt

import cython

from fusion_kalman.estimation.adaptive.strapdown import Strapdown
from fusion_kalman.estimation.adaptive.tuning import TUNING
from fusion_kalman.estimation.estimator import G
from fusion_kalman.estimation.quaternions import Quaternion, between
from fusion_kalman.estimation.vectors import (
    Vector,
    direction,
    length,
    plus,
    scaled,
    squared,
    zero_vector,
)


@cython.final
@cython.cclass
class Alignment:
    active: bool
    time: float
    total: Vector  # ∫ of the specific force in the world
    power: float  # ∫ of its square

    @cython.cfunc
    def begin(self) -> None:
        self.active = True
        self.time = self.power = 0.0
        self.total = zero_vector()

    @cython.cfunc
    def add(self, block: Strapdown) -> Quaternion:
        """Take a block, and return the turn of the world that makes the mean force point up."""
        impulse = plus(block.impulse, Vector(0.0, 0.0, G * block.felt_time))
        self.time += block.felt_time
        self.power += squared(impulse) / block.felt_time
        self.total = plus(self.total, impulse)
        up = Vector(0.0, 0.0, 1.0)
        turn = between(direction(self.total) if squared(self.total) > 0.0 else up, up)
        self.total = scaled(up, length(self.total))
        self.active = self.time < TUNING.swing_time or (
            self.sigma() > TUNING.aligned and self.time < TUNING.longest_alignment)
        return turn

    @cython.cfunc
    def sigma(self) -> float:
        """The error in rad that the linear acceleration may have left in the mean."""
        mean = self.total.z / self.time
        accel2 = max(self.power / self.time - mean * mean, 0.0)
        return min(sqrt(accel2) * TUNING.swing_time / (G * self.time), 1.0)
