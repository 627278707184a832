"""The magnetometer as a measurement: R m = B + R h.

B is the Earth's field and h the hard iron. R is the rotation at the time of the reading, which
trails the gyro by a delay.
"""

from __future__ import annotations

from math import atan2, sqrt
from typing import Final

import cython

from fusion_kalman.estimation.adaptive.kalman import Kalman
from fusion_kalman.estimation.adaptive.states import (
    ALL_STATES,
    ATTITUDE,
    FIELD,
    HARD_IRON,
    HEADING,
    MAG_DELAY,
)
from fusion_kalman.estimation.adaptive.strapdown import Strapdown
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
    minus,
    plus,
    scaled,
    squared,
    unit_axis,
    zero_vector,
)

# Sizes of fields are shares of the Earth's.
MAG_NOISE: Final = 0.025  # ·√s; mostly the field's change from place to place, not the sensor's
WARP_NOISE: Final = 0.3  # √s, times the recent error in strength and dip
UNPROVEN_WARP: Final = 40.0  # times that variance, while the error could be hard iron
USUAL_MISS: Final = 0.1  # a miss beyond this, and beyond the usual scatter, is an anomaly
SCATTER_GATE: Final = 3.0
ANOMALY_NOISE: Final = 1.0  # √s, times the anomaly
ANOMALY_LIMIT: Final = 0.3  # beyond it the field is not used at all
ANOMALY_TIME: Final = 2.0  # s over which an anomaly or a warp is forgotten
PASSING_TIME: Final = 15.0  # s; a shorter change is a passing magnet
FIELD_WALK: Final = 0.0002  # 1/√s
HARD_IRON_SIGMA: Final = 0.002  # a larger offset is for the rival fit to find
HARD_IRON_WALK: Final = 0.008  # 1/√s, for each unit of the rotations' spread beyond the least
LEAST_SPREAD: Final = 0.3  # with less turning, a change of place would pass for hard iron
DELAY_SIGMA: Final = 0.01  # s
LASTING_MISS: Final = 0.005  # of the field, which no averaging removes
SCATTER_SHARE: Final = 0.25  # of the scatter, likewise
SCATTER_GROWTH: Final = 3.0
UNHEARD_DRIFT: Final = 0.01  # rad/√s: an allowance for the gyro while nothing checks it
SCATTER_TIME: Final = 30.0  # s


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
    anomaly: float  # T by which recent readings have missed the model, beyond its own doubt
    anomaly_time: float
    unheard_time: float  # s since the last reading
    warp: float  # T by which they have missed its strength and dip
    scatter2: float  # the mean square of their whole miss, by how far each was believed
    heard_time: float  # the weight of that mean
    # Over the block: sums, until `close_block` makes means of them.
    count: float
    world: Vector  # R m
    rotation: Matrix  # R
    rate: Vector  # in the world
    sensor: Vector  # m

    def __init__(self, learns_iron: bool) -> None:
        self.learns_iron = learns_iron

    @cython.cfunc
    def reset(self) -> None:
        self.earth = self.hard_iron = zero_vector()
        self.delay = self.warp = self.anomaly = self.anomaly_time = self.unheard_time = 0.0
        self.scatter2 = self.heard_time = 0.0
        self.open_block()

    @cython.cfunc
    def open_block(self) -> None:
        self.count = 0.0
        self.world = self.rate = self.sensor = zero_vector()
        self.rotation = isotropic(0.0)

    @cython.cfunc
    def add(self, sample: Sample, body: Strapdown) -> None:
        lag = body.sampling_share * body.lead + self.delay + sample.mag_age
        rotation = to_matrix(multiply(body.attitude, from_rotation_vector(scaled(body.rate, -lag))))
        self.count += 1.0
        self.world = plus(self.world, apply(rotation, sample.mag))
        self.rotation = matrix_plus(self.rotation, rotation, 1.0)
        self.rate = plus(self.rate, apply(rotation, body.rate))
        self.sensor = plus(self.sensor, sample.mag)

    @cython.cfunc
    def close_block(self) -> None:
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
        return distance(facing_north(self.field()), self.earth) < ANOMALY_LIMIT * self.scale()

    @cython.cfunc
    def heading_allowance(self, known_miss: float) -> float:
        """The heading's variance from a field that is steadily wrong, also by `known_miss` T."""
        # The more a field scatters, the fewer and larger its patches, and the less they cancel.
        share = min(SCATTER_SHARE + SCATTER_GROWTH * sqrt(self.scatter2 / squared(self.earth)), 1.0)
        miss2 = (LASTING_MISS * LASTING_MISS * squared(self.earth) + known_miss * known_miss
                 + share * share * self.scatter2)
        drift2 = min(UNHEARD_DRIFT * UNHEARD_DRIFT * self.unheard_time, UNKNOWN_VARIANCE)
        return drift2 + miss2 / (self.earth.y * self.earth.y + miss2 / UNKNOWN_VARIANCE)

    @cython.cfunc
    def adopt(self, kalman: Kalman, field: Vector, hard_iron: Vector, doubt: Matrix) -> None:
        """Start from a new field, to which the world has been turned, and an offset."""
        self.earth, self.hard_iron = facing_north(field), hard_iron
        self.anomaly = self.warp = self.heard_time = 0.0
        if kalman.size < ALL_STATES:
            kalman.size = ALL_STATES
            kalman.reopen(MAG_DELAY, DELAY_SIGMA)
        kalman.reopen(HEADING, 1.0)
        kalman.reopen_block(FIELD, 2, 3.0 * length(field))
        kalman.reopen_block(HARD_IRON, 3, HARD_IRON_SIGMA * self.scale() * self.learns_iron)
        kalman.add_covariance(HARD_IRON, doubt)

    @cython.cfunc
    def propagate(self, kalman: Kalman, time: float, turning_spread: float) -> None:
        self.unheard_time = 0.0 if self.count > 0.0 else self.unheard_time + time
        per_walk = self.scale() * self.scale() * time
        walk = HARD_IRON_WALK * max(turning_spread - LEAST_SPREAD, 0.0)
        kalman.add_noise(FIELD, 2, FIELD_WALK * FIELD_WALK * per_walk)
        kalman.add_noise(HARD_IRON, 3, walk * walk * per_walk * self.learns_iron)

    @cython.cfunc
    def terms(self, kalman: Kalman, axis: Vector) -> None:
        """Add the terms by which the errors change R m along a world axis."""
        kalman.vector_term(ATTITUDE, cross(axis, self.earth))
        kalman.term(FIELD, axis.y)
        kalman.term(FIELD + 1, axis.z)
        kalman.vector_term(HARD_IRON, apply_transposed(self.rotation, axis))
        kalman.term(MAG_DELAY, dot(cross(self.rate, self.earth), axis))

    @cython.cfunc
    def observe(self, kalman: Kalman, time: float, unproven: float) -> None:
        residual = minus(self.field(), self.earth)
        usual = MAG_NOISE * self.scale()
        anomaly, warp = ANOMALY_NOISE * self.anomaly, WARP_NOISE * self.warp
        density2 = (usual * usual + anomaly * anomaly
                    + warp * warp * (1.0 + UNPROVEN_WARP * unproven))
        if not 0.0 < self.anomaly_time < PASSING_TIME:
            weight = time * usual / sqrt(density2)
            self.heard_time = min(self.heard_time + weight, SCATTER_TIME)
            miss2 = min(squared(residual), self.earth.y * self.earth.y)
            self.scatter2 += (miss2 - self.scatter2) * weight / self.heard_time
        i: int
        if self.anomaly < ANOMALY_LIMIT * self.scale():
            for i in range(3):
                self.terms(kalman, unit_axis(i))
                kalman.observe(component(residual, i), density2 / time)

    @cython.cfunc
    def follow_misses(self, kalman: Kalman, time: float) -> None:
        residual = minus(self.field(), self.earth)
        usual = USUAL_MISS * self.scale() + SCATTER_GATE * sqrt(self.scatter2)
        excess = 0.0
        i: int
        for i in range(3):
            miss2 = component(residual, i) * component(residual, i) - usual * usual
            if miss2 > 0.0:
                self.terms(kalman, unit_axis(i))
                excess += max(miss2 - 4.0 * kalman.spread(), 0.0)
        keep = ANOMALY_TIME / (ANOMALY_TIME + time)
        self.anomaly = max(sqrt(excess), keep * self.anomaly)
        self.anomaly_time = self.anomaly_time + time if excess > 0.0 else 0.0
        self.warp = max(distance(facing_north(self.field()), self.earth), keep * self.warp)

    @cython.cfunc
    def absorb(self, kalman: Kalman) -> None:
        north = max(self.earth.y + kalman.take(FIELD), 0.5 * self.earth.y)
        self.earth = Vector(0.0, north, self.earth.z + kalman.take(FIELD + 1))
        self.hard_iron = plus(self.hard_iron, kalman.take_vector(HARD_IRON))
        self.delay += kalman.take(MAG_DELAY)
