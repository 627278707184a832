"""The tables that an input holds: a file, the files of a folder, or a file's kinds of row."""

from __future__ import annotations

import re
from collections import Counter
from itertools import pairwise
from pathlib import Path

from fusion_kalman.recordings.paths import table_files
from fusion_kalman.recordings.recording import ReadingOptions
from fusion_kalman.recordings.tables.header import named_sensor
from fusion_kalman.recordings.tables.table import Table
from fusion_kalman.recordings.tables.vocabulary import SENSORS

_MOST_KINDS = 15  # a column with more values than this does not sort rows into kinds


def open_tables(path: Path, options: ReadingOptions) -> tuple[list[Table], list[str]]:
    """The tables at `path`, and a note on each file of a folder that is none."""
    if not path.is_dir():
        return _parted(Table(path, options.encoding), options), []
    tables, notes = [], []
    for file in table_files(path):
        try:
            table = Table(file, options.encoding)
        except ValueError as error:
            if named_sensor(file.stem):
                notes.append(f'left out: {error}')
            continue
        tables += _parted(table, options) if table.vectors else [table]
    if not tables:
        raise ValueError(f'{path} holds no ROS 2 bag and no table of numbers. ' + ' '.join(notes))
    return tables, notes


def _parted(table: Table, options: ReadingOptions) -> list[Table]:
    """One table for each sensor, where a column tells the sensor of each row."""
    if options.where:
        return [_selected(table, options.where)]
    names_sensors = any(vector.quantity in SENSORS for vector in table.vectors)
    for column in (*table.columns_for('source'), *table.columns_for(None)):
        cells = [cell.strip() for cell in table.head.columns[column]]
        kinds = [kind for kind, count in Counter(cells).items() if kind and count > 2]
        if not 2 <= len(kinds) <= _MOST_KINDS:
            continue
        sensors = list(filter(named_sensor, kinds))
        if len(sensors) > 1 and not names_sensors:
            return [Table(table.path, table.encoding, (column, kind)) for kind in sensors]
        is_measure = any(re.fullmatch(r'-?\d*[.,]\d*[1-9]\d*', kind) for kind in kinds)
        alternates = sum(one != other for one, other in pairwise(cells)) > len(cells) / 20
        is_tag = not names_sensors and all(map(str.isalpha, kinds))
        if (table.names[column].role == 'source' or is_tag) and alternates and not is_measure:
            name = table.layout.names[column] or column + 1
            raise ValueError(
                f'{table} mixes the rows of several sources: {table.label(column)} holds '
                f'{", ".join(kinds)}. Choose one with --where "{name}={kinds[0]}"')
    return [table]


def _selected(table: Table, where: str) -> Table:
    name, _, value = where.partition('=')
    column = table.find_column(name)
    if column is None:
        raise ValueError(f'--where needs COLUMN=VALUE, not {where!r}. {table.describe()}')
    selected = Table(table.path, table.encoding, (column, value.strip()))
    if not len(selected.head.lines):
        raise ValueError(f'--where: no row near the start of {table} has {where}')
    return selected
