"""What is known about the velocity, from which the tilt is found.

A tilt error leaks gravity into the integrated velocity, which then grows without bound. Real
motion keeps it bounded. The velocity's error is taken in the estimated world frame, so that it
depends on gravity alone and a heading error never shows in it.
"""

from __future__ import annotations

from math import sqrt
from typing import Final

import cython

from fusion_kalman.estimation.adaptive.kalman import Kalman
from fusion_kalman.estimation.adaptive.states import VELOCITY
from fusion_kalman.estimation.adaptive.strapdown import Strapdown
from fusion_kalman.estimation.matrices import Matrix, apply
from fusion_kalman.estimation.vectors import (
    Vector,
    minus,
    plus,
    scaled,
    squared,
    toward,
    zero_vector,
)

ACCEL_NOISE: Final = 0.02  # m/s/√s
ALIAS_NOISE: Final = 1.0  # more, for each m/s that the sway adds between two samples
CLIPPED_FORCE: Final = 100.0  # m/s² that a clipped reading may hide
SWAY_TIME: Final = 2.0  # s over which the recent acceleration is measured


@cython.cclass
class MotionModel:
    """The base of the models: the velocity in the world, and how it advances."""

    velocity: Vector
    mean_push: Vector  # the acceleration in the world, low-passed
    sway2: float  # its mean square about that, which a tilt error does not change

    @cython.cfunc
    def start(self, kalman: Kalman, sway2: float) -> None:
        """Forget the velocity."""
        self.velocity = self.mean_push = zero_vector()
        self.sway2 = sway2

    @cython.cfunc
    def add_speed(self, speed: float) -> None:
        """Take a reading of the forward speed."""

    @cython.cfunc
    def propagate(self, kalman: Kalman, block: Strapdown) -> None:
        """Advance the velocity and its error over the block."""

    @cython.cfunc
    def observe(self, kalman: Kalman, block: Strapdown, steady: bool) -> None:
        """Tell the filter what is known about the velocity."""

    @cython.cfunc
    def upright(self, body: Strapdown) -> Vector:
        """The sensor's axis about which the platform turns without tipping."""
        return body.rotation.z

    @cython.cfunc
    def is_tumbling(self) -> bool:
        return False

    @cython.cfunc
    def tilt_allowance(self) -> float:
        """The variance in rad² of the tilt error that comes from breaking the model."""
        return 0.0

    @cython.cfunc
    def turn_world(self, turn: Matrix) -> None:
        self.velocity = apply(turn, self.velocity)
        self.mean_push = apply(turn, self.mean_push)

    @cython.cfunc
    def absorb(self, kalman: Kalman) -> None:
        self.velocity = plus(self.velocity, kalman.take_vector(VELOCITY))

    @cython.cfunc
    def advance(self, kalman: Kalman, block: Strapdown, axes: int) -> None:
        self.velocity = plus(self.velocity, block.impulse)
        if block.felt_time > 0.0:
            push = scaled(block.impulse, 1.0 / block.felt_time)
            share = block.time / (block.time + SWAY_TIME)
            self.mean_push = toward(self.mean_push, push, share)
            self.sway2 += share * (squared(minus(push, self.mean_push)) - self.sway2)
        hidden = (CLIPPED_FORCE * block.clipped_time
                  + (1.0 + sqrt(self.sway2)) * (block.time - block.felt_time))
        noise = ACCEL_NOISE + ALIAS_NOISE * sqrt(self.sway2) * block.period
        kalman.add_noise(VELOCITY, axes, noise * noise * block.time + hidden * hidden)
