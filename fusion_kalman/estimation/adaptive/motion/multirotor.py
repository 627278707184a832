"""`motion: multirotor`: across the thrust axis, the specific force is rotor drag.

f = −k (v − w), in the sensor's frame, with the velocity v and the wind w. That makes the
accelerometer a sensor of velocity. The coefficient k, the wind and the thrust axis are states.
"""

from __future__ import annotations

import cython

from fusion_kalman.estimation.adaptive.kalman import Kalman
from fusion_kalman.estimation.adaptive.motion.mounting import any_frame_along, inject_mounting
from fusion_kalman.estimation.adaptive.states import DRAG, LEVER, MOUNTING, VELOCITY, WIND
from fusion_kalman.estimation.adaptive.strapdown import HOUR, Strapdown
from fusion_kalman.estimation.adaptive.tuning import TUNING
from fusion_kalman.estimation.matrices import Matrix, apply
from fusion_kalman.estimation.vectors import (
    Vector,
    clamp,
    component,
    direction,
    dot,
    level_part,
    minus,
    plus,
    plus_scaled,
    scaled,
    unit_axis,
    zero_vector,
)


@cython.final
@cython.cclass
class MultirotorMotion:
    axes: Matrix  # the thrust axis and two across it, in the sensor's frame
    drag: float  # k, 1/s
    wind: Vector
    innovation2: float  # (m/s²)², the recent mean square of the drag's

    @cython.cfunc
    def start(self, kalman: Kalman, force: Vector) -> None:
        kalman.reset_block(MOUNTING, 2, TUNING.mounting_sigma)
        kalman.reset_covariance(DRAG, TUNING.drag_sigma)
        kalman.reset_block(LEVER, 3, 0.0)
        kalman.reset_block(WIND, 2, TUNING.wind_sigma)
        self.axes = any_frame_along(direction(plus_scaled(force, unit_axis(2), 1e-9)))
        self.drag, self.wind, self.innovation2 = TUNING.usual_drag, zero_vector(), 0.0

    @cython.cfunc
    def observe_hover(self, kalman: Kalman, block: Strapdown, velocity: Vector,
                      stands: bool) -> None:
        """The speed is bounded. A standstill is the ground, or a hover."""
        noise = TUNING.still_noise if stands else TUNING.flight_noise
        i: int
        for i in range(3):
            kalman.term(VELOCITY + i, 1.0)
            kalman.observe(-component(velocity, i), noise * noise / block.time)

    @cython.cfunc
    def observe_drag(self, kalman: Kalman, block: Strapdown, velocity: Vector) -> None:
        kalman.add_noise(WIND, 2, TUNING.wind_walk * TUNING.wind_walk * block.time)
        kalman.add_noise(DRAG, 1, TUNING.usual_drag * TUNING.usual_drag * block.time / HOUR)
        force = minus(scaled(block.accel_sum, block.accel_scale / block.felt_time),
                      block.accel_bias)
        air = minus(velocity, self.wind)
        variance = (TUNING.drag_noise * TUNING.drag_noise
                    + TUNING.drag_share * TUNING.drag_share * self.innovation2) / block.time
        innovation2 = 0.0
        i: int
        for i in range(2):
            across = self.axes.z if i else self.axes.y
            axis = apply(block.mean_rotation(), across)
            kalman.vector_term(VELOCITY, scaled(axis, -self.drag))
            kalman.term(WIND, self.drag * axis.x)
            kalman.term(WIND + 1, self.drag * axis.y)
            kalman.term(DRAG, -dot(axis, air))
            kalman.term(MOUNTING + i, dot(force, self.axes.x))
            sigmas = kalman.observe(dot(force, across) + self.drag * dot(axis, air), variance)
            innovation2 += 0.5 * sigmas * sigmas * variance
        share = block.time / (block.time + 2.0 * TUNING.memory)
        self.innovation2 += share * (innovation2 - self.innovation2)

    @cython.cfunc
    def turn_world(self, turn: Matrix) -> None:
        self.wind = level_part(apply(turn, self.wind))

    @cython.cfunc
    def inject(self, kalman: Kalman) -> None:
        self.axes = inject_mounting(kalman, self.axes)
        self.drag = clamp(self.drag + kalman.take(DRAG), 0.25 * TUNING.usual_drag,
                          4.0 * TUNING.usual_drag)
        self.wind = plus(self.wind, kalman.take_vector(WIND))
