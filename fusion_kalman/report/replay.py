"""The report of a replay."""

from __future__ import annotations

import time
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from fusion_kalman.estimates import Estimates
from fusion_kalman.findings import Finding
from fusion_kalman.orientation_filter import OrientationFilter
from fusion_kalman.readings import Readings
from fusion_kalman.report import facts, page
from fusion_kalman.report.aids import AIDS, AidFigures
from fusion_kalman.report.drawing import (
    BLUE,
    GREEN,
    GREY,
    LEVEL_COLOURS,
    report_style,
    require_matplotlib,
)
from fusion_kalman.report.field_check import FieldCheck, likeness
from fusion_kalman.report.figures import DeviceDifference, FieldScatter, Vibration
from fusion_kalman.report.series import ANGLES, Series
from fusion_kalman.report.time_axis import TimeAxis
from fusion_kalman.report.time_plots import TimePlots
from fusion_kalman.report.verdict import Verdict
from fusion_kalman.settings.node import NodeSettings
from fusion_kalman.support.version import package_version

_STATE_COLOURS = {'fused': GREEN, 'rejected': LEVEL_COLOURS['error'], 'waiting': BLUE,
                  'silent': GREY}


class ReplayReport:
    """Fed chunk by chunk, in bounded memory. `live` is the filter that makes the estimates."""

    def __init__(self, live: OrientationFilter | None = None, node: NodeSettings | None = None,
                 smoothed: bool = False) -> None:
        require_matplotlib()  # refuse before a long run, not after it
        self._live = live or OrientationFilter()
        self._node = node or NodeSettings()
        self._motion_is_known, self._smoothed = live is not None, smoothed
        self._series = Series()
        self._difference, self._vibration = DeviceDifference(), Vibration()
        self._scatter, self._field, self._aids = FieldScatter(), FieldCheck(), AidFigures()

    def add(self, readings: Readings, estimates: Estimates, device: np.ndarray | None = None,
            time_shift: float = 0.0) -> None:
        """`device` is the log's own orientation: (N, 4) x, y, z, w, with NaN rows for none."""
        with np.errstate(all='ignore'):  # bad readings become NaN
            readings = self._corrected(readings)
            if device is not None:
                lengths = np.linalg.norm(device, axis=1, keepdims=True)
                device = device / np.where(np.isfinite(lengths), lengths, np.nan)
                self._difference.add(estimates.orientation, device)
            self._series.add(readings, estimates, device, time_shift)
            self._aids.add(estimates)
            self._vibration.add(readings.t, readings.accel)
            if readings.mag is not None:
                self._scatter.add(readings.mag)
                self._field.add(readings.mag, estimates.orientation)

    def html(self, title: str, findings: Iterable[Finding], notes: Sequence[str] = (),
             scales: tuple[float, float] | None = None, device_name: str = "device's own",
             verdict: Verdict | None = None) -> str:
        """`scales` turn the readings into rad/s and m/s²; by default they are the filter's."""
        scales = scales or self._live.scales
        findings = page.by_severity(findings)
        rows = self._series['t'].rows
        if not rows:
            return page.page(title, 'No samples', [page.verdict(findings, 'No samples')], notes)
        plots = TimePlots(self._series, findings)
        whens = [_when(finding, plots.axis) for finding in findings]
        with report_style():
            sections = [page.verdict(findings, 'No faults found', whens, plots.timeline(),
                                     verdict.text if verdict else ''),
                        self._figures(device_name, scales[1]), _orientation(plots, device_name),
                        _filter(plots), self._aid_plots(plots),
                        _sensors(plots, scales, self._scatter.text), self._field_check(plots),
                        self._run()]
        return page.page(title, _extent(rows, plots.axis), sections, notes)

    def _corrected(self, readings: Readings) -> Readings:
        """By the stored calibration. The units come last, since the filter may find them late."""
        gyro, accel = ((raw - offset) @ (matrix.T / scale) for raw, (matrix, offset), scale in zip(
            (readings.gyro, readings.accel), self._live.corrections, self._live.scales,
            strict=True))
        return replace(readings, gyro=gyro, accel=accel)

    def _figures(self, device_name: str, accel_scale: float) -> str:
        return page.section('In figures', page.facts(facts.filled({
            f'Difference from the {device_name}': self._difference.text,
            'Vibration': self._vibration.text(accel_scale),
            'Magnetometer': self._scatter.text,
            'Motion model': facts.motion_text(self._live) * self._motion_is_known,
            **{title: f'{text[0].upper()}{text[1:]}.'
               for title, text in self._aids.texts.items()}})))

    def _aid_plots(self, plots: TimePlots) -> str:
        figures = [figure for name, (title, unit, _) in AIDS.items() if title in self._aids.texts
                   for figure in (
            plots.lanes(title, 'An aid waits until it can be used, as for the first motion.',
                        {f'{name} {state}': (state, colour)
                         for state, colour in _STATE_COLOURS.items()}),
            plots.lines(f'{title}: innovation', 'The reading less what the filter expected.', unit,
                        {f'{name} innovation': ''}, logarithmic=True),
            plots.lines(f'{title}: test ratio', 'Above 1, the reading is outside the gate.',
                        '', {f'{name} test ratio': ''}, logarithmic=True))]
        return page.section('Aids', *figures) if figures else ''

    def _field_check(self, plots: TimePlots) -> str:
        rows, measured, expected = self._field.curves(self._live.settings)
        if len(rows) < 2 or not measured.any():
            return ''
        return page.section(
            'Magnetometer against the motion',
            page.remark('Each axis, with the stored calibration, beside what a steady field would '
                        'read as the sensor turned. The two should coincide. A mirror image is a '
                        "reversed axis, another axis's shape is a swap, and a shift is hard iron."),
            *(plots.pair(f'Field {axis}', likeness(seen, steady), 'of its strength', rows,
                         {'measured': seen, 'expected': steady}, 1.25)
              for axis, seen, steady in zip('xyz', measured.T, expected.T, strict=True)))

    def _run(self) -> str:
        groups = self._live.settings, self._node
        return page.section('This run', page.facts(facts.filled({
            'Version': f'fusion_kalman {package_version()}',
            'Date': facts.date_text(time.time()),
            'Recorded': facts.date_text(self._series['t'].first[0]),
            'Estimates': 'smoothed' if self._smoothed else 'each from the samples up to its own',
            'Settings': '\n'.join(facts.setting_lines(*groups, changed=True)) or 'the defaults'})),
            page.folded('Settings at their defaults', facts.setting_lines(*groups, changed=False)))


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


def _sensors(plots: TimePlots, scales: tuple[float, float], normalised: str) -> str:
    def axes(sensor: str) -> dict[str, str]:
        return {f'{sensor} {axis}': axis for axis in 'xyz'}

    degrees = np.degrees(scales[0])
    return page.section(
        'Sensors',
        plots.lines('Gyro', 'A flat top is saturation.', 'deg/s', axes('gyro'), degrees),
        plots.lines('Gyro norm', 'It is near 0 at rest.', 'deg/s', {'gyro': ''}, degrees),
        plots.lines('Accelerometer', 'A thick band is vibration.', 'm/s²', axes('accel'),
                    scales[1]),
        plots.lines('Accelerometer norm', 'It is 9.8 at rest.', 'm/s²', {'accel': ''}, scales[1]),
        plots.lines('Magnetometer', 'Before calibration.', 'as read', axes('mag')),
        plots.lines('Magnetometer norm', 'It is flat only because the readings are normalised.'
                    if normalised else 'Before calibration. With no iron near, it stays flat.',
                    'as read', {'mag': ''}),
        plots.lines('Timing', 'The time between samples. A peak is a gap.', 'ms', {'step': ''},
                    1000, logarithmic=True))
