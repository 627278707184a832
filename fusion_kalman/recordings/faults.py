"""Findings about a file, as opposed to the samples in it."""

from fusion_kalman.findings import Fault

ROWS_SKIPPED = Fault(
    'rows_skipped', 'warning',
    'Skipped {count} of {file}, first at line {line}: {cause}. Mend or remove such rows; a last '
    'line that was cut short does no harm.')

MESSAGES_MISSING = Fault(
    'messages_missing', 'error',
    'The bag lists {listed} messages on {topic}, but only {found} could be read. It is damaged, or '
    'its recorder dropped them. Copy it again from its source, if you can.')

GYRO_UNIT_GUESSED = Fault(
    'gyro_unit', 'warning',
    'The table gives no unit for the gyro, and its values look like deg/s, so they are read as '
    'deg/s. Set gyro_unit to deg/s to confirm it, or to rad/s to overrule it.')

GYRO_SCALE = Fault(
    'gyro_scale', 'warning',
    'Gravity turns {ratio:.3g} times as fast as the gyro says, so the time base or the scale of '
    'the gyro is likely wrong. Check them, and give --rate, --time-unit or --gyro-scale.')

FAULTS = (ROWS_SKIPPED, MESSAGES_MISSING, GYRO_UNIT_GUESSED, GYRO_SCALE)
