"""How large the gyro's bias may be, judged by what the gyro has shown so far.

The prior starts narrow, and widens on evidence. The axes of one chip have biases of one size, so
the level axes, which gravity reveals, size the prior of the vertical one, which it does not.
"""

from __future__ import annotations

from math import exp, sqrt

import cython

from fusion_kalman.estimation.adaptive.activity import tipping
from fusion_kalman.estimation.adaptive.kalman import Kalman
from fusion_kalman.estimation.adaptive.states import GYRO_BIAS
from fusion_kalman.estimation.adaptive.strapdown import Strapdown
from fusion_kalman.estimation.adaptive.tuning import TUNING
from fusion_kalman.estimation.matrices import (
    apply,
    apply_transposed,
    isotropic,
    matrix_plus,
    outer,
    trace,
)
from fusion_kalman.estimation.vectors import (
    Vector,
    cross,
    dot,
    length,
    minus,
    plus,
    scaled,
    squared,
    toward,
    zero_vector,
)


@cython.final
@cython.cclass
class BiasPrior:
    age: float  # s
    first_turn: Vector  # the gyro's integral over the first look
    first_power: float  # and that of its square
    level2: float  # the prior's variance about the level axes
    upright2: float  # and about the vertical
    known: Vector  # the bias as the last rest measured it
    change2: float  # the mean square by which it has surely changed since, on one axis
    correction: Vector  # the recent corrections of the attitude, in rad/s about the sensor's axes

    @cython.cfunc
    def start(self, kalman: Kalman) -> None:
        self.age = self.first_power = self.change2 = 0.0
        self.level2 = self.upright2 = TUNING.small_bias * TUNING.small_bias
        self.first_turn = self.known = self.correction = zero_vector()
        kalman.reset_block(GYRO_BIAS, 3, TUNING.small_bias)

    @cython.cfunc
    def look(self, kalman: Kalman, block: Strapdown, up: Vector, has_heading: bool) -> None:
        """Size the prior by the first second.

        A gyro that reads little has little bias. A large reading may be motion or bias, and a
        steady one is likelier bias. About the vertical it is taken for a turn, unless a heading
        can tell.
        """
        self.age += block.time
        if self.age - block.time >= TUNING.first_look:
            return
        self.first_turn = plus(self.first_turn, block.gyro_sum)
        self.first_power += squared(cross(block.gyro_sum, up)) / block.time
        if self.age < TUNING.first_look:
            return
        mean = scaled(self.first_turn, 1.0 / self.age)
        scatter = sqrt(max(self.first_power / self.age - squared(cross(mean, up)), 0.0))
        rate = tipping(mean, up)
        steady = rate - TUNING.x_scatter * scatter if rate < 1.5 * TUNING.largest_bias else 0.0
        level = max(min(rate + TUNING.x_sc2 * scatter, TUNING.large_bias), steady)
        upright = (min(length(mean), max(level, TUNING.large_bias)) if has_heading
                   else TUNING.upright_bias * level)
        self.widen(kalman, up, level * level, upright * upright)

    @cython.cfunc
    def widen(self, kalman: Kalman, up: Vector, level2: float, upright2: float) -> None:
        level, upright = max(level2 - self.level2, 0.0), max(upright2 - self.upright2, 0.0)
        if level + upright > 0.0:
            kalman.add_covariance(GYRO_BIAS, matrix_plus(isotropic(level), outer(up, up),
                                                         upright - level))
            self.level2 += level
            self.upright2 += upright

    @cython.cfunc
    def note_rest(self, bias: Vector) -> None:
        self.known = bias
        self.level2 = self.upright2 = 0.0

    @cython.cfunc
    def follow(self, kalman: Kalman, block: Strapdown, turn: Vector, tumbling: bool,
               rested: bool) -> None:
        """Take an update, which has turned the attitude by `turn`."""
        up, covariance = block.rotation.z, kalman.block(GYRO_BIAS)
        level_variance = trace(covariance) - dot(up, apply(covariance, up))
        self.change2 = 0.5 * max(squared(cross(minus(block.gyro_bias, self.known), up))
                                 - TUNING.x_sig * level_variance, 0.0)
        gain = TUNING.x_rested if rested else 1.0
        self.widen(kalman, up, gain * TUNING.x_level * self.change2, gain * TUNING.x_up * self.change2)
        # Corrections that keep one direction in the sensor's frame mean that the bias has moved.
        # A vehicle's acceleration keeps one too, so they count only while the sensor tumbles.
        rate = scaled(apply_transposed(block.rotation, turn), tumbling / block.time)
        self.correction = toward(self.correction, rate,
                                 block.time / (block.time + TUNING.correction_time))
        unsettled = 0.0 if rested else exp(-self.age / TUNING.settling_time)
        excess = length(self.correction) - TUNING.usual_correction - TUNING.early_correction * unsettled
        if excess > 0.0:
            along = scaled(self.correction, 1.0 / length(self.correction))
            variance = TUNING.x_corr * excess * excess * block.time / TUNING.correction_time
            kalman.add_covariance(GYRO_BIAS, matrix_plus(isotropic(variance * TUNING.x_iso), outer(along, along), variance * (1.0 - TUNING.x_iso)))
