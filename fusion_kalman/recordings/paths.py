"""Which files an input is made of, and that no output replaces one."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from pathlib import Path

OUTPUT_HEADER = 't,qx,qy,qz,qw,roll,pitch,yaw,cov_xx'  # the start of every table that we write
METADATA = 'metadata.yaml'

_BAG_MARKS = {b'#ROSBAG V': '.bag', b'\x89MCAP': '.mcap', b'SQLite format 3': '.db3'}
_TABLE_SUFFIXES = ('.csv', '.tsv', '.txt', '.dat', '.log')


def plain_name(name: str) -> str:
    """A storage file's name without what compression, or an unfinished recording, adds to it."""
    return re.sub(r'(?i)(\.active)?(\.zstd?)?$', '', name, count=1)


def bag_format(file: Path) -> str | None:
    """The usual suffix of a bag file's format, or None for any other file."""
    start = _start(file)
    marked = next((suffix for mark, suffix in _BAG_MARKS.items() if start.startswith(mark)), None)
    return marked or _named_format(file)


def storage_files(folder: Path) -> list[Path]:
    return [file for file in _files(folder) if _named_format(file)]


def table_files(folder: Path) -> list[Path]:
    """The files of a folder that may be tables of sensors, which our own outputs are not."""
    return [file for file in _files(folder) if file.suffix.lower() in _TABLE_SUFFIXES
            and not _start(file).startswith(OUTPUT_HEADER.encode())]


def natural_order(name: str) -> str:
    """A key by which part_2 comes before part_10."""
    return re.sub(r'\d+', lambda run: run[0].zfill(20), name)


def _named_format(file: Path) -> str | None:
    suffix = Path(plain_name(file.name)).suffix.lower()
    return suffix if suffix in _BAG_MARKS.values() else None


def _files(folder: Path) -> list[Path]:
    files = [file for file in folder.iterdir()
             if file.is_file() and not file.name.startswith(('.', '~$'))]
    return sorted(files, key=lambda file: natural_order(file.name))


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
    if path.name == METADATA:
        path = path.parent
    files = [*storage_files(path), *table_files(path), path / METADATA] if path.is_dir() else []
    logs = [Path(f'{file}-wal') for file in (path, *files)]
    return [part for part in (path, *files, *logs) if part.exists()]


def _identity(path: Path) -> object:
    if not path.exists():
        return os.path.realpath(path)
    return path.stat().st_dev, path.stat().st_ino
