"""Serialized messages as arrays, in bulk, by the definition of their type.

Only strings and sequences move a message's fields. So one message is walked to find its layout,
and all that share its lengths are decoded with it at once. CDR starts with 4 bytes that give the
byte order, aligns each number to its size, and ends a string with a zero. ROS 1 does none of that.
XCDR2 aligns to 4 bytes at most, and puts its size before a list of anything but numbers.
"""

from __future__ import annotations

import struct
from contextlib import suppress
from typing import Any

import numpy as np
from rosbags.typesys.base import Nodetype

from fusion_kalman.messages.cdr import PLAIN_FORMS, ImuMessages
from fusion_kalman.recordings.bags.bag import Batch, Topic
from fusion_kalman.recordings.bags.definitions import types_of
from fusion_kalman.recordings.bags.storage.base import DamageError
from fusion_kalman.recordings.bags.storage.compression import ZSTD_MARK, decompress

Messages = ImuMessages  # which serve every type that is a header and numbers

_HEADER = 'std_msgs/msg/Header'
_NUMBERS = {'bool': 'u1', 'byte': 'u1', 'char': 'u1', 'octet': 'u1', 'float32': 'f4',
            'float64': 'f8', **{f'{sign}int{8 * size}': f'{sign or "i"}{size}'
                                for sign in ('', 'u') for size in (1, 2, 4, 8)}}
_XCDR2 = 4  # bytes: its widest alignment
_EMPTY = 'structure_needs_at_least_one_member'  # a byte in CDR, and nothing in ROS 1


class _WalkedError(Exception):
    """Ends the walk once the wanted field has been passed."""


class _Layout:
    """Where one message has the field at `path`. A message that is not whole raises."""

    def __init__(self, data: bytes, topic: Topic, path: tuple[str, ...]) -> None:
        self._data, self._types, self._path = data, types_of(topic), path
        self._is_cdr = topic.encoding == 'cdr'
        self.order, self._widest = PLAIN_FORMS[data[:2]] if self._is_cdr else ('<', 1)
        self._position = self._origin = 4 * self._is_cdr
        self.fixed = [0, 1] * self._is_cdr  # the bytes that decide the layout and the frame
        self.numbers: list[tuple[int, str, int]] = []  # the field's runs: start, dtype and count
        self.stamps: list[int] = []  # of the headers around the field, the innermost last
        self.frame = b''
        self.values: list[tuple[int, int, int]] = []  # all that was passed: start, size, alignment
        with suppress(_WalkedError):
            self._message(topic.type, ())

    def _message(self, name: str, path: tuple[str, ...]) -> None:
        if name == _HEADER:
            self._header(path)
            return
        fields = [field for field in self._types[name][1] if field[0] != _EMPTY]
        self._skip(self._is_cdr and not fields)
        for field, description in fields:
            self._field(description, (*path, field))
        if path == self._path:
            raise _WalkedError

    def _header(self, path: tuple[str, ...]) -> None:
        self._skip(0 if self._is_cdr else 4)  # ROS 1's sequence number
        stamp, start = self._skip(8, 4), self._position
        frame = self._string()
        if path[:-1] == self._path[:len(path) - 1]:
            self.stamps.append(stamp)
            self.frame = frame or self.frame
            self.fixed += range(start, self._position)

    def _field(self, description: Any, path: tuple[str, ...]) -> None:
        kind, detail = description
        count = 1
        if kind in (Nodetype.ARRAY, Nodetype.SEQUENCE):
            if self._widest == _XCDR2 and (detail[0][0] == Nodetype.NAME
                                           or detail[0][1][0] == 'string'):
                self._skip(4, 4)
                self.values.pop()
            count = detail[1] if kind == Nodetype.ARRAY else self._length()
            kind, detail = detail[0]
        if count > len(self._data):
            raise IndexError
        if kind == Nodetype.NAME:
            for _ in range(count):
                self._message(detail, path)
        elif detail[0] == 'string':
            for _ in range(count):
                self._string()
        elif count:
            dtype = _NUMBERS[detail[0]]
            start = self._skip(count * int(dtype[1]), int(dtype[1]))
            if path[:len(self._path)] == self._path:
                self._add_run(start, dtype, count)

    def _add_run(self, start: int, dtype: str, count: int) -> None:
        if self.numbers:
            before, kind, length = self.numbers[-1]
            if kind == dtype and before + length * int(dtype[1]) == start:
                start, count = self.numbers.pop()[0], length + count
        self.numbers.append((start, dtype, count))

    def _string(self) -> bytes:
        start = self._skip(self._length())
        return self._data[start:self._position].removesuffix(b'\0' * self._is_cdr)

    def _length(self) -> int:
        start = self._skip(4, 4)
        self.fixed += range(start, start + 4)
        return struct.unpack_from(self.order + 'I', self._data, start)[0]

    def _skip(self, size: int, alignment: int = 1) -> int:
        """Pass a value, and return where it starts."""
        start = self._position + (self._origin - self._position) % min(alignment, self._widest)
        self._position = start + size
        if self._position > len(self._data):
            raise IndexError
        self.values.append((start, size, alignment))
        return start


def as_xcdr1(data: bytes, topic: Topic) -> bytes:
    """A message as ROS usually serialises it, for a parser that knows no other form."""
    if topic.encoding != 'cdr' or PLAIN_FORMS[data[:2]][1] != _XCDR2:
        return data
    body = bytearray()
    for start, size, alignment in _Layout(data, topic, ()).values:
        body += bytes(-len(body) % alignment) + data[start:start + size]
    return bytes([0, data[1] & 1, 0, 0]) + body


def unpacked(payloads: list[bytes], topic: Topic) -> list[bytes]:
    """Without rosbag2's compression by message. CDR cannot start as zstd does."""
    if topic.encoding != 'cdr':
        return payloads
    return [_unpacked(data) if data[:4] == ZSTD_MARK else data for data in payloads]


def _unpacked(data: bytes) -> bytes:
    try:
        return decompress(data, 'zstd')
    except DamageError:
        return b''


def decode(batch: Batch, topic: Topic, path: tuple[str, ...], width: int) -> Messages:
    """The `width` numbers of the field at `path`, less its header. Broken messages are left out.

    A stamp or a frame that the field leaves empty comes from the message around it.
    """
    payloads = unpacked(batch.payloads, topic)
    count = len(payloads)
    messages = Messages(np.zeros(count, np.int64), batch.times / 1e9, np.empty(count, object),
                        np.empty((count, width)))
    is_whole = np.zeros(count, bool)
    sizes = np.fromiter(map(len, payloads), int, count)
    for size in set(sizes.tolist()):
        rows = np.flatnonzero(sizes == size)
        joined = b''.join(payloads if len(rows) == count else [payloads[row] for row in rows])
        block = np.frombuffer(joined, np.uint8).reshape(len(rows), size)
        while len(rows):
            try:
                layout = _Layout(payloads[rows[0]], topic, path)
            except (LookupError, RecursionError):
                rows, block = rows[1:], block[1:]
                continue
            alike = (block[:, layout.fixed] == block[0, layout.fixed]).all(axis=1)
            _fill(messages, rows[alike], block if alike.all() else block[alike], layout)
            is_whole[rows[alike]] = True
            rows, block = rows[~alike], block[~alike]
    return messages if is_whole.all() else messages.take(is_whole)


def _fill(messages: Messages, rows: np.ndarray, block: np.ndarray, layout: _Layout) -> None:
    def run(start: int, dtype: str, count: int) -> np.ndarray:
        return np.ndarray((len(block), count), layout.order + dtype, block, start,
                          (block.shape[1], int(dtype[1])))

    for start in layout.stamps:
        stamps = (run(start, 'i4', 1).astype(np.int64) * 10**9 + run(start + 4, 'u4', 1))[:, 0]
        messages.stamps[rows] = np.where(stamps != 0, stamps, messages.stamps[rows])
    messages.frames[rows] = np.array([layout.frame], dtype=object)
    messages.numbers[rows] = np.hstack([run(*numbers) for numbers in layout.numbers])
