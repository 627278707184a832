"""A simulated IMU that is set down in poses, and the errors of a cheap one."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fusion_kalman import rotations
from fusion_kalman.readings import Readings
from fusion_kalman.settings import GRAVITY
from fusion_kalman.simulation import simulate
from fusion_kalman.simulation.motions import Leg, Motion

SIDES = [(0, 0, 1), (1, 0, 0), (0, 1, 0), (0, 0, -1), (-1, 0, 0), (0, -1, 0)]
DOZEN = [*SIDES, (1, 1, 0), (0, 1, 1), (-1, 0, 1), (-1, 1, -1), (1, -1, -1), (0, -1, 1)]


def ring(count=12):
    """Poses that differ by turns about x."""
    return [(0, np.sin(a), np.cos(a)) for a in np.linspace(0, 2 * np.pi, count, endpoint=False)]


def set_down(ups=DOZEN, pause=2.0, move=1.5, twist=0.7, tremor=0.0, shake=1.0, seed=0, **options):
    """Rest with each of `ups` pointing up. A turn adds about `twist` rad about the vertical.

    `tremor` is a hand's rate in the pauses, in rad/s; `shake` is the acceleration in the turns.
    """
    random = np.random.default_rng(seed)
    ups = np.array(ups) / np.linalg.norm(ups, axis=1, keepdims=True)
    legs = [_pause(pause, tremor, random)]
    for old, new in pairwise(ups):
        axis = np.cross(new, old)
        if np.linalg.norm(axis) < 1e-6:
            axis = np.cross(old, np.eye(3)[np.abs(old).argmin()])
        tilt = axis / np.linalg.norm(axis) * np.arccos(np.clip(old @ new, -1, 1))
        legs += [_turn(move, tilt, new * twist * random.normal(), shake),
                 _pause(pause, tremor, random)]
    x, y, z = ups[0]
    start = (np.arctan2(y, z), -np.arcsin(x), 0.5)
    return simulate(Motion(tuple(legs)), seed=seed, start_rpy=start, **{'rate': 100, **options})


def _turn(duration, tilt, twist, shake):
    """A tilt and a twist at once, so that the axis of the turn wanders."""
    def orientation(t):
        share = (t / duration - np.sin(2 * np.pi * t / duration) / (2 * np.pi))[:, None]
        return rotations.multiply(rotations.from_rotation_vector(share * tilt),
                                  rotations.from_rotation_vector(share * twist))

    def rates(t):
        step = rotations.multiply(rotations.conjugate(orientation(t - 1e-4)), orientation(t + 1e-4))
        return rotations.to_rotation_vector(step) / 2e-4

    return Leg(duration, rates, shake=shake)


def _pause(duration, tremor, random):
    pace, phase = random.uniform(1, 25, (3, 4)), random.uniform(0, 2 * np.pi, (3, 4))
    return Leg(duration, lambda t: tremor * np.sin(t[:, None, None] * pace + phase).sum(2) / 2**0.5,
               shake=3 * tremor)


class Errors(NamedTuple):
    """raw = gain · true + offset, for each sensor."""

    gyro_gain: np.ndarray = np.eye(3)
    gyro_offset: np.ndarray = np.zeros(3)
    accel_gain: np.ndarray = np.eye(3)
    accel_offset: np.ndarray = np.zeros(3)

    def readings(self, run):
        return Readings(run.t.copy(), run.gyro @ self.gyro_gain.T + self.gyro_offset,
                        run.accel @ self.accel_gain.T + self.accel_offset, run.mag)

    def gyro_error(self, correction):
        """The largest error of a rate, as a share of it."""
        return np.linalg.norm(correction.matrix @ self.gyro_gain - np.eye(3), 2)

    def accel_error(self, correction):
        """The largest error at rest, as a share of gravity."""
        true = np.random.default_rng(0).normal(size=(300, 3))
        true *= GRAVITY / np.linalg.norm(true, axis=1, keepdims=True)
        errors = correction(true @ self.accel_gain.T + self.accel_offset) - true
        return np.linalg.norm(errors, axis=1).max() / GRAVITY


def cheap(seed=0, axes=((1, 0, 0), (0, 1, 0), (0, 0, 1)), gyro_unit=1.0, accel_unit=1.0, zero=0.0):
    """Scales and misalignments of a few percent. A unit is the reading for 1 rad/s or 1 m/s²."""
    random = np.random.default_rng(seed)
    gyro, accel = (np.eye(3) + np.diag(random.normal(0, 0.02, 3)) + random.normal(0, 0.007, (3, 3))
                   for _ in range(2))
    return Errors(gyro_unit * np.array(axes) @ gyro, gyro_unit * random.normal(0, 0.04, 3) + zero,
                  accel_unit * (accel + accel.T) / 2, accel_unit * random.normal(0, 0.6, 3) + zero)
