"""What is known about the velocity, from which the tilt is found.

A tilt error leaks gravity into the integrated velocity, which then grows without bound. Real
motion keeps it bounded. The velocity's error is taken in the estimated world frame, so that it
depends on gravity alone and a heading error never shows in it.
"""

from __future__ import annotations

from math import sqrt

import cython

from fusion_kalman.estimation.adaptive.kalman import Kalman
from fusion_kalman.estimation.adaptive.states import VELOCITY
from fusion_kalman.estimation.adaptive.strapdown import Strapdown
from fusion_kalman.estimation.adaptive.tuning import TUNING
from fusion_kalman.estimation.estimator import FREE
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


@cython.cclass
class MotionModel:
    """The base of the models: the velocity in the world, and how it advances."""

    velocity: Vector
    mean_accel: Vector  # the acceleration in the world, low-passed
    accel_variance: float  # its mean square about that, which a tilt error does not change

    @cython.cfunc
    def start(self, kalman: Kalman, accel_variance: float) -> None:
        """Forget the velocity."""
        self.velocity = self.mean_accel = zero_vector()
        self.accel_variance = accel_variance

    @cython.cfunc
    def model(self) -> int:
        return FREE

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
        self.mean_accel = apply(turn, self.mean_accel)

    @cython.cfunc
    def absorb(self, kalman: Kalman) -> None:
        self.velocity = plus(self.velocity, kalman.take_vector(VELOCITY))

    @cython.cfunc
    def advance(self, kalman: Kalman, block: Strapdown, axes: int) -> None:
        self.velocity = plus(self.velocity, block.impulse)
        if block.felt_time > 0.0:
            push = scaled(block.impulse, 1.0 / block.felt_time)
            share = block.time / (block.time + TUNING.sway_time)
            self.mean_accel = toward(self.mean_accel, push, share)
            self.accel_variance += share * (
                squared(minus(push, self.mean_accel)) - self.accel_variance
            )
        hidden = (TUNING.clipped_force * block.clipped_time
                  + (1.0 + sqrt(self.accel_variance)) * (block.time - block.felt_time))
        noise = TUNING.accel_noise + TUNING.alias_noise * sqrt(self.accel_variance) * block.period
        kalman.add_noise(VELOCITY, axes, noise * noise * block.time + hidden * hidden)
