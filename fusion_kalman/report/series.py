"""What the report of a replay plots, gathered chunk by chunk."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from fusion_kalman.calibration.sampling import ABSURD
from fusion_kalman.estimates import Estimates
from fusion_kalman.readings import Readings
from fusion_kalman.report.aids import aid_columns
from fusion_kalman.report.envelope import Envelope
from fusion_kalman.rotations import to_rpy

ANGLES = ('roll', 'pitch', 'yaw')


class Series:
    """Envelopes by name. Angles are in degrees and unwrapped; readings are in their own units."""

    def __init__(self) -> None:
        self._envelopes: dict[str, Envelope] = defaultdict(Envelope)
        self._latest: dict[str, float] = {}

    def __getitem__(self, name: str) -> Envelope:
        return self._envelopes[name]

    def add(self, readings: Readings, estimates: Estimates, device: np.ndarray | None,
            time_shift: float = 0.0) -> None:
        """`device` has unit quaternions, or NaN."""
        if len(readings):
            with np.errstate(all='ignore'):  # bad readings become NaN
                columns = {**self._timing(readings.t, time_shift), **_sensors(readings),
                           **_states(estimates), **self._angles(estimates, device)}
            for name, values in aid_columns(estimates).items():
                if missed := self['t'].rows - self[name].rows:  # an aid may be heard late
                    self[name].add(np.full(missed, np.nan))
                self[name].add(values)
            for name, values in columns.items():
                self[name].add(values)

    def _timing(self, t: np.ndarray, shift: float) -> dict[str, np.ndarray]:
        t = np.where(np.abs(t) < ABSURD, t, np.nan)
        steps = np.diff(t, prepend=self._latest.get('t', np.nan))
        self._latest['t'] = t[-1]
        return {'t': t + shift, 'step': steps}

    def _angles(self, estimates: Estimates, device: np.ndarray | None) -> dict[str, np.ndarray]:
        rpy = to_rpy(estimates.orientation)
        bands = np.minimum(2 * np.degrees(_rpy_deviations(rpy, estimates.covariance)), 180)
        own = np.full_like(rpy, np.nan) if device is None else to_rpy(device)
        columns = {}
        for index, name in enumerate(ANGLES):
            angle, band = self._unwrapped(name, np.degrees(rpy[:, index])), bands[:, index]
            columns.update({
                name: angle, f'{name} band': band,
                f'{name} below': angle - band, f'{name} above': angle + band,
                f'{name} device': self._unwrapped(f'{name} device', np.degrees(own[:, index]))})
        return columns

    def _unwrapped(self, name: str, angles: np.ndarray) -> np.ndarray:
        """Continuous across chunks, so that a bin that crosses 180° does not span a whole turn."""
        known = np.isfinite(angles)
        if known.any():
            start = self._latest.get(name, 0.0)
            angles[known] = np.unwrap(np.r_[start, angles[known]], period=360)[1:]
            self._latest[name] = angles[known][-1]
        return angles


def _sensors(readings: Readings) -> dict[str, np.ndarray]:
    mag = np.full((len(readings), 3), np.nan) if readings.mag is None else readings.mag
    columns: dict[str, np.ndarray] = {}
    for name, rows in (('gyro', readings.gyro), ('accel', readings.accel), ('mag', mag)):
        norms = np.sqrt(np.einsum('ni,ni->n', rows, rows))
        rows = np.where(norms[:, None] < ABSURD, np.column_stack([rows, norms]), np.nan)
        columns.update(zip((*(f'{name} {axis}' for axis in 'xyz'), name), rows.T, strict=True))
    return columns


def _states(estimates: Estimates) -> dict[str, np.ndarray]:
    biases = np.degrees(estimates.gyro_bias)
    variances = np.einsum('nii->ni', estimates.covariance)
    return {'tilt 2σ': 2 * np.degrees(np.sqrt(variances[:, 0] + variances[:, 1])),
            'heading 2σ': 2 * np.degrees(np.sqrt(variances[:, 2])),
            'alpha_g': estimates.alpha_g, 'alpha_m': estimates.alpha_m,
            'inclination': np.degrees(estimates.inclination),
            **{f'bias {axis}': biases[:, index] for index, axis in enumerate('xyz')}}


def _rpy_deviations(rpy: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """The covariance is about the world's axes, but roll and pitch turn about the body's."""
    pitch, yaw = rpy[:, 1:2], rpy[:, 2]
    ahead = np.column_stack([np.cos(yaw), np.sin(yaw), np.zeros(len(yaw))])
    left = np.column_stack([-ahead[:, 1], ahead[:, 0], ahead[:, 2]])
    jacobian = np.stack([ahead / np.cos(pitch), left, ahead * np.tan(pitch) + (0, 0, 1)], axis=1)
    return np.sqrt(np.abs(np.einsum('nij,nij->ni', jacobian @ covariance, jacobian)))
