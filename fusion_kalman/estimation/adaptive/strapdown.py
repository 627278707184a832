"""Dead reckoning between Kalman updates, and how its errors grow."""

from __future__ import annotations

from math import sqrt

import cython

from fusion_kalman.estimation.adaptive.kalman import Kalman
from fusion_kalman.estimation.adaptive.states import (
    ACCEL_BIAS,
    ATTITUDE,
    GYRO_BIAS,
    GYRO_LEAD,
    GYRO_SCALE,
)
from fusion_kalman.estimation.adaptive.tuning import TUNING
from fusion_kalman.estimation.estimator import G, Sample
from fusion_kalman.estimation.matrices import (
    Matrix,
    apply,
    apply_transposed,
    isotropic,
    matrix_plus,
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
    cross,
    dot,
    minus,
    plus,
    plus_scaled,
    scaled,
    squared,
    unit_axis,
    zero_vector,
)


@cython.final
@cython.cclass
class Strapdown:
    attitude: Quaternion
    rotation: Matrix  # the same
    rate: Vector  # corrected, rad/s
    gyro_bias: Vector
    gyro_scale: Matrix  # rate = (I − gyro_scaleᵀ)(reading − gyro_bias)
    accel_bias: Vector
    lead: float
    period: float  # s between samples
    mean_clipped: float  # the share of the time that clips upward
    mean_deficit: float  # m/s² by which the vertical force falls short of gravity
    first_rotation: Matrix  # of the block
    sampling_share: float  # the part of the lead that the sampling causes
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
    gyro_sum: Vector  # ∫ of the raw reading
    felt_time: float  # the part of `time` with an accelerometer reading
    clipped: Vector  # ∫R c, where c is ±1 on each axis that clips
    accel_sum: Vector  # ∫f
    impulse: Vector  # ∫(R f − g)
    impulse_moment: Vector  # ∫t (R f − g), with t from the block's start
    swirl: Vector  # ∫R (ω × f)

    @cython.cfunc
    def start(self, attitude: Quaternion, kalman: Kalman) -> None:
        self.attitude, self.rotation = attitude, to_matrix(attitude)
        self.rate = zero_vector()
        self.mean_clipped = self.mean_deficit = 0.0
        self.lead = self.sampling_share = self.period = 0.0
        self.forget_errors(kalman, zero_vector())
        self.open_block()

    @cython.cfunc
    def forget_errors(self, kalman: Kalman, gyro_bias: Vector) -> None:
        """Begin the sensors' errors again. The prior of the gyro's bias is left to the caller."""
        self.gyro_bias, self.accel_bias, self.gyro_scale = gyro_bias, zero_vector(), isotropic(0.0)
        kalman.reset_block(ACCEL_BIAS, 3, TUNING.accel_bias_sigma)
        i: int
        for i in range(9):
            kalman.reset_covariance(
                GYRO_SCALE + i, TUNING.misalignment_sigma if i % 4 else TUNING.scale_sigma)

    @cython.cfunc
    def open_lead(self, kalman: Kalman) -> None:
        """Set the lead's prior, once the period is known.

        A gyro that reports its rate at the stamp, not its mean since the last, leads by half a
        period. The rest of the lead is the accelerometer's own delay.
        """
        sampling = 0.5 * self.period
        variance = sampling * sampling + TUNING.accel_delay_sigma * TUNING.accel_delay_sigma
        share = sampling * sampling / variance
        self.sampling_share = share * share  # a fast gyro's own filter delays it by as much
        kalman.reset_covariance(GYRO_LEAD, sqrt(variance))

    @cython.cfunc
    def open_block(self) -> None:
        self.time = self.samples = self.activity = self.felt_time = self.step_time = 0.0
        self.clipped = self.impulse_moment = self.step_turn = zero_vector()
        self.first_rotation = self.rotation
        self.rotations = self.turned_x = self.turned_y = self.turned_z = isotropic(0.0)
        self.gyro_sum = self.accel_sum = self.impulse = self.swirl = zero_vector()

    @cython.cfunc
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
        self.gyro_sum = plus_scaled(self.gyro_sum, sample.gyro, dt)
        if sample.has_accel:
            force = minus(sample.accel, self.accel_bias)
            swirl = apply(rotation, cross(turn, force))
            impulse = plus_scaled(scaled(apply(rotation, force), dt), swirl, -self.lead)
            impulse = Vector(impulse.x, impulse.y, impulse.z - G * dt)
            self.impulse = plus(self.impulse, impulse)
            self.impulse_moment = plus_scaled(self.impulse_moment, impulse, self.time)
            self.swirl = plus(self.swirl, swirl)
            self.accel_sum = plus_scaled(self.accel_sum, sample.accel, dt)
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
    def at_stamp(self) -> Quaternion:
        back = scaled(self.rate, -self.sampling_share * self.lead)
        return multiply(self.attitude, from_rotation_vector(back))

    @cython.cfunc
    def mean_rate(self) -> float:
        return sqrt(self.activity / self.time)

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
        kalman.term(GYRO_LEAD, -dot(self.swirl, axis))

    @cython.cfunc
    def propagate(self, kalman: Kalman) -> None:
        i: int
        for i in range(3):
            self.turn_terms(kalman, unit_axis(i))
            kalman.propagate(ATTITUDE + i)
        rate = self.mean_rate()
        noise = TUNING.gyro_noise + rate * (
            TUNING.turn_noise + TUNING.coning_noise * rate * self.period
        )
        kalman.add_noise(ATTITUDE, 3, noise * noise * self.time)
        kalman.add_noise(GYRO_BIAS, 3, TUNING.bias_walk * TUNING.bias_walk * self.time)
        kalman.add_noise(GYRO_SCALE, 9, TUNING.scale_walk * TUNING.scale_walk * self.time)
        kalman.add_noise(ACCEL_BIAS, 3, TUNING.accel_bias_walk * TUNING.accel_bias_walk * self.time)

    @cython.cfunc
    def close_block(self) -> None:
        self.close_step()
        self.period = self.time / self.samples
        # Restore what clipping hid. Over time the vertical force is gravity, which tells how much.
        share = self.time / (self.time + TUNING.clipping_time)
        self.mean_clipped += share * (self.clipped.z / self.time - self.mean_clipped)
        self.mean_deficit -= share * (self.impulse.z / self.time + self.mean_deficit)
        least2 = TUNING.least_clipping * TUNING.least_clipping
        excess = self.mean_deficit * self.mean_clipped / (
            self.mean_clipped * self.mean_clipped + least2)
        self.impulse = plus_scaled(self.impulse, self.clipped, max(excess, 0.0))

    @cython.cfunc
    def turn_world(self, turn: Quaternion) -> None:
        self.attitude = normalized(multiply(turn, self.attitude))
        self.rotation = to_matrix(self.attitude)

    @cython.cfunc
    def absorb(self, kalman: Kalman) -> None:
        """Take over the sensors' errors. The attitude's is left to `turn_world`."""
        self.gyro_bias = plus(self.gyro_bias, kalman.take_vector(GYRO_BIAS))
        self.gyro_scale = matrix_plus(self.gyro_scale, Matrix(
            kalman.take_vector(GYRO_SCALE), kalman.take_vector(GYRO_SCALE + 3),
            kalman.take_vector(GYRO_SCALE + 6)), 1.0)
        self.accel_bias = plus(self.accel_bias, kalman.take_vector(ACCEL_BIAS))
        self.lead += kalman.take(GYRO_LEAD)
