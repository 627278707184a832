"""Measurements from outside the IMU: wheels, a GNSS velocity and a heading."""
