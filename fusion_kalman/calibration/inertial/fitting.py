"""From a recording of poses to the calibration of the gyro and the accelerometer."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from fusion_kalman.calibration import faults
from fusion_kalman.calibration.axes import axis_name
from fusion_kalman.calibration.ellipsoid import unit
from fusion_kalman.calibration.inertial import accel as accel_fitting
from fusion_kalman.calibration.inertial import gyro as gyro_fitting
from fusion_kalman.calibration.inertial.advice import (
    count_different,
    missing_poses,
    pose_names,
    rough_directions,
)
from fusion_kalman.calibration.inertial.models import (
    GOOD_ERROR,
    Correction,
    Fit,
    dilution,
    simplest,
    supported,
)
from fusion_kalman.calibration.inertial.poses import Poses, find_poses
from fusion_kalman.calibration.inertial.samples import Samples, usable_samples
from fusion_kalman.calibration.inertial.turns import Turns, find_turns
from fusion_kalman.findings import Finding
from fusion_kalman.readings import Readings
from fusion_kalman.settings import GRAVITY

SI_UNITS = {'gyro': 'rad/s', 'accel': 'm/s^2'}

_HOW_TO_MOVE = ('Record again, and set the sensor down for 3 s in each of a dozen poses: on its '
                'six sides, and tilted between them. Turn it gently, in about 2 s, to the next')
_LEAST_POSES = 4
_LEAST_TURNS = 3
_SIDES = 6  # with no more poses than these, a failed fit says little about the sensor
_SHORT_REST = 0.75  # s
_MOST_DILUTION = 2.0  # beyond this, a failed fit is the fault of the poses' directions
_SOUND_ACCEL = 0.02  # of gravity; it tilts the estimate by about a degree
_POOR_ACCEL = 0.01  # of gravity
_POOR_GYRO = np.radians(2)
_POOR_OUTLIERS = 0.2
_SMALL_OFFSET = 0.3  # rad/s
_SQUARE_MOUNTING = np.radians(10)


@dataclass(frozen=True)
class GyroCalibration:
    fit: Fit
    turns: Turns
    left_out: Counter[str]  # turns, by the reason
    axes: str  # the verdict on them
    undetermined: str


@dataclass(frozen=True)
class InertialCalibration:
    samples: Samples
    poses: Poses
    ups: np.ndarray  # (P, 3) each pose's upward direction
    missing: np.ndarray  # (M, 3) those of the poses to add
    gravity: Correction  # gives the acceleration in m/s², also where that is not to be saved
    accel: Fit | None  # each is None unless it was asked for
    gyro: GyroCalibration | None
    findings: list[Finding]

    @property
    def settings(self) -> dict[str, object]:
        """What the calibration file gets."""
        values: dict[str, object] = {}
        for sensor, fit in (('gyro', self.gyro and self.gyro.fit), ('accel', self.accel)):
            if fit:
                values |= {f'{sensor}_offset': fit.correction.offset,
                           f'{sensor}_matrix': fit.correction.matrix.ravel(),
                           f'{sensor}_unit': SI_UNITS[sensor]}
        return values


def calibrate_inertial(readings: Readings, sensors: Collection[str] = ('gyro', 'accel'),
                       accel_sign: str = 'specific_force',
                       stored: Correction | None = None) -> InertialCalibration:
    """Fit the `sensors`, whose readings may have any unit. What cannot be fitted raises ValueError.

    `stored` is the accelerometer's correction so far. A swap or flip of axes in it is kept.
    """
    stored = stored or Correction(np.eye(3), np.zeros(3))
    samples = usable_samples(readings)
    poses = find_poses(samples)
    mapping = nearest_mapping(stored.matrix)
    to_up = mapping * (1 if accel_sign == 'specific_force' else -1)
    as_stored = _scaled_to_gravity(stored, poses)
    accel, accel_error, findings = None, 0.0, []
    try:
        fits = _accel_fits(samples, poses, to_up)
    except ValueError:
        if 'accel' in sensors or not as_stored:
            raise
        gravity, agrees = as_stored, np.ones(len(poses), dtype=bool)
    else:
        fit = simplest(fits)
        gravity = fit.correction._replace(matrix=mapping @ fit.correction.matrix)
        agrees = fit.agrees
        # The fullest model leaves little but noise, and its error is that of the worst direction.
        is_full = fits[-1].model is accel_fitting.MODELS[-1]
        accel_error = fits[-1].error / 3 if is_full else fit.error
        if 'accel' in sensors:
            accel = replace(fit, correction=gravity)
        elif not as_stored:
            findings.append(faults.ACCEL_NEEDED.finding())
    ups = unit(gravity(poses.accel)) @ mapping @ to_up.T
    missing = missing_poses(ups[agrees])
    if (usual := np.median(poses.durations)) < _SHORT_REST:
        findings.append(faults.RESTS_SHORT.finding(duration=usual))
    if accel:
        findings += _accel_findings(accel, pose_names(missing))
    gyro = None
    if 'gyro' in sensors:
        gyro, found = _gyro_calibration(samples, poses, gravity, accel_error)
        findings += found
    return InertialCalibration(samples, poses, ups, missing, gravity, accel, gyro, findings)


def changes_gyro(calibration: InertialCalibration, stored: Correction) -> bool:
    """Whether the gyro was too wrong for a magnetometer's axes to have been matched to it.

    That match needs the right axes and a small offset, but no particular scale.
    """
    if not calibration.gyro:
        return False
    fitted = calibration.gyro.fit.correction
    return bool(np.linalg.norm(fitted(stored.offset)) > _SMALL_OFFSET
                or (nearest_mapping(fitted.matrix) != nearest_mapping(stored.matrix)).any())


def nearest_mapping(matrix: np.ndarray) -> np.ndarray:
    """The swap or flip of axes that `matrix` is most like."""
    return max(gyro_fitting.MAPPINGS, key=lambda mapping: np.sum(mapping * unit(matrix.T).T))


def _scaled_to_gravity(correction: Correction, poses: Poses) -> Correction | None:
    """None unless one scale is all that the correction lacks."""
    sizes = np.linalg.norm(correction(poses.accel), axis=1)
    if len(poses) < 2 or count_different(unit(correction(poses.accel))) < 2:
        return None
    if np.quantile(np.abs(sizes / np.median(sizes) - 1), 0.9) > _SOUND_ACCEL:
        return None
    return correction._replace(matrix=correction.matrix * GRAVITY / np.median(sizes))


def _accel_fits(samples: Samples, poses: Poses, to_up: np.ndarray) -> list[Fit]:
    """Those that the poses support. With none, ValueError names the cause."""
    if not len(poses):
        raise ValueError(f'In these {samples.t[-1]:.3g} s the sensor never rests for half a '
                         f'second, so there is no pose to fit. {_HOW_TO_MOVE}')
    if len(poses) == 1 and poses.durations[0] < samples.t[-1] / 2:
        raise ValueError(f'In these {samples.t[-1]:.0f} s the sensor rests in only 1 pose, for '
                         f'{poses.durations[0]:.1f} s, and otherwise keeps moving. {_HOW_TO_MOVE}')
    span = np.ptp(poses.accel, axis=0).max()
    if span <= 20 * np.median(poses.accel_sigma):
        raise ValueError('The sensor rests in only 1 pose, unless the driver has removed gravity '
                         f'or is frozen. {_HOW_TO_MOVE}')
    if np.linalg.norm(samples.accel, axis=1).std() < 0.1 * np.median(poses.accel_sigma):
        raise ValueError('Every acceleration has the same length, so the driver has scaled them, '
                         'and that hides the offset. Record the raw acceleration instead')
    fits = accel_fitting.fit_accel(poses) if len(poses) >= _LEAST_POSES else []
    if fits and (good := supported(fits)):
        return good
    ups = rough_directions(poses.accel) @ to_up.T
    count = count_different(ups)
    simplest_dilution = dilution(accel_fitting.sensitivities(accel_fitting.MODELS[0], ups))
    if simplest_dilution < _MOST_DILUTION and count > _SIDES:
        raise ValueError(f'No offset and scale give gravity one size in the {len(poses)} rests. '
                         'The sensor moved in them, or the driver wraps or clips its readings, or '
                         f'has removed gravity. {_HOW_TO_MOVE}')
    cause = (f'The sensor rests in only {count} pose{"s" * (count > 1)}' if count < _LEAST_POSES
             else f'The {count} poses lie too close together or too nearly in one plane')
    if count == 1:
        raise ValueError(f'{cause}. {_HOW_TO_MOVE}')
    missing = '; '.join(pose_names(missing_poses(ups)))
    raise ValueError(f"{cause}, which cannot determine the accelerometer's offset. Record again, "
                     f'and also set the sensor down for 3 s in each of these poses: {missing}. If '
                     'it had those, check the driver for an axis that is frozen or wraps round')


def _accel_findings(fit: Fit, missing: list[str]) -> list[Finding]:
    findings = []
    if missing:
        findings.append(faults.POSES_MISSING.finding(
            part=accel_undetermined(fit), poses='; '.join(missing)))
    if (fit.rms > _POOR_ACCEL or np.mean(~fit.agrees) > _POOR_OUTLIERS
            or (fit.error > 2 * GOOD_ERROR and not missing)):
        findings.append(faults.ACCEL_POOR.finding(scatter=fit.rms, outliers=np.sum(~fit.agrees)))
    return findings


def accel_undetermined(fit: Fit) -> str:
    """Where poses are missing."""
    simple = fit.model is accel_fitting.MODELS[0]
    return "each axis's own scale and the misalignment" if simple else 'the misalignment'


def _gyro_calibration(samples: Samples, poses: Poses, gravity: Correction,
                      accel_error: float) -> tuple[GyroCalibration, list[Finding]]:
    frozen = np.ptp(samples.gyro, axis=0) == 0
    if frozen.all():
        raise ValueError('The gyro never changes, or sends no numbers. Check its driver, or leave '
                         'it out with --sensors accel')
    turns, left_out = find_turns(samples, poses, gravity, accel_error)
    if len(turns) < _LEAST_TURNS:
        raise ValueError(f'Too few turns from one pose to the next: {len(turns)}, where the gyro '
                         f'needs {_LEAST_TURNS}{describe_left_out(left_out)}. {_HOW_TO_MOVE}')
    fits, assumed = gyro_fitting.fit_gyro(turns, poses)
    good = supported(fits)
    if not good:
        cause = (f'It never changes in {_names(frozen)}' if frozen.any() else
                 'Either they tilt the sensor too little, or the gyro is clipped, wrapped, or not '
                 'on one rigid body and one clock with the accelerometer')
        raise ValueError("No scale or order of axes makes the gyro's turns lead from each pose to "
                         f'the next. {cause}. --sensors accel leaves the gyro out')
    fit = simplest(good)
    assumed &= fit is fits[0]
    verdict, findings = _gyro_axes(fit.correction.matrix)
    if assumed.sum() > 1 or (assumed.any() and findings):  # one wrong axis casts doubt on the rest
        raise ValueError(f"The turns cannot show which way the gyro's {_names(assumed)} should "
                         'point. Record again, and add quarter turns about each of its three axes '
                         'while that axis lies level')
    undetermined = _gyro_undetermined(fits, assumed) if fits[-1].error > GOOD_ERROR else ''
    is_poor = fit.rms > _POOR_GYRO or np.mean(~fit.agrees) > _POOR_OUTLIERS
    if undetermined:
        findings.append(faults.TURNS_MISSING.finding(
            part=undetermined, axes=_least_seen_axes(turns, fit)))
    if is_poor:
        findings.append(faults.GYRO_POOR.finding(
            scatter=np.degrees(fit.rms), outliers=np.sum(~fit.agrees)))
    return GyroCalibration(fit, turns, left_out, verdict, undetermined), findings


def describe_left_out(left_out: Counter[str]) -> str:
    reasons = ', '.join(f'{count} {reason}' for reason, count in left_out.items())
    return f' (left out: {reasons})' if reasons else ''


def _gyro_axes(matrix: np.ndarray) -> tuple[str, list[Finding]]:
    mapping = nearest_mapping(matrix)
    left, _, right = np.linalg.svd(unit(matrix.T).T @ mapping.T)
    angle = np.arccos(np.clip((np.trace(left @ right) - 1) / 2, -1, 1))
    changes = []
    if not np.array_equal(mapping, np.eye(3)):
        changes.append('changed to ' + ', '.join(map(axis_name, mapping)))
    if angle > _SQUARE_MOUNTING:
        changes.append(f'turned by {np.degrees(angle):.0f}°')
    if not changes:
        return "agree with the accelerometer's", []
    verdict = ' and '.join(changes)
    return verdict, [faults.GYRO_AXES_CHANGED.finding(change=verdict)]


def _gyro_undetermined(fits: list[Fit], assumed: np.ndarray) -> str:
    if assumed.any():
        return f'the sign and the scale of {_names(assumed)}, which is taken to be like the others'
    if fits[1].error > 2 * GOOD_ERROR:
        return "each axis's own scale and the misalignment"
    return 'the misalignment'


def _least_seen_axes(turns: Turns, fit: Fit) -> str:
    """In the accelerometer's axes, by which the poses are named too."""
    jacobian = turns.linearised(fit.correction.matrix).jacobian[fit.agrees, :, :9].reshape(-1, 9)
    variances = np.linalg.inv(jacobian.T @ jacobian + 1e-3 * np.eye(9)).diagonal()
    by_axis = variances.reshape(3, 3).max(axis=0)
    return _names(by_axis >= by_axis.max() / 3)


def _names(chosen: np.ndarray) -> str:
    *others, last = compress('xyz', chosen)
    return f'{", ".join(others)} and {last}' if others else last
