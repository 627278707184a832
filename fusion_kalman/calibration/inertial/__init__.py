"""Calibration of the gyro and the accelerometer, from poses and the turns between them."""
