"""The numbers that sum up a replay, gathered chunk by chunk. Each `text` is empty with no data."""

from __future__ import annotations

import math

import numpy as np

from fusion_kalman.calibration.sampling import ABSURD
from fusion_kalman.rotations import conjugate, multiply

_HALF_TURN_ABOUT_X = (1.0, 0.0, 0.0, 0.0)
_SMOOTHING = 0.1  # s; what two passes of a mean over this time remove counts as vibration
_STEADY_NORM = 1e-3  # relative scatter; the noise of a real magnetometer is more
_TURNED = 10  # times that scatter, for the axes


class DeviceDifference:
    """How far the estimate lies from the orientation that the log itself holds."""

    def __init__(self) -> None:
        self._count = 0
        # For a device whose world has our z axis, and for one whose world has the opposite.
        self._tilt_squares, self._headings = np.zeros(2), np.zeros(2, complex)

    def add(self, orientation: np.ndarray, device: np.ndarray) -> None:
        """`device` has unit quaternions, or NaN."""
        known = ~np.isnan(device + orientation).any(axis=1)
        if known.any():
            self._count += int(known.sum())
            error = multiply(orientation[known], conjugate(device[known]))
            for world, turn in enumerate((error, multiply(error, _HALF_TURN_ABOUT_X))):
                x, y, z, w = turn.T
                self._tilt_squares[world] += np.sum(
                    (2 * np.arctan2(np.hypot(x, y), np.hypot(z, w))) ** 2)
                self._headings[world] += np.exp(2j * np.arctan2(z, w)).sum()

    @property
    def text(self) -> str:
        if not self._count:
            return ''
        tilts = np.degrees(np.sqrt(self._tilt_squares / self._count))
        world = int(tilts[1] < tilts[0] / 2)
        mean = self._headings[world] / self._count
        scatter = min(math.sqrt(abs(2 * math.log(max(abs(mean), 1e-9)))), math.pi)
        return (f'Tilt {tilts[world]:.2f}° RMS. Heading {math.degrees(scatter):.2f}° RMS, about a '
                f'steady offset of {round(math.degrees(np.angle(mean)), 1) + 0:.1f}°.'
                + " Its world's z axis points the other way, which is allowed for." * world)


class Vibration:
    """The RMS of the acceleration about its moving mean, overall and in the worst second."""

    def __init__(self) -> None:
        self._rate = 0.0  # Hz
        self._rows = np.empty((0, 4))  # the times and readings that wait for their neighbours
        self._squares = np.empty(0)  # of the second that has begun
        self._sum, self._count, self._worst = 0.0, 0, 0.0

    def add(self, t: np.ndarray, accel: np.ndarray) -> None:
        rows = np.column_stack([t, accel])
        rows = self._rows = np.vstack([self._rows, rows[(np.abs(rows) < ABSURD).all(axis=1)]])
        if not self._rate and len(rows) > 20:
            step = np.median(rows[20:, 0] - rows[:-20, 0]) / 20
            self._rate = 1 / step if 1e-5 < step < 1 else 100.0
        reach = max(round(_SMOOTHING * self._rate) - 1, 1)
        if not self._rate or len(rows) <= 2 * reach:
            return
        smooth = rows[:, 1:]
        for _ in range(2):  # one pass alone would misjudge some frequencies by a fifth
            sums = np.cumsum(np.vstack([np.zeros(3), smooth]), axis=0)
            smooth = (sums[reach + 1:] - sums[:-reach - 1]) / (reach + 1)
        squares = ((rows[reach:-reach, 1:] - smooth)**2).sum(axis=1)
        self._rows = rows[-2 * reach:]
        self._sum, self._count = self._sum + squares.sum(), self._count + len(squares)
        squares, second = np.append(self._squares, squares), round(self._rate)
        whole = len(squares) // second * second
        self._worst = squares[:whole].reshape(-1, second).mean(axis=1).max(initial=self._worst)
        self._squares = squares[whole:]

    def text(self, scale: float) -> str:
        """`scale` turns the readings into m/s²."""
        if not self._count:
            return ''
        mean = self._sum / self._count
        return (f'{scale * math.sqrt(mean):.3g} m/s² RMS; '
                f'{scale * math.sqrt(max(self._worst, mean)):.3g} m/s² in the worst second.')


class FieldScatter:
    """Tells a magnetometer whose driver scales every reading to one length."""

    def __init__(self) -> None:
        self._count = 0
        self._sums = np.zeros((2, 4))  # of x, y, z and the norm, and of their squares

    def add(self, mag: np.ndarray) -> None:
        norms = np.linalg.norm(mag, axis=1)
        rows = np.column_stack([mag, norms])[(norms > 0) & (norms < ABSURD)]
        self._count += len(rows)
        self._sums += rows.sum(axis=0), (rows**2).sum(axis=0)

    @property
    def text(self) -> str:
        means, squares = self._sums / max(self._count, 1)
        *axes, norm = np.sqrt(np.abs(squares - means**2))
        if not (self._count > 20 and norm < _STEADY_NORM * means[3]
                and math.hypot(*axes) > _TURNED * max(norm, 1e-6 * means[3])):
            return ''
        return (f'Normalised: every reading has the length {means[3]:.4g}. So its flat norm is no '
                'sign of health, and iron or a disturbance cannot show in it. Record the raw field '
                'if the driver offers it.')
