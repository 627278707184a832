"""Find out whether the sensor rides on wheels, and which way is forward.

On wheels, the sideways acceleration is the speed times the yaw rate, and all other level
acceleration lies along the forward axis. Both are band-passed, so the test needs no good tilt.
"""

from __future__ import annotations

from math import atan2, cos, fabs, sin

import cython

from fusion_kalman.estimation.adaptive.motion.mounting import any_frame_along, frame_along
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
    zero_vector,
)


@cython.final
@cython.cclass
class WheelDetector:
    time: float  # s for which the platform has stayed upright
    fitting_time: float  # s for which wheels have explained its motion
    turn_axes: Vector  # summed by the yaw rate, in the sensor's frame
    up: Vector  # their direction
    axes: Matrix  # forward, left and up
    speed: float  # m/s
    # The last block's signals, the same high-passed, and then low-passed.
    force: Vector
    yaw_rate: float
    accel: Vector
    turning: float
    smooth_accel: Vector
    smooth_turning: float
    # The moments of the last two.
    accel2: Matrix
    both: Vector
    turning2: float

    @cython.cfunc
    def reset(self) -> None:
        self.time = self.fitting_time = self.turning = self.smooth_turning = self.turning2 = 0.0
        self.turn_axes = self.accel = self.smooth_accel = self.both = zero_vector()
        self.accel2 = isotropic(0.0)

    @cython.cfunc
    def finds_wheels(self, block: Strapdown) -> bool:
        """Take a block in which the platform has stayed upright."""
        self.follow(block)
        self.fitting_time = self.fitting_time + block.time if self.fits() else 0.0
        return self.fitting_time > TUNING.recent_time - 1.5 * block.time

    @cython.cfunc
    def follow(self, block: Strapdown) -> None:
        turn = scaled(block.mean_turn(), block.time)
        force = scaled(block.accel_sum, block.accel_scale / block.felt_time)
        self.time += block.time
        # A turn's axis shows the vertical better than the estimate, which the turn misleads.
        axis = plus_scaled(scaled(turn, dot(turn, block.rotation.z) / block.time), block.rotation.z,
                           TUNING.clear_turn * TUNING.clear_turn * block.time)
        self.turn_axes = plus_scaled(axis, self.turn_axes, 1.0 - block.time / TUNING.memory)
        self.up = direction(self.turn_axes)
        yaw_rate = dot(turn, self.up) / block.time
        if self.time > block.time:
            tipped = scaled(cross(self.up, turn), G)  # by which gravity has moved
            self.add(minus(minus(force, self.force), tipped), yaw_rate - self.yaw_rate, block.time)
        self.force, self.yaw_rate = force, yaw_rate

    @cython.cfunc
    def add(self, accel_step: Vector, turning_step: float, time: float) -> None:
        keep = TUNING.wheel_band / (TUNING.wheel_band + time)
        self.accel = scaled(plus(self.accel, accel_step), keep)
        self.turning = keep * (self.turning + turning_step)
        share = time / (time + 0.2 * TUNING.wheel_band)
        accel = self.smooth_accel = toward(self.smooth_accel, self.accel, share)
        self.smooth_turning += share * (self.turning - self.smooth_turning)
        keep = TUNING.memory / (TUNING.memory + time)
        self.accel2 = matrix_plus(matrix_scaled(self.accel2, keep), outer(accel, accel), time)
        self.both = plus_scaled(scaled(self.both, keep), accel, self.smooth_turning * time)
        self.turning2 = keep * self.turning2 + self.smooth_turning * self.smooth_turning * time

    @cython.cfunc
    def fits(self) -> bool:
        if self.turning2 < TUNING.clear_turn * TUNING.clear_turn:
            return False
        self.fit()
        explained = self.speed * self.speed * self.turning2
        sideways2 = dot(self.axes.y, apply(self.accel2, self.axes.y))
        return (fabs(self.speed) > TUNING.least_speed
                and explained > max(TUNING.least_swerve, TUNING.wheel_fit * sideways2))

    @cython.cfunc
    def fit(self) -> None:
        """Find the axis across which the yaw rate leaves the least acceleration unexplained."""
        level = any_frame_along(self.up)
        a, b = level.y, level.z
        both_a, both_b = dot(self.both, a), dot(self.both, b)
        # The scatter that is left, and some of the centripetal part, turned to the forward axis.
        share = 1.4 / self.turning2
        difference = (dot(a, apply(self.accel2, a)) - dot(b, apply(self.accel2, b))
                      - share * (both_a * both_a - both_b * both_b))
        product = dot(a, apply(self.accel2, b)) - share * both_a * both_b
        angle = 0.5 * atan2(2.0 * product, difference)
        self.axes = frame_along(plus_scaled(scaled(a, cos(angle)), b, sin(angle)), self.up)
        self.speed = dot(self.both, self.axes.y) / self.turning2
