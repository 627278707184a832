"""`motion: free`: the level velocity is about zero."""

from __future__ import annotations

from math import exp, sqrt

import cython

from fusion_kalman.estimation.adaptive.kalman import Kalman
from fusion_kalman.estimation.adaptive.motion import MotionModel
from fusion_kalman.estimation.adaptive.states import GYRO_BIAS, GYRO_SCALE, VELOCITY
from fusion_kalman.estimation.adaptive.strapdown import Strapdown
from fusion_kalman.estimation.adaptive.tuning import TUNING
from fusion_kalman.estimation.matrices import Matrix, apply
from fusion_kalman.estimation.vectors import (
    Vector,
    component,
    cross,
    minus,
    scaled,
    squared,
    toward,
    unit_axis,
    zero_vector,
)

# The velocity's noise density, in m/s·√s, is the sum of these parts.



@cython.final
@cython.cclass
class FreeMotion(MotionModel):
    age: float
    drift: Vector  # the velocity's trend
    drift2: float  # its mean square
    turning: Vector  # the raw gyro's trend
    tipping2: float  # the mean square of that about the level axes

    @cython.cfunc
    def start(self, kalman: Kalman, accel_variance: float) -> None:
        MotionModel.start(self, kalman, accel_variance)
        self.drift = self.turning = zero_vector()
        self.age = self.drift2 = self.tipping2 = 0.0
        kalman.reset_block(VELOCITY, 2, TUNING.speed_sigma)

    @cython.cfunc
    def propagate(self, kalman: Kalman, block: Strapdown) -> None:
        i: int
        for i in range(2):
            block.force_terms(kalman, unit_axis(i))
            kalman.propagate(VELOCITY + i)
        self.advance(kalman, block, 2)
        self.velocity = Vector(self.velocity.x, self.velocity.y, 0.0)

    @cython.cfunc
    def follow_trends(self, block: Strapdown) -> None:
        self.age += block.time
        trend = block.time / min(self.age, block.time + TUNING.trend_time)
        memory = block.time / min(self.age, block.time + TUNING.trend_memory)
        self.drift = toward(
            self.drift, self.velocity, block.time / (block.time + TUNING.trend_time)
        )
        self.drift2 += memory * (squared(self.drift) - self.drift2)
        self.turning = toward(self.turning, scaled(block.gyro_sum, 1.0 / block.time), trend)
        up = block.rotation.z
        tipping2 = min(squared(cross(self.turning, up)),
                       squared(cross(minus(self.turning, block.gyro_bias), up)))
        self.tipping2 += memory * (tipping2 - self.tipping2)

    @cython.cfunc
    def noise(self, steady: bool) -> float:
        sway, drift = sqrt(self.accel_variance), sqrt(self.drift2)
        noise = (
            TUNING.still_noise
            + TUNING.moving_noise * sway / (sway + TUNING.moving)
            + TUNING.sway_noise * sway
            + TUNING.drift_noise * drift
        )
        if steady:
            return noise
        # Where the gyro shows that the platform hardly tips, the tilt cannot be running away,
        # so a velocity that lasts is real: this is a vehicle.
        tipping = self.tipping2 / (TUNING.vehicle_tipping * TUNING.vehicle_tipping)
        vehicle = (
            TUNING.vehicle_noise * exp(-self.age / TUNING.vehicle_time)
            + TUNING.vehicle_drift_noise * drift
        )
        return noise + vehicle / (1.0 + tipping * tipping)

    @cython.cfunc
    def observe(self, kalman: Kalman, block: Strapdown, steady: bool) -> None:
        self.follow_trends(block)
        noise = self.noise(steady)
        if not self.is_tumbling():
            # Gravity says nothing about the gyro along an axis that stays vertical.
            kalman.consider(GYRO_BIAS, block.rotation.z)
            kalman.consider(GYRO_SCALE + 6, block.rotation.z)
            kalman.consider(GYRO_SCALE + 3, block.rotation.z)
            kalman.consider(GYRO_SCALE, block.rotation.z)
        i: int
        for i in range(2):
            kalman.term(VELOCITY + i, 1.0)
            kalman.observe(-component(self.velocity, i), noise * noise / block.time)

    @cython.cfunc
    def is_tumbling(self) -> bool:
        return self.tipping2 > TUNING.upright_tipping * TUNING.upright_tipping

    @cython.cfunc
    def tilt_allowance(self) -> float:
        return min(
            TUNING.drift_tilt * TUNING.drift_tilt * self.drift2, TUNING.push_tilt * TUNING.push_tilt
        )

    @cython.cfunc
    def turn_world(self, turn: Matrix) -> None:
        MotionModel.turn_world(self, turn)
        self.drift = apply(turn, self.drift)
