"""Whole recordings in one call."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from fusion_kalman.estimates import Estimates
from fusion_kalman.orientation_filter import OrientationFilter
from fusion_kalman.readings import Readings


def fuse(t: ArrayLike, gyro: ArrayLike, accel: ArrayLike, mag: ArrayLike | None = None,
         speed: ArrayLike | None = None, *, yaw_rate: ArrayLike | None = None,
         velocity: ArrayLike | None = None, heading: ArrayLike | None = None,
         **settings: object) -> Estimates:
    """Estimate the orientation at each of the N samples, from that sample and the earlier ones.

    `t` (N) is in seconds, `gyro` (N, 3) in rad/s, `accel` (N, 3) in m/s² and `mag` (N, 3) in tesla.
    The wheels give `speed` (N) in m/s and `yaw_rate` (N) in rad/s, and GNSS gives `velocity` (N, 3)
    in m/s east, north and up. `heading` (N) is the vehicle's yaw in rad. A NaN row of `mag` or of
    an aid means no reading at that time.
    Wrong shapes and settings raise ValueError, as do stamps that never advance.
    """
    return OrientationFilter(**settings)._run(_readings(
        t, gyro, accel, mag, speed, yaw_rate=yaw_rate, velocity=velocity, heading=heading), 0)


def smooth(t: ArrayLike, gyro: ArrayLike, accel: ArrayLike, mag: ArrayLike | None = None,
           speed: ArrayLike | None = None, *, yaw_rate: ArrayLike | None = None,
           velocity: ArrayLike | None = None, heading: ArrayLike | None = None,
           **settings: object) -> Estimates:
    """As `fuse`, but each estimate also uses the later samples."""
    return OrientationFilter(**settings).smooth_batch(_readings(
        t, gyro, accel, mag, speed, yaw_rate=yaw_rate, velocity=velocity, heading=heading))


def _readings(*arrays: Any, **aids: Any) -> Readings:
    return Readings(*arrays, **aids)
