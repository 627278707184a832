"""Learn the gyro's bias at rest, and not from a steady turn."""

from __future__ import annotations

from math import fabs, sqrt
from typing import NamedTuple

import cython

from fusion_kalman.estimation.adaptive.kalman import Kalman
from fusion_kalman.estimation.adaptive.states import ATTITUDE, GYRO_BIAS
from fusion_kalman.estimation.adaptive.strapdown import Strapdown
from fusion_kalman.estimation.adaptive.tuning import TUNING
from fusion_kalman.estimation.estimator import DEGREE, G
from fusion_kalman.estimation.matrices import apply
from fusion_kalman.estimation.vectors import (
    Vector,
    component,
    cross,
    direction,
    distance,
    dot,
    length,
    minus,
    plus,
    scaled,
    squared,
    zero_vector,
)


class RestWindow(NamedTuple):
    """Means over a short time."""

    rate: Vector
    tremor: float  # the variance of the rate's block means
    force: Vector
    field: Vector  # zero for none


@cython.final
@cython.cclass
class Rest:
    steady: bool  # nothing has changed over the last three windows
    measured: bool  # at this block
    steady_time: float
    moved: bool  # since the start
    rested: bool  # the bias has been measured at rest
    early: RestWindow
    middle: RestWindow
    # Sums over the window under way.
    time: float
    blocks: float
    rate: Vector
    rate2: float
    force: Vector
    field: Vector
    fields: float

    @cython.cfunc
    def reset(self) -> None:
        self.steady = self.rested = self.measured = self.moved = False
        self.steady_time = 0.0
        self.early = self.middle = RestWindow(zero_vector(), 0.0, zero_vector(), zero_vector())
        self.open_window()

    @cython.cfunc
    def open_window(self) -> None:
        self.time = self.blocks = self.rate2 = self.fields = 0.0
        self.rate = self.force = self.field = zero_vector()

    @cython.cfunc
    def observe(self, kalman: Kalman, block: Strapdown, field: Vector, rolling: bool) -> None:
        """Take a block, with its mean field in the sensor's frame (zero for none)."""
        self.measured = False
        self.time += block.time
        self.blocks += 1.0
        self.rate = plus(self.rate, block.gyro_sum)
        self.rate2 += squared(block.gyro_sum) / block.time
        self.force = plus(self.force, block.accel_sum)
        self.field = plus(self.field, field)
        self.fields += squared(field) > 0.0
        if self.time < TUNING.rest_window - 0.45 * block.time:
            return
        rate = scaled(self.rate, 1.0 / self.time)
        late = RestWindow(rate, max(self.rate2 / self.time - squared(rate), 0.0),
                     scaled(self.force, 1.0 / self.time),
                     scaled(self.field, 1.0 / max(self.fields, 1.0)))
        self.steady = self.is_steady(late)
        self.steady_time = self.steady_time + self.time if self.steady else 0.0
        self.moved = self.moved or not (self.steady or squared(self.early.force) == 0.0)
        if self.steady and not rolling and not self.field_turns(late, block.gyro_bias):
            self.measure_bias(kalman, block.gyro_bias, late)
        self.early, self.middle = self.middle, late
        self.open_window()

    @cython.cfunc
    def is_steady(self, late: RestWindow) -> bool:
        early, middle = self.early, self.middle
        return (
            max(early.tremor, middle.tremor, late.tremor) < TUNING.steady_rate * TUNING.steady_rate
            and max(distance(early.rate, middle.rate), distance(late.rate, middle.rate))
            < 0.5 * TUNING.steady_rate
            and max(distance(early.force, late.force), distance(middle.force, late.force))
            < TUNING.steady_force
            and fabs(length(middle.force) - G) < 0.1 * G
            and max(fabs(late.rate.x), fabs(late.rate.y), fabs(late.rate.z)) < TUNING.largest_bias
        )

    @cython.cfunc
    def field_turns(self, late: RestWindow, bias: Vector) -> bool:
        """Whether the field has moved as it would if the gyro's steady rate were real."""
        if squared(late.field) == 0.0 or squared(self.early.field) == 0.0:
            return False
        expected = cross(late.field, scaled(minus(self.middle.rate, bias), 2.0 * self.time))
        return (length(expected) > 0.003 * length(late.field)
                and dot(minus(late.field, self.early.field), expected) > 0.5 * squared(expected))

    @cython.cfunc
    def measure_bias(self, kalman: Kalman, bias: Vector, late: RestWindow) -> None:
        rate = self.middle.rate
        noise = (self.middle.tremor / (3.0 * self.blocks) + TUNING.rest_noise * TUNING.rest_noise
                 + squared(minus(late.rate, self.early.rate)) / 12.0)
        residual = minus(rate, bias)
        along = direction(residual)
        variance = dot(along, apply(kalman.block(GYRO_BIAS), along)) + noise
        if length(residual) > max(3.0 * sqrt(variance), TUNING.slowest_turn):
            # A turn about the vertical would explain it, and no other: gravity stands still.
            tips: bool = length(cross(residual, direction(self.middle.force))) > max(
                0.5 * length(residual), TUNING.steady_force / G)
            unknown: bool = (
                not self.rested and variance > 0.25 * TUNING.small_bias * TUNING.small_bias
            )
            learned_a_turn: bool = length(rate) < 0.5 * length(bias) and length(bias) > 2.0 * DEGREE
            unknown = unknown and (not self.moved or self.steady_time > TUNING.rest_span)
            if not (tips or unknown or learned_a_turn):
                return
            kalman.add_noise(GYRO_BIAS, 3, squared(residual))
            error2 = max(squared(residual), squared(rate))
            kalman.add_noise(ATTITUDE, 3, TUNING.rest_span * TUNING.rest_span * error2)
        self.rested = self.measured = True
        i: int
        for i in range(3):
            kalman.term(GYRO_BIAS + i, 1.0)
            kalman.observe(component(residual, i), noise)
