"""Estimates as a ROS 2 bag of the Imu messages that the node would publish."""

from __future__ import annotations

import errno
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote

import numpy as np
from rosbags import rosbag2

from fusion_kalman.estimates import Estimates
from fusion_kalman.messages.cdr import ABSENT, Encoder
from fusion_kalman.messages.outputs import OutputReadings
from fusion_kalman.orientation_filter import OrientationFilter
from fusion_kalman.recordings.bags.definitions import standard_store
from fusion_kalman.recordings.bags.topics import IMU
from fusion_kalman.recordings.recording import Chunk, Writer
from fusion_kalman.settings.node import NodeSettings

TOPIC = '/imu/data'

# Humble reads offered_qos_profiles as text, which version 9 made a list; Jazzy reads both.
_VERSION = 8


class _SqlitePath(type(Path())):  # type: ignore[misc]
    """rosbags formats a database's path into a URI as it is, where # and ? would end it."""

    def __format__(self, spec: str) -> str:
        return quote(bytes(self))


@contextmanager
def bag_writer(path: Path, live: OrientationFilter, options: NodeSettings) -> Iterator[Writer]:
    """Write a folder with a sqlite3 file, which every distribution plays, or one MCAP file."""
    outputs = OutputReadings(live, options)
    with _storage(path) as bag:
        connection = bag.add_connection(TOPIC, IMU.type, typestore=standard_store('cdr'))

        def write(chunk: Chunk, estimates: Estimates) -> None:
            encode = Encoder.imu(chunk.frame.encode()).encode
            readings = outputs.of_rows(*_readings(chunk), estimates, chunk.rate_variances)
            rows = np.column_stack([estimates.orientation, estimates.covariance.reshape(-1, 9),
                                    readings])
            for stamp, arrival, row in zip(*_times(chunk), rows.tolist(), strict=True):
                bag.write(connection, arrival, encode(divmod(stamp, 10**9), *row))

        yield write


@contextmanager
def _storage(path: Path) -> Iterator[rosbag2.Writer]:
    is_file = path.suffix.lower() == '.mcap'
    folder = path.with_name(f'{path.name}.folder') if is_file else path
    plugin = rosbag2.StoragePlugin.MCAP if is_file else rosbag2.StoragePlugin.SQLITE3
    bag = rosbag2.Writer(folder, version=_VERSION, storage_plugin=plugin)  # type: ignore[arg-type]
    bag.path = _SqlitePath(folder)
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
    arrivals = _nanoseconds(readings.t + chunk.time_shift if readings.arrival is None
                            else readings.arrival)
    return stamps.tolist(), np.maximum(arrivals, 0).tolist()


def _nanoseconds(seconds: np.ndarray) -> np.ndarray:
    whole, fraction = np.divmod(seconds, 1)
    return whole.astype(np.int64) * 10**9 + np.round(fraction * 1e9).astype(np.int64)


def _readings(chunk: Chunk) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The gyro, the accelerometer and their covariances. An absent reading is zeros again."""
    covariances = chunk.sensor_covariances
    if covariances is None:
        covariances = np.zeros((len(chunk.readings), 2, 9))
    absent = covariances[:, :, :1] == ABSENT
    return (np.where(absent[:, 0], 0.0, chunk.readings.gyro),
            np.where(absent[:, 1], 0.0, chunk.readings.accel), covariances)
