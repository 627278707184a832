"""`filter: an5023`: the note's 9DOF (§7) and 6DOF (§8) Kalman filters."""

from __future__ import annotations

from math import cos, pi, sin, sqrt
from typing import Final

import cython

from fusion_kalman.estimation.an5023_gain import (
    AxisErrors,
    UpdateNoise,
    nine_dof_errors,
    six_dof_errors,
)
from fusion_kalman.estimation.block import Totals
from fusion_kalman.estimation.compass_fit import (
    Directions,
    compass_orientation,
    fit_directions,
    measured_inclination,
    spans_plane,
)
from fusion_kalman.estimation.estimator import DEGREE, Estimator, G, Sample, plain_field
from fusion_kalman.estimation.matrices import apply_transposed, diagonal
from fusion_kalman.estimation.noise import FieldStrength, gravity_weight, sphere_deviation
from fusion_kalman.estimation.quaternions import (
    Quaternion,
    between,
    from_parts,
    from_rotation_vector,
    levelled,
    multiply,
    normalized,
    to_matrix,
    vector_part,
)
from fusion_kalman.estimation.vectors import (
    Vector,
    clamp,
    direction,
    length,
    minus,
    plus,
    plus_scaled,
    scaled,
    squared,
    zero_vector,
)

# The note's filter has no usable estimate of its own error, so it states these.
NOTE_TILT_SIGMA: Final = 3.0 * DEGREE
NOTE_HEADING_SIGMA: Final = 5.0 * DEGREE
LARGEST_CORRECTION: Final = 0.7071067811865476  # sin 45°: a turn of 90°
LOST_POSE: Final = 1.0  # rad of sigma at which the pose is taken from the sensors again


@cython.cfunc
def tilt_error(measured: Vector, predicted: Vector) -> Vector:
    """The vector part of eq 82 and 88."""
    return vector_part(between(predicted, measured))


@cython.cfunc
def tilt_correction(error: Vector, limit: float) -> Quaternion:
    """The conjugate of the error quaternion whose vector part is `error` (eq 123)."""
    if squared(error) > limit * limit:
        error = scaled(direction(error), limit)
    return from_parts(scaled(error, -1.0), sqrt(max(1.0 - squared(error), 0.0)))


@cython.final
@cython.cclass
class An5023(Estimator):
    # Settings, in the note's units.
    update_period: float
    gyro_variance: float
    offset_variance: float
    inclination_variance: float
    disturbance_floor: float  # T²
    offset_limit: float  # rad/s
    # Sums over the block since the last update.
    elapsed: float
    accel_sum: Vector
    accel_count: float
    mag_sum: Vector
    mag_count: float
    # The last update's errors, from which the next Qw is built.
    x_errors: AxisErrors
    y_errors: AxisErrors
    z_errors: AxisErrors
    inclination_error: float  # deg
    strength: FieldStrength
    needs_compass: bool

    def __init__(self, update_rate: float, gyro_variance: float, offset_variance: float,
                 inclination_variance: float, disturbance_floor: float,
                 offset_limit: float) -> None:
        self.update_period = 1.0 / update_rate
        self.gyro_variance = gyro_variance
        self.offset_variance = offset_variance
        self.inclination_variance = inclination_variance
        self.disturbance_floor = disturbance_floor * 1e-12
        self.offset_limit = offset_limit * DEGREE
        self.strength, self.totals = FieldStrength(), Totals()
        self.reset()

    @cython.cfunc
    def reset(self) -> None:
        Estimator.reset(self)
        self.x_errors = self.y_errors = self.z_errors = AxisErrors(0.0, 0.0, 0.0)
        self.inclination_error = 0.0

    @cython.cfunc
    def forget_field(self) -> None:
        Estimator.forget_field(self)
        self.strength.reset()
        self.needs_compass = True
        self.open_block()

    @cython.cfunc
    def open_block(self) -> None:
        self.elapsed = self.accel_count = self.mag_count = 0.0
        self.accel_sum = self.mag_sum = zero_vector()

    @cython.cfunc
    def bridge(self, turn: Vector, sigma: float) -> None:
        self.orientation = multiply(self.orientation, from_rotation_vector(turn))
        self.needs_compass = self.needs_compass or sigma > LOST_POSE

    @cython.cfunc
    def step(self, sample: Sample) -> bool:
        turn = scaled(minus(sample.gyro, self.gyro_bias), sample.dt)  # eq 96
        self.orientation = multiply(self.orientation, from_rotation_vector(turn))  # eq 120
        if sample.has_accel and (not self.started or (self.needs_compass and sample.has_mag)):
            self.start(sample)
            return True
        self.elapsed += sample.dt
        if sample.has_accel:
            self.accel_sum = plus(self.accel_sum, sample.accel)
            self.accel_count += 1.0
        if sample.has_mag:
            self.mag_sum = plus(self.mag_sum, sample.mag)
            self.mag_count += 1.0
        if self.elapsed + 0.45 * sample.dt >= self.update_period:
            if squared(self.accel_sum) > 0.0:
                self.correct()
            self.orientation = normalized(self.orientation)
            self.open_block()
        return False

    @cython.cfunc
    def start(self, sample: Sample) -> None:
        """Take the orientation and the inclination from one sample."""
        measured = Directions(direction(scaled(sample.accel, -1.0)), direction(sample.mag))
        if sample.has_mag:
            self.orientation = compass_orientation(measured)
            self.inclination = measured_inclination(measured)
            self.has_heading = True
            self.needs_compass = False
        else:
            self.orientation = levelled(sample.accel)
        tilt = NOTE_TILT_SIGMA * NOTE_TILT_SIGMA
        self.covariance = diagonal(tilt, tilt, NOTE_HEADING_SIGMA * NOTE_HEADING_SIGMA)
        self.started = True
        self.open_block()

    @cython.cfunc
    def correct(self) -> None:
        """Apply one Kalman update from the means of the block just ended."""
        accel = scaled(self.accel_sum, 1.0 / self.accel_count)
        accel_noise = sphere_deviation(accel, G)
        h = 0.5 * DEGREE * self.elapsed
        gyro = h * h * (self.gyro_variance + self.offset_variance)
        noise = UpdateNoise(h, self.offset_variance, gyro, 0.25 * accel_noise + gyro, 0.0)
        measured = Directions(direction(scaled(accel, -1.0)), direction(self.mag_sum))
        if not self.needs_compass and spans_plane(measured):
            self.correct_nine_dof(measured, accel_noise, noise)
        else:
            self.correct_six_dof(measured.gravity, noise)

    @cython.cfunc
    def correct_six_dof(self, gravity: Vector, noise: UpdateNoise) -> None:
        tilt = tilt_error(gravity, scaled(to_matrix(self.orientation).z, -1.0))
        self.x_errors = six_dof_errors(self.x_errors, tilt.x, noise)
        self.y_errors = six_dof_errors(self.y_errors, tilt.y, noise)
        self.z_errors = six_dof_errors(self.z_errors, tilt.z, noise)
        self.remove_errors(1.0)

    @cython.cfunc
    def correct_nine_dof(self, measured: Directions, accel_noise: float,
                         noise: UpdateNoise) -> None:
        mag = scaled(self.mag_sum, 1.0 / self.mag_count)
        self.strength.add(length(mag), self.elapsed)
        strength = self.strength.value
        self.field_status = plain_field(strength)
        mag_noise = sphere_deviation(mag, strength)
        self.alpha_g = gravity_weight(accel_noise, mag_noise)
        mag_noise = max(mag_noise, self.disturbance_floor / (strength * strength))
        noise = UpdateNoise(noise.half_step, noise.offset, noise.gyro, noise.gravity,
                            0.25 * mag_noise + noise.gyro)

        fitted = fit_directions(measured, self.alpha_g, self.inclination)
        rotation = to_matrix(self.orientation)
        world_field = Vector(0.0, cos(self.inclination), -sin(self.inclination))
        gravity = tilt_error(fitted.gravity, scaled(rotation.z, -1.0))
        field = tilt_error(fitted.field, apply_transposed(rotation, world_field))
        self.x_errors = nine_dof_errors(self.x_errors, gravity.x, field.x, noise)
        self.y_errors = nine_dof_errors(self.y_errors, gravity.y, field.y, noise)
        self.z_errors = nine_dof_errors(self.z_errors, gravity.z, field.z, noise)
        self.remove_errors(LARGEST_CORRECTION)
        bias, limit = self.gyro_bias, self.offset_limit
        self.gyro_bias = Vector(clamp(bias.x, -limit, limit), clamp(bias.y, -limit, limit),
                                clamp(bias.z, -limit, limit))
        self.correct_inclination(measured_inclination(measured), accel_noise + mag_noise)

    @cython.cfunc
    def correct_inclination(self, measured: float, noise: float) -> None:
        """§6.3, with the variances of eq 157 and 164."""
        variance = self.inclination_error * self.inclination_error + self.inclination_variance
        gain = variance / (variance + noise / (DEGREE * DEGREE))
        error = gain * (self.inclination - measured)
        self.inclination_error = error / DEGREE
        self.inclination = clamp(self.inclination - error, -0.5 * pi, 0.5 * pi)

    @cython.cfunc
    def remove_errors(self, limit: float) -> None:
        """Eq 123-124 and 177-178."""
        x, y, z = self.x_errors, self.y_errors, self.z_errors
        gravity = tilt_correction(Vector(x.gravity_tilt, y.gravity_tilt, z.gravity_tilt), limit)
        field = tilt_correction(Vector(x.field_tilt, y.field_tilt, z.field_tilt), limit)
        self.orientation = multiply(multiply(self.orientation, gravity), field)
        self.gyro_bias = plus_scaled(self.gyro_bias, Vector(x.offset, y.offset, z.offset), -DEGREE)
