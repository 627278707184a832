"""The tables that an input holds: a file, or the files of a folder."""

from __future__ import annotations

import re
from dataclasses import astuple
from pathlib import Path

from fusion_kalman.recordings.paths import table_files
from fusion_kalman.recordings.recording import ReadingOptions
from fusion_kalman.recordings.tables.header import named_sensor
from fusion_kalman.recordings.tables.row_kinds import names_sensors, parted
from fusion_kalman.recordings.tables.table import Table

# Of the dozens of files that ulog2csv writes, these hold the sensors that PX4 itself has chosen.
_PX4_IMU = '_sensor_combined_0'
_PX4_FILES = re.compile(rf'({_PX4_IMU}|_vehicle_(magnetometer|attitude)_0)$')


def open_tables(path: Path, options: ReadingOptions) -> tuple[list[Table], list[str]]:
    """The tables at `path`, and notes on the files of a folder that are left out."""
    if not path.is_dir():
        return parted(Table(path, options.encoding), options.where), []
    files, notes = _wanted_files(path, options)
    tables = []
    for file in files:
        try:
            tables.append(Table(file, options.encoding))
        except ValueError as error:
            if named_sensor(file.stem):
                notes.append(f'left out: {error}')
    if not tables:
        raise ValueError(f'{path} holds no ROS 2 bag and no table of numbers. ' + ' '.join(notes))
    column = (options.where or '').partition('=')[0]
    selectable = [table for table in tables if table.find_column(column) is not None] or tables
    return [part for table in tables
            for part in _parts(table, options.where if table in selectable else None)], notes


def _wanted_files(folder: Path, options: ReadingOptions) -> tuple[list[Path], list[str]]:
    files = table_files(folder)
    if not any(file.stem.endswith(_PX4_IMU) for file in files):
        return files, []
    chosen = {text.partition(':')[0] for text in astuple(options) if isinstance(text, str)}
    wanted = [file for file in files if _PX4_FILES.search(file.stem) or file.name in chosen]
    note = (f"left out: {len(files) - len(wanted)} of the PX4 log's files; --gyro, --accel or "
            '--mag with the name of one reads it')
    return wanted, [note] * (len(wanted) < len(files))


def _parts(table: Table, where: str | None) -> list[Table]:
    """The kinds of row in a file that holds no sensor must not stop the others."""
    try:
        return parted(table, where) if table.vectors else [table]
    except ValueError:
        if names_sensors(table):
            raise
        return [table]
