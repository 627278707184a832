"""The velocity, through which the tilt is observed.

A tilt error leaks gravity into the integrated velocity, which then breaks the motion model. The
velocity's error is taken in the estimated world frame, so that it depends on gravity alone and a
heading error never shows in it.
"""

from __future__ import annotations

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
    dot,
    plus,
    squared,
    unit_axis,
    zero_vector,
)


@cython.final
@cython.cclass
class Velocity:
    world: Vector  # m/s
    axes: int  # 2 where only the level part is kept

    @cython.cfunc
    def start(self, kalman: Kalman, axes: int, sigma: float) -> None:
        self.world, self.axes = zero_vector(), axes
        kalman.reset_block(VELOCITY, axes, sigma)

    @cython.cfunc
    def propagate(self, kalman: Kalman, block: Strapdown, accel_rms: float) -> None:
        unfelt = (1.0 + accel_rms) * (block.time - block.felt_time)
        noise = TUNING.accel_noise + TUNING.alias_noise * accel_rms * block.period
        variance = noise * noise * block.time + unfelt * unfelt
        i: int
        for i in range(self.axes):
            if self.axes == 3 or squared(self.world) > TUNING.least_speed * TUNING.least_speed:
                # The frame of the velocity's error turns with the attitude's error.
                block.turn_terms(kalman, cross(unit_axis(i), self.world))
            block.force_terms(kalman, unit_axis(i))
            kalman.propagate(VELOCITY + i)
            clipped = TUNING.clipped_force * component(block.clipped, i)
            kalman.add_noise(VELOCITY + i, 1, variance + clipped * clipped)
        new = plus(self.world, block.impulse)
        self.world = Vector(new.x, new.y, new.z if self.axes == 3 else 0.0)

    @cython.cfunc
    def observe(self, kalman: Kalman, axis: Vector, speed: float, variance: float) -> None:
        """Observe the speed along a world axis, with the row's other terms already given."""
        kalman.vector_term(VELOCITY, axis)
        kalman.observe(speed - dot(axis, self.world), variance)

    @cython.cfunc
    def turn_world(self, turn: Matrix) -> None:
        self.world = apply(turn, self.world)

    @cython.cfunc
    def absorb(self, kalman: Kalman) -> None:
        x, y = kalman.take(VELOCITY), kalman.take(VELOCITY + 1)
        z = kalman.take(VELOCITY + 2) if self.axes == 3 else 0.0
        self.world = plus(self.world, Vector(x, y, z))
