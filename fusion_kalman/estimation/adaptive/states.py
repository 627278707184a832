"""Where each block of the error state begins."""

from typing import Final

import cython  # noqa: F401  (it makes this module part of the compiled unit)

ATTITUDE: Final = 0  # 3, rad about the world's axes
HEADING: Final = 2
GYRO_BIAS: Final = 3  # 3, rad/s
GYRO_SCALE: Final = 6  # 9: the scale and misalignment, column by column
ACCEL_BIAS: Final = 15  # 3, m/s²
GYRO_LEAD: Final = 18  # s by which the integrated gyro runs ahead of the accelerometer
VELOCITY: Final = 19  # 3, m/s in the world; free motion has only the level two
# The motion models share these places.
TRAVEL: Final = 21  # free: 3, m/s of velocity that stays put in the sensor's frame
MOUNTING: Final = 22  # wheeled and multirotor: 2, rad by which the forward or thrust axis is off
LEVER: Final = 24  # free: 3, m to the sensor from where it is turned; wheeled: 1, from the axle
INERTIAL_STATES: Final = 27

FIELD: Final = 27  # 2, T: the Earth's field to the north and up
HARD_IRON: Final = 29  # 3, T in the sensor's frame
MAG_DELAY: Final = 32  # s
MAGNETIC_STATES: Final = 33

DRAG: Final = 33  # 1/s
WIND: Final = 34  # 2, m/s
ALL_STATES: Final = 36
