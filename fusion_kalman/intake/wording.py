"""From the alarms' records to findings that a user can read."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fusion_kalman import _kernel
from fusion_kalman.findings import Fault, Finding
from fusion_kalman.intake.cures import cures, offset_cure
from fusion_kalman.intake.faults import SYMPTOMS
from fusion_kalman.settings import ACCEL_UNITS, GRAVITY, Settings


class Record(NamedTuple):
    fault: Fault
    value: float
    matrix: list[list[float]]
    active: bool
    spans: list[dict[str, float]]


def findings_of(raised: list[tuple], settings: Settings,
                first_force: tuple[float, ...]) -> list[Finding]:
    """One finding for each code and level. Where alarms share them, the latest words it."""
    records = [Record(*record) for record in raised]
    found = [_describe(settings, first_force, record)
             for record in (_unexplained(record, records) for record in records) if record.spans]
    merged: dict[tuple[str, str], Finding] = {}
    for new in sorted(found, key=lambda finding: (finding.active, finding.last)):
        old = merged.get((new.code, new.level))
        merged[new.code, new.level] = new if old is None else replace(
            new, first=min(old.first, new.first), count=max(old.count, new.count),
            spans=tuple(sorted(old.spans + new.spans)))
    return sorted(merged.values(), key=lambda finding: finding.first)


def _unexplained(record: Record, records: list[Record]) -> Record:
    """Without the spans in which it was only a symptom of another fault."""
    limits = _kernel.get_LIMITS()
    covered: list[list[float]] = []  # the causes' elapsed times, joined where they overlap
    for began, ended in sorted(
            (span['began'] - limits['hindsight'], span['ended'] + limits['lost_time'])
            for cause in records if record.fault in SYMPTOMS.get(cause.fault, ())
            for span in cause.spans):
        if covered and began <= covered[-1][1]:
            covered[-1][1] = max(covered[-1][1], ended)
        else:
            covered.append([began, ended])
    spans = [span for span in record.spans if not any(
        began <= span['began'] and span['ended'] <= ended for began, ended in covered)]
    return record._replace(spans=spans, active=record.active and record.spans[-1] in spans)


def _describe(settings: Settings, first_force: tuple[float, ...], record: Record) -> Finding:
    fault, value, matrix, active, spans = record
    details = {}
    if '{unit}' in fault.message:
        details = _accel_unit(value)
    elif '{axes}' in fault.message:
        names = [name for bit, name in enumerate('xyz') if int(value) >> bit & 1]
        details = {'axes': ', '.join(names)}
    elif '_matrix}' in fault.message:
        details = cures(np.array(matrix), np.array(first_force), settings)
    elif '{gyro_offset}' in fault.message:
        details = {'gyro_offset': offset_cure(np.array(matrix[0]), settings)}
    return Finding(fault.code, fault.level, fault.message.format(value=value, **details),
                   spans[0]['first'], spans[-1]['last'],
                   max(int(sum(span['events'] for span in spans)), 1), active,
                   tuple((span['first'], span['last']) for span in spans))


def _accel_unit(gravity: float) -> dict[str, str]:
    for unit, size in ACCEL_UNITS.items():
        if math.isclose(gravity * size, GRAVITY):
            return {'unit': f', so its unit is likely {unit}', 'cure': f'Set accel_unit to {unit}.'}
    return {'unit': ', likely in counts', 'cure': 'Scale them to m/s^2 in the driver.'}
