"""Which columns of which tables hold each quantity, and in what unit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fusion_kalman.recordings.recording import ReadingOptions
from fusion_kalman.recordings.tables import values
from fusion_kalman.recordings.tables.header import Name, Vector, has_ambiguous_name
from fusion_kalman.recordings.tables.table import Block, Table
from fusion_kalman.recordings.tables.unnamed import guess_vectors
from fusion_kalman.recordings.tables.vocabulary import RAW, SENSORS, Unit

_FOLDER_HINT = ' If each sensor has a file of its own, give their folder as the input.'
_MOST_LISTED = 6  # files that a message describes


@dataclass(frozen=True)
class Channel:
    """The columns of one quantity. Its readings are the cells times `scale`."""

    table: Table
    vector: Vector
    scale: float = 1.0
    is_guess: bool = False  # the values told the quantity, and not the header

    @cached_property
    def sample(self) -> np.ndarray:
        """The readings at the start of the file."""
        return self.table.sample(self.vector.columns) * self.scale

    @property
    def rows(self) -> np.ndarray:
        """Which rows at the start of the file have a reading."""
        return ~np.isnan(self.sample).all(axis=1)

    @property
    def stated_unit(self) -> Unit | None:
        return self.vector.stem.unit_of(self.vector.quantity or '')

    def read(self, block: Block) -> np.ndarray:
        if self.vector.quantity in ('quaternion', 'euler'):  # only drawn, so it spoils no row
            block = replace(block, faults={})
        columns = [self.table.values(block, column) for column in self.vector.columns]
        return np.column_stack(columns) * self.scale

    def __str__(self) -> str:
        numbers = [column + 1 for column in self.vector.columns]
        first = self.table.layout.names[self.vector.columns[0]]
        return (f'column{"s" * (len(numbers) > 1)} {",".join(map(str, numbers))}'
                + (f' ({first}{", ..." * (len(numbers) > 1)})' if first else ''))


class Catalogue:
    """The quantities that some tables offer, and the choice among those offered twice."""

    def __init__(self, tables: Sequence[Table], options: ReadingOptions) -> None:
        self._tables = tables
        self._options = options
        self._offers = [Channel(table, vector) for table in tables for vector in table.vectors]
        self._offers += [Channel(table, Vector('speed', (column,), table.names[column]))
                         for table in tables for column in table.columns_for('speed')
                         if _may_be_speed(table.names[column])]
        self._offers += [Channel(table, vector, is_guess=True) for table in tables
                         for vector in guess_vectors(table, is_alone=len(tables) == 1)]
        self._no_fields = list(filter(self._is_no_field, self._offers))

    def offers(self, quantity: str) -> list[Channel]:
        """Every channel that may be `quantity`; only the user's choice, if there is one."""
        chosen = getattr(self._options, quantity, None)
        if chosen:
            return [self._chosen(quantity, chosen)]
        return [offer for offer in self._offers
                if offer.vector.quantity == quantity and offer not in self._no_fields]

    def find(self, quantity: str) -> Channel | None:
        """The one channel of `quantity`, or None. A doubt between two raises ValueError."""
        offers = self.offers(quantity)
        if len(offers) > 1:
            best = min(map(_rank, offers))
            raws = [offer for offer in offers if offer.vector.treatments[0] == RAW
                    and _rank(offer) > best and _rank(offer)[:2] == best[:2] and quantity != 'mag']
            offers = [offer for offer in offers if _rank(offer) == best]
            # A name that says nothing may hide readings that were turned into other axes.
            offers += [raw for raw in raws if not values.share_axes(offers[0].sample, raw.sample)
                       and offers[0].vector.treatments[0] != RAW]
        if quantity == 'gyro':  # of two, the IMU's own stands beside its accelerometer
            offers = [offer for offer in offers if any(
                vector.quantity == 'accel' for vector in offer.table.vectors)] or offers
        # One device may measure a vector twice, but two gyros mean two devices.
        if len(offers) > 1 and (quantity in ('gyro', 'speed') or not all(
                values.agree(offers[0].sample, other.sample) for other in offers[1:])):
            choices = ', or '.join(f'--{quantity} {self._option(offer)}' for offer in offers)
            raise ValueError(f'There is more than one {SENSORS.get(quantity, quantity)} in '
                             f'{self._source}. Choose with {choices}')
        return offers[0] if offers else None

    def passed_over(self, quantity: str, taken: Channel | None) -> list[str]:
        """A note on each other channel that has the name of `quantity`."""
        return [f'left out: {offer}{f" of {offer.table}" * (len(self._tables) > 1)}'
                + ', whose values are not those of a magnetic field' * (offer in self._no_fields)
                + f'; --{quantity} {self._option(offer)} reads it'
                for offer in self._offers if offer.vector.quantity == quantity
                and not getattr(self._options, quantity) and offer != taken][:_MOST_LISTED]

    def require(self, quantity: str, hint: str = '') -> Channel:
        channel = self.find(quantity)
        if channel is None:
            listed = ' '.join(table.describe() for table in self._tables[:_MOST_LISTED])
            options = ' '.join(
                f'--{name} {next(map(self._option, self.offers(name)), "X,Y,Z")}'
                for name in ([quantity] if quantity == 'mag' else SENSORS))
            raise ValueError(f'Found no {SENSORS[quantity]} in {self._source}. {listed} If it has '
                             f'one, give the columns by name or number: {options}.{hint}'
                             + _FOLDER_HINT * (len(self._offers) == 1 and quantity != 'mag'))
        return channel

    def _is_no_field(self, offer: Channel) -> bool:
        """bx may be a bias. Beside a gyro and an accelerometer, its values tell."""
        if not has_ambiguous_name(offer.vector):
            return False
        gyro, accel = (min((other for other in self._offers if other.table is offer.table
                            and other.vector.quantity == quantity), key=_rank, default=None)
                       for quantity in ('gyro', 'accel'))
        return bool(gyro and accel
                    and not values.acts_as_field(offer.sample, gyro.sample, accel.sample))

    @property
    def _source(self) -> str:
        paths = {table.path for table in self._tables}
        return str(paths.pop() if len(paths) == 1 else paths.pop().parent)

    def _option(self, channel: Channel) -> str:
        numbers = ','.join(str(column + 1) for column in channel.vector.columns)
        return f'"{channel.table}:{numbers}"' if len(self._tables) > 1 else numbers

    def _chosen(self, quantity: str, text: str) -> Channel:
        """The channel that an option names as COLUMNS, FILE or FILE:COLUMNS."""
        tables, wanted = self._tables, text
        for table in self._tables:
            if f'{text}:'.startswith(f'{table}:'):
                tables, wanted = [table], text[len(f'{table}:'):]
        count = 1 if quantity in ('speed', 'yaw_rate', 'heading') else 3
        for table in tables:
            columns = tuple(map(table.find_column, wanted.split(',')))
            if not wanted:
                offered = [vector.columns for vector in table.vectors
                           if len(table.vectors) == 1 or vector.quantity == quantity]
                columns = offered[0] if len(offered) == 1 else ()
            found = tuple(column for column in columns if column is not None)
            if len(set(found)) == len(columns) == count:
                stem = next((vector.stem for vector in table.vectors
                             if set(vector.columns) == set(found)), table.names[found[0]])
                return Channel(table, Vector(quantity, found, stem))
        option = quantity.replace('_', '-')
        raise ValueError(f'--{option} needs {"one column" if count == 1 else "three columns"} by '
                         f'name or by number from 1, not {text!r}. {tables[0].describe()}')


def _may_be_speed(name: Name) -> bool:
    """Not a motor's speed in rpm, nor a V that may be volts."""
    return name.unit_of('speed') is not None or not (name.unit or name.words == 'v')


def _rank(channel: Channel) -> tuple[Any, ...]:
    """Lower is better: readings at all, then gravity in an accelerometer, then the name."""
    lacks_gravity = channel.vector.quantity == 'accel' and not holds_gravity(channel)
    return not values.size(channel.sample) > 0, lacks_gravity, channel.vector.rank


def holds_gravity(accel: Channel) -> bool:
    """Whether an accelerometer's readings still have gravity in them."""
    unit = accel.stated_unit
    sample = accel.sample * (unit.factor if unit else 1.0)
    doubt = values.gravity_doubt(sample)
    if unit and unit.name == 'm/s^2':
        return doubt == 0
    return doubt is not None or (values.are_counts(sample) and values.spread(sample) < 0.2)
