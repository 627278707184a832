"""What the motion at the start of a table shows about its gyro, so that it holds from row one."""

from __future__ import annotations

import math

from fusion_kalman.findings import Finding
from fusion_kalman.orientation_filter import OrientationFilter
from fusion_kalman.readings import Readings
from fusion_kalman.recordings.faults import GYRO_UNIT_GUESSED, TIME_BASE
from fusion_kalman.recordings.tables import values
from fusion_kalman.recordings.tables.time_unit import typical_step
from fusion_kalman.settings import GYRO_UNITS

_LARGEST_BIAS = 0.5  # rad/s
_FASTEST_STEP = 0.002  # s
_SCALE_TOLERANCE = 2.5  # a factor; accelerations put sound recordings off by up to 1.4


def shows_degrees(start: Readings, accel_unit: str) -> bool:
    """Whether a gyro with no stated unit is in deg/s: by its bias at rest, or by the motion."""
    if values.rate_at_rest(start.gyro, start.accel) > _LARGEST_BIAS:
        return True
    trial = OrientationFilter(accel_unit=accel_unit, use_mag=False)
    trial.add_batch(start)
    return any(finding.code == GYRO_UNIT_GUESSED.code for finding in trial.findings)


def time_base_findings(start: Readings, unit: str) -> list[Finding]:
    """Stamps that are read as far too close hide the motion from the intake's consistency check."""
    step, turn = typical_step(start.t), values.turn_per_row(start.gyro, start.accel)
    if not (0 < step < _FASTEST_STEP and turn > step * max(GYRO_UNITS.values())) or any(
            abs(math.log(turn / step / scale)) < math.log(_SCALE_TOLERANCE)
            for scale in GYRO_UNITS.values()):
        return []
    return [TIME_BASE.finding(ratio=turn / step / GYRO_UNITS[unit])]
