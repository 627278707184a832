"""Where each block of the error state begins."""

from typing import Final

import cython  # noqa: F401  (it makes this module part of the compiled unit)

ATTITUDE: Final = 0  # 3, rad about the world's axes
HEADING: Final = 2
GYRO_BIAS: Final = 3  # 3, rad/s
GYRO_SCALE: Final = 6  # 9: the scale and misalignment, column by column
ACCEL_BIAS: Final = 15  # 3, m/s²
ACCEL_SCALE: Final = 18  # the share by which the accelerometer reads gravity too small
GYRO_LEAD: Final = 19  # s by which the integrated gyro runs ahead of the accelerometer
VELOCITY: Final = 20  # 3, m/s in the world
# The motion models share these places.
TRAVEL: Final = 23  # free: 3, m/s of velocity that stays put in the sensor's frame
MOUNTING: Final = 23  # wheeled and multirotor: 2, rad by which the forward or thrust axis is off
DRAG: Final = 25  # multirotor: 1/s
LEVER: Final = 26  # free and wheeled: 3, m to the sensor from the point about which it turns
WIND: Final = 26  # multirotor: 2, m/s
INERTIAL_STATES: Final = 29

FIELD: Final = 29  # 2, T: the Earth's field to the north and up
HARD_IRON: Final = 31  # 3, T in the sensor's frame
MAG_DELAY: Final = 34  # s
MAGNETIC_STATES: Final = 35

GNSS_DELAY: Final = 35  # s
ODOMETRY_SCALE: Final = 36
ALL_STATES: Final = 38  # an even number keeps the rows of the covariance aligned
