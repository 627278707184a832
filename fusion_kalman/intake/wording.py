"""From an alarm's record to a finding that a user can read."""

from __future__ import annotations

import math

from fusion_kalman.findings import Fault, Finding
from fusion_kalman.settings import ACCEL_UNITS, GRAVITY


def describe(fault: Fault, value: float, count: int, active: bool,
             spans: list[tuple[float, float]]) -> Finding:
    details = _accel_unit(value) if fault.code == 'accel_unit' else {}
    return Finding(fault.code, fault.level, fault.message.format(value=value, **details),
                   spans[0][0], spans[-1][1], count, active, tuple(spans))


def _accel_unit(gravity: float) -> dict[str, str]:
    for unit, size in ACCEL_UNITS.items():
        if math.isclose(gravity * size, GRAVITY, rel_tol=0.5 if unit != 'mg' else 0.2):
            return {'unit': f', so its unit is likely {unit}', 'cure': f'Set accel_unit to {unit}.'}
    return {'unit': ', likely in counts', 'cure': 'Scale them to m/s^2 in the driver.'}
