"""The per-sample messages, read and written as CDR bytes.

rclpy takes far longer to convert a message than the filter takes to use it. A buffer is 4 bytes
that give the byte order, then the fields, each aligned to its own size counted from byte 4.
"""

from __future__ import annotations

import struct
from collections.abc import Sequence
from typing import NamedTuple

_PREAMBLE = 4
_LITTLE_ENDIAN = b'\x00\x01\x00\x00'
_BYTE_ORDERS = {b'\x00\x00': '>', b'\x00\x01': '<'}

# Lengths and places in a message's run of doubles.
_IMU_LENGTH, _GYRO, _ACCEL = 37, 13, 25  # each vector is followed by its covariance
_MAG_LENGTH = 12
_ODOMETRY_LENGTH, _FORWARD_SPEED = 85, 43


class ImuSample(NamedTuple):
    """A sensor_msgs/Imu, less the orientation that the filter replaces."""

    stamp: float  # s
    exact_stamp: tuple[int, int]  # s, ns
    frame: bytes
    gyro: Sequence[float]
    gyro_covariance: Sequence[float]
    accel: Sequence[float]
    accel_covariance: Sequence[float]


def decode_imu(data: bytes) -> ImuSample:
    seconds, nanoseconds, frame, numbers = _decode(data, _IMU_LENGTH)
    return ImuSample(seconds + nanoseconds / 1e9, (seconds, nanoseconds), frame,
                     numbers[_GYRO:_GYRO + 3], numbers[_GYRO + 3:_ACCEL],
                     numbers[_ACCEL:_ACCEL + 3], numbers[_ACCEL + 3:])


def decode_mag(data: bytes) -> tuple[float, bytes, Sequence[float]]:
    """The stamp, the frame and the field of a sensor_msgs/MagneticField."""
    seconds, nanoseconds, frame, numbers = _decode(data, _MAG_LENGTH)
    return seconds + nanoseconds / 1e9, frame, numbers[:3]


def decode_speed(data: bytes) -> tuple[float, float]:
    """The stamp and the forward speed of a nav_msgs/Odometry."""
    seconds, nanoseconds, _, numbers = _decode(data, _ODOMETRY_LENGTH, has_child_frame=True)
    return seconds + nanoseconds / 1e9, numbers[_FORWARD_SPEED]


def _decode(
    data: bytes, length: int, has_child_frame: bool = False
) -> tuple[int, int, bytes, tuple[float, ...]]:
    """A header and the `length` doubles after it. Anything else raises ValueError."""
    try:
        order = _BYTE_ORDERS[data[:2]]
        seconds, nanoseconds, size = struct.unpack_from(order + 'iII', data, _PREAMBLE)
        end = _PREAMBLE + 12 + size
        frame = data[end - size:end - 1]  # the size counts a closing zero
        if has_child_frame:
            end += -end % 4
            end += 4 + struct.unpack_from(order + 'I', data, end)[0]
        end += (_PREAMBLE - end) % 8
        return seconds, nanoseconds, frame, struct.unpack_from(f'{order}{length}d', data, end)
    except KeyError:
        raise ValueError('it is not plain CDR') from None
    except struct.error:
        raise ValueError(f'it is cut off after {len(data)} bytes') from None


class Encoder:
    """Writes one kind of message: a stamp, fixed frame names, and a run of doubles."""

    def __init__(self, lead: bytes, frames: Sequence[bytes], length: int) -> None:
        names = b''
        for frame in frames:
            names += bytes(-len(names) % 4) + struct.pack('<I', len(frame) + 1) + frame + b'\0'
        self._lead = _LITTLE_ENDIAN + lead
        self._names = names + bytes(-(len(lead) + len(names)) % 8)
        self._pack = struct.Struct(f'<{len(self._lead)}siI{len(self._names)}s{length}d').pack

    @classmethod
    def imu(cls, frame: bytes) -> Encoder:
        """sensor_msgs/Imu: orientation, gyro and acceleration, each with its covariance."""
        return cls(b'', [frame], _IMU_LENGTH)

    @classmethod
    def vector(cls, frame: bytes) -> Encoder:
        """geometry_msgs/Vector3Stamped."""
        return cls(b'', [frame], 3)

    @classmethod
    def transform(cls, parent: bytes, child: bytes) -> Encoder:
        """tf2_msgs/TFMessage with one transform: translation, then rotation."""
        return cls(struct.pack('<I', 1), [parent, child], 7)

    def encode(self, exact_stamp: tuple[int, int], *numbers: float) -> bytes:
        return self._pack(self._lead, *exact_stamp, self._names, *numbers)
