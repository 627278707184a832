"""A calibration in words, for the terminal and the report."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from fusion_kalman.calibration import faults
from fusion_kalman.calibration.fitting import Calibration

_UNDETERMINED = {
    faults.PLANAR.code: 'the vertical offset and scale',
    faults.SOFT_IRON_UNKNOWN.code: 'the soft iron',
    faults.NORMALISED.code: 'the iron',
    faults.AXES_WRONG.code: 'the order of the axes',
}


def summary(calibration: Calibration) -> dict[str, str]:
    """Texts by their labels."""
    fit = calibration.fit
    agrees = fit.agrees(calibration.raw)
    iron = 'hard and soft iron' if fit.model.stretched else 'hard iron only'
    undetermined = [_UNDETERMINED[finding.code] for finding in calibration.findings
                    if finding.code in _UNDETERMINED]
    return {
        'Readings': f'{len(agrees)}; outliers among them: {np.sum(~agrees)}',
        'Model': f'{fit.model.name} ({iron})',
        'Spread': _spreads(calibration, agrees),
        'Coverage': f'{fit.coverage.share:.0%} of the {"circle" if fit.model.planar else "sphere"}',
        'Undetermined': '; '.join(undetermined) or 'nothing',
        'Axes': calibration.axes.verdict,
        'Field': f'{fit.shape.radius:.4g}' + ' in the plane' * fit.model.planar,
        'Hard iron': row(calibration.hard_iron, '.5g'),
        'Soft iron': '\n'.join(row(one.round(4), ' .4f') for one in calibration.soft_iron),
    }


def spread(strengths: np.ndarray) -> float:
    """The standard deviation of the field's norm over its mean."""
    return float(strengths.std() / strengths.mean())


def _spreads(calibration: Calibration, agrees: np.ndarray) -> str:
    before = calibration.strength(calibration.raw)
    after = calibration.strength(calibration.corrected(calibration.raw))
    text = f'{spread(before):.1%} before, {spread(after):.1%} after'
    if calibration.fit.model.planar:
        text += ', in the plane'
    if spread(after[agrees]) < 0.9 * spread(after):
        text += f' ({spread(after[agrees]):.1%} without the outliers)'
    return text


def row(numbers: Iterable[float], style: str) -> str:
    return '  '.join(format(number + 0.0, style) for number in numbers)
