"""The plots of a replay, all on one time axis."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fusion_kalman.findings import Finding
from fusion_kalman.report import page
from fusion_kalman.report.drawing import BLUE, GREEN, LEVEL_COLOURS, ORANGE, fill, strip, svg, trace
from fusion_kalman.report.series import Series
from fusion_kalman.report.time_axis import TimeAxis

_HEIGHT = 1.55  # inches
_THINNEST_MARK = 1 / 400  # of the axis
_MOST_SHADE = 0.7  # of the axis; shading for a finding that held throughout tells nothing
_WIDE_RANGE = 20  # the ratio from which a scale turns logarithmic


class TimePlots:
    """Each method gives one figure's HTML."""

    def __init__(self, series: Series, findings: Sequence[Finding]) -> None:
        self._series = series
        self.axis = TimeAxis(series['t'])
        self._marks = [(finding.level, self._bars(finding)) for finding in findings]

    def timeline(self) -> str:
        """A lane for each finding that has a time, labelled with its number."""
        lanes = [(number, *mark) for number, mark in enumerate(self._marks, 1) if mark[1]]
        if not lanes:
            return ''
        axes = strip(0.4 + 0.22 * len(lanes), self.axis.end, '')
        for row, (_, level, bars) in enumerate(lanes):
            axes.broken_barh(bars, (row - 0.3, 0.6), color=LEVEL_COLOURS[level], linewidth=0)
        axes.set(ylim=(len(lanes) - 0.5, -0.5), yticks=range(len(lanes)),
                 yticklabels=[f'{number}.' for number, _, _ in lanes])
        return page.figure('When', self.axis.label, svg(axes.figure))

    def lanes(self, title: str, hint: str, lanes: Mapping[str, tuple[str, str]]) -> str:
        """`lanes` gives the label and the colour of each series, which is drawn where not NaN."""
        axes = strip(0.4 + 0.22 * len(lanes), self.axis.end, '')
        x = np.append(self.axis.x, self.axis.end)
        for row, (name, (_, colour)) in enumerate(lanes.items()):
            holds = np.isfinite(self._series[name].low)
            edges = np.flatnonzero(np.diff(np.r_[False, holds, False]))
            axes.broken_barh([self._bar(*pair) for pair in x[edges].reshape(-1, 2)],
                             (row - 0.3, 0.6), color=colour, linewidth=0)
        axes.set(ylim=(len(lanes) - 0.5, -0.5), yticks=range(len(lanes)),
                 yticklabels=[label for label, _ in lanes.values()])
        return page.figure(title, hint, svg(axes.figure))

    def angle(self, name: str, device_name: str) -> str:
        """Within ±180°, unless it stays near one value, such as the 180° of an inverted sensor."""
        axes, series = self._strip('deg'), self._series
        angle, device = series[name], series[f'{name} device']
        centre = _wrapped((angle.low.min() + angle.high.max()) / 2, 0)
        extremes = np.r_[angle.low, angle.high, device.low, device.high]
        extremes = _wrapped(extremes[np.isfinite(extremes)], centre)
        if np.ptp(extremes) > 270:
            centre = 0
            axes.set(ylim=(-190, 190), yticks=range(-180, 181, 90))
        else:
            margin = max(0.08 * np.ptp(extremes), 1.5 * np.median(series[f'{name} band'].high), 0.1)
            axes.set(ylim=(max(extremes.min() - margin, centre - 180),
                           min(extremes.max() + margin, centre + 180)))
        self._turns(axes, series[f'{name} below'].low, series[f'{name} above'].high, centre, BLUE,
                    faint=True)
        self._turns(axes, device.low, device.high, centre, ORANGE)
        self._turns(axes, angle.low, angle.high, centre, BLUE)
        legend, hint = {'estimate': BLUE, '±2σ': BLUE + '33'}, ''
        if device.has_values:
            legend[device_name] = ORANGE
            hint = 'A steady difference is another zero of heading.' * (name == 'yaw')
        return page.figure(name.capitalize(), hint, svg(axes.figure), legend)

    def lines(self, title: str, hint: str, unit: str, names: Mapping[str, str],
              scale: float = 1.0, logarithmic: bool = False) -> str:
        """`names` gives the label of each series. Empty if none has a value."""
        axes, legend = self._strip(unit), {}
        for (name, label), colour in zip(names.items(), (BLUE, ORANGE, GREEN), strict=False):
            envelope = self._series[name]
            if envelope.has_values:
                trace(axes, self.axis.x, envelope.low * scale, envelope.high * scale, colour)
                legend[label] = colour
        if not legend:
            return ''
        _scale_y(axes, scale * np.concatenate(
            [np.r_[self._series[name].low, self._series[name].high] for name in names]),
            logarithmic)
        return page.figure(title, hint, svg(axes.figure), legend if len(names) > 1 else None)

    def pair(self, title: str, hint: str, unit: str, rows: np.ndarray,
             curves: Mapping[str, np.ndarray], limit: float) -> str:
        """Two curves that should coincide, at these rows, within ±`limit`."""
        axes = self._strip(unit)
        x = np.interp(rows, self._series['t'].starts, self.axis.x)
        legend = dict(zip(curves, (BLUE, ORANGE), strict=True))
        for name in reversed(legend):
            trace(axes, x, curves[name], curves[name], legend[name])
        axes.set_ylim(-limit, limit)
        return page.figure(title, hint, svg(axes.figure), legend)

    def _strip(self, unit: str) -> Any:
        axes = strip(_HEIGHT, self.axis.end, unit)
        for level, bars in self._marks:
            if level != 'info' and sum(width for _, width in bars) < _MOST_SHADE * self.axis.end:
                axes.broken_barh(bars, (0, 1), transform=axes.get_xaxis_transform(), linewidth=0,
                                 color=LEVEL_COLOURS[level], alpha=0.13)
        return axes

    def _bars(self, finding: Finding) -> list[tuple[float, float]]:
        return [self._bar(start, end) for start, end in self.axis.stretches(finding)]

    def _bar(self, start: float, end: float) -> tuple[float, float]:
        """A start and a width that is not too thin to see."""
        least = _THINNEST_MARK * self.axis.end
        return min(start, self.axis.end - least), max(end - start, least)

    def _turns(self, axes: Any, low: np.ndarray, high: np.ndarray, centre: float, colour: str,
               faint: bool = False) -> None:
        """Draw the even turns of an unwrapped angle, then the odd: each breaks only out of view."""
        known = np.isfinite(low)
        x, low, high = self.axis.x[known], low[known], high[known]
        for parity in (0, 360):
            shifts = parity + 720 * np.round(((low + high) / 2 - centre - parity) / 720)
            breaks = np.flatnonzero(np.diff(shifts)) + 1
            if (np.minimum(np.abs(low - shifts - centre), np.abs(high - shifts - centre))
                    <= 190 + (high - low)).any():
                fill(axes, np.array([x, low - shifts, high - shifts]), breaks, colour, faint)


def _wrapped(angles: Any, centre: float) -> Any:
    return (angles - centre + 180) % 360 + centre - 180


def _scale_y(axes: Any, values: np.ndarray, logarithmic: bool) -> None:
    """Logarithmic where the range needs it, and never so close that noise looks like a fault."""
    values = values[np.isfinite(values)]
    low, high, typical = values.min(), values.max(), np.quantile(np.abs(values), 0.25)
    if logarithmic and max(-low, high) > _WIDE_RANGE * typical > 0:
        unit = 10 ** np.floor(np.log10(typical))
        below, above = np.log10(np.maximum([-low / unit, high / unit], 1))
        stride = np.ceil((below + above) / 4)  # decades between ticks
        ticks = np.r_[-10 ** np.arange(stride, below, stride), 10 ** np.arange(0, above, stride)]
        axes.set_yscale('symlog', linthresh=unit)
        axes.set(yticks=unit * ticks, ylim=(min(2 * low, 0), max(2 * high, unit)))
        axes.yaxis.set_major_formatter('{x:g}')
        axes.minorticks_off()
    elif high - low < 0.1 * typical:
        axes.set_ylim(low - 0.05 * typical, high + 0.05 * typical)
