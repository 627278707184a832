"""The catalogue of what the intake finds. `{value}` is the figure that an alarm last noted.

The other fields are filled in by `wording`.
"""

from fusion_kalman.findings import Fault

TIME_JUMP = Fault(
    'time_jump', 'warning',
    'The clock jumped by {value:+.4g} s. The filter carried on. If the sensor was not '
    'restarted, let time synchronisation settle before the driver starts, or set constant_dt.')
TIME_RESTART = Fault(
    'time_restart', 'warning',
    'Time went back by {value:.4g} s, as when a bag loops or a simulator is reset. The filter '
    'started afresh. If neither happened, check the clock that stamps the samples.')
TIME_GAP = Fault(
    'time_gap',
    'warning',
    'Samples were lost: the longest gap was {value:.4g} s. The covariance grew until the '
    'orientation was found again. Check the cable, the CPU load and the depth of the queues.')
TIME_OUT_OF_ORDER = Fault(
    'time_out_of_order', 'warning',
    'Samples that arrived out of order were skipped. Check that only one driver publishes, and '
    'that nothing reorders its messages.')
TIME_INVALID = Fault(
    'time_invalid', 'warning',
    'Single stamps were wild or not a number; the usual sample period stood in. Check how the '
    'driver stamps its samples.')
TIME_FROM_ARRIVAL = Fault(
    'time_from_arrival', 'warning',
    'The stamps are zero or do not advance, so arrival times stand in. Make the driver fill '
    'header.stamp, or set constant_dt to the time between samples.')
TIME_STUCK = Fault(
    'time_stuck', 'error',
    'The stamps are zero or do not advance, so the time between samples is unknown. Set '
    'constant_dt to it, in seconds.')
TIME_SLOW = Fault(
    'time_slow', 'error',
    'Samples are {value:.4g} s apart, too far to follow motion. Check that the stamps are in '
    'seconds, and sample at 5 Hz or more.')

GYRO_INVALID = Fault(
    'gyro_invalid', 'warning',
    'Gyro readings that were NaN, infinite or absurd were skipped. Check the driver and its bus.')
GYRO_UNIT = Fault(
    'gyro_unit', 'warning',
    'The gyro reports deg/s, not rad/s. Its readings have been converted since the motion showed '
    'it. Set gyro_unit to deg/s to be right from the start.')
GYRO_TOO_FAST = Fault(
    'gyro_unit', 'error',
    'The gyro is read as rad/s, but reports far more turning than is plausible: its unit is '
    'likely deg/s. Set gyro_unit to deg/s.')
GYRO_TOO_SLOW = Fault(
    'gyro_unit', 'error',
    'The gyro is read as deg/s, but the other sensors turn about 57 times as fast: its unit is '
    'likely rad/s. Set gyro_unit to rad/s.')
GYRO_UNIT_CHANGED = Fault(
    'gyro_unit', 'error',
    'The gyro was read in the wrong unit until the motion showed the right one, so the orientation '
    'was wrong until then. Set gyro_unit, to be right from the start.')
GYRO_NEITHER_UNIT = Fault(
    'gyro_unit', 'error',
    'The gyro is read as deg/s, which fits better than rad/s, but gravity turns about {value:.1f} '
    'times as fast. Check the range in the driver, or run fusion-kalman calibrate --sensors '
    'gyro,accel.')
GYRO_OFFSET = Fault(
    'gyro_offset', 'warning',
    'The gyro has an offset of {value:.2f} rad/s, which is more than the filter can be trusted to '
    'learn, and the covariance has been widened. Zero it in the driver, set gyro_offset to '
    '{gyro_offset}, or run fusion-kalman calibrate --sensors gyro,accel.')
GYRO_SATURATED = Fault(
    'gyro_saturated', 'warning',
    'The gyro saturated at {value:.3g} rad/s and missed part of a turn. Choose a wider range in '
    'the driver.')
GYRO_SPIKES = Fault(
    'gyro_spikes', 'warning',
    'Single gyro readings were impossible, and were skipped. Check the bus: its wiring, its '
    'speed, and that the driver reads both bytes of a value at once.')
GYRO_FROZEN = Fault(
    'gyro_frozen', 'error',
    'The gyro is frozen on {axes}: it repeats one value, and no longer follows the motion. '
    'Restart its driver, and check its bus.')
GYRO_WRONG_SCALE = Fault(
    'gyro_scale', 'error',
    'The gyro reports {factor} times the turning that the other sensors see. Correct the range or '
    'sensitivity in the driver, or set gyro_matrix to {gyro_matrix}. A wrong time base looks the '
    'same: for a table, check --rate and --time-unit.')
GYRO_AXES = Fault(
    'gyro_axes', 'error',
    "The gyro's axes are swapped or reversed. Correct the driver, or set gyro_matrix to "
    '{gyro_matrix}.')

ACCEL_INVALID = Fault(
    'accel_invalid', 'warning',
    'Accelerometer readings that were NaN, infinite or absurd were skipped. Check the driver '
    'and its bus.')
ACCEL_UNIT = Fault(
    'accel_unit', 'warning',
    'The accelerometer does not report m/s^2: it reads gravity as {value:.4g}{unit}. Its '
    'readings are converted. {cure}')
ACCEL_WRONG_UNIT = Fault(
    'accel_unit', 'error',
    'The accelerometer does not report its stated unit: it reads gravity as {value:.4g}{unit}. '
    '{cure}')
ACCEL_UNIT_CHANGED = Fault(
    'accel_unit', 'error',
    'The accelerometer was read in the wrong unit until gravity showed the right one, so the '
    'orientation was wrong until then. Set accel_unit, to be right from the start.')
ACCEL_NO_GRAVITY = Fault(
    'accel_no_gravity', 'error',
    'The accelerometer does not feel gravity, so tilt is unknown. The driver has likely removed '
    'gravity: use its raw or total acceleration instead of the linear one.')
ACCEL_CLIPPED = Fault(
    'accel_clipped', 'warning',
    'The accelerometer clipped at {value:.3g} m/s^2. Choose a wider range in the driver, or damp '
    "the sensor's mount.")
ACCEL_SPIKES = Fault(
    'accel_spikes', 'warning',
    'Single accelerometer readings were impossible, and were skipped. Check the bus: its wiring, '
    'its speed, and that the driver reads both bytes of a value at once.')
ACCEL_FROZEN = Fault(
    'accel_frozen', 'error',
    'The accelerometer is frozen on {axes}: it repeats one value, and no longer follows the '
    'motion. It is left out meanwhile. Restart its driver, and check its bus.')
ACCEL_AXES = Fault(
    'accel_axes', 'error',
    "The accelerometer's axes are swapped or reversed. Correct the driver, or set accel_matrix to "
    '{accel_matrix}.')
ACCEL_OFFSET = Fault(
    'accel_offset', 'warning',
    "Gravity's size is wrong, or changes with the pose: the accelerometer's offset or scale is off "
    'by about {value:.2f} g, and the covariance has been widened. Check its range in the driver, '
    'and run fusion-kalman calibrate --sensors gyro,accel.')
UPSIDE_DOWN = Fault(
    'upside_down', 'warning',
    'The sensor appears to be upside down. If it is not, frame_convention (or accel_sign, or '
    'world_frame) does not match the driver. If it is mounted so, say so: set imu_rpy to '
    '[3.1416, 0, 0], or give the mounting by TF.')

MAG_ABSENT = Fault(
    'mag_absent', 'warning',
    'No magnetometer readings come from {source}, so the filter runs in 6DOF: yaw starts at 0 '
    'and drifts. Check the source, or set use_mag to false.')
MAG_INVALID = Fault(
    'mag_invalid', 'warning',
    'Magnetometer readings that were zeros, not a number or absurd were skipped. While it sends '
    'nothing else, the filter runs in 6DOF and yaw drifts. Check the driver, or set use_mag to '
    'false.')
MAG_SILENT = Fault(
    'mag_silent', 'warning',
    'The magnetometer is silent or sends only NaN, so the filter runs in 6DOF and yaw drifts. '
    'Check its driver, or set use_mag to false.')
MAG_FROZEN = Fault(
    'mag_frozen', 'warning',
    'The magnetometer is frozen: it repeats one reading while the sensor turns. The gyro holds '
    'the heading meanwhile. Restart its driver, and check its bus.')
MAG_CLOCK = Fault(
    'mag_clock', 'warning',
    "The magnetometer's stamps are {value:.4g} s from the IMU's, as if from another clock. Its "
    'readings are used as they arrive. Stamp both from one clock.')
MAG_DISTURBED = Fault(
    'mag_disturbed', 'warning',
    "The magnetic field is disturbed: it is not the Earth's alone. The gyro holds the heading "
    'meanwhile. Keep the magnetometer away from magnets, motors and steel.')
MAG_UNCALIBRATED = Fault(
    'mag_uncalibrated', 'warning',
    'The magnetometer is not calibrated, so the heading cannot be trusted yet. Tumble the sensor '
    'or drive two circles with mag_auto_calibration on, or run fusion-kalman calibrate.')
MAG_AXES = Fault(
    'mag_axes', 'error',
    "The magnetometer's axes disagree with the gyro's, so it is left out. Set mag_rpy to its "
    'mounting, or run fusion-kalman calibrate, which finds swapped and flipped axes. Or set '
    'mag_soft_iron to {mag_matrix}, with every sign reversed if north then shows as south.')
MAG_ODD_AXES = Fault(
    'mag_axes', 'error',
    "The magnetometer's axes disagree with the gyro's, so it is left out. No swap or flip of axes "
    'explains it. Set mag_rpy to its mounting, or run fusion-kalman calibrate.')

SPEED_INVALID = Fault(
    'speed_invalid', 'warning',
    'Speed readings that were infinite or absurd were skipped. Check the odometry.')
SPEED_STALE = Fault(
    'speed_stale', 'warning',
    'The speed has gone stale; the filter carries on without it. Check the odometry source.')
SPEED_MISMATCH = Fault(
    'speed_mismatch', 'warning',
    'The odometry disagrees with the IMU, and is no longer used. It must give the forward speed in '
    "m/s, in the vehicle's own frame. Check also the IMU's mounting.")
SPEED_MOUNTING = Fault(
    'speed_mismatch', 'warning',
    "The IMU lies on its side, so its forward axis is unknown, and the odometry's speed is not "
    'used. Set imu_rpy to its mounting, or give the mounting by TF and set base_frame.')

GPS_INVALID = Fault(
    'gps_invalid', 'warning',
    'GNSS velocities that were infinite, absurd or partly NaN were skipped. They must be in m/s.')
GPS_STALE = Fault(
    'gps_stale', 'warning',
    'The GNSS velocity has stopped, or its stamps are old or stand still; the filter carries on '
    "without it. Check the receiver's fix, and that its stamps come from the IMU's clock.")
GPS_MISMATCH = Fault(
    'gps_mismatch', 'warning',
    'The GNSS velocity disagrees with the IMU, and is not used meanwhile. If that passes, it was '
    'likely multipath. Otherwise check that it is east, north and up and not in the frame of the '
    'vehicle, and that its covariance, or velocity_stddev, is not too small.')
GPS_MIRRORED = Fault(
    'gps_mismatch', 'warning',
    'The GNSS velocity turns the other way from the IMU, and is not used. It is likely north, '
    'east and down: it must be east, north and up.')
GPS_WRONG_SIZE = Fault(
    'gps_mismatch', 'warning',
    'The GNSS velocity is about {value:.2g} times what the IMU feels, and is not used. It must be '
    'in m/s, not km/h or knots.')
HEADING_INVALID = Fault(
    'heading_invalid', 'warning',
    'Outside headings that were infinite or absurd were skipped. Check their source.')
HEADING_STALE = Fault(
    'heading_stale', 'warning',
    'The outside heading has stopped, or its stamps are old or stand still; the gyro holds the '
    "heading meanwhile. Check its source, and that its stamps come from the IMU's clock.")
HEADING_MISMATCH = Fault(
    'heading_mismatch', 'warning',
    'The outside heading does not follow the gyro, and is not used meanwhile. Check that its '
    'source has a solution, and that its covariance, or heading_stddev, is not too small.')
HEADING_MIRRORED = Fault(
    'heading_mismatch', 'warning',
    'The outside heading turns the other way from the gyro, and is not used. It is likely '
    'clockwise from north: it must be counter-clockwise from east, which is pi/2 less that.')
HEADING_IN_DEGREES = Fault(
    'heading_mismatch', 'warning',
    'The outside heading turns far faster than the gyro, and is not used. It is likely in degrees: '
    'it must be in rad, counter-clockwise from east.')
MAG_REFUTED = Fault(
    'mag_disturbed', 'warning',
    'The compass differs by about {value:.0f} deg from the heading that GNSS or the outside '
    'heading gives, so it is left out. Set the declination or the position, check mag_rpy, '
    'calibrate it, or keep it away from motors and steel.')

IMU_HALF_FILLED = Fault(
    'imu_mixed', 'warning',
    'Each message holds the gyro or the accelerometer, and zeros for the other, whose last '
    'reading stands in. Make the driver join them, or publish two topics and set use_accel_topic.')
IMU_INTERLEAVED = Fault(
    'imu_mixed', 'error',
    'The readings hop to and fro, as if two IMUs publish on one topic. Give each its own topic.')
IMU_AXES = Fault(
    'imu_inconsistent', 'error',
    "The gyro's and the accelerometer's axes differ, and the data cannot tell which are wrong. "
    'Set gyro_matrix to {gyro_matrix}, or else accel_matrix to {accel_matrix}.')
IMU_INCONSISTENT = Fault(
    'imu_inconsistent', 'error',
    'Gravity does not move as the gyro says, and no scale or order of axes explains it. The '
    'suspects are the gyro, the accelerometer, and the stamps. Plot their axes, as the report of '
    'fusion-kalman replay does, and run fusion-kalman calibrate --sensors gyro,accel.')
GYRO_LATE = Fault(
    'imu_inconsistent', 'error',
    'The gyro agrees with gravity only if it is late by about {value:+.1f} s. The suspects are the '
    "driver's filters and queues, and the way in which it joins the two sensors.")
FILTER_LOST = Fault(
    'imu_inconsistent', 'error',
    'The filter keeps correcting its tilt by far more than sound sensors need. The suspects are '
    'the gyro, the accelerometer, and the stamps. Run fusion-kalman calibrate --sensors '
    'gyro,accel.')
HEADING_INCONSISTENT = Fault(
    'imu_inconsistent', 'error',
    'The magnetic field does not turn as the gyro says, and the data cannot tell which is wrong, '
    "so the magnetometer is left out. The suspects are the gyro's vertical axis and the "
    "magnetometer's axes. Turn the robot to the left: the rate about its up axis must be positive, "
    'and add up to the turn. Then run fusion-kalman calibrate.')

# The errors that leave the tilt known.
HEADING_FAULTS = (MAG_AXES, MAG_ODD_AXES, HEADING_INCONSISTENT)

# What a fault makes other checks see. Those findings are left out while it holds.
_OF_FIELD = (MAG_DISTURBED, MAG_UNCALIBRATED)
_OF_TILT = (*_OF_FIELD, SPEED_MISMATCH, GPS_MISMATCH, GPS_WRONG_SIZE, FILTER_LOST)
_OF_SENSOR = (*_OF_TILT, IMU_INCONSISTENT, HEADING_INCONSISTENT, MAG_ODD_AXES, IMU_AXES, GYRO_LATE,
              GYRO_OFFSET)
_OF_RATE = (*_OF_SENSOR, GYRO_INVALID, GYRO_SPIKES, GYRO_SATURATED, MAG_FROZEN, ACCEL_FROZEN)
_OF_UNIT = (GYRO_UNIT, GYRO_UNIT_CHANGED, GYRO_NEITHER_UNIT, GYRO_TOO_FAST, GYRO_TOO_SLOW)
SYMPTOMS = {
    **dict.fromkeys((MAG_ODD_AXES, HEADING_INCONSISTENT), _OF_FIELD),
    MAG_AXES: (*_OF_FIELD, HEADING_INCONSISTENT),
    **dict.fromkeys((IMU_INCONSISTENT, IMU_AXES, GYRO_LATE, GYRO_OFFSET), _OF_TILT),
    FILTER_LOST: (*_OF_FIELD, SPEED_MISMATCH),
    **dict.fromkeys((GYRO_FROZEN, GYRO_AXES, ACCEL_AXES, TIME_SLOW, TIME_STUCK), _OF_SENSOR),
    **dict.fromkeys((ACCEL_FROZEN, ACCEL_WRONG_UNIT, ACCEL_UNIT_CHANGED),
                    (*_OF_SENSOR, ACCEL_OFFSET)),
    ACCEL_NO_GRAVITY: (*_OF_SENSOR, ACCEL_OFFSET, ACCEL_UNIT, ACCEL_UNIT_CHANGED, UPSIDE_DOWN),
    **dict.fromkeys((GYRO_UNIT_CHANGED, GYRO_NEITHER_UNIT, GYRO_TOO_FAST, GYRO_TOO_SLOW), _OF_RATE),
    GYRO_WRONG_SCALE: (*_OF_RATE, *_OF_UNIT),
    IMU_INTERLEAVED: (*_OF_RATE, *_OF_UNIT, ACCEL_SPIKES, ACCEL_OFFSET, ACCEL_NO_GRAVITY),
    IMU_HALF_FILLED: (GYRO_SPIKES, ACCEL_SPIKES),
    ACCEL_CLIPPED: (ACCEL_OFFSET,),
}
FAULTS = tuple(value for value in list(globals().values()) if isinstance(value, Fault))
