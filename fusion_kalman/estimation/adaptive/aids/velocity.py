"""A GNSS velocity as a measurement: that of the antenna, a learned delay ago."""

from __future__ import annotations

from math import fabs, isnan
from typing import Final, NamedTuple

import cython

from fusion_kalman.estimation.adaptive.aids.course_fit import CourseFit
from fusion_kalman.estimation.adaptive.aids.record import FUSED, REJECTED, AidRecord
from fusion_kalman.estimation.adaptive.kalman import Kalman
from fusion_kalman.estimation.adaptive.states import ALL_STATES, ATTITUDE, GNSS_DELAY, VELOCITY
from fusion_kalman.estimation.adaptive.strapdown import LONGEST_DELAY, Strapdown
from fusion_kalman.estimation.adaptive.tuning import TUNING
from fusion_kalman.estimation.adaptive.velocity import Velocity
from fusion_kalman.estimation.matrices import Matrix, apply
from fusion_kalman.estimation.vectors import (
    Vector,
    clamp,
    component,
    cross,
    length,
    level_part,
    minus,
    plus,
    plus_scaled,
    scaled,
    unit_axis,
    zero_vector,
)

PAST_BLOCKS: Final = 6


class PastBlock(NamedTuple):
    time: float
    impulse: Vector
    moment: Vector  # as Strapdown.impulse_moment
    antenna: Vector  # the velocity that turning added there


class PastMotion(NamedTuple):
    velocity: Vector  # of the antenna
    accel: Vector


@cython.final
@cython.cclass
class VelocityAid:
    record: AidRecord
    fit: CourseFit
    antenna: Vector  # m, in the sensor's frame
    tracking: bool  # the filter's velocity and heading have been set from it
    delay: float  # s
    size: float  # of its readings over the truth, where that is the fault
    excess2: float  # (m/s)², more noise, by how far recent innovations were beyond the gate
    rate: float  # rad/s in the last block
    past = cython.declare(PastBlock[PAST_BLOCKS])  # type: ignore[misc]
    # Of this block's readings: sums, until `close_block` makes means of them.
    count: float
    reading: Vector
    variance: Vector
    time: float  # s from the block's start

    def __init__(self) -> None:
        self.record, self.fit = AidRecord(), CourseFit()

    @cython.cfunc
    def reset(self) -> None:
        self.record.reset()
        self.fit.reset()
        self.tracking = False
        self.delay = self.excess2 = 0.0
        i: int
        for i in range(PAST_BLOCKS):
            self.past[i] = PastBlock(TUNING.update_period, zero_vector(), zero_vector(),
                                     zero_vector())
        self.open_block()

    @cython.cfunc
    def open_block(self) -> None:
        self.count = self.time = 0.0
        self.reading = self.variance = zero_vector()

    @cython.cfunc
    def add(self, velocity: Vector, variance: Vector, time: float) -> None:
        self.count += 1.0
        self.reading, self.variance = plus(self.reading, velocity), plus(self.variance, variance)
        self.time += time

    @cython.cfunc
    def close_block(self, block: Strapdown) -> None:
        i: int
        for i in range(PAST_BLOCKS - 1, 0, -1):
            self.past[i] = self.past[i - 1]
        self.past[0] = PastBlock(block.time, block.impulse, block.impulse_moment,
                                 apply(block.swing(), self.antenna))
        self.record.advance(block.time)
        self.rate = length(block.mean_turn())
        self.fit.advance(plus(block.impulse, minus(self.past[0].antenna, self.past[1].antenna)),
                         block.time)
        self.excess2 *= TUNING.long_silence / (TUNING.long_silence + block.time)
        if self.count:  # a receiver's errors last, so more readings in a block are no better
            self.reading = scaled(self.reading, 1.0 / self.count)
            self.variance = scaled(self.variance, 1.0 / self.count)
            self.time /= self.count

    @cython.cfunc
    def motion_at_reading(self, velocity: Vector) -> PastMotion:
        """Go back from the block's end. Within a block, the acceleration is a straight line."""
        lag = self.past[0].time - self.time + self.delay
        i: int = 0
        while lag > self.past[i].time and i < PAST_BLOCKS - 1:
            lag, velocity = lag - self.past[i].time, minus(velocity, self.past[i].impulse)
            i += 1
        block = self.past[i]
        mean = scaled(block.impulse, 1.0 / block.time)
        jerk = scaled(plus_scaled(block.moment, block.impulse, -0.5 * block.time),
                      12.0 / (block.time * block.time * block.time))
        inside = clamp(lag, 0.0, block.time)
        velocity = plus_scaled(plus_scaled(velocity, mean, -lag), jerk,
                               -0.5 * inside * (block.time - inside))
        return PastMotion(plus(velocity, block.antenna), mean)

    @cython.cfunc
    def start_tracking(self, kalman: Kalman, velocity: Velocity) -> None:
        """The world has been turned to the receiver's."""
        kalman.size = ALL_STATES
        if kalman.variance(GNSS_DELAY) == 0.0:
            kalman.reset_covariance(GNSS_DELAY, TUNING.gnss_delay_sigma)
        change = minus(self.reading, self.motion_at_reading(velocity.world).velocity)
        velocity.start(kalman, plus(velocity.world, level_part(change)),
                       TUNING.travel_sigma + length(level_part(self.reading)))
        if not self.tracking:  # otherwise the receiver may be what was wrong
            self.record.credit = self.excess2 = 0.0
        self.tracking, self.record.rejected_time = True, 0.0

    @cython.cfunc
    def terms(self, kalman: Kalman, past: PastMotion, axis: int) -> None:
        kalman.term(VELOCITY + axis, 1.0)
        kalman.vector_term(ATTITUDE, cross(past.velocity, unit_axis(axis)))
        kalman.term(GNSS_DELAY, -component(past.accel, axis))

    @cython.cfunc
    def noise(self, past: PastMotion, axis: int) -> float:
        """The time of a reading and the antenna's place are known only roughly."""
        timing, swing = TUNING.timing_sigma * length(past.accel), TUNING.antenna_sigma * self.rate
        return component(self.variance, axis) + timing * timing + swing * swing + self.excess2

    @cython.cfunc
    def observe(self, kalman: Kalman, velocity: Velocity) -> None:
        """East and north stand or fall together."""
        past = self.motion_at_reading(velocity.world)
        residual = minus(self.reading, past.velocity)
        sigmas = 0.0
        i: int
        for i in range(2):
            self.terms(kalman, past, i)
            sigmas = max(sigmas, fabs(kalman.test(component(residual, i),
                                                  self.noise(past, i) - self.excess2)))
        size = length(level_part(residual))
        self.record.note(REJECTED if sigmas > TUNING.gate else FUSED, size, sigmas)
        if sigmas > TUNING.gate:  # and while a receiver is that wrong, its near misses are luck
            excess: float = size / sigmas * min(sigmas - TUNING.gate, TUNING.gate)
            self.excess2 = max(self.excess2,
                               excess * excess * TUNING.trend_time / self.past[0].time)
            return
        for i in range(2 if isnan(residual.z) else 3):
            self.terms(kalman, past, i)
            kalman.observe(component(residual, i), self.noise(past, i))

    @cython.cfunc
    def turn_world(self, turn: Matrix) -> None:
        self.fit.turn_world(turn)
        i: int
        for i in range(PAST_BLOCKS):
            block = self.past[i]
            self.past[i] = PastBlock(block.time, apply(turn, block.impulse),
                                     apply(turn, block.moment), apply(turn, block.antenna))

    @cython.cfunc
    def inject(self, kalman: Kalman) -> None:
        self.delay = clamp(self.delay + kalman.take(GNSS_DELAY), -LONGEST_DELAY,
                           (PAST_BLOCKS - 2) * TUNING.update_period)
