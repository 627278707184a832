"""A bag of any format as topics and undecoded messages, with an account of what is lost."""

from __future__ import annotations

import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fusion_kalman.findings import Finding
from fusion_kalman.recordings.bags import parts
from fusion_kalman.recordings.bags.storage.base import ALTERED, Connection, Records, StorageFile
from fusion_kalman.recordings.faults import BAG_DAMAGED
from fusion_kalman.recordings.paths import METADATA

_BATCH_BYTES = 2**24
_MOST_NAMED = 5  # files that a message describes


class Topic(NamedTuple):
    name: str
    type: str
    messages: int
    encoding: str
    definition: str

    def __str__(self) -> str:
        return f'{self.name} ({self.type}, {self.messages} messages)'


class Batch(NamedTuple):
    """Undecoded messages of one topic, in the order of their recording."""

    times: np.ndarray  # ns
    payloads: list[bytes]


class Bag(ExitStack):
    """A storage file, or a folder of them. With no message that can be read, ValueError."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.path = path.parent if path.name == METADATA else path
        self._missing: list[str] = []
        self._listed: dict[tuple[str, str], int] = {}
        copies = [[self.path]]
        if self.path.is_dir():
            names, self._listed = parts.read_metadata(self.path)
            copies, self._missing = parts.find_parts(self.path, names)
        with ExitStack() as stack:
            self._files = [parts.open_part(part, lambda: Path(stack.enter_context(
                tempfile.TemporaryDirectory(prefix='fusion_kalman-')))) for part in copies]
            parts.check_one_recording(self._files)
            self.topics = self._topics()
            if not self._files and not self._missing:
                raise ValueError(f'{self.path} has a {METADATA}, but no .db3 or .mcap file')
            if self.damage and not any(topic.messages for topic in self.topics):
                raise ValueError(f'Cannot read any message of the bag {self.path}: {self.damage}')
            self.push(stack.pop_all())

    @property
    def damage(self) -> str:
        """Which files are cut off, damaged or missing, as far as reading has shown."""
        return _listing([f'{file.name} {file.damage}' for file in self._files if file.damage]
                        + [f'{name} is missing' for name in self._missing], ', ')

    def listed(self, topic: Topic) -> int:
        """How many messages the metadata or the indexes promise."""
        return max(self._listed.get((topic.name, topic.type), 0), topic.messages)

    def damage_findings(self, topic: Topic, found: int) -> list[Finding]:
        """`found` messages of `topic` were read."""
        if not self.damage:
            return []
        start = min(block.start for file in self._files for block in file.blocks)
        losses = [_loss(file, start) for file in self._files if file.damage]
        losses += [f'{name} is missing' for name in self._missing]
        share = f' of {self.listed(topic)}' * (self.listed(topic) > found)
        return [BAG_DAMAGED.finding(losses=_listing(losses, '; '), found=f'{found}{share}',
                                    topic=topic.name)]

    def describe(self) -> str:
        listed = ''.join(f'\n  {topic}' for topic in self.topics)
        return (f'Some may be lost: {self.damage}. ' * bool(self.damage)
                + (f'It holds:{listed}' if listed else 'It holds no topics.'))

    def batches(self, topics: Sequence[Topic], size: int) -> Iterator[list[Batch]]:
        """A batch for each topic, for one stretch of the recording after another.

        A stretch has about `size` messages, or a whole block's. Blocks that hold none of the topics
        are not read.
        """
        places = {topic[:2]: place for place, topic in enumerate(topics)}
        for file in self._files:
            wanted = {number: places[_key(connection)] for number, connection
                      in file.connections.items() if _key(connection) in places}
            for records, order in _in_order(file, set(wanted), size):
                ids, times = np.array(records.ids)[order], np.array(records.times)[order]
                chosen = [np.isin(ids, [number for number in wanted if wanted[number] == place])
                          for place in range(len(topics))]
                yield [Batch(times[rows], [records.payloads[row] for row in order[rows].tolist()])
                       for rows in chosen]

    def _topics(self) -> list[Topic]:
        counts: Counter[tuple[str, str]] = Counter()
        details: dict[tuple[str, str], tuple[str, str]] = {}
        for file in self._files:
            for number, connection in file.connections.items():
                counts[key := _key(connection)] += file.counts[number]
                if key not in details or not details[key][1]:
                    details[key] = connection.encoding, connection.definition
        return [Topic(*key, counts[key], *details[key]) for key in sorted(counts)]


def _key(connection: Connection) -> tuple[str, str]:
    """The topic, and the type as ROS 2 spells it."""
    package, *rest = connection.type.split('/')
    return connection.topic, f'{package}/msg/{rest[0]}' if len(rest) == 1 else connection.type


def _in_order(file: StorageFile, wanted: set[int],
              size: int) -> Iterator[tuple[Records, np.ndarray]]:
    """Records, and which of them are due, by time. Blocks may overlap in time, so the rest wait."""
    blocks = sorted((block for block in file.blocks
                     if (wanted if block.ids is None else wanted.intersection(block.ids))),
                    key=lambda block: block.start)
    records, waiting, held_bytes = Records(), 0, 0
    for block, following in zip_longest(blocks, blocks[1:]):
        before = len(records.ids)
        file.read(block, wanted, records)
        held_bytes += sum(map(len, records.payloads[before:]))
        if following and len(records.ids) < 2 * waiting + size and held_bytes < _BATCH_BYTES:
            continue
        times = np.array(records.times, dtype=np.int64)
        order = np.argsort(times, kind='stable')
        due = np.searchsorted(times[order], following.start, 'right') if following else len(order)
        if due:
            yield records, order[:due]
        later = order[due:].tolist()
        records = Records(*([column[row] for row in later]
                            for column in (records.ids, records.times, records.payloads)))
        waiting, held_bytes = len(later), 0


def _loss(file: StorageFile, start: int) -> str:
    if not file.blocks:
        loss = 'none of its messages can be read'
    elif file.damage == ALTERED:
        loss = 'any of its messages may hold wrong values'
    elif file.has_gap:
        loss = 'the messages in some of its chunks are lost'
    elif file.is_complete:
        loss = 'its index is lost, though not its messages'
    else:
        end = (max(block.end for block in file.blocks) - start) / 1e9
        loss = f'whatever it held after {end:.1f} s of the recording is lost'
    return f'{file.name} {file.damage}, and {loss}'


def _listing(items: list[str], separator: str) -> str:
    more = [f'and {len(items) - _MOST_NAMED} more files'] * (len(items) > _MOST_NAMED)
    return separator.join(items[:_MOST_NAMED] + more)
