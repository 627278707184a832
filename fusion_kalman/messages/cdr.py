"""The per-sample messages, read and written as CDR bytes.

rclpy takes far longer to convert a message than the filter takes to use it. A buffer is 4 bytes
that give the byte order, then the fields, each aligned to its own size counted from byte 4.
XCDR2 aligns to 4 bytes at most.
"""

from __future__ import annotations

import struct
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

_PREAMBLE = 4
STAMP = slice(4, 12)
_FRAME_SIZE = slice(12, 16)  # after the stamp
_LITTLE_ENDIAN = b'\x00\x01\x00\x00'
# By a buffer's first two bytes: the byte order, and the widest alignment (DDS-XTypes 1.3, §7.6.3).
PLAIN_FORMS = {b'\0\0': ('>', 8), b'\0\1': ('<', 8), b'\0\6': ('>', 4), b'\0\7': ('<', 4)}
_OTHER_FORMS = {bytes([0, code + little]): name for little in (0, 1) for code, name in (
    (2, 'parameter-list CDR'), (8, 'delimited XCDR2'), (10, 'parameter-list XCDR2'))}

# The doubles of a MagneticField and of an Odometry.
_MAG_LENGTH, FIELD = 12, slice(0, 3)
ODOMETRY_LENGTH, SPEED_AND_YAW_RATE = 85, slice(43, 49, 5)

# The doubles of an Imu message.
IMU_LENGTH = 37
ORIENTATION, ORIENTATION_COVARIANCE = slice(0, 4), slice(4, 13)
GYRO, GYRO_COVARIANCE = slice(13, 16), slice(16, 25)
ACCEL, ACCEL_COVARIANCE = slice(25, 28), slice(28, 37)

ABSENT = -1  # first in a covariance, it says that the message does not hold that reading


class ImuSample(NamedTuple):
    """A sensor_msgs/Imu."""

    stamp: float  # s
    exact_stamp: tuple[int, int]  # s, ns
    frame: bytes
    gyro: Sequence[float]
    gyro_covariance: Sequence[float]
    accel: Sequence[float]
    accel_covariance: Sequence[float]
    orientation: Sequence[float] = ()  # the driver's own, then its covariance


class Stamped(NamedTuple):
    """A message that is a header and numbers."""

    stamp: float  # s
    frame: bytes
    numbers: Sequence[float]


class ImuMessages(NamedTuple):
    """Many messages of one topic, in the order of their arrival."""

    stamps: np.ndarray  # (N) whole ns
    arrivals: np.ndarray  # (N) s
    frames: np.ndarray  # (N) bytes objects
    numbers: np.ndarray  # (N, IMU_LENGTH)

    @property
    def seconds(self) -> np.ndarray:
        """The stamps, rounded as those of single messages are."""
        seconds, nanoseconds = np.divmod(self.stamps, 10**9)
        return seconds + nanoseconds / 1e9

    def take(self, rows: slice | np.ndarray) -> ImuMessages:
        return ImuMessages(*(column[rows] for column in self))


def imu_sample(seconds: int, nanoseconds: int, frame: bytes, numbers: Sequence[float]) -> ImuSample:
    return ImuSample(seconds + nanoseconds / 1e9, (seconds, nanoseconds), frame, numbers[GYRO],
                     numbers[GYRO_COVARIANCE], numbers[ACCEL], numbers[ACCEL_COVARIANCE],
                     numbers[:GYRO.start])


def decode_imu(data: bytes) -> ImuSample:
    values = _decode(data, IMU_LENGTH, IMU_LENGTH)
    return imu_sample(values[0], values[1], values[2], values[3:])


def decode_mag(data: bytes) -> tuple[float, bytes, Sequence[float]]:
    """The stamp, the frame and the field of a sensor_msgs/MagneticField."""
    values = _decode(data, _MAG_LENGTH, FIELD.stop)
    return values[0] + values[1] / 1e9, values[2], values[3:]


def decode_odometry(data: bytes) -> tuple[float, Sequence[float]]:
    """The stamp of a nav_msgs/Odometry, and its forward speed and yaw rate."""
    values = _decode(data, ODOMETRY_LENGTH, SPEED_AND_YAW_RATE.stop, has_child_frame=True)
    return values[0] + values[1] / 1e9, values[3:][SPEED_AND_YAW_RATE]


def decode_numbers(data: bytes, length: int) -> Stamped:
    """A message that is a header and `length` doubles."""
    values = _decode(data, length, length)
    return Stamped(values[0] + values[1] / 1e9, values[2], values[3:])


def decode_fix(data: bytes) -> Stamped:
    """A sensor_msgs/NavSatFix, whose status follows the frame with no gap."""
    stamp, frame, _ = decode_numbers(data, 0)
    order, widest = PLAIN_FORMS[data[:2]]
    start = _FRAME_SIZE.stop + struct.unpack(order + 'I', data[_FRAME_SIZE])[0]
    service = start + 1 + (start + 1) % 2
    layout = f'{order}b{service - start - 1}xH{(_PREAMBLE - service - 2) % widest}x12dB'
    try:
        return Stamped(stamp, frame, struct.unpack_from(layout, data, start))
    except struct.error:
        raise _cut_off(data) from None


def other_form(data: bytes) -> str:
    """The name of a buffer's form, if it is one of those for extensible types."""
    return _OTHER_FORMS.get(data[:2], '')


def _decode(data: bytes, length: int, wanted: int, has_child_frame: bool = False) -> tuple:
    """Seconds, nanoseconds, the frame and the first `wanted` of `length` doubles, or ValueError."""
    try:
        child_size = b''
        if has_child_frame:
            start = _layout(data[:2], data[_FRAME_SIZE], b'', 0, 0).size
            child_size = data[start:start + 4]
        return _layout(data[:2], data[_FRAME_SIZE], child_size, length, wanted).unpack_from(data)
    except KeyError:
        form = other_form(data)
        raise ValueError(f'it is {form and f"{form}, "}not plain CDR') from None
    except struct.error:
        raise _cut_off(data) from None


def _cut_off(data: bytes) -> ValueError:
    return ValueError(f'it is cut off after {len(data)} bytes')


@lru_cache(maxsize=64)
def _layout(encoding: bytes, frame_size: bytes, child_size: bytes, length: int,
            wanted: int) -> struct.Struct:
    """It depends on the frames' sizes, so a topic keeps to one. With no doubles, the header's."""
    order, widest = PLAIN_FORMS[encoding]
    size, = struct.unpack(order + 'I', frame_size)
    name = max(size - 1, 0)  # the size counts a closing zero
    end = _FRAME_SIZE.stop + size + -size % 4
    if child_size:
        end += 4 + struct.unpack(order + 'I', child_size)[0]
    if length:
        end += (_PREAMBLE - end) % widest
    return struct.Struct(f'{order}{_PREAMBLE}xiI4x{name}s{end - _FRAME_SIZE.stop - name}x'
                         f'{wanted}d{8 * (length - wanted)}x')


class Template(NamedTuple):
    """The little-endian messages of one frame, of which `unpack` reads only what the filter needs.

    It gives the encoding, seconds, nanoseconds and the frame's bytes, and then the doubles.
    """

    size: int
    key: tuple[bytes, bytes]  # the encoding and the frame's bytes of a message that fits
    unpack: Callable[[bytes], tuple]


@lru_cache(maxsize=16)
def imu_template(frame: bytes) -> Template:
    """Its doubles are each reading, and then the first of that reading's covariance."""
    return _template(frame, f'{8 * GYRO.start}x4d64x4d64x')


@lru_cache(maxsize=16)
def mag_template(frame: bytes) -> Template:
    return _template(frame, f'{FIELD.stop}d{8 * (_MAG_LENGTH - FIELD.stop)}x')


def _template(frame: bytes, doubles: str) -> Template:
    name = _spelt(frame)
    layout = struct.Struct(f'<2s2xiI{len(name)}s{-len(name) % 8}x{doubles}')
    return Template(layout.size, (_LITTLE_ENDIAN[:2], name), layout.unpack_from)


def _spelt(frame: bytes) -> bytes:
    return struct.pack('<I', len(frame) + 1) + frame + b'\0'


class Encoder:
    """Writes one kind of message: a stamp, fixed frame names, and a run of doubles."""

    def __init__(self, lead: bytes, frames: Sequence[bytes], length: int) -> None:
        names = b''
        for frame in frames:
            names += bytes(-len(names) % 4) + _spelt(frame)
        self._lead = _LITTLE_ENDIAN + lead
        self._names = names + bytes(-(len(lead) + len(names)) % 8)
        self._pack = struct.Struct(f'<{len(self._lead)}siI{len(self._names)}s{length}d').pack

    @classmethod
    def imu(cls, frame: bytes) -> Encoder:
        """sensor_msgs/Imu: orientation, gyro and acceleration, each with its covariance."""
        return cls(b'', [frame], IMU_LENGTH)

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

    @property
    def around_stamp(self) -> tuple[bytes, bytes]:
        """The bytes before the stamp, and those between it and the doubles."""
        return self._lead, self._names
