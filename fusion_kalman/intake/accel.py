"""The accelerometer's intake: bad values, its first unit, clipping, freezes, and being inverted."""

from __future__ import annotations

from math import sqrt

import cython

from fusion_kalman.estimation.block import Sums
from fusion_kalman.estimation.estimator import G
from fusion_kalman.estimation.matrices import apply_transposed
from fusion_kalman.estimation.vectors import (
    Vector,
    cross,
    direction,
    dot,
    length,
    minus,
    plus,
    plus_scaled,
    scaled,
    squared,
    times,
    zero_vector,
)
from fusion_kalman.intake import faults
from fusion_kalman.intake.alarms import Alarm, Alarms
from fusion_kalman.intake.clock import LATE, ON_TIME, STALE
from fusion_kalman.intake.consistency.accel_unit import AccelUnit, unit_scale
from fusion_kalman.intake.correction import Calibration, aligned, calibration_of
from fusion_kalman.intake.frames import mounted_up
from fusion_kalman.intake.limits import LIMITS
from fusion_kalman.intake.screening.screen import Screen
from fusion_kalman.settings import Settings


@cython.final
@cython.cclass
class AccelIntake:
    calibration: Calibration
    up: Vector  # in the sensor's frame, when the vehicle is level
    unit: AccelUnit
    screen: Screen
    readings: int  # up to 2
    misled: bool  # the filter has started from a glitch
    felt: bool  # a reading has been about as large as gravity
    sound: bool  # and it is neither frozen nor without gravity
    force: Vector  # the last good reading
    usable: bool  # this sample has one
    first_force: Vector
    clipped: bool  # in this block
    unused: Vector  # ∫ of this block's readings that the filter was not given
    unused_time: float
    inverted_time: float  # s since the start, or -1 once the sensor has been otherwise
    unfelt_turn: Vector  # by which gravity should have moved on the axes that have kept their value
    invalid: Alarm
    frozen: Alarm
    clipping: Alarm
    upside_down: Alarm

    def __init__(self, alarms: Alarms) -> None:
        self.unit = AccelUnit(alarms)
        self.screen = Screen(LIMITS.least_accel_spike, LIMITS.absurd_force, LIMITS.narrowest_accel,
                             LIMITS.coarse_accel, True)
        self.frozen = alarms.add(faults.ACCEL_FROZEN)
        self.invalid = alarms.add(faults.ACCEL_INVALID)
        self.clipping = alarms.add(faults.ACCEL_CLIPPED)
        self.upside_down = alarms.add(faults.UPSIDE_DOWN)

    def start(self, settings: Settings) -> None:
        self.calibration = calibration_of(settings.accel_matrix, settings.accel_offset,
                                          -1.0 if settings.reads_gravity else 1.0)
        self.mount(settings)
        self.unit.start(settings)
        self.readings, self.misled, self.force = 0, False, zero_vector()
        self.restart()

    def mount(self, settings: Settings) -> None:
        x, y, z = mounted_up(settings)
        self.up, self.inverted_time = Vector(x, y, z), 0.0

    @cython.cfunc
    def restart(self) -> None:
        """The readings have changed their meaning."""
        self.felt = self.sound = self.clipped = False
        self.first_force = self.unfelt_turn = self.unused = zero_vector()
        self.unused_time = 0.0
        self.screen.reset()

    @cython.cfunc
    @cython.inline
    def clean(self, raw: Vector, dt: float, timing: int) -> None:
        """Set `force`, in m/s², and `usable`."""
        reading, size2 = minus(raw, self.calibration.offset), squared(raw)
        self.usable = False
        if not size2 < LIMITS.absurd_reading * LIMITS.absurd_reading:
            self.invalid.mark(0.0)
            return
        if self.readings < 2 and size2 > 0.0:
            self.guess_unit(length(reading) * self.calibration.gain)
        reading = scaled(reading, self.calibration.gain * self.unit.scale if size2 > 0.0 else 0.0)
        size2 = squared(reading)
        if not 0.0 < size2 < LIMITS.absurd_force * LIMITS.absurd_force:
            if self.felt and size2 > 0.0:
                self.invalid.mark(0.0)
            else:  # there is no gravity, or the unit is wrong, which the block's mean will show
                self.set_aside(aligned(reading, self.calibration), dt)
            return
        reading = (self.screen.take(reading, dt) if timing in (ON_TIME, LATE)
                   else self.screen.take_untimely(reading, dt, timing == STALE))
        self.force = aligned(reading, self.calibration)
        if not self.felt and size2 > LIMITS.weightless * LIMITS.weightless:
            self.felt, self.sound = True, not self.unit.no_gravity
        if self.screen.eventful and (self.screen.wrapped or self.screen.limit.reached):
            self.clipping.mark(self.screen.wrapped or self.screen.limit.known)
            self.clipped = True
        self.usable = self.sound
        if not self.usable:
            self.set_aside(self.force, dt)

    @cython.cfunc
    def set_aside(self, force: Vector, dt: float) -> None:
        self.unused = plus_scaled(self.unused, force, dt)
        self.unused_time += dt

    @cython.cfunc
    def guess_unit(self, norm: float) -> None:
        """Take the unit from the first reading, unless the second shows that it was a glitch."""
        self.readings += 1
        if self.readings == 2 and self.felt:
            if norm * self.unit.scale * G > length(self.force):
                return
            self.misled = True
            self.invalid.mark(0.0)
        # The two nearest units, m/s² and g, part at the geometric mean of their sizes.
        self.unit.take(self.unit.stated_scale or unit_scale(norm, sqrt(G)) or 1.0)
        self.restart()

    @cython.cfunc
    def mean(self, block: Sums) -> Vector:
        """Of all the block's valid readings; zero for none."""
        time = block.accel_time + self.unused_time
        return scaled(plus(block.accel, self.unused), 1.0 / time) if time > 0.0 else zero_vector()

    @cython.cfunc
    def review(self, block: Sums, turn: Vector, period: float, gyro_step: float) -> bool:
        """End a block. Tell whether what the filter has been given so far was wrong."""
        mean, has_readings = self.mean(block), block.accel_time + self.unused_time
        self.screen.since_spike = self.screen.since_spike + block.time
        if squared(self.first_force) == 0.0:
            self.first_force = mean
        if self.inverted_time >= 0.0 and self.usable:
            inverted: bool = dot(mean, self.up) < LIMITS.upside_down_cosine * length(mean)
            self.inverted_time = self.inverted_time + block.time if inverted else -1.0
            self.upside_down.hold(self.inverted_time > LIMITS.freeze_time, 0.0)
        self.review_freeze(turn, block.time, period)
        # Real vibration reaches the gyro too.
        shaken_alone: bool = (self.screen.rms_step() > LIMITS.weightless
                              and gyro_step < LIMITS.quiet_gyro)
        wrong: bool = has_readings > 0.0 and self.unit.review(
            mean, turn, block.time, self.clipped, shaken_alone)
        if wrong:
            self.restart()
        self.unused, self.unused_time, self.clipped = zero_vector(), 0.0, False
        self.sound = self.felt and not self.unit.no_gravity and squared(self.screen.frozen) == 0.0
        return wrong

    @cython.cfunc
    def review_freeze(self, turn: Vector, time: float, period: float) -> None:
        """An axis is frozen if it has lost its noise, or keeps its value while the sensor tips."""
        if self.screen.freeze.repeating and not (self.screen.limit.reached or self.unit.no_gravity):
            expected = apply_transposed(self.calibration.axes, cross(direction(self.force), turn))
            self.unfelt_turn = times(self.screen.freeze.constant(time / period), plus_scaled(
                expected, self.unfelt_turn, 1.0 - time / LIMITS.leak_time))
            self.screen.set_frozen(self.screen.freeze.lost_noise(period))
            if (length(turn) < LIMITS.wild_turn
                    and length(self.unfelt_turn) > 3.0 * LIMITS.gross_misfit):
                self.screen.set_frozen(self.screen.freeze.constant(LIMITS.leak_time / period))
        else:
            self.unfelt_turn = zero_vector()
        self.frozen.hold(squared(self.screen.frozen) > 0.0,
                         dot(self.screen.frozen, Vector(1.0, 2.0, 4.0)))
