"""One check of the gyro, the accelerometer, the magnetometer and the speed against each other."""
