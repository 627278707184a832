"""What the Kalman filter's own covariance leaves out."""

from __future__ import annotations

import cython

from fusion_kalman.estimation.adaptive.activity import Activity
from fusion_kalman.estimation.adaptive.strapdown import Strapdown
from fusion_kalman.estimation.adaptive.tuning import TUNING
from fusion_kalman.estimation.estimator import UNKNOWN_VARIANCE
from fusion_kalman.estimation.vectors import Vector, dot, plus, plus_scaled, scaled, zero_vector


@cython.final
@cython.cclass
class Allowance:
    correction: Vector  # rad: the recent updates of the attitude, summed
    correction2: float  # the mean square of its level part
    # Since the magnetometer last checked the heading.
    drift: float  # rad that an unseen bias may have added
    yaw: float  # rad turned, which a wrong scale stretches

    @cython.cfunc
    def reset(self) -> None:
        self.correction = zero_vector()
        self.correction2 = self.drift = self.yaw = 0.0

    @cython.cfunc
    def follow(self, block: Strapdown, turn: Vector, unseen_bias: float, checked: bool) -> None:
        """Take an update that turned the attitude by `turn`. `checked` means by the field."""
        keep = TUNING.allowance_time / (TUNING.allowance_time + block.time)
        total = self.correction = plus(scaled(self.correction, keep), turn)
        self.correction2 = max(total.x * total.x + total.y * total.y, keep * self.correction2)
        keep = keep if checked else 1.0
        self.drift = keep * self.drift + unseen_bias * block.time * (not checked)
        turned = plus_scaled(block.gyro_sum, block.gyro_bias, -block.time)
        self.yaw = keep * self.yaw + dot(turned, block.rotation.z) * (not checked)

    @cython.cfunc
    def tilt(self, activity: Activity, period: float) -> float:
        """In rad². The accelerometer's scale, timing and mounting show more as the sensor turns."""
        turning = (TUNING.turning_allowance * min(activity.rate, 1.0)
                   + TUNING.timing_allowance * period * activity.rate
                   + TUNING.accel_allowance * activity.accel_rms())
        return (TUNING.tilt_allowance * TUNING.tilt_allowance + turning * turning
                + TUNING.correction_share * TUNING.correction_share * self.correction2)

    @cython.cfunc
    def heading(self) -> float:
        stretch = TUNING.scale_allowance * self.yaw
        pull = TUNING.correction_share * self.correction.z
        return min(TUNING.tilt_allowance * TUNING.tilt_allowance + self.drift * self.drift
                   + stretch * stretch + pull * pull, UNKNOWN_VARIANCE)
