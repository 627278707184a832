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
