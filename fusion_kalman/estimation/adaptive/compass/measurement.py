"""The magnetometer as a measurement: R m = B + R h.

B is the Earth's field and h the hard iron. R is the rotation at the time of the reading, which
trails the gyro by a delay.
"""

from __future__ import annotations

from math import atan2, sqrt

import cython

from fusion_kalman.estimation.adaptive.kalman import Kalman
from fusion_kalman.estimation.adaptive.states import (
    ATTITUDE,
    FIELD,
    HARD_IRON,
    MAG_DELAY,
    MAGNETIC_STATES,
)
from fusion_kalman.estimation.adaptive.strapdown import LONGEST_DELAY, Strapdown
from fusion_kalman.estimation.adaptive.tuning import TUNING
from fusion_kalman.estimation.estimator import UNKNOWN_VARIANCE, Sample
from fusion_kalman.estimation.matrices import (
    Matrix,
    apply,
    apply_transposed,
    isotropic,
    matrix_plus,
    matrix_scaled,
    product,
)
from fusion_kalman.estimation.quaternions import from_rotation_vector, multiply, to_matrix
from fusion_kalman.estimation.vectors import (
    Vector,
    clamp,
    component,
    cross,
    distance,
    dot,
    length,
    level_part,
    minus,
    plus,
    plus_scaled,
    scaled,
    squared,
    unit_axis,
    zero_vector,
)


@cython.cfunc
def facing_north(field: Vector) -> Vector:
    return Vector(0.0, sqrt(field.x * field.x + field.y * field.y), field.z)


@cython.final
@cython.cclass
class Compass:
    learns_iron: bool
    earth: Vector  # B; its east part is zero
    hard_iron: Vector
    delay: float
    anomaly: float  # T by which recent readings have missed the model, beyond its own sigma
    anomaly_time: float
    unheard_time: float  # s since the last reading
    shape_error: float  # T by which they have missed its strength and dip
    scatter2: float  # the mean square of their whole miss, by how far each was believed
    heard_time: float  # the weight of that mean
    # Over the block: sums, until `close_block` makes means of them.
    count: float
    world: Vector  # R m
    rotation: Matrix  # R
    rate: Vector  # in the world
    sensor: Vector  # m
    # Sums over the readings that those still lack.
    waiting: float
    waiting_sensor: Vector
    waiting_time: float  # s from the block's start
    placed_at: float  # when the last ones were added

    def __init__(self, learns_iron: bool) -> None:
        self.learns_iron = learns_iron

    @cython.cfunc
    def reset(self) -> None:
        self.earth = self.hard_iron = zero_vector()
        self.delay = self.shape_error = self.anomaly = self.anomaly_time = 0.0
        self.unheard_time = self.scatter2 = self.heard_time = 0.0
        self.open_block()

    @cython.cfunc
    def open_block(self) -> None:
        self.count = self.waiting = self.waiting_time = self.placed_at = 0.0
        self.world = self.rate = self.sensor = self.waiting_sensor = zero_vector()
        self.rotation = isotropic(0.0)

    @cython.cfunc
    @cython.inline
    def add(self, sample: Sample, body: Strapdown) -> None:
        self.waiting += 1.0
        self.waiting_sensor = plus(self.waiting_sensor, sample.mag)
        self.waiting_time += body.time - sample.mag_age
        if body.time - self.placed_at > TUNING.jacobian_step:
            self.place(body)

    @cython.cfunc
    def place(self, body: Strapdown) -> None:
        """Turn the waiting readings into the world. They share the R of their mean time."""
        if self.waiting == 0.0:
            return
        lag = (body.sampling_share * body.lead + self.delay
               + body.time - self.waiting_time / self.waiting)
        rotation = to_matrix(multiply(body.attitude, from_rotation_vector(scaled(body.rate, -lag))))
        self.count += self.waiting
        self.world = plus(self.world, apply(rotation, self.waiting_sensor))
        self.rotation = matrix_plus(self.rotation, rotation, self.waiting)
        self.rate = plus_scaled(self.rate, apply(rotation, body.rate), self.waiting)
        self.sensor = plus(self.sensor, self.waiting_sensor)
        self.waiting = self.waiting_time = 0.0
        self.waiting_sensor, self.placed_at = zero_vector(), body.time

    @cython.cfunc
    def close_block(self, body: Strapdown) -> None:
        self.place(body)
        share = 1.0 / max(self.count, 1.0)
        self.world, self.rate = scaled(self.world, share), scaled(self.rate, share)
        self.rotation = matrix_scaled(self.rotation, share)
        self.sensor = scaled(self.sensor, share)

    @cython.cfunc
    def turn_world(self, by: Matrix) -> None:
        self.world, self.rate = apply(by, self.world), apply(by, self.rate)
        self.rotation = product(by, self.rotation)

    @cython.cfunc
    def field(self) -> Vector:
        """The block's mean field in the world, less the hard iron."""
        return minus(self.world, apply(self.rotation, self.hard_iron))

    @cython.cfunc
    def scale(self) -> float:
        """The field's size for judging errors. A steep field is judged by its level part."""
        strength = length(self.earth)
        return clamp(3.0 * self.earth.y, 0.3 * strength, strength)

    @cython.cfunc
    def inclination(self) -> float:
        return atan2(-self.earth.z, self.earth.y)

    @cython.cfunc
    def matches(self) -> bool:
        """Whether the block's field has the Earth's strength and dip, whatever its heading."""
        return (distance(facing_north(self.field()), self.earth)
                < 2.0 * TUNING.gross_residual * self.scale())

    @cython.cfunc
    def is_doubtful(self) -> bool:
        """Whether this block or the recent ones have missed the Earth's field by much."""
        limit = TUNING.doubtful_residual * self.scale()
        return max(squared(minus(self.field(), self.earth)), self.scatter2) > limit * limit

    @cython.cfunc
    def heading_inflation(self, known_error: float, tilt_variance: float) -> float:
        """The heading's variance from a field that is steadily wrong, and from the tilt's."""
        # The more a field scatters, the fewer and larger its patches, and the less they cancel.
        share: float = min(TUNING.scatter_share + TUNING.scatter_growth
                           * sqrt(self.scatter2 / squared(self.earth)), 1.0)
        miss2 = (
            TUNING.lasting_residual * TUNING.lasting_residual * squared(self.earth)
            + known_error * known_error
            + share * share * self.scatter2
            + tilt_variance * self.earth.z * self.earth.z
        )
        drift2 = TUNING.unheard_drift * TUNING.unheard_drift * self.unheard_time
        return drift2 + miss2 / (self.earth.y * self.earth.y + miss2 / UNKNOWN_VARIANCE)

    @cython.cfunc
    def adopt(self, kalman: Kalman, field: Vector, hard_iron: Vector, covariance: Matrix) -> None:
        """Start from a new field, to which the world has been turned, and an offset."""
        self.earth, self.hard_iron = facing_north(field), hard_iron
        self.anomaly = self.shape_error = self.heard_time = 0.0
        kalman.size = max(kalman.size, MAGNETIC_STATES)
        if kalman.variance(MAG_DELAY) == 0.0:
            kalman.reset_covariance(MAG_DELAY, 2.0 * TUNING.delay_sigma)
        kalman.reset_block(FIELD, 2, 3.0 * length(field))
        kalman.reset_block(HARD_IRON, 3, TUNING.hard_iron_sigma * self.scale() * self.learns_iron)
        kalman.add_covariance(HARD_IRON, covariance)

    @cython.cfunc
    def propagate(self, kalman: Kalman, time: float) -> None:
        self.unheard_time = 0.0 if self.count > 0.0 else self.unheard_time + time
        walk = TUNING.field_walk * self.scale()
        kalman.add_noise(FIELD, 2, walk * walk * time)
        walk = TUNING.hard_iron_walk * self.scale()
        kalman.add_noise(HARD_IRON, 3, walk * walk * time * self.learns_iron)

    @cython.cfunc
    def terms(self, kalman: Kalman, axis: Vector, with_tilt: bool) -> None:
        """Add the terms by which the errors change R m along a world axis."""
        turn = cross(axis, self.earth)
        kalman.vector_term(ATTITUDE, Vector(turn.x * with_tilt, turn.y * with_tilt, turn.z))
        kalman.term(FIELD, axis.y)
        kalman.term(FIELD + 1, axis.z)
        kalman.vector_term(HARD_IRON, apply_transposed(self.rotation, axis))
        kalman.term(MAG_DELAY, dot(cross(self.rate, self.earth), axis))

    @cython.cfunc
    def observe(self, kalman: Kalman, time: float, unproven: float) -> None:
        """The field does not steer the tilt. An error of tilt counts as noise that lasts."""
        residual = minus(self.field(), self.earth)
        usual = TUNING.mag_noise * self.scale()
        shape = TUNING.shape_noise * self.shape_error
        density2 = (usual * usual + self.anomaly * self.anomaly
                    + shape * shape * (1.0 + TUNING.unproven_noise * unproven))
        if not 0.0 < self.anomaly_time < TUNING.passing_time:
            weight = time * usual / sqrt(density2)
            self.heard_time = min(self.heard_time + weight, TUNING.field_memory)
            miss2 = min(squared(residual), self.earth.y * self.earth.y)
            self.scatter2 += (miss2 - self.scatter2) * weight / self.heard_time
        i: int
        if self.anomaly < 2.0 * TUNING.gross_residual * self.scale():
            for i in range(3):
                kalman.vector_term(ATTITUDE, level_part(cross(unit_axis(i), self.earth)))
                tilt = kalman.row_variance() * TUNING.trend_time
                self.terms(kalman, unit_axis(i), False)
                kalman.observe(component(residual, i), (density2 + tilt) / time)

    @cython.cfunc
    def follow_innovations(self, kalman: Kalman, time: float, tilt_sigma: float) -> None:
        residual = minus(self.field(), self.earth)
        usual = (TUNING.usual_residual * self.scale() + TUNING.gate * sqrt(self.scatter2)
                 + tilt_sigma * length(self.earth))
        excess = 0.0
        i: int
        for i in range(3):
            miss2 = component(residual, i) * component(residual, i) - usual * usual
            if miss2 > 0.0:
                self.terms(kalman, unit_axis(i), True)
                excess += max(miss2 - 4.0 * kalman.row_variance(), 0.0)
        keep = TUNING.trend_time / (TUNING.trend_time + time)
        self.anomaly = max(sqrt(excess), keep * self.anomaly)
        self.anomaly_time = self.anomaly_time + time if excess > 0.0 else 0.0
        self.shape_error = max(distance(facing_north(self.field()), self.earth),
                               keep * self.shape_error)

    @cython.cfunc
    def inject(self, kalman: Kalman) -> None:
        north = max(self.earth.y + kalman.take(FIELD), 0.5 * self.earth.y)
        self.earth = Vector(0.0, north, self.earth.z + kalman.take(FIELD + 1))
        self.hard_iron = plus(self.hard_iron, kalman.take_vector(HARD_IRON))
        self.delay = clamp(self.delay + kalman.take(MAG_DELAY), -LONGEST_DELAY, LONGEST_DELAY)
