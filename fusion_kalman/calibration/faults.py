"""The findings of `calibrate` and of the magnetic model."""

from fusion_kalman.findings import Fault

MODEL_DATE = Fault(
    'magnetic_model_date', 'warning',
    'The date, {date}, is outside the span of the World Magnetic Model ({span}), so the '
    'declination is extrapolated and may be off by a degree or more. Check the clock, upgrade '
    'pygeomag, or set declination.')
MAGNETIC_POLE = Fault(
    'magnetic_pole', 'warning',
    "The position is near a magnetic pole, in the World Magnetic Model's {zone} zone: the "
    "horizontal field is only {horizontal:.1f} µT. The model's declination is unreliable here, and "
    'so is any compass. Check the position, or take the heading from another source and set '
    'use_mag: false.')
PLANAR = Fault(
    'calibration_planar', 'info',
    'The sensor turned about one axis only ({axis}), so the offset and the scale along it could '
    'not be determined. The heading is right while that axis is vertical, as on level ground. For '
    'slopes, record again and tilt the robot too.')
SOFT_IRON_UNKNOWN = Fault(
    'calibration_partial', 'warning',
    'The motion covered too few directions, so the soft iron could not be determined well, and '
    'the calibration may hold only near the poses recorded. Record again, and {cure}.')
POOR_FIT = Fault(
    'calibration_poor', 'warning',
    'After the fit, the readings still scatter by {scatter:.0%} of the field, and {outliers:.0%} '
    'are outliers. The field changed during the recording, or a ground robot rocked. Record again '
    'away from steel, magnets and cables, with the motors and the payload in one state.')
NORMALISED = Fault(
    'calibration_normalised', 'warning',
    'Every reading has the same length, so the driver has scaled them, and that hides the iron. '
    'Record the raw field instead.')
AXES_CHANGED = Fault(
    'calibration_axes_changed', 'warning',
    "The magnetometer's axes differ from the IMU's, whose x, y, z are its {axes}. mag_soft_iron "
    'now corrects that. Leave mag_rpy at zero, or else calibrate with --keep-axes.')
AXES_WRONG = Fault(
    'calibration_axes_wrong', 'warning',
    "The magnetometer's axes differ from the IMU's, but the motion could not determine how, so "
    'the heading will be wrong. Record again, turning the sensor about all three axes, or set '
    'mag_rpy.')
AXES_UNMATCHED = Fault(
    'calibration_axes_unmatched', 'warning',
    'No swap or flip of axes makes the field turn with the gyro, so the axes are left as they are. '
    'Check that both sensors are on one rigid body and one clock; for a magnetometer mounted at '
    'an odd angle, set mag_rpy. If the gyro may be at fault, calibrate with --sensors '
    'mag,gyro,accel.')
FIELD_SIGN = Fault(
    'calibration_field_sign', 'warning',
    'Motion cannot tell a field from its opposite. This one {evidence}. If the heading is 180° '
    'off, calibrate again with the right --hemisphere and --accel-sign.')
POSES_MISSING = Fault(
    'calibration_poses_missing', 'warning',
    'For the accelerometer, the poses are too few or too alike to determine {part} well, so the '
    'calibration may hold only near them. Record again, and add these poses: {poses}.')
TURNS_MISSING = Fault(
    'calibration_turns_missing', 'warning',
    'For the gyro, the turns could not determine {part}. Record again with more turns about '
    '{axes}, each from one pose to another while that axis lies level.')
RESTS_SHORT = Fault(
    'calibration_rests_short', 'warning',
    'The rests last only about {duration:.1f} s. A hand that pauses so briefly still accelerates, '
    'which the fit takes for gravity. Record again, and set the sensor down for 3 s in each pose.')
ACCEL_POOR = Fault(
    'calibration_accel_poor', 'warning',
    "After the fit, gravity's size still scatters by {scatter:.1%} among the poses; outliers among "
    'them: {outliers}. The sensor moved in its poses, or its temperature changed. Let it warm up, '
    'and set it down on something firm for 3 s in each pose.')
GYRO_POOR = Fault(
    'calibration_gyro_poor', 'warning',
    'After the fit, the gyro still misses the next pose by {scatter:.1f}° RMS; outliers among the '
    'turns: {outliers}. Turn the sensor more gently, in about 2 s, set it down softly, and check '
    'that no samples are lost.')
GYRO_AXES_CHANGED = Fault(
    'calibration_gyro_axes_changed', 'warning',
    "The gyro's axes differ from the accelerometer's, so gyro_matrix has them {change}. Motion "
    "cannot tell which sensor is right. If the accelerometer's axes are the wrong ones, put their "
    'swap or flip in the file as accel_matrix, and calibrate into that file again.')
MAG_OUTDATED = Fault(
    'calibration_mag_outdated', 'warning',
    "The file's magnetometer calibration was made before the gyro was corrected, so its axes may "
    'not match the gyro, and the heading may be wrong. Calibrate with --sensors mag into the same '
    'file.')
ACCEL_NEEDED = Fault(
    'calibration_accel_needed', 'warning',
    "Gravity's size changes with the pose. The gyro's fit allows for that, but the file does not "
    'correct it. Calibrate with --sensors gyro,accel.')

FAULTS = (MODEL_DATE, MAGNETIC_POLE, PLANAR, SOFT_IRON_UNKNOWN, POOR_FIT, NORMALISED, AXES_CHANGED,
          AXES_WRONG, AXES_UNMATCHED, FIELD_SIGN, POSES_MISSING, TURNS_MISSING, RESTS_SHORT,
          ACCEL_POOR, GYRO_POOR, GYRO_AXES_CHANGED, MAG_OUTDATED, ACCEL_NEEDED)
