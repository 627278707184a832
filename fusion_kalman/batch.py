"""Whole recordings in one call."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from fusion_kalman.estimates import Estimates
from fusion_kalman.orientation_filter import OrientationFilter
from fusion_kalman.readings import Readings


def fuse(t: ArrayLike, gyro: ArrayLike, accel: ArrayLike, mag: ArrayLike | None = None,
         speed: ArrayLike | None = None, **settings: object) -> Estimates:
    """Estimate each sample's orientation from that sample and those before it.

    `t` (N) is in seconds, `gyro` (N, 3) in rad/s, `accel` (N, 3) in m/s², `mag` (N, 3) in tesla
    and `speed` (N) in m/s. A NaN row of `mag` or `speed` means no reading at that time.
    Wrong shapes and settings raise ValueError, as do stamps that never advance.
    """
    return OrientationFilter(**settings)._run(_readings(t, gyro, accel, mag, speed), 0)


def smooth(t: ArrayLike, gyro: ArrayLike, accel: ArrayLike, mag: ArrayLike | None = None,
           speed: ArrayLike | None = None, **settings: object) -> Estimates:
    """As `fuse`, but each estimate also uses the later samples."""
    return OrientationFilter(**settings).smooth_batch(_readings(t, gyro, accel, mag, speed))


def _readings(*arrays: Any) -> Readings:
    return Readings(*arrays)
