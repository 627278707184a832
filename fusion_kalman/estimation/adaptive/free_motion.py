"""`motion: free`: the level velocity is about zero, but for two parts that turn with the sensor.

The travel is a walker's or a vehicle's way forward; without it, every curve would pass for an error
of the gyro. The lever arm reaches from the point about which the sensor is turned.
"""

from __future__ import annotations

from math import exp, sqrt

import cython

from fusion_kalman.estimation.adaptive.activity import Activity
from fusion_kalman.estimation.adaptive.kalman import Kalman
from fusion_kalman.estimation.adaptive.states import LEVER, TRAVEL, VELOCITY
from fusion_kalman.estimation.adaptive.strapdown import Strapdown
from fusion_kalman.estimation.adaptive.tuning import TUNING
from fusion_kalman.estimation.adaptive.velocity import Velocity
from fusion_kalman.estimation.matrices import (
    Matrix,
    apply,
    apply_transposed,
    matrix_plus,
    matrix_scaled,
)
from fusion_kalman.estimation.vectors import (
    Vector,
    component,
    minus,
    plus,
    plus_scaled,
    scaled,
    squared,
    toward,
    unit_axis,
    zero_vector,
)


@cython.final
@cython.cclass
class FreeMotion:
    age: float  # s
    travel: Vector  # m/s, in the sensor's frame
    lever: Vector  # m, likewise
    drift: Vector  # the trend of the velocity that the model leaves unexplained
    drift2: float  # its mean square

    @cython.cfunc
    def start(self, kalman: Kalman, velocity: Velocity, activity: Activity) -> None:
        travel = TUNING.travel_sigma + TUNING.vehicle_sigma * activity.uprightness()
        swing = TUNING.swing_time * activity.accel_rms()
        velocity.start(kalman, 2, TUNING.speed_sigma + travel + swing)
        kalman.reset_block(TRAVEL, 3, travel)
        kalman.reset_block(LEVER, 3, TUNING.lever_sigma)
        self.travel = self.drift = self.lever = zero_vector()
        self.age = self.drift2 = 0.0

    @cython.cfunc
    def propagate(self, kalman: Kalman, block: Strapdown, activity: Activity) -> None:
        upright, accel = activity.uprightness(), activity.accel_rms()
        fade = block.time / (block.time + TUNING.travel_time + TUNING.vehicle_time * upright)
        i: int
        for i in range(3):
            kalman.term(TRAVEL + i, -fade)
            kalman.propagate(TRAVEL + i)
        self.travel = scaled(self.travel, 1.0 - fade)
        # Where the gyro shows that the platform hardly tips, the tilt cannot be running away, so a
        # velocity that lasts is real: this is a vehicle.
        walk = (TUNING.travel_walk * accel / (accel + TUNING.moving)
                + upright * (TUNING.vehicle_drift_walk * sqrt(self.drift2)
                             + TUNING.vehicle_walk * sqrt(activity.force_variance)))
        kalman.add_noise(TRAVEL, 3, walk * walk * block.time)
        kalman.add_noise(LEVER, 3, TUNING.lever_walk * TUNING.lever_walk * block.time)

    @cython.cfunc
    def noise(self, activity: Activity) -> float:
        """In m/s·√s. It is larger at first, when one swing could pass for the mean."""
        accel = activity.accel_rms()
        return (TUNING.still_noise + TUNING.moving_noise * accel / (accel + TUNING.moving)
                + TUNING.accel_share * accel + TUNING.drift_noise * sqrt(self.drift2)
                + TUNING.speed_noise * (self.drift2 + 0.5 * squared(self.travel))
                + TUNING.early_noise * exp(-self.age / TUNING.early_time)
                * (accel + TUNING.early_lever * activity.rate))

    @cython.cfunc
    def observe(self, kalman: Kalman, block: Strapdown, velocity: Velocity,
                activity: Activity) -> None:
        """All of it is taken as a mean over the block."""
        per_time = 1.0 / block.time
        rotation = matrix_scaled(block.rotations, per_time)
        swing = matrix_scaled(matrix_plus(block.rotation, block.first_rotation, -1.0), per_time)
        mean = plus_scaled(velocity.world, block.impulse_moment, -per_time)
        left = minus(mean, plus(apply(rotation, self.travel), apply(swing, self.lever)))
        self.age += block.time
        self.drift = toward(self.drift, Vector(left.x, left.y, 0.0),
                            block.time / (block.time + TUNING.trend_time))
        self.drift2 += (squared(self.drift) - self.drift2) * block.time / min(
            self.age, block.time + TUNING.drift_memory)
        noise = self.noise(activity)
        i: int
        for i in range(2):
            kalman.term(VELOCITY + i, 1.0)
            kalman.vector_term(TRAVEL, apply_transposed(rotation, scaled(unit_axis(i), -1.0)))
            kalman.vector_term(LEVER, apply_transposed(swing, scaled(unit_axis(i), -1.0)))
            kalman.observe(-component(left, i), noise * noise * per_time)

    @cython.cfunc
    def tilt_allowance(self) -> float:
        """The variance in rad² of the tilt error that comes from breaking the model."""
        return min(TUNING.drift_tilt * TUNING.drift_tilt * self.drift2,
                   TUNING.accel_tilt * TUNING.accel_tilt)

    @cython.cfunc
    def turn_world(self, turn: Matrix) -> None:
        self.drift = apply(turn, self.drift)

    @cython.cfunc
    def absorb(self, kalman: Kalman) -> None:
        self.travel = plus(self.travel, kalman.take_vector(TRAVEL))
        self.lever = plus(self.lever, kalman.take_vector(LEVER))
