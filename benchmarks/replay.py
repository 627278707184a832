"""How `fusion-kalman replay` scales with length, and its speed beside rosbags and NumPy."""

from __future__ import annotations

import compileall
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

import fusion_kalman
from fusion_kalman.simulation import Run, rest, simulate, tumble

RATE = 200  # Hz
REPEATS = 3  # of which the median counts
MINUTES = (6, 60)
CAMERA_SECONDS = (20, 200)
IMAGE_EVERY, IMAGE_BYTES = 8, 640 * 480  # IMU samples; this makes 99% of a bag's bytes images
BAGS = ('ROS 1', 'sqlite3', 'MCAP')
START = 1_800_000_000  # s

# A child's peak memory counts from its parent's at the fork, so a small process stands between.
MEASURE = '''import os, subprocess, sys
usage = os.wait4(subprocess.Popen(sys.argv[1:], stderr=subprocess.DEVNULL).pid, 0)
print(usage[2].ru_utime + usage[2].ru_stime, usage[2].ru_maxrss / 1024)
sys.exit(bool(usage[1]))'''
NUMPY = '''import sys, numpy as np
rows = np.loadtxt(sys.argv[1], delimiter=',', skiprows=1)
np.savetxt(sys.argv[2], np.hstack([rows, rows]), delimiter=',')  # as many columns as replay's'''
ROSBAGS = '''import pathlib, sys
from rosbags.highlevel import AnyReader
with AnyReader([pathlib.Path(sys.argv[1])]) as bag:
    imus = [one for one in bag.connections if one.msgtype == 'sensor_msgs/msg/Imu']
    for connection, _, data in bag.messages(imus):
        bag.deserialize(data, connection.msgtype)'''


class Cost(NamedTuple):
    seconds: float  # of CPU
    megabytes: float  # at the peak

    def __str__(self) -> str:
        return f'{self.seconds:.1f} s, {self.megabytes:.0f} MB'


def measure(*arguments: object) -> Cost:
    command = [sys.executable, '-c', MEASURE, sys.executable, *map(str, arguments)]
    environment = {**os.environ, 'OPENBLAS_NUM_THREADS': '1'}  # idle threads would count as work
    outputs = [subprocess.check_output(command, env=environment) for _ in range(REPEATS)]
    return Cost(*np.median([[*map(float, output.split())] for output in outputs], axis=0))


def replay(path: Path, *flags: str) -> Cost:
    return measure('-m', 'fusion_kalman', 'replay', path, '-o', path.with_name('out.csv'), *flags)


def write_table(path: Path, run: Run) -> Path:
    rows = np.column_stack([START + run.t, run.gyro, run.accel, run.mag * 1e6])
    np.savetxt(path.with_suffix('.csv'), rows, '%.6f', ',', comments='',
               header='t,gx,gy,gz,ax,ay,az,mx,my,mz')
    return path.with_suffix('.csv')


def write_bag(path: Path, run: Run, kind: str, has_camera: bool = False) -> Path:
    """An Imu message for each sample, and a MagneticField for every fourth."""
    is_ros1 = kind == 'ROS 1'
    store = get_typestore(Stores.ROS1_NOETIC if is_ros1 else Stores.ROS2_HUMBLE)
    serialize = store.serialize_ros1 if is_ros1 else store.serialize_cdr
    imu, mag, header, time, vector, quaternion = (store.types[name] for name in (
        'sensor_msgs/msg/Imu', 'sensor_msgs/msg/MagneticField', 'std_msgs/msg/Header',
        'builtin_interfaces/msg/Time', 'geometry_msgs/msg/Vector3', 'geometry_msgs/msg/Quaternion'))
    image, pixels = store.types['sensor_msgs/msg/Image'], np.full(IMAGE_BYTES, 128, np.uint8)
    path, zeros = path.with_suffix('.bag' if is_ros1 else f'.{kind}_bag'), np.zeros(9)
    with (rosbag1.Writer(path) if is_ros1 else rosbag2.Writer(
            path, version=8, storage_plugin=rosbag2.StoragePlugin[kind.upper()])) as bag:
        topics = {one: bag.add_connection(topic, one.__msgtype__, typestore=store)
                  for topic, one in (('/imu/data_raw', imu), ('/imu/mag', mag), ('/image', image))}
        for row, seconds in enumerate(run.t):
            stamp = START * 10**9 + round(seconds * 1e9)
            head = header(*[row] * is_ros1, time(*divmod(stamp, 10**9)), 'imu')
            messages = [imu(head, quaternion(0, 0, 0, 0), zeros, vector(*run.gyro[row]), zeros,
                            vector(*run.accel[row]), zeros)]
            if row % 4 == 0:
                messages.append(mag(head, vector(*run.mag[row]), zeros))
            if has_camera and row % IMAGE_EVERY == 0:
                messages.append(image(head, 480, 640, 'mono8', 0, 640, pixels))
            for message in messages:
                bag.write(topics[type(message)], stamp, serialize(message, message.__msgtype__))
    return path


def compare(kind: str, runs: list[Run], has_camera: bool) -> str:
    """A row of the table: a short and a long recording, and the peer on the long one."""
    with tempfile.TemporaryDirectory() as folder:
        stems = [Path(folder, name) for name in ('short', 'long')]
        paths = [write_table(stem, run) if kind == 'CSV' else write_bag(stem, run, kind, has_camera)
                 for stem, run in zip(stems, runs, strict=True)]
        short, long = map(replay, paths)
        peer = measure('-c', NUMPY if kind == 'CSV' else ROSBAGS, paths[1], Path(folder, 'np.csv'))
        smooth = replay(paths[1], '--smooth') if kind in ('CSV', 'MCAP') and not has_camera else ''
    return (f'| {kind}{", 99% images" * has_camera} | {short} | {long} | '
            f'{long.seconds / short.seconds:.1f}× | {long.megabytes / short.megabytes:.2f}× | '
            f'{peer} | {long.seconds / peer.seconds:.2f}× | {smooth} |')


def main() -> None:
    # As pip does on installing, and has done for the peers.
    compileall.compile_dir(Path(fusion_kalman.__file__).parent, quiet=1)
    print(f'At {RATE} Hz. Short and long are {MINUTES[0]} and {MINUTES[1]} min, and with images '
          f'{CAMERA_SECONDS[0]} and {CAMERA_SECONDS[1]} s. For a bag, the peer is a `rosbags` loop '
          'that only decodes the `Imu` messages; for CSV, `numpy.loadtxt` and `numpy.savetxt`.\n\n'
          '| `replay` to CSV | Short | Long | Time | Memory | Peer, long | Over the peer | '
          f'Long, `--smooth` |\n{"|---" * 8}|')
    for kinds, lengths, has_camera in ((('CSV', *BAGS), [60 * one for one in MINUTES], False),
                                       (BAGS, list(CAMERA_SECONDS), True)):
        runs = [simulate(rest(5) + tumble(seconds - 5), rate=RATE) for seconds in lengths]
        for kind in kinds:
            print(compare(kind, runs, has_camera), flush=True)


if __name__ == '__main__':
    main()
