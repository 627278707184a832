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
    'an odd angle, set mag_rpy.')
FIELD_SIGN = Fault(
    'calibration_field_sign', 'warning',
    'Motion cannot tell a field from its opposite. This one {evidence}. If the heading is 180° '
    'off, calibrate again with the right --hemisphere and --accel-sign.')

FAULTS = (MODEL_DATE, MAGNETIC_POLE, PLANAR, SOFT_IRON_UNKNOWN, POOR_FIT, NORMALISED, AXES_CHANGED,
          AXES_WRONG, AXES_UNMATCHED, FIELD_SIGN)
