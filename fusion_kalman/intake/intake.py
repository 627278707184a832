"""The one path from raw readings through the checks into a filter."""

from __future__ import annotations

from math import isnan, nan, pi
from typing import Any, Final

import cython

from fusion_kalman.estimation.estimator import Estimator, Sample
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
from fusion_kalman.intake.breaks import Edge, cross_break, gap_doubt
from fusion_kalman.intake.clock import BREAK, LATE, ON_TIME, STALE, SUSPECT, Clock
from fusion_kalman.intake.gyro import GyroIntake
from fusion_kalman.intake.mag import STRONGEST_FIELD, WEAKEST_FIELD, MagIntake
from fusion_kalman.intake.mag_axes import AxesCheck
from fusion_kalman.intake.speed import SpeedIntake
from fusion_kalman.settings import Settings

WINDOW: Final = 0.1  # s between reviews of the sensors
LONGEST_BLINDNESS: Final = 0.5  # s of a blind gyro after which the filter must realign
LOOP_START: Final = 1.0  # s from the first stamp within which a step back is a loop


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
    axes: AxesCheck
    window: float  # s since the last review
    edge: Edge  # the readings before a suspect or stale stamp
    beyond: Edge  # and those that came with it
    broken: bool  # the two are waiting for the clock's verdict
    guessed_turn: Vector  # meanwhile
    doubt: float  # rad of error that the filter has not been told of yet
    blind_time: float  # s for which the gyro has been saturated or missing
    earth_strength: float  # by the magnetic model, or NaN
    earth_inclination: float
    jump: Alarm
    restart: Alarm
    gap: Alarm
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
        self.axes = AxesCheck()
        self.earth_strength = self.earth_inclination = nan
        self.jump = alarms.add(faults.TIME_JUMP)
        self.restart = alarms.add(faults.TIME_RESTART)
        self.gap = alarms.add(faults.TIME_GAP)
        self.slow = alarms.add(faults.TIME_SLOW)
        self.disturbed = alarms.add(faults.MAG_DISTURBED)
        self.uncalibrated = alarms.add(faults.MAG_UNCALIBRATED)
        self.wrong_axes = alarms.add(faults.MAG_AXES)

    def start(self, settings: Settings, estimator: Estimator) -> None:
        """Begin afresh, with a new filter."""
        self.estimator = estimator
        self.alarms.clear()
        self.clock.constant_dt = settings.constant_dt
        self.clock.reset()
        self.gyro.start(settings)
        self.accel.start(settings)
        self.speed.start(settings)
        self.mag.start(settings)
        self.restart_filter()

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

    def stalled_samples(self) -> int:
        """How many samples have followed the first with no time between any of them."""
        return self.clock.stuck_run if self.clock.cadence.period == 0.0 else 0

    @cython.cfunc
    def restart_filter(self) -> None:
        self.estimator.reset()
        self.axes.reset()
        self.window = self.doubt = self.blind_time = 0.0
        self.broken, self.guessed_turn = False, zero_vector()

    @cython.cfunc
    def step(self, stamp: float, arrival: float, gyro: Vector, accel: Vector, mag: Vector,
             mag_stamp: float, has_mag: bool, speed: float) -> bool:
        """Feed one sample to the filter, and tell whether its covariance may have changed."""
        dt = self.clock.advance(stamp, arrival)
        verdict = self.clock.verdict
        self.alarms.advance(stamp if verdict not in (STALE, SUSPECT) else nan, dt)
        if verdict != ON_TIME and not self.broken:
            self.edge = self.readings(self.mag.heard_at > self.alarms.now.elapsed - dt - WINDOW)
        if has_mag:
            self.mag.offer(mag, stamp - mag_stamp, self.clock.cadence.period)
        rate = self.gyro.clean(gyro, dt)
        force = self.accel.clean(accel)
        has_mag = self.mag.take(minus(rate, self.estimator.gyro_bias), dt)

        unusual: bool = verdict != ON_TIME or self.broken or self.gyro.blindness + self.doubt > 0.0
        if unusual:
            dt = self.mend(verdict, dt, has_mag)
        if self.mag.rescaled:
            self.mag.rescaled = False
            self.estimator.forget_field()
        trusted: bool = not (self.broken or self.gyro.saturated)
        changed = self.estimator.step(Sample(
            dt, rate, force, self.accel.usable and trusted, self.accel.clipped, self.mag.field,
            has_mag and trusted and not self.wrong_axes.active, self.mag.age,
            self.speed.clean(speed)))
        self.window += dt
        if self.window >= WINDOW - 0.45 * dt:
            self.review()
            return True
        return changed or unusual

    @cython.cfunc
    def readings(self, has_mag: bool) -> Edge:
        return Edge(minus(self.gyro.rate, self.estimator.gyro_bias), self.accel.force,
                    self.mag.field if has_mag else zero_vector())

    @cython.cfunc
    def mend(self, verdict: int, dt: float, has_mag: bool) -> float:
        """Deal with a hole in the gyro's record: in time, or in its range. Return the dt to use."""
        if verdict in (STALE, SUSPECT):
            if not self.broken:
                self.beyond = self.readings(has_mag)
            self.broken = True
            if verdict == SUSPECT:
                leap = self.clock.odd - self.clock.last
                crossing = cross_break(self.edge, self.beyond, leap, dt)
                self.estimator.bridge(minus(crossing.turn, self.guessed_turn), 0.0)
                self.guessed_turn, self.doubt = crossing.turn, crossing.doubt
            return dt
        if self.broken:  # take the guess back, now that the verdict is in
            self.estimator.bridge(scaled(self.guessed_turn, -1.0), 0.0)
            self.broken, self.doubt, self.guessed_turn = False, 0.0, zero_vector()
        if verdict == BREAK:
            return self.cross(dt)
        if verdict == LATE:
            rate = self.readings(False).gyro
            # The sample's own rate is integrated over all of dt; the mean of both ends is better.
            self.estimator.bridge(scaled(minus(self.edge.gyro, rate), 0.5 * dt),
                                  0.5 * gap_doubt(self.edge.gyro, rate, dt))
        self.doubt = min(self.doubt + self.gyro.blindness * dt, pi)
        self.blind_time = self.blind_time + dt if self.doubt > 0.0 else 0.0
        if self.doubt > 0.0 and (self.gyro.blindness == 0.0 or self.blind_time > LONGEST_BLINDNESS):
            self.estimator.bridge(zero_vector(), self.doubt)
            self.axes.begin()
            self.doubt = self.blind_time = 0.0
        return dt

    @cython.cfunc
    def cross(self, dt: float) -> float:
        leap = self.clock.leap
        crossing = cross_break(self.edge, self.beyond, leap, self.clock.cadence.period)
        looped: bool = leap < -LOOP_START and self.clock.last < self.clock.first + LOOP_START
        if leap < 0.0 and (looped or not crossing.ran_on):
            self.restart.mark(-leap)
            self.restart_filter()
            return 0.0
        if crossing.ran_on:
            self.jump.mark(leap)
        else:
            self.gap.mark(leap + self.clock.cadence.period)
            self.estimator.bridge(crossing.turn, crossing.doubt)
            self.axes.begin()
        return dt

    @cython.cfunc
    def review(self) -> None:
        """End a window: run the checks that need more than one sample."""
        window, self.window = self.window, 0.0
        if self.mag.expected:
            heard: bool = self.alarms.now.elapsed - self.mag.changed_at < window
            self.axes.advance(plus_scaled(self.gyro.turn, self.estimator.gyro_bias, -window),
                              self.mag.field if heard else zero_vector(),
                              plus_scaled(self.mag.turn, self.gyro.rate, self.mag.age), window)
        wrong = self.gyro.review(self.accel.mean(), self.mag.total, window)
        wrong = self.accel.review(self.estimator.orientation, window) or wrong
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
        self.estimator.expect_field(self.earth_strength if self.mag.unit_known else nan,
                                    self.earth_inclination)
        status = self.estimator.field_status
        # A magnetometer can only be judged against a sound gyro and accelerometer.
        judged: bool = not (isnan(self.estimator.inclination) or self.is_unsound()
                            or self.mag.silent.active or self.mag.frozen.active)
        self.wrong_axes.hold(judged and self.axes.strikes >= 2, 0.0)
        judged = judged and not self.wrong_axes.active
        unearthly: bool = (self.mag.unit_known and not status.confirmed and status.strength > 0.0
                           and not WEAKEST_FIELD < status.strength < STRONGEST_FIELD)
        self.uncalibrated.hold(judged and (status.uncalibrated or unearthly), 0.0)
        self.disturbed.hold(judged and status.disturbed and not self.uncalibrated.active, 0.0)

    @cython.cfunc
    def is_unsound(self) -> bool:
        """Whether a fault leaves no orientation to trust."""
        return (self.accel.no_gravity.active or self.accel.wrong_unit.active
                or self.gyro.unit_is_wrong() or self.slow.active)
