"""The magnetometer's intake: bad values, calibration, its unit and clock, and silence."""

from __future__ import annotations

from math import fabs, inf, isnan, nan

import cython
import numpy as np

from fusion_kalman.estimation.estimator import STRONGEST_FIELD, WEAKEST_FIELD
from fusion_kalman.estimation.matrices import Matrix, apply, matrix_of
from fusion_kalman.estimation.vectors import (
    Vector,
    cross,
    direction,
    length,
    minus,
    plus_scaled,
    scaled,
    squared,
    zero_vector,
)
from fusion_kalman.intake import faults
from fusion_kalman.intake.alarms import Alarm, Alarms
from fusion_kalman.intake.consistency.accel_unit import is_within
from fusion_kalman.intake.frames import mag_correction
from fusion_kalman.intake.limits import LIMITS
from fusion_kalman.settings import MAG_UNITS, Settings


@cython.cfunc
def guess_tesla(norm: float) -> float:
    """Tesla per unit, from the size of one reading: T, gauss, µT or nT. NaN if none fits."""
    if WEAKEST_FIELD < norm * 1e-9 < STRONGEST_FIELD:
        return 1e-9
    if WEAKEST_FIELD < norm * 1e-6 < STRONGEST_FIELD:
        return 1e-6
    if WEAKEST_FIELD < norm * 1e-4 < STRONGEST_FIELD:
        return 1e-4
    return 1.0 if is_within(norm / LIMITS.typical_field, 0.5 * LIMITS.absurd_ratio) else nan


@cython.final
@cython.cclass
class MagIntake:
    enabled: bool
    hard_iron: Vector
    correction: Matrix
    mixes: bool  # that is not the identity
    stated_scale: float  # 0 for auto, NaN for counts
    scale: float  # to tesla; 0 until the first reading
    unit_known: bool
    support: float  # readings that suited the scale, less those that did not
    rescaled: bool  # the scale has changed under the filter
    expected: bool  # the user has offered readings
    raw: Vector  # the last valid reading
    field: Vector  # and the same, corrected
    age: float
    pending: bool  # it has not been handed on yet
    repeated: bool
    turn: Vector  # since the reading last changed
    changed_at: float  # elapsed times
    heard_at: float
    same_clock_at: float
    invalid_at: float
    interval: float  # s between readings
    offset: float  # s between the two clocks
    is_frozen: bool
    speaks: bool  # it is neither that nor silent
    alarms: Alarms
    invalid: Alarm
    silent: Alarm
    frozen: Alarm
    other_clock: Alarm

    def __init__(self, alarms: Alarms) -> None:
        self.alarms = alarms
        self.invalid = alarms.add(faults.MAG_INVALID)
        self.silent = alarms.add(faults.MAG_SILENT)
        self.frozen = alarms.add(faults.MAG_FROZEN)
        self.other_clock = alarms.add(faults.MAG_CLOCK)

    def start(self, settings: Settings) -> None:
        self.enabled = settings.use_mag
        x, y, z = settings.mag_hard_iron
        self.hard_iron = Vector(x, y, z)
        self.correction = matrix_of(tuple(mag_correction(settings).flat))
        self.mixes = not np.array_equal(mag_correction(settings), np.eye(3))
        self.stated_scale = MAG_UNITS.get(settings.mag_unit, 0.0)
        self.scale = self.support = self.interval = 0.0
        self.is_frozen, self.invalid_at = False, -inf
        self.raw = self.field = self.turn = zero_vector()
        self.unit_known = self.rescaled = self.expected = self.pending = self.repeated = False
        self.changed_at = self.heard_at = self.same_clock_at = self.alarms.now.elapsed

    @cython.cfunc
    @cython.inline
    def offer(self, raw: Vector, age: float, period: float) -> None:
        """Take a reading for the next IMU sample, whose stamp is `age` later."""
        self.expected = self.enabled
        if not self.enabled or (isnan(raw.x) and isnan(raw.y) and isnan(raw.z)):
            return
        field = minus(raw, self.hard_iron)
        if self.mixes:
            field = apply(self.correction, field)
        if not (0.0 < squared(raw) < LIMITS.absurd_reading * LIMITS.absurd_reading
                and self.vote_on_scale(field)):
            self.invalid.mark(0.0)
            self.invalid_at = self.alarms.now.elapsed
            return
        now = self.alarms.now.elapsed
        self.interval, self.heard_at = now - self.heard_at, now
        self.repeated = raw.x == self.raw.x and raw.y == self.raw.y and raw.z == self.raw.z
        if not self.repeated:
            self.raw, self.turn, self.changed_at, self.is_frozen = raw, zero_vector(), now, False
        self.field = scaled(field, self.scale)
        self.pending = True
        if fabs(age) <= LIMITS.shortest_gap or fabs(age) <= LIMITS.late_periods * period:
            self.age, self.same_clock_at = age, now
        else:
            self.age, self.offset = 0.0, fabs(age)
            if isnan(age):
                self.same_clock_at = now

    @cython.cfunc
    @cython.inline
    def vote_on_scale(self, field: Vector) -> bool:
        """The majority decides what size is usual. Tell whether this reading has that size."""
        size2 = squared(field) * self.scale * self.scale
        usual2 = LIMITS.typical_field * LIMITS.typical_field
        limit2 = LIMITS.absurd_ratio * LIMITS.absurd_ratio
        if size2 < limit2 * usual2 and size2 * limit2 > usual2:
            self.support += 1.0
            return True
        norm = length(field)
        if self.support > 0.0 or not is_within(norm, LIMITS.absurd_reading):
            self.support = max(self.support - 1.0, 0.0)
            return False
        self.rescaled = self.scale > 0.0
        scale = self.stated_scale
        if not (isnan(scale) or is_within(norm * scale / LIMITS.typical_field,
                                          LIMITS.absurd_ratio)):
            scale = guess_tesla(norm)
        self.unit_known = not isnan(scale)
        self.scale = scale if self.unit_known else LIMITS.typical_field / norm
        return True

    @cython.cfunc
    @cython.inline
    def take(self, rate: Vector, bias: Vector, dt: float) -> bool:
        """Move on by one IMU sample, and tell whether `field` holds news for it."""
        fresh: bool = self.pending
        self.pending = False
        if not self.expected or (fresh and not self.repeated):
            return fresh
        self.turn = plus_scaled(self.turn, minus(rate, bias), dt)
        return (fresh and squared(self.turn) < LIMITS.fresh_turn * LIMITS.fresh_turn
                and not self.is_frozen)

    @cython.cfunc
    def review(self) -> None:
        """End a block."""
        now = self.alarms.now.elapsed
        usual: float = min(self.interval, LIMITS.patience)
        quiet: bool = now - self.heard_at > LIMITS.patience + LIMITS.late_periods * usual
        # A turn about the field's own direction leaves a sound reading unchanged.
        self.is_frozen = (self.repeated and not quiet and now - self.changed_at > LIMITS.patience
                          and (self.is_frozen or length(cross(self.turn, direction(self.field)))
                               > LIMITS.least_spread))
        self.speaks = not (quiet or self.is_frozen)
        self.silent.hold(self.expected and quiet and now - self.invalid_at > LIMITS.linger, 0.0)
        self.frozen.hold(self.is_frozen, 0.0)
        self.other_clock.hold(not quiet and self.heard_at - self.same_clock_at > LIMITS.patience,
                              self.offset)
