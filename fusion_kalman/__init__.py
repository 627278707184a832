"""Orientation from a gyroscope, an accelerometer and an optional magnetometer."""

from fusion_kalman.batch import fuse, smooth
from fusion_kalman.estimates import Correction, Estimate, Estimates, LiveCalibration
from fusion_kalman.findings import Finding
from fusion_kalman.orientation_filter import OrientationFilter
from fusion_kalman.readings import Readings

__all__ = ['Correction', 'Estimate', 'Estimates', 'Finding', 'LiveCalibration',
           'OrientationFilter', 'Readings', 'fuse', 'smooth']
