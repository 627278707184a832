"""Tables whose rows are of several kinds: of several sensors, devices, or messages."""

from __future__ import annotations

import re
import shlex
from collections import Counter
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from fusion_kalman.recordings.tables.header import named_sensor
from fusion_kalman.recordings.tables.table import Table
from fusion_kalman.recordings.tables.vocabulary import SENSORS

_MOST_KINDS = 15  # a column with more values than this does not sort rows into kinds
_TAG = re.compile(r'\W?[^\W\d]\w*\W?')  # IMU, $PVT, [GPS2]
_GPS = re.compile(r'(?i)gps|gnss|pvt|gga|rmc')


def parted(table: Table, where: str | None) -> list[Table]:
    """One table for each sensor, where a column tells the sensor of each row.

    Rows of other kinds that are mixed raise ValueError, unless `where` chooses some.
    """
    if where:
        return [_selected(table, where)]
    for column in (*table.columns_for('source'), *table.columns_for(None)):
        cells = [cell.strip() for cell in table.head.columns[column]]
        counts = Counter(cells)
        kinds = [kind for kind, count in counts.items() if kind and count > 2]
        if not 2 <= len(kinds) <= _MOST_KINDS:
            continue
        sensors = list(filter(named_sensor, kinds))
        if len(sensors) > 1 and not names_sensors(table):
            return [Table(table.path, table.encoding, (column, kind)) for kind in sensors]
        if _are_mixed(table, column, cells, kinds):
            usual = max(kinds, key=counts.__getitem__)
            choice = f'{table.layout.names[column] or column + 1}={usual}'
            quoted = shlex.quote(choice) if set(choice) & set('$`!"\\') else f'"{choice}"'
            raise ValueError(f'{table} mixes the rows of several sources: {table.label(column)} '
                             f'holds {", ".join(kinds)}. Choose one with --where {quoted}')
    return [table]


def names_sensors(table: Table) -> bool:
    return any(vector.quantity in SENSORS for vector in table.vectors)


def _are_mixed(table: Table, column: int, cells: Sequence[str], kinds: Sequence[str]) -> bool:
    """Whether the values of a column tell the rows' sources, as opposed to a state or a measure."""
    if any(re.fullmatch(r'-?\d*[.,]\d*[1-9]\d*', kind) for kind in kinds):
        return False
    runs = Counter(kind for kind, _ in groupby(cells))
    are_tags = all(map(_TAG.fullmatch, kinds))
    if runs.total() > 1 + len(cells) / 20 and (
            table.names[column].role == 'source' or (are_tags and not names_sensors(table))):
        return True
    # A slow receiver puts a row or two among many. Its tag stands first, or after the time.
    rare = [kind for kind in kinds
            if are_tags and column < 2 and cells.count(kind) < 3 * runs[kind]]
    if not (rare and names_sensors(table)):
        return bool(rare)
    rows = np.isin(cells, list(filter(_GPS.search, rare)))
    return any(np.isfinite(table.sample(vector.columns)[rows]).any()
               for vector in table.vectors if vector.quantity in SENSORS)


def _selected(table: Table, where: str) -> Table:
    name, _, value = where.partition('=')
    column = table.find_column(name)
    if column is None:
        raise ValueError(f'--where needs COLUMN=VALUE, not {where!r}. {table.describe()}')
    selected = Table(table.path, table.encoding, (column, value.strip()))
    if not len(selected.head.lines):
        raise ValueError(f'--where: no row near the start of {table} has {where}')
    return selected
