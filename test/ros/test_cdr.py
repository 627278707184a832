"""The hand-written CDR, against rclpy's own serialisation."""

import struct
from functools import partial

import numpy as np
import pytest
from geometry_msgs.msg import Quaternion, TransformStamped, TwistStamped, Vector3Stamped
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import Imu, MagneticField, NavSatFix, NavSatStatus
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage

from fusion_kalman.messages import cdr
from fusion_kalman.ros.testing import vector

SEEDS = range(40)


def random_name(rng):
    return ''.join(rng.choice(list('abc_/é北'), rng.integers(18)))


def random_header(rng):
    header = Header(frame_id=random_name(rng))
    header.stamp.sec = int(rng.integers(-2**31, 2**31))
    header.stamp.nanosec = int(rng.integers(10**9))
    return header


def quaternion(values):
    return Quaternion(**dict(zip('xyzw', map(float, values), strict=True)))


def exact(header):
    return header.stamp.sec, header.stamp.nanosec


def seconds(header):
    return header.stamp.sec + header.stamp.nanosec / 1e9


def imu_case(rng):
    header, numbers = random_header(rng), tuple(rng.normal(size=37).tolist())
    message = Imu(
        header=header, orientation=quaternion(numbers[:4]), orientation_covariance=numbers[4:13],
        angular_velocity=vector(numbers[13:16]), angular_velocity_covariance=numbers[16:25],
        linear_acceleration=vector(numbers[25:28]), linear_acceleration_covariance=numbers[28:])
    expected = (seconds(header), exact(header), header.frame_id.encode(),
                numbers[13:16], numbers[16:25], numbers[25:28], numbers[28:], numbers[:13])
    return message, numbers, cdr.decode_imu, expected


def mag_case(rng):
    header, numbers = random_header(rng), tuple(rng.normal(size=12).tolist())
    message = MagneticField(header=header, magnetic_field=vector(numbers[:3]),
                            magnetic_field_covariance=numbers[3:])
    expected = seconds(header), header.frame_id.encode(), numbers[:3]
    return message, numbers, cdr.decode_mag, expected


def odometry_case(rng):
    message = Odometry(header=random_header(rng), child_frame_id=random_name(rng))
    message.pose.covariance = rng.normal(size=36)
    message.twist.twist.linear = vector(rng.normal(size=3))
    message.twist.twist.angular.z = yaw_rate = rng.normal()
    linear = message.twist.twist.linear
    numbers = (*[0] * 6, 1, *message.pose.covariance, linear.x, linear.y, linear.z, 0, 0, yaw_rate,
               *[0] * 36)
    return message, numbers, cdr.decode_odometry, (seconds(message.header), (linear.x, yaw_rate))


def twist_case(rng):
    message, numbers = TwistStamped(header=random_header(rng)), tuple(rng.normal(size=6).tolist())
    message.twist.linear, message.twist.angular = vector(numbers[:3]), vector(numbers[3:])
    expected = seconds(message.header), message.header.frame_id.encode(), numbers
    return message, numbers, partial(cdr.decode_numbers, length=6), expected


def fix_case(rng):
    numbers = tuple(rng.normal(size=12).tolist())
    status = NavSatStatus(status=int(rng.integers(-2, 3)), service=int(rng.integers(2**16)))
    message = NavSatFix(header=random_header(rng), status=status, latitude=numbers[0],
                        longitude=numbers[1], altitude=numbers[2], position_covariance=numbers[3:],
                        position_covariance_type=int(rng.integers(4)))
    expected = (seconds(message.header), message.header.frame_id.encode(),
                (status.status, status.service, *numbers, message.position_covariance_type))
    return message, numbers, cdr.decode_fix, expected


def big_endian(message, numbers, xcdr2=False):
    body = struct.pack('>iI', *exact(message.header))
    for name in (message.header.frame_id, getattr(message, 'child_frame_id', None)):
        if name is not None:
            text = name.encode() + b'\0'
            body += bytes(-len(body) % 4) + struct.pack('>I', len(text)) + text
    end = b''
    if isinstance(message, NavSatFix):
        body += struct.pack('b', message.status.status)
        body += bytes(len(body) % 2) + struct.pack('>H', message.status.service)
        end = bytes([message.position_covariance_type])
    return (bytes([0, 6 * xcdr2, 0, 0]) + body + bytes(-len(body) % (4 if xcdr2 else 8))
            + struct.pack(f'>{len(numbers)}d', *numbers) + end)


@pytest.mark.parametrize('case', [imu_case, mag_case, odometry_case, twist_case, fix_case])
class TestDecoding:
    def test_it_reads_what_rclpy_writes(self, case):
        for seed in SEEDS:
            message, _, decode, expected = case(np.random.default_rng(seed))
            assert decode(serialize_message(message)) == expected

    def test_it_reads_big_endian_as_rclpy_does(self, case):
        for seed in SEEDS:
            message, numbers, decode, expected = case(np.random.default_rng(seed))
            data = big_endian(message, numbers)
            assert deserialize_message(data, type(message)) == message
            assert decode(data) == expected

    def test_it_reads_plain_xcdr2_and_names_the_other_forms(self, case):
        for seed in SEEDS:
            message, numbers, decode, expected = case(np.random.default_rng(seed))
            data = big_endian(message, numbers, xcdr2=True)
            assert decode(data) == expected
        with pytest.raises(ValueError, match='it is parameter-list XCDR2, not plain CDR'):
            decode(b'\0\x0a' + data[2:])

    def test_it_refuses_a_message_that_is_cut_off_anywhere(self, case):
        message, numbers, decode, _ = case(np.random.default_rng(0))
        whole = len(big_endian(message, numbers))  # rclpy's buffer may end in padding
        for data in (serialize_message(message), big_endian(message, numbers)):
            for length in range(whole):
                with pytest.raises(ValueError, match=r'cut off|not plain CDR'):
                    decode(data[:length])

    def test_damage_gives_a_reading_or_a_refusal(self, case):
        rng = np.random.default_rng(0)
        message, _, decode, expected = case(rng)
        refused = 0
        for _ in range(1000):
            data = bytearray(serialize_message(message))
            data[rng.integers(48)] = rng.integers(256)
            try:
                assert len(decode(bytes(data))) == len(expected)
            except ValueError:
                refused += 1
        assert refused


def test_rclpy_reads_the_imu_that_we_write():
    for seed in SEEDS:
        message, numbers, _, _ = imu_case(np.random.default_rng(seed))
        encoder = cdr.Encoder.imu(message.header.frame_id.encode())
        assert deserialize_message(encoder.encode(exact(message.header), *numbers), Imu) == message


def test_rclpy_reads_the_vector_that_we_write():
    for rng in map(np.random.default_rng, SEEDS):
        header, numbers = random_header(rng), rng.normal(size=3)
        data = cdr.Encoder.vector(header.frame_id.encode()).encode(exact(header), *numbers)
        expected = Vector3Stamped(header=header, vector=vector(numbers))
        assert deserialize_message(data, Vector3Stamped) == expected


def test_rclpy_reads_the_transform_that_we_write():
    for rng in map(np.random.default_rng, SEEDS):
        header, child, numbers = random_header(rng), random_name(rng), rng.normal(size=7)
        expected = TransformStamped(header=header, child_frame_id=child)
        expected.transform.translation = vector(numbers[:3])
        expected.transform.rotation = quaternion(numbers[3:])
        encoder = cdr.Encoder.transform(header.frame_id.encode(), child.encode())
        data = encoder.encode(exact(header), *numbers)
        assert deserialize_message(data, TFMessage) == TFMessage(transforms=[expected])
