"""The report of a calibration, and its figures for the magnetometer."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from fusion_kalman.calibration.fitting import Calibration
from fusion_kalman.calibration.inertial.fitting import InertialCalibration
from fusion_kalman.calibration.models import Fit
from fusion_kalman.calibration.summary import summary
from fusion_kalman.report import page
from fusion_kalman.report.calibration_inertial import inertial_sections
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


def calibration_html(calibration: Calibration | None, title: str, notes: Sequence[str],
                     inertial: InertialCalibration | None = None) -> str:
    """`calibration` is the magnetometer's."""
    findings = [finding for part in (inertial, calibration) if part for finding in part.findings]
    sections = [page.verdict(page.by_severity(findings), 'The calibration fits well')]
    with report_style():
        if inertial:
            sections += inertial_sections(inertial)
        if calibration:
            facts, figures = page.facts(summary(calibration)), _figures(calibration)
            sections += ([page.section('Magnetometer', facts, *figures)] if inertial else
                         [page.section('Result', facts), page.section('Readings', *figures)])
    return page.page(title, 'IMU calibration' if inertial else 'Magnetometer calibration',
                     sections, notes)


def _figures(calibration: Calibration) -> list[str]:
    fit = calibration.fit
    points = fit.sample[:_MOST_POINTS]
    agrees = fit.agrees(points)
    shape = 'a ring' if fit.model.planar else 'a ball'
    return [
        page.figure('Before', "In the readings' own unit. The cross marks zero.",
                    _views(points, agrees, ORANGE, fit), {'raw': ORANGE, 'outlier': _RED}),
        page.figure('After', f'They should outline {shape} as wide as the grey one. A bare '
                    'patch is a pose that was not visited.',
                    _views(calibration.corrected(points), agrees, BLUE, fit),
                    {'corrected': BLUE, 'outlier': _RED}),
        page.figure('Strength', 'For each reading in turn. Corrected, it should be flat.',
                    _strengths(calibration), {'raw': ORANGE, 'corrected': BLUE})]


def _views(points: np.ndarray, agrees: np.ndarray, colour: str, fit: Fit) -> str:
    """From three sides, at one scale, beside what a perfect sensor would draw."""
    figure = new_figure(3.5)
    figure.subplots_adjust(left=0.07, right=0.99, bottom=0.14, top=0.95, wspace=0.25)
    low, high = np.quantile(points[agrees], (0.002, 0.998), axis=0)
    ideal = _ideal(fit)
    low, high = np.minimum(low, ideal.min(axis=(0, 1))), np.maximum(high, ideal.max(axis=(0, 1)))
    limits = (low + high)[:, None] / 2 + np.array([-0.55, 0.55]) * (high - low).max()
    for axes, (across, up) in zip(figure.subplots(1, 3), _VIEWS, strict=True):
        axes.plot(ideal[..., across], ideal[..., up], color=GREY, linewidth=0.8)
        axes.plot(0, 0, '+', color='black', markersize=10, zorder=3)
        for rows, shade in ((points[agrees], colour), (points[~agrees], _RED)):
            axes.plot(rows[:, across], rows[:, up], '.', color=shade, markersize=5, alpha=0.6,
                      markeredgewidth=0)
        axes.set(aspect='equal', xlabel='xyz'[across], ylabel='xyz'[up],
                 xlim=limits[across], ylim=limits[up])
        axes.locator_params(nbins=5)
    return svg(figure)


def _ideal(fit: Fit) -> np.ndarray:
    """(points, circles, 3): a planar fit's circle, or a sphere's three, about zero."""
    angles = np.linspace(0, 2 * np.pi, 100)
    circle = fit.shape.radius * np.column_stack([np.cos(angles), np.sin(angles)])
    planes = [fit.basis.T] if fit.model.planar else [np.eye(3)[list(view)] for view in _VIEWS]
    return np.stack([circle @ plane for plane in planes], axis=1)


def _strengths(calibration: Calibration) -> str:
    raw = calibration.raw
    axes = strip(2.0, len(raw), 'in the plane' if calibration.fit.model.planar else 'norm')
    for field, colour in ((raw, ORANGE), (calibration.corrected(raw), BLUE)):
        envelope = Envelope()
        envelope.add(calibration.strength(field))
        trace(axes, envelope.starts, envelope.low, envelope.high, colour)
    axes.set_ylim(bottom=0)
    return svg(axes.figure)
