"""The magnetometer beside what the other two sensors say that it should read."""

from __future__ import annotations

import numpy as np

from fusion_kalman.calibration.sampling import ABSURD
from fusion_kalman.intake.frames import mag_correction
from fusion_kalman.report.envelope import MOST_BINS
from fusion_kalman.rotations import conjugate, rotate
from fusion_kalman.settings import Settings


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
        """Rows; their readings as the settings correct them; and those of a steady field."""
        rows, mag, orientation = self._kept[:, 0], self._kept[:, 1:4], self._kept[:, 4:]
        measured = (mag - settings.mag_hard_iron) @ mag_correction(settings).T
        if not len(rows):
            return rows, measured, measured
        field = np.median(rotate(orientation, measured), axis=0)
        field *= np.median(np.linalg.norm(measured, axis=1)) / (np.linalg.norm(field) or 1)
        return rows, measured, rotate(conjugate(orientation), field)
