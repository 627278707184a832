"""`motion: wheeled`: the vehicle moves along its forward axis."""

from __future__ import annotations

from math import isnan, nan
from typing import Final

import cython
import numpy as np

from fusion_kalman.estimation.adaptive.kalman import Kalman
from fusion_kalman.estimation.adaptive.motion import MotionModel
from fusion_kalman.estimation.adaptive.states import VELOCITY
from fusion_kalman.estimation.adaptive.strapdown import Strapdown
from fusion_kalman.estimation.matrices import Matrix, apply
from fusion_kalman.estimation.vectors import Vector, cross, dot, squared, unit_axis

ROAD_SPEED: Final = 10.0  # m/s at the start
# Noise densities in m/s·√s.
SLIP_NOISE: Final = 0.1
PUSH_SLIP: Final = 0.1  # for each m/s² of acceleration
SPEED_SLIP: Final = 0.003  # for each m/s: the IMU never points exactly forward
TURN_SLIP: Final = 0.3  # for each rad/s: nor does it sit on the axle
CRUISE_NOISE: Final = 50.0  # with no reading, the speed is only known to stay bounded
BOUNCE: Final = 1.0


@cython.final
@cython.cclass
class WheeledMotion(MotionModel):
    axes: Matrix  # forward, left and up, in the sensor's frame
    speed: float  # this block's last reading, or NaN

    def __init__(self, axes: np.ndarray) -> None:
        a, b, c, d, e, f, g, h, i = axes.flat
        self.axes = Matrix(Vector(a, b, c), Vector(d, e, f), Vector(g, h, i))

    @cython.cfunc
    def start(self, kalman: Kalman) -> None:
        MotionModel.start(self, kalman)
        self.speed = nan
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
        else:
            self.observe_along(kalman, block, self.axes.x, self.speed, slip)
        self.speed = nan

    @cython.cfunc
    def observe_along(self, kalman: Kalman, block: Strapdown, axis: Vector, speed: float,
                      density2: float) -> None:
        along = apply(block.rotation, axis)
        kalman.vector_term(VELOCITY, along)
        kalman.observe(speed - dot(along, self.velocity), density2 / block.time)
