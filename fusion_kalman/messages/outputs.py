"""The readings of an output Imu message: in SI units, and perhaps without gravity or bias."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from fusion_kalman.estimates import Estimates
from fusion_kalman.messages.cdr import ABSENT, ORIENTATION, ORIENTATION_COVARIANCE, ImuSample
from fusion_kalman.orientation_filter import OrientationFilter
from fusion_kalman.settings import GRAVITY
from fusion_kalman.settings.node import NodeSettings

Components = Sequence[Any]  # of a vector: numbers for one sample, or an array each for many

_BIAS = slice(ORIENTATION_COVARIANCE.stop, ORIENTATION_COVARIANCE.stop + 3)  # in a filter's row


def rate_variance(live: OrientationFilter) -> list[float]:
    """Of the angular velocity less its bias, in (rad/s)². Zero, for unknown, where it has none."""
    totals = map(sum, zip(live.gyro_noise_variance, live.gyro_bias_variance, strict=True))
    return [total if total > 0 else 0.0 for total in totals]


class OutputReadings:
    """Gives the 24 numbers that end an Imu message: each reading, then its covariance."""

    def __init__(self, live: OrientationFilter, options: NodeSettings) -> None:
        self._filter = live
        self._remove_gravity = options.remove_gravity_vector
        self._remove_bias = options.removes_gyro_bias
        self._corrections: object = None

    @property
    def are_unchanged(self) -> bool:
        """Whether they are the input's own, for now: the filter may yet find another unit."""
        gyro, accel = self._sensors()
        return gyro.is_identity and accel.is_identity and not (
            self._remove_gravity or self._remove_bias)

    def of_sample(self, sample: ImuSample, row: Sequence[float]) -> Sequence[float]:
        """`row` is the filter's."""
        gyro, accel = self._sensors()
        covariance = gyro.covariance(sample.gyro_covariance)
        if self._remove_bias and not any(covariance):
            x, y, z = rate_variance(self._filter)
            covariance = x, 0.0, 0.0, 0.0, y, 0.0, 0.0, 0.0, z
        return (*self._gyro(sample.gyro, sample.gyro_covariance[0] != ABSENT, row[_BIAS]),
                *covariance,
                *self._accel(sample.accel, sample.accel_covariance[0] != ABSENT, row[ORIENTATION]),
                *accel.covariance(sample.accel_covariance))

    def of_rows(self, gyro: np.ndarray, accel: np.ndarray, covariances: np.ndarray,
                estimates: Estimates, rate_variances: np.ndarray | None = None) -> np.ndarray:
        """(N, 24) from (N, 3) readings, their (N, 2, 9) covariances, and each `rate_variance`."""
        sensors = self._sensors()
        has_gyro, has_accel = covariances[:, :, 0].T != ABSENT
        covariance = sensors[0].covariances(covariances[:, 0])
        if self._remove_bias and rate_variances is not None:
            covariance = np.where(covariance.any(axis=1, keepdims=True), covariance,
                                  (rate_variances[:, None] * np.eye(3)).reshape(-1, 9))
        return np.column_stack([
            *self._gyro(list(gyro.T), has_gyro, list(estimates.gyro_bias.T)), covariance,
            *self._accel(list(accel.T), has_accel, list(estimates.orientation.T)),
            sensors[1].covariances(covariances[:, 1])])

    def _sensors(self) -> list[_Sensor]:
        if self._corrections is not (corrections := self._filter.corrections):
            self._corrections = corrections
            self._both = [_Sensor(*correction) for correction in corrections]
        return self._both

    def _gyro(self, reading: Components, is_present: Any, bias: Components) -> Components:
        reading = self._both[0].vector(reading, is_present)
        if not self._remove_bias:
            return reading
        return [value - is_present * part for value, part in zip(reading, bias, strict=True)]

    def _accel(self, reading: Components, is_present: Any, orientation: Components) -> Components:
        reading = self._both[1].vector(reading, is_present)
        if not self._remove_gravity:
            return reading
        settings = self._filter.settings
        along_z = settings.reads_gravity == (settings.world == 'ned')
        size = is_present * (GRAVITY if along_z else -GRAVITY)
        x, y, z, w = orientation
        world_z = 2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)
        return [value - size * share for value, share in zip(reading, world_z, strict=True)]


class _Sensor:
    """One sensor's correction. An absent reading keeps its zeros and its mark."""

    def __init__(self, matrix: np.ndarray, offset: np.ndarray) -> None:
        self._matrix = matrix
        self.is_identity = np.array_equal(self._matrix, np.eye(3)) and not np.any(offset)
        self._rows = np.column_stack([self._matrix, self._matrix @ offset]).tolist()
        self._raw: Sequence[float] = ()  # the last covariance, since most drivers repeat one
        self._corrected: Sequence[float] = ()

    def vector(self, reading: Components, is_present: Any) -> Components:
        if self.is_identity:
            return reading
        x, y, z = reading
        return [a * x + b * y + c * z - offset * is_present for a, b, c, offset in self._rows]

    def covariance(self, raw: Sequence[float]) -> Sequence[float]:
        if self.is_identity:
            return raw
        if raw != self._raw:
            self._raw, self._corrected = raw, self.covariances(np.array([raw]))[0].tolist()
        return self._corrected

    def covariances(self, raw: np.ndarray) -> np.ndarray:
        if self.is_identity:
            return raw
        with np.errstate(invalid='ignore', over='ignore'):
            corrected = raw @ np.kron(self._matrix, self._matrix).T
        return np.where(raw[:, :1] == ABSENT, raw, corrected)
