"""The one path from raw readings through the checks into a filter."""

from __future__ import annotations

from math import isnan, nan, sqrt
from typing import Any

import cython

from fusion_kalman.estimation.estimator import DEGREE, Estimator, Sample
from fusion_kalman.estimation.vectors import (
    Vector,
    minus,
    plus_scaled,
    scaled,
    zero_vector,
)
from fusion_kalman.intake import faults
from fusion_kalman.intake.accel import AccelIntake
from fusion_kalman.intake.alarms import Alarm, Alarms
from fusion_kalman.intake.breaks import Edge
from fusion_kalman.intake.clock import ON_TIME, STALE, SUSPECT, Clock
from fusion_kalman.intake.correction import Affine, affine_of, corrected
from fusion_kalman.intake.gaps import BRIDGED, LOOPED, Gaps
from fusion_kalman.intake.gyro import GyroIntake
from fusion_kalman.intake.limits import LIMITS
from fusion_kalman.intake.mag import MagIntake
from fusion_kalman.intake.mag_axes import AxesCheck
from fusion_kalman.intake.speed import SpeedIntake
from fusion_kalman.settings import Settings


@cython.final
@cython.cclass
class Intake:
    estimator: Estimator
    alarms: Alarms
    clock: Clock
    gyro: GyroIntake
    accel: AccelIntake
    mag: MagIntake
    speed: SpeedIntake
    gaps: Gaps
    axes: AxesCheck
    gyro_correction: Affine
    accel_correction: Affine
    restarts: int
    motion_times = cython.declare(cython.double[3])  # s under each model
    window: float  # s since the last review
    earth_strength: float  # by the magnetic model, or NaN
    earth_inclination: float
    slow: Alarm
    disturbed: Alarm
    uncalibrated: Alarm
    wrong_axes: Alarm

    def __init__(self, alarms: Alarms) -> None:
        self.alarms = alarms
        self.clock = Clock(alarms)
        self.gyro = GyroIntake(alarms)
        self.accel = AccelIntake(alarms)
        self.mag = MagIntake(alarms)
        self.speed = SpeedIntake(alarms)
        self.gaps = Gaps(alarms)
        self.axes = AxesCheck()
        self.earth_strength = self.earth_inclination = nan
        self.slow = alarms.add(faults.TIME_SLOW)
        self.disturbed = alarms.add(faults.MAG_DISTURBED)
        self.uncalibrated = alarms.add(faults.MAG_UNCALIBRATED)
        self.wrong_axes = alarms.add(faults.MAG_AXES)

    def start(self, settings: Settings, estimator: Estimator) -> None:
        """Begin afresh, with a new filter."""
        self.restarts += self.estimator is not None and self.estimator.started
        self.estimator = estimator
        self.alarms.clear()
        self.clock.constant_dt = settings.constant_dt
        self.clock.reset()
        self.gyro_correction = affine_of(settings.gyro_matrix, settings.gyro_offset)
        self.accel_correction = affine_of(settings.accel_matrix, settings.accel_offset)
        self.gyro.start(settings)
        self.accel.start(settings)
        self.speed.start(settings)
        self.mag.start(settings)
        self.restart_filter()

    def remount(self, settings: Settings) -> None:
        """Take a new mounting or motion model, and keep the estimate."""
        self.accel.mount(settings)
        self.speed.start(settings)

    def take_degrees(self) -> None:
        """Read the gyro as deg/s from the first sample on."""
        self.gyro.take_unit(DEGREE)

    def restart_mag(self, settings: Settings) -> None:
        """Take new settings for the magnetometer, and keep the tilt and the gyro's bias."""
        self.mag.start(settings)
        self.axes.reset()
        self.estimator.forget_field()

    def expect_field(self, strength: float, inclination: float) -> None:
        self.earth_strength, self.earth_inclination = strength, inclination

    def scales(self) -> tuple:
        """The factors from the gyro's, accelerometer's and magnetometer's units to SI."""
        return self.gyro.scale, self.accel.scale or 1.0, self.mag.scale or 1.0

    def field_status(self) -> Any:
        return self.estimator.field_status

    def restart_count(self) -> int:
        return self.restarts

    def motion(self) -> tuple:
        """The motion model in use, and the time under each."""
        return self.estimator.motion_model, [self.motion_times[i] for i in range(3)]

    def stalled_samples(self) -> int:
        """How many samples have followed the first with no time between any of them."""
        return self.clock.stuck_run if self.clock.cadence.period == 0.0 else 0

    @cython.cfunc
    def restart_filter(self) -> None:
        self.restarts += self.estimator.started
        self.estimator.reset()
        self.axes.reset()
        self.gaps.reset()
        self.window = 0.0

    @cython.cfunc
    def step(self, stamp: float, arrival: float, gyro: Vector, accel: Vector, mag: Vector,
             mag_stamp: float, has_mag: bool, speed: float) -> bool:
        """Feed one sample to the filter, and tell whether its covariance may have changed."""
        dt = self.clock.advance(stamp, arrival)
        verdict = self.clock.verdict
        self.alarms.advance(stamp if verdict not in (STALE, SUSPECT) else nan, dt)
        if verdict != ON_TIME and not self.gaps.open:
            recent: bool = self.mag.heard_at > self.alarms.now.elapsed - dt - LIMITS.window
            self.gaps.before = self.readings(recent)
        if has_mag:
            self.mag.offer(mag, stamp - mag_stamp, self.clock.cadence.period)
        rate = self.gyro.clean(corrected(gyro, self.gyro_correction), dt)
        force = self.accel.clean(corrected(accel, self.accel_correction))
        has_mag = self.mag.take(minus(rate, self.estimator.gyro_bias), dt)

        unusual: bool = (verdict != ON_TIME or self.gaps.open
                         or self.gyro.blindness + self.gaps.sigma > 0.0)
        if unusual:
            self.mend(has_mag, dt)
        if self.accel.misled:
            self.accel.misled = False
            self.restart_filter()
        if self.mag.rescaled:
            self.mag.rescaled = False
            self.estimator.forget_field()
        trusted: bool = not (self.gaps.open or self.gyro.saturated)
        changed = self.estimator.step(Sample(
            dt, rate, force, self.accel.usable and trusted, self.accel.limit.ends(force) if self.accel.clipped else zero_vector(), self.mag.field,
            has_mag and trusted and not self.wrong_axes.active, self.mag.age,
            self.speed.clean(speed)))
        self.window += dt
        if self.window >= LIMITS.window - 0.45 * dt:
            self.review()
            return True
        return changed or unusual

    @cython.cfunc
    def readings(self, has_mag: bool) -> Edge:
        return Edge(minus(self.gyro.rate, self.estimator.gyro_bias), self.accel.force,
                    self.mag.field if has_mag else zero_vector(), sqrt(self.gyro.step2),
                    sqrt(self.accel.step2))

    @cython.cfunc
    def mend(self, has_mag: bool, dt: float) -> None:
        done = self.gaps.mend(self.estimator, self.clock, self.readings(has_mag),
                               self.gyro.blindness, dt)
        if done == LOOPED:
            self.restart_filter()
        elif done == BRIDGED:
            self.axes.begin()

    @cython.cfunc
    def review(self) -> None:
        """End a window: run the checks that need more than one sample."""
        window, self.window = self.window, 0.0
        self.motion_times[self.estimator.motion_model] += window
        turn = plus_scaled(self.gyro.turn, self.estimator.gyro_bias, -window)
        if self.mag.expected:
            heard: bool = self.alarms.now.elapsed - self.mag.changed_at < window
            self.axes.advance(turn, self.mag.field if heard else zero_vector(),
                              plus_scaled(self.mag.turn, self.gyro.rate, self.mag.age), window)
        force = scaled(self.accel.mean(), self.accel.scale)
        wrong: bool = self.gyro.review(force, self.mag.total, window)
        wrong = self.accel.review(turn, window) or wrong
        if wrong:
            self.restart_filter()
            self.disturbed.retract()  # they were judged against that wrong reading
            self.uncalibrated.retract()
            self.wrong_axes.retract()
        self.mag.review()
        self.speed.review()
        self.slow.hold(self.clock.cadence.period > 0.6, self.clock.cadence.period)
        self.review_field()

    @cython.cfunc
    def review_field(self) -> None:
        self.estimator.expect_field(self.earth_strength, self.earth_inclination,
                                    self.mag.unit_known)
        status = self.estimator.field_status
        # A magnetometer can only be judged against a sound gyro and accelerometer.
        judged: bool = not (isnan(self.estimator.inclination) or self.alarms.now.tilt_errors
                            or self.mag.silent.active or self.mag.frozen.active)
        self.wrong_axes.hold(judged and self.axes.strikes >= 3, 0.0)
        judged = judged and not self.wrong_axes.active
        self.uncalibrated.hold(judged and status.uncalibrated, 0.0)
        self.disturbed.hold(judged and status.disturbed and not self.uncalibrated.active, 0.0)
