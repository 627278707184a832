"""Find the tilt with no first guess, and notice when it has been lost.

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
    toward,
    zero_vector,
)


@cython.final
@cython.cclass
class Alignment:
    active: bool
    time: float
    total: Vector  # ∫ of the specific force in the world
    power: float  # ∫ of its square
    recent: Vector  # the same force, low-passed
    astray_time: float

    @cython.cfunc
    def begin(self) -> None:
        self.active = True
        self.time = self.power = self.astray_time = 0.0
        self.total = zero_vector()
        self.recent = Vector(0.0, 0.0, G)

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
        self.active = self.time < TUNING.shortest_alignment or (
            self.sigma() > TUNING.aligned and self.time < TUNING.longest_alignment)
        return turn

    @cython.cfunc
    def accel_variance(self) -> float:
        """The mean square of the acceleration so far."""
        return max(self.power / self.time - 2.0 * G * self.total.z / self.time + G * G, 0.0)

    @cython.cfunc
    def sigma(self) -> float:
        """The error in rad that swaying may have left in the mean."""
        return min(sqrt(self.accel_variance()) * TUNING.swing_time / (G * self.time), 1.0)

    @cython.cfunc
    def is_lost(self, block: Strapdown) -> bool:
        """Whether the force has been tipped as a whole: a real push adds to gravity instead."""
        force = plus(scaled(block.impulse, 1.0 / block.felt_time), Vector(0.0, 0.0, G))
        self.recent = toward(
            self.recent, force, block.time / (block.time + 0.5 * TUNING.watch_time)
        )
        size = length(self.recent)
        cosine = direction(self.recent).z
        astray: bool = (cosine < 1.0 - 0.5 * TUNING.astray * TUNING.astray and size > 0.8 * G
                        and self.recent.z < 0.5 * G * (1.0 + cosine))
        self.astray_time = self.astray_time + block.time * (3.0 - 2.0 * cosine) if astray else 0.0
        return self.astray_time > TUNING.watch_time
