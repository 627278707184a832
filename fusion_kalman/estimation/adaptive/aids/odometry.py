"""The wheels: their speed is a measurement, and their yaw rate tells a slow turn from a bias."""

from __future__ import annotations

from math import fabs, inf, nan

import cython

from fusion_kalman.estimation.adaptive.aids.record import FUSED, REJECTED, AidRecord
from fusion_kalman.estimation.adaptive.kalman import Kalman
from fusion_kalman.estimation.adaptive.motion.models import Motion
from fusion_kalman.estimation.adaptive.states import ODOMETRY_SCALE, VELOCITY
from fusion_kalman.estimation.adaptive.strapdown import Strapdown
from fusion_kalman.estimation.adaptive.tuning import TUNING
from fusion_kalman.estimation.adaptive.window import BlockWindow
from fusion_kalman.estimation.matrices import apply
from fusion_kalman.estimation.vectors import Vector, clamp, dot


@cython.final
@cython.cclass
class Odometry:
    record: AidRecord
    speed: float  # this block's last reading, or NaN
    scale: float  # the true speed over the reading
    yaw_rates: BlockWindow  # as x
    yaw_sum: float  # over this block
    yaw_count: float
    yaw_age: float  # s since the last block that had one
    has_stood: bool  # it has read exactly zero, as encoders do and our own output never does

    def __init__(self) -> None:
        self.record, self.yaw_rates = AidRecord(), BlockWindow()

    @cython.cfunc
    def reset(self) -> None:
        self.record.reset()
        self.speed, self.scale, self.yaw_age = nan, 1.0, inf
        self.yaw_sum = self.yaw_count = 0.0
        self.has_stood = False

    @cython.cfunc
    def add_yaw_rate(self, yaw_rate: float) -> None:
        self.yaw_sum += yaw_rate
        self.yaw_count += 1.0

    @cython.cfunc
    def close_block(self, time: float) -> None:
        self.record.advance(time)
        self.yaw_age += time
        if self.yaw_count:
            self.yaw_rates.add(Vector(self.yaw_sum / self.yaw_count, 0.0, 0.0))
            self.has_stood = self.has_stood or self.yaw_sum == 0.0
            self.yaw_sum = self.yaw_count = self.yaw_age = 0.0

    @cython.cfunc
    def sees_turn(self, block: Strapdown, rate: Vector) -> bool:
        """Whether the wheels confirm that the gyro's steady `rate` is a turn."""
        if self.yaw_age > TUNING.recent_time:
            return False
        wheels = self.yaw_rates.shape().mean.x
        raw = dot(rate, block.rotation.z)
        corrected = raw - dot(block.gyro_bias, block.rotation.z)
        # Odometry that an EKF has made from our output repeats the gyro, and confirms nothing.
        repeats: bool = (min(fabs(wheels - raw), fabs(wheels - corrected))
                         < 0.1 * fabs(wheels) + 0.25 * TUNING.slowest_turn)
        return (fabs(wheels) > 0.25 * TUNING.slowest_turn and (self.has_stood or not repeats)
                and corrected * wheels > 0.25 * wheels * wheels)

    @cython.cfunc
    def observe(self, kalman: Kalman, block: Strapdown, motion: Motion, learns_scale: bool) -> None:
        """`learns_scale` says that another aid measures the speed too."""
        if learns_scale and kalman.variance(ODOMETRY_SCALE) == 0.0:
            kalman.reset_covariance(ODOMETRY_SCALE, TUNING.mounting_sigma)
        forward = apply(block.mean_rotation(), motion.forward())
        innovation = self.scale * self.speed - dot(forward, motion.pivot_velocity(block))
        kalman.vector_term(VELOCITY, forward)
        kalman.term(ODOMETRY_SCALE, -self.speed * (kalman.variance(ODOMETRY_SCALE) > 0.0))
        # A reading is seldom fresh, and its error lasts.
        variance = (TUNING.odometry_noise * TUNING.odometry_noise
                    * (1.0 + motion.activity.accel2) / block.time)
        if learns_scale:  # then slipping wheels can be told, and left out
            sigmas = kalman.observe_or_reject(innovation, variance)
        else:
            sigmas = kalman.observe(innovation, variance)
        self.record.note(REJECTED if fabs(sigmas) > TUNING.gate else FUSED, innovation, sigmas)

    @cython.cfunc
    def inject(self, kalman: Kalman) -> None:
        self.scale = clamp(self.scale + kalman.take(ODOMETRY_SCALE), 0.5, 2.0)
