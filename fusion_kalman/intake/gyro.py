"""The gyro's intake: bad values, saturation and freezes."""

from __future__ import annotations

from math import inf

import cython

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
from fusion_kalman.intake.clock import LATE, ON_TIME, STALE
from fusion_kalman.intake.correction import Calibration, aligned, calibration_of
from fusion_kalman.intake.limits import LIMITS
from fusion_kalman.intake.screening.recent import KEPT
from fusion_kalman.intake.screening.screen import Screen
from fusion_kalman.settings import Settings


@cython.final
@cython.cclass
class GyroIntake:
    calibration: Calibration
    scale: float  # from its unit to rad/s
    screen: Screen
    rate: Vector  # the last good reading
    missing_time: float  # s since that reading
    blindness: float  # rad/s by which the rate may be wrong
    missed: bool  # part of this block's turn
    withheld: Vector  # this block's turn beyond that of `rate`, by rates too large to use
    noise: float  # the least RMS step so far, in its own unit
    invalid: Alarm
    saturation: Alarm
    frozen: Alarm

    def __init__(self, alarms: Alarms) -> None:
        self.screen = Screen(LIMITS.least_gyro_spike, LIMITS.impossible_rate,
                             LIMITS.narrowest_gyro, LIMITS.coarse_gyro, False)
        self.invalid = alarms.add(faults.GYRO_INVALID)
        self.saturation = alarms.add(faults.GYRO_SATURATED)
        self.frozen = alarms.add(faults.GYRO_FROZEN)

    def start(self, settings: Settings, scale: float) -> None:
        self.calibration = calibration_of(settings.gyro_matrix, settings.gyro_offset, 1.0)
        self.noise = inf
        self.take_scale(scale)

    @cython.cfunc
    def take_scale(self, scale: float) -> None:
        self.scale, self.missed = scale, False
        self.rate = self.withheld = zero_vector()
        self.missing_time = self.blindness = 0.0
        self.screen.reset()

    @cython.cfunc
    @cython.inline
    def clean(self, raw: Vector, dt: float, timing: int) -> None:
        """Set `rate`, in rad/s. The last good one stands in for a bad one."""
        if not squared(raw) < LIMITS.absurd_reading * LIMITS.absurd_reading:
            self.missed = self.missed or self.missing_time > 0.0
            self.skip(dt)
            return
        reading = scaled(minus(raw, self.calibration.offset), self.calibration.gain * self.scale)
        reading = (self.screen.take(reading, dt) if timing in (ON_TIME, LATE)
                   else self.screen.take_untimely(reading, dt, timing == STALE))
        if squared(reading) > LIMITS.absurd_rate * LIMITS.absurd_rate:  # or the unit is wrong
            self.withheld = plus_scaled(
                self.withheld, minus(aligned(reading, self.calibration), self.rate), dt)
            self.skip(dt)
            return
        self.missing_time = self.blindness = 0.0
        if self.screen.eventful:
            reading = self.allow_for_faults(reading)
        self.rate = aligned(reading, self.calibration)

    @cython.cfunc
    def skip(self, dt: float) -> None:
        self.invalid.mark(0.0)
        self.missing_time += dt
        self.blindness = min(self.missing_time, 1.0) * (1.0 + length(self.rate))

    @cython.cfunc
    def allow_for_faults(self, reading: Vector) -> Vector:
        if self.screen.wrapped:
            self.saturation.mark(self.screen.wrapped)
            self.blindness = LIMITS.range_spread * self.screen.wrapped
        elif self.screen.limit.reached:
            self.saturation.mark(self.screen.limit.known)
            self.blindness = self.screen.limit.known
        elif squared(self.screen.frozen) > 0.0:
            self.blindness = 1.0 + length(reading)
            reading = minus(reading, times(reading, self.screen.frozen))
        self.missed = self.missed or self.blindness > 0.0
        return reading

    @cython.cfunc
    def review(self, time: float, period: float) -> None:
        """End a block."""
        self.withheld, self.missed = zero_vector(), False
        self.screen.since_spike = self.screen.since_spike + time
        if self.screen.recent.count > KEPT and not self.screen.freeze.repeating:
            self.noise = min(self.noise, self.screen.rms_step() / self.scale)
        if self.screen.freeze.repeating and not self.screen.limit.reached:
            found = self.screen.freeze.lost_noise(period)
            if self.screen.freeze.dropped < LIMITS.zeroed_rate:  # some chips zero a slow rate
                zero = scaled(self.calibration.offset, -self.calibration.gain * self.scale)
                last = minus(self.screen.good, zero)
                found = times(found, Vector(last.x != 0.0, last.y != 0.0, last.z != 0.0))
            self.screen.set_frozen(found)
        self.frozen.hold(squared(self.screen.frozen) > 0.0,
                         dot(self.screen.frozen, Vector(1.0, 2.0, 4.0)))
