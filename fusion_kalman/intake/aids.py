"""The intake of the wheels' yaw rate, the GNSS velocity and the outside heading.

It turns away bad and stale readings. Whether one agrees with the IMU is for the filter's gate.
"""

from __future__ import annotations

from math import fabs, hypot, inf, isnan, nan
from typing import Final

import cython

from fusion_kalman.estimation.adaptive.aids.aids import Aids
from fusion_kalman.estimation.adaptive.aids.record import (
    AGREES,
    DISAGREES,
    MIRRORED,
    REJECTED,
    SILENT,
    WRONG_SIZE,
    AidRecord,
)
from fusion_kalman.estimation.buffers import Pointer
from fusion_kalman.estimation.estimator import DEGREE
from fusion_kalman.estimation.vectors import Vector
from fusion_kalman.intake import faults
from fusion_kalman.intake.alarms import Alarm, Alarms, Moment
from fusion_kalman.intake.limits import LIMITS
from fusion_kalman.settings import Settings

AID_COLUMNS: Final = 9  # the state, innovation and test ratio of each aid


@cython.final
@cython.cclass
class AidChannel:
    """The timing of one aid's readings, and its findings."""

    now: Moment
    pending: bool  # a reading waits for the next IMU sample
    stamp: float
    last_stamp: float
    age: float  # s, of the last reading that was taken
    heard_at: float  # an elapsed time, or NaN
    interval: float  # s between readings
    invalid: Alarm
    stale: Alarm
    mismatch: Alarm
    mirrored: Alarm
    wrong_size: Alarm

    def __init__(self, alarms: Alarms, kinds: tuple) -> None:
        self.now = alarms.now
        self.invalid, self.stale, self.mismatch, self.mirrored, self.wrong_size = [
            alarms.add(fault) for fault in kinds]

    @cython.cfunc
    def reset(self) -> None:
        self.pending, self.interval = False, 0.0
        self.heard_at = self.last_stamp = nan

    @cython.cfunc
    def take(self, imu_stamp: float) -> bool:
        """Tell whether the pending reading is news. One from another clock counts as fresh."""
        self.pending, self.age = False, imu_stamp - self.stamp
        repeated: bool = self.stamp == self.last_stamp and self.stamp != 0.0
        self.last_stamp = self.stamp
        if not fabs(self.age) < LIMITS.other_clock or self.stamp == 0.0:
            self.age = 0.0
        if repeated or self.age > LIMITS.stale_aid:
            if isnan(self.heard_at):
                self.heard_at = self.now.elapsed
            return False
        if not isnan(self.heard_at):
            self.interval = min(self.now.elapsed - self.heard_at, LIMITS.stale_aid)
        self.age, self.heard_at = max(self.age, 0.0), self.now.elapsed
        return True

    @cython.cfunc
    def review(self, record: AidRecord, size: float) -> None:
        silence = self.now.elapsed - self.heard_at
        self.stale.hold(silence > LIMITS.stale_aid + 2.0 * self.interval, 0.0)
        cause: int = record.cause if record.state != SILENT else AGREES
        self.mismatch.hold(cause == DISAGREES, 0.0)
        self.mirrored.hold(cause == MIRRORED, 0.0)
        self.wrong_size.hold(cause == WRONG_SIZE, size)


@cython.cfunc
def stated_variance(variance: float, stddev: float) -> float:
    """Drivers mark an unknown covariance with 0, -1 or NaN."""
    return variance if 0.0 < variance < inf else stddev * stddev


@cython.final
@cython.cclass
class AidIntake:
    aids: Aids
    enabled: bool  # the filter is one that takes aids
    reads_odometry: bool
    velocity_stddev: float
    heading_stddev: float
    heard: bool
    pending: bool
    yaw_rate: float
    velocity: Vector
    velocity_variance: Vector
    heading: float
    heading_variance: float
    gnss: AidChannel
    outside: AidChannel
    compass: Alarm

    def __init__(self, alarms: Alarms) -> None:
        self.gnss = AidChannel(alarms, (faults.GPS_INVALID, faults.GPS_STALE, faults.GPS_MISMATCH,
                                        faults.GPS_MIRRORED, faults.GPS_WRONG_SIZE))
        self.outside = AidChannel(alarms, (
            faults.HEADING_INVALID, faults.HEADING_STALE, faults.HEADING_MISMATCH,
            faults.HEADING_MIRRORED, faults.HEADING_IN_DEGREES))
        self.compass = alarms.add(faults.MAG_REFUTED)

    def start(self, settings: Settings, aids: Aids) -> None:
        self.aids, self.enabled = aids, settings.filter == 'adaptive'
        self.heard = self.pending = False
        self.yaw_rate = nan
        self.gnss.reset()
        self.outside.reset()
        self.configure(settings)

    def configure(self, settings: Settings) -> None:
        x, y, z = settings.gps_antenna
        self.aids.velocity.antenna = Vector(x, y, z)
        self.aids.wanted = settings.use_heading or settings.gps_aiding != 'none'
        self.reads_odometry = settings.reads_odometry
        self.velocity_stddev = settings.velocity_stddev
        self.heading_stddev = settings.heading_stddev

    @cython.ccall
    def add_yaw_rate(self, yaw_rate: float) -> None:
        if self.enabled and self.reads_odometry and fabs(yaw_rate) < LIMITS.absurd_rate:
            self.yaw_rate, self.pending = yaw_rate, True

    @cython.ccall
    def add_velocity(self, stamp: float, east: float, north: float, up: float, east_variance: float,
                     north_variance: float, up_variance: float) -> None:
        if not self.enabled or (isnan(east) and isnan(north)):
            return
        if not (hypot(east, north) < LIMITS.absurd_speed and not fabs(up) > LIMITS.absurd_speed):
            self.gnss.invalid.mark(0.0)
            return
        stddev = self.velocity_stddev
        # Many drivers know no vertical velocity, and send exactly 0.
        self.velocity = Vector(east, north, up if up != 0.0 else nan)
        self.velocity_variance = Vector(stated_variance(east_variance, stddev),
                                        stated_variance(north_variance, stddev),
                                        stated_variance(up_variance, 2.0 * stddev))
        self.gnss.stamp, self.gnss.pending, self.pending = stamp, True, True

    @cython.ccall
    def add_heading(self, stamp: float, yaw: float, variance: float) -> None:
        if not self.enabled or isnan(yaw):
            return
        if not fabs(yaw) < LIMITS.absurd_reading:
            self.outside.invalid.mark(0.0)
            return
        self.heading, self.heading_variance = yaw, stated_variance(variance, self.heading_stddev)
        self.outside.stamp, self.outside.pending, self.pending = stamp, True, True

    @cython.cfunc
    def feed(self, imu_stamp: float) -> None:
        """Hand on what has waited for this IMU sample."""
        if not isnan(self.yaw_rate):
            self.aids.odometry.add_yaw_rate(self.yaw_rate)
        if self.gnss.pending and self.gnss.take(imu_stamp):
            self.aids.add_velocity(self.velocity, self.velocity_variance, self.gnss.age)
        if self.outside.pending and self.outside.take(imu_stamp):
            self.aids.add_heading(self.heading, self.heading_variance, self.outside.age)
        self.yaw_rate, self.pending, self.heard = nan, False, True

    @cython.cfunc
    def review(self) -> None:
        self.gnss.review(self.aids.velocity.record, self.aids.velocity.size)
        self.outside.review(self.aids.heading.record, 0.0)
        self.compass.hold(self.aids.refute_compass(), self.aids.compass_error / DEGREE)

    @cython.cfunc
    def write(self, out: Pointer, wheels_are_refused: bool) -> None:
        write_record(out, self.aids.odometry.record)
        write_record(out + 3, self.aids.velocity.record)
        write_record(out + 6, self.aids.heading.record)
        if wheels_are_refused:
            out[0], out[1], out[2] = REJECTED, nan, nan


@cython.cfunc
def write_record(out: Pointer, record: AidRecord) -> None:
    out[0], out[1], out[2] = record.state, record.innovation, record.test_ratio
