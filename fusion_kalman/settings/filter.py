"""Every setting of the filter, once: type, default, range, unit and description."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from fusion_kalman.settings.spec import checked, setting, specs

GRAVITY = 9.80665  # m/s²
MAG_CALIBRATION_VERSION = 1
MAG_WAIT = 1.0  # s for which the node and a replayed bag wait for the first magnetometer reading

# Each unit's size in rad/s, m/s² and tesla. Counts have no known size.
GYRO_UNITS = {'rad/s': 1.0, 'deg/s': math.pi / 180}
ACCEL_UNITS = {'m/s^2': 1.0, 'g': GRAVITY, 'mg': GRAVITY / 1000}
MAG_UNITS = {'T': 1.0, 'tesla': 1.0, 'mT': 1e-3, 'uT': 1e-6, 'nT': 1e-9, 'gauss': 1e-4,
             'mgauss': 1e-7, 'counts': math.nan}

# The world frame and the accelerometer sign of each preset.
CONVENTIONS = {
    'ENU-Android': ('enu', 'specific_force'),
    'NED': ('ned', 'gravity'),
    'ENU-Win8': ('enu', 'gravity'),
}

MOTION_MODELS = ('free', 'wheeled', 'multirotor')

_TURN = (-2 * math.pi, 2 * math.pi)
_ZEROS = (0.0, 0.0, 0.0)
_IDENTITY = (1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0)


@dataclass(frozen=True)
class Settings:
    """The filter's settings. Make them with `Settings().changed(values)`, which checks them."""

    filter: str = setting(
        'adaptive', 'The estimator: the most accurate one, the Kalman filters of AN5023, or its '
        'eCompass, which uses no gyro.', choices=('adaptive', 'an5023', 'ecompass'))
    frame_convention: str = setting(
        'ENU-Android', 'A preset for world_frame and accel_sign. ROS drivers send ENU-Android.',
        choices=tuple(CONVENTIONS))
    world_frame: str = setting(
        'auto', 'The axes of the world; auto follows frame_convention.',
        choices=('auto', 'enu', 'ned', 'nwu'))
    accel_sign: str = setting(
        'auto', 'At rest, specific_force points up (REP-145) and gravity points down; auto '
        'follows frame_convention.', choices=('auto', 'specific_force', 'gravity'))
    use_mag: bool = setting(True, 'Take the heading from the magnetometer, where there is one.')
    motion: str = setting(
        'auto', "The adaptive filter's motion model. auto changes between free and wheeled by "
        'itself. With wheeled, the vehicle moves along its x axis, and the speed is used where it '
        'is given. multirotor uses rotor drag.', choices=('auto', *MOTION_MODELS))
    use_odom: bool = setting(
        False, "Use the wheels' speed and yaw rate under any motion model. wheeled uses them "
        'anyway.')
    gps_aiding: str = setting(
        'none', "Take the heading and the acceleration from GNSS: from the receiver's velocity, or "
        'from its successive fixes.', choices=('none', 'velocity', 'fix'))
    use_heading: bool = setting(
        False, "Take the vehicle's yaw from an outside source, such as two antennas or a map.")
    velocity_stddev: float = setting(
        0.2, 'The error of a GNSS velocity that brings no covariance; twice this upward.', 'm/s',
        limits=(1e-4, 100))
    heading_stddev: float = setting(
        0.03, 'The error of an outside heading that brings no covariance.', 'rad', limits=(1e-5, 3))
    gps_antenna: tuple[float, ...] = setting(
        _ZEROS, "The place of the GNSS antenna in the IMU's frame.", 'm', limits=(-1000, 1000))
    imu_rpy: tuple[float, ...] = setting(
        _ZEROS, "Roll, pitch and yaw of the IMU on the vehicle (x forward, z up), as in a URDF "
        "joint. The orientation stays the IMU's; with no magnetometer, the vehicle starts at yaw "
        '0.', 'rad', limits=_TURN)
    mag_rpy: tuple[float, ...] = setting(
        _ZEROS, "Roll, pitch and yaw of the magnetometer in the IMU's frame; applied after the "
        'iron correction.', 'rad', limits=_TURN)
    gyro_unit: str = setting(
        'auto', 'The unit of the gyro. auto is rad/s until the motion shows that it is deg/s.',
        choices=('auto', *GYRO_UNITS))
    accel_unit: str = setting(
        'auto', 'The unit of the accelerometer. auto finds it from the size of gravity.',
        choices=('auto', *ACCEL_UNITS))
    gyro_offset: tuple[float, ...] = setting(
        _ZEROS, 'The offset in corrected = matrix * (raw - offset).', "the readings' unit")
    gyro_matrix: tuple[float, ...] = setting(
        _IDENTITY, 'The matrix in corrected = matrix * (raw - offset), row by row. It can scale, '
        'swap or flip axes. gyro_unit is the unit of its result.')
    accel_offset: tuple[float, ...] = setting(
        _ZEROS, 'As gyro_offset, for the accelerometer.', "the readings' unit")
    accel_matrix: tuple[float, ...] = setting(
        _IDENTITY, 'As gyro_matrix, for the accelerometer. accel_unit and accel_sign describe its '
        'result.')
    mag_unit: str = setting(
        'auto', "The unit of the magnetometer. It serves to compare the field with the Earth's; "
        'the heading does not need it.', choices=('auto', *MAG_UNITS))
    mag_hard_iron: tuple[float, ...] = setting(
        _ZEROS, 'The offset in corrected = soft * (raw - hard).', "the readings' unit")
    mag_soft_iron: tuple[float, ...] = setting(
        _IDENTITY,
        'The matrix in corrected = soft * (raw - hard), row by row. It can also swap or flip axes.')
    mag_calibration_version: int = setting(
        MAG_CALIBRATION_VERSION, 'The format of the calibration file that these values came from.',
        limits=(1, 1_000_000))
    mag_auto_calibration: bool = setting(
        True, 'Let the adaptive filter learn the hard iron while it runs, on top of mag_hard_iron.')
    declination: float = setting(
        0.0, 'The angle from true to magnetic north, positive to the east. Other than 0, it '
        'overrides the magnetic model.', 'rad', limits=_TURN)
    yaw_offset: float = setting(0.0, "Added to the yaw, about the world's z axis.", 'rad',
                                limits=_TURN)
    latitude: float = setting(
        math.nan, 'With longitude, the place for the World Magnetic Model; positive to the north.',
        'deg', limits=(-90, 90))
    longitude: float = setting(math.nan, 'Positive to the east.', 'deg', limits=(-180, 360))
    altitude: float = setting(0.0, 'Height above the WGS 84 ellipsoid.', 'm',
                              limits=(-12_000, 850_000))
    constant_dt: float = setting(
        0.0, 'Above 0, the time between samples; it replaces the stamps.', 's', limits=(0, 10))
    orientation_stddev: float = setting(
        0.0, "Above 0, a fixed standard deviation that replaces the filter's covariance.", 'rad',
        limits=(0, 1000))
    an5023_update_rate: float = setting(
        25.0, "The rate of the note's Kalman update. Its constants hold at 25 Hz.", 'Hz',
        limits=(1, 2000))
    an5023_gyro_variance: float = setting(
        10_000.0, 'QvY (eq 90). More gives the gyro less weight.', '(deg/s)^2', limits=(1e-9, 1e9))
    an5023_offset_variance: float = setting(
        0.5, "Qwb (eq 92), the gyro offset's random walk per update.", '(deg/s)^2', limits=(0, 1e9))
    an5023_inclination_variance: float = setting(
        20.0, "Qwδ (eq 103), the inclination's random walk per update.", 'deg^2', limits=(0, 1e9))
    an5023_disturbance_floor: float = setting(
        7.0, 'The least magnetic noise in eq 163-164.', 'uT^2', limits=(0, 1e9))
    an5023_offset_limit: float = setting(
        5.0, 'The largest gyro offset of the 9DOF filter.', 'deg/s', limits=(0, 1000))

    def changed(self, values: Mapping[str, object]) -> Settings:
        """A copy with `values` applied. A wrong name or value raises ValueError."""
        if 'mag_calibration_version' in values:  # first: a newer file may hold unknown names
            check_calibration_version(values['mag_calibration_version'])
        settings = replace(self, **checked(SETTINGS, values))
        for name in ('gyro_matrix', 'accel_matrix', 'mag_soft_iron'):
            matrix = getattr(settings, name)
            if name in values and np.linalg.matrix_rank(np.reshape(matrix, (3, 3))) < 3:
                raise ValueError(f'{name} must be an invertible matrix, row by row; '
                                 f'{list(matrix)} would flatten the readings')
        return settings

    @property
    def world(self) -> str:
        """enu, ned or nwu."""
        preset = CONVENTIONS[self.frame_convention][0]
        return preset if self.world_frame == 'auto' else self.world_frame

    @property
    def reads_gravity(self) -> bool:
        """Whether the accelerometer's vector points down at rest."""
        preset = CONVENTIONS[self.frame_convention][1]
        return (preset if self.accel_sign == 'auto' else self.accel_sign) == 'gravity'

    @property
    def reads_odometry(self) -> bool:
        return self.use_odom or self.motion == 'wheeled'

    @property
    def vouches_for_compass(self) -> bool:
        """Whether the user has given the magnetometer's calibration, or wants none learned."""
        return (any(self.mag_hard_iron) or not self.mag_auto_calibration
                or not set(self.mag_soft_iron) <= {-1.0, 0.0, 1.0})  # more than swapped axes


SETTINGS = specs(Settings)


def check_calibration_version(value: object) -> None:
    """Refuse a calibration that a later release wrote."""
    version = SETTINGS['mag_calibration_version'].check('mag_calibration_version', value)
    if version > MAG_CALIBRATION_VERSION:
        raise ValueError(
            f'mag_calibration_version is {version}, but this fusion_kalman reads up to version '
            f'{MAG_CALIBRATION_VERSION}. A newer release wrote the calibration: upgrade '
            'fusion_kalman, or run fusion-kalman calibrate again')
