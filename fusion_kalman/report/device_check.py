"""Check a replay against the orientation that the device itself recorded, chunk by chunk."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from fusion_kalman.estimates import Estimates
from fusion_kalman.findings import Finding
from fusion_kalman.report.faults import DEVICE_DISAGREES, GYRO_NEVER_TURNS
from fusion_kalman.report.verdict import has_usable_tilt
from fusion_kalman.rotations import to_matrix

_FAR = 10.0  # deg RMS of tilt; two sound filters differ by less
_TURNED = math.radians(45)  # more than a parked device's heading wanders
_MOST_ROWS = 500  # of a chunk that are compared


class DeviceCheck:
    """The device may have any axes, any of them up in its world, and the inverse quaternion."""

    def __init__(self) -> None:
        self._count = 0
        self._products = np.zeros((6, 3, 3))  # of our up with each row and column of its rotation
        self._first: np.ndarray | None = None
        self._turned = 0.0  # rad from that
        self._rates = np.empty((0, 3))  # the gyro's least and greatest
        self._times = np.empty(0)

    def add(self, t: np.ndarray, gyro: np.ndarray, estimates: Estimates,
            device: np.ndarray | None) -> None:
        """`device` is (N, 4) x, y, z, w, with NaN rows for none."""
        if device is None:
            return
        if len(self._rates) == 0 or np.array_equal(*self._rates):
            self._rates = _extremes(np.vstack([self._rates, gyro[np.isfinite(gyro).all(axis=1)]]))
            self._times = _extremes(np.append(self._times, t[np.isfinite(t)]))
        stride = len(t) // _MOST_ROWS + 1
        with np.errstate(all='ignore'):  # bad values become NaN
            device = device[::stride] / np.linalg.norm(device[::stride], axis=1, keepdims=True)
        known = np.abs(np.linalg.norm(device, axis=1) - 1) < 1e-6
        if not known.any():
            return
        self._first = device[known][0] if self._first is None else self._first
        nearest = min(np.abs(device[known] @ self._first).min(), 1.0)
        self._turned = max(self._turned, 2 * math.acos(nearest))
        known &= has_usable_tilt(estimates)[::stride]
        up, own = to_matrix(estimates.orientation[::stride][known])[:, 2], to_matrix(device[known])
        axes = np.concatenate([own, own.transpose(0, 2, 1)], axis=1)
        self._products += stride * np.einsum('ni,nkj->kij', up, axes)
        self._count += stride * len(up)

    def findings(self, others: Iterable[Finding], uses_gyro: bool) -> list[Finding]:
        if self._turned < 1e-6:  # the driver fills in a constant
            return []
        if (uses_gyro and self._turned > _TURNED and len(self._rates)
                and np.array_equal(*self._rates)):
            if any(finding.code in ('gyro_absent', 'gyro_frozen') for finding in others):
                return []
            found = GYRO_NEVER_TURNS.finding(value='constant' if self._rates.any() else 'all zeros')
            if len(self._times):
                first, last = self._times.tolist()
                found = replace(found, first=first, last=last, spans=((first, last),))
            return [found]
        # The best fixed rotation between two sets of unit vectors (Kabsch).
        likeness = np.linalg.svd(self._products, compute_uv=False).sum(axis=1).max()
        tilt = math.degrees(math.acos(min(likeness / self._count, 1.0))) if self._count else 0.0
        return [DEVICE_DISAGREES.finding(tilt=tilt)] if tilt > _FAR else []


def _extremes(values: np.ndarray) -> np.ndarray:
    return np.array([values.min(axis=0), values.max(axis=0)]) if len(values) else values
