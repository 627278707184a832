"""When the compass steers the heading, and when its field is adopted anew."""

from __future__ import annotations

from math import atan2, sqrt

import cython

from fusion_kalman.estimation.adaptive.compass.field_mode import (
    FIELD_HEARD,
    HEADING_FOUND,
    LOST,
    NO_FIELD,
    UNALIGNED,
)
from fusion_kalman.estimation.adaptive.parts import AdaptiveParts
from fusion_kalman.estimation.adaptive.states import (
    ATTITUDE,
    GYRO_BIAS,
    GYRO_LEAD,
    GYRO_SCALE,
    HEADING,
)
from fusion_kalman.estimation.adaptive.tuning import TUNING
from fusion_kalman.estimation.estimator import G
from fusion_kalman.estimation.matrices import Matrix, isotropic
from fusion_kalman.estimation.noise import gravity_weight, sphere_deviation
from fusion_kalman.estimation.vectors import Vector, length, scaled, unit_axis, zero_vector


@cython.cfunc
def compass_steers(parts: AdaptiveParts) -> bool:
    return not (parts.aids.lead() or parts.aids.refute_compass())


@cython.cfunc
def uses_compass(parts: AdaptiveParts) -> bool:
    return parts.compass.count > 0.0 and compass_steers(parts)


@cython.cfunc
def observe_field(parts: AdaptiveParts) -> None:
    parts.aids.follow_compass(parts.compass.field(), parts.kalman.variance(HEADING),
                              parts.body.time)
    if parts.mode.lock in (NO_FIELD, UNALIGNED):
        adopt_field(parts, parts.compass.field(), zero_vector(), isotropic(0.0), True)
        if not parts.alignment.active:
            parts.mode.on(HEADING_FOUND)
    elif parts.mode.lock == LOST and compass_steers(parts) and parts.compass.matches():
        face_north(parts, parts.compass.field(), True)
        parts.compass.anomaly = parts.compass.shape_error = 0.0
        if not parts.alignment.active:
            parts.mode.on(HEADING_FOUND)
    if parts.alignment.active:
        return
    rate = parts.body.mean_rate()
    blur = TUNING.gate * rate * sqrt(parts.kalman.variance(GYRO_LEAD))
    parts.watch.follow_attitude(attitude_error(parts), parts.body.time)
    parts.watch.judge(parts.compass, rate, parts.body.time, blur)
    if parts.watch.candidate_wins(parts.compass):
        adopt_field(parts, parts.watch.candidate.iron.field, parts.watch.candidate.iron.offset,
                    parts.watch.candidate.offset_covariance(), parts.watch.was_never_sound())
        parts.watch.take_over(parts.compass)
        parts.mode.on(HEADING_FOUND)
    parts.compass.follow_innovations(
        parts.kalman, parts.body.time,
        TUNING.accel_inflation * sqrt(parts.motion.activity.slow_accel2))
    if compass_steers(parts) and not parts.watch.expected.vetoes(parts.compass):
        if parts.compass.is_doubtful():
            spare_inertial_states(parts)
        parts.compass.observe(parts.kalman, parts.body.time, parts.watch.unproven())
        parts.kalman.stop_considering()
    if parts.body.felt_time > 0.0:
        accel = scaled(parts.body.accel_sum, 1.0 / parts.body.felt_time)
        parts.alpha_g = gravity_weight(sphere_deviation(accel, G), sphere_deviation(
            parts.compass.field(), length(parts.compass.earth)))


@cython.cfunc
def attitude_error(parts: AdaptiveParts) -> float:
    """rad by which the filter may have misplaced the field, through its tilt or its bias."""
    tilt = parts.inflation.tilt(parts.motion, parts.body.period, parts.standstill.has_measured)
    parts.kalman.vector_term(GYRO_BIAS, parts.body.rotation.z)
    span: float = min(parts.watch.candidate.time, TUNING.memory)
    return TUNING.gate * sqrt(tilt + parts.kalman.row_variance() * span * span)


@cython.cfunc
def spare_inertial_states(parts: AdaptiveParts) -> None:
    """A field that may be wrong steers only the heading, and a bias that is still unknown."""
    parts.kalman.consider(ATTITUDE, unit_axis(0))
    parts.kalman.consider(ATTITUDE, unit_axis(1))
    parts.kalman.consider(GYRO_BIAS, parts.body.rotation.x)
    parts.kalman.consider(GYRO_BIAS, parts.body.rotation.y)
    if parts.standstill.has_measured:
        parts.kalman.consider(GYRO_BIAS, parts.body.rotation.z)
    parts.kalman.consider_from(GYRO_SCALE)


@cython.cfunc
def adopt_field(
    parts: AdaptiveParts, field: Vector, hard_iron: Vector, covariance: Matrix, for_past: bool
) -> None:
    if length(field) > 0.0:
        if compass_steers(parts):
            face_north(parts, field, for_past)
        parts.compass.adopt(parts.kalman, field, hard_iron, covariance)
        parts.has_heading = True
        parts.mode.on(FIELD_HEARD)


@cython.cfunc
def face_north(parts: AdaptiveParts, field: Vector, for_past: bool) -> None:
    parts.turn_heading(atan2(field.x, field.y), for_past)
    parts.kalman.reset_covariance(HEADING, 1.0)
