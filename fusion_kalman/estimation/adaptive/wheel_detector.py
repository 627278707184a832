"""Find out whether the sensor rides on wheels, and which way is forward.

On wheels, the sideways acceleration is the speed times the yaw rate, and all other level
acceleration lies along the forward axis. Both are band-passed, so the test needs no good tilt.
"""

from __future__ import annotations

from math import atan2, cos, fabs, sin

import cython

from fusion_kalman.estimation.adaptive.activity import tipping
from fusion_kalman.estimation.adaptive.mounting import frame_along
from fusion_kalman.estimation.adaptive.strapdown import Strapdown
from fusion_kalman.estimation.adaptive.tuning import TUNING
from fusion_kalman.estimation.estimator import G
from fusion_kalman.estimation.matrices import (
    Matrix,
    apply,
    isotropic,
    matrix_plus,
    matrix_scaled,
    outer,
)
from fusion_kalman.estimation.vectors import (
    Vector,
    cross,
    direction,
    dot,
    minus,
    plus,
    plus_scaled,
    scaled,
    toward,
    unit_axis,
    zero_vector,
)


@cython.final
@cython.cclass
class WheelDetector:
    time: float  # s for which the platform has stayed upright
    fitting_time: float  # s for which wheels have explained its motion
    up: Vector  # the mean vertical, in the sensor's frame
    axes: Matrix  # forward, left and up
    speed: float  # m/s
    rocking2: float  # the recent mean square of the rate about the level axes
    # The band-passed signals, and what they were at the last block.
    force: Vector
    yaw_rate: float
    accel: Vector
    turning: float
    smooth_accel: Vector
    smooth_turning: float
    # Their moments.
    accel2: Matrix
    both: Vector
    turning2: float

    @cython.cfunc
    def reset(self) -> None:
        self.time = self.fitting_time = self.turning = self.smooth_turning = self.turning2 = 0.0
        self.accel = self.smooth_accel = self.both = zero_vector()
        self.accel2 = isotropic(0.0)

    @cython.cfunc
    def is_upright(self) -> bool:
        return self.rocking2 < TUNING.wheel_rocking * TUNING.wheel_rocking

    @cython.cfunc
    def follow(self, block: Strapdown) -> None:
        turn = plus_scaled(block.gyro_sum, block.gyro_bias, -block.time)
        rocking = tipping(turn, block.rotation.z) / block.time
        rocking2 = rocking * rocking
        self.rocking2 += (rocking2 - self.rocking2) * block.time / (block.time + TUNING.rocking_time)
        if not self.is_upright():
            self.reset()
            return
        force = scaled(block.accel_sum, 1.0 / block.felt_time)
        self.time += block.time
        self.up = toward(self.up, block.rotation.z, block.time / min(self.time, TUNING.wheel_memory))
        yaw_rate = dot(turn, self.up) / block.time
        if self.time > block.time:
            tipped = scaled(cross(self.up, turn), G)  # by which gravity has moved
            self.add(minus(minus(force, self.force), tipped), yaw_rate - self.yaw_rate, block.time)
            self.fitting_time = self.fitting_time + block.time if self.fit() else 0.0
        self.force, self.yaw_rate = force, yaw_rate

    @cython.cfunc
    def add(self, accel_step: Vector, turning_step: float, time: float) -> None:
        keep = TUNING.wheel_high / (TUNING.wheel_high + time)
        self.accel = scaled(plus(self.accel, accel_step), keep)
        self.turning = keep * (self.turning + turning_step)
        share = time / (time + TUNING.wheel_low)
        accel = self.smooth_accel = toward(self.smooth_accel, self.accel, share)
        turning = self.smooth_turning = self.smooth_turning + share * (self.turning - self.smooth_turning)
        keep = TUNING.wheel_memory / (TUNING.wheel_memory + time)
        self.accel2 = matrix_plus(matrix_scaled(self.accel2, keep), outer(accel, accel), time)
        self.both = plus_scaled(scaled(self.both, keep), accel, turning * time)
        self.turning2 = keep * self.turning2 + turning * turning * time

    @cython.cfunc
    def fit(self) -> bool:
        """Find the axis across which the yaw rate leaves the least acceleration unexplained."""
        if self.turning2 < TUNING.wheel_turning * TUNING.wheel_turning:
            return False
        up = direction(self.up)
        level = frame_along(up, unit_axis(0 if fabs(up.x) < 0.7 else 1))
        a, b = level.y, level.z
        both_a, both_b = dot(self.both, a), dot(self.both, b)
        # The scatter that is left, and the centripetal part turned to lie along the forward axis.
        share = (1.0 + TUNING.x_cent) / self.turning2
        difference = (dot(a, apply(self.accel2, a)) - dot(b, apply(self.accel2, b))
                      - share * (both_a * both_a - both_b * both_b))
        angle = 0.5 * atan2(2.0 * (dot(a, apply(self.accel2, b)) - share * both_a * both_b), difference)
        self.axes = frame_along(plus_scaled(scaled(a, cos(angle)), b, sin(angle)), up)
        self.speed = dot(self.both, self.axes.y) / self.turning2
        explained = self.speed * self.speed * self.turning2
        return (fabs(self.speed) > TUNING.least_speed
                and explained > TUNING.wheel_fit * dot(self.axes.y, apply(self.accel2, self.axes.y)))
