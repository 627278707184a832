"""Simulated readings written as tables and bags, and read back."""

from dataclasses import replace
from functools import cache

import numpy as np

from fusion_kalman.recordings.opening import open_recording
from fusion_kalman.recordings.recording import ReadingOptions, joined
from fusion_kalman.settings import ACCEL_UNITS, GYRO_UNITS, Settings
from fusion_kalman.settings.node import NodeSettings
from fusion_kalman.simulation import rest, simulate, tumble

HEADER = 't,gx,gy,gz,ax,ay,az,mx,my,mz'


@cache
def motion(seconds=5, rate=100):
    return simulate(rest(1) + tumble(seconds - 1), rate=rate)


def table_lines(run=None, header=HEADER):
    """A plain table in s, rad/s, m/s² and µT."""
    run = run or motion()
    rows = np.column_stack([run.t, run.gyro, run.accel, run.mag * 1e6])
    return [header, *(','.join(f'{value:.6f}' for value in row) for row in rows)]


def save(path, lines, encoding='utf-8', end='\n'):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes((end.join(lines) + end).encode(encoding))
    return path


def read(path, settings=None, **options):
    """The readings, with the gyro and the accelerometer in SI where a unit is known."""
    with open_recording(path, ReadingOptions(**options), Settings().changed(settings or {}),
                        NodeSettings()) as recording:
        readings = joined([chunk.readings for chunk in recording.chunks()])
    gyro = readings.gyro * GYRO_UNITS.get(recording.settings.get('gyro_unit'), 1)
    accel = readings.accel * ACCEL_UNITS.get(recording.settings.get('accel_unit'), 1)
    return replace(readings, gyro=gyro, accel=accel), recording


def assert_reads_as(readings, run=None, mag_scale=1e6):
    run = run or motion()
    np.testing.assert_allclose(readings.t - readings.t[0], run.t - run.t[0], atol=2e-6)
    np.testing.assert_allclose(readings.gyro, run.gyro, atol=1e-4)
    np.testing.assert_allclose(readings.accel, run.accel, atol=1e-4)
    if mag_scale:
        np.testing.assert_allclose(readings.mag / mag_scale, run.mag, atol=1e-9)
