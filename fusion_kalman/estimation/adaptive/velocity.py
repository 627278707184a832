"""The velocity, through which the tilt is observed.

A tilt error leaks gravity into the integrated velocity, which then breaks the motion model. The
velocity's error is taken in the estimated world frame, so that it depends on gravity alone and a
heading error never shows in it.
"""

from __future__ import annotations

from typing import Final

import cython

from fusion_kalman.estimation.adaptive.kalman import Kalman
from fusion_kalman.estimation.adaptive.states import VELOCITY
from fusion_kalman.estimation.adaptive.strapdown import Strapdown
from fusion_kalman.estimation.adaptive.tuning import TUNING
from fusion_kalman.estimation.matrices import Matrix, apply
from fusion_kalman.estimation.vectors import (
    Vector,
    component,
    cross,
    limited,
    plus,
    plus_scaled,
    unit_axis,
)

FASTEST: Final = 300.0  # m/s along any axis


@cython.final
@cython.cclass
class Velocity:
    world: Vector  # m/s, at the block's end

    @cython.cfunc
    def start(self, kalman: Kalman, world: Vector, sigma: float) -> None:
        self.world = world
        kalman.reset_block(VELOCITY, 3, sigma)

    @cython.cfunc
    def propagate(self, kalman: Kalman, block: Strapdown, accel_rms: float) -> None:
        unfelt = (1.0 + accel_rms) * (block.time - block.felt_time)
        variance = TUNING.accel_noise * TUNING.accel_noise * block.time + unfelt * unfelt
        i: int
        for i in range(3):
            # The frame of the velocity's error turns with the attitude's error.
            block.turn_terms(kalman, cross(unit_axis(i), self.world))
            block.force_terms(kalman, unit_axis(i))
            kalman.propagate(VELOCITY + i)
            clipped = TUNING.clipped_force * component(block.clipped, i)
            kalman.add_noise(VELOCITY + i, 1, variance + clipped * clipped)
        self.world = plus(self.world, block.impulse)

    @cython.cfunc
    def mean(self, block: Strapdown) -> Vector:
        """Over the block."""
        return plus_scaled(self.world, block.impulse_moment, -1.0 / block.time)

    @cython.cfunc
    def turn_world(self, turn: Matrix) -> None:
        self.world = apply(turn, self.world)

    @cython.cfunc
    def inject(self, kalman: Kalman) -> None:
        self.world = limited(plus(self.world, kalman.take_vector(VELOCITY)), FASTEST)
