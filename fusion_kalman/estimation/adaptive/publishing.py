"""The adaptive filter's outputs, which change with each update."""

from __future__ import annotations

from math import sqrt

import cython

from fusion_kalman.estimation.adaptive.compass.field_mode import NO_FIELD
from fusion_kalman.estimation.adaptive.parts import AdaptiveParts
from fusion_kalman.estimation.adaptive.states import ATTITUDE, GYRO_BIAS, HEADING
from fusion_kalman.estimation.adaptive.tape import FOLLOWS, Mark
from fusion_kalman.estimation.adaptive.tuning import TUNING
from fusion_kalman.estimation.estimator import UNKNOWN_VARIANCE
from fusion_kalman.estimation.matrices import diagonal, matrix_plus
from fusion_kalman.estimation.quaternions import no_rotation
from fusion_kalman.estimation.vectors import Vector


@cython.cfunc
def unproven_variance(parts: AdaptiveParts) -> float:
    """In rad², of a heading whose source has not yet shown that it is right."""
    if parts.aids.know_north():
        return 0.0
    if parts.mode.lock == NO_FIELD:
        awaited: bool = parts.aids.wanted or parts.aids.heard
        unknown: bool = awaited and (parts.has_heading or not parts.heading_was_set)
        return UNKNOWN_VARIANCE * unknown
    return (UNKNOWN_VARIANCE * parts.field_status.uncalibrated
            + TUNING.unverified_sigma * TUNING.unverified_sigma * parts.watch.is_unverified())


@cython.cfunc
def publish(parts: AdaptiveParts) -> None:
    tilt = parts.inflation.tilt(parts.motion, parts.body.period, parts.standstill.has_measured)
    heading = parts.inflation.heading()
    if parts.aids.velocity.tracking:  # it takes the heading from a force, as it does the tilt
        heading += tilt
    if parts.mode.lock != NO_FIELD:
        parts.inclination = parts.compass.inclination()
        parts.field_status = parts.watch.status(parts.compass, parts.kalman.variance(HEADING))
        if not parts.aids.know_north():
            heading += parts.compass.heading_inflation(parts.watch.likely_error(parts.compass),
                                                       tilt)
    compass = unproven_variance(parts)
    bias = parts.kalman.block(GYRO_BIAS)
    parts.bias_variance = Vector(bias.x.x, bias.y.y, bias.z.z)
    parts.gyro_bias = parts.body.gyro_bias
    parts.motion_model, parts.correction = parts.motion.model, sqrt(parts.inflation.correction2)
    inflation = diagonal(tilt, tilt, heading + compass)
    parts.covariance = matrix_plus(parts.kalman.block(ATTITUDE), inflation, 1.0)
    parts.kalman.mark(Mark(parts.row, parts.link, parts.kalman.size, parts.has_heading,
                           parts.turned, tilt, heading, compass))
    parts.link, parts.turned = FOLLOWS, no_rotation()
