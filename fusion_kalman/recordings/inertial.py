"""Reads the gyro and the accelerometer of any input for calibration."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fusion_kalman.readings import Readings
from fusion_kalman.recordings.opening import is_bag, open_recording
from fusion_kalman.recordings.recording import ReadingOptions, joined
from fusion_kalman.recordings.tables import units
from fusion_kalman.recordings.tables.channels import Catalogue
from fusion_kalman.recordings.tables.clock import find_clock
from fusion_kalman.recordings.tables.files import open_tables
from fusion_kalman.recordings.tables.rows import check_readable, read_rows
from fusion_kalman.settings import Settings
from fusion_kalman.settings.node import NodeSettings


class InertialLog(NamedTuple):
    readings: Readings
    settings: dict[str, object]  # what the input says of itself
    notes: list[str]  # how it was read


def read_inertial(path: Path, options: ReadingOptions, settings: Settings,
                  needs_gyro: bool = True) -> InertialLog:
    """The numbers that `replay` would give to a filter with these settings.

    Unless it `needs_gyro`, a table may hold an accelerometer alone; the gyro is then NaN.
    """
    if not (needs_gyro or is_bag(path)) and (log := _lone_accelerometer(path, options, settings)):
        return log
    with open_recording(path, options, settings, NodeSettings()) as recording:
        readings = joined([chunk.readings for chunk in recording.chunks()])
    # With a unit in the settings, a matrix gives the real one, and the reader cannot judge it.
    findings = [finding for finding in recording.findings
                if settings.gyro_unit == 'auto' or not finding.code.startswith('gyro_')]
    return InertialLog(readings, recording.settings,
                       [*map(_without_set_unit, recording.notes), *map(str, findings)])


def is_table_with_gyro(path: Path, options: ReadingOptions) -> bool:
    return not is_bag(path) and bool(
        Catalogue(open_tables(path, options)[0], options).offers('gyro'))


def _lone_accelerometer(path: Path, options: ReadingOptions,
                        settings: Settings) -> InertialLog | None:
    tables, notes = open_tables(path, options)
    catalogue = Catalogue(tables, options)
    if catalogue.offers('gyro'):
        return None
    is_bare = len(tables) == 1 and len(tables[0].names) == 3 and not tables[0].vectors
    if is_bare and not (options.accel or settings.use_mag):
        catalogue = Catalogue(tables, replace(options, accel='1,2,3'))
    measured = units.measured_accel(catalogue.require('accel'), settings)
    channel, table = measured.channel, measured.channel.table
    check_readable(channel)
    clock = find_clock(table, channel.rows, options)
    blocks = list(read_rows({'accel': channel}, clock))
    t = np.concatenate([np.empty(0), *(rows.seconds for rows in blocks)])
    accel = np.concatenate([np.empty((0, 3)), *(rows.readings['accel'] for rows in blocks)])
    notes += [f'{table}: {table.format}', f'time: {clock.note}',
              _without_set_unit(units.describe('accel', measured, with_file=len(tables) > 1)),
              *map(str, table.findings)]
    return InertialLog(Readings(t, np.full_like(accel, np.nan), accel), {}, notes)


def _without_set_unit(note: str) -> str:
    """The unit in a calibration's settings is that of its result, not of the readings."""
    return note.rpartition(', in ')[0] if note.endswith('(from the settings)') else note
