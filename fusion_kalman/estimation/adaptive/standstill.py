"""The one test of standstill, and what a standstill measures: no rate and no acceleration.

Readings are steady when their integrals stay near straight lines, so vibration does not count.
A steady rate about the vertical is a bias or a turn. Robots stand far more often than they creep
round, so it is a bias, unless there is evidence for the turn. A robot that drives straight is
steady too, but it weaves. So where it may be rolling, the rate must keep its value for long.
"""

from __future__ import annotations

from math import fabs, inf, sqrt

import cython

from fusion_kalman.estimation.adaptive.activity import tipping
from fusion_kalman.estimation.adaptive.aids.odometry import Odometry
from fusion_kalman.estimation.adaptive.kalman import Kalman
from fusion_kalman.estimation.adaptive.states import ATTITUDE, GYRO_BIAS, HEADING, VELOCITY
from fusion_kalman.estimation.adaptive.strapdown import Strapdown
from fusion_kalman.estimation.adaptive.tuning import TUNING
from fusion_kalman.estimation.adaptive.window import WINDOW_BLOCKS, BlockWindow, WindowShape
from fusion_kalman.estimation.estimator import STRONGEST_FIELD, G
from fusion_kalman.estimation.matrices import apply_transposed
from fusion_kalman.estimation.vectors import (
    Vector,
    component,
    direction,
    distance,
    dot,
    length,
    level_part,
    limited,
    minus,
    scaled,
    squared,
    unit_axis,
    zero_vector,
)


@cython.final
@cython.cclass
class Standstill:
    rates: BlockWindow
    forces: BlockWindow
    fields: BlockWindow
    rate: WindowShape
    force: WindowShape
    steady_time: float  # s for which the mean rate has stayed near `first_rate`
    first_rate: Vector
    rattle2: float  # (m/s²)², the variance of the force since it has been steady, low-passed
    standing_rattle2: float  # and that at recent standstills
    active: bool
    moved: bool  # since the start
    has_measured: bool  # the bias, since the start
    bias: Vector  # as it was last measured
    former_bias: Vector  # before its last step
    moving_time: float  # s in which it could have wandered unseen; a standstill lets it fade
    unseen_turn: float  # rad that this block shows the bias to have added meanwhile
    missed_tilt: float  # rad by which this block shows the tilt to be wrong
    gained: float  # m/s of steady acceleration that the filter has taken for real

    def __init__(self) -> None:
        self.rates, self.forces, self.fields = BlockWindow(), BlockWindow(), BlockWindow()

    @cython.cfunc
    def reset(self) -> None:
        self.active = self.moved = self.has_measured = False
        self.bias = self.former_bias = zero_vector()
        self.rates.count = self.forces.count = self.fields.count = 0
        self.steady_time = self.moving_time = self.unseen_turn = self.gained = 0.0
        self.rattle2 = self.standing_rattle2 = 0.0

    @cython.cfunc
    def detect(self, block: Strapdown, field: Vector, drives: bool, wheels: Odometry) -> None:
        """Take a block, with its mean field in the sensor's frame (zero for none)."""
        self.rates.add(block.net_rate())
        self.forces.add(scaled(block.accel_sum, 1.0 / block.time))
        self.fields.add(field if squared(field) > 0.0 else self.fields.block(WINDOW_BLOCKS - 1))
        self.active, self.unseen_turn, self.missed_tilt = False, 0.0, 0.0
        if self.rates.count < WINDOW_BLOCKS:
            return
        self.rate = self.rates.shape()
        steady: bool = not (drives and self.has_measured) and self.is_steady(block)
        wobble = 2.0 * self.rate.excursion / WINDOW_BLOCKS  # by which vibration moves the mean
        if steady and distance(self.rate.mean, self.first_rate) < TUNING.slowest_turn + wobble:
            self.steady_time += block.time
        else:
            self.first_rate, self.steady_time = self.rate.mean, 0.0
        share = block.time / (block.time + TUNING.recent_time) if self.rattle2 else 1.0
        self.rattle2 = steady * (self.rattle2 + share * (self.force.variance - self.rattle2))
        self.moved = self.moved or not steady
        self.moving_time += block.time * (TUNING.creeping if steady else 1.0)
        self.active = steady and self.is_bias(block) and not (
            self.field_turns(block) or wheels.sees_turn(block, self.rate.mean)
            or ((drives or self.may_roll(wheels)) and self.steady_time < TUNING.memory))
        if self.active:
            share = block.time / (block.time + TUNING.memory) if self.has_measured else 1.0
            self.standing_rattle2 += share * (self.rattle2 - self.standing_rattle2)

    @cython.cfunc
    def may_roll(self, wheels: Odometry) -> bool:
        """Whether the wheels turn, or it rattles far more than it does when it stands."""
        most = TUNING.gate * self.standing_rattle2 + TUNING.accel_noise * TUNING.accel_noise
        if not self.has_measured:
            up = direction(self.force.mean)
            if tipping(self.rate.mean, up, 0.0) > TUNING.large_bias:
                return False  # even a straight drive shows a raw chip's bias better than nothing
            # One that has been steady from the start is likely parked. A small rate can wait.
            waits: bool = self.moved or fabs(dot(self.rate.mean, up)) < TUNING.slowest_turn
            most = TUNING.standstill_accel * TUNING.standstill_accel if waits else inf
        return self.rattle2 > most or fabs(wheels.speed) > TUNING.steady_speed

    @cython.cfunc
    def is_steady(self, block: Strapdown) -> bool:
        if not (self.rate.excursion * block.time < TUNING.steady_angle
                and distance(limited(self.rate.mean, TUNING.largest_bias), self.rate.mean) == 0.0):
            return False
        self.force = self.forces.shape()
        return block.felt_time > 0.0 and self.force.excursion * block.time < TUNING.steady_speed

    @cython.cfunc
    def is_bias(self, block: Strapdown) -> bool:
        """Whether the steady rate is more likely the gyro's bias than a turn."""
        rate, up = self.rate.mean, direction(self.force.mean)
        change = minus(rate, block.gyro_bias)
        upright = fabs(dot(change, up))
        if not self.has_measured:  # after motion, the faster a rate, the longer it must last
            reach = TUNING.large_bias * self.steady_time if self.moved else upright
        else:
            reach = min(TUNING.warming * self.moving_time, 2.0 * TUNING.large_bias)
        tips: bool = min(tipping(change, up, TUNING.bank),
                         tipping(change, block.rotation.z, TUNING.bank)) > 0.0
        return (upright < TUNING.slowest_turn + reach
                or tips  # no turn about a level axis leaves gravity where it is
                # What was taken for the bias was a turn, or the driver has zeroed the gyro.
                or distance(rate, self.former_bias) < 0.25 * length(change)
                or length(block.gyro_bias) > 2.0 * max(length(rate), TUNING.large_bias))

    @cython.cfunc
    def field_turns(self, block: Strapdown) -> bool:
        """Whether the field moves steadily, and as fast as the rate would move it."""
        field = self.fields.shape()
        turn = distance(self.rate.mean, block.gyro_bias) * block.time
        return (field.straightness > 0.5 and 0.5 * turn * TUNING.faint_field < length(field.slope)
                < 2.0 * turn * STRONGEST_FIELD)

    @cython.cfunc
    def observe_rate(self, kalman: Kalman, block: Strapdown, begins: bool,
                     has_heading: bool) -> None:
        """The zero angular rate update. It uses a block that has steady ones on both sides."""
        noise = self.rate.variance / 3.0 + TUNING.gyro_noise * TUNING.gyro_noise
        change, span = minus(self.rate.mean, block.gyro_bias), WINDOW_BLOCKS * block.time
        stepped: bool = not self.has_measured or length(change) > (
            TUNING.slowest_turn + TUNING.gate * sqrt(noise / WINDOW_BLOCKS))
        i: int
        if stepped:  # and has been turning the attitude for the whole window
            kalman.add_noise(GYRO_BIAS, 3, squared(change))
            for i in range(3 if has_heading else 2):
                kalman.vector_term(GYRO_BIAS, apply_transposed(block.rotation,
                                                               scaled(unit_axis(i), -span)))
                kalman.propagate(ATTITUDE + i)
            if self.has_measured:
                self.former_bias = block.gyro_bias
        if (begins or stepped) and not has_heading:
            # The yaw takes back the window's drift, and no more: a parked robot's must not jump.
            kalman.reset_covariance(HEADING, sqrt(kalman.variance(HEADING)))
            kalman.vector_term(GYRO_BIAS, scaled(block.rotation.z, -0.5 * span))
            kalman.propagate(HEADING)
            self.unseen_turn = fabs(dot(change, block.rotation.z)) * self.moving_time
        residual = minus(self.rates.block(WINDOW_BLOCKS // 2 - 1), block.gyro_bias)
        for i in range(3):
            kalman.term(GYRO_BIAS + i, 1.0)
            kalman.observe(component(residual, i), noise)
        if not has_heading:  # that block is half a window old
            kalman.error[HEADING] -= 0.5 * span * dot(block.rotation.z, kalman.vector(GYRO_BIAS))
        self.moving_time *= self.has_measured / (1.0 + block.time / TUNING.recent_time)
        self.has_measured, self.missed_tilt = True, span * tipping(change, block.rotation.z, 0.0)

    @cython.cfunc
    def observe_accel(self, kalman: Kalman, block: Strapdown, top_speed: float) -> None:
        """A steady acceleration that the known tilt shows is real, until it reaches `top_speed`."""
        noise = TUNING.standstill_accel * TUNING.standstill_accel + self.force.variance
        gained = length(level_part(block.impulse))
        if self.gained > top_speed:
            self.missed_tilt = gained / (G * block.time)
            kalman.add_noise(ATTITUDE, 2, self.missed_tilt * self.missed_tilt)
            kalman.add_noise(VELOCITY, 3, self.gained * self.gained)
        worst = 0.0
        i: int
        for i in range(2):
            block.force_terms(kalman, unit_axis(i))
            worst = max(worst, fabs(kalman.observe_or_reject(-component(block.impulse, i),
                                                             noise * block.time * block.time)))
        self.gained = self.gained + gained if worst > TUNING.gate and self.steady_time else 0.0
