"""Running statistics of the platform's motion, from which the models take their noise."""

from __future__ import annotations

from math import fabs, sqrt

import cython

from fusion_kalman.estimation.adaptive.strapdown import Strapdown
from fusion_kalman.estimation.adaptive.tuning import TUNING
from fusion_kalman.estimation.vectors import (
    Vector,
    cross,
    dot,
    length,
    level_part,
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
    accel2: float  # the mean square of the level acceleration
    slow_accel: Vector  # its trend, in the world
    slow_accel2: float  # and the mean square of that
    mean_force: Vector  # in the sensor's frame
    tipping2: float  # that of the rate about the level axes, just now
    mean_up: Vector  # in the sensor's frame; it is shorter the more the sensor has tipped
    rate: float  # the recent RMS rate

    @cython.cfunc
    def reset(self) -> None:
        self.mean_up = self.slow_accel = self.mean_force = zero_vector()
        self.age = self.accel2 = self.slow_accel2 = self.tipping2 = self.rate = 0.0

    @cython.cfunc
    def follow(self, block: Strapdown) -> None:
        self.age += block.time
        recent, memory = self.share(block, TUNING.recent_time), self.share(block, TUNING.memory)
        self.rate += recent * (block.mean_rate() - self.rate)
        rate = tipping(block.mean_turn(), block.rotation.z, TUNING.first_tilt_sigma)
        self.tipping2 += recent * (rate * rate - self.tipping2)
        self.mean_up = toward(self.mean_up, block.rotation.z, memory)
        if block.felt_time > 0.0:
            force = scaled(block.accel_sum, 1.0 / block.felt_time)
            self.mean_force = toward(self.mean_force, force, memory)
            accel = level_part(scaled(block.impulse, 1.0 / block.felt_time))
            self.accel2 += memory * (squared(accel) - self.accel2)
            self.slow_accel = toward(self.slow_accel, accel, self.share(block, TUNING.trend_time))
            self.slow_accel2 += memory * (squared(self.slow_accel) - self.slow_accel2)

    @cython.cfunc
    def share(self, block: Strapdown, time: float) -> float:
        """The block's weight in a mean over `time`, or over the age where that is less."""
        return block.time / min(self.age, block.time + time)

    @cython.cfunc
    def accel_rms(self) -> float:
        return sqrt(self.accel2)

    @cython.cfunc
    def tips(self) -> bool:
        """Faster than anything on wheels."""
        return self.tipping2 > TUNING.wheel_tipping * TUNING.wheel_tipping

    @cython.cfunc
    def tips_beyond(self, angle: float) -> bool:
        """Whether the RMS tipping about the mean vertical is larger, in rad."""
        return 1.0 - squared(self.mean_up) > angle * angle

    @cython.cfunc
    def is_tumbling(self) -> bool:
        return self.tips_beyond(TUNING.tumbling)
