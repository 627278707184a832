"""From a recording's magnetometer readings to a calibration."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from fusion_kalman.calibration import faults
from fusion_kalman.calibration.axes import Axes, axis_name, choose_axes, unchanged
from fusion_kalman.calibration.models import (
    LEAST_READINGS,
    Fit,
    fit_model,
    simplest,
    supported_fits,
)
from fusion_kalman.calibration.motion import Motion
from fusion_kalman.calibration.sampling import (
    balanced_samples,
    is_reading,
    without_repeats,
    without_spikes,
)
from fusion_kalman.findings import Finding
from fusion_kalman.readings import Readings

_HOW_TO_MOVE = ('Record again away from steel and magnets. Turn a hand-held sensor slowly through '
                'every orientation for a minute, or drive a ground robot in two full circles')
_SQUARE_MOUNTING = np.cos(np.radians(6))  # soft iron tips a ring by up to about this angle
_MOST_TIP = np.cos(np.radians(20))  # a ring farther from the IMU's level has other axes
_TINY_SHAPE = 0.08  # of the raw field
_CLEAR_BLUR = 0.7
_CLEAR_SCATTER = 0.05
_POOR_OUTLIERS = 0.25
_ROUNDING = 1e-4  # a spread below any magnetometer's noise


@dataclass(frozen=True)
class Calibration:
    """corrected = soft_iron · (raw − hard_iron), and how well that fits."""

    raw: np.ndarray  # (N, 3) every reading
    fit: Fit
    axes: Axes
    findings: list[Finding]

    @property
    def hard_iron(self) -> np.ndarray:
        return self.fit.hard_iron

    @property
    def soft_iron(self) -> np.ndarray:
        return self.axes.mapping @ self.fit.soft_iron

    def corrected(self, mag: np.ndarray) -> np.ndarray:
        return (mag - self.hard_iron) @ self.soft_iron.T

    def strength(self, field: np.ndarray) -> np.ndarray:
        """Each vector's norm; for a planar model, in the plane."""
        return np.linalg.norm(field @ self.fit.basis, axis=1)


def calibrate(
    mag: np.ndarray,
    readings: Readings | None = None,
    hemisphere: str | None = None,
    accel_sign: str = 'specific_force',
) -> Calibration:
    """Fit `mag` (N, 3; any unit). With `readings`, also match its axes to the IMU's."""
    raw = mag[is_reading(mag)]
    motion = Motion(readings) if readings else None
    if motion and motion.barely_turned:
        raise ValueError(f'The gyro shows that the sensor barely moved. {_HOW_TO_MOVE}')
    fits = _best_fits(raw, level=bool(motion and motion.is_level))
    fit = simplest(fits)
    if fit.model.planar:
        fit = _levelled(fit, motion)
    matches = motion.matches(_good_field(fit, motion.mag)) if motion else []
    if _may_be_wobble(fit) and not matches:
        raise ValueError('The sensor did not turn enough to calibrate: its readings draw only a '
                         f'tiny loop, and no gyro shows a turn to match. {_HOW_TO_MOVE}')
    if motion:
        axes = choose_axes(matches, fit.model.planar, hemisphere,
                           up_sign=1 if accel_sign == 'specific_force' else -1)
    else:
        axes = unchanged('not checked: that needs a gyro and an accelerometer')
    return Calibration(raw, fit, axes, _limits(fit, fits) + list(axes.findings))


def _best_fits(raw: np.ndarray, level: bool) -> list[Fit]:
    """The fits on the sample that explains the most readings. A `level` sensor never tilted."""
    distinct = without_repeats(raw)
    if len(distinct) < 2:
        raise ValueError('The magnetometer never changes, or sends only zeros. Check its driver. '
                         f'{_HOW_TO_MOVE}')
    if len(distinct) < LEAST_READINGS:
        raise ValueError(f'Too few magnetometer readings: {len(distinct)}, not counting zeros and '
                         f'repeats, where a fit needs {LEAST_READINGS}. {_HOW_TO_MOVE}')
    options = [supported_fits(sample) for sample in balanced_samples(without_spikes(distinct))]
    if any(fit.model.planar for fits in options for fit in fits):
        options = [[fit for fit in fits if fit.model.planar or (_is_clear(fit) and not level)]
                   for fits in options]
    if not any(options):
        raise ValueError('The sensor did not turn enough to calibrate, or the field around it kept '
                         f'changing: the readings outline no sphere or circle. {_HOW_TO_MOVE}')
    return max(filter(None, options), key=lambda fits: _explained(simplest(fits), distinct))


def _is_clear(fit: Fit) -> bool:
    """Some ellipsoid passes through a ring and any stray arc beside it, but not clearly."""
    return fit.blur < _CLEAR_BLUR and fit.scatter < _CLEAR_SCATTER


def _explained(fit: Fit, mag: np.ndarray) -> float:
    return float(np.mean(np.abs(fit.distances(mag)) < 0.1 * fit.shape.radius))


def _may_be_wobble(fit: Fit) -> bool:
    """A wobble of a few degrees can draw the same ring as full circles with a huge offset."""
    size = np.linalg.norm(np.median(fit.sample, axis=0))
    return bool(fit.shape.radius < _TINY_SHAPE * size) and (fit.model.planar or not _is_clear(fit))


def _levelled(fit: Fit, motion: Motion | None) -> Fit:
    """Fit again about the true vertical: the filter takes the heading across that."""
    if motion:
        vertical, least = motion.vertical, _MOST_TIP
    else:
        vertical, least = np.eye(3)[np.abs(fit.normal).argmax()], _SQUARE_MOUNTING
    if abs(vertical @ fit.normal) < least:
        # With the ring's very centre removed, the heading holds whichever the vertical is.
        return replace(fit, lift=fit.height)
    return fit_model(fit.model, fit.sample, vertical) or fit


def _good_field(fit: Fit, mag: np.ndarray) -> np.ndarray:
    """With the iron removed, and NaN for outliers. A ring loses its unknown height."""
    field = np.full_like(mag, np.nan)
    good = is_reading(mag)
    good[good] = fit.agrees(mag[good])
    field[good] = (mag[good] - fit.hard_iron) @ fit.soft_iron.T
    if fit.model.planar:
        field -= np.outer(field @ fit.normal, fit.normal)
    return field


def _limits(fit: Fit, supported: list[Fit]) -> list[Finding]:
    """What the motion could not determine, and a fit that stayed poor."""
    planar = fit.model.planar
    findings = [faults.PLANAR.finding(axis=_vertical_name(fit.normal))] if planar else []
    if not any(other.model.stretched and other.model.planar == planar and other.blur < _CLEAR_BLUR
               for other in supported):
        cure = 'drive two full circles' if planar else 'turn each side of the sensor to the ground'
        findings.append(faults.SOFT_IRON_UNKNOWN.finding(cure=cure))
    outliers = 1 - fit.agrees(fit.sample).mean()
    if fit.scatter > _CLEAR_SCATTER or outliers > _POOR_OUTLIERS:
        findings.append(faults.POOR_FIT.finding(scatter=fit.scatter, outliers=outliers))
    lengths = np.linalg.norm(fit.sample, axis=1)
    if lengths.std() < _ROUNDING * lengths.mean():
        findings.append(faults.NORMALISED.finding())
    return findings


def _vertical_name(normal: np.ndarray) -> str:
    if np.abs(normal).max() > _SQUARE_MOUNTING:
        return axis_name(np.abs(normal))
    return 'x, y, z = ' + ', '.join(f'{part:.2f}' for part in normal)
