"""The fixed rotations that the settings describe."""

from __future__ import annotations

import math

import numpy as np

from fusion_kalman import rotations
from fusion_kalman.settings import Settings


def mounted_up(settings: Settings) -> np.ndarray:
    """The vehicle's up in the sensor's frame. Unmounted, a sensor in NED has its z down."""
    if settings.world == 'ned' and not any(settings.imu_rpy):
        return np.array([0.0, 0.0, -1.0])
    return vehicle_axes(settings)[2]


def vehicle_axes(settings: Settings) -> np.ndarray:
    """The vehicle's forward, left and up as rows, in the sensor's frame."""
    return _matrix(settings.imu_rpy)


def forward(settings: Settings) -> tuple[float, ...]:
    """The vehicle's forward axis in the sensor's frame, or zeros where no mounting is given."""
    return tuple(vehicle_axes(settings)[0]) if any(settings.imu_rpy) else (0.0, 0.0, 0.0)


def mag_correction(settings: Settings) -> np.ndarray:
    """The matrix that takes a reading, less its hard iron, into the IMU's frame."""
    return _matrix(settings.mag_rpy) @ np.reshape(settings.mag_soft_iron, (3, 3))


def world_rotation(settings: Settings, declination: float | None) -> tuple[float, ...]:
    """The quaternion from the filters' east-north-up to the user's world.

    With no magnetic heading, `declination` is None, and yaw 0 stays yaw 0 in every world.
    """
    yaw = 0.0
    if declination is not None:
        yaw = -declination - (0.0 if settings.world == 'enu' else math.pi / 2)
    if settings.world == 'ned':  # half a turn about x, after which yaw runs the other way
        half = (settings.yaw_offset - yaw) / 2
        return math.cos(half), math.sin(half), 0.0, 0.0
    half = (settings.yaw_offset + yaw) / 2
    return 0.0, 0.0, math.sin(half), math.cos(half)


def _matrix(rpy: tuple[float, ...]) -> np.ndarray:
    return rotations.to_matrix(rotations.from_rpy(rpy)) if any(rpy) else np.eye(3)
