"""Dead reckoning between Kalman updates, and how its errors grow."""

from __future__ import annotations

from math import sqrt
from typing import Final

import cython

from fusion_kalman.estimation.adaptive.kalman import Kalman
from fusion_kalman.estimation.adaptive.states import (
    ACCEL_BIAS,
    ACCEL_SCALE,
    ATTITUDE,
    GYRO_BIAS,
    GYRO_LEAD,
    GYRO_SCALE,
)
from fusion_kalman.estimation.adaptive.tuning import TUNING
from fusion_kalman.estimation.block import Sums, Totals
from fusion_kalman.estimation.estimator import G, Sample
from fusion_kalman.estimation.matrices import (
    Matrix,
    apply,
    apply_transposed,
    isotropic,
    matrix_plus,
    matrix_scaled,
    product,
)
from fusion_kalman.estimation.quaternions import (
    Quaternion,
    from_rotation_vector,
    multiply,
    normalized,
    to_matrix,
)
from fusion_kalman.estimation.vectors import (
    Vector,
    clamp,
    cross,
    dot,
    limited,
    minus,
    plus,
    plus_scaled,
    scaled,
    squared,
    unit_axis,
    zero_vector,
)

HOUR: Final = 3600.0  # s
# What no working sensor exceeds.
LARGEST_SCALE_ERROR: Final = 0.1
LONGEST_DELAY: Final = 0.3  # s


@cython.final
@cython.cclass
class Strapdown:
    attitude: Quaternion
    rotation: Matrix  # the same
    rate: Vector  # corrected, rad/s
    gyro_bias: Vector
    gyro_scale: Matrix  # rate = (I − gyro_scaleᵀ)(reading − gyro_bias)
    accel_bias: Vector
    accel_scale: float  # force = accel_scale · reading − accel_bias
    lead: float
    period: float  # s between samples
    first_rotation: Matrix  # of the block
    sampling_share: float  # the part of the lead that the sampling causes
    lead_period: float  # s, the period for which the lead's prior was set
    # Integrals over the block since the last update. R is the rotation, f the specific force.
    time: float
    samples: float
    step_time: float  # and over the samples that the next four lack
    step_turn: Vector
    rotations: Matrix  # ∫R
    turned_x: Matrix  # ∫R ω_x
    turned_y: Matrix
    turned_z: Matrix
    activity: float  # ∫ω²
    felt_time: float  # the part of `time` with an accelerometer reading
    clipped: Vector  # ∫R c, where c is ±1 on each axis that clips
    impulse: Vector  # ∫(R f − g)
    impulse_moment: Vector  # ∫t (R f − g), with t from the block's start
    force_turn: Vector  # ∫R (ω × f)
    # The raw sums of the block that was last closed, from the totals that the intake keeps.
    totals: Totals
    opened: Sums
    gyro_sum: Vector
    accel_sum: Vector

    def __init__(self) -> None:
        self.totals = Totals()

    @cython.cfunc
    def start(self, attitude: Quaternion, kalman: Kalman) -> None:
        self.attitude, self.rotation = attitude, to_matrix(attitude)
        self.rate = zero_vector()
        self.lead = self.sampling_share = self.period = self.lead_period = 0.0
        self.forget_errors(kalman, zero_vector())
        self.open_block()

    @cython.cfunc
    def forget_errors(self, kalman: Kalman, gyro_bias: Vector) -> None:
        """Begin the sensors' errors again. The prior of the gyro's bias is left to the caller."""
        self.gyro_bias, self.accel_bias, self.gyro_scale = gyro_bias, zero_vector(), isotropic(0.0)
        self.accel_scale = 1.0
        kalman.reset_block(ACCEL_BIAS, 3, TUNING.accel_bias_sigma)
        kalman.reset_covariance(ACCEL_SCALE, TUNING.gravity_sigma)
        kalman.reset_block(GYRO_SCALE, 9, TUNING.scale_sigma)

    @cython.cfunc
    def open_lead(self, kalman: Kalman) -> None:
        """Set the lead's prior, once the period is known.

        A gyro that reports its rate at the stamp, not its mean since the last, leads by half a
        period. The rest of the lead is the accelerometer's own delay.
        """
        sampling, self.lead_period = 0.5 * self.period, self.period
        variance = sampling * sampling + TUNING.delay_sigma * TUNING.delay_sigma
        share = sampling * sampling / variance
        self.sampling_share = share * share  # a fast gyro's own filter delays it by as much
        kalman.reset_covariance(GYRO_LEAD, sqrt(variance))

    @cython.cfunc
    def open_block(self) -> None:
        self.time = self.samples = self.activity = self.felt_time = self.step_time = 0.0
        self.clipped = self.impulse_moment = self.step_turn = zero_vector()
        self.first_rotation = self.rotation
        self.rotations = self.turned_x = self.turned_y = self.turned_z = isotropic(0.0)
        self.impulse = self.force_turn = zero_vector()
        self.opened = self.totals.mark()

    @cython.cfunc
    @cython.inline
    def integrate(self, sample: Sample) -> None:
        dt = sample.dt
        rate = minus(sample.gyro, self.gyro_bias)
        rate = self.rate = minus(rate, apply_transposed(self.gyro_scale, rate))
        turn = scaled(rate, dt)
        self.attitude = multiply(self.attitude, from_rotation_vector(turn))
        rotation = self.rotation = to_matrix(self.attitude)

        self.time += dt
        self.samples += 1.0
        self.step_time += dt
        self.step_turn = plus(self.step_turn, turn)
        if self.step_time > TUNING.jacobian_step:
            self.close_step()
        self.activity += dot(rate, turn)
        if sample.has_accel:
            force = minus(scaled(sample.accel, self.accel_scale), self.accel_bias)
            force_turn = apply(rotation, cross(turn, force))
            impulse = plus_scaled(scaled(apply(rotation, force), dt), force_turn, -self.lead)
            impulse = Vector(impulse.x, impulse.y, impulse.z - G * dt)
            self.impulse = plus(self.impulse, impulse)
            self.impulse_moment = plus_scaled(self.impulse_moment, impulse, self.time)
            self.force_turn = plus(self.force_turn, force_turn)
            self.felt_time += dt
            if squared(sample.clipped) > 0.0:
                self.clipped = plus_scaled(self.clipped, apply(rotation, sample.clipped), dt)

    @cython.cfunc
    def close_step(self) -> None:
        """The integrals of R only shape the linear model, so a few samples share one R."""
        self.rotations = matrix_plus(self.rotations, self.rotation, self.step_time)
        self.turned_x = matrix_plus(self.turned_x, self.rotation, self.step_turn.x)
        self.turned_y = matrix_plus(self.turned_y, self.rotation, self.step_turn.y)
        self.turned_z = matrix_plus(self.turned_z, self.rotation, self.step_turn.z)
        self.step_time, self.step_turn = 0.0, zero_vector()

    @cython.cfunc
    @cython.inline
    def at_stamp(self) -> Quaternion:
        back = scaled(self.rate, -self.sampling_share * self.lead)
        return multiply(self.attitude, from_rotation_vector(back))

    @cython.cfunc
    def mean_rate(self) -> float:
        return sqrt(self.activity / self.time)

    @cython.cfunc
    def mean_turn(self) -> Vector:
        """The block's mean rate, less the bias."""
        return minus(scaled(self.gyro_sum, 1.0 / self.time), self.gyro_bias)

    @cython.cfunc
    def net_rate(self) -> Vector:
        """The block's mean reading, with the turn that a wobble adds by coning."""
        if self.mean_rate() * self.time > TUNING.lost_sigma:
            return scaled(self.gyro_sum, 1.0 / self.time)
        first, last = self.first_rotation, self.rotation
        turn = plus(plus(cross(last.x, first.x), cross(last.y, first.y)), cross(last.z, first.z))
        return plus_scaled(self.gyro_bias, turn, 0.5 / self.time)

    @cython.cfunc
    def mean_rotation(self) -> Matrix:
        return matrix_scaled(self.rotations, 1.0 / self.time)

    @cython.cfunc
    def swing(self) -> Matrix:
        """The mean of Ṙ, which takes a lever arm to the velocity that it adds in the world."""
        return matrix_scaled(matrix_plus(self.rotation, self.first_rotation, -1.0), 1.0 / self.time)

    @cython.cfunc
    def turn_terms(self, kalman: Kalman, axis: Vector) -> None:
        """Add the terms by which the gyro's errors have turned the block about a world axis."""
        against = scaled(axis, -1.0)
        kalman.vector_term(GYRO_BIAS, apply_transposed(self.rotations, against))
        kalman.vector_term(GYRO_SCALE, apply_transposed(self.turned_x, against))
        kalman.vector_term(GYRO_SCALE + 3, apply_transposed(self.turned_y, against))
        kalman.vector_term(GYRO_SCALE + 6, apply_transposed(self.turned_z, against))

    @cython.cfunc
    def force_terms(self, kalman: Kalman, axis: Vector) -> None:
        """Add the terms by which the errors have changed the velocity along a world axis."""
        kalman.vector_term(ATTITUDE, cross(Vector(0.0, 0.0, G * self.felt_time), axis))
        kalman.vector_term(ACCEL_BIAS, apply_transposed(
            self.rotations, scaled(axis, -self.felt_time / self.time)))
        kalman.term(GYRO_LEAD, -dot(self.force_turn, axis))
        kalman.term(ACCEL_SCALE, dot(self.impulse, axis) + G * self.felt_time * axis.z)

    @cython.cfunc
    def propagate(self, kalman: Kalman) -> None:
        i: int
        for i in range(3):
            self.turn_terms(kalman, unit_axis(i))
            kalman.propagate(ATTITUDE + i)
        noise2 = TUNING.gyro_noise * TUNING.gyro_noise
        kalman.add_noise(ATTITUDE, 3, noise2 * (self.time + self.activity))
        kalman.add_noise(GYRO_BIAS, 3, TUNING.bias_walk * TUNING.bias_walk * self.time)
        # The other errors forget what they have learned in about an hour.
        share = self.time / HOUR
        kalman.add_noise(GYRO_SCALE, 9, TUNING.scale_sigma * TUNING.scale_sigma * share)
        kalman.add_noise(ACCEL_BIAS, 3, TUNING.accel_bias_sigma * TUNING.accel_bias_sigma * share)
        kalman.add_noise(ACCEL_SCALE, 1, TUNING.gravity_sigma * TUNING.gravity_sigma * share)

    @cython.cfunc
    def close_block(self) -> None:
        self.close_step()
        self.period = self.time / self.samples
        sums = self.totals.since(self.opened)
        self.gyro_sum, self.accel_sum = sums.gyro, sums.accel

    @cython.cfunc
    def turn_world(self, turn: Quaternion) -> None:
        self.attitude = normalized(multiply(turn, self.attitude))
        self.rotation = to_matrix(self.attitude)

    @cython.cfunc
    def turn_sums(self, by: Matrix) -> None:
        """For a turn of the world that is too large to leave out of the block under way."""
        self.first_rotation = product(by, self.first_rotation)
        self.rotations, self.turned_x = product(by, self.rotations), product(by, self.turned_x)
        self.turned_y, self.turned_z = product(by, self.turned_y), product(by, self.turned_z)
        self.impulse, self.impulse_moment = apply(by, self.impulse), apply(by, self.impulse_moment)
        self.force_turn, self.clipped = apply(by, self.force_turn), apply(by, self.clipped)

    @cython.cfunc
    def inject(self, kalman: Kalman) -> None:
        """Take over the sensors' errors, within what a sensor can do."""
        self.gyro_bias = limited(plus(self.gyro_bias, kalman.take_vector(GYRO_BIAS)),
                                 TUNING.largest_bias)
        scale = self.gyro_scale
        self.gyro_scale = Matrix(
            limited(plus(scale.x, kalman.take_vector(GYRO_SCALE)), LARGEST_SCALE_ERROR),
            limited(plus(scale.y, kalman.take_vector(GYRO_SCALE + 3)), LARGEST_SCALE_ERROR),
            limited(plus(scale.z, kalman.take_vector(GYRO_SCALE + 6)), LARGEST_SCALE_ERROR))
        self.accel_bias = limited(plus(self.accel_bias, kalman.take_vector(ACCEL_BIAS)),
                                  LARGEST_SCALE_ERROR * G)
        self.accel_scale = clamp(self.accel_scale * (1.0 + kalman.take(ACCEL_SCALE)), 0.5, 2.0)
        self.lead = clamp(self.lead + kalman.take(GYRO_LEAD), -LONGEST_DELAY, LONGEST_DELAY)
