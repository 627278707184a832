"""From the alarms' records to findings that a user can read."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from fusion_kalman.findings import Fault, Finding
from fusion_kalman.intake.cures import cures
from fusion_kalman.settings import ACCEL_UNITS, GRAVITY, Settings


def findings_of(records: list[tuple], settings: Settings,
                first_force: tuple[float, ...]) -> list[Finding]:
    """One finding for each code. Where alarms share one, the latest gives the message."""
    by_code: dict[str, Finding] = {}
    for new in sorted((_describe(settings, first_force, *record) for record in records),
                      key=lambda finding: (finding.active, finding.last)):
        old = by_code.get(new.code)
        by_code[new.code] = new if old is None else replace(
            new, first=min(old.first, new.first), count=max(old.count, new.count),
            spans=tuple(sorted(old.spans + new.spans)))
    return sorted(by_code.values(), key=lambda finding: finding.first)


def _describe(settings: Settings, first_force: tuple[float, ...], fault: Fault, value: float,
              matrix: list[list[float]], count: int, active: bool,
              spans: list[tuple[float, float]]) -> Finding:
    details = {}
    if fault.code == 'accel_unit':
        details = _accel_unit(value)
    elif '{axes}' in fault.message:
        names = [name for bit, name in enumerate('xyz') if int(value) >> bit & 1]
        details = {'axes': ', '.join(names)}
    elif '_matrix}' in fault.message:
        details = cures(np.array(matrix), np.array(first_force), settings)
    return Finding(fault.code, fault.level, fault.message.format(value=value, **details),
                   spans[0][0], spans[-1][1], count, active, tuple(spans))


def _accel_unit(gravity: float) -> dict[str, str]:
    for unit, size in ACCEL_UNITS.items():
        if math.isclose(gravity * size, GRAVITY, rel_tol=0.5 if unit != 'mg' else 0.2):
            return {'unit': f', so its unit is likely {unit}', 'cure': f'Set accel_unit to {unit}.'}
    return {'unit': ', likely in counts', 'cure': 'Scale them to m/s^2 in the driver.'}
