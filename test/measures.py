"""Errors in degrees, and findings, of a simulated run."""

import numpy as np

from fusion_kalman import rotations


def total_error(estimates, run):
    return np.degrees(rotations.angle_between(estimates.orientation, run.truth))


def tilt_error(estimates, run):
    up, true_up = (rotations.to_matrix(q)[:, 2] for q in (estimates.orientation, run.truth))
    return np.degrees(2 * np.arcsin(np.linalg.norm(up - true_up, axis=1).clip(0, 2) / 2))


def heading_error(estimates, run):
    _, _, z, w = rotations.multiply(estimates.orientation, rotations.conjugate(run.truth)).T
    return np.degrees(2 * np.arctan2(np.abs(z), np.abs(w)))


def difference(first, second):
    return np.degrees(rotations.angle_between(first.orientation, second.orientation))


def yaw(estimates):
    return np.degrees(np.unwrap(rotations.to_rpy(estimates.orientation)[:, 2]))


def tilt_sigma(estimates):
    return np.degrees(np.sqrt(estimates.covariance[:, 0, 0]))


def heading_sigma(estimates):
    return np.degrees(np.sqrt(estimates.covariance[:, 2, 2]))


def codes(estimates):
    return {finding.code for finding in estimates.findings}


def finding(estimates, code):
    (found,) = (finding for finding in estimates.findings if finding.code == code)
    return found


def share_inside(estimates, run, since, heading=True):
    """The share of the errors inside 2σ: the tilt's, or the heading's if that is less."""
    miss = rotations.multiply(estimates.orientation, rotations.conjugate(run.truth))
    yaw_miss = 2 * np.arctan(miss[:, 2] / miss[:, 3])
    level = rotations.multiply(miss, rotations.from_rpy(np.outer(yaw_miss, [0, 0, -1])))
    errors = np.column_stack([rotations.to_rotation_vector(level)[:, :2], yaw_miss])
    sigmas = np.sqrt(np.diagonal(estimates.covariance, axis1=1, axis2=2))
    inside = (np.abs(errors) <= 2 * sigmas)[run.during(since)]
    return min(inside[:, :2].mean(), inside[:, 2].mean() if heading else 1)
