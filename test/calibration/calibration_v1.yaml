# Magnetometer calibration for fusion_kalman, in the readings' own unit:
# corrected = mag_soft_iron * (raw - mag_hard_iron), with the matrix row by row.
/**:
  ros__parameters:
    mag_calibration_version: 1
    mag_hard_iron: [3.0e-05, -4.25e-05, 0.0]
    mag_soft_iron: [1.1, 0.05, 0.0, 0.05, 0.9, -0.02, 0.0, -0.02, 1.0]
