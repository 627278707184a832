"""`motion: wheeled`: the non-holonomic constraint. The vehicle moves along its forward axis."""

from __future__ import annotations

from math import fabs

import cython

from fusion_kalman.estimation.adaptive.kalman import Kalman
from fusion_kalman.estimation.adaptive.motion.mounting import inject_mounting
from fusion_kalman.estimation.adaptive.states import (
    ATTITUDE,
    GYRO_BIAS,
    LEVER,
    MOUNTING,
    TRAVEL,
    VELOCITY,
)
from fusion_kalman.estimation.adaptive.strapdown import HOUR, Strapdown
from fusion_kalman.estimation.adaptive.tuning import TUNING
from fusion_kalman.estimation.matrices import Matrix, apply, apply_transposed
from fusion_kalman.estimation.vectors import Vector, component, cross, dot, scaled, unit_axis


@cython.final
@cython.cclass
class WheeledMotion:
    axes: Matrix  # forward, left and up, in the sensor's frame

    @cython.cfunc
    def start(self, kalman: Kalman, axes: Matrix, yaw_sigma: float) -> None:
        kalman.reset_block(TRAVEL, 3, 0.0)
        kalman.reset_covariance(MOUNTING, yaw_sigma)
        kalman.reset_covariance(MOUNTING + 1, TUNING.mounting_sigma)
        self.axes = axes

    @cython.cfunc
    def observe(self, kalman: Kalman, block: Strapdown, axle_velocity: Vector,
                noise: float) -> Vector:
        """Take the block's mean velocity at the axle, and return the sideways innovation."""
        rotation, swing = block.mean_rotation(), block.swing()
        forward = apply(rotation, self.axes.x)
        speed = dot(forward, axle_velocity)
        kalman.add_noise(MOUNTING, 2,
                         TUNING.mounting_sigma * TUNING.mounting_sigma * block.time / HOUR)
        # The mounting acts through the speed, so their errors multiply.
        kalman.vector_term(VELOCITY, forward)
        speed_variance = kalman.row_variance()
        i: int
        for i in range(2):
            axis = apply(rotation, self.axes.z if i else self.axes.y)
            kalman.vector_term(VELOCITY, axis)
            kalman.vector_term(LEVER, apply_transposed(swing, scaled(axis, -1.0)))
            kalman.term(MOUNTING + i, -speed)
            kalman.observe(-dot(axis, axle_velocity),
                           (noise * noise * (4.0 if i else 1.0)
                            + speed_variance * kalman.variance(MOUNTING + i)) / block.time)
        return Vector(dot(apply(rotation, self.axes.y), axle_velocity), 0.0, 0.0)

    @cython.cfunc
    def observe_cruise(self, kalman: Kalman, block: Strapdown, accel2: float) -> None:
        """With no speed, a straight road shows the pitch only in that accelerations cancel."""
        noise2 = (TUNING.cruise_noise * TUNING.cruise_noise
                  + TUNING.cruise_share * TUNING.cruise_share * accel2)
        i: int
        for i in range(2):
            block.force_terms(kalman, unit_axis(i))
            kalman.observe(-component(block.impulse, i), noise2 * block.time)

    @cython.cfunc
    def observe_level(self, kalman: Kalman, block: Strapdown) -> None:
        """A vehicle turns about the vertical, so its rates about the level axes average to zero."""
        rotation = block.mean_rotation()
        rate = apply(rotation, block.mean_turn())
        noise = TUNING.tipping_noise + TUNING.mounting_sigma * fabs(rate.z)
        i: int
        for i in range(2):
            kalman.vector_term(GYRO_BIAS, apply_transposed(rotation, scaled(unit_axis(i), -1.0)))
            kalman.vector_term(ATTITUDE, cross(Vector(0.0, 0.0, rate.z), unit_axis(i)))
            kalman.observe(-component(rate, i), noise * noise / block.time)

    @cython.cfunc
    def inject(self, kalman: Kalman) -> None:
        self.axes = inject_mounting(kalman, self.axes)
