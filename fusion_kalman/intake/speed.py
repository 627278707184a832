"""The speed's intake: bad values, staleness, and disagreement with the IMU."""

from __future__ import annotations

from math import fabs, isnan, nan, sqrt

import cython

from fusion_kalman.estimation.estimator import G
from fusion_kalman.estimation.matrices import matrix_of
from fusion_kalman.estimation.vectors import Vector, dot, length, squared, toward, zero_vector
from fusion_kalman.intake import faults
from fusion_kalman.intake.alarms import Alarm, Alarms
from fusion_kalman.intake.consistency.odometry import OdometryCheck
from fusion_kalman.intake.frames import vehicle_axes
from fusion_kalman.intake.limits import LIMITS
from fusion_kalman.settings import Settings


@cython.final
@cython.cclass
class SpeedIntake:
    enabled: bool
    speed: float  # the last good reading
    heard_at: float  # an elapsed time, or NaN
    doubt_time: float  # s for which it has disagreed with the IMU, less those in which it agreed
    is_blamed: bool
    force: Vector  # low-passed
    on_its_side: bool  # against its stated mounting, so the forward axis is likely wrong too
    check: OdometryCheck
    alarms: Alarms
    invalid: Alarm
    stale: Alarm
    mismatch: Alarm
    mounting: Alarm

    def __init__(self, alarms: Alarms) -> None:
        self.alarms, self.check = alarms, OdometryCheck()
        self.invalid = alarms.add(faults.SPEED_INVALID)
        self.stale = alarms.add(faults.SPEED_STALE)
        self.mismatch = alarms.add(faults.SPEED_MISMATCH)
        self.mounting = alarms.add(faults.SPEED_MOUNTING)

    def start(self, settings: Settings) -> None:
        self.enabled = settings.reads_odometry
        self.heard_at, self.doubt_time, self.is_blamed = nan, 0.0, False
        self.force, self.on_its_side = zero_vector(), False
        self.check.axes = matrix_of(tuple(vehicle_axes(settings).flat))
        self.check.reset()
        self.stale.clear()
        self.mismatch.clear()
        self.mounting.clear()

    @cython.cfunc
    def clean(self, speed: float) -> float:
        if not self.enabled or isnan(speed):
            return nan
        if fabs(speed) > LIMITS.absurd_speed:
            self.invalid.mark(0.0)
            return nan
        self.speed, self.heard_at = speed, self.alarms.now.elapsed
        return nan if self.is_blamed or self.on_its_side else speed

    @cython.cfunc
    def is_refused(self) -> bool:
        return (self.is_blamed or self.on_its_side) and not self.is_stale()

    @cython.cfunc
    def is_stale(self) -> bool:
        return self.alarms.now.elapsed - self.heard_at > LIMITS.stale_speed

    @cython.cfunc
    def sigma(self) -> float:
        """The error in rad that a speed may cause which is doubted, but still in use."""
        if self.is_blamed or not self.doubt_time:
            return 0.0
        return sqrt(self.check.residual2) / G

    @cython.cfunc
    def review(self, turn: Vector, force: Vector, elapsed: float) -> bool:
        """End a block; `force` is zero for a faulty IMU. Tell whether the speed is newly blamed."""
        if isnan(self.heard_at):
            return False
        self.stale.hold(self.is_stale(), 0.0)
        self.force = toward(self.force, force, elapsed / (elapsed + LIMITS.look_time))
        self.on_its_side = fabs(dot(self.force, self.check.axes.z)) < 0.5 * length(self.force)
        self.mounting.hold(self.on_its_side, 0.0)
        if self.is_stale() or self.on_its_side or squared(force) == 0.0:
            self.check.reset()
            return False
        self.check.add(self.speed, turn, force, elapsed)
        was_blamed = self.is_blamed
        if self.check.disagrees():
            self.doubt_time += elapsed
        elif not was_blamed or self.check.agrees():
            self.doubt_time = max(self.doubt_time - elapsed, 0.0)
        if self.doubt_time > LIMITS.look_time and not was_blamed:
            self.doubt_time = LIMITS.speed_memory
        self.doubt_time = min(self.doubt_time, LIMITS.speed_memory)
        self.is_blamed = self.doubt_time > LIMITS.look_time * (not was_blamed)
        self.mismatch.hold(self.is_blamed, 0.0)
        return self.is_blamed and not was_blamed
