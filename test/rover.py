"""A simulated rover, and the fields of the messages that its wheels and its receiver send."""

from typing import NamedTuple

import numpy as np

from fusion_kalman.rotations import conjugate, multiply, rotate, to_rpy
from fusion_kalman.simulation import drive, rest, simulate

RATE = 25  # Hz
EVERY = 5  # samples for each message of the receiver
BIAS = np.array([0.004, -0.006, 0.009])  # rad/s
HOME = 48.0, 11.0, 500.0
METRES_PER_DEGREE = 111_190.3, 74_625.4  # of latitude and of longitude there, on WGS 84
FOUND = 15.0  # s by which every aid has given the heading


class Stream(NamedTuple):
    """The messages of one topic, as nested dictionaries."""

    topic: str
    type: str
    frame: str
    rows: range
    fields: list


def rover(start_yaw=2.2):
    """It stands, speeds up to 2 m/s, and takes two bends."""
    run = simulate(rest(3) + drive(4, acceleration=0.5) + drive(4) + drive(4, yaw_rate=0.5)
                   + drive(3) + drive(4, yaw_rate=-0.6) + drive(3), rate=RATE,
                   start_rpy=(0, 0, start_yaw))
    run.gyro += BIAS
    return run


def yaw_errors(orientations, truth):
    """In degrees."""
    return np.degrees(np.abs(to_rpy(multiply(orientations, conjugate(truth)))[:, 2]))


def xyz(values):
    return dict(zip('xyzw', map(float, values), strict=False))


def velocities(run, antenna=(0, 0, 0)):
    return rotate(run.truth, np.outer(run.speed, [1, 0, 0]) + np.cross(run.gyro - BIAS, antenna))


def odometry(run, topic='odom'):
    """Of a skid-steered base, which overstates its turns."""
    rates = 1.3 * np.diff(np.unwrap(to_rpy(run.truth)[:, 2]), prepend=np.nan) * RATE
    return Stream(topic, 'nav_msgs/msg/Odometry', 'odom', range(len(run.t)), [
        {'child_frame_id': 'base_link', 'twist': {
            'twist': {'linear': xyz([speed]), 'angular': xyz([0, 0, rate])},
            'covariance': (0.03**2 * np.eye(6)).ravel().tolist()}}
        for speed, rate in zip(run.speed, np.nan_to_num(rates).round(9), strict=True)])


def ublox_velocity(run, topic='gps/vel', antenna=(0, 0, 0), variance=0.03**2):
    covariance = np.diag([variance] * 3 + [-1, 0, 0]).ravel().tolist()
    return _receiver(run, topic, 'geometry_msgs/msg/TwistWithCovarianceStamped', [
        {'twist': {'twist': {'linear': xyz(one)}, 'covariance': covariance}}
        for one in _noisy(velocities(run, antenna), 0.03)])


def nmea_velocity(run, topic='gps/vel'):
    return _receiver(run, topic, 'geometry_msgs/msg/TwistStamped', [
        {'twist': {'linear': xyz(one[:2])}} for one in _noisy(velocities(run), 0.03)])


def places(positions):
    """Latitude, longitude and altitude, from metres east, north and up of HOME."""
    return HOME + np.asarray(positions)[..., [1, 0, 2]] / (*METRES_PER_DEGREE, 1)


def fixes(run, topic='gps/fix', status=2):
    steps = velocities(run) / RATE
    return _receiver(run, topic, 'sensor_msgs/msg/NavSatFix', [
        {'status': {'status': status}, 'latitude': latitude, 'longitude': longitude,
         'altitude': altitude, 'position_covariance': (0.014**2 * np.eye(3)).ravel().tolist(),
         'position_covariance_type': 2} for latitude, longitude, altitude
        in places(_noisy(np.cumsum(steps, axis=0) - steps / 2, 0.005)).tolist()])


def ublox_heading(run, topic='heading', variance=0.01**2):
    absent = [-1.0] + [0.0] * 8
    return _receiver(run, topic, 'sensor_msgs/msg/Imu', [
        {'orientation': _about_z(yaw), 'angular_velocity_covariance': absent,
         'linear_acceleration_covariance': absent,
         'orientation_covariance': np.diag([1000, 1000, variance]).ravel().tolist()}
        for yaw in _noisy(to_rpy(run.truth)[:, 2], 0.01)])


def nmea_heading(run, topic='heading'):
    """It runs clockwise from north."""
    return _receiver(run, topic, 'geometry_msgs/msg/QuaternionStamped', [
        {'quaternion': _about_z(np.pi / 2 - yaw)} for yaw in _noisy(to_rpy(run.truth)[:, 2], 0.01)])


def _about_z(angle):
    return xyz([0, 0, np.sin(angle / 2), np.cos(angle / 2)])


def _noisy(values, sigma):
    return values + np.random.default_rng(1).normal(0, sigma, values.shape)


def _receiver(run, topic, message_type, fields):
    return Stream(topic, message_type, 'gps', range(0, len(run.t), EVERY), fields[::EVERY])


# Each way to a heading: its settings, and what makes its messages.
SET_UPS = {
    'ublox velocity': ({'gps_aiding': 'velocity', 'use_odom': True}, [ublox_velocity, odometry]),
    'nmea velocity': ({'gps_aiding': 'velocity', 'motion': 'wheeled'}, [nmea_velocity]),
    'fixes': ({'gps_aiding': 'fix', 'motion': 'wheeled'}, [fixes, odometry]),
    'ublox heading': ({'use_heading': True}, [ublox_heading]),
    'nmea heading': ({'use_heading': True, 'heading_clockwise': True}, [nmea_heading]),
}
