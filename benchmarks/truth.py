"""Recordings that have a reference orientation, and the scores of an estimate on them."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy.io

from fusion_kalman import rotations

DATA = Path(os.environ.get('FUSION_KALMAN_DATA', Path(__file__).parents[2] / 'shared' / 'data'))
TITLES = {'broad': 'BROAD', 'tyrex': 'Tyrex', 'euroc': 'EuRoC', 'tumvi': 'TUM-VI', 'kitti': 'KITTI',
          'phantom': 'Phantom', 'abbarm': 'Robot arm', 'icub': 'iCub', 'gaitmap': 'Shoe',
          'fetch': 'Fetch', 'f1tenth': 'F1TENTH', 'unitree': 'Unitree Go1', 'hipnuc': 'HiPNUC',
          'rtkexp': 'RTKLIB Explorer', 'comma': 'comma2k19', 'plane': 'Aeroplanes', 'dido': 'DIDO',
          'blackbird': 'Blackbird'}
# The folders on which the filter's constants were chosen, and those that only check them.
GROUPS = {'Fitted': ('truth', 'platforms'), 'Not fitted': ('fleet',)}
UNVERIFIED = np.radians(25)  # the least σ of a compass that turning has not verified


class Errors(NamedTuple):
    """RMSE in degrees."""

    total: float
    heading: float
    tilt: float


class Honesty(NamedTuple):
    """The share of errors inside 2σ, and the median σ over the RMSE."""

    tilt_inside: float
    tilt_width: float
    heading_inside: float
    heading_width: float


@dataclass(frozen=True)
class Trial:
    name: str
    t: np.ndarray
    gyro: np.ndarray
    accel: np.ndarray
    mag: np.ndarray | None  # T
    reference: np.ndarray  # x, y, z, w
    scored: np.ndarray  # the rows in motion that have a reference

    @property
    def readings(self) -> tuple:
        return self.t, self.gyro, self.accel, self.mag

    @property
    def period(self) -> float:
        return float(np.mean(np.diff(self.t)))

    def misses(self, orientation: np.ndarray) -> np.ndarray:
        """The error quaternions in the world. With no magnetometer, less their mean heading."""
        miss = rotations.multiply(orientation[self.scored],
                                  rotations.conjugate(self.reference[self.scored]))
        if self.mag is None:
            heading = 2 * np.arctan2(miss[:, 2], miss[:, 3])
            mean = np.arctan2(np.sin(heading).mean(), np.cos(heading).mean())
            miss = rotations.multiply(rotations.from_rpy([0, 0, -mean]), miss)
        return miss / np.linalg.norm(miss, axis=1, keepdims=True)

    def errors(self, orientation: np.ndarray) -> Errors:
        x, y, z, w = np.abs(self.misses(orientation)).T
        level = np.hypot(x, y)
        halves = (np.arctan2(np.hypot(level, z), w), np.arctan2(z, w),
                  np.arctan2(level, np.hypot(z, w)))
        return Errors(*(float(np.degrees(2 * _rms(half))) for half in halves))

    def angle_errors(self, orientation: np.ndarray) -> np.ndarray:
        """Tilt about x and y, and heading, in rad. With no magnetometer, heading is the drift."""
        miss = self.misses(orientation)
        heading = 2 * np.arctan2(miss[:, 2], miss[:, 3])
        level = rotations.multiply(miss, rotations.from_rpy(np.outer(heading, [0, 0, -1])))
        drift = heading - heading[0] * (self.mag is None)
        return np.column_stack([rotations.to_rotation_vector(level)[:, :2],
                                (drift + np.pi) % (2 * np.pi) - np.pi])

    def worst_second(self, orientation: np.ndarray) -> float:
        """The tilt's RMSE in degrees, in the second where it is largest."""
        squares = (self.angle_errors(orientation)[:, :2] ** 2).sum(axis=1)
        seconds = (self.t[self.scored] - self.t[0]).astype(int)
        means = np.bincount(seconds, squares) / np.bincount(seconds).clip(1)
        return float(np.degrees(np.sqrt(means.max())))

    def sigmas(self, covariance: np.ndarray) -> np.ndarray:
        return np.sqrt(np.diagonal(covariance[self.scored], axis1=1, axis2=2))

    def honesty(self, orientation: np.ndarray, covariance: np.ndarray) -> Honesty:
        """A compass's σ is wide until turning has verified it, so its width counts from then."""
        miss, sigma = np.abs(self.angle_errors(orientation)), self.sigmas(covariance)
        inside = miss <= 2 * sigma
        verified = np.maximum.accumulate(sigma[:, 2] < UNVERIFIED) | (self.mag is None)
        width = (np.median(sigma[verified, 2]) / _rms(miss[verified, 2]) if verified.any()
                 else np.nan)
        return Honesty(inside[:, :2].mean(), np.median(sigma[:, :2]) / _rms(miss[:, :2]),
                       inside[:, 2].mean(), width)


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))


def mean(score: Callable[[Trial], tuple], trials: Iterable[Trial]):
    """The mean of a named tuple of scores over the trials."""
    scores = [score(trial) for trial in trials]
    return type(scores[0])(*np.nanmean(scores, axis=0).tolist())


def load_data_sets(data: Path = DATA, folder: str = 'truth') -> dict[str, list[Trial]]:
    """The trials of each data set, from files named SET_*.mat or SET_*.npz in `data`/`folder`."""
    sets = {name: [_load(path) for path in sorted((data / folder).glob(f'{name}_*'))]
            for name in TITLES}
    if not any(sets.values()):
        raise SystemExit(f'No recordings in {data / folder}: see docs/benchmarks.md')
    return {name: trials for name, trials in sets.items() if trials}


def _load(path: Path) -> Trial:
    if path.suffix == '.mat':  # as BROAD publishes them
        file = scipy.io.loadmat(path, squeeze_me=True)
        t = np.arange(len(file['movement'])) / file['sampling_rate']
        names = ('imu_gyr', 'imu_acc', 'imu_mag', 'opt_quat')
    else:
        file = dict(np.load(path))
        t, names = file['t'], ('gyr', 'acc', 'mag', 'quat')
    gyro, accel, mag, scalar_first = (
        np.ascontiguousarray(file[name], float) if name in file else None for name in names)
    reference = np.roll(scalar_first, -1, axis=1)
    scored = np.flatnonzero((file['movement'] > 0) & np.isfinite(reference).all(axis=1))
    return Trial(path.stem, np.asarray(t, float), gyro, accel, None if mag is None else 1e-6 * mag,
                 reference, scored)
