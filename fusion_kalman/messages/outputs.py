"""The readings of an output Imu message: corrected, in SI units, and perhaps without gravity."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from fusion_kalman.messages.cdr import ABSENT, ImuSample
from fusion_kalman.orientation_filter import OrientationFilter
from fusion_kalman.settings import GRAVITY

Components = Sequence[Any]  # of a vector: numbers for one sample, or an array each for many


class OutputReadings:
    """Gives the 24 numbers that end an Imu message: each reading, then its covariance."""

    def __init__(self, live: OrientationFilter, remove_gravity: bool) -> None:
        self._filter = live
        self._remove_gravity = remove_gravity
        self._corrections: object = None

    @property
    def are_unchanged(self) -> bool:
        """Whether they are the input's own, for now: the filter may yet find another unit."""
        gyro, accel = self._sensors()
        return gyro.is_identity and accel.is_identity and not self._remove_gravity

    def of_sample(self, sample: ImuSample, orientation: Sequence[float]) -> Sequence[float]:
        gyro, accel = self._sensors()
        return (*gyro.vector(sample.gyro, sample.gyro_covariance[0] != ABSENT),
                *gyro.covariance(sample.gyro_covariance),
                *self._accel(sample.accel, sample.accel_covariance[0] != ABSENT, orientation),
                *accel.covariance(sample.accel_covariance))

    def of_rows(self, gyro: np.ndarray, accel: np.ndarray, covariances: np.ndarray,
                orientation: np.ndarray) -> np.ndarray:
        """(N, 24) from (N, 3) readings, their (N, 2, 9) covariances and (N, 4) orientations."""
        sensors = self._sensors()
        has_gyro, has_accel = covariances[:, :, 0].T != ABSENT
        return np.column_stack([
            *sensors[0].vector(list(gyro.T), has_gyro), sensors[0].covariances(covariances[:, 0]),
            *self._accel(list(accel.T), has_accel, list(orientation.T)),
            sensors[1].covariances(covariances[:, 1])])

    def _sensors(self) -> list[_Sensor]:
        if self._corrections is not (corrections := self._filter.corrections):
            self._corrections = corrections
            self._both = [_Sensor(*correction) for correction in corrections]
        return self._both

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
