"""Compressed chunks, messages and files, each unpacked as far as it goes."""

from __future__ import annotations

import bz2
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import lz4.frame

from fusion_kalman.recordings.bags.storage.base import (
    CUT_OFF,
    DAMAGED,
    LARGEST_BLOCK,
    DamageError,
    written_size,
)

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

ZSTD_MARK = b'\x28\xb5\x2f\xfd'
_DECOMPRESSORS: dict[str, Any] = {
    'zstd': zstd.ZstdDecompressor, 'lz4': lz4.frame.LZ4FrameDecompressor,
    'bz2': bz2.BZ2Decompressor}
_PIECE = 2**20  # bytes
_READ = 2**14  # bytes; few, since damage loses all that was unpacked with it
_TOO_LARGE = f'has a chunk or a message over the limit of {LARGEST_BLOCK // 2**30} GiB'


class Extent(NamedTuple):
    """Bytes of a file, which may be compressed."""

    start: int
    size: int
    compression: str = ''

    def content(self, path: Path) -> bytes:
        if self.size > LARGEST_BLOCK:
            raise DamageError(_TOO_LARGE)
        with path.open('rb', buffering=0) as file:
            file.seek(self.start)
            data = file.read(self.size)
        return decompress(data, self.compression) if self.compression else data


def decompress(data: bytes, compression: str) -> bytes:
    """The content, or its start if `data` is cut off."""
    pieces, size = [], 0
    try:
        for piece in _unpacked([data], compression):
            pieces.append(piece)
            if (size := size + len(piece)) > LARGEST_BLOCK:
                raise DamageError(_TOO_LARGE)
    except EOFError:
        pass
    return b''.join(pieces)


def unpack_file(source: Path, target: Path) -> str:
    """Unpack a zstd file, and return its damage, if any. A full disk raises OSError."""
    with source.open('rb') as packed, target.open('wb') as plain:
        size = written_size(packed)
        packed.seek(0)
        pieces = (packed.read(min(_READ, size - start)) for start in range(0, size, _READ))
        try:
            for piece in _unpacked(pieces, 'zstd'):
                plain.write(piece)
        except EOFError:
            return CUT_OFF
        except DamageError as error:
            return str(error)
    return ''


def _unpacked(pieces: Iterable[bytes], compression: str) -> Iterator[bytes]:
    """Pieces of bounded size, from any number of frames. EOFError if the last is not whole."""
    if compression not in _DECOMPRESSORS:
        raise DamageError(f'has the unknown compression {compression[:20]!r}')
    decompressor = _DECOMPRESSORS[compression]()
    for data in pieces:
        while data or not (decompressor.eof or decompressor.needs_input):
            if decompressor.eof:
                decompressor = _DECOMPRESSORS[compression]()
            try:
                piece = decompressor.decompress(data, _PIECE)
            except (zstd.ZstdError, RuntimeError, OSError):  # of zstd, lz4 and bz2
                raise DamageError(DAMAGED) from None
            yield piece
            if not (piece or data or decompressor.eof):
                break
            data = (decompressor.unused_data or b'') if decompressor.eof else b''
    if not decompressor.eof:
        raise EOFError
