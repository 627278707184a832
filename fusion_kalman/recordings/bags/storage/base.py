"""What every storage format offers: connections, and blocks of undecoded messages."""

from __future__ import annotations

import struct
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Collection, Container, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

CUT_OFF, DAMAGED = 'is cut off', 'is damaged'
ALTERED = 'fails the checksum of its data'
LARGEST_BLOCK = 2**30  # bytes, once decompressed
_ZERO_RUN = 512  # bytes; more zeros than a sensor's message ends with


class DamageError(Exception):
    """Bytes that break their format. The text goes after the file's name, as CUT_OFF does."""


# What parsing raises on damaged bytes.
PARSE_ERRORS = (DamageError, struct.error, LookupError, OverflowError)


class Connection(NamedTuple):
    topic: str
    type: str
    encoding: str  # of its messages: cdr, ros1, or one that is not ROS's
    definition: str  # of its type, as .msg or IDL text; empty if the file has none


class Block(NamedTuple):
    """Messages that are stored together, and are read together."""

    start: int  # ns; the earliest time of recording
    end: int
    ids: Collection[int] | None  # the connections in it, where they are known
    place: Any  # what its format needs to find it


@dataclass
class Records:
    """Undecoded messages, as three lists of one length."""

    ids: list[int] = field(default_factory=list)
    times: list[int] = field(default_factory=list)  # ns
    payloads: list[bytes] = field(default_factory=list)


class StorageFile(ABC):
    """One file of a bag. Damage is noted and never raised. It is open only while it is read."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.name = path.name  # for messages
        self.connections: dict[int, Connection] = {}
        self.counts: Counter[int] = Counter()
        self.blocks: list[Block] = []
        self.damage = ''  # the first that was found
        self.has_gap = False  # a block is damaged inside
        self.is_complete = False  # the end of the messages was found, whatever came after it
        with self.noting_damage():
            self._index()

    def read(self, block: Block, wanted: Container[int], into: Records) -> None:
        """Append the block's messages on the `wanted` connections, up to any damage."""
        try:
            self._read(block, wanted, into)
        except PARSE_ERRORS as error:
            self._note(error)
            self.has_gap |= str(error) != CUT_OFF

    @contextmanager
    def noting_damage(self) -> Iterator[None]:
        try:
            yield
        except PARSE_ERRORS as error:
            self._note(error)

    def _note(self, error: Exception) -> None:
        self.damage = self.damage or (str(error) if isinstance(error, DamageError) else DAMAGED)

    def _add_block(self, place: Any) -> None:
        """Index a block by reading it, in a file whose own index is lost."""
        records = Records()
        self.read(Block(0, 0, None, place), _Everything(), records)
        if records.ids:
            self.counts.update(records.ids)
            self.blocks.append(
                Block(min(records.times), max(records.times), tuple(set(records.ids)), place))

    @abstractmethod
    def _index(self) -> None:
        """Find the connections, the counts and the blocks."""

    @abstractmethod
    def _read(self, block: Block, wanted: Container[int], into: Records) -> None:
        """As `read`, but raise at damage."""


class _Everything(Container[int]):
    def __contains__(self, item: object) -> bool:
        return True


def text(data: bytes) -> str:
    return data.decode(errors='replace')


def written_size(file: BinaryIO, fewest_zeros: int = _ZERO_RUN) -> int:
    """A file's size, less the zeros that a file system puts for data that never reached it."""
    size = end = file.seek(0, 2)
    while end:
        start = file.seek(max(end - 2**16, 0))
        kept = len(file.read(end - start).rstrip(b'\0'))
        end = start + kept
        if kept:
            break
    return end if size - end >= fewest_zeros else size
