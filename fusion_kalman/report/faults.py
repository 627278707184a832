"""Findings about a whole replay."""

from fusion_kalman.findings import Fault

UNUSABLE = Fault(
    'mostly_unusable', 'error',
    'The {part} is not usable for {share} of the recording. Cure the other findings, and replay it '
    'again.{advice}')

GNSS_ADVICE = " GNSS shows a heading only in clear accelerations, or beside the wheels' speed."

DEVICE_DISAGREES = Fault(
    'device_disagrees', 'warning',
    'The tilt is {tilt:.0f}° RMS from the orientation that the device itself recorded, and no '
    'difference of frames explains it. Either may be wrong. Compare them in the report, and check '
    "the gyro's unit and the setting motion.")

GYRO_NEVER_TURNS = Fault(
    'gyro_absent', 'error',
    "The gyro is {value} throughout, while the device's own orientation turns, so the filter "
    'misses every turn. Make the driver publish its rates.')

FAULTS = (UNUSABLE, DEVICE_DISAGREES, GYRO_NEVER_TURNS)
