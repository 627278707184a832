"""Which GNSS fixes give the magnetic model its place."""

from __future__ import annotations

from typing import Any

from fusion_kalman.calibration.magnetic_model import is_on_earth

STATUS_FIX = 0  # of sensor_msgs/NavSatStatus; below it the receiver has none


def is_usable_fix(status: Any, latitude: Any, longitude: Any) -> Any:
    """For the fields of one sensor_msgs/NavSatFix, or arrays of them."""
    return (status >= STATUS_FIX) & is_on_earth(latitude, longitude)
