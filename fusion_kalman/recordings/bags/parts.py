"""The storage files that a bag is made of, with or without its metadata.yaml."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

import yaml

from fusion_kalman.recordings.bags.storage.base import StorageFile
from fusion_kalman.recordings.bags.storage.compression import ZSTD_MARK, unpack_file
from fusion_kalman.recordings.bags.storage.mcap import McapFile
from fusion_kalman.recordings.bags.storage.ros1 import Ros1File
from fusion_kalman.recordings.bags.storage.sqlite import open_sqlite
from fusion_kalman.recordings.paths import (
    METADATA,
    bag_format,
    natural_order,
    plain_name,
    storage_files,
)
from fusion_kalman.support.atomic import WRITE_ERRORS

_OPENERS: dict[str, Callable[[Path], StorageFile]] = {
    '.bag': Ros1File, '.mcap': McapFile, '.db3': open_sqlite}
_LARGEST_METADATA = 2**24  # bytes
# Newer rosbag2 puts the counter first and a date last. ROS 1 dates each part before its counter.
_PARTS = (re.compile(r'(?P<counter>\d{1,9})_(?P<prefix>.*)_\d{4}_\d\d_\d\d-\d\d_\d\d_\d\d'),
          re.compile(r'(?P<prefix>.*?)(?:_?\d{4}(?:-\d\d){5})?_(?P<counter>\d{1,9})'))
_LONGEST_SPLIT = 5 * 10**9  # ns between two parts of one ROS 1 recording


class Metadata(NamedTuple):
    files: list[str]
    counts: dict[tuple[str, str], int]  # by topic and type


def read_metadata(folder: Path) -> Metadata:
    """Nothing, if the file is absent or cannot be understood: the storage files need none of it."""
    file = folder / METADATA
    try:
        if file.is_file() and file.stat().st_size <= _LARGEST_METADATA:
            content = yaml.safe_load(file.read_bytes())['rosbag2_bagfile_information']
            topics = [(entry['topic_metadata'], entry['message_count'])
                      for entry in content['topics_with_message_count']]
            return Metadata(
                [PureWindowsPath(name).name for name in content['relative_file_paths']],
                {(topic['name'], topic['type']): int(count) for topic, count in topics})
    except (yaml.YAMLError, RecursionError, LookupError, TypeError, ValueError, OverflowError):
        pass
    return Metadata([], {})


def find_parts(folder: Path, listed: list[str]) -> tuple[list[list[Path]], list[str]]:
    """The copies of each part, which may be there packed and unpacked; and the missing parts.

    The order is that of the list if it has every part, and else that of their counters.
    """
    copies = defaultdict(list)
    for file in storage_files(folder):
        copies[plain_name(file.name)].append(file)
    if wanted := [name for name in dict.fromkeys(map(plain_name, listed)) if name in copies]:
        # A recorder that died may have written more parts than it listed.
        known = set(map(_numbered, listed))
        series = {prefix for prefix, _ in known}
        unlisted = [name for name in copies if (part := _numbered(name)) not in known
                    and part[0] in series and part[1] is not None]
        missing = [name for name in listed if plain_name(name) not in copies]
    else:  # the files were renamed, or there is no list
        unlisted, missing = list(copies), _skipped(list(copies)) if copies else listed
        numbered = set(map(_numbered, copies))
        if len({prefix for prefix, _ in numbered}) > 1 or len(numbered) < len(copies):
            raise _several_bags(next(iter(copies.values()))[0])
    names = sorted(wanted + unlisted, key=_order) if unlisted else wanted
    return [copies[name] for name in names], missing


def open_part(copies: list[Path], scratch: Callable[[], Path]) -> StorageFile:
    """The first copy that is whole, or else the fullest. `scratch` makes a folder to unpack in."""
    opened = []
    for file in copies:
        opened.append(_open(file, scratch))
        if not opened[-1].damage:
            return opened[-1]
    return max(opened, key=lambda one: one.counts.total())


def check_one_recording(files: list[StorageFile]) -> None:
    """ROS 1 files with numbered names may be the parts of one recording, or recordings apart."""
    filled = [file for file in files if isinstance(file, Ros1File) and file.blocks]
    for one, other in pairwise(filled):
        pause = min(block.start for block in other.blocks) - max(block.end for block in one.blocks)
        is_next = _order(other.name)[0] == _order(one.name)[0] + 1 and not one.damage
        if pause < -_LONGEST_SPLIT or (is_next and pause > _LONGEST_SPLIT):
            raise _several_bags(one.path)


def _open(file: Path, scratch: Callable[[], Path]) -> StorageFile:
    with file.open('rb') as stream:
        is_packed = stream.read(len(ZSTD_MARK)) == ZSTD_MARK
    plain, damage = file, ''
    if is_packed:
        plain = scratch() / plain_name(file.name)
        try:
            damage = unpack_file(file, plain)
        except OSError as error:
            if error.errno not in WRITE_ERRORS:
                raise
            raise OSError(error.errno, f'{error.strerror} while unpacking it in '
                          f'{plain.parent.parent}. Make room, or set TMPDIR to another folder',
                          str(file)) from None
    opened = _OPENERS[bag_format(plain) or '.db3'](plain)
    if is_packed:
        opened.name, opened.damage = file.name, damage or opened.damage
    return opened


def _numbered(name: str) -> tuple[str, int | None]:
    """What the parts of one bag share of their names, and this part's number."""
    plain = Path(plain_name(name))
    for pattern in _PARTS:
        if match := pattern.fullmatch(plain.stem):
            return match['prefix'] + plain.suffix, int(match['counter'])
    return plain.name, None


def _order(name: str) -> tuple[int, str]:
    return _numbered(name)[1] or 0, natural_order(name)


def _skipped(names: list[str]) -> list[str]:
    """The parts that the numbers skip. Early ones may be absent, as recorders delete the oldest."""
    numbers = sorted(number for _, number in map(_numbered, names) if number is not None)
    return [f'part {one + 1}' + f' to {other - 1}' * (other > one + 2)
            for one, other in pairwise(numbers) if other > one + 1]


def _several_bags(file: Path) -> ValueError:
    return ValueError(f'{file.parent} holds several bags. Give them as several inputs, such as '
                      f'{file.parent / ("*" + file.suffix)}')
