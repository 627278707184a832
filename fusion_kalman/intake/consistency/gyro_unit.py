"""Tell deg/s from rad/s. A factor of 57 shows within a second, long before a fit could name it."""

from __future__ import annotations

from math import fabs

import cython

from fusion_kalman.estimation.estimator import DEGREE, G
from fusion_kalman.estimation.vectors import (
    Vector,
    cross,
    direction,
    distance,
    length,
    scaled,
    toward,
    zero_vector,
)
from fusion_kalman.intake import faults
from fusion_kalman.intake.alarms import Alarm, Alarms
from fusion_kalman.intake.consistency.rate_ratio import RateRatio
from fusion_kalman.intake.limits import LIMITS


@cython.final
@cython.cclass
class GyroUnit:
    automatic: bool
    scale: float  # to rad/s
    confirmed: bool
    last_turn: Vector
    mean_rate: float
    trend: Vector  # the rate, low-passed
    steady_rate: Vector
    steady_time: float  # s for which the rate has stayed near that
    sluggish_time: float
    gravity: RateRatio
    field: RateRatio
    converted: Alarm
    too_fast: Alarm
    too_slow: Alarm
    sluggish: Alarm

    def __init__(self, alarms: Alarms) -> None:
        self.gravity, self.field = RateRatio(), RateRatio()
        self.converted = alarms.add(faults.GYRO_UNIT)
        self.too_fast = alarms.add(faults.GYRO_TOO_FAST)
        self.too_slow = alarms.add(faults.GYRO_TOO_SLOW)
        self.sluggish = alarms.add(faults.GYRO_SLUGGISH)

    @cython.cfunc
    def take(self, scale: float) -> None:
        self.scale, self.confirmed = scale, False
        self.last_turn = self.trend = self.steady_rate = zero_vector()
        self.mean_rate = self.sluggish_time = self.steady_time = 0.0
        self.gravity.reset()
        self.field.reset()

    @cython.cfunc
    def may_be_degrees(self) -> bool:
        return self.scale == 1.0 and not self.confirmed

    @cython.cfunc
    def review(self, turn: Vector, accel: Vector, mag: Vector, elapsed: float) -> float:
        """Take a window's turn and the other sensors' means. Return the scale to use."""
        between_means, self.last_turn = toward(self.last_turn, turn, 0.5), turn
        in_radians: bool = self.scale == 1.0
        self.converted.hold(self.automatic and not in_radians, 0.0)
        if self.confirmed:
            return self.scale
        self.gravity.add(accel, between_means)
        self.field.add(mag, between_means)
        rate = min(length(turn) / elapsed, 5.0 * LIMITS.impossible_rate)
        self.mean_rate += (rate - self.mean_rate) * elapsed / (elapsed + 2.0)
        self.confirmed = self.is_seen(1.0)
        self.trend = toward(self.trend, scaled(turn, 1.0 / elapsed), elapsed / (elapsed + 2.0))
        self.steady_time += elapsed
        if distance(turn, scaled(self.steady_rate, elapsed)) > 0.3 * length(turn):
            self.steady_rate, self.steady_time = scaled(turn, 1.0 / elapsed), 0.0
        wrong: bool = not self.confirmed and (
            self.is_seen(DEGREE if in_radians else 1.0 / DEGREE)
            or (in_radians and self.is_impossible(accel)))
        if wrong and self.automatic:
            self.too_fast.clear()
            self.converted.hold(in_radians, 0.0)
            return DEGREE if in_radians else 1.0
        wrong = wrong or (not self.confirmed and (
            self.too_fast.active or self.too_slow.active
            or (in_radians and self.mean_rate > LIMITS.implausible_rate)))
        self.too_fast.hold(wrong and in_radians, 0.0)
        self.too_slow.hold(wrong and not in_radians, 0.0)
        if not (in_radians or self.automatic):
            self.doubt_degrees(rate, elapsed)
        return self.scale

    @cython.cfunc
    def is_impossible(self, accel: Vector) -> bool:
        """Whether no real motion would give these readings in rad/s."""
        if not self.gravity.stands_still():
            return self.mean_rate > LIMITS.impossible_rate
        # A steady turn leans gravity and adds to it; it cannot roll over and leave it as it is.
        tipping = length(cross(self.trend, direction(accel)))
        return self.mean_rate > LIMITS.implausible_rate or (
            tipping > max(LIMITS.rolling_over, 0.5 * length(self.trend))
            and self.steady_time > LIMITS.look_time and fabs(length(accel) - G) < 0.05 * G)

    @cython.cfunc
    def doubt_degrees(self, rate: float, elapsed: float) -> None:
        """Where no ratio is clear: rad/s read as deg/s is far too still for the motion."""
        settled: bool = self.confirmed or self.too_slow.active
        if settled or rate > LIMITS.implausible_rate * DEGREE or self.sluggish_time < 0.0:
            self.sluggish_time = -1.0  # for good
            self.sluggish.retract()
        elif self.sluggish.active or self.gravity.outruns(LIMITS.sluggish):
            self.sluggish_time += elapsed
            self.sluggish.hold(self.sluggish_time > LIMITS.sluggish_time, 0.0)
        else:
            self.sluggish_time = 0.0

    @cython.cfunc
    def is_seen(self, ratio: float) -> bool:
        return self.gravity.says(ratio) or self.field.says(ratio)

    @cython.cfunc
    def mute(self, explained: bool, since: float) -> None:
        self.converted.mute(explained, since)
        self.too_fast.mute(explained, since)
        self.too_slow.mute(explained, since)
        self.sluggish.mute(explained, since)
