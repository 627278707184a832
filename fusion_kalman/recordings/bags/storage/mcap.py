"""MCAP files, by their summary where it is whole and else from the start (https://mcap.dev/spec).

A record is an opcode, a length of 8 bytes, and the content.
"""

from __future__ import annotations

import struct
import zlib
from collections.abc import Container, Iterator
from functools import partial
from itertools import chain
from typing import Any, BinaryIO, NamedTuple

from fusion_kalman.recordings.bags.storage.base import (
    ALTERED,
    CUT_OFF,
    DAMAGED,
    Block,
    Connection,
    DamageError,
    Records,
    StorageFile,
    text,
    written_size,
)
from fusion_kalman.recordings.bags.storage.compression import Extent

_MAGIC = b'\x89MCAP0\r\n'
_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK = 2, 3, 4, 5, 6
_CHUNK_INDEX, _STATISTICS, _DATA_END = 8, 11, 15
_RECORD = struct.Struct('<BQ')
_MESSAGE_HEAD = struct.Struct('<BQH4xq8x')  # opcode, length, channel, time of recording
_FOOTER_RECORD = struct.Struct('<BQQ8xI8s')  # opcode, length, the summary's place and CRC, magic
_CHUNK_HEAD = 128  # bytes; enough for any compression's name
_RUN = 2**20  # bytes of messages outside chunks that make one block


class _Place(NamedTuple):
    """A chunk's record, or a run of records outside any chunk."""

    start: int
    end: int
    is_chunk: bool


class _Fields:
    """Reads the fields of a record in turn."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self.position = 0

    def numbers(self, layout: str) -> tuple[Any, ...]:
        values = struct.unpack_from('<' + layout, self._data, self.position)
        self.position += struct.calcsize('<' + layout)
        return values

    def sized(self) -> bytes:
        return self.numbers(f'{self.numbers("I")[0]}s')[0]

    def by_channel(self) -> dict[int, int]:
        return dict(struct.iter_unpack('<HQ', self.sized()))


class McapFile(StorageFile):
    def _index(self) -> None:
        self._schemas: dict[int, tuple[str, str]] = {}
        with self.path.open('rb') as file:
            start = file.read(len(_MAGIC))
            if start != _MAGIC:
                raise DamageError(CUT_OFF if _MAGIC.startswith(start) else DAMAGED)
            with self.noting_damage():
                self.is_complete = self._read_summary(file)
            if not self.is_complete:
                self.blocks.clear()
                self.counts.clear()
                self.connections.clear()
                self._schemas.clear()
                self._scan(file)

    def _read_summary(self, file: BinaryIO) -> bool:
        """Whether there is a summary that indexes every message. Each of its parts is optional."""
        end = file.seek(max(file.seek(0, 2) - _FOOTER_RECORD.size, 0))
        footer = file.read()
        if len(footer) < _FOOTER_RECORD.size or not footer.endswith(_MAGIC):
            return False
        opcode, _, start, crc, _ = _FOOTER_RECORD.unpack(footer)
        if opcode != _FOOTER or not 0 < start <= end:
            return False
        summary = Extent(start, end - start).content(self.path)
        if crc and crc != zlib.crc32(summary + footer[:-12]):
            raise DamageError(DAMAGED)
        chunks = -1
        indexed = []  # where each chunk starts, and where its message indexes end
        for opcode, fields in _records(summary):
            if opcode == _CHUNK_INDEX:
                first, last, position, length = fields.numbers('qqQQ')
                if position + length > start:
                    raise DamageError(DAMAGED)
                self.blocks.append(Block(first, last, tuple(fields.by_channel()) or None,
                                         _Place(position, position + length, True)))
                indexed.append((position, position + length + fields.numbers('Q')[0]))
            elif opcode == _STATISTICS:
                chunks, = fields.numbers('22xI16x')
                self.counts.update(fields.by_channel())
            else:
                self._define(opcode, fields)
        edges = [len(_MAGIC), *chain(*sorted(indexed)), start]
        return (0 < chunks == len(self.blocks) and bool(self.counts)
                and set(self.counts) <= set(self.connections)
                and not any(map(partial(_has_loose_message, file), edges[::2], edges[1::2])))

    def _scan(self, file: BinaryIO) -> None:
        size = written_size(file)
        run = position = len(_MAGIC)
        while True:
            file.seek(position)
            head = file.read(_RECORD.size)
            opcode, length = _RECORD.unpack(head) if position + _RECORD.size <= size else (0, size)
            end = position + _RECORD.size + length
            is_loose = opcode in (_SCHEMA, _CHANNEL, _MESSAGE) and end <= size
            if run < position and (not is_loose or position - run > _RUN):
                self._add_block(_Place(run, position, False))
                run = position
            if opcode == _CHUNK:
                self._add_block(_Place(position, min(end, size), True))
            if end + len(_MAGIC) * (opcode == _FOOTER) > size:
                raise DamageError(CUT_OFF)
            if opcode == _FOOTER and self.is_complete:
                return
            if opcode in (0, _FOOTER):
                raise DamageError(DAMAGED)
            if opcode == _DATA_END:
                self.is_complete = True
                self._check_data(file, position)
            run, position = run if is_loose else end, end

    def _check_data(self, file: BinaryIO, end: int) -> None:
        """Only the CRC of the whole data section guards messages that are outside chunks."""
        file.seek(end + _RECORD.size)
        stated, crc = int.from_bytes(file.read(4), 'little'), 0
        if stated and not all(block.place.is_chunk for block in self.blocks):
            file.seek(0)
            for start in range(0, end, _RUN):
                crc = zlib.crc32(file.read(min(_RUN, end - start)), crc)
            if crc != stated and not self.has_gap:
                self.damage = ALTERED

    def _define(self, opcode: int, fields: _Fields) -> None:
        if opcode == _SCHEMA:
            number, = fields.numbers('H')
            name, _, definition = fields.sized(), fields.sized(), fields.sized()
            self._schemas.setdefault(number, (text(name), text(definition)))
        elif opcode == _CHANNEL:
            number, schema = fields.numbers('HH')
            topic, encoding = text(fields.sized()), text(fields.sized())
            if not schema or schema in self._schemas:
                kind, source = self._schemas.get(schema, ('no type', ''))
                self.connections.setdefault(number, Connection(topic, kind, encoding, source))

    def _read(self, block: Block, wanted: Container[int], into: Records) -> None:
        data, damage = self._content(block.place)
        position, size = 0, len(data)
        unpack, head = _MESSAGE_HEAD.unpack_from, _MESSAGE_HEAD.size
        add_id, add_time, add_payload = into.ids.append, into.times.append, into.payloads.append
        while position < size:
            if position + head <= size:
                opcode, length, channel, time = unpack(data, position)
            else:
                opcode, length, channel, time = unpack(data[position:].ljust(head, b'\0'))
            end = position + 9 + length
            if end > size or not opcode:
                raise DamageError(damage or DAMAGED)
            if opcode != _MESSAGE:
                self._define(opcode, _Fields(data[position + 9:end]))
            elif channel in wanted:
                add_id(channel)
                add_time(time)
                add_payload(data[position + head:end])
            position = end
        if damage:
            raise DamageError(damage)

    def _content(self, place: _Place) -> tuple[bytes, str]:
        """The records of a block, and CUT_OFF if they are only its start."""
        if not place.is_chunk:
            return Extent(place.start, place.end - place.start).content(self.path), ''
        head = Extent(place.start, min(_CHUNK_HEAD, place.end - place.start)).content(self.path)
        fields = _Fields(head)
        try:
            size, crc = fields.numbers('25xQI')
            compression, (stored,) = text(fields.sized()), fields.numbers('Q')
        except struct.error:
            raise DamageError(CUT_OFF if len(head) < _CHUNK_HEAD else DAMAGED) from None
        start = place.start + fields.position
        data = Extent(start, min(stored, place.end - start), compression).content(self.path)
        if stored > place.end - start:
            return data, DAMAGED if self.is_complete else CUT_OFF
        if len(data) != size or (crc and crc != zlib.crc32(data)):
            raise DamageError(DAMAGED)
        return data, ''


def _has_loose_message(file: BinaryIO, position: int, end: int) -> bool:
    """Whether the records between two chunks include a message, which no index can hold."""
    while position + _RECORD.size <= end:
        file.seek(position)
        opcode, length = _RECORD.unpack(file.read(_RECORD.size))
        if opcode in (0, _MESSAGE):
            return opcode == _MESSAGE
        position += _RECORD.size + length
    return False


def _records(data: bytes) -> Iterator[tuple[int, _Fields]]:
    position = 0
    while position < len(data):
        opcode, length = _RECORD.unpack_from(data, position)
        start, position = position + _RECORD.size, position + _RECORD.size + length
        if not opcode or position > len(data):
            raise DamageError(DAMAGED)
        yield opcode, _Fields(data[start:position])
