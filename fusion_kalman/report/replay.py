"""The report of a replay."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from fusion_kalman.estimates import Estimates
from fusion_kalman.findings import Finding
from fusion_kalman.readings import Readings
from fusion_kalman.report import page
from fusion_kalman.report.drawing import report_style, require_matplotlib
from fusion_kalman.report.series import ANGLES, Series
from fusion_kalman.report.time_axis import TimeAxis
from fusion_kalman.report.time_plots import TimePlots


class ReplayReport:
    """Fed chunk by chunk, in bounded memory."""

    def __init__(self) -> None:
        require_matplotlib()  # refuse before a long run, not after it
        self._series = Series()

    def add(self, readings: Readings, estimates: Estimates,
            device: np.ndarray | None = None) -> None:
        """`device` is the log's own orientation: (N, 4) x, y, z, w, with NaN rows for none."""
        self._series.add(readings, estimates, device)

    def html(self, title: str, findings: Iterable[Finding], notes: Sequence[str] = (),
             scales: tuple[float, float] = (1.0, 1.0), device_name: str = "device's own") -> str:
        """`scales` turn the gyro's and the accelerometer's readings into rad/s and m/s²."""
        findings = page.by_severity(findings)
        rows = self._series['t'].rows
        if not rows:
            return page.page(title, 'No samples', [page.verdict(findings, 'No samples')], notes)
        plots = TimePlots(self._series, findings)
        whens = [_when(finding, plots.axis) for finding in findings]
        with report_style():
            sections = [page.verdict(findings, 'No faults found', whens, plots.timeline()),
                        _orientation(plots, device_name), _filter(plots), _sensors(plots, scales)]
        return page.page(title, _extent(rows, plots.axis), sections, notes)


def _extent(rows: int, axis: TimeAxis) -> str:
    if not axis.has_time:
        return f'{rows:,} samples'
    return f'{rows:,} samples over {axis.end:,.1f} s, at {(rows - 1) / axis.end:.4g} Hz'


def _when(finding: Finding, axis: TimeAxis) -> str:
    if not (axis.has_time and np.isfinite([finding.first, finding.last]).all()):
        return ''
    start, end = (f'{x:.1f} s' for x in sorted(map(axis.place, (finding.first, finding.last))))
    span = f'at {start}' if start == end else f'{start} to {end}'
    return span + f', {finding.count:,} times' * (finding.count > 1)


def _orientation(plots: TimePlots, device_name: str) -> str:
    return page.section(
        'Orientation',
        page.remark(f'Every plot runs over the {plots.axis.label}. Shading marks a fault.'),
        *(plots.angle(name, device_name) for name in ANGLES),
        plots.lines('Uncertainty', "The filter's own 2σ.", 'deg',
                    {'tilt 2σ': 'tilt', 'heading 2σ': 'heading'}, logarithmic=True))


def _filter(plots: TimePlots) -> str:
    return page.section(
        'Filter',
        plots.lines('Weights', 'Each falls while its sensor is disturbed.', '',
                    {'alpha_g': 'α_g, accelerometer', 'alpha_m': 'α_m, magnetometer'}),
        plots.lines('Gyro bias', 'It should settle, and then barely move.', 'deg/s',
                    {f'bias {axis}': axis for axis in 'xyz'}),
        plots.lines('Inclination', "The field's dip. It is steady in a clean field.", 'deg',
                    {'inclination': ''}))


def _sensors(plots: TimePlots, scales: tuple[float, float]) -> str:
    return page.section(
        'Sensors',
        plots.lines('Gyro norm', 'A flat top is saturation.', 'deg/s', {'gyro': ''},
                    np.degrees(scales[0])),
        plots.lines('Accelerometer norm', 'It is 9.8 at rest.', 'm/s²', {'accel': ''}, scales[1]),
        plots.lines('Magnetometer norm', 'Before calibration. With no iron near, it stays flat.',
                    'as read', {'mag': ''}),
        plots.lines('Timing', 'The time between samples. A peak is a gap.', 'ms', {'step': ''},
                    1000, logarithmic=True))
