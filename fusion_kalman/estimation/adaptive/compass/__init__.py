"""The magnetometer as a measurement, and its live calibration."""
