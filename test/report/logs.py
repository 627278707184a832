"""Readings and estimates made to order, so that no test of the report depends on a filter."""

import numpy as np

from fusion_kalman.estimates import Estimates
from fusion_kalman.readings import Readings


def log_of(orientation, covariance=None, start=0.0):
    """At 200 Hz, with noise in every other field."""
    count = len(orientation)
    gyro, accel, mag, bias, states = np.random.default_rng(0).normal(0.5, 0.1, (5, count, 3))
    readings = Readings(start + np.arange(count) / 200, gyro, accel + np.array([0, 0, 9.3]), mag)
    covariance = np.tile(np.eye(3) * 1e-3 if covariance is None else covariance, (count, 1, 1))
    return readings, Estimates(orientation, covariance, bias, *states.T, [])
