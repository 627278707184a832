"""One table file: its columns, and its rows a block at a time."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from fusion_kalman.findings import Finding
from fusion_kalman.recordings.faults import ROWS_SKIPPED
from fusion_kalman.recordings.tables.header import Name, Vector, find_vectors
from fusion_kalman.recordings.tables.layout import COMMENT, find_layout
from fusion_kalman.recordings.tables.numbers import decimal_mark, looks_numeric, parse_numbers
from fusion_kalman.recordings.tables.text import Lines, find_encoding, read_lines
from fusion_kalman.recordings.tables.values import is_pure_gravity

_HEAD_BLOCKS = 3  # the start of a file, from which its meaning is found
_MOST_NAMED = 24  # columns that a message lists

Parser = Callable[[Sequence[str]], tuple[np.ndarray, list[int]]]


@dataclass
class Block:
    """Consecutive rows, as text."""

    lines: np.ndarray  # the line number of each row
    columns: list[Sequence[str]]
    progress: float
    faults: dict[int, str] = field(default_factory=dict)  # why a line cannot be used


@dataclass
class Skipped:
    """The rows that one pass over a table could not use."""

    count: int = 0
    first: tuple[int, str] | None = None  # its line, and the cause

    def add(self, block: Block) -> None:
        self.count += len(block.faults)
        self.first = self.first or min(block.faults.items(), default=None)


class Table:
    """A table file, or the rows of one that have a given value in a given column."""

    def __init__(self, path: Path, encoding: str | None = None,
                 where: tuple[int, str] | None = None) -> None:
        self.path = path
        self.where = where
        self.title = where[1] if where else path.stem  # may name the sensor
        self.encoding = encoding or find_encoding(path)
        head = list(itertools.islice(read_lines(path, self.encoding), _HEAD_BLOCKS))
        texts = [text for lines in head for text in lines.texts]
        self.layout = find_layout(texts, str(path))
        if where and not any(self.layout.names):  # rows of another kind may be wider
            with suppress(ValueError):
                self.layout = find_layout([
                    '' if number >= self.layout.first_row
                    and not self._is_selected(self.layout.dialect.split(text)) else text
                    for number, text in enumerate(texts, 1)], str(path))
        self.names = [Name.parse(text) for text in self.layout.names]
        self.head = self._block(Lines(1, texts, head[-1].progress))
        self.decimal = decimal_mark((cell for cells in self.head.columns for cell in cells[:50]),
                                    default=self._only_mark())
        self._marks: dict[int, str] = {}
        self.skipped: dict[str, Skipped] = {}  # by the channel that the rows were read for

    def __str__(self) -> str:
        return self.path.name + (f' ({self.where[1]})' if self.where else '')

    @property
    def format(self) -> str:
        """How the text is read, in words."""
        header = 'a header' if any(self.layout.names) else 'no header'
        decimals = 'decimal commas, ' * (self.decimal == ',')
        if {'.', ','} <= {decimal_mark(cells[:10]) for cells in self.head.columns}:
            decimals = f'both decimal marks (1{self.decimal}234 is taken as less than 2), '
        return (f'{self.encoding}, {self.layout.dialect}, {decimals}{header}, rows from line '
                f'{self.layout.first_row}')

    def describe(self) -> str:
        """A sentence on the columns, for a refusal."""
        if self.layout.misfit:
            return f'The header of {self} cannot be used: {self.layout.misfit}.'
        if not any(self.layout.names):
            return f'{self} has {len(self.names)} columns and no header that names a sensor.'
        names = [f'{number} {name[:60]!r}' for number, name in enumerate(self.layout.names, 1)]
        more = ', ...' * (len(names) > _MOST_NAMED)
        return f'The columns of {self} are {", ".join(names[:_MOST_NAMED])}{more}.'

    @cached_property
    def vectors(self) -> list[Vector]:
        return [vector._replace(quantity='gravity') if self._is_gravity(vector) else vector
                for vector in find_vectors(self.names, self.title)]

    def columns_for(self, role: str | None) -> list[int]:
        """The columns outside the vectors whose name says that they hold `role`."""
        axes = {column for vector in self.vectors for column in vector.columns}
        return [column for column, name in enumerate(self.names)
                if name.role == role and column not in axes]

    def label(self, column: int) -> str:
        return self.layout.names[column] or f'column {column + 1}'

    def find_column(self, text: str) -> int | None:
        """The column with this name, or with this number from 1."""
        text = text.strip()
        if text.isdecimal():
            return int(text) - 1 if 1 <= int(text) <= len(self.names) else None
        for wanted, names in ((text, self.layout.names), (Name.parse(text), self.names),
                              (Name.parse(text).words, [name.words for name in self.names])):
            if wanted in names:
                return list(names).index(wanted)
        return None

    def parser(self, column: int) -> Parser:
        if column not in self._marks:
            cells = self.head.columns[column]
            self._marks[column] = decimal_mark(cells[::len(cells) // 200 + 1], self.decimal)
        return lambda cells: parse_numbers(cells, self._marks[column])

    def sample(self, columns: Sequence[int]) -> np.ndarray:
        """The values of the file's start, with NaN for a cell that holds no number."""
        return np.column_stack([self.parser(column)(self.head.columns[column])[0]
                                for column in columns])

    def values(self, block: Block, column: int, parser: Parser | None = None) -> np.ndarray:
        """The values of a column. A cell that holds none adds to the block's faults."""
        cells = block.columns[column]
        values, unreadable = (parser or self.parser(column))(cells)
        for row in unreadable:
            block.faults.setdefault(int(block.lines[row]),
                                    f'{self.label(column)} holds {cells[row][:40]!r}')
        return values

    def blocks(self) -> Iterator[Block]:
        last_cells: Sequence[str] = ()
        for lines in read_lines(self.path, self.encoding):
            block = self._block(lines)
            if lines.is_open and len(block.lines) and _is_cut(block.columns[-1][0], last_cells):
                block.faults[lines.first] = 'it is cut short'
            last_cells = block.columns[-1]
            yield block

    @property
    def findings(self) -> list[Finding]:
        worst = max(self.skipped.values(), key=lambda one: one.count, default=Skipped())
        if not worst.first:
            return []
        return [ROWS_SKIPPED.finding(count=f'{worst.count} row' + 's' * (worst.count > 1),
                                     file=self, line=worst.first[0], cause=worst.first[1])]

    def _is_gravity(self, vector: Vector) -> bool:
        """gx is a gyro, unless it has the very length of gravity, as in the logs of phones."""
        return vector.stem == ('g', '') and is_pure_gravity(self.sample(vector.columns))

    def _is_selected(self, cells: Sequence[str]) -> bool:
        """A row too short to show its kind may be ours, and so counts as skipped."""
        return not self.where or len(cells) <= self.where[0] or (
            cells[self.where[0]].strip() == self.where[1])

    def _block(self, lines: Lines) -> Block:
        layout, width = self.layout, len(self.names)
        start = max(layout.first_row - lines.first, 0)
        numbers, rows, faults = [], [], {}
        for number, text in enumerate(lines.texts[start:], lines.first + start):
            cells = layout.dialect.split(text)
            if self.where and not self._is_selected(cells):
                continue
            if len(cells) != width or text[0] in '#%/ \t,;"':  # all but the plainest rows
                if not any(map(str.strip, cells or [text])) or COMMENT.match(text):
                    continue
                fits = len(cells) in layout.widths or (
                    len(cells) > width and not any(map(str.strip, cells[width:])))
                if not fits and (len(cells) + 1 != width or self._uses_last_column):
                    faults[number] = f'it has {len(cells)} of {width} cells'
                    continue
                cells = (cells + [''] * width)[:width]
                if not self._is_selected(cells):
                    continue
            numbers.append(number)
            rows.append(cells)
        columns = list(zip(*rows, strict=True)) if rows else [()] * width
        return Block(np.array(numbers, dtype=int), list(columns), lines.progress, faults)

    @property
    def _uses_last_column(self) -> bool:
        """False where it comes only from a separator at the end of the lines."""
        return bool(self.layout.names[-1]) or not any(self.layout.names)

    def _only_mark(self) -> str:
        """The mark of a file whose numbers all read both ways, as 1,234 does."""
        cells = [cell for cell in self.head.columns[-1][:200] if looks_numeric(cell)]
        return ',' if cells and all(',' in cell for cell in cells) else '.'


def _is_cut(cell: str, earlier: Sequence[str]) -> bool:
    """Whether the last cell of a file has fewer decimals than any before it."""
    def decimals(text: str) -> int:
        return len(text.strip().replace(',', '.').partition('.')[2])

    return len(earlier) > 20 and decimals(cell) < min(map(decimals, earlier))
