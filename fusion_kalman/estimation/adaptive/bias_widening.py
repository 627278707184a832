"""How large the gyro's bias may be while no standstill measures it.

The first second's readings size its prior. After that, one rule widens its covariance: corrections
that keep one direction mean that the bias is further off than the covariance allows.
"""

from __future__ import annotations

from math import fabs, sqrt

import cython

from fusion_kalman.estimation.adaptive.activity import tipping
from fusion_kalman.estimation.adaptive.kalman import Kalman
from fusion_kalman.estimation.adaptive.states import GYRO_BIAS
from fusion_kalman.estimation.adaptive.strapdown import Strapdown
from fusion_kalman.estimation.adaptive.tuning import TUNING
from fusion_kalman.estimation.matrices import (
    Matrix,
    apply,
    isotropic,
    level_and_upright,
    matrix_plus,
    matrix_scaled,
    outer,
    trace,
)
from fusion_kalman.estimation.vectors import Vector, dot, plus, scaled, squared, toward, zero_vector


@cython.cfunc
def steady_part(rate: float, variance: float) -> float:
    """A large reading may be a bias only if it is steady."""
    if rate > sqrt(2.0) * TUNING.largest_bias:
        return 0.0
    return rate - TUNING.steady_ratio * sqrt(max(variance, 0.0))


@cython.final
@cython.cclass
class BiasWidening:
    age: float  # s
    turn: Vector  # the gyro's integral over the first second
    power: Matrix  # and that of its outer product
    trend: Vector  # rad/s², the mean of the bias's recent corrections
    tilt_trend: Vector  # rad/s, and of the tilt's, in the sensor's frame

    @cython.cfunc
    def start(self, kalman: Kalman, up: Vector) -> None:
        self.age, self.power = 0.0, isotropic(0.0)
        self.tilt_trend = self.turn = self.trend = zero_vector()
        kalman.reset_block(GYRO_BIAS, 3, 0.0)
        self.widen(kalman, up, TUNING.small_bias, 0.0)

    @cython.cfunc
    def widen(self, kalman: Kalman, up: Vector, level: float, upright: float) -> None:
        """A chip's axes have biases of one size, so the level ones size the vertical one too."""
        upright = max(upright, TUNING.upright_bias * level)
        kalman.add_covariance(GYRO_BIAS, level_and_upright(up, level * level, upright * upright))

    @cython.cfunc
    def propagate(self, kalman: Kalman, block: Strapdown, sees_yaw: bool) -> None:
        """`sees_yaw` says that some measurement can tell a turn about the vertical from a bias."""
        error2 = (TUNING.bias_trend * squared(self.trend) * TUNING.memory * TUNING.memory
                  + squared(self.tilt_trend))
        kalman.add_noise(GYRO_BIAS, 3, error2 * block.time / TUNING.memory)
        if self.age < 0.9 * TUNING.recent_time:
            self.age += block.time
            self.turn = plus(self.turn, block.gyro_sum)
            self.power = matrix_plus(self.power, outer(block.gyro_sum, block.gyro_sum),
                                     1.0 / block.time)
            if self.age >= 0.9 * TUNING.recent_time:
                self.size_prior(kalman, block.rotation.z, sees_yaw)

    @cython.cfunc
    def size_prior(self, kalman: Kalman, up: Vector, sees_yaw: bool) -> None:
        """A gyro that reads little has little bias."""
        mean = scaled(self.turn, 1.0 / self.age)
        scatter = matrix_plus(matrix_scaled(self.power, 1.0 / self.age), outer(mean, mean), -1.0)
        upright_scatter = dot(up, apply(scatter, up))
        level: float = max(min(tipping(mean, up, TUNING.bank), TUNING.large_bias),
                           steady_part(tipping(mean, up, 0.0), trace(scatter) - upright_scatter))
        upright: float = max(min(fabs(dot(mean, up)), TUNING.large_bias),
                             steady_part(fabs(dot(mean, up)), upright_scatter))
        self.widen(kalman, up, level, upright * sees_yaw)

    @cython.cfunc
    def follow(self, correction: Vector, turn: Vector, time: float) -> None:
        """Take an update's corrections of the bias and of the tilt."""
        share = time / (time + TUNING.memory)
        self.trend = toward(self.trend, scaled(correction, 1.0 / time), share)
        self.tilt_trend = toward(self.tilt_trend, scaled(turn, 1.0 / time), share)
