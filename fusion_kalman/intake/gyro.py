"""The gyro's intake: bad values, spikes, its unit, saturation and freezes."""

from __future__ import annotations

import cython

from fusion_kalman.estimation.estimator import DEGREE
from fusion_kalman.estimation.vectors import (
    Vector,
    dot,
    length,
    minus,
    plus_scaled,
    scaled,
    squared,
    times,
    zero_vector,
)
from fusion_kalman.intake import faults
from fusion_kalman.intake.alarms import Alarm, Alarms
from fusion_kalman.intake.consistency.gyro_unit import GyroUnit
from fusion_kalman.intake.limits import LIMITS
from fusion_kalman.intake.screening.range_limit import RangeLimit
from fusion_kalman.intake.screening.screen import SPIKED, Screen
from fusion_kalman.settings import GYRO_UNITS, Settings


@cython.final
@cython.cclass
class GyroIntake:
    stated_scale: float
    unit: GyroUnit
    screen: Screen
    limit: RangeLimit
    rate: Vector  # the last good reading
    saturated: bool
    missing_time: float  # s since that reading
    blindness: float  # rad/s by which the rate may be wrong
    turn: Vector  # over this window
    reported_turn: Vector  # the same, with the rates that were too large to use
    missed: bool  # part of it
    frozen_axes: Vector  # 1 on each
    invalid: Alarm
    spikes: Alarm
    saturation: Alarm
    frozen: Alarm

    def __init__(self, alarms: Alarms) -> None:
        self.unit = GyroUnit(alarms)
        self.screen = Screen(LIMITS.least_gyro_spike, LIMITS.absurd_step, LIMITS.narrowest_gyro,
                             LIMITS.coarse_gyro)
        self.limit = RangeLimit(LIMITS.narrowest_gyro)
        self.invalid = alarms.add(faults.GYRO_INVALID)
        self.spikes = alarms.add(faults.GYRO_SPIKES)
        self.saturation = alarms.add(faults.GYRO_SATURATED)
        self.frozen = alarms.add(faults.GYRO_FROZEN)

    def start(self, settings: Settings) -> None:
        self.unit.automatic = settings.gyro_unit == 'auto'
        self.unit.scale = self.stated_scale = GYRO_UNITS.get(settings.gyro_unit, 1.0)
        self.rate = zero_vector()
        self.take_unit(self.stated_scale)

    @cython.cfunc
    def take_unit(self, scale: float) -> None:
        self.rate = scaled(self.rate, scale / self.unit.scale)
        self.unit.take(scale)
        self.turn = self.reported_turn = self.frozen_axes = zero_vector()
        self.missing_time = self.blindness = 0.0
        self.saturated = self.missed = False
        self.screen.reset()
        self.limit.reset()

    @cython.cfunc
    def clean(self, reading: Vector, dt: float, in_order: bool) -> Vector:
        """The rate in rad/s. The last good one stands in for a bad one."""
        usable: bool = squared(reading) < LIMITS.absurd_reading * LIMITS.absurd_reading
        if usable and not in_order:
            self.rate = scaled(reading, self.unit.scale)
            return self.rate
        if usable:
            rate = self.screen.take(scaled(reading, self.unit.scale), SPIKED)
            self.reported_turn = plus_scaled(self.reported_turn, rate, dt)
            # While the unit is open, a rate that is absurd in rad/s is evidence for deg/s.
            most = LIMITS.absurd_rate / (DEGREE if self.unit.may_be_degrees() else 1.0)
            usable = squared(rate) < most * most
            if self.screen.spikes:
                self.count_spikes()
            if usable:
                self.accept(rate)
        if not usable:
            self.invalid.mark(0.0)
            self.missing_time += dt
            self.blindness = min(self.missing_time, 1.0) * (1.0 + length(self.rate))
        self.turn = plus_scaled(self.turn, self.rate, dt)
        return self.rate

    @cython.cfunc
    def count_spikes(self) -> None:
        absurd: bool = length(self.screen.suspect) > LIMITS.impossible_rate
        self.invalid.mark_many(self.screen.spikes * absurd)
        self.spikes.mark_many(self.screen.spikes * (not absurd))

    @cython.cfunc
    def accept(self, rate: Vector) -> None:
        self.rate = rate
        self.missing_time = self.blindness = 0.0
        if self.screen.wrapped:
            self.saturation.mark(self.screen.wrapped)
            self.blindness = LIMITS.wrap_blindness * self.screen.wrapped
        elif self.screen.suspects == 0:
            self.limit.follow(self.screen.good)
            self.saturated = self.limit.reached
        self.missed = self.missed or self.saturated or self.screen.wrapped > 0.0
        if self.saturated:
            self.saturation.mark(self.limit.peak)
            self.blindness = self.limit.peak
        elif self.frozen.active:
            self.frozen_axes = times(self.frozen_axes, self.screen.freeze.still(0.0))
            self.rate = minus(rate, times(rate, self.frozen_axes))
            self.blindness = 1.0 + length(rate)

    @cython.cfunc
    def review(self, force: Vector, field: Vector, elapsed: float) -> bool:
        """End a window with the other sensors' means. Tell whether the unit was changed."""
        scale = self.unit.review(self.turn, force, field, elapsed)
        self.turn = self.reported_turn = zero_vector()
        self.missed = False
        if scale == self.unit.scale:
            return False
        self.take_unit(scale)
        self.spikes.retract()  # their size was misjudged
        return True

    @cython.cfunc
    def review_freeze(self, period: float, missed_about: Vector) -> None:
        """`missed_about` is 1 on each axis about which the other sensors may have seen a turn."""
        if self.screen.freeze.repeating and not self.saturated:
            # Some chips zero their own rates at rest, and some drivers fill in one axis only.
            last = self.screen.good
            found = self.screen.freeze.frozen(period)
            if self.screen.freeze.dropped < LIMITS.zeroed_rate:
                found = times(found, Vector(last.x != 0.0, last.y != 0.0, last.z != 0.0))
            still = self.screen.freeze.still(LIMITS.look_time / max(period, 1e-6))
            if squared(found) == 0.0 and squared(still) != 2.0 and dot(still, missed_about) > 0.0:
                found = still
            if squared(found) > squared(self.frozen_axes):
                self.frozen_axes = found
        self.frozen.hold(squared(self.frozen_axes) > 0.0,
                         dot(self.frozen_axes, Vector(1.0, 2.0, 4.0)))

    @cython.cfunc
    def mute(self, explained: bool, since: float) -> None:
        """A wrong scale or mixed messages explain whatever else seems wrong with the gyro."""
        self.unit.mute(explained, since)
        self.invalid.mute(explained, since)
        self.spikes.mute(explained, since)
