"""Writes simulated motion as bags of each format."""

import struct
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np
import pytest

pytest.importorskip('rosbags')  # rosdep cannot install it

from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.base import Nodetype

START = 1_800_000_000 * 10**9
IMU, MAG = 'sensor_msgs/msg/Imu', 'sensor_msgs/msg/MagneticField'
SUFFIXES = {'ros1': 'bag', 'sqlite3': 'db3', 'mcap': 'mcap'}
FORMATS = tuple(SUFFIXES)


def build(store, message_type, values):
    """A message from nested dictionaries. Fields that are left out are zero."""
    if not isinstance(values, dict):
        values = dict(zip('xyzw', values, strict=False))
    fields = {}
    for name, (kind, detail) in store.fielddefs[message_type][1]:
        if kind == Nodetype.NAME:
            fields[name] = build(store, detail, values.get(name, {}))
        elif kind == Nodetype.SEQUENCE:
            fields[name] = [build(store, detail[0][1], item) for item in values[name]] if (
                detail[0][0] == Nodetype.NAME) else np.array(values.get(name, []), detail[0][1][0])
        elif kind == Nodetype.ARRAY:
            fields[name] = np.array(values.get(name, np.zeros(detail[1])), dtype=float)
        else:
            fields[name] = values.get(name, '' if detail[0] == 'string' else 0)
    return store.types[message_type](**fields)


def series(topic, message_type, times, values, frame='imu', delay=0.0, clock=0.0):
    """Messages that arrive `delay` s after `times`, stamped by a clock that is `clock` s ahead."""
    for time, fields in zip(times, values, strict=True):
        sec, nanosec = divmod(START + round((time + clock) * 1e9), 10**9)
        header = {'stamp': {'sec': sec, 'nanosec': nanosec}, 'frame_id': frame}
        yield START + round((time + delay) * 1e9), topic, message_type, {'header': header, **fields}


def imu(run, topic='/imu/data_raw', **timing):
    return series(topic, IMU, run.t, ({'angular_velocity': gyro, 'linear_acceleration': accel}
                                      for gyro, accel in zip(run.gyro, run.accel, strict=True)),
                  **timing)


def mag(run, topic='/imu/mag', rows=slice(None), **timing):
    return series(topic, MAG, run.t[rows], ({'magnetic_field': one} for one in run.mag[rows]),
                  **timing)


def write_bag(path, *topics, kind='sqlite3', in_order=True, compression=None, types=None):
    """`compression` is bz2 or lz4 for ROS 1, and else file, message or storage."""
    store = get_typestore(Stores.ROS1_NOETIC if kind == 'ros1' else Stores.ROS2_HUMBLE)
    for name, definition in (types or {}).items():
        store.register(get_types_from_msg(definition, name))
    if kind == 'ros1':
        path = path.with_suffix('.bag')
        writer, serialize = rosbag1.Writer(path), store.serialize_ros1
        writer.chunk_threshold = 1 << 16
        if compression:
            writer.set_compression(writer.CompressionFormat[compression.upper()])
    else:
        writer = rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin[kind.upper()])
        serialize = store.serialize_cdr
        if compression:
            writer.set_compression(rosbag2.CompressionMode[compression.upper()],
                                   rosbag2.CompressionFormat.ZSTD)
    messages = [message for topic in topics for message in topic]
    connections = {}
    with writer:
        for time, topic, message_type, values in (
                sorted(messages, key=lambda message: message[0]) if in_order else messages):
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, message_type, typestore=store)
            writer.write(connections[topic], time,
                         serialize(build(store, message_type, values), message_type))
    return path


def write_mcap(path, *topics, unrelated=(), loose=(), xcdr2=False, **options):
    """With the mcap package, in small chunks. `unrelated` gives an encoding for more topics.

    The messages whose numbers are in `loose` stand between the chunks.
    """
    writer_module = pytest.importorskip('mcap.writer')
    store = get_typestore(Stores.ROS2_HUMBLE)
    compression = writer_module.CompressionType[options.pop('compression', 'none').upper()]
    with path.open('wb') as file:
        writer = writer_module.Writer(file, chunk_size=20_000, compression=compression, **options)
        writer.start('ros2')
        for encoding in unrelated:
            schema = writer.register_schema(f'other/{encoding}', encoding, b'\xff Imu')
            writer.add_message(writer.register_channel(f'/{encoding}', encoding, schema), START,
                               b'?', START)
        channels = {}
        for number, (time, topic, message_type, values) in enumerate(
                sorted(chain(*topics), key=lambda one: one[0])):
            if topic not in channels:
                channels[topic] = writer.register_channel(
                    topic, 'cdr', writer.register_schema(message_type, 'ros2msg', b''))
            message = build(store, message_type, values)
            data = (b'\0\7\0\0' + _xcdr2(store, (Nodetype.NAME, message_type), message) if xcdr2
                    else store.serialize_cdr(message, message_type))
            add = partial(_add_loose, writer) if number in loose else writer.add_message
            add(channels[topic], time, bytes(data), time)
        writer.finish()
    return path


def _xcdr2(store, description, value):
    """Plain little-endian XCDR2 of types whose numbers have 4 or 8 bytes, and so need no gaps."""
    kind, detail = description
    if kind == Nodetype.NAME:
        return b''.join(_xcdr2(store, inner, getattr(value, name))
                        for name, inner in store.fielddefs[detail][1])
    if kind != Nodetype.BASE:
        items = struct.pack('<I', len(value)) * (kind == Nodetype.SEQUENCE) + b''.join(
            _xcdr2(store, detail[0], item) for item in value)
        return struct.pack('<I', len(items)) * (detail[0][0] == Nodetype.NAME) + items
    if detail[0] == 'string':
        return struct.pack(f'<I{len(value) // 4 * 4 + 4}s', len(value) + 1, value.encode())
    return np.array(value, detail[0]).tobytes()


def _add_loose(writer, *message):
    """The mcap package has no public way to mix the two, so hide its chunk for a moment."""
    chunk, writer._Writer__chunk_builder = writer._Writer__chunk_builder, None
    for record in (*writer._Writer__schemas.values(), *writer._Writer__channels.values()):
        record.write(writer._Writer__record_builder)
    writer.add_message(*message)
    writer._Writer__chunk_builder = chunk


def storage_file(path):
    return path if path.is_file() else next(path.glob(f'{path.name}.*'))


def part_of(run, start, stop):
    return replace(run, **{name: getattr(run, name)[start:stop]
                           for name in ('t', 'gyro', 'accel', 'mag')})
