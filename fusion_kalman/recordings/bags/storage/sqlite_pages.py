"""The rows of an SQLite database, from its pages (https://sqlite.org/fileformat2.html, §1-2).

A table is a tree of pages, whose leaves hold a cell for each row. A long row overflows into a
chain of further pages.

SQLite itself opens a cut file under `PRAGMA writable_schema=ON`, but reaches only the leaves whose
branches survive, and a branch often lies later in the file than its leaves. This module finds
leaves without them. Over ten cuts of a bag of 30,000 messages SQLite 3.40 gave 95% as many rows,
and at one cut none of 1,800. It also needs a writable copy of the whole bag to read a log.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from fusion_kalman.recordings.bags.storage.base import (
    CUT_OFF,
    DAMAGED,
    LARGEST_BLOCK,
    PARSE_ERRORS,
    DamageError,
    text,
)
from fusion_kalman.recordings.bags.storage.sqlite_wal import PAGE_SIZES, Wal

_FILE_HEADER = 100  # bytes at the start of page 1
_BRANCH, _LEAF = 5, 13
_NUMBER_SIZES = (0, 1, 2, 3, 4, 6, 8, 8, 0, 0)  # bytes, by serial type: NULL, integers, float, 0, 1
_FIRST_STRING = 12  # from this serial type on, even ones are blobs and odd ones are text


class Cell(NamedTuple):
    """A row, as far as its leaf holds it."""

    types: list[int]  # the serial type of each column
    body: bytes
    missing: int  # bytes that overflow
    next_page: int

    def is_blob(self, column: int) -> bool:
        return self.types[column] >= _FIRST_STRING and not self.types[column] % 2

    def values(self, count: int | None = None) -> list[Any]:
        """The first `count` columns. A float, which no bag has, is None."""
        values: list[Any] = []
        end = 0
        for kind in self.types[:count]:
            if kind >= _FIRST_STRING:
                data = self.body[end:(end := end + (kind - _FIRST_STRING) // 2)]
                values.append(text(data) if kind % 2 else data)
            else:
                data = self.body[end:(end := end + _NUMBER_SIZES[kind])]
                values.append(None if kind in (0, 7) else kind - 8 if kind > 7
                              else int.from_bytes(data, 'big', signed=True))
        return values


class Database:
    """A file with its log laid over it. Neither is written to."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.wal = Wal(path)
        self.is_broken = False  # a tree has led to a page that is none of its own
        with path.open('rb') as file:
            header = file.read(_FILE_HEADER).ljust(_FILE_HEADER, b'\0')
        self._size = self.wal.page_size or _page_size(header)
        if self._size not in PAGE_SIZES:
            raise DamageError(CUT_OFF if path.stat().st_size < _FILE_HEADER else DAMAGED)
        self._usable = self._size - header[20]
        self.pages = max([path.stat().st_size // self._size, *self.wal.places])

    @staticmethod
    def stated_size(header: bytes) -> int | None:
        """The bytes that a file should have; None if its writer kept no count."""
        if len(header) < _FILE_HEADER:
            return _FILE_HEADER
        pages = int.from_bytes(header[28:32], 'big')
        return pages * _page_size(header) if pages and header[24:28] == header[92:96] else None

    @contextmanager
    def opened(self) -> Iterator[None]:
        with ExitStack() as stack:
            self._file = stack.enter_context(self._path.open('rb'))
            if self.wal.places:
                self._log = stack.enter_context(self.wal.path.open('rb'))
            yield

    def rows(self, root: int) -> Iterator[list[Any]]:
        """The rows of a table that can be read, each with its number in place of a NULL key."""
        for page in self.leaves(root):
            try:
                for number, cell in self._numbered_cells(page, None):
                    first, *others = self.row(cell)
                    yield [number if first is None else first, *others]
            except PARSE_ERRORS:
                self.is_broken = True

    def leaves(self, root: int) -> Iterator[int]:
        """The leaves of a table that can be reached, in the order of their rows."""
        waiting, branches = [root], set()
        while waiting:
            number = waiting.pop()
            try:
                page, start = self._page(number), _FILE_HEADER * (number == 1)
                if page[start] == _LEAF:
                    yield number
                    continue
                if page[start] != _BRANCH or number in branches:
                    raise DamageError(DAMAGED)
                branches.add(number)
                for place in (start + 8, *reversed(_cell_places(page, start, 12))):
                    waiting += struct.unpack_from('>I', page, place)
            except (*PARSE_ERRORS, TypeError):
                self.is_broken = True

    def cells(self, page: int, most: int | None) -> list[Cell]:
        return [cell for _, cell in self._numbered_cells(page, most)]

    def row(self, cell: Cell) -> list[Any]:
        if not cell.missing:
            return cell.values()
        if cell.missing > LARGEST_BLOCK:
            raise DamageError(DAMAGED)
        parts, missing, number = [cell.body], cell.missing, cell.next_page
        while missing:
            page = self._page(number)
            parts.append(page[4:min(self._usable, 4 + missing)])
            missing, number = missing - len(parts[-1]), int.from_bytes(page[:4], 'big')
        return cell._replace(body=b''.join(parts)).values()

    def _page(self, number: int) -> bytes:
        place = self.wal.places.get(number)
        if not 0 < number <= self.pages:
            raise DamageError(CUT_OFF)
        file = self._log if place else self._file
        file.seek(place or (number - 1) * self._size)
        page = file.read(self._size)
        if len(page) < self._size:
            raise DamageError(CUT_OFF)
        return page

    def _numbered_cells(self, number: int, most: int | None) -> Iterator[tuple[int, Cell]]:
        page, start = self._page(number), _FILE_HEADER * (number == 1)
        if page[start] != _LEAF:
            raise DamageError(DAMAGED)
        for position in _cell_places(page, start, 8)[:most]:
            size, position = _varint(page, position)
            row_number, position = _varint(page, position)
            local = self._local_size(size)
            end = position + local
            header_size, body = _varint(page, position)
            types = []
            while body < position + header_size:
                kind, body = _varint(page, body)
                types.append(kind)
            if not types or body > end or end > self._usable:
                raise DamageError(DAMAGED)
            yield row_number, Cell(types, page[body:end], size - local,
                                   int.from_bytes(page[end:end + 4], 'big'))

    def _local_size(self, size: int) -> int:
        """How much of a row stands in its leaf."""
        most = self._usable - 35
        if size <= most:
            return size
        least = (self._usable - 12) * 32 // 255 - 23
        local = least + (size - least) % (self._usable - 4)
        return local if local <= most else least


def _page_size(header: bytes) -> int:
    size = int.from_bytes(header[16:18], 'big')
    return 2**16 if size == 1 else size


def _cell_places(page: bytes, start: int, header_size: int) -> tuple[int, ...]:
    count, = struct.unpack_from('>H', page, start + 3)
    return struct.unpack_from(f'>{count}H', page, start + header_size)


def _varint(page: bytes, position: int) -> tuple[int, int]:
    """A number of 1 to 9 bytes, and the position after it."""
    value = page[position]
    if value < 0x80:
        return value, position + 1
    value = 0
    for end in range(position, position + 8):
        value = value << 7 | page[end] & 0x7F
        if page[end] < 0x80:
            return value, end + 1
    return value << 8 | page[position + 8], position + 9
