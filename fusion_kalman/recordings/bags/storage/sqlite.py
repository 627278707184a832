"""The sqlite3 files of ROS 2.

SQLite reads a file that was closed. It refuses one that is cut off, and reads a write-ahead log
only where it may write beside it. So such files are read from their pages.
"""

from __future__ import annotations

import sqlite3
from array import array
from collections.abc import Container, Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from fusion_kalman.recordings.bags.storage.base import (
    CUT_OFF,
    DAMAGED,
    PARSE_ERRORS,
    Block,
    Connection,
    DamageError,
    Records,
    StorageFile,
    text,
    written_size,
)
from fusion_kalman.recordings.bags.storage.sqlite_pages import Database
from fusion_kalman.recordings.bags.storage.sqlite_wal import wal_path

_BLOCK_ROWS = 2048
_BLOCK_PAGES = 128
_TIME = 'ifnull(CAST(timestamp AS INTEGER), 0)'


def open_sqlite(path: Path) -> StorageFile:
    with path.open('rb') as file:
        stated = Database.stated_size(file.read(100))
        written, size = written_size(file, fewest_zeros=0), file.seek(0, 2)
    wal = wal_path(path)
    if wal.is_file() and wal.stat().st_size:
        return _PagedFile(path, '')
    if stated is not None and not written <= stated <= size:  # zeros after the last page are fine
        return _PagedFile(path, CUT_OFF)
    whole = _QueriedFile(path)
    return _PagedFile(path, whole.damage) if whole.damage else whole


def _connections(topics: Iterable[Any], definitions: Iterable[Any]) -> dict[int, Connection]:
    """From the rows of those two tables, whose first four columns every version has."""
    sources = {row[1]: str(row[3]) for row in definitions}
    return {row[0]: Connection(str(row[1]), str(row[2]), str(row[3]), sources.get(row[2], ''))
            for row in topics}


class _QueriedFile(StorageFile):
    """Blocks are ranges of rows. Their order needs no index, which may be damaged or absent."""

    def _index(self) -> None:
        with self._database() as database:
            tables = {name for name, in database.execute('SELECT name FROM sqlite_master')}
            if not {'topics', 'messages'} <= tables:
                raise ValueError(f'{self.path} is an SQLite database, but no ROS 2 bag')
            self.connections = _connections(*(
                database.execute(f'SELECT * FROM {table}').fetchall() if table in tables else ()
                for table in ('topics', 'message_definitions')))
            last = -2**63
            while rows := database.execute(
                    'SELECT topic_id, count(*), min(time), max(time), max(id) FROM (SELECT id, '
                    f'topic_id, {_TIME} AS time FROM messages WHERE id > ? ORDER BY id LIMIT ?) '
                    'GROUP BY topic_id', (last, _BLOCK_ROWS)).fetchall():
                ids, counts, starts, ends, lasts = zip(*rows, strict=True)
                if None in ids or max(lasts) <= last:
                    raise DamageError(DAMAGED)
                self.counts.update(dict(zip(ids, counts, strict=True)))
                self.blocks.append(Block(min(starts), max(ends), ids, (last, max(lasts))))
                last = max(lasts)

    def _read(self, block: Block, wanted: Container[int], into: Records) -> None:
        ids = [number for number in block.ids or () if number in wanted]
        with self._database() as database:
            for number, time, payload in database.execute(
                    f"SELECT topic_id, {_TIME}, ifnull(CAST(data AS BLOB), x'') FROM messages "
                    f'WHERE id > ? AND id <= ? AND topic_id IN ({",".join("?" * len(ids))}) '
                    'ORDER BY id', (*block.place, *ids)):
                into.ids.append(number)
                into.times.append(time)
                into.payloads.append(payload)

    @contextmanager
    def _database(self) -> Iterator[sqlite3.Connection]:
        address = f'{self.path.absolute().as_uri()}?immutable=1'
        try:
            with closing(sqlite3.connect(address, uri=True)) as database:
                database.text_factory = text
                yield database
        except (sqlite3.Error, UnicodeError):  # its message may quote damaged bytes
            raise DamageError(DAMAGED) from None


class _PagedFile(StorageFile):
    """Blocks are lists of the leaf pages of the table of messages."""

    def __init__(self, path: Path, damage: str) -> None:
        self._known_damage = damage
        super().__init__(path)

    def _index(self) -> None:
        self.damage = self._known_damage
        self._database = database = Database(self.path)
        with database.opened():
            roots = {row[1]: row[3] for row in database.rows(1) if len(row) == 5}
            self.connections = _connections(*(
                database.rows(roots[table]) if table in roots else ()
                for table in ('topics', 'message_definitions')))
            root = roots['messages']
            if not self.damage:
                self._add_pages(database.leaves(root))
                self.damage = self.damage or DAMAGED * database.is_broken
            if self.damage:  # a lost branch hides whole leaves, so look at every page
                self.blocks.clear()
                self.counts.clear()
                self._add_pages(page for page in range(2, database.pages + 1)
                                if page != root and self._holds_messages(page))
                if not self.blocks and self._holds_messages(root):  # or else it is a stale copy
                    self._add_pages([root])
        self.has_gap = self.damage == DAMAGED
        if database.wal.is_cut and not self.damage:
            self.name, self.damage = wal_path(self.path).name, CUT_OFF

    def _add_pages(self, pages: Iterable[int]) -> None:
        run: list[int] = []
        for page in pages:
            run.append(page)
            if len(run) == _BLOCK_PAGES:
                self._add_run(run)
                run = []
        self._add_run(run)

    def _add_run(self, pages: list[int]) -> None:
        """As `_add_block`, but without the pages into which images overflow."""
        ids, times = [], []
        for page in pages:
            with self.noting_damage():
                for number, time, _ in self._messages(page):
                    ids.append(number)
                    times.append(time)
        if ids:
            self.counts.update(ids)
            self.blocks.append(Block(min(times), max(times), tuple(set(ids)), array('I', pages)))

    def _holds_messages(self, page: int) -> bool:
        try:
            return bool(self._messages(page, most=1))
        except PARSE_ERRORS:
            return False

    def _messages(self, page: int, most: int | None = None) -> list[tuple[int, int, Any]]:
        """The connection, the time and the cell of each row. Another table's page raises."""
        found = []
        for cell in self._database.cells(page, most):
            row = cell.values(3)
            if not (len(cell.types) == 4 and cell.types[0] == 0 and cell.is_blob(3)
                    and isinstance(row[1], int) and isinstance(row[2], int)):
                raise DamageError(DAMAGED)
            found.append((row[1], row[2], cell))
        return found

    def _read(self, block: Block, wanted: Container[int], into: Records) -> None:
        with self._database.opened():
            for page in block.place:
                with self.noting_damage():
                    self._read_page(page, wanted, into)

    def _read_page(self, page: int, wanted: Container[int], into: Records) -> None:
        for number, time, cell in self._messages(page):
            if number in wanted:
                into.payloads.append(self._database.row(cell)[3])
                into.ids.append(number)
                into.times.append(time)
