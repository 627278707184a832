"""The magnetometer beside what the other two sensors say that it should read."""

from __future__ import annotations

import numpy as np

from fusion_kalman.calibration.sampling import ABSURD
from fusion_kalman.intake.frames import mag_correction
from fusion_kalman.report.envelope import MOST_BINS
from fusion_kalman.rotations import conjugate, rotate
from fusion_kalman.settings import Settings

_LEAST_CHANGE = 0.05  # of the field's strength, RMS; less may be noise
_AGAINST, _ALONG = -0.5, 0.7  # correlations


class FieldCheck:
    """Keeps evenly spaced readings, each with its row and the orientation at that row."""

    def __init__(self) -> None:
        self._kept = np.empty((0, 8))
        self._rows = 0

    def add(self, mag: np.ndarray, orientation: np.ndarray) -> None:
        norms = np.linalg.norm(mag, axis=1)
        new = np.column_stack([self._rows + np.arange(len(mag)), mag, orientation])
        kept = np.vstack([self._kept, new[(norms > 0) & (norms < ABSURD)]])
        self._rows += len(mag)
        width = 2 ** (self._rows // MOST_BINS).bit_length()
        self._kept = kept[np.diff(kept[:, 0] // width, prepend=-1) > 0]

    def curves(self, settings: Settings) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Rows; their readings as the settings correct them; and those of a steady field.

        Both are shares of the typical strength.
        """
        rows, mag, orientation = self._kept[:, 0], self._kept[:, 1:4], self._kept[:, 4:]
        measured = (mag - settings.mag_hard_iron) @ mag_correction(settings).T
        if not len(rows):
            return rows, measured, measured
        measured /= np.median(np.linalg.norm(measured, axis=1)) or 1
        field = np.median(rotate(orientation, measured), axis=0)
        return rows, measured, rotate(conjugate(orientation), field / (np.linalg.norm(field) or 1))


def likeness(measured: np.ndarray, expected: np.ndarray) -> str:
    """The correlation of one axis's two curves, in words."""
    if not expected.std() > _LEAST_CHANGE:
        return 'The sensor turned too little to test this axis.'
    if not measured.std() > 1e-9:
        return 'This axis does not change.'
    correlation = np.corrcoef(measured, expected)[0, 1]
    verdict = (' This axis moves the wrong way.' if correlation < _AGAINST else
               ' This axis does not follow the motion.' if correlation < _ALONG else '')
    return f'Correlation {correlation:.2f}, where 1 is right.{verdict}'
