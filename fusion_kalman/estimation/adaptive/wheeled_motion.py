"""`motion: wheeled`: the vehicle moves along its forward axis."""

from __future__ import annotations

from math import isnan, nan

import cython
import numpy as np

from fusion_kalman.estimation.adaptive.kalman import Kalman
from fusion_kalman.estimation.adaptive.motion import MotionModel
from fusion_kalman.estimation.adaptive.states import ATTITUDE, VELOCITY
from fusion_kalman.estimation.adaptive.strapdown import Strapdown
from fusion_kalman.estimation.adaptive.tuning import TUNING
from fusion_kalman.estimation.estimator import WHEELED, G
from fusion_kalman.estimation.matrices import Matrix, apply
from fusion_kalman.estimation.vectors import Vector, cross, dot, squared, unit_axis

# Noise densities in m/s·√s.



@cython.final
@cython.cclass
class WheeledMotion(MotionModel):
    axes: Matrix  # forward, left and up, in the sensor's frame
    speed: float  # this block's last reading, or NaN
    pushed_time: float  # s for which steady readings have shown an acceleration

    def __init__(self, axes: np.ndarray) -> None:
        a, b, c, d, e, f, g, h, i = axes.flat
        self.axes = Matrix(Vector(a, b, c), Vector(d, e, f), Vector(g, h, i))

    @cython.cfunc
    def start(self, kalman: Kalman, accel_variance: float) -> None:
        MotionModel.start(self, kalman, accel_variance)
        self.speed, self.pushed_time = nan, 0.0
        kalman.reset_block(VELOCITY, 3, TUNING.road_speed)

    @cython.cfunc
    def model(self) -> int:
        return WHEELED

    @cython.cfunc
    def add_speed(self, speed: float) -> None:
        self.speed = speed

    @cython.cfunc
    def upright(self, body: Strapdown) -> Vector:
        return self.axes.z

    @cython.cfunc
    def propagate(self, kalman: Kalman, block: Strapdown) -> None:
        i: int
        for i in range(3):
            # The frame of the velocity's error turns with the attitude's error.
            block.turn_terms(kalman, cross(unit_axis(i), self.velocity))
            block.force_terms(kalman, unit_axis(i))
            kalman.propagate(VELOCITY + i)
        self.advance(kalman, block, 3)

    @cython.cfunc
    def observe(self, kalman: Kalman, block: Strapdown, steady: bool) -> None:
        push2 = squared(block.impulse) / (block.time * block.time)
        slip = (TUNING.slip_noise * TUNING.slip_noise + TUNING.push_slip * TUNING.push_slip * push2
                + TUNING.speed_slip * TUNING.speed_slip * squared(self.velocity)
                + TUNING.turn_slip * TUNING.turn_slip * block.activity / block.time)
        self.observe_along(kalman, block, self.axes.y, 0.0, slip)
        self.observe_along(kalman, block, self.axes.z, 0.0, slip * TUNING.bounce)
        if isnan(self.speed):
            self.observe_along(
                kalman, block, self.axes.x, 0.0, TUNING.cruise_noise * TUNING.cruise_noise
            )
            self.observe_cruise(kalman, block, steady)
        else:
            self.observe_along(kalman, block, self.axes.x, self.speed, slip)
        self.speed = nan

    @cython.cfunc
    def observe_cruise(self, kalman: Kalman, block: Strapdown, steady: bool) -> None:
        """Steady readings mean a steady speed, unless the pitch is known well enough to object."""
        if not steady:
            self.pushed_time = 0.0
            return
        forward = apply(block.rotation, self.axes.x)
        gained = dot(forward, block.impulse)
        noise = (
            (TUNING.steady_push * TUNING.steady_push + self.accel_variance)
            * block.time
            * block.time
        )
        block.force_terms(kalman, forward)
        if gained * gained < 9.0 * (kalman.row_variance() + noise):
            self.pushed_time = 0.0
            block.force_terms(kalman, forward)
            kalman.observe(-gained, noise * TUNING.steady_time / block.time)
            return
        self.pushed_time += block.time
        if self.pushed_time > TUNING.longest_push:  # so the pitch is wrong after all
            error = gained / (G * block.time)
            kalman.add_noise(ATTITUDE, 2, error * error)
            kalman.add_noise(VELOCITY, 3, squared(self.velocity))

    @cython.cfunc
    def observe_along(self, kalman: Kalman, block: Strapdown, axis: Vector, speed: float,
                      density2: float) -> None:
        along = apply(block.rotation, axis)
        kalman.vector_term(VELOCITY, along)
        kalman.observe(speed - dot(along, self.velocity), density2 / block.time)
