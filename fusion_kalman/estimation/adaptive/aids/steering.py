"""Apply the aids that give a heading, and begin from one when it first shows north."""

from __future__ import annotations

from math import isnan

import cython

from fusion_kalman.estimation.adaptive.parts import AdaptiveParts
from fusion_kalman.estimation.adaptive.states import ATTITUDE, GYRO_SCALE, HEADING
from fusion_kalman.estimation.adaptive.tuning import TUNING


@cython.cfunc
def observe_aids(parts: AdaptiveParts) -> None:
    if not isnan(parts.aids.heading.reading):
        angle = parts.aids.judge_heading()
        if not isnan(angle):
            begin_from_aid(parts, angle, 1.0)
            parts.aids.heading.innovation = 0.0
        if parts.aids.heading.tracking:
            parts.aids.heading.observe(parts.kalman)
    if parts.aids.velocity.count:
        angle = parts.aids.judge_velocity(parts.aids.velocity_by_wheels(parts.motion))
        if not isnan(angle):
            if angle != 0.0:
                begin_from_aid(parts, angle, TUNING.lost_sigma)
            parts.aids.velocity.start_tracking(parts.kalman, parts.motion.velocity)
            # Whatever passed for the tilt may have been an acceleration.
            parts.kalman.add_noise(ATTITUDE, 2, TUNING.vehicle_tilt * TUNING.vehicle_tilt)
        if parts.aids.velocity.tracking:
            parts.aids.velocity.observe(parts.kalman, parts.motion.velocity)


@cython.cfunc
def begin_from_aid(parts: AdaptiveParts, angle: float, sigma: float) -> None:
    parts.turn_heading(angle, not parts.aids.lead())
    parts.kalman.reset_covariance(HEADING, sigma)
    parts.inflation.reset_heading()
    parts.has_heading = True
    # From here on, the gyro's scale and bias about the vertical show.
    i: int
    for i in range(3):
        parts.kalman.add_noise(GYRO_SCALE + 4 * i, 1,
                               TUNING.scale_inflation * TUNING.scale_inflation)
    parts.widening.widen(parts.kalman, parts.body.rotation.z, 0.0,
                         TUNING.large_bias * (not parts.standstill.has_measured))
