"""The report of a magnetometer calibration."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from fusion_kalman.calibration.fitting import Calibration
from fusion_kalman.calibration.summary import summary
from fusion_kalman.report import page
from fusion_kalman.report.drawing import (
    BLUE,
    GREY,
    LEVEL_COLOURS,
    ORANGE,
    new_figure,
    report_style,
    strip,
    svg,
    trace,
)
from fusion_kalman.report.envelope import Envelope

_MOST_POINTS = 1500
_VIEWS = ((0, 1), (0, 2), (1, 2))
_RED = LEVEL_COLOURS['error']


def calibration_html(calibration: Calibration, title: str, notes: Sequence[str]) -> str:
    points = calibration.fit.sample[:_MOST_POINTS]
    agrees = calibration.fit.agrees(points)
    radius = calibration.fit.shape.radius
    shape = 'a ring' if calibration.fit.model.planar else 'a ball'
    with report_style():
        figures = [
            page.figure('Before', "In the readings' own unit. The cross marks zero.",
                        _views(points, agrees, ORANGE, radius), {'raw': ORANGE, 'outlier': _RED}),
            page.figure('After', f'They should outline {shape} as wide as the circle. A bare patch '
                        'is a pose that was not visited.',
                        _views(calibration.corrected(points), agrees, BLUE, radius),
                        {'corrected': BLUE, 'outlier': _RED}),
            page.figure('Strength', 'For each reading in turn. Corrected, it should be flat.',
                        _strengths(calibration), {'raw': ORANGE, 'corrected': BLUE})]
    sections = [page.verdict(page.by_severity(calibration.findings), 'The calibration fits well'),
                page.section('Result', page.facts(summary(calibration))),
                page.section('Readings', *figures)]
    return page.page(title, 'Magnetometer calibration', sections, notes)


def _views(points: np.ndarray, agrees: np.ndarray, colour: str, radius: float) -> str:
    """From three sides, at one scale, with the circle on which a perfect sensor would stay."""
    figure = new_figure(3.5)
    figure.subplots_adjust(left=0.07, right=0.99, bottom=0.14, top=0.95, wspace=0.25)
    low, high = np.quantile(points[agrees], (0.002, 0.998), axis=0)
    low, high = np.minimum(low, -radius), np.maximum(high, radius)
    limits = (low + high)[:, None] / 2 + np.array([-0.55, 0.55]) * (high - low).max()
    for axes, (across, up) in zip(figure.subplots(1, 3), _VIEWS, strict=True):
        _guides(axes, radius)
        for rows, shade in ((points[agrees], colour), (points[~agrees], _RED)):
            axes.plot(rows[:, across], rows[:, up], '.', color=shade, markersize=4, alpha=0.6,
                      markeredgewidth=0)
        axes.set(aspect='equal', xlabel='xyz'[across], ylabel='xyz'[up],
                 xlim=limits[across], ylim=limits[up])
        axes.locator_params(nbins=5)
    return svg(figure)


def _guides(axes: Any, radius: float) -> None:
    circle = radius * np.exp(2j * np.pi * np.linspace(0, 1, 100))
    axes.plot(circle.real, circle.imag, color=GREY, linewidth=0.8)
    axes.plot(0, 0, '+', color='black', markersize=10, zorder=3)


def _strengths(calibration: Calibration) -> str:
    raw = calibration.raw
    axes = strip(2.0, len(raw), 'in the plane' if calibration.fit.model.planar else 'norm')
    for field, colour in ((raw, ORANGE), (calibration.corrected(raw), BLUE)):
        envelope = Envelope()
        envelope.add(calibration.strength(field))
        trace(axes, envelope.starts, envelope.low, envelope.high, colour)
    axes.set_ylim(bottom=0)
    return svg(axes.figure)
