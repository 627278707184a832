"""`motion: free`: the level velocity is about zero."""

from __future__ import annotations

from math import exp, sqrt
from typing import Final

import cython

from fusion_kalman.estimation.adaptive.kalman import Kalman
from fusion_kalman.estimation.adaptive.motion import MotionModel
from fusion_kalman.estimation.adaptive.states import GYRO_BIAS, GYRO_SCALE, VELOCITY
from fusion_kalman.estimation.adaptive.strapdown import Strapdown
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

SPEED_SIGMA: Final = 1.0  # m/s at the start
# The velocity's noise density, in m/s·√s, is the sum of these parts.
STILL_NOISE: Final = 0.03
MOVING_NOISE: Final = 0.25  # in full once the sway is well above MOVING
SWAY_NOISE: Final = 0.025  # for each m/s² of sway
DRIFT_NOISE: Final = 0.1  # for each m/s of velocity that lasts
VEHICLE_NOISE: Final = 6.0  # on a platform that hardly tips, until the drift has been measured
VEHICLE_DRIFT_NOISE: Final = 0.3  # and for each m/s of that

MOVING: Final = 0.5  # m/s²
TREND_TIME: Final = 2.0  # s; what outlasts this is a trend
TREND_MEMORY: Final = 10.0  # s
VEHICLE_TIME: Final = 10.0  # s
VEHICLE_TIPPING: Final = 0.03  # rad/s
UPRIGHT_TIPPING: Final = 0.08  # rad/s below which one axis stays vertical
PUSH_TILT: Final = 0.1  # rad: the most that lasting pushes usually tip the estimate
DRIFT_TILT: Final = 0.04  # rad of tilt error for each m/s of velocity that lasts


@cython.final
@cython.cclass
class FreeMotion(MotionModel):
    age: float
    drift: Vector  # the velocity's trend
    drift2: float  # its mean square
    turning: Vector  # the raw gyro's trend
    tipping2: float  # the mean square of that about the level axes

    @cython.cfunc
    def start(self, kalman: Kalman, sway2: float) -> None:
        MotionModel.start(self, kalman, sway2)
        self.drift = self.turning = zero_vector()
        self.age = self.drift2 = self.tipping2 = 0.0
        kalman.reopen_block(VELOCITY, 2, SPEED_SIGMA)

    @cython.cfunc
    def propagate(self, kalman: Kalman, block: Strapdown) -> None:
        i: int
        for i in range(2):
            block.force_terms(kalman, unit_axis(i))
            kalman.drive(VELOCITY + i)
        self.advance(kalman, block, 2)
        self.velocity = Vector(self.velocity.x, self.velocity.y, 0.0)

    @cython.cfunc
    def follow_trends(self, block: Strapdown) -> None:
        self.age += block.time
        trend = block.time / min(self.age, block.time + TREND_TIME)
        memory = block.time / min(self.age, block.time + TREND_MEMORY)
        self.drift = toward(self.drift, self.velocity, block.time / (block.time + TREND_TIME))
        self.drift2 += memory * (squared(self.drift) - self.drift2)
        self.turning = toward(self.turning, scaled(block.gyro_sum, 1.0 / block.time), trend)
        up = block.rotation.z
        tipping2 = min(squared(cross(self.turning, up)),
                       squared(cross(minus(self.turning, block.gyro_bias), up)))
        self.tipping2 += memory * (tipping2 - self.tipping2)

    @cython.cfunc
    def noise(self, steady: bool) -> float:
        sway, drift = sqrt(self.sway2), sqrt(self.drift2)
        noise = (STILL_NOISE + MOVING_NOISE * sway / (sway + MOVING) + SWAY_NOISE * sway
                 + DRIFT_NOISE * drift)
        if steady:
            return noise
        # Where the gyro shows that the platform hardly tips, the tilt cannot be running away,
        # so a velocity that lasts is real: this is a vehicle.
        tipping = self.tipping2 / (VEHICLE_TIPPING * VEHICLE_TIPPING)
        vehicle = VEHICLE_NOISE * exp(-self.age / VEHICLE_TIME) + VEHICLE_DRIFT_NOISE * drift
        return noise + vehicle / (1.0 + tipping * tipping)

    @cython.cfunc
    def observe(self, kalman: Kalman, block: Strapdown, steady: bool) -> None:
        self.follow_trends(block)
        noise = self.noise(steady)
        if not self.is_tumbling():
            # Gravity says nothing about the gyro along an axis that stays vertical.
            kalman.shield(GYRO_BIAS, block.rotation.z)
            kalman.shield(GYRO_SCALE + 6, block.rotation.z)
            kalman.shield(GYRO_SCALE + 3, block.rotation.z)
            kalman.shield(GYRO_SCALE, block.rotation.z)
        i: int
        for i in range(2):
            kalman.term(VELOCITY + i, 1.0)
            kalman.observe(-component(self.velocity, i), noise * noise / block.time)

    @cython.cfunc
    def is_tumbling(self) -> bool:
        return self.tipping2 > UPRIGHT_TIPPING * UPRIGHT_TIPPING

    @cython.cfunc
    def tilt_allowance(self) -> float:
        return min(DRIFT_TILT * DRIFT_TILT * self.drift2, PUSH_TILT * PUSH_TILT)

    @cython.cfunc
    def turn_world(self, turn: Matrix) -> None:
        MotionModel.turn_world(self, turn)
        self.drift = apply(turn, self.drift)
