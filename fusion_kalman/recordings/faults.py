"""Findings about a file, as opposed to the samples in it."""

from fusion_kalman.findings import Fault

ROWS_SKIPPED = Fault(
    'rows_skipped', 'warning',
    'Skipped {count} of {file}, first at line {line}: {cause}. Mend or remove such rows; a last '
    'line that was cut short does no harm.')

GYRO_UNIT_GUESSED = Fault(
    'gyro_unit', 'warning',
    'The table gives no unit for the gyro, and its values look like deg/s, so they are read as '
    'deg/s. Set gyro_unit to deg/s to confirm it, or to rad/s to overrule it.')

FAULTS = (ROWS_SKIPPED, GYRO_UNIT_GUESSED)
