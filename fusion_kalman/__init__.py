"""Orientation from a gyroscope, an accelerometer and an optional magnetometer."""

import importlib.util
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fusion_kalman.batch import fuse, smooth
    from fusion_kalman.estimates import AidStatus, Correction, Estimate, Estimates, LiveCalibration
    from fusion_kalman.findings import Finding
    from fusion_kalman.orientation_filter import OrientationFilter
    from fusion_kalman.readings import Readings

__all__ = ['AidStatus', 'Correction', 'Estimate', 'Estimates', 'Finding', 'LiveCalibration',
           'OrientationFilter', 'Readings', 'fuse', 'smooth']

_MODULES = {'AidStatus': 'estimates', 'Correction': 'estimates', 'Estimate': 'estimates',
            'Estimates': 'estimates', 'Finding': 'findings', 'LiveCalibration': 'estimates',
            'OrientationFilter': 'orientation_filter', 'Readings': 'readings', 'fuse': 'batch',
            'smooth': 'batch'}


def __getattr__(name: str) -> object:
    """Import on first use, so that the node and the launch files load only what they need."""
    path = f'{__name__}.{_MODULES.get(name, name)}'
    if not (name.isidentifier() and importlib.util.find_spec(path)):
        raise AttributeError(f'module {__name__!r} has no attribute {name!r}')
    module = importlib.import_module(path)
    globals()[name] = getattr(module, name) if name in _MODULES else module
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
