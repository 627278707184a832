"""Magnetometer calibration and the magnetic model."""
