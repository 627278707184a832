"""`motion: wheeled`: the vehicle moves along its forward axis."""

from __future__ import annotations

from math import isnan, nan
from typing import Final

import cython
import numpy as np

from fusion_kalman.estimation.adaptive.kalman import Kalman
from fusion_kalman.estimation.adaptive.motion import MotionModel
from fusion_kalman.estimation.adaptive.states import ATTITUDE, VELOCITY
from fusion_kalman.estimation.adaptive.strapdown import Strapdown
from fusion_kalman.estimation.estimator import G
from fusion_kalman.estimation.matrices import Matrix, apply
from fusion_kalman.estimation.vectors import Vector, cross, dot, squared, unit_axis

ROAD_SPEED: Final = 20.0  # m/s at the start
# Noise densities in m/s·√s.
SLIP_NOISE: Final = 0.2
PUSH_SLIP: Final = 0.1  # for each m/s² of acceleration
SPEED_SLIP: Final = 0.003  # for each m/s: the IMU never points exactly forward
TURN_SLIP: Final = 0.3  # for each rad/s: nor does it sit on the axle
CRUISE_NOISE: Final = 50.0  # with no reading, the speed is only known to stay bounded

STEADY_PUSH: Final = 0.03  # m/s² that may pass unnoticed
STEADY_TIME: Final = 1.0  # s for which it then lasts
LONGEST_PUSH: Final = 40.0  # s
BOUNCE: Final = 4.0  # the variance of vertical slip over that of sideways slip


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
    def start(self, kalman: Kalman, sway2: float) -> None:
        MotionModel.start(self, kalman, sway2)
        self.speed, self.pushed_time = nan, 0.0
        kalman.reopen_block(VELOCITY, 3, ROAD_SPEED)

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
            kalman.drive(VELOCITY + i)
        self.advance(kalman, block, 3)

    @cython.cfunc
    def observe(self, kalman: Kalman, block: Strapdown, steady: bool) -> None:
        push2 = squared(block.impulse) / (block.time * block.time)
        slip = (SLIP_NOISE * SLIP_NOISE + PUSH_SLIP * PUSH_SLIP * push2
                + SPEED_SLIP * SPEED_SLIP * squared(self.velocity)
                + TURN_SLIP * TURN_SLIP * block.activity / block.time)
        self.observe_along(kalman, block, self.axes.y, 0.0, slip)
        self.observe_along(kalman, block, self.axes.z, 0.0, slip * BOUNCE)
        if isnan(self.speed):
            self.observe_along(kalman, block, self.axes.x, 0.0, CRUISE_NOISE * CRUISE_NOISE)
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
        noise = (STEADY_PUSH * STEADY_PUSH + self.sway2) * block.time * block.time
        block.force_terms(kalman, forward)
        if gained * gained < 9.0 * (kalman.spread() + noise):
            self.pushed_time = 0.0
            block.force_terms(kalman, forward)
            kalman.observe(-gained, noise * STEADY_TIME / block.time)
            return
        self.pushed_time += block.time
        if self.pushed_time > LONGEST_PUSH:  # so the pitch is wrong after all
            error = gained / (G * block.time)
            kalman.add_noise(ATTITUDE, 2, error * error)
            kalman.add_noise(VELOCITY, 3, squared(self.velocity))

    @cython.cfunc
    def observe_along(self, kalman: Kalman, block: Strapdown, axis: Vector, speed: float,
                      density2: float) -> None:
        along = apply(block.rotation, axis)
        kalman.vector_term(VELOCITY, along)
        kalman.observe(speed - dot(along, self.velocity), density2 / block.time)
