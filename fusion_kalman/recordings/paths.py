"""What kind of input a path is, and which files it is made of."""

from __future__ import annotations

import errno
import os
import re
from collections.abc import Iterable
from pathlib import Path

OUTPUT_HEADER = 't,qx,qy,qz,qw,roll,pitch,yaw,cov_xx'  # the start of every table that we write

_BAG_MARKS = {b'#ROSBAG V': '.bag', b'\x89MCAP': '.mcap', b'SQLite format 3': '.db3'}
_TABLE_SUFFIXES = ('.csv', '.tsv', '.txt', '.dat', '.log')


def bag_format(file: Path) -> str | None:
    """The usual suffix of a bag file's format, or None for any other file."""
    start = _start(file)
    marked = next((suffix for mark, suffix in _BAG_MARKS.items() if start.startswith(mark)), None)
    return marked or (file.suffix.lower() if file.suffix.lower() in _BAG_MARKS.values() else None)


def is_bag(path: Path) -> bool:
    """Whether an input is a bag. One that is missing, or is no file or folder, is refused."""
    if not path.exists():
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(path))
    if path.is_dir():
        return (path / 'metadata.yaml').exists() if table_files(path) else bool(bag_files(path))
    if not path.is_file():
        raise ValueError(f'{path} is a pipe or a device. Save it to a file first')
    return path.name == 'metadata.yaml' or bag_format(path) is not None


def bag_files(folder: Path) -> list[Path]:
    return _files(folder, (*_BAG_MARKS.values(), '.zstd')) + sorted(folder.glob('metadata.yaml'))


def table_files(folder: Path) -> list[Path]:
    """The files of a folder that may be tables of sensors, which our own outputs are not."""
    return [file for file in _files(folder, _TABLE_SUFFIXES)
            if not _start(file).startswith(OUTPUT_HEADER.encode())]


def _files(folder: Path, suffixes: tuple[str, ...]) -> list[Path]:
    """In natural order: part_2 comes before part_10."""
    files = [file for file in folder.iterdir() if file.suffix.lower() in suffixes
             and file.is_file() and not file.name.startswith(('.', '~$'))]
    return sorted(files, key=lambda file: re.sub(r'\d+', lambda run: run[0].zfill(20), file.name))


def _start(file: Path) -> bytes:
    with file.open('rb') as stream:
        return stream.read(64)


def protect_inputs(inputs: Iterable[Path], outputs: Iterable[Path]) -> None:
    """Raise ValueError if an output is an input or a part of one, by any link, or comes twice."""
    parts = {_identity(part): path for path in inputs if path.exists() for part in _parts(path)}
    seen = set()
    for output in map(Path.expanduser, outputs):
        identity = _identity(output)
        if identity in parts:
            raise ValueError(f'The output {output} would overwrite the input {parts[identity]}. '
                             'Choose another name')
        if identity in seen:
            raise ValueError(f'Two outputs would go to {output}. Give each its own name')
        seen.add(identity)


def protect_from_report(report: Path | None) -> None:
    """Refuse `--report a.csv b.csv`, where the report's own name was left out."""
    if report and report.is_file() and report.suffix.lower() not in ('', '.htm', '.html'):
        raise ValueError(f'The report would overwrite {report}. Name it FILE.html')


def _parts(path: Path) -> list[Path]:
    if path.name == 'metadata.yaml':
        path = path.parent
    return [path, *bag_files(path), *table_files(path)] if path.is_dir() else [path]


def _identity(path: Path) -> object:
    if not path.exists():
        return os.path.realpath(path)
    return path.stat().st_dev, path.stat().st_ino
