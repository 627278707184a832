"""For how much of a recording the orientation is usable, gathered chunk by chunk."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from fusion_kalman.estimates import Estimates
from fusion_kalman.findings import Finding
from fusion_kalman.report.faults import GNSS_ADVICE, UNUSABLE

_WIDEST_TILT = math.radians(20)  # σ
_WIDEST_HEADING = math.radians(60)  # σ; an unknown angle has 104°
_MOST_ROWS = 20_000  # that are kept, evenly spaced


def has_usable_tilt(estimates: Estimates) -> np.ndarray:
    variances = estimates.covariance
    return np.maximum(variances[:, 0, 0], variances[:, 1, 1]) < _WIDEST_TILT**2


class Verdict(NamedTuple):
    """Shares of the samples."""

    tilt: float
    whole: float  # the heading too, where a magnetometer or an aid should give one
    has_gnss: bool = False

    @property
    def text(self) -> str:
        whole, tilt = _percent(self.whole), _percent(self.tilt)
        return (f'The orientation is usable for {whole} of the recording'
                + f', and the tilt alone for {tilt}' * (self.tilt - self.whole > 0.03) + '.')

    def findings(self, others: Iterable[Finding]) -> list[Finding]:
        """An error if most is unusable, unless another is there to say so."""
        if self.whole >= 0.5 or any(finding.level == 'error' for finding in others):
            return []
        return [UNUSABLE.finding(part='heading' if self.tilt >= 0.5 else 'orientation',
                                 share=_percent(1 - self.whole),
                                 advice=GNSS_ADVICE * (self.has_gnss and self.tilt >= 0.5))]


class Usability:
    def __init__(self) -> None:
        self._rows = np.empty((0, 3))  # the time, and whether the tilt and the heading are usable
        self._count, self._stride, self._has_gnss = 0, 1, False

    def add(self, t: np.ndarray, estimates: Estimates) -> None:
        # With no magnetometer or aid for it, the heading is not meant to be more than the gyro's.
        self._has_gnss = 'velocity' in estimates.aids
        is_aided = bool(estimates.aids.keys() & {'velocity', 'heading'})
        heading = (estimates.covariance[:, 2, 2] < _WIDEST_HEADING**2) | (
            np.isnan(estimates.inclination) & (not is_aided))
        kept = slice(-self._count % self._stride, None, self._stride)
        self._rows = np.vstack([self._rows, np.column_stack(
            [t[kept], has_usable_tilt(estimates)[kept], heading[kept]])])
        self._count += len(t)
        while len(self._rows) > _MOST_ROWS:
            self._rows, self._stride = self._rows[::2], 2 * self._stride

    def verdict(self, findings: Iterable[Finding]) -> Verdict:
        """An error of the IMU may reach back to times whose covariance did not know of it."""
        t, tilt, heading = self._rows.T.copy()
        for finding in findings:
            if finding.level == 'error' and finding.code.startswith(('gyro_', 'accel_')):
                for first, last in finding.spans:
                    tilt[(t >= first) & (t <= last)] = 0
        rows = max(len(t), 1)
        return Verdict(float(tilt.sum()) / rows, float(tilt @ heading) / rows, self._has_gnss)


def _percent(share: float) -> str:
    return f'{share:.0%}'
