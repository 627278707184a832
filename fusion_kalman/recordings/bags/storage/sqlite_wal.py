"""SQLite's write-ahead log: newer copies of pages (https://sqlite.org/fileformat2.html, §4)."""

from __future__ import annotations

import struct
from pathlib import Path
from typing import BinaryIO

import numpy as np

_HEADER = struct.Struct('>I4xI4x8sII')  # magic, page size, salt, checksum
_FRAME = struct.Struct('>II8sII')  # page, the database's pages if it commits, salt, checksum
_WORDS = {0x377F0682: '<u4', 0x377F0683: '>u4'}  # the magic gives the checksum's byte order
PAGE_SIZES = [2**power for power in range(9, 17)]


def wal_path(database: Path) -> Path:
    return database.with_name(f'{database.name}-wal')


class Wal:
    """The committed pages of a database's log, which may be absent."""

    def __init__(self, database: Path) -> None:
        self.path = wal_path(database)
        self.places: dict[int, int] = {}  # of each page's latest copy
        self.page_size = 0
        self.is_cut = False  # it ends within a transaction
        if self.path.is_file() and self.path.stat().st_size:
            with self.path.open('rb') as file:
                self.is_cut = not self._read(file)

    def _read(self, file: BinaryIO) -> bool:
        magic, size, salt, *before = _HEADER.unpack(file.read(_HEADER.size).ljust(_HEADER.size))
        if magic not in _WORDS or size not in PAGE_SIZES:
            return False
        weights, uncommitted = _checksum_weights(size // 8 + 1), {}
        while frame := file.read(_FRAME.size + size):
            page, pages, own_salt, *checksum = _FRAME.unpack_from(frame.ljust(_FRAME.size))
            if own_salt != salt and len(frame) >= _FRAME.size and any(own_salt):
                break  # left over from before the log started again
            if len(frame) < _FRAME.size + size:
                return False
            words = np.frombuffer(frame[:8] + frame[_FRAME.size:], _WORDS[magic])
            if (weights @ np.append(np.array(before, np.uint32), words)).tolist() != checksum:
                return False
            before, uncommitted[page] = checksum, file.tell() - size
            if pages:
                self.places.update(uncommitted)
                self.page_size, uncommitted = size, {}
        return not uncommitted


def _checksum_weights(pairs: int) -> np.ndarray:
    """The matrix that takes the checksum so far, and then the words, to the new checksum.

    For each pair of words, a += first + b and then b += second + a. That is linear modulo 2³².
    """
    step, entry = np.array([[1, 1], [1, 2]], np.uint32), np.array([[1, 0], [1, 1]], np.uint32)
    later, columns = np.eye(2, dtype=np.uint32), []
    for _ in range(pairs):
        columns.append(later @ entry)
        later = later @ step
    return np.hstack([later, *reversed(columns)])
