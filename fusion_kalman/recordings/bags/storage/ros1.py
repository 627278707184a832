"""ROS 1 bags of format 2.0, by their index where it is whole and else from the start.

A record is a header of name=value fields and then its data. Each has 4 bytes of length before it.
"""

from __future__ import annotations

import struct
from collections.abc import Container
from typing import BinaryIO, NamedTuple

from fusion_kalman.recordings.bags.storage.base import (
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

_MAGIC = b'#ROSBAG V2.0\n'
_MESSAGE, _CHUNK, _CHUNK_INFO, _CONNECTION = b'\2', b'\5', b'\6', b'\7'
_LENGTH, _PAIR = struct.Struct('<I'), struct.Struct('<II')
_LARGEST_HEADER = 2**20  # bytes


class _Record(NamedTuple):
    header: dict[bytes, bytes]
    start: int  # of its data
    end: int


class Ros1File(StorageFile):
    def _index(self) -> None:
        with self.path.open('rb') as file:
            self._size = file.seek(0, 2)
            file.seek(0)
            start = file.read(len(_MAGIC))
            if start != _MAGIC:
                if start.startswith(b'#ROSBAG V1.'):
                    raise ValueError(f'{self.path} has the bag format 1. Convert it to 2.0 with '
                                     'rosbag fix')
                raise DamageError(CUT_OFF if _MAGIC.startswith(start) else DAMAGED)
            first = self._record(file, len(_MAGIC))
            if first.header.get(b'encryptor', b'') not in (b'', b'rosbag/NoEncryptor'):
                raise ValueError(f'{self.path} is encrypted. Decrypt it with rosbag decrypt')
            with self.noting_damage():
                self._read_index(file, first.header)
                self.is_complete = True
            if not self.is_complete:
                self.blocks.clear()
                self.counts.clear()
                self.connections.clear()
                self._size = written_size(file)
                self._scan(file, first.end, _number(first.header[b'index_pos']))

    def _read_index(self, file: BinaryIO, header: dict[bytes, bytes]) -> None:
        position = _number(header[b'index_pos'])
        if not position:  # the recorder never closed the file
            raise DamageError(CUT_OFF)
        for _ in range(_number(header[b'conn_count']) + _number(header[b'chunk_count'])):
            fields, start, position = self._record(file, position)
            if position > self._size:
                raise DamageError(CUT_OFF)
            data = file.read(position - start)
            if fields[b'op'] == _CONNECTION:
                self._connect(fields, data)
            elif fields[b'op'] == _CHUNK_INFO:
                counts = dict(_PAIR.iter_unpack(data))
                self.counts.update(counts)
                self.blocks.append(Block(_time(fields[b'start_time']), _time(fields[b'end_time']),
                                         tuple(counts), _number(fields[b'chunk_pos'])))
            else:
                raise DamageError(DAMAGED)

    def _scan(self, file: BinaryIO, position: int, index: int) -> None:
        while position != index:
            record = self._record(file, position)
            if record.header[b'op'] == _CHUNK:
                self._add_block(position)
                if record.start == record.end:
                    return
            position = record.end
        self.is_complete = position <= self._size

    def _record(self, file: BinaryIO, position: int) -> _Record:
        """The record at `position`, with the file left at its data."""
        if position + 8 > self._size:
            raise DamageError(CUT_OFF)
        file.seek(position)
        length = _number(file.read(4))
        if length > _LARGEST_HEADER:
            raise DamageError(DAMAGED)
        start = position + 8 + length
        if start > self._size:
            raise DamageError(CUT_OFF)
        return _Record(_fields(file.read(length)), start, start + _number(file.read(4)))

    def _connect(self, header: dict[bytes, bytes], data: bytes) -> None:
        fields, topic = _fields(data), text(header[b'topic'])
        topic = '/' * topic.startswith('/') + '/'.join(filter(None, topic.split('/')))
        self.connections.setdefault(_number(header[b'conn']), Connection(
            topic, text(fields[b'type']), 'ros1', text(fields.get(b'message_definition', b''))))

    def _read(self, block: Block, wanted: Container[int], into: Records) -> None:
        with self.path.open('rb') as file:
            header, start, end = self._record(file, block.place)
        # A chunk gets its length when it is closed, so the one in which a recorder died has none.
        is_cut = end > self._size or (end == start and not self.is_complete)
        compression = text(header[b'compression'])
        data = Extent(start, (self._size if is_cut else end) - start,
                      '' if compression == 'none' else compression).content(self.path)
        if not is_cut and len(data) != _number(header[b'size']):
            raise DamageError(DAMAGED)
        if not self._walk(data, wanted, into):
            raise DamageError(CUT_OFF if is_cut else DAMAGED)

    def _walk(self, data: bytes, wanted: Container[int], into: Records) -> bool:
        """Whether the records fill `data`. A message's header is laid out as the one before it."""
        position, size = 0, len(data)
        length_at, pair_at = _LENGTH.unpack_from, _PAIR.unpack_from
        known_length = op_at = id_at = time_at = -1
        while position + 8 <= size:
            length, = length_at(data, position)
            start = position + 8 + length
            if start > size or (end := start + length_at(data, start - 4)[0]) > size:
                return False
            if length != known_length or not data.startswith(b'op=\2', position + op_at):
                raw = data[position:start - 4]
                header = _fields(raw[4:])
                if header[b'op'] != _MESSAGE:
                    if header[b'op'] == _CONNECTION:
                        self._connect(header, data[start:end])
                    position = end
                    continue
                known_length = length
                op_at, id_at, time_at = (raw.find(name + b'=' + header[name])
                                         for name in (b'op', b'conn', b'time'))
            number, = length_at(data, position + id_at + 5)
            if number in wanted:
                seconds, nanoseconds = pair_at(data, position + time_at + 5)
                into.ids.append(number)
                into.times.append(seconds * 10**9 + nanoseconds)
                into.payloads.append(data[start:end])
            position = end
        return position == size


def _fields(data: bytes) -> dict[bytes, bytes]:
    fields, position = {}, 0
    while position < len(data):
        end = position + 4 + _LENGTH.unpack_from(data, position)[0]
        name, sign, value = data[position + 4:end].partition(b'=')
        if end > len(data) or not sign:
            raise DamageError(DAMAGED)
        fields[name], position = value, end
    return fields


def _number(data: bytes) -> int:
    return int.from_bytes(data, 'little')


def _time(data: bytes) -> int:
    seconds, nanoseconds = _PAIR.unpack(data)
    return seconds * 10**9 + nanoseconds
