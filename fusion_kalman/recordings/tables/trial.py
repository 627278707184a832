"""What the intake makes of the gyro at the start of a table, so that it holds from row one."""

from __future__ import annotations

import math

from fusion_kalman.findings import Finding
from fusion_kalman.orientation_filter import OrientationFilter
from fusion_kalman.readings import Readings
from fusion_kalman.recordings.faults import TIME_BASE
from fusion_kalman.recordings.tables.time_unit import typical_step
from fusion_kalman.settings import GYRO_UNITS

_FASTEST_STEP = 0.002  # s
_USUAL_STEP = 0.01  # s
_SCALE_TOLERANCE = 2.5  # a factor; accelerations put sound recordings off by up to 1.4


def shows_degrees(start: Readings, accel_unit: str) -> bool:
    """Whether a gyro with no stated unit is in deg/s."""
    trial = OrientationFilter(accel_unit=accel_unit, use_mag=False, filter='an5023')
    trial.add_batch(start)
    return trial.scales[0] != 1


def time_base_findings(start: Readings, unit: str) -> list[Finding]:
    """Stamps that are read as far too close hide the motion, so try it at a usual rate."""
    step = typical_step(start.t)
    if not 0 < step < _FASTEST_STEP:
        return []
    trial = OrientationFilter(constant_dt=_USUAL_STEP, use_mag=False, filter='an5023')
    trial.add_batch(start)
    scale = trial.fitted_gyro_scale * _USUAL_STEP / step
    if not scale > max(GYRO_UNITS.values()) or any(
            abs(math.log(scale / known)) < math.log(_SCALE_TOLERANCE)
            for known in GYRO_UNITS.values()):
        return []
    return [TIME_BASE.finding(ratio=scale / GYRO_UNITS[unit])]
