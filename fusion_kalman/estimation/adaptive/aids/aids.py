"""Which aid to believe about the heading, and when the filter must begin again from one.

An outside heading goes before a GNSS velocity, and both go before the compass.
"""

from __future__ import annotations

from math import atan2, fabs, isnan, nan, sqrt

import cython

from fusion_kalman.estimation.adaptive.aids.heading import HeadingAid
from fusion_kalman.estimation.adaptive.aids.odometry import Odometry
from fusion_kalman.estimation.adaptive.aids.record import AGREES, DISAGREES, REJECTED, WAITING
from fusion_kalman.estimation.adaptive.aids.velocity import VelocityAid
from fusion_kalman.estimation.adaptive.kalman import Kalman
from fusion_kalman.estimation.adaptive.motion.models import Motion
from fusion_kalman.estimation.adaptive.strapdown import Strapdown
from fusion_kalman.estimation.adaptive.tuning import TUNING
from fusion_kalman.estimation.estimator import WHEELED
from fusion_kalman.estimation.matrices import apply
from fusion_kalman.estimation.quaternions import about_vertical, rotate
from fusion_kalman.estimation.vectors import Vector, length, level_part, scaled, zero_vector


@cython.final
@cython.cclass
class Aids:
    odometry: Odometry
    velocity: VelocityAid
    heading: HeadingAid
    declination: float  # rad from the aids' north to the filter's, which is the magnetic one
    wanted: bool  # the settings ask for an aid that gives the heading
    heard: bool  # such an aid has spoken
    body: Strapdown  # the filter's, whose block gives the readings their time
    compass_error: float  # rad by which the compass differs from them, low-passed

    def __init__(self) -> None:
        self.odometry, self.velocity, self.heading = Odometry(), VelocityAid(), HeadingAid()
        self.body = Strapdown()
        self.reset()

    @cython.cfunc
    def reset(self) -> None:
        self.odometry.reset()
        self.velocity.reset()
        self.heading.reset()
        self.heard, self.compass_error = False, 0.0

    @cython.cfunc
    def add_velocity(self, velocity: Vector, variance: Vector, age: float) -> None:
        level = rotate(about_vertical(self.declination), level_part(velocity))
        self.velocity.add(Vector(level.x, level.y, velocity.z), variance, self.body.time - age)
        self.heard = True

    @cython.cfunc
    def add_heading(self, yaw: float, variance: float, age: float) -> None:
        self.heading.reading, self.heading.variance = yaw + self.declination, variance
        self.heading.time, self.heard = self.body.time - age, True

    @cython.cfunc
    def close_block(self, forward: Vector) -> None:
        self.odometry.close_block(self.body.time)
        if self.heard:
            self.velocity.close_block(self.body)
            self.heading.close_block(self.body, forward)

    @cython.cfunc
    def open_block(self) -> None:
        self.velocity.open_block()
        self.heading.reading = self.odometry.speed = nan

    @cython.cfunc
    def inject(self, kalman: Kalman) -> None:
        self.odometry.inject(kalman)
        self.velocity.inject(kalman)

    @cython.cfunc
    def know_north(self) -> bool:
        return self.heading.tracking or self.velocity.tracking

    @cython.cfunc
    def lead(self) -> bool:
        """Whether one of them has held the heading lately."""
        return self.know_north() and min(self.heading.record.unfused_time,
                                         self.velocity.record.unfused_time) < TUNING.memory

    @cython.cfunc
    def refute_compass(self) -> bool:
        return self.know_north() and fabs(self.compass_error) > TUNING.lost_sigma / 2.0

    @cython.cfunc
    def follow_compass(self, field: Vector, heading_variance: float, time: float) -> None:
        if self.lead() and heading_variance < TUNING.trusted_heading * TUNING.trusted_heading:
            self.compass_error += (fabs(atan2(field.x, field.y)) - self.compass_error) * time / (
                time + TUNING.long_silence)

    @cython.cfunc
    def judge_heading(self) -> float:
        """Return the angle by which the world must turn to begin from the reading, or NaN."""
        if self.heading.record.cause != AGREES:
            self.heading.tracking = False
            self.heading.record.note(REJECTED, self.heading.innovation, nan)
            return nan
        if self.heading.tracking and not self.heading.has_moved():
            return nan
        self.heading.tracking, self.heading.record.rejected_time = True, 0.0
        return self.heading.innovation

    @cython.cfunc
    def velocity_by_wheels(self, motion: Motion) -> Vector:
        """In the filter's world, or zero where the wheels cannot say."""
        speed = self.odometry.speed
        if isnan(speed):  # a vehicle that is fast drives forward
            speed = length(level_part(self.velocity.reading))
            if motion.stated_model != WHEELED or speed < 2.0 * TUNING.least_speed:
                return zero_vector()
        return scaled(apply(self.body.rotation, motion.forward()), speed)

    @cython.cfunc
    def judge_velocity(self, expected: Vector) -> float:
        """Likewise. `expected` is the velocity by the wheels, or zero."""
        variance = self.velocity.variance
        self.velocity.fit.add(self.velocity.reading, variance.x + variance.y, expected)
        telling: bool = self.velocity.fit.is_telling()
        verdict: int = self.velocity.fit.verdict() if telling else DISAGREES
        angle, rejected_time = self.velocity.fit.angle(), self.velocity.record.rejected_time
        if self.velocity.tracking and rejected_time < TUNING.trend_time:
            if rejected_time == 0.0:
                self.velocity.record.cause = AGREES
            return nan
        if self.velocity.tracking and self.velocity.record.credit > 0.0:
            # A heading that the receiver has long confirmed stands. Only the velocity may be lost.
            if verdict == AGREES and fabs(angle) < TUNING.lost_sigma:
                return 0.0
            verdict = DISAGREES
        if self.heading.tracking and self.heading.record.unfused_time < TUNING.memory:
            if verdict == AGREES and fabs(angle) > TUNING.lost_sigma:
                verdict = DISAGREES
            angle = 0.0
        if verdict == AGREES:
            self.velocity.record.cause = AGREES
            return angle
        if verdict != DISAGREES:
            self.velocity.record.cause, self.velocity.tracking = verdict, False
            self.velocity.size = sqrt(self.velocity.fit.signal2() / self.velocity.fit.felt2)
        elif self.velocity.record.rejected_time > TUNING.long_silence:
            self.velocity.record.cause = max(self.velocity.record.cause, DISAGREES)
        if not self.velocity.tracking:
            self.velocity.record.note(REJECTED if telling else WAITING, nan, nan)
        return nan
