"""Running statistics of the platform's motion, from which the models take their noise."""

from __future__ import annotations

from math import fabs, sqrt

import cython

from fusion_kalman.estimation.adaptive.strapdown import Strapdown
from fusion_kalman.estimation.adaptive.tuning import TUNING
from fusion_kalman.estimation.matrices import Matrix, apply
from fusion_kalman.estimation.vectors import (
    Vector,
    cross,
    dot,
    length,
    minus,
    scaled,
    squared,
    toward,
    zero_vector,
)


@cython.cfunc
def tipping(rate: Vector, up: Vector, lean: float) -> float:
    """The rate about the level axes, less what a turn shows there whose axis leans that far."""
    return max(length(cross(rate, up)) - lean * fabs(dot(rate, up)), 0.0)


@cython.final
@cython.cclass
class Activity:
    age: float  # s
    mean_accel: Vector  # the linear acceleration in the world, low-passed
    accel_variance: float  # about that mean, so that a tilt error does not change it
    mean_force: Vector  # the specific force in the sensor's frame, over a longer time
    force_trend: Vector  # and low-passed
    force_variance: float  # of that trend's level part: a vehicle's slow accelerations
    rate_trend: Vector  # the raw gyro, low-passed
    tipping2: float  # the mean square of that about the level axes
    recent_tipping2: float  # and of the rate itself, just now
    mean_up: Vector  # in the sensor's frame; it is shorter the more the sensor has tipped
    rate: float  # the recent RMS rate

    @cython.cfunc
    def reset(self) -> None:
        self.mean_accel = self.mean_force = self.force_trend = self.rate_trend = zero_vector()
        self.age = self.accel_variance = self.force_variance = self.rate = 0.0
        self.tipping2, self.recent_tipping2, self.mean_up = 0.0, 0.0, zero_vector()

    @cython.cfunc
    def follow(self, block: Strapdown) -> None:
        self.age += block.time
        trend, memory = self.share(block, TUNING.trend_time), self.share(block, TUNING.trend_memory)
        self.rate += (block.mean_rate() - self.rate) * self.share(block, TUNING.recent_time)
        self.rate_trend = toward(self.rate_trend, scaled(block.gyro_sum, 1.0 / block.time), trend)
        up = block.rotation.z
        # By the raw gyro or the corrected one, whichever shows less: the bias may be wrong.
        rate = min(tipping(self.rate_trend, up, TUNING.vehicle_lean),
                   tipping(minus(self.rate_trend, block.gyro_bias), up, TUNING.vehicle_lean))
        self.tipping2 += memory * (rate * rate - self.tipping2)
        rate = tipping(minus(scaled(block.gyro_sum, 1.0 / block.time), block.gyro_bias), up,
                       TUNING.upright_lean)
        self.recent_tipping2 += (rate * rate - self.recent_tipping2) * block.time / (
            block.time + TUNING.recent_time)
        self.mean_up = toward(self.mean_up, up, memory)
        if block.felt_time > 0.0:
            accel = scaled(block.impulse, 1.0 / block.felt_time)
            self.mean_accel = toward(self.mean_accel, accel, trend)
            self.accel_variance += trend * (squared(minus(accel, self.mean_accel))
                                            - self.accel_variance)
            force = scaled(block.accel_sum, 1.0 / block.felt_time)
            self.mean_force = toward(self.mean_force, force, memory)
            self.force_trend = toward(self.force_trend, force, trend)
            change2 = squared(cross(minus(self.force_trend, self.mean_force), up))
            self.force_variance += (trend if change2 > self.force_variance else memory) * (
                change2 - self.force_variance)

    @cython.cfunc
    def share(self, block: Strapdown, time: float) -> float:
        """The block's weight in a mean over `time`, or over the age where that is less."""
        return block.time / min(self.age, block.time + time)

    @cython.cfunc
    def accel_rms(self) -> float:
        return sqrt(self.accel_variance)

    @cython.cfunc
    def uprightness(self) -> float:
        """1 for a platform that hardly tips, as a vehicle; 0 for one that tumbles."""
        tipping = self.tipping2 / (TUNING.vehicle_tipping * TUNING.vehicle_tipping)
        return 1.0 / (1.0 + tipping * tipping)

    @cython.cfunc
    def could_be_on_wheels(self) -> bool:
        return self.recent_tipping2 < TUNING.wheel_rocking * TUNING.wheel_rocking

    @cython.cfunc
    def is_rocking(self) -> bool:
        return self.tipping2 > TUNING.rocking * TUNING.rocking

    @cython.cfunc
    def is_tumbling(self) -> bool:
        return (self.age > TUNING.tumbling_wait
                and 1.0 - squared(self.mean_up) > TUNING.tumbling * TUNING.tumbling)

    @cython.cfunc
    def turn_world(self, turn: Matrix) -> None:
        self.mean_accel = apply(turn, self.mean_accel)
