"""Where a table's header and rows are, among titles, comments and prose."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fusion_kalman.recordings.tables.dates import is_stamp
from fusion_kalman.recordings.tables.dialect import DIALECTS, MAX_COLUMNS, Dialect, find_dialect
from fusion_kalman.recordings.tables.header import Name, find_vectors, is_unit
from fusion_kalman.recordings.tables.numbers import looks_numeric
from fusion_kalman.recordings.tables.vocabulary import SENSORS

COMMENT = re.compile(r'\s*(#(?![A-Z/]+\d?[!?,;\t])|%|//|```)+\s*')  # #N/A and #DIV/0! are cells
_HEADER_ROWS = 4  # a device, a name, a kind and a unit
_HEADER_REACH = 20  # lines above the rows in which the header may stand
# Between names that hold spaces; before a unit in brackets; after a serial monitor's clock time.
_HEADER_GAPS = (r'\s{2,}|\t', r'\s+(?![(\[])', r'(?:\s|->|[,;|])+')


def _message(*fields: str) -> list[str]:
    names = ['header.stamp.sec', 'header.stamp.nanosec', 'header.frame_id']
    for field in fields:
        names += [f'{field}.{axis}' for axis in ('xyzw' if field == 'orientation' else 'xyz')]
        names += [f'{field}_covariance{place}' for place in range(9)]
    return names


# `ros2 topic echo --csv` writes a message's fields in order, with no header.
_MESSAGES = {len(names): names for names in (
    _message('orientation', 'angular_velocity', 'linear_acceleration'), _message('magnetic_field'))}


class Layout(NamedTuple):
    dialect: Dialect
    names: list[str]  # one for each column; all empty with no header
    first_row: int  # its line number
    widths: set[int]  # the numbers of cells that a whole row may have
    preamble: list[str]  # the lines above the first row
    misfit: str = ''  # why a header that is there cannot be used


def find_layout(lines: Sequence[str], file: str) -> Layout:
    """The layout of the table that starts with `lines`."""
    filled = [line for line in lines if re.search(r'\d', line) and not COMMENT.match(line)]
    if not filled:
        state = 'has no rows of numbers' if any(map(str.strip, lines)) else 'is empty'
        raise ValueError(f'{file} {state}')
    sample = filled[len(filled) // 2:]
    sample = sample[::len(sample) // 40 + 1]
    dialect = find_dialect(sample)
    if max(len(dialect.split(line)) for line in lines) > MAX_COLUMNS:
        raise ValueError(f'{file} has more than the limit of {MAX_COLUMNS} columns. '
                         'A table needs one row for each sample')
    rows = [cells for cells in map(dialect.split, filled[-1000:]) if _is_row(cells)]
    if not rows:
        raise ValueError(f'{file} has no rows of numbers; a line reads {sample[0][:80]!r}')
    counts = Counter(map(len, rows))
    width = counts.most_common(1)[0][0]
    # Some loggers leave out the last cells of rows that have no reading for them.
    widths = {width} | {one for one, count in counts.items() if count > 2 + 0.02 * len(rows)}
    first = _first_row(lines, dialect, widths, [row for row in rows if len(row) == width])
    layout = Layout(dialect, [''] * max(widths), first + 1, widths, list(lines[:first]))
    return _with_names(layout, lines[first], [row for row in rows if len(row) == max(widths)])


def _is_value(cell: str) -> bool:
    return looks_numeric(cell) or is_stamp(cell)


def _is_row(cells: Sequence[str]) -> bool:
    return sum(map(_is_value, cells)) >= 2


def _first_row(lines: Sequence[str], dialect: Dialect, widths: set[int],
               rows: list[list[str]]) -> int:
    """The place of the first line that has values where the later rows have theirs."""
    numeric = [any(map(_is_value, column)) for column in zip(*rows[:100], strict=True)]
    fewest = min(sum(map(_is_value, row)) for row in rows[:100])
    for place, line in enumerate(lines):
        cells = dialect.split(line)
        if len(cells) in widths and not COMMENT.match(line) and not _is_numbering(cells):
            values = [_is_value(cell) for cell, wanted in zip(cells, numeric, strict=False)
                      if wanted and cell.strip()]
            if sum(values) >= max(0.6 * len(values), 0.6 * fewest, 2):
                return place
    return 0


def _is_numbering(cells: Sequence[str]) -> bool:
    """Whether the cells are 0, 1, 2 and so on, which is pandas's header for unnamed columns."""
    numbers = [cell for cell in cells if cell]
    return len(numbers) >= 3 and numbers == [str(place) for place in range(len(numbers))]


def _with_names(layout: Layout, first_row: str, rows: list[list[str]]) -> Layout:
    width = len(layout.names)
    lines = [COMMENT.sub('', line, count=1) if COMMENT.match(line) else line
             for line in layout.preamble if re.search(r'\w|°', line)][-_HEADER_REACH:]
    fitted = [_fitted(line, layout.dialect, rows) for line in lines]
    headers = [*_stacked(fitted, width), layout.dialect.labels(first_row)]
    names = max(headers, key=_understood)
    if _understood(names)[0] == 0:
        for line in lines:
            cells = max((dialect.split(line) for dialect in DIALECTS[:-1]), key=len)
            if len(cells) != width and _understood(cells)[0]:
                return layout._replace(misfit=f'it names {len(cells)} columns, but the rows have '
                                              f'{width} cells')
    if not names and width in _MESSAGES and _is_stamped(rows):
        names = _MESSAGES[width]
    return layout._replace(names=(names + layout.names)[:width])


def _is_stamped(rows: list[list[str]]) -> bool:
    return all(row[0].isdigit() and row[1].isdigit() and not _is_value(row[2]) for row in rows[:9])


def _fitted(line: str, dialect: Dialect, rows: list[list[str]]) -> list[str] | None:
    """`line` as one name for each column, or None. A header need not split as its rows do."""
    width = len(rows[0])
    used = max(len('\n'.join(row).rstrip().split('\n')) for row in rows[:100])
    splits = [one.split(line) for one in (dialect, *DIALECTS)]
    splits += [re.split(gap, line.strip()) for gap in _HEADER_GAPS]
    for split in splits:
        cells, is_own = [cell.strip() for cell in split], split is splits[0]
        if len(cells) == width - 1 == used - 1 and _counts_rows(rows):
            cells.insert(0, '')  # R writes no name for its row numbers
        is_text = 4 * sum(map(looks_numeric, cells)) < len(cells)
        if is_text and len(cells) >= used and not any(cells[width:]) and (
                is_own or any(map(is_unit, cells)) or _understood(cells)[1]):  # or else it is prose
            return (cells + [''] * width)[:width]
    return None


def _counts_rows(rows: list[list[str]]) -> bool:
    firsts = [row[0].strip() for row in rows[:9]]
    return all(map(str.isdecimal, firsts)) and int(firsts[-1]) - int(firsts[0]) == len(firsts) - 1


def _stacked(rows: Sequence[list[str] | None], width: int) -> Iterator[list[str]]:
    """Each run of header rows as one row, the shortest and the lowest runs first."""
    for height in range(1, _HEADER_ROWS + 1):
        for top in range(len(rows) - height, -1, -1):
            run = [row for row in rows[top:top + height] if row and any(row[1:])]  # not a title
            if len(run) == height:
                run = [_spread(row) for row in run[:-1]] + run[-1:]
                yield [_joined([row[column] for row in run]) for column in range(width)]


def _spread(row: list[str]) -> list[str]:
    """A name over three columns stands in the first of them only."""
    spread = list(row)
    for place in range(len(row) - 2):
        if row[place] and not any(row[place + 1:place + 3]):
            spread[place + 1:place + 3] = [row[place]] * 2
    return spread


def _joined(cells: Sequence[str]) -> str:
    lower = [f'({cell.strip("()[]")})' if is_unit(cell) or '/' in cell else cell
             for cell in cells[1:]]
    return ' '.join(filter(None, [cells[0], *lower]))


def _understood(header: Sequence[str]) -> tuple[int, int]:
    """How many sensors a header names, and then how many other things."""
    names = [Name.parse(text) for text in header]
    vectors = find_vectors(names)
    sensors = {vector.quantity for vector in vectors} & set(SENSORS)
    units = sum(bool(name.unit) for name in names)
    return len(sensors), len(vectors) + units + any(name.role == 'time' for name in names)
