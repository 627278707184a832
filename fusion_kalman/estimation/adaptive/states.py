"""Where each block of the error state begins."""

from typing import Final

import cython  # noqa: F401  (it makes this module part of the compiled unit)

ATTITUDE: Final = 0  # 3, rad about the world's axes
HEADING: Final = 2
GYRO_BIAS: Final = 3  # 3, rad/s
GYRO_SCALE: Final = 6  # 9: the scale and misalignment, column by column
ACCEL_BIAS: Final = 15  # 3, m/s²
GYRO_LEAD: Final = 18  # s by which the integrated gyro runs ahead of the accelerometer
VELOCITY: Final = 19  # 3, m/s; free motion leaves the vertical unused
INERTIAL_STATES: Final = 22

FIELD: Final = 22  # 2, T: the Earth's field to the north and up
HARD_IRON: Final = 24  # 3, T in the sensor's frame
MAG_DELAY: Final = 27  # s
ALL_STATES: Final = 28
