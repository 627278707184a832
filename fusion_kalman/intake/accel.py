"""The accelerometer's intake: bad values, its unit and sign, clipping, freezes, and gravity."""

from __future__ import annotations

from math import fabs, sqrt
from typing import Final

import cython

from fusion_kalman.estimation.estimator import G
from fusion_kalman.estimation.quaternions import from_rotation_vector, rotate
from fusion_kalman.estimation.vectors import (
    Vector,
    cross,
    direction,
    dot,
    length,
    plus,
    plus_scaled,
    scaled,
    squared,
    times,
    toward,
    zero_vector,
)
from fusion_kalman.intake import faults
from fusion_kalman.intake.alarms import Alarm, Alarms
from fusion_kalman.intake.frames import mounted_up
from fusion_kalman.intake.limits import LIMITS
from fusion_kalman.intake.screening.range_limit import RangeLimit
from fusion_kalman.intake.screening.screen import Screen
from fusion_kalman.settings import ACCEL_UNITS, Settings

ESTABLISHED: Final = 3  # seconds that showed gravity; it then takes as many to overturn them


@cython.cfunc
def unit_scale(gravity: float, tolerance: float) -> float:
    """The factor to m/s² for a sensor that reads gravity as `gravity`; 0 if no unit fits."""
    if 1.0 / tolerance < gravity / G < tolerance:
        return 1.0
    if 1.0 / min(tolerance, 2.0) < gravity < tolerance:
        return G
    if 1.0 / 1.2 < gravity / 1000.0 < 1.2:
        return G / 1000.0
    return G / gravity if gravity > 100.0 else 0.0  # counts


@cython.final
@cython.cclass
class AccelIntake:
    stated_scale: float  # 0 for auto
    sign: float
    up: Vector  # in the sensor's frame, when the vehicle is level
    scale: float  # to m/s²; 0 until the first reading
    to_reading: float  # and back
    force: Vector  # the last good reading
    first_force: Vector
    screen: Screen
    readings: int  # up to 2
    misled: bool  # the filter has started from a glitch
    usable: bool
    clipped: bool
    limit: RangeLimit
    felt: bool  # a reading has been about as large as gravity
    total: Vector  # of this window's readings, in their own unit
    count: float
    # The windows of the current second.
    time: float
    windows: float
    norms: float
    squares: float
    lasting: Vector  # the reading, low-passed while the gyro holds it still: only gravity lasts
    lasting_time: float
    gravity_seconds: int
    other_unit_seconds: int
    weightless_seconds: int
    inverted_time: float  # s since the start, or -1 once the sensor has been otherwise
    unfelt_turn: Vector  # by which gravity should have moved on the axes that have kept their value
    frozen_axes: Vector  # 1 on each
    invalid: Alarm
    spikes: Alarm
    frozen: Alarm
    converted: Alarm
    wrong_unit: Alarm
    no_gravity: Alarm
    clipping: Alarm
    upside_down: Alarm

    def __init__(self, alarms: Alarms) -> None:
        self.limit = RangeLimit(LIMITS.narrowest_accel)
        self.screen = Screen(LIMITS.least_accel_spike, LIMITS.absurd_force, LIMITS.narrowest_accel,
                             LIMITS.coarse_accel)
        self.spikes = alarms.add(faults.ACCEL_SPIKES)
        self.frozen = alarms.add(faults.ACCEL_FROZEN)
        self.invalid = alarms.add(faults.ACCEL_INVALID)
        self.converted = alarms.add(faults.ACCEL_UNIT)
        self.wrong_unit = alarms.add(faults.ACCEL_WRONG_UNIT)
        self.no_gravity = alarms.add(faults.ACCEL_NO_GRAVITY)
        self.clipping = alarms.add(faults.ACCEL_CLIPPED)
        self.upside_down = alarms.add(faults.UPSIDE_DOWN)

    def start(self, settings: Settings) -> None:
        self.stated_scale = ACCEL_UNITS.get(settings.accel_unit, 0.0)
        self.sign = -1.0 if settings.reads_gravity else 1.0
        self.mount(settings)
        self.take_unit(self.stated_scale)
        self.force = self.total = self.lasting = zero_vector()
        self.count = self.time = self.windows = self.norms = self.squares = 0.0
        self.lasting_time = 0.0
        self.readings, self.misled = 0, False

    def mount(self, settings: Settings) -> None:
        x, y, z = mounted_up(settings)
        self.up, self.inverted_time = Vector(x, y, z), 0.0

    @cython.cfunc
    def take_unit(self, scale: float) -> None:
        self.scale, self.to_reading = scale, self.sign / (scale or 1.0)
        self.felt = False
        self.first_force = self.unfelt_turn = self.frozen_axes = zero_vector()
        self.screen.reset()
        self.gravity_seconds = self.other_unit_seconds = self.weightless_seconds = 0
        self.limit.reset()

    @cython.cfunc
    def clean(self, reading: Vector, gyro_shows: int, in_order: bool) -> Vector:
        """The force in m/s². Sets `usable` and `clipped`."""
        size2 = squared(reading)
        self.usable = self.clipped = False
        if not size2 < LIMITS.absurd_reading * LIMITS.absurd_reading:
            self.invalid.mark(0.0)
            return self.force
        if self.readings < 2 and size2 > 0.0:
            self.guess_unit(sqrt(size2))
        force = scaled(reading, self.sign * self.scale)
        absurd: bool = squared(force) > LIMITS.absurd_force * LIMITS.absurd_force
        if absurd and self.felt:
            self.invalid.mark(0.0)
            return self.force
        self.count += 1.0
        if absurd or size2 == 0.0:  # or the unit is wrong, which the window's mean will show
            self.total = plus(self.total, reading)
            return self.force
        self.force = self.screen.take(force, gyro_shows) if in_order else force
        self.total = plus_scaled(self.total, self.force, self.to_reading)
        self.spikes.mark_many(self.screen.spikes * in_order)
        self.felt = self.felt or squared(force) > LIMITS.weightless * LIMITS.weightless
        self.usable = self.felt and not (self.no_gravity.active or self.frozen.active)
        if self.screen.wrapped:
            self.clipping.mark(self.screen.wrapped)
        elif self.screen.suspects == 0:
            self.limit.follow(self.screen.good)
            self.clipped = self.limit.reached
            if self.clipped:
                self.clipping.mark(self.limit.peak)
        return self.force

    @cython.cfunc
    def guess_unit(self, norm: float) -> None:
        """Take the unit from the first reading, unless the second shows that it was a glitch."""
        self.readings += 1
        if self.readings == 2:
            if norm * self.scale > 0.1 * length(self.force) and self.felt:
                return
            self.misled = self.felt
            if self.misled:
                self.invalid.mark(0.0)
            self.total, self.count = zero_vector(), 0.0
        self.take_unit(self.stated_scale or unit_scale(norm, 3.2) or 1.0)

    @cython.cfunc
    def mean(self) -> Vector:
        """This window's mean reading as a specific force, in its own unit; zero for none."""
        return scaled(self.total, self.sign / max(self.count, 1.0))

    @cython.cfunc
    def review(self, turn: Vector, elapsed: float) -> bool:
        """End a window. Tell whether what the filter has been given so far was wrong."""
        if self.count == 0.0:
            return False
        mean = self.mean()
        norm = length(mean)
        self.total, self.count = zero_vector(), 0.0
        if squared(self.first_force) == 0.0:
            self.first_force = mean
        if self.inverted_time >= 0.0 and self.usable:
            inverted: bool = dot(mean, self.up) < LIMITS.upside_down_cosine * norm
            self.inverted_time = self.inverted_time + elapsed if inverted else -1.0
            self.upside_down.hold(self.inverted_time >= 0.9, 0.0)
        self.time += elapsed
        self.windows += 1.0
        self.norms += norm
        self.squares += norm * norm
        if length(turn) > LIMITS.wild_turn:
            self.lasting_time = 0.0
        self.lasting_time = min(self.lasting_time + elapsed, LIMITS.lasting_time + elapsed)
        self.lasting = toward(rotate(from_rotation_vector(scaled(turn, -1.0)), self.lasting), mean,
                              elapsed / self.lasting_time)
        return self.time >= 0.95 and self.review_second()

    @cython.cfunc
    def review_freeze(self, turn: Vector, elapsed: float, period: float) -> None:
        """An axis is frozen if it has lost its noise, or keeps its value while the sensor tips."""
        if self.screen.freeze.repeating and not (self.clipping.active or self.no_gravity.active):
            still = self.screen.freeze.still(elapsed / max(period, 1e-6))
            self.unfelt_turn = times(still, plus_scaled(cross(direction(self.force), turn),
                                                        self.unfelt_turn,
                                                        1.0 - elapsed / LIMITS.leak_time))
            found = self.screen.freeze.frozen(period)
            if length(self.unfelt_turn) > LIMITS.unfelt_turn and length(turn) < LIMITS.wild_turn:
                found = self.screen.freeze.still(LIMITS.leak_time / max(period, 1e-6))
            self.frozen_axes = times(still, found if squared(found) > squared(self.frozen_axes)
                                     else self.frozen_axes)
        else:
            self.frozen_axes = self.unfelt_turn = zero_vector()
        self.frozen.hold(squared(self.frozen_axes) > 0.0,
                         dot(self.frozen_axes, Vector(1.0, 2.0, 4.0)))

    @cython.cfunc
    def review_second(self) -> bool:
        norm = self.norms / self.windows
        variance = self.squares / self.windows - norm * norm
        calm: bool = variance < LIMITS.calm * LIMITS.calm * norm * norm
        self.time = self.windows = self.norms = self.squares = 0.0
        patience: int = 1 if self.no_gravity.active else 0
        if self.gravity_seconds >= ESTABLISHED:
            patience = ESTABLISHED
        followed: bool = self.lasting_time >= LIMITS.lasting_time
        # What this second shows of gravity, in the readings' unit; 0 if it shows nothing.
        gravity = norm if calm else length(self.lasting) if followed else 0.0
        force = gravity * self.scale
        if 0.75 * G < force < (1.5 if calm else 1.25) * G:
            return self.feel_gravity()
        other = unit_scale(gravity, 1.2) if gravity > 0.9 * norm else 0.0
        # A norm that stays near gravity's speaks against the gyro, if nothing lasts by it.
        near: bool = fabs(norm * self.scale - G) + sqrt(max(variance, 0.0)) * self.scale < 0.15 * G
        if norm * self.scale > 6.0 * G:  # no motion keeps that up
            other = other or unit_scale(norm, 3.2)
        if other > 0.0 and other != self.scale:
            self.other_unit_seconds += 1
            if self.other_unit_seconds <= patience:
                return False
            if self.stated_scale == 0.0:
                self.take_unit(other)
                self.no_gravity.clear()
                return True
            self.wrong_unit.hold(True, norm)
        elif norm * self.scale < LIMITS.weightless or (
                followed and force < LIMITS.no_gravity * G and not (near or self.clipping.active)):
            self.other_unit_seconds = 0
            self.weightless_seconds += 1
            if self.weightless_seconds > patience + 1 and not self.wrong_unit.active:
                self.no_gravity.hold(True, 0.0)
                if self.gravity_seconds < ESTABLISHED:
                    self.converted.retract()
        return False

    @cython.cfunc
    def feel_gravity(self) -> bool:
        """A second has shown gravity at the present scale."""
        self.gravity_seconds = min(self.gravity_seconds + 1, ESTABLISHED)
        self.other_unit_seconds = 0
        self.wrong_unit.clear()
        was_weightless: bool = self.weightless_seconds > 0
        self.weightless_seconds = 0
        if self.no_gravity.active and was_weightless:
            return False  # one such second can be a steady push: wait for another
        self.converted.hold(self.stated_scale == 0.0 and self.scale != 1.0, G / self.scale)
        returned = self.no_gravity.active
        self.no_gravity.clear()
        return returned
