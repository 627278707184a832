"""How large the gyro's bias may be, judged by what the gyro has shown so far.

The prior starts narrow, and widens on evidence. The axes of one chip have biases of one size, so
the level axes, which gravity reveals, size the prior of the vertical one, which it does not.
"""

from __future__ import annotations

from math import exp, sqrt

import cython

from fusion_kalman.estimation.adaptive.activity import tipping
from fusion_kalman.estimation.adaptive.kalman import Kalman
from fusion_kalman.estimation.adaptive.states import ACCEL_BIAS, GYRO_BIAS, GYRO_SCALE
from fusion_kalman.estimation.adaptive.strapdown import Strapdown
from fusion_kalman.estimation.adaptive.tuning import TUNING
from fusion_kalman.estimation.matrices import (
    apply,
    apply_transposed,
    level_and_upright,
    trace,
)
from fusion_kalman.estimation.vectors import (
    Vector,
    cross,
    dot,
    length,
    minus,
    plus,
    plus_scaled,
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
    change2: float  # the mean square by which it has surely changed since, on one level axis
    grade2: float  # the largest such square so far, which tells a cheap chip from a good one
    upright_seen: bool  # since that rest, the bias about the vertical has been observable
    correction: Vector  # the recent corrections of the attitude, in rad/s about the sensor's axes

    @cython.cfunc
    def start(self, kalman: Kalman) -> None:
        self.age = self.first_power = self.change2 = self.grade2 = 0.0
        self.level2 = self.upright2 = TUNING.small_bias * TUNING.small_bias
        self.first_turn = self.known = self.correction = zero_vector()
        self.upright_seen = False
        kalman.reset_block(GYRO_BIAS, 3, TUNING.small_bias)

    @cython.cfunc
    def look(self, kalman: Kalman, block: Strapdown, up: Vector, has_heading: bool,
             on_wheels: bool) -> None:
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
        rate = tipping(mean, up, TUNING.vehicle_lean)
        steady = rate - TUNING.steady_ratio * scatter if rate < 1.5 * TUNING.largest_bias else 0.0
        level: float = max(min(rate + TUNING.scatter_bias * scatter, TUNING.large_bias), steady)
        upright: float = (min(length(mean), max(level, TUNING.large_bias)) if has_heading
                          else TUNING.upright_bias * level)
        if on_wheels:  # where no tipping is motion for long
            level = max(level, min(tipping(mean, up, TUNING.upright_lean), TUNING.largest_bias))
            upright = max(upright, TUNING.upright_bias * level)
        self.widen(kalman, up, level * level, upright * upright)

    @cython.cfunc
    def widen(self, kalman: Kalman, up: Vector, level2: float, upright2: float) -> None:
        level, upright = max(level2 - self.level2, 0.0), max(upright2 - self.upright2, 0.0)
        if level + upright > 0.0:
            kalman.add_covariance(GYRO_BIAS, level_and_upright(up, level, upright))
            self.level2 += level
            self.upright2 += upright

    @cython.cfunc
    def reopen(self, kalman: Kalman, up: Vector, rested: bool) -> None:
        """The bias has been put back to `known`."""
        kalman.reset_block(GYRO_BIAS, 3, TUNING.small_bias * (0.1 if rested else 1.0))
        self.level2 = self.upright2 = self.grade2 = 0.0
        if not rested:
            self.widen(kalman, up, TUNING.large_bias * TUNING.large_bias, 0.0)

    @cython.cfunc
    def note_rest(self, bias: Vector) -> None:
        self.known, self.upright_seen = bias, False
        self.level2 = self.upright2 = 0.0

    @cython.cfunc
    def follow(self, kalman: Kalman, block: Strapdown, rested: bool, on_wheels: bool) -> None:
        """Widen the prior where the estimate has moved further than its σ explains."""
        up, covariance = block.rotation.z, kalman.block(GYRO_BIAS)
        change = minus(block.gyro_bias, self.known)
        upright_variance = dot(up, apply(covariance, up))
        self.change2 = 0.5 * max(squared(cross(change, up)) - TUNING.sure_change * (
            trace(covariance) - upright_variance), 0.0)
        upright2 = TUNING.upright_widening * self.change2
        if on_wheels:  # there the accelerometer shows the rate about the vertical too
            own2 = dot(change, up) * dot(change, up) - TUNING.sure_change * upright_variance
            upright2 = TUNING.wheeled_widening * max(self.change2, own2)
        gain = TUNING.rested_widening if rested else 1.0
        self.widen(kalman, up, gain * TUNING.level_widening * self.change2, gain * upright2)
        grade2 = min(max(self.change2, squared(self.known) / 3.0),
                     TUNING.large_bias * TUNING.large_bias)
        if grade2 > self.grade2:
            more, self.grade2 = grade2 - self.grade2, grade2
            kalman.add_noise(ACCEL_BIAS, 3, TUNING.cheap_accel * TUNING.cheap_accel * more)
            kalman.add_noise(GYRO_SCALE, 9, TUNING.cheap_scale * TUNING.cheap_scale * more)

    @cython.cfunc
    def follow_corrections(self, kalman: Kalman, block: Strapdown, turn: Vector,
                           rested: bool) -> None:
        """Updates that keep one direction in the sensor's frame mean a new bias."""
        rate = scaled(apply_transposed(block.rotation, turn), 1.0 / block.time)
        self.correction = toward(self.correction, rate,
                                 block.time / (block.time + TUNING.trend_memory))
        unsettled = 0.0 if rested else exp(-self.age / TUNING.settling_time)
        excess = (length(self.correction) - TUNING.usual_correction
                  - TUNING.early_correction * unsettled)
        if excess > 0.0:
            kalman.add_noise(GYRO_BIAS, 3, excess * excess * block.time / TUNING.trend_memory)

    @cython.cfunc
    def hold_upright(self, block: Strapdown, up: Vector, observable: bool) -> None:
        """Until something can show it, the bias about the mean vertical stays as it was known.

        As that axis shifts, the first errors of the level axes would otherwise come to rest there.
        """
        self.upright_seen = self.upright_seen or observable
        if not self.upright_seen:
            change = dot(minus(block.gyro_bias, self.known), up)
            block.gyro_bias = plus_scaled(block.gyro_bias, up, -change)

    @cython.cfunc
    def unseen(self, rested: bool) -> float:
        """The bias in rad/s that may have arisen about the vertical, where nothing shows it."""
        return TUNING.unseen_share * sqrt(self.change2) + (0.0 if rested else TUNING.unseen_bias)
