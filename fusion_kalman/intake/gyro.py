"""The gyro's intake: bad values, its unit, and saturation."""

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
    minus,
    plus_scaled,
    scaled,
    squared,
    toward,
    zero_vector,
)
from fusion_kalman.intake import faults
from fusion_kalman.intake.alarms import Alarm, Alarms
from fusion_kalman.intake.limits import LIMITS
from fusion_kalman.intake.range_limit import RangeLimit
from fusion_kalman.intake.witness import Witness
from fusion_kalman.settings import GYRO_UNITS, Settings


@cython.final
@cython.cclass
class GyroIntake:
    automatic: bool
    stated_scale: float
    scale: float  # to rad/s
    rate: Vector  # the last good reading
    step2: float  # the recent mean square of its change
    leaps: int  # readings in a row that were far from it
    saturated: bool
    missing_time: float  # s since that reading
    blindness: float  # rad/s by which the rate may be wrong
    limit: RangeLimit
    turn: Vector  # over this window
    last_turn: Vector
    mean_rate: float
    trend: Vector  # the rate, low-passed
    sluggish_time: float
    unit_confirmed: bool
    gravity: Witness
    field: Witness
    invalid: Alarm
    converted: Alarm
    too_fast: Alarm
    too_slow: Alarm
    sluggish: Alarm
    saturation: Alarm

    def __init__(self, alarms: Alarms) -> None:
        self.limit = RangeLimit(LIMITS.narrowest_gyro)
        self.gravity, self.field = Witness(), Witness()
        self.invalid = alarms.add(faults.GYRO_INVALID)
        self.converted = alarms.add(faults.GYRO_UNIT)
        self.too_fast = alarms.add(faults.GYRO_TOO_FAST)
        self.too_slow = alarms.add(faults.GYRO_TOO_SLOW)
        self.sluggish = alarms.add(faults.GYRO_SLUGGISH)
        self.saturation = alarms.add(faults.GYRO_SATURATED)

    def start(self, settings: Settings) -> None:
        self.automatic = settings.gyro_unit == 'auto'
        self.stated_scale = GYRO_UNITS.get(settings.gyro_unit, 1.0)
        self.rate = zero_vector()
        self.scale = self.stated_scale
        self.take_unit(self.stated_scale)

    @cython.cfunc
    def take_unit(self, scale: float) -> None:
        self.rate = scaled(self.rate, scale / self.scale)
        self.scale = scale
        self.turn = self.last_turn = self.trend = zero_vector()
        self.step2 = self.mean_rate = self.sluggish_time = self.missing_time = self.blindness = 0.0
        self.leaps = 0
        self.unit_confirmed = self.saturated = False
        self.limit.reset()
        self.gravity.reset()
        self.field.reset()

    @cython.cfunc
    def clean(self, reading: Vector, dt: float) -> Vector:
        """The rate in rad/s. The last good one stands in for a bad one."""
        rate = scaled(reading, self.scale)
        if squared(
            minus(rate, self.rate)
        ) < LIMITS.absurd_step * LIMITS.absurd_step or self.is_real(rate):
            if self.leaps:
                self.end_leap(rate)
            self.step2 += LIMITS.step_share * (squared(minus(rate, self.rate)) - self.step2)
            self.rate = rate
            self.saturated = self.limit.reached(rate)
            self.missing_time = self.blindness = 0.0
            if self.saturated:
                self.saturation.mark(self.limit.peak)
                self.blindness = self.limit.peak
        else:
            self.missing_time += dt
            self.blindness = min(self.missing_time, 1.0) * (1.0 + length(self.rate))
        self.turn = plus_scaled(self.turn, self.rate, dt)
        return self.rate

    @cython.cfunc
    def is_real(self, rate: Vector) -> bool:
        """Judge a rate far from the last: a glitch, unless it could be real and it lasts."""
        # While the unit is open, a rate that is absurd in rad/s is evidence for deg/s.
        open_unit: bool = self.scale == 1.0 and not self.unit_confirmed
        if not length(rate) < (LIMITS.absurd_rate / DEGREE if open_unit else LIMITS.absurd_rate):
            self.invalid.mark(0.0)
            return False
        self.leaps += 1
        return self.leaps > 2 or (open_unit and length(self.rate) > LIMITS.implausible_rate)

    @cython.cfunc
    def end_leap(self, rate: Vector) -> None:
        came_back: bool = distance(rate, self.rate) < 0.25 * LIMITS.absurd_step
        while self.leaps:
            self.leaps -= 1
            if came_back:
                self.invalid.mark(0.0)

    @cython.cfunc
    def review(self, accel: Vector, mag: Vector, elapsed: float) -> bool:
        """End a window with the other sensors' means. Tell whether the unit was changed."""
        turn, between_means = self.turn, toward(self.last_turn, self.turn, 0.5)
        self.last_turn, self.turn = turn, zero_vector()
        in_radians: bool = self.scale == 1.0
        self.converted.hold(self.automatic and not in_radians, 0.0)
        if self.unit_confirmed:
            return False
        self.gravity.add(accel, between_means)
        self.field.add(mag, between_means)
        rate = min(length(turn) / elapsed, 5.0 * LIMITS.impossible_rate)
        self.mean_rate += (rate - self.mean_rate) * elapsed / (elapsed + 2.0)
        self.unit_confirmed = self.witnessed(1.0)
        self.trend = toward(self.trend, scaled(turn, 1.0 / elapsed), elapsed / (elapsed + 2.0))
        wrong: bool = not self.unit_confirmed and (
            self.witnessed(DEGREE if in_radians else 1.0 / DEGREE)
            or (in_radians and self.is_impossible(accel)))
        if wrong and self.automatic:
            self.take_unit(DEGREE if in_radians else 1.0)
            self.too_fast.clear()
            self.converted.hold(in_radians, 0.0)
            return True
        wrong = wrong or (not self.unit_confirmed and (
            self.unit_is_wrong() or (in_radians and self.mean_rate > LIMITS.implausible_rate)))
        self.too_fast.hold(wrong and in_radians, 0.0)
        self.too_slow.hold(wrong and not in_radians, 0.0)
        if not (in_radians or self.automatic):
            self.doubt_degrees(rate, elapsed)
        return False

    @cython.cfunc
    def is_impossible(self, accel: Vector) -> bool:
        """Whether no real motion would give these readings in rad/s."""
        if not self.gravity.stands_still():
            return self.mean_rate > LIMITS.impossible_rate
        # A steady turn leans gravity and adds to it; it cannot roll over and leave it as it is.
        tipping = length(cross(self.trend, direction(accel)))
        return self.mean_rate > LIMITS.implausible_rate or (
            tipping > max(LIMITS.rolling_over, 0.5 * length(self.trend))
            and fabs(length(accel) - G) < 0.05 * G)

    @cython.cfunc
    def doubt_degrees(self, rate: float, elapsed: float) -> None:
        """Where no witness is clear: rad/s read as deg/s is far too still for the motion."""
        settled: bool = self.unit_confirmed or self.too_slow.active
        if settled or rate > LIMITS.implausible_rate * DEGREE or self.sluggish_time < 0.0:
            self.sluggish_time = -1.0  # for good
            self.sluggish.retract()
        elif self.sluggish.active or self.gravity.outruns(LIMITS.sluggish):
            self.sluggish_time += elapsed
            self.sluggish.hold(self.sluggish_time > LIMITS.sluggish_time, 0.0)
        else:
            self.sluggish_time = 0.0

    @cython.cfunc
    def witnessed(self, ratio: float) -> bool:
        return self.gravity.says(ratio) or self.field.says(ratio)

    @cython.cfunc
    def unit_is_wrong(self) -> bool:
        return self.too_fast.active or self.too_slow.active
