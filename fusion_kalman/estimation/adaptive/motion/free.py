"""`motion: free`: the velocity is about zero, but for two parts that turn with the sensor.

The travel is a walker's or a vehicle's way forward; without it, every curve would pass for an error
of the gyro. The lever arm reaches from the point about which the sensor is turned.
"""

from __future__ import annotations

from math import exp, fabs

import cython

from fusion_kalman.estimation.adaptive.kalman import Kalman
from fusion_kalman.estimation.adaptive.states import LEVER, TRAVEL, VELOCITY
from fusion_kalman.estimation.adaptive.strapdown import Strapdown
from fusion_kalman.estimation.adaptive.tuning import TUNING
from fusion_kalman.estimation.adaptive.velocity import FASTEST
from fusion_kalman.estimation.matrices import apply, apply_transposed
from fusion_kalman.estimation.vectors import (
    Vector,
    component,
    level_part,
    limited,
    minus,
    plus,
    scaled,
    unit_axis,
)


@cython.final
@cython.cclass
class FreeMotion:
    age: float  # s
    travel: Vector  # m/s, in the sensor's frame

    @cython.cfunc
    def start(self, kalman: Kalman, travel: Vector) -> None:
        kalman.reset_block(TRAVEL, 3, TUNING.travel_sigma)
        self.travel, self.age = travel, 0.0

    @cython.cfunc
    def propagate(self, kalman: Kalman, time: float, change2: float) -> None:
        """`change2` is the mean square of the slow acceleration, plus that of the innovation."""
        fade = time / (time + TUNING.travel_time)
        i: int
        for i in range(3):
            kalman.term(TRAVEL + i, -fade)
            kalman.propagate(TRAVEL + i)
        self.travel, self.age = scaled(self.travel, 1.0 - fade), self.age + time
        kalman.add_noise(TRAVEL, 3, TUNING.travel_walk * TUNING.travel_walk * change2 * time)

    @cython.cfunc
    def observe(self, kalman: Kalman, block: Strapdown, pivot_velocity: Vector,
                accel_rms: float) -> Vector:
        """Take the block's mean velocity less the lever arm's, and return the level innovation."""
        rotation, swing = block.mean_rotation(), block.swing()
        residual = minus(apply(rotation, self.travel), pivot_velocity)
        early = TUNING.early_share * exp(-2.0 * self.age / TUNING.memory)
        noise = TUNING.still_noise + (TUNING.accel_share + early) * accel_rms
        variance = noise * noise / block.time
        i: int
        for i in range(3):
            against = scaled(unit_axis(i), -1.0)
            kalman.term(VELOCITY + i, 1.0)
            kalman.vector_term(TRAVEL, apply_transposed(rotation, against))
            kalman.vector_term(LEVER, apply_transposed(swing, against))
            innovation = component(residual, i)
            sigmas = kalman.observe(innovation, variance * (4.0 if i == 2 else 1.0))
            if fabs(sigmas) > TUNING.gate:  # a shock or a fall has changed the velocity
                kalman.add_noise(VELOCITY + i, 1, innovation * innovation)
        return level_part(residual)

    @cython.cfunc
    def inject(self, kalman: Kalman) -> None:
        self.travel = limited(plus(self.travel, kalman.take_vector(TRAVEL)), FASTEST)
