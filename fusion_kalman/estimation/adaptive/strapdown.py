"""Dead reckoning between Kalman updates, and how its errors grow."""

from __future__ import annotations

from math import fabs, sqrt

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
    outer,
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
    length,
    minus,
    plus,
    plus_scaled,
    scaled,
    toward,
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
    widened: bool  # for a huge bias
    lead: float
    period: float  # s between samples
    correction: Vector  # the recent corrections of the attitude, in rad/s about the sensor's axes
    sampling_share: float  # the part of the lead that the sampling causes
    # Integrals over the block since the last update. R is the rotation, f the specific force.
    time: float
    samples: float
    rotations: Matrix  # ∫R
    turned_x: Matrix  # ∫R ω_x
    turned_y: Matrix
    turned_z: Matrix
    activity: float  # ∫ω²
    gyro_sum: Vector  # ∫ of the raw reading
    felt_time: float  # the part of `time` with an accelerometer reading
    clipped_time: float
    accel_sum: Vector  # ∫f
    impulse: Vector  # ∫(R f − g)
    swirl: Vector  # ∫R (ω × f)

    @cython.cfunc
    def start(self, attitude: Quaternion, kalman: Kalman) -> None:
        self.attitude, self.rotation = attitude, to_matrix(attitude)
        self.rate = self.gyro_bias = self.accel_bias = self.correction = zero_vector()
        self.gyro_scale = isotropic(0.0)
        self.widened = False
        self.lead = self.sampling_share = self.period = 0.0
        kalman.reset_block(GYRO_BIAS, 3, TUNING.small_bias)
        kalman.reset_block(ACCEL_BIAS, 3, TUNING.accel_bias_sigma)
        i: int
        for i in range(9):
            kalman.reset_covariance(
                GYRO_SCALE + i, TUNING.misalignment_sigma if i % 4 else TUNING.scale_sigma
            )
        self.open_block()

    @cython.cfunc
    def size_up(self, kalman: Kalman, mean_reading: Vector, up: Vector, has_heading: bool) -> None:
        """Set the priors that the first second reveals.

        A gyro that reads little has little bias. A large reading may be motion or bias, unless
        it is about the vertical and no heading could tell: then it is taken for a turn.
        """
        tipping = length(cross(mean_reading, up)) - TUNING.banking * fabs(dot(mean_reading, up))
        level = clamp(tipping, 0.0, TUNING.large_bias)
        upright = (
            min(length(mean_reading), TUNING.large_bias)
            if has_heading
            else TUNING.upright_bias * level
        )
        kalman.add_covariance(GYRO_BIAS, matrix_plus(
            isotropic(level * level), outer(up, up), upright * upright - level * level))
        # A gyro that reports its rate at the stamp, not its mean since the last, leads by half a
        # period. The rest of the lead is the accelerometer's own delay.
        sampling = 0.5 * self.time / self.samples
        variance = sampling * sampling + TUNING.accel_delay_sigma * TUNING.accel_delay_sigma
        share = sampling * sampling / variance
        self.sampling_share = share * share  # a fast gyro's own filter delays it by as much
        kalman.reset_covariance(GYRO_LEAD, sqrt(variance))

    @cython.cfunc
    def open_block(self) -> None:
        self.time = self.samples = self.activity = self.felt_time = self.clipped_time = 0.0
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
        self.rotations = matrix_plus(self.rotations, rotation, dt)
        self.turned_x = matrix_plus(self.turned_x, rotation, turn.x)
        self.turned_y = matrix_plus(self.turned_y, rotation, turn.y)
        self.turned_z = matrix_plus(self.turned_z, rotation, turn.z)
        self.activity += dot(rate, turn)
        self.gyro_sum = plus_scaled(self.gyro_sum, sample.gyro, dt)
        if sample.has_accel:
            force = minus(sample.accel, self.accel_bias)
            swirl = apply(rotation, cross(turn, force))
            impulse = plus_scaled(scaled(apply(rotation, force), dt), swirl, -self.lead)
            self.impulse = plus(self.impulse, Vector(impulse.x, impulse.y, impulse.z - G * dt))
            self.swirl = plus(self.swirl, swirl)
            self.accel_sum = plus_scaled(self.accel_sum, sample.accel, dt)
            self.felt_time += dt
            self.clipped_time += dt if sample.clipped else 0.0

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
        rate, self.period = self.mean_rate(), self.time / self.samples
        noise = TUNING.gyro_noise + rate * (
            TUNING.turn_noise + TUNING.coning_noise * rate * self.period
        )
        kalman.add_noise(ATTITUDE, 3, noise * noise * self.time)
        kalman.add_noise(GYRO_BIAS, 3, TUNING.bias_walk * TUNING.bias_walk * self.time)
        kalman.add_noise(GYRO_SCALE, 9, TUNING.scale_walk * TUNING.scale_walk * self.time)
        kalman.add_noise(ACCEL_BIAS, 3, TUNING.accel_bias_walk * TUNING.accel_bias_walk * self.time)

    @cython.cfunc
    def follow_corrections(self, kalman: Kalman, turn: Vector, tumbling: bool,
                           unsettled: float) -> None:
        """Corrections that keep one direction in the sensor's frame mean that the bias has moved.

        A vehicle's acceleration keeps one too, so this counts only while the sensor tumbles.
        """
        rate = scaled(apply_transposed(self.rotation, turn), tumbling / self.time)
        self.correction = toward(
            self.correction, rate, self.time / (self.time + TUNING.correction_time)
        )
        if unsettled > 0.0 and not self.widened and length(self.gyro_bias) > TUNING.huge_bias:
            self.widened = True
            kalman.add_noise(GYRO_BIAS, 3, TUNING.huge_bias_sigma * TUNING.huge_bias_sigma)
        usual = TUNING.usual_correction + TUNING.early_correction * unsettled
        excess = max(length(self.correction) - usual, 0.0)
        kalman.add_noise(GYRO_BIAS, 3, excess * excess * self.time / TUNING.correction_time)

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
