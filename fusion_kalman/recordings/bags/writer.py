"""Estimates as a ROS 2 bag of the Imu messages that the node would publish."""

from __future__ import annotations

import errno
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from rosbags import rosbag2
from rosbags.typesys import Stores, get_typestore

from fusion_kalman.estimates import Estimates
from fusion_kalman.orientation_filter import OrientationFilter
from fusion_kalman.recordings.bags.storage import SqlitePath
from fusion_kalman.recordings.bags.topics import IMU
from fusion_kalman.recordings.recording import Chunk, Writer

TOPIC = '/imu/data'

# Humble reads offered_qos_profiles as text, which version 9 made a list; Jazzy reads both.
_VERSION = 8


@contextmanager
def bag_writer(path: Path, frame: str, live: OrientationFilter,
               remove_gravity: bool) -> Iterator[Writer]:
    """Write a folder with a sqlite3 file, which every distribution plays, or one MCAP file."""
    store = get_typestore(Stores.ROS2_HUMBLE)
    imu, header, time, quaternion, vector = (store.types[name] for name in (
        IMU.type, 'std_msgs/msg/Header', 'builtin_interfaces/msg/Time',
        'geometry_msgs/msg/Quaternion', 'geometry_msgs/msg/Vector3'))
    with _storage(path) as bag:
        connection = bag.add_connection(TOPIC, IMU.type, typestore=store)

        def write(chunk: Chunk, estimates: Estimates) -> None:
            stamps, arrivals = _times(chunk)
            gyro, accel, covariances = _in_si(chunk, estimates, live, remove_gravity)
            for row, (stamp, arrival) in enumerate(zip(stamps, arrivals, strict=True)):
                message = imu(
                    header(time(*divmod(stamp, 10**9)), frame),
                    quaternion(*estimates.orientation[row]), estimates.covariance[row].ravel(),
                    vector(*gyro[row]), covariances[row, 0],
                    vector(*accel[row]), covariances[row, 1])
                bag.write(connection, arrival, store.serialize_cdr(message, IMU.type))

        yield write


@contextmanager
def _storage(path: Path) -> Iterator[rosbag2.Writer]:
    is_file = path.suffix.lower() == '.mcap'
    folder = path.with_name(f'{path.name}.folder') if is_file else path
    plugin = rosbag2.StoragePlugin.MCAP if is_file else rosbag2.StoragePlugin.SQLITE3
    bag = rosbag2.Writer(folder, version=_VERSION, storage_plugin=plugin)  # type: ignore[arg-type]
    bag.path = SqlitePath(folder)
    try:
        with bag:
            yield bag
    except sqlite3.Error as error:
        raise OSError(errno.EIO, f'The bag cannot be written ({error})', str(path)) from None
    if is_file:
        next(folder.glob('*.mcap')).rename(path)


def _times(chunk: Chunk) -> tuple[list[int], list[int]]:
    """Each message's stamp, and the time at which a player sends it, in ns."""
    readings = chunk.readings
    if np.abs(readings.t).max() >= 2**31:
        raise ValueError(f'The time {np.abs(readings.t).max():g} s is past the range of a ROS '
                         'stamp. Check the unit of time, or write a CSV table')
    stamps = _nanoseconds(readings.t) if chunk.stamps is None else chunk.stamps
    arrivals = stamps if readings.arrival is None else _nanoseconds(readings.arrival)
    return stamps.tolist(), np.maximum(arrivals, 0).tolist()


def _nanoseconds(seconds: np.ndarray) -> np.ndarray:
    whole, fraction = np.divmod(seconds, 1)
    return whole.astype(np.int64) * 10**9 + np.round(fraction * 1e9).astype(np.int64)


def _in_si(chunk: Chunk, estimates: Estimates, live: OrientationFilter,
           remove_gravity: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The gyro, the accelerometer and their covariances. A first variance of -1 is a flag."""
    accel = chunk.readings.accel
    if remove_gravity:
        accel = accel - [live.gravity(orientation) for orientation in estimates.orientation]
    covariances = chunk.sensor_covariances
    if covariances is None:
        covariances = np.zeros((len(accel), 2, 9))
    squares = np.where(covariances[..., :1] == -1, 1, np.square(live.scales)[:, None])
    return chunk.readings.gyro * live.scales[0], accel * live.scales[1], covariances * squares
