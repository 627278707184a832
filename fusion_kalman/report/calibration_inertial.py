"""The report's sections on the gyro and the accelerometer."""

from __future__ import annotations

import numpy as np

from fusion_kalman.calibration.inertial.fitting import InertialCalibration
from fusion_kalman.calibration.inertial.summary import (
    degrees,
    raw_accel_misfits,
    raw_gyro_misfits,
    summaries,
)
from fusion_kalman.report import page
from fusion_kalman.report.drawing import (
    BLUE,
    GREEN,
    GREY,
    LEVEL_COLOURS,
    ORANGE,
    new_figure,
    strip,
    svg,
    trace,
)
from fusion_kalman.report.envelope import Envelope
from fusion_kalman.settings import GRAVITY

_RED = LEVEL_COLOURS['error']
_SHADE = '#dde3e9'
_AXES = {'x': ORANGE, 'y': GREEN, 'z': BLUE}
_BEFORE_AFTER = {'before': ORANGE, 'after': BLUE, 'outlier': _RED}
_LEAST_ERROR = 1e-3  # % or °, at the foot of a plot


def inertial_sections(calibration: InertialCalibration) -> list[str]:
    """Call it inside `report_style`."""
    t, texts = calibration.samples.t, summaries(calibration)
    sections = [page.section(
        'Poses',
        page.figure('Rests', 'The corrected accelerometer against time in s. Each flat stretch '
                    'should be shaded.', _rests(calibration), {**_AXES, 'rest': _SHADE}),
        page.figure('Directions', 'Which way was up in each pose, seen from three sides. The dots '
                    'should spread over each disc.', _directions(calibration),
                    {'recorded': BLUE, 'missing': _RED}))]
    if accel := calibration.accel:
        plot = _errors(t[calibration.poses.rows.sum(axis=1) // 2], t[-1], '%', accel.agrees,
                       100 * raw_accel_misfits(calibration.poses), 100 * accel.misfits)
        sections.append(page.section(
            'Accelerometer', page.facts(texts['Accelerometer']),
            page.figure('Gravity error', "How far gravity's size is off in each rest, against time "
                        'in s.', plot, _BEFORE_AFTER)))
    if gyro := calibration.gyro:
        plot = _errors(gyro.turns.times, t[-1], 'deg', gyro.fit.agrees,
                       degrees(raw_gyro_misfits(gyro)), degrees(gyro.fit.misfits))
        sections.append(page.section(
            'Gyro', page.facts(texts['Gyro']),
            page.figure('Turn error', 'How far the gyro alone misses the tilt of the next pose, '
                        'against time in s.', plot, _BEFORE_AFTER)))
    return sections


def _rests(calibration: InertialCalibration) -> str:
    t = calibration.samples.t
    axes = strip(2.2, t[-1], 'm/s²')
    for start, stop in calibration.poses.rows:
        axes.axvspan(t[start], t[stop - 1], color=_SHADE, linewidth=0, zorder=0)
    accel = calibration.gravity(calibration.samples.accel)
    for values, colour in zip(accel.T, _AXES.values(), strict=True):
        envelope = Envelope()
        envelope.add(values)
        trace(axes, t[envelope.starts], envelope.low, envelope.high, colour)
    axes.set_ylim(-1.4 * GRAVITY, 1.4 * GRAVITY)
    return svg(axes.figure)


def _directions(calibration: InertialCalibration) -> str:
    figure = new_figure(3.2)
    figure.subplots_adjust(left=0.07, right=0.99, bottom=0.1, top=0.97, wspace=0.25)
    angles = np.linspace(0, 2 * np.pi, 100)
    for axes, view in zip(figure.subplots(1, 3), ([0, 1], [0, 2], [1, 2]), strict=True):
        axes.plot(np.cos(angles), np.sin(angles), color=GREY, linewidth=0.8)
        axes.plot(*calibration.ups[:, view].T, 'o', color=BLUE, alpha=0.7, markeredgewidth=0)
        axes.plot(*calibration.missing[:, view].T, 'o', color=_RED, markersize=11,
                  markerfacecolor='none')
        axes.set(aspect='equal', xlim=(-1.15, 1.15), ylim=(-1.15, 1.15))
        for axis, index in zip((axes.xaxis, axes.yaxis), view, strict=True):
            axis.set_ticks([-1, 0, 1])
            axis.set_ticklabels([f'-{"xyz"[index]} up', '', f'+{"xyz"[index]} up'])
    return svg(figure)


def _errors(times: np.ndarray, end: float, unit: str, agrees: np.ndarray, before: np.ndarray,
            after: np.ndarray) -> str:
    axes = strip(2.0, end, unit)
    before, after = np.maximum(before, _LEAST_ERROR), np.maximum(after, _LEAST_ERROR)
    axes.plot(times, before, 'o', color=ORANGE)
    axes.plot(times[agrees], after[agrees], 'o', color=BLUE)
    axes.plot(times[~agrees], after[~agrees], 'o', color=_RED)
    axes.set(yscale='log', ylim=(min(*before, *after, 0.1) / 2, 2 * max(*before, *after, 1)))
    axes.yaxis.set_major_formatter('{x:g}')
    axes.minorticks_off()
    return svg(axes.figure)
