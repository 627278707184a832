"""Saving the live calibration."""

from __future__ import annotations

from fusion_kalman.calibration.file import write_calibration
from fusion_kalman.orientation_filter import OrientationFilter
from fusion_kalman.settings import Settings


def is_calibrating(settings: Settings) -> bool:
    return settings.use_mag and settings.mag_auto_calibration and settings.filter == 'adaptive'


def save_calibration(live: OrientationFilter, path: str) -> str:
    """Return what was saved, or raise ValueError or OSError. The file's other values stay."""
    calibration = live.calibration
    if not path:
        raise ValueError('Set the parameter mag_calibration_file to the file to write.')
    if not is_calibrating(live.settings):
        raise ValueError('The live calibration needs use_mag, mag_auto_calibration and '
                         'filter: adaptive.')
    if not calibration.trusted:
        raise ValueError(f'The calibration is {calibration.progress:.0%} done. Turn the sensor '
                         'every way, or drive two full circles.')
    write_calibration(path, calibration.hard_iron, live.settings.mag_soft_iron)
    return f'Saved mag_hard_iron {list(calibration.hard_iron)} to {path}.'
