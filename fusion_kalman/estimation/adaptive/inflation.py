"""Covariance inflation: the errors that the Kalman filter's model leaves out."""

from __future__ import annotations

from math import exp

import cython

from fusion_kalman.estimation.adaptive.activity import Activity
from fusion_kalman.estimation.adaptive.motion.models import Motion
from fusion_kalman.estimation.adaptive.standstill import Standstill
from fusion_kalman.estimation.adaptive.strapdown import Strapdown
from fusion_kalman.estimation.adaptive.tuning import TUNING
from fusion_kalman.estimation.estimator import FREE, WHEELED, G
from fusion_kalman.estimation.vectors import (
    Vector,
    cross,
    dot,
    length,
    level_part,
    minus,
    plus,
    scaled,
    squared,
    zero_vector,
)


@cython.final
@cython.cclass
class Inflation:
    correction: Vector  # rad: the recent corrections of the attitude, summed
    correction2: float  # the recent peak of the square of its level part
    # Since a measurement last checked the heading.
    drift: float  # rad that an unseen bias may have added up to the last standstill
    unseen_time: float  # s in motion since then
    unseen_bias: float  # rad/s
    yaw: float  # rad turned, which a wrong scale stretches

    @cython.cfunc
    def reset(self) -> None:
        self.correction = zero_vector()
        self.correction2 = self.drift = self.unseen_time = self.unseen_bias = self.yaw = 0.0

    @cython.cfunc
    def follow_correction(self, turn: Vector, time: float) -> None:
        keep = 1.0 / (1.0 + 0.5 * time / TUNING.trend_time)
        self.correction = plus(scaled(self.correction, keep), turn)
        self.correction2 = max(squared(level_part(self.correction)), keep * self.correction2)

    @cython.cfunc
    def follow_heading(self, block: Strapdown, standstill: Standstill, activity: Activity,
                       checked: bool) -> None:
        if checked:
            keep = 1.0 / (1.0 + 0.5 * block.time / TUNING.trend_time)
            self.drift, self.unseen_time = keep * self.drift, keep * self.unseen_time
            self.yaw *= keep
        elif standstill.active:
            self.drift += max(self.unseen_bias * self.unseen_time, 0.5 * standstill.unseen_turn)
            self.unseen_time = 0.0
        else:
            up = block.rotation.z
            self.yaw += dot(block.mean_turn(), up) * block.time
            # The vertical axis has likely drifted as the level ones have, which gravity shows.
            # And a large bias marks an uncalibrated gyro, whose bias differs in motion.
            self.unseen_bias = (length(cross(minus(block.gyro_bias, standstill.bias), up))
                                + TUNING.bias_inflation * min(length(block.gyro_bias),
                                                              2.0 * TUNING.large_bias))
            self.unseen_time += block.time * (not activity.is_tumbling())

    @cython.cfunc
    def tilt(self, motion: Motion, period: float, has_stood: bool) -> float:
        """In rad²."""
        rate = motion.activity.rate
        # The accelerometer's scale, timing and mounting show more as the sensor turns.
        sensor = TUNING.tilt_inflation * (1.0 + min(rate, 1.0)) + 0.2 * period * rate
        accel2 = TUNING.accel_inflation * TUNING.accel_inflation * (
            motion.innovation2 if motion.model == WHEELED else motion.activity.slow_accel2)
        if motion.model == FREE and not motion.activity.tips():
            # It may be a vehicle, whose acceleration passes for tilt, and may have from the start.
            first = TUNING.vehicle_tilt * exp(-0.5 * motion.activity.age / TUNING.travel_time)
            accel2 = motion.activity.slow_accel2 / (G * G) + first * first * (not has_stood)
        return (sensor * sensor + min(accel2, 4.0 * TUNING.vehicle_tilt * TUNING.vehicle_tilt)
                + TUNING.correction_share * TUNING.correction_share * self.correction2)

    @cython.cfunc
    def heading(self) -> float:
        """In rad²."""
        drift = self.drift + self.unseen_bias * self.unseen_time
        stretch = TUNING.scale_inflation * self.yaw
        pull = TUNING.correction_share * self.correction.z
        return (TUNING.tilt_inflation * TUNING.tilt_inflation + drift * drift
                + stretch * stretch + pull * pull)
