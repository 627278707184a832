"""The one path from raw readings through the checks into a filter."""

from __future__ import annotations

from math import isnan, nan, sqrt
from typing import Any

import cython

from fusion_kalman.estimation.estimator import DEGREE, Estimator, Sample
from fusion_kalman.estimation.matrices import Matrix, diagonal
from fusion_kalman.estimation.vectors import (
    Vector,
    minus,
    plus_scaled,
    scaled,
    squared,
    zero_vector,
)
from fusion_kalman.intake import faults
from fusion_kalman.intake.accel import AccelIntake
from fusion_kalman.intake.alarms import Alarm, Alarms
from fusion_kalman.intake.breaks import Edge
from fusion_kalman.intake.clock import BREAK, ON_TIME, STALE, SUSPECT, Clock
from fusion_kalman.intake.consistency.check import ConsistencyCheck
from fusion_kalman.intake.consistency.history import Window
from fusion_kalman.intake.consistency.last_line import LastLine
from fusion_kalman.intake.correction import Affine, affine_of, corrected
from fusion_kalman.intake.gaps import BRIDGED, LOOPED, Gaps
from fusion_kalman.intake.gyro import GyroIntake
from fusion_kalman.intake.limits import LIMITS
from fusion_kalman.intake.mag import MagIntake
from fusion_kalman.intake.screening.mixing import Mixing
from fusion_kalman.intake.screening.screen import CALM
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
    mixing: Mixing
    check: ConsistencyCheck
    last_line: LastLine
    gyro_correction: Affine
    accel_correction: Affine
    restarts: int
    motion_times = cython.declare(cython.double[3])  # s under each model
    window: float  # s since the last review
    uncalibrated_time: float  # s; one update's doubt is no finding
    earth_strength: float  # by the magnetic model, or NaN
    earth_inclination: float
    slow: Alarm
    disturbed: Alarm
    uncalibrated: Alarm

    def __init__(self, alarms: Alarms) -> None:
        self.alarms = alarms
        self.clock = Clock(alarms)
        self.gyro = GyroIntake(alarms)
        self.accel = AccelIntake(alarms)
        self.mag = MagIntake(alarms)
        self.speed = SpeedIntake(alarms)
        self.gaps = Gaps(alarms)
        self.mixing = Mixing(alarms)
        self.check = ConsistencyCheck(alarms)
        self.last_line = LastLine(alarms)
        self.earth_strength = self.earth_inclination = nan
        self.slow = alarms.add(faults.TIME_SLOW)
        self.disturbed = alarms.add(faults.MAG_DISTURBED)
        self.uncalibrated = alarms.add(faults.MAG_UNCALIBRATED)

    def start(self, settings: Settings, estimator: Estimator) -> None:
        """Begin afresh, with a new filter."""
        self.restarts += self.estimator is not None and self.estimator.started
        self.estimator = estimator
        self.alarms.clear()
        self.clock.constant_dt = settings.constant_dt
        self.clock.reset()
        self.gyro_correction = affine_of(settings.gyro_matrix, settings.gyro_offset)
        self.accel_correction = affine_of(settings.accel_matrix, settings.accel_offset)
        self.mixing.reset()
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
        self.check.forget_field()
        self.estimator.forget_field()

    def expect_field(self, strength: float, inclination: float) -> None:
        self.earth_strength, self.earth_inclination = strength, inclination

    def scales(self) -> tuple:
        """The factors from the gyro's, accelerometer's and magnetometer's units to SI."""
        return self.gyro.unit.scale, self.accel.scale or 1.0, self.mag.scale or 1.0

    def field_status(self) -> Any:
        return self.estimator.field_status

    def first_force(self) -> tuple:
        return self.accel.first_force.x, self.accel.first_force.y, self.accel.first_force.z

    def restart_count(self) -> int:
        return self.restarts

    def motion(self) -> tuple:
        """The motion model in use, and the time under each."""
        return self.estimator.motion_model, [self.motion_times[i] for i in range(3)]

    def stalled_samples(self) -> int:
        """How many samples have followed the first with no time between any of them."""
        return self.clock.stuck_run if self.clock.cadence.period == 0.0 else 0

    @cython.cfunc
    def doubt(self) -> Matrix:
        """The covariance of the errors that the filter has not been told of."""
        both = self.gaps.sigma + self.speed.sigma()
        tilt, heading = both + self.check.tilt_sigma(), both + self.check.heading_sigma()
        return diagonal(tilt * tilt, tilt * tilt, heading * heading)

    @cython.cfunc
    def restart_filter(self) -> None:
        self.restarts += self.estimator.started
        self.estimator.reset()
        self.check.reset()
        self.last_line.time = self.uncalibrated_time = 0.0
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
        self.mixing.fill(gyro, accel)
        rate = self.gyro.clean(corrected(self.mixing.gyro, self.gyro_correction), dt,
                               verdict != STALE)
        force = self.accel.clean(corrected(self.mixing.accel, self.accel_correction),
                                 self.gyro.screen.shows() if self.accel.screen.suspects else CALM,
                                 verdict != STALE)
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
            self.check.forget_field()
        trusted: bool = not (self.gaps.open or self.gyro.saturated)
        changed = self.estimator.step(Sample(
            dt, rate, force, self.accel.usable and trusted,
            self.accel.limit.ends(self.accel.screen.good) if self.accel.clipped else zero_vector(),
            self.mag.field, has_mag and trusted and not self.check.blames_field(), self.mag.age,
            self.speed.clean(speed)))
        self.window += dt
        if self.window >= LIMITS.window - 0.45 * dt:
            self.review()
            return True
        return changed or unusual

    @cython.cfunc
    def readings(self, has_mag: bool) -> Edge:
        return Edge(minus(self.gyro.rate, self.estimator.gyro_bias), self.accel.force,
                    self.mag.field if has_mag else zero_vector(), sqrt(self.gyro.screen.step2),
                    sqrt(self.accel.screen.step2))

    @cython.cfunc
    def mend(self, has_mag: bool, dt: float) -> None:
        done = self.gaps.mend(self.estimator, self.clock, self.readings(has_mag),
                               self.gyro.blindness, dt)
        if done == LOOPED:
            self.restart_filter()
        elif done == BRIDGED and self.clock.verdict == BREAK:
            self.check.break_off()

    @cython.cfunc
    def review(self) -> None:
        """End a window: run the checks that need more than one sample."""
        window, self.window = self.window, 0.0
        self.motion_times[self.estimator.motion_model] += window
        turn = plus_scaled(self.gyro.turn, self.estimator.gyro_bias, -window)
        force = scaled(self.accel.mean(), self.accel.scale)
        self.review_readings(turn, force, window)
        self.review_consistency(force, window)
        if self.speed.review(turn, force, window):
            self.estimator.doubt(False)
        # Beside a gyro that moves, an accelerometer that only repeats itself shows no unit.
        stuck: bool = (squared(self.accel.screen.freeze.still(3.0)) == 3.0
                       and squared(self.gyro.screen.freeze.still(3.0)) < 3.0
                       and self.gyro.unit.mean_rate < LIMITS.implausible_rate)
        wrong: bool = self.gyro.review(zero_vector() if stuck else force, self.mag.total, window)
        wrong = self.accel.review(turn, window) or wrong
        if wrong:
            self.check.set_aside()
            self.restart_filter()
            self.disturbed.retract()  # they were judged against that wrong reading
            self.uncalibrated.retract()
        self.mag.review()
        self.slow.hold(self.clock.cadence.period > 0.6, self.clock.cadence.period)
        self.review_field(window)

    @cython.cfunc
    def review_readings(self, turn: Vector, force: Vector, window: float) -> None:
        self.mixing.review(self.accel.screen.recent, window)
        self.gyro.review_freeze(self.clock.cadence.period, self.check.missed_about(force))
        self.accel.review_freeze(turn, window, self.clock.cadence.period)

    @cython.cfunc
    def review_consistency(self, force: Vector, window: float) -> None:
        """Check the sensors against each other, and silence the findings that a fault explains."""
        mixed = self.mixing.two_imus.active
        unit_is_named: bool = ((self.gyro.unit.too_fast.active or self.gyro.unit.too_slow.active)
                               and self.gyro.unit.is_seen(
                                   DEGREE if self.gyro.unit.too_fast.active else 1.0 / DEGREE))
        broken: bool = (mixed or unit_is_named or self.gyro.frozen.active or self.slow.active
                        or self.accel.frozen.active or self.clock.stuck.active)
        blamed_imu, blamed_field = self.check.blames_imu(), self.check.blames_field()
        if broken:
            self.check.set_aside()
        elif self.gyro.missed:
            self.check.break_off()
        else:
            unit = self.gyro.unit.scale / self.gyro.stated_scale
            self.check.add(Window(window, scaled(self.gyro.reported_turn, 1.0 / unit),
                                  force if self.accel.usable else zero_vector(), self.mag.mean()),
                           unit, self.estimator.field_status.hard_iron)
        blamed: bool = self.check.blames_imu() or self.check.blames_field()
        if blamed_imu != self.check.blames_imu() or blamed_field != self.check.blames_field():
            self.estimator.doubt(blamed_imu == self.check.blames_imu())
        self.last_line.review(
            self.estimator.correction,
            self.alarms.now.tilt_errors > self.last_line.lost.active or self.gyro.saturation.active
            or self.check.size.offset.active or self.accel.clipping.active, window)
        since = self.check.doubted_since
        self.gyro.mute(mixed or self.check.gyro_scale.active, since)
        self.accel.spikes.mute(mixed or self.mixing.half_filled.active, since)
        self.accel.no_gravity.mute(mixed or self.check.blames_imu()
                                   or self.mixing.half_filled.active, since)
        self.check.size.offset.mute(self.accel.clipping.active or self.accel.no_gravity.active,
                                    since)
        self.speed.mismatch.mute(broken or self.check.blames_imu(), since)
        self.disturbed.mute(broken or blamed, since)
        self.uncalibrated.mute(broken or blamed, since)

    @cython.cfunc
    def review_field(self, window: float) -> None:
        self.estimator.expect_field(self.earth_strength, self.earth_inclination,
                                    self.mag.unit_known)
        status = self.estimator.field_status
        # A magnetometer can only be judged against a sound gyro and accelerometer.
        judged: bool = not (isnan(self.estimator.inclination) or self.alarms.now.tilt_errors
                            or self.mag.silent.active or self.mag.frozen.active)
        self.uncalibrated_time = self.uncalibrated_time + window if status.uncalibrated else 0.0
        self.uncalibrated.hold(judged and self.uncalibrated_time > 3.0 * LIMITS.window, 0.0)
        self.disturbed.hold(judged and status.disturbed and not self.uncalibrated.active, 0.0)
