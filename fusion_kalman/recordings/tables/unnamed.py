"""The sensors of a table that its header does not name, from its values."""

from __future__ import annotations

import numpy as np

from fusion_kalman.recordings.tables import values
from fusion_kalman.recordings.tables.header import Vector, named_sensor
from fusion_kalman.recordings.tables.table import Table
from fusion_kalman.recordings.tables.vocabulary import SENSORS


def guess_vectors(table: Table, is_alone: bool) -> list[Vector]:
    """The vectors that the values, or the name of a file with one vector, leave in no doubt."""
    if table.layout.misfit:
        return []
    if any(vector.quantity in SENSORS for vector in table.vectors):
        return _missing_partner(table) if is_alone else []
    triples, sensor = _triples(table), named_sensor(table.title)
    if sensor and len(triples) == 1:
        return [Vector(sensor, triples[0])]
    return _by_values({columns: table.sample(columns) for columns in triples}) if is_alone else []


def _missing_partner(table: Table) -> list[Vector]:
    """Where the header names only one of gyro and accelerometer, the vector that fits it."""
    named = {vector.quantity: vector.columns for vector in table.vectors}
    others = [vector for vector in table.vectors if vector.quantity is None]
    found = []
    if 'gyro' in named and 'accel' not in named:
        found = [vector._replace(quantity='accel') for vector in others
                 if values.gravity_doubt(table.sample(vector.columns)) == 0]
    elif 'accel' in named and 'gyro' not in named:
        found = [vector._replace(quantity='gyro') for vector in others if values.turn_per_row(
            table.sample(vector.columns), table.sample(named['accel'])) > 0]
    return found if len(found) == 1 else []


def _by_values(samples: dict[tuple[int, ...], np.ndarray]) -> list[Vector]:
    doubts = {columns: values.gravity_doubt(sample) for columns, sample in samples.items()}
    accels = ([columns for columns in doubts if doubts[columns] == 0]
              or [columns for columns in doubts if doubts[columns] == 1])
    if len(samples) == 1:  # alone, only a magnetometer is of use; calibration checks it
        return [Vector('accel' if 0 in doubts.values() else 'mag', next(iter(samples)))]
    if len(accels) > 1:  # a field in its own unit, or a busy gyro, can be near 1 too
        accels = [one for one in accels if any(
            values.is_gyro(samples[other], samples[one]) for other in samples if other != one)]
    if len(accels) != 1:
        return []
    accel = samples.pop(accels[0])
    gyros = [columns for columns in samples if values.is_gyro(samples[columns], accel)]
    mags = [columns for columns in samples
            if columns not in gyros and values.is_field(samples[columns])]
    return [Vector(quantity, found[0]) for quantity, found in
            (('accel', accels), ('gyro', gyros), ('mag', mags)) if len(found) == 1]


def _triples(table: Table) -> list[tuple[int, ...]]:
    """The vectors with no meaning, and the other readings in threes if they part evenly."""
    columns = [column for column in table.columns_for(None) if _holds_readings(table, column)]
    if len(columns) % 3:
        columns = [column for column in columns if not _is_extra(table, column)]
    triples = [tuple(columns[start:start + 3]) for start in range(0, len(columns), 3)]
    is_even = all(len(triple) == 3 and triple[2] - triple[0] == 2 for triple in triples)
    return ([vector.columns for vector in table.vectors if vector.quantity is None]
            + triples * is_even)


def _is_extra(table: Table, column: int) -> bool:
    """Whether a column is a status flag, or the length of the three before it."""
    if set(values.finite(table.sample([column]))[:, 0]) <= {0, 1, 2, 3}:
        return True
    sample = values.finite(table.sample(range(max(column - 3, 0), column + 1)))
    return len(sample) > 0 and np.allclose(np.linalg.norm(sample[:, :-1], axis=1), sample[:, -1],
                                           rtol=0.01)


def _holds_readings(table: Table, column: int) -> bool:
    """False for text, a time or a counter."""
    sample = values.finite(table.sample([column]))[:, 0]
    steps = np.diff(sample)
    return len(sample) > 0 and not (np.sum(steps > 0) > 50 * np.sum(steps < 0)
                                    and np.sum(steps > 0) > 0.1 * len(steps))
