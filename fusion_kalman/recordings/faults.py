"""Findings about a file, as opposed to the samples in it."""

from fusion_kalman.findings import Fault

ROWS_SKIPPED = Fault(
    'rows_skipped', 'warning',
    'Skipped {count} of {file}, first at line {line}: {cause}. Mend or remove such rows; a last '
    'line that was cut short does no harm.')

BAG_DAMAGED = Fault(
    'bag_damaged', 'error',
    '{losses}. All that is left was read: {found} messages on {topic}. If the bag is a copy, copy '
    'it again; if not, stop the recorder before the power goes.')

MESSAGES_MISSING = Fault(
    'messages_missing', 'error',
    'The bag {bag} lists {listed} messages on {topic}, but only {found} could be read. It is '
    'damaged, or its recorder dropped them. Copy it again from its source, if you can.')

GYRO_ZEROS = Fault(
    'gyro_absent', 'error',
    'The gyro on {topic} is all zeros, so the filter misses every turn. The bag has a gyro alone '
    'on {gyro}. Give --imu-topic {gyro} --accel-topic {topic}.')

GYRO_UNIT_GUESSED = Fault(
    'gyro_unit', 'warning',
    'The table gives no unit for the gyro, and its values look like deg/s, so they are read as '
    'deg/s. Set gyro_unit to deg/s to confirm it, or to rad/s to overrule it.')

TIME_BASE = Fault(
    'gyro_scale', 'warning',
    'Gravity turns {ratio:.3g} times as fast as the gyro says, so the time base is likely '
    'wrong. Give --rate or --time-unit.')

BAG_FAULTS = (BAG_DAMAGED, MESSAGES_MISSING, GYRO_ZEROS)
TABLE_FAULTS = (ROWS_SKIPPED, GYRO_UNIT_GUESSED, TIME_BASE)
