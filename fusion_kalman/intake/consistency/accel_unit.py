"""Gravity's size shows the accelerometer's unit, or that the driver has removed gravity."""

from __future__ import annotations

from math import sqrt
from typing import Final

import cython

from fusion_kalman.estimation.estimator import G
from fusion_kalman.estimation.quaternions import from_rotation_vector, rotate
from fusion_kalman.estimation.vectors import Vector, length, scaled, toward, zero_vector
from fusion_kalman.intake import faults
from fusion_kalman.intake.alarms import Alarm, Alarms
from fusion_kalman.intake.limits import LIMITS
from fusion_kalman.settings import ACCEL_UNITS, Settings

ESTABLISHED: Final = 3  # seconds that showed gravity; it then takes as many to overturn them
NO_GRAVITY: Final = -1.0  # in place of a scale


@cython.cfunc
def is_within(ratio: float, factor: float) -> bool:
    return 1.0 / factor < ratio < factor


@cython.cfunc
def unit_scale(gravity: float, tolerance: float) -> float:
    """The factor to m/s² for a sensor that reads gravity as `gravity`; 0 if no unit fits."""
    if is_within(gravity / G, tolerance):
        return 1.0
    if is_within(gravity, tolerance):
        return G
    if is_within(gravity / 1000.0, LIMITS.unit_tolerance):
        return G / 1000.0
    return G / gravity if gravity > LIMITS.fewest_counts else 0.0


@cython.final
@cython.cclass
class AccelUnit:
    stated_scale: float  # 0 for auto
    scale: float  # to m/s²; 0 until the first reading
    age: float  # s for which that has been used
    no_gravity: bool
    gyro_is_sound: bool
    # The blocks of the current second, in m/s².
    time: float
    blocks: float
    norms: float
    squares: float
    clipped: bool
    lasting: Vector  # the force, low-passed while the gyro holds it still: only gravity lasts
    lasting_time: float
    gravity_seconds: int
    shown: float  # the scale that the last telling seconds have shown
    shown_seconds: int
    converted: Alarm
    changed: Alarm
    wrong_unit: Alarm
    weightless: Alarm

    def __init__(self, alarms: Alarms) -> None:
        self.converted = alarms.add(faults.ACCEL_UNIT)
        self.changed = alarms.add(faults.ACCEL_UNIT_CHANGED)
        self.wrong_unit = alarms.add(faults.ACCEL_WRONG_UNIT)
        self.weightless = alarms.add(faults.ACCEL_NO_GRAVITY)

    def start(self, settings: Settings) -> None:
        self.stated_scale = ACCEL_UNITS.get(settings.accel_unit, 0.0)
        self.no_gravity, self.gyro_is_sound = False, True
        self.take(self.stated_scale)

    @cython.cfunc
    def take(self, scale: float) -> None:
        self.scale, self.lasting, self.clipped = scale, zero_vector(), False
        self.time = self.blocks = self.norms = self.squares = self.lasting_time = self.age = 0.0
        self.gravity_seconds = self.shown_seconds = 0

    @cython.cfunc
    def review(self, force: Vector, turn: Vector, time: float, clipped: bool,
               shaken_alone: bool) -> bool:
        """Take a block's mean. Tell whether the unit has changed, or gravity has returned."""
        norm = length(force)
        self.time, self.age, self.blocks = self.time + time, self.age + time, self.blocks + 1.0
        self.norms, self.squares = self.norms + norm, self.squares + norm * norm
        self.clipped = self.clipped or clipped
        if length(turn) > 2.0 * LIMITS.wild_turn or not self.gyro_is_sound:
            self.lasting_time = 0.0
        self.lasting_time = min(self.lasting_time + time, LIMITS.leak_time + time)
        self.lasting = toward(rotate(from_rotation_vector(scaled(turn, -1.0)), self.lasting), force,
                              time / self.lasting_time)
        if self.time + 0.5 * time < 1.0:
            return False
        shown = self.scale_shown(shaken_alone)
        self.time = self.blocks = self.norms = self.squares = 0.0
        self.clipped = False
        return shown != 0.0 and self.vote(shown)

    @cython.cfunc
    def scale_shown(self, shaken_alone: bool) -> float:
        """The scale that the last second shows, or NO_GRAVITY, or 0 if it shows nothing."""
        norm = self.norms / self.blocks
        spread = sqrt(max(self.squares / self.blocks - norm * norm, 0.0))
        followed: bool = self.lasting_time >= LIMITS.leak_time
        gravity = (norm if spread < LIMITS.calm_size * norm
                   else length(self.lasting) if followed else 0.0)
        if shaken_alone and self.scale == G and self.stated_scale == 0.0:
            return NO_GRAVITY  # an offset of about 1 m/s², and noise
        if is_within(gravity / G, LIMITS.clearly):
            return self.scale
        other = (unit_scale(gravity / self.scale, LIMITS.unit_tolerance)
                 if gravity * LIMITS.unit_tolerance > norm else 0.0)
        if norm > LIMITS.strongest_force:
            other = other or unit_scale(norm / self.scale, sqrt(G))
        if other > 0.0:
            return other
        # With gravity, the mean size is never much less than gravity's, whatever the gyro says.
        may_lack: bool = norm * LIMITS.unit_tolerance < G or (
            self.scale == G and self.gravity_seconds < ESTABLISHED)  # the size may be motion's
        fades: bool = may_lack and followed and gravity < LIMITS.weightless and not self.clipped
        return NO_GRAVITY if norm < LIMITS.weightless or fades else 0.0

    @cython.cfunc
    def vote(self, shown: float) -> bool:
        same: bool = self.shown_seconds > 0 and is_within(shown / self.shown, LIMITS.unit_tolerance)
        self.shown, self.shown_seconds = shown, self.shown_seconds + 1 if same else 1
        # A fall or a steady push can last a second, so a change of either kind takes one more.
        needed: int = 1 + (self.no_gravity != (shown == NO_GRAVITY))
        if shown != self.scale and self.gravity_seconds >= ESTABLISHED:
            needed += ESTABLISHED
        if self.shown_seconds < needed:
            return False
        returned: bool = self.no_gravity and shown != NO_GRAVITY
        self.no_gravity = shown == NO_GRAVITY
        differs: bool = not self.no_gravity and shown != self.scale
        self.weightless.hold(self.no_gravity, 0.0)
        self.wrong_unit.hold(differs and self.stated_scale > 0.0, G / shown)
        self.converted.hold(shown == self.scale != 1.0 and self.stated_scale == 0.0, G / shown)
        self.gravity_seconds += shown == self.scale
        if differs and self.stated_scale == 0.0:
            if self.age > LIMITS.patience:
                self.changed.recall()
            self.take(shown)
            return True
        return returned
