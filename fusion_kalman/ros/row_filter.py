"""The filter without an Estimate for each sample, whose arrays cost as much as the step itself."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from fusion_kalman import _kernel
from fusion_kalman.estimates import Estimate
from fusion_kalman.orientation_filter import OrientationFilter

_EDGES = _kernel.column_edges()
ORIENTATION, WITH_COVARIANCE = slice(0, _EDGES[1]), slice(0, _EDGES[2])  # of a row


class RowFilter(OrientationFilter):
    """A row is the numbers of an Estimate, field after field."""

    _row: np.ndarray | None = None

    def add_row(self, t: float, gyro: Sequence[float], accel: Sequence[float],
                arrival: float) -> np.ndarray:
        """As `add_imu`."""
        if self._undated:
            self._date_model([t])
        self._row = row = self._pipeline.add_imu(t, arrival, *gyro, *accel)
        return row

    @property
    def estimate(self) -> Estimate | None:
        """That of the last row, without its findings."""
        if self._row is None:
            return None
        orientation, covariance, bias, rest = np.split(self._row, _EDGES[1:4])
        alpha_g, alpha_m, inclination = rest.tolist()
        return Estimate(orientation, covariance.reshape(3, 3), bias, alpha_g, alpha_m, inclination,
                        [])
