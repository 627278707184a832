"""Every setting once: the filter's in `filter`, the node's in `node`."""

from fusion_kalman.settings.filter import (
    ACCEL_UNITS,
    CONVENTIONS,
    GRAVITY,
    GYRO_UNITS,
    MAG_CALIBRATION_VERSION,
    MAG_UNITS,
    MAG_WAIT,
    SETTINGS,
    Settings,
    check_calibration_version,
)

__all__ = ['ACCEL_UNITS', 'CONVENTIONS', 'GRAVITY', 'GYRO_UNITS', 'MAG_CALIBRATION_VERSION',
           'MAG_UNITS', 'MAG_WAIT', 'SETTINGS', 'Settings', 'check_calibration_version']
