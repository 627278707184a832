"""`motion: multirotor`: across the thrust axis, the specific force is rotor drag.

f = −k (v − w), in the sensor's frame, with the velocity v and the wind w. That makes the
accelerometer a sensor of velocity. The coefficient k, the wind and the thrust axis are states.
"""

from __future__ import annotations

import cython

from fusion_kalman.estimation.adaptive.activity import Activity
from fusion_kalman.estimation.adaptive.kalman import Kalman
from fusion_kalman.estimation.adaptive.mounting import absorb_mounting, any_frame_along
from fusion_kalman.estimation.adaptive.states import (
    ALL_STATES,
    DRAG,
    LEVER,
    MOUNTING,
    VELOCITY,
    WIND,
)
from fusion_kalman.estimation.adaptive.strapdown import Strapdown
from fusion_kalman.estimation.adaptive.tuning import TUNING
from fusion_kalman.estimation.adaptive.velocity import Velocity
from fusion_kalman.estimation.matrices import Matrix, apply
from fusion_kalman.estimation.vectors import (
    Vector,
    clamp,
    direction,
    dot,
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
    miss2: float  # the recent mean square of the drag's innovations, beyond their own variance

    @cython.cfunc
    def start(self, kalman: Kalman, velocity: Velocity, mean_force: Vector) -> None:
        kalman.size = ALL_STATES
        velocity.start(kalman, 3, TUNING.flight_speed)
        kalman.reset_block(MOUNTING, 2, TUNING.thrust_sigma)
        kalman.reset_block(LEVER, 3, 0.0)
        kalman.reset_covariance(DRAG, TUNING.drag_sigma)
        kalman.reset_block(WIND, 2, TUNING.wind_sigma)
        thrust = direction(plus_scaled(mean_force, unit_axis(2), 1e-9))
        self.axes = any_frame_along(thrust)
        self.drag, self.wind, self.miss2 = TUNING.usual_drag, zero_vector(), 0.0

    @cython.cfunc
    def observe(self, kalman: Kalman, block: Strapdown, velocity: Velocity, activity: Activity,
                steady: bool) -> None:
        kalman.add_noise(WIND, 2, TUNING.wind_walk * TUNING.wind_walk * block.time)
        kalman.add_noise(DRAG, 1, TUNING.drag_walk * TUNING.drag_walk * block.time)
        # The speed is bounded. Steady readings mean the ground, or a hover.
        noise = TUNING.moving_noise if steady else TUNING.flight_noise
        i: int
        for i in range(3):
            velocity.observe(kalman, unit_axis(i), 0.0, noise * noise / block.time)
        force = minus(scaled(block.accel_sum, 1.0 / block.felt_time), block.accel_bias)
        mean = plus_scaled(velocity.world, block.impulse_moment, -1.0 / block.time)
        air = minus(mean, self.wind)
        density2 = (TUNING.drag_noise * TUNING.drag_noise + TUNING.drag_robust * self.miss2
                    + TUNING.drag_turn * TUNING.drag_turn * activity.rate * activity.rate)
        miss2 = 0.0
        for i in range(2):
            across = self.axes.z if i else self.axes.y
            axis = scaled(apply(block.rotations, across), 1.0 / block.time)
            miss = dot(force, across) + self.drag * dot(axis, air)
            kalman.vector_term(VELOCITY, scaled(axis, -self.drag))
            kalman.term(WIND, self.drag * axis.x)
            kalman.term(WIND + 1, self.drag * axis.y)
            kalman.term(DRAG, -dot(axis, air))
            kalman.term(MOUNTING + i, dot(force, self.axes.x))
            sigmas = kalman.observe(miss, density2 / block.time)
            miss2 += 0.5 * sigmas * sigmas * density2 / block.time
        self.miss2 += (miss2 - self.miss2) * block.time / (block.time + TUNING.drag_memory)

    @cython.cfunc
    def tilt_allowance(self) -> float:
        return TUNING.drag_tilt * TUNING.drag_tilt * self.miss2

    @cython.cfunc
    def turn_world(self, turn: Matrix) -> None:
        wind = apply(turn, self.wind)
        self.wind = Vector(wind.x, wind.y, 0.0)

    @cython.cfunc
    def absorb(self, kalman: Kalman) -> None:
        self.axes = absorb_mounting(kalman, self.axes)
        self.drag = clamp(self.drag + kalman.take(DRAG), TUNING.least_drag, 4.0 * TUNING.usual_drag)
        east = kalman.take(WIND)
        self.wind = plus(self.wind, Vector(east, kalman.take(WIND + 1), 0.0))
