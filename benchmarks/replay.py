"""How `fusion-kalman replay` scales with length, and its speed beside NumPy's text routines."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

from fusion_kalman.simulation import Run, rest, simulate, tumble

RATE = 200  # Hz
MINUTES = (6, 60)
START = 1_800_000_000  # s

# A child's peak memory counts from its parent's at the fork, so a small process stands between.
MEASURE = '''import os, subprocess, sys
usage = os.wait4(subprocess.Popen(sys.argv[1:], stderr=subprocess.DEVNULL).pid, 0)
print(usage[2].ru_utime + usage[2].ru_stime, usage[2].ru_maxrss / 1024)
sys.exit(bool(usage[1]))'''
NUMPY = '''import sys, numpy as np
rows = np.loadtxt(sys.argv[1], delimiter=',', skiprows=1)
np.savetxt(sys.argv[2], np.hstack([rows, rows]), delimiter=',')  # as many columns as replay's'''


class Cost(NamedTuple):
    seconds: float  # of CPU
    megabytes: float  # at the peak

    def __str__(self) -> str:
        return f'{self.seconds:.1f} s, {self.megabytes:.0f} MB'


def measure(*arguments: object) -> Cost:
    command = [sys.executable, '-c', MEASURE, sys.executable, *map(str, arguments)]
    environment = {**os.environ, 'OPENBLAS_NUM_THREADS': '1'}  # idle threads would count as work
    return Cost(*map(float, subprocess.check_output(command, env=environment).split()))


def replay(path: Path, *flags: str) -> Cost:
    return measure('-m', 'fusion_kalman', 'replay', path, '-o', path.with_name('out.csv'), *flags)


def write_table(path: Path, run: Run) -> Path:
    rows = np.column_stack([START + run.t, run.gyro, run.accel, run.mag * 1e6])
    np.savetxt(path.with_suffix('.csv'), rows, '%.6f', ',', comments='',
               header='t,gx,gy,gz,ax,ay,az,mx,my,mz')
    return path.with_suffix('.csv')


def write_bag(path: Path, run: Run, kind: str) -> Path:
    """An Imu message for each sample, and a MagneticField for every fourth."""
    is_ros1 = kind == 'ROS 1'
    store = get_typestore(Stores.ROS1_NOETIC if is_ros1 else Stores.ROS2_HUMBLE)
    serialize = store.serialize_ros1 if is_ros1 else store.serialize_cdr
    imu, mag, header, time, vector, quaternion = (store.types[name] for name in (
        'sensor_msgs/msg/Imu', 'sensor_msgs/msg/MagneticField', 'std_msgs/msg/Header',
        'builtin_interfaces/msg/Time', 'geometry_msgs/msg/Vector3', 'geometry_msgs/msg/Quaternion'))
    path, zeros = path.with_suffix('.bag' if is_ros1 else f'.{kind}_bag'), np.zeros(9)
    with (rosbag1.Writer(path) if is_ros1 else rosbag2.Writer(
            path, version=8, storage_plugin=rosbag2.StoragePlugin[kind.upper()])) as bag:
        topics = {one: bag.add_connection(topic, one.__msgtype__, typestore=store)
                  for topic, one in (('/imu/data_raw', imu), ('/imu/mag', mag))}
        for row, seconds in enumerate(run.t):
            stamp = START * 10**9 + round(seconds * 1e9)
            head = header(*[row] * is_ros1, time(*divmod(stamp, 10**9)), 'imu')
            messages = [imu(head, quaternion(0, 0, 0, 0), zeros, vector(*run.gyro[row]), zeros,
                            vector(*run.accel[row]), zeros)]
            if row % 4 == 0:
                messages.append(mag(head, vector(*run.mag[row]), zeros))
            for message in messages:
                bag.write(topics[type(message)], stamp, serialize(message, message.__msgtype__))
    return path


def main() -> None:
    runs = [simulate(rest(5) + tumble(60 * minutes - 5), rate=RATE) for minutes in MINUTES]
    print(f'| `replay` at {RATE} Hz | {MINUTES[0]} min | {MINUTES[1]} min | Time | Memory | '
          f'{MINUTES[1]} min, `--smooth` |\n|---|---|---|---|---|---|')
    for kind in ('CSV', 'ROS 1', 'sqlite3', 'MCAP'):
        with tempfile.TemporaryDirectory() as folder:
            stems = [Path(folder, f'log{minutes}') for minutes in MINUTES]
            paths = [write_table(stem, run) if kind == 'CSV' else write_bag(stem, run, kind)
                     for stem, run in zip(stems, runs, strict=True)]
            short, long = map(replay, paths)
            smooth = replay(paths[1], '--smooth') if kind in ('CSV', 'MCAP') else ''
            print(f'| {kind} | {short} | {long} | {long.seconds / short.seconds:.1f}× | '
                  f'{long.megabytes / short.megabytes:.2f}× | {smooth} |', flush=True)
            if kind == 'CSV':
                table, peer = long, measure('-c', NUMPY, paths[1], Path(folder, 'numpy.csv'))
    print(f'\nThe hour of CSV takes {table.seconds / peer.seconds:.2f}× the CPU time of '
          f'`numpy.loadtxt` and `numpy.savetxt` ({peer}).')


if __name__ == '__main__':
    main()
