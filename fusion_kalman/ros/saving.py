"""Saving the live calibration."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from fusion_kalman.orientation_filter import OrientationFilter
from fusion_kalman.settings import Settings


def is_calibrating(settings: Settings) -> bool:
    return settings.use_mag and settings.mag_auto_calibration and settings.filter == 'adaptive'


class Saver:
    """Writes the live calibration, and gives it to `adopt` as parameters, to outlast a restart."""

    def __init__(self, live: OrientationFilter,
                 adopt: Callable[[Mapping[str, object]], None]) -> None:
        self._filter = live
        self._adopt = adopt
        self._saved: tuple[object, object] | None = None  # the hard and the soft iron

    def save(self, path: str) -> str:
        """Return what was saved, or raise ValueError or OSError. The file's other values stay."""
        from fusion_kalman.calibration.file import write_calibration  # most runs save nothing

        calibration, settings = self._filter.calibration, self._filter.settings
        if not path:
            raise ValueError('Set the parameter mag_calibration_file to the file to write.')
        if not is_calibrating(settings):
            raise ValueError('The live calibration needs use_mag, mag_auto_calibration and '
                             'filter: adaptive.')
        if not calibration.trusted and self._saved != (settings.mag_hard_iron,
                                                       settings.mag_soft_iron):
            raise ValueError(f'The calibration is {calibration.progress:.0%} done. Turn the sensor '
                             'every way, or drive two full circles.')
        hard_iron = calibration.hard_iron if calibration.trusted else settings.mag_hard_iron
        write_calibration(path, hard_iron, settings.mag_soft_iron)
        self._adopt({'mag_hard_iron': hard_iron})
        self._saved = hard_iron, settings.mag_soft_iron
        return f'Saved mag_hard_iron {list(hard_iron)} to {path}.'
