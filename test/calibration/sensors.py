"""Simulated magnetometers with known iron. Fields are in µT, and the world is ENU."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from fusion_kalman.readings import Readings

RATE = 50  # Hz
STRENGTH = 50.0


def sway(generator, seconds, degrees):
    """Three smooth random angles, each within ±degrees."""
    t = np.arange(seconds * RATE)[:, None, None] / RATE
    phases = t * generator.uniform(0.2, 1.2, (3, 3)) + generator.uniform(0, 7, (3, 3))
    angles = np.sin(phases).sum(axis=2)
    return np.radians(degrees) * angles / np.abs(angles).max(axis=0)


def tumbling(generator, seconds=60):
    return Rotation.from_euler('xyz', sway(generator, seconds, 300))


def wobbling(generator, degrees, seconds=60):
    return Rotation.from_rotvec(sway(generator, seconds, degrees))


def driving(generator, turns=2.0, tilt=0.0, seconds=40):
    angles = sway(generator, seconds, tilt)
    angles[:, 2] = generator.uniform(0, 7) + np.linspace(0, 2 * np.pi * turns, len(angles))
    return Rotation.from_euler('xyz', angles)


def after_rest(poses, seconds):
    return poses[np.r_[np.zeros(seconds * RATE, int), np.arange(len(poses))]]


class Sensor(NamedTuple):
    poses: Rotation
    field: np.ndarray  # the truth in the sensor's axes
    mag: np.ndarray
    hard_iron: np.ndarray
    soft_iron: np.ndarray  # symmetric, with a determinant of 1

    def readings(self, generator, mag=None):
        steps = (self.poses[:-1].inv() * self.poses[1:]).as_rotvec() * RATE
        gyro = np.vstack([steps[:1], steps]) + generator.normal(0.005, 0.01, self.mag.shape)
        accel = self.poses.inv().apply([0, 0, 9.81]) + generator.normal(0, 0.1, self.mag.shape)
        t = np.arange(len(gyro)) / RATE
        return Readings(t, gyro, accel, self.mag if mag is None else mag)

    def direction_error(self, calibration):
        """The largest angle from the corrected field to the true one, in degrees."""
        corrected = self._corrected(calibration)
        cosines = (corrected * self.field).sum(axis=1) / np.linalg.norm(corrected, axis=1)
        return np.degrees(np.arccos(np.clip(cosines / STRENGTH, -1, 1))).max()

    def heading_error(self, calibration):
        """In degrees, for each pose."""
        east, north, _ = self.poses.apply(self._corrected(calibration)).T
        return np.degrees(np.arctan2(east, north))

    def _corrected(self, calibration):
        clean = self.field @ np.linalg.inv(self.soft_iron) + self.hard_iron
        return (clean - calibration.hard_iron) @ calibration.soft_iron.T


def sensor(generator, poses, offset=100.0, stretch=0.15, noise=0.3, outliers=0.0, dip=60.0):
    """`stretch` is the logarithm of the soft iron's largest gain."""
    dip = np.radians(dip)
    field = poses.inv().apply(STRENGTH * np.array([0, np.cos(dip), -np.sin(dip)]))
    turn = Rotation.from_quat(generator.normal(size=4))
    gains = np.exp(stretch * np.array([1, -0.3, -0.7]))
    soft_iron = turn.as_matrix() * gains @ turn.as_matrix().T
    hard_iron = turn.apply(np.full(3, offset / np.sqrt(3)))
    mag = field @ np.linalg.inv(soft_iron) + hard_iron + generator.normal(0, noise, field.shape)
    wild = generator.random(len(mag)) < outliers
    mag[wild] += generator.normal(0, STRENGTH, (wild.sum(), 3))
    return Sensor(poses, field, mag, hard_iron, soft_iron)
