"""The one path from raw readings through the checks into a filter."""

from __future__ import annotations

from math import isnan, nan
from typing import Any

import cython

from fusion_kalman.estimation.block import Sums, Totals
from fusion_kalman.estimation.estimator import DEGREE, Estimator, Sample
from fusion_kalman.estimation.matrices import Matrix, apply, apply_transposed, diagonal
from fusion_kalman.estimation.vectors import (
    Vector,
    minus,
    plus,
    plus_scaled,
    scaled,
    squared,
    times,
    zero_vector,
)
from fusion_kalman.intake import faults
from fusion_kalman.intake.accel import AccelIntake
from fusion_kalman.intake.alarms import Alarm, Alarms, Moment
from fusion_kalman.intake.breaks import Edge
from fusion_kalman.intake.clock import BREAK, ON_TIME, STALE, SUSPECT, Clock
from fusion_kalman.intake.consistency.check import ConsistencyCheck, main_axes
from fusion_kalman.intake.consistency.last_line import LastLine
from fusion_kalman.intake.correction import aligned
from fusion_kalman.intake.gaps import BRIDGED, LOOPED, Gaps
from fusion_kalman.intake.gyro import GyroIntake
from fusion_kalman.intake.limits import LIMITS
from fusion_kalman.intake.mag import MagIntake
from fusion_kalman.intake.screening.mixing import Mixing
from fusion_kalman.intake.screening.spikes import Spikes
from fusion_kalman.intake.speed import SpeedIntake
from fusion_kalman.settings import Settings


@cython.final
@cython.cclass
class Intake:
    estimator: Estimator
    alarms: Alarms
    now: Moment
    clock: Clock
    gyro: GyroIntake
    accel: AccelIntake
    mag: MagIntake
    speed: SpeedIntake
    gaps: Gaps
    mixing: Mixing
    spikes: Spikes
    check: ConsistencyCheck
    last_line: LastLine
    restarts: int
    motion_times = cython.declare(cython.double[3])  # s under each model
    totals: Totals
    opened: Sums  # the totals at the last review
    uncalibrated_time: float  # s; one update's doubt is no finding
    earth_strength: float  # by the magnetic model, or NaN
    earth_inclination: float
    slow: Alarm
    disturbed: Alarm
    uncalibrated: Alarm

    def __init__(self, alarms: Alarms) -> None:
        self.alarms, self.now = alarms, alarms.now
        self.clock = Clock(alarms)
        self.gyro = GyroIntake(alarms)
        self.accel = AccelIntake(alarms)
        self.mag = MagIntake(alarms)
        self.speed = SpeedIntake(alarms)
        self.gaps = Gaps(alarms)
        self.mixing = Mixing(alarms)
        self.spikes = Spikes(alarms)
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
        self.totals, self.now.first_stamp = estimator.totals, nan
        self.check.unit.start(settings)
        self.check.reset()
        self.mixing.reset()
        self.gyro.start(settings, self.check.unit.scale())
        self.accel.start(settings)
        self.speed.start(settings)
        self.mag.start(settings)
        self.restart_filter()

    def remount(self, settings: Settings) -> None:
        """Take a new mounting or motion model, and keep the estimate."""
        self.accel.mount(settings)
        self.speed.start(settings)

    def take_degrees(self) -> None:
        """Guess deg/s from the first sample on."""
        self.check.unit.likely = DEGREE
        self.gyro.take_scale(DEGREE)

    def restart_mag(self, settings: Settings) -> None:
        """Take new settings for the magnetometer, and keep the tilt and the gyro's bias."""
        self.mag.start(settings)
        self.check.forget_field()
        self.estimator.forget_field()

    def expect_field(self, strength: float, inclination: float) -> None:
        self.earth_strength, self.earth_inclination = strength, inclination

    def scales(self) -> tuple:
        """The factors from the gyro's, accelerometer's and magnetometer's units to SI."""
        return self.gyro.scale, self.accel.unit.scale or 1.0, self.mag.scale or 1.0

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

    def gyro_variances(self) -> tuple:
        """In (rad/s)²: that of one reading's noise on an axis, and the bias's on each axis."""
        step, bias = self.gyro.screen.rms_step(), self.estimator.bias_variance
        return step * step / 6.0, (bias.x, bias.y, bias.z)

    def fitted_scale(self) -> float:
        """The factor from the gyro's unit to rad/s by which gravity last turned, or 0."""
        return self.check.scale

    @cython.cfunc
    def doubt(self) -> Matrix:
        """The covariance of the errors that the filter has not been told of."""
        both = self.gaps.sigma + self.speed.sigma()
        tilt = both + self.check.sigma(False, self.estimator.gyro_bias)
        heading = both + self.check.sigma(True, self.estimator.gyro_bias)
        return diagonal(tilt * tilt, tilt * tilt, heading * heading)

    @cython.cfunc
    def restart_filter(self) -> None:
        self.restarts += self.estimator.started
        self.estimator.reset()
        self.gaps.reset()
        self.last_line.review(0.0, True, 0.0)
        self.opened, self.uncalibrated_time = self.totals.mark(), 0.0

    @cython.cfunc
    @cython.inline
    def step(self, stamp: float, arrival: float, gyro: Vector, accel: Vector, mag: Vector,
             mag_stamp: float, has_mag: bool, speed: float) -> bool:
        """Feed one sample to the filter, and tell whether its covariance may have changed."""
        dt = self.clock.advance(stamp, arrival)
        verdict: int = self.clock.verdict
        self.now.advance(stamp if verdict not in (STALE, SUSPECT) else nan, dt)
        if verdict != ON_TIME and not self.gaps.open:
            self.gaps.before = self.last_readings(dt)

        self.mixing.fill(gyro, accel)
        self.gyro.clean(self.mixing.gyro, dt, verdict)
        if self.gyro.screen.suspects == 1:
            self.spikes.before = self.last_readings(dt)
        self.accel.clean(self.mixing.accel, dt, verdict)
        if has_mag:
            self.mag.offer(mag, stamp - mag_stamp, self.clock.cadence.period)
        has_mag = self.mag.take(self.gyro.rate, self.estimator.gyro_bias, dt)

        unusual: bool = (verdict != ON_TIME or self.gaps.open or self.accel.misled
                         or self.mag.rescaled or self.gyro.blindness + self.gaps.sigma > 0.0
                         or self.gyro.screen.ended + self.accel.screen.ended > 0)
        if unusual:
            self.mend(has_mag, dt)
        # While the turn is in doubt, the other readings would be misplaced in the world.
        placed: bool = not (self.gaps.open or self.gyro.screen.limit.reached
                            or self.gyro.screen.suspects)
        self.integrate(dt, placed, has_mag)
        changed = self.estimator.step(Sample(
            dt, self.gyro.rate, self.accel.force, self.accel.usable and placed,
            aligned(self.accel.screen.limit.ends, self.accel.calibration), self.mag.field,
            has_mag and placed and not self.check.blames_field(), self.mag.age,
            self.speed.clean(speed)))
        if self.totals.time - self.opened.time + 0.45 * dt >= LIMITS.block_time:
            self.review()
            return True
        return changed or unusual

    @cython.cfunc
    @cython.inline
    def integrate(self, dt: float, placed: bool, has_mag: bool) -> None:
        self.totals.add_gyro(self.gyro.rate, dt)
        if self.accel.usable and placed:
            self.totals.add_accel(self.accel.force, dt)
        elif self.accel.usable:
            self.accel.set_aside(self.accel.force, dt)
        if has_mag:
            self.totals.add_mag(self.mag.field)

    @cython.cfunc
    def readings(self, rate: Vector, has_mag: bool) -> Edge:
        return Edge(minus(rate, self.estimator.gyro_bias), self.accel.force,
                    self.mag.field if has_mag else zero_vector(), self.gyro.screen.rms_step(),
                    self.accel.screen.rms_step())

    @cython.cfunc
    def last_readings(self, dt: float) -> Edge:
        """The good ones before this sample."""
        return self.readings(aligned(self.gyro.screen.good, self.gyro.calibration),
                             self.mag.heard_at > self.now.elapsed - dt - LIMITS.shortest_gap)

    @cython.cfunc
    def mend(self, has_mag: bool, dt: float) -> None:
        """Deal with whatever is unusual about this sample."""
        now = self.readings(self.gyro.rate, has_mag)
        if self.gyro.screen.ended or self.accel.screen.ended:
            self.settle_suspects(now, dt)
        done = self.gaps.mend(self.estimator, self.clock, now, self.gyro.blindness, dt)
        if done == BRIDGED and self.clock.verdict == BREAK:
            self.gyro.missed = True
        if done == LOOPED:
            self.now.first_stamp = nan
        if done == LOOPED or self.accel.misled:
            self.check.reset()
            self.restart_filter()
        if self.mag.rescaled:
            self.estimator.forget_field()
            self.check.forget_field()
        self.accel.misled = self.mag.rescaled = False

    @cython.cfunc
    def settle_suspects(self, now: Edge, dt: float) -> None:
        """Take back a spike that has passed, or hand out a real reading that was withheld."""
        jerk = aligned(plus(self.gyro.screen.passed, self.gyro.screen.withheld),
                       self.gyro.calibration)
        self.spikes.judge(self.gyro.screen, self.accel.screen, self.gyro.invalid, now, jerk,
                          self.clock.cadence.period)
        if self.gyro.screen.ended:
            turn = aligned(self.gyro.screen.settle(self.spikes.gyro_was_real),
                           self.gyro.calibration)
            if self.gyro.blindness == 0.0:
                self.estimator.bridge(turn, 0.0)
                self.totals.gyro = plus(self.totals.gyro, turn)
        if self.accel.screen.ended:
            impulse = aligned(self.accel.screen.settle(self.spikes.accel_was_real),
                              self.accel.calibration)
            self.accel.force = plus_scaled(self.accel.force, impulse,
                                           1.0 / max(dt, 0.5 * self.period()))

    @cython.cfunc
    def period(self) -> float:
        return self.clock.cadence.period or LIMITS.block_time

    @cython.cfunc
    def review(self) -> None:
        """End a block: run the checks that need more than one sample."""
        block = self.totals.since(self.opened)
        self.opened = self.totals.mark()
        if isnan(self.now.first_stamp):
            self.now.first_stamp = self.now.stamp - block.time
            self.now.first_elapsed = self.now.elapsed - block.time
        self.motion_times[self.estimator.motion_model] += block.time
        turn = plus_scaled(block.gyro, self.estimator.gyro_bias, -block.time)
        force = self.accel.mean(block)
        self.mixing.review(self.accel.screen.recent, self.accel.screen.step2, block.time)
        self.compare(block, force)
        self.last_line.review(self.estimator.correction, self.gyro.missed or self.accel.clipped
                              or self.check.size.error > 0.0, block.time)
        sound: bool = (self.accel.sound and not self.gyro.missed and not self.mixing.two_imus
                       and not self.check.blames_imu())
        if self.speed.review(turn, scaled(force, sound), block.time):
            self.estimator.doubt(False)
        self.gyro.review(block.time, self.period())
        self.accel.unit.gyro_is_sound = not self.check.blames_imu()
        if self.accel.review(block, turn, self.period(), self.gyro.screen.rms_step()):
            self.check.reset()
            self.restart_filter()
        if self.check.unit.scale() != self.gyro.scale:
            self.gyro.take_scale(self.check.unit.scale())
            self.restart_filter()
        self.mag.review()
        self.slow.hold(self.period() > LIMITS.slowest_period, self.period())
        self.review_field(block.time)

    @cython.cfunc
    def compare(self, block: Sums, force: Vector) -> None:
        """Check the sensors against each other, on the readings that the screens have passed."""
        if self.gyro.missed or self.mixing.two_imus or self.period() > LIMITS.slowest_period:
            self.check.follows = False
            return
        self.check.add(block.time,
                       scaled(plus(block.gyro, self.gyro.withheld), 1.0 / self.gyro.scale),
                       force if self.accel.sound else zero_vector(),
                       scaled(block.mag, 1.0 / max(block.mag_count, 1.0)))
        blamed_imu, blamed_field = self.check.blames_imu(), self.check.blames_field()
        axes = self.gyro.calibration.axes
        constant = apply(axes, self.gyro.screen.freeze.constant(LIMITS.leak_time / self.period()))
        if self.check.review(main_axes(constant), self.gyro.noise, self.estimator.gyro_bias):
            self.find_dead_axes(main_axes(apply_transposed(axes, self.check.missed)))
        if blamed_imu != self.check.blames_imu() or blamed_field != self.check.blames_field():
            self.estimator.doubt(blamed_imu == self.check.blames_imu())

    @cython.cfunc
    def find_dead_axes(self, missed: Vector) -> None:
        """An axis that keeps its value is frozen, once the other sensors show motion."""
        self.gyro.screen.set_frozen(times(self.gyro.screen.freeze.constant(0.0), missed))
        self.check.missed = zero_vector()
        dead_gyro: bool = self.gyro.screen.freeze.is_dead(self.accel.screen.freeze)
        dead_accel: bool = self.accel.screen.freeze.is_dead(self.gyro.screen.freeze)
        if (dead_gyro or dead_accel) and self.check.shows_motion(self.estimator.gyro_bias):
            self.gyro.screen.set_frozen(scaled(self.gyro.screen.freeze.never_changed(), dead_gyro))
            self.accel.screen.set_frozen(
                scaled(self.accel.screen.freeze.never_changed(), dead_accel))
        if squared(self.gyro.screen.frozen) + squared(self.accel.screen.frozen) > 0.0:
            self.check.reset()

    @cython.cfunc
    def review_field(self, time: float) -> None:
        self.estimator.expect_field(self.earth_strength, self.earth_inclination,
                                    self.mag.unit_known)
        status = self.estimator.field_status
        judged: bool = self.mag.speaks and not isnan(self.estimator.inclination)
        self.uncalibrated_time = self.uncalibrated_time + time if status.uncalibrated else 0.0
        uncalibrated: bool = self.uncalibrated_time > LIMITS.clearly * LIMITS.block_time
        self.uncalibrated.hold(judged and uncalibrated, 0.0)
        self.disturbed.hold(judged and status.disturbed and not uncalibrated, 0.0)
