"""The options that say how to read an input, shared by the commands."""

from __future__ import annotations

import argparse
from dataclasses import fields

from fusion_kalman.recordings.recording import ReadingOptions

_TIME_UNITS = {'s': 1.0, 'ms': 1e-3, 'us': 1e-6, 'µs': 1e-6, 'ns': 1e-9, 'days': 86400.0}


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    bags = parser.add_argument_group('bags', 'Topics are found by their type, unless chosen here.')
    for name, message in (('imu', 'Imu; TOPIC.FIELD for one of several in a custom message'),
                          ('accel', 'a second Imu topic that holds the acceleration'),
                          ('mag', 'MagneticField'),
                          ('odom', 'Odometry, with use_odom:=true or motion:=wheeled'),
                          ('gps', 'NavSatFix, with gps_aiding:=fix, or else for true north'),
                          ('gps-vel', 'TwistWithCovarianceStamped or TwistStamped, with '
                           'gps_aiding:=velocity'),
                          ('heading', 'Imu or QuaternionStamped, with use_heading:=true'),
                          ('set-heading', "Float64, as recorded from the node's set_heading; it "
                           'is read only if chosen')):
        bags.add_argument(f'--{name}-topic', metavar='TOPIC', help=message)
    tables = parser.add_argument_group(
        'tables', 'Columns are found from the header and the values, unless chosen here by name or '
        'by number from 1. In a folder, a sensor also takes FILE or FILE:X,Y,Z.')
    tables.add_argument('--time', metavar='COLUMN', help='the time')
    for name, sensor in (('gyro', 'gyro'), ('accel', 'accelerometer'), ('mag', 'magnetometer')):
        tables.add_argument(f'--{name}', metavar='X,Y,Z', help=f'the {sensor}')
    tables.add_argument('--speed', metavar='COLUMN',
                        help='the forward speed, with use_odom:=true or motion:=wheeled')
    tables.add_argument('--yaw-rate', metavar='COLUMN', help="the wheels' yaw rate, beside it")
    tables.add_argument('--velocity', metavar='E,N,U',
                        help='a GNSS velocity, with gps_aiding:=velocity')
    tables.add_argument('--heading', metavar='COLUMN',
                        help='an outside heading, with use_heading:=true')
    tables.add_argument('--where', metavar='COLUMN=VALUE', help='read these rows only')
    tables.add_argument('--rate', type=positive, metavar='HZ',
                        help='the sample rate, in place of a time column')
    tables.add_argument('--time-unit', type=_time_unit, metavar='UNIT',
                        help='s, ms, us, ns, days, or the seconds in one tick')
    tables.add_argument('--gyro-scale', type=positive, metavar='DEG_PER_S',
                        help='the size of one count of the gyro')
    tables.add_argument('--encoding', type=_encoding, metavar='NAME', help='such as cp1251')


def reading_options(arguments: argparse.Namespace) -> ReadingOptions:
    return ReadingOptions(**{item.name: getattr(arguments, item.name)
                             for item in fields(ReadingOptions)})


def positive(text: str) -> float:
    try:
        if 1e-15 < float(text) < 1e15:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f'{text!r} is not a number above 0')


def _time_unit(text: str) -> float:
    return _TIME_UNITS.get(text.lower()) or positive(text)


def _encoding(text: str) -> str:
    try:
        'text'.encode(text)
    except LookupError:
        raise argparse.ArgumentTypeError(f'{text!r} is not a known encoding') from None
    return text
