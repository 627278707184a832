"""A file's bytes as lines of text, whatever its encoding and line ends."""

from __future__ import annotations

import codecs
import io
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from fusion_kalman.recordings.tables.vocabulary import NATIVE_WORDS

MAX_LINE_LENGTH = 200_000  # characters
_BLOCK = 1 << 18  # characters read at a time
_SAMPLE = 1 << 16  # bytes that tell the encoding

_MARKS = ((codecs.BOM_UTF32_LE, 'utf-32'), (codecs.BOM_UTF32_BE, 'utf-32'),
          (codecs.BOM_UTF16_LE, 'utf-16'), (codecs.BOM_UTF16_BE, 'utf-16'),
          (codecs.BOM_UTF8, 'utf-8'))
_CODE_PAGES = ('cp1252', 'cp1250', 'cp1251', 'gbk', 'cp932', 'cp949', 'big5', 'mac-roman', 'cp850')
_OTHER_FORMATS = {
    b'PK\x03\x04': 'a zip archive or a workbook: unpack it, or save the sheet as CSV',
    b'\xd0\xcf\x11\xe0': 'an Excel workbook: save the sheet as CSV',
    b'\x1f\x8b': 'compressed with gzip: unpack it',
    b'\x28\xb5\x2f\xfd': 'compressed with zstd: unpack it, or give the folder of its bag',
    b'ULog': 'a ULog file: run "ulog2csv -o FOLDER FILE", of the package pyulog, and give that '
             'folder as the input',
    **dict.fromkeys((b'\xa3\x95\x80', b'FMT, 128,', b'FMT,128,'), (
        'an ArduPilot log: run "mavlogdump.py --format csv --types IMU FILE > imu.csv", of the '
        'package pymavlink, and give imu.csv as the input')),
}


class Lines(NamedTuple):
    """Consecutive lines of a file."""

    first: int  # the number of the first, from 1
    texts: list[str]
    progress: float  # the share of the file up to their end
    is_open: bool = False  # the file ends within the last of them


def find_encoding(path: Path) -> str:
    """The encoding of a text file. Anything but text raises ValueError."""
    with path.open('rb') as file:
        sample = file.read(_SAMPLE)
    for start, description in _OTHER_FORMATS.items():
        if sample.startswith(start):
            raise ValueError(f'{path} is {description}')
    for mark, encoding in _MARKS:
        if sample.startswith(mark):
            return encoding
    sample = sample.rstrip(b'\0')  # memory cards pad a log that lost its power
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if abs(even - odd) > 0.4 * len(sample):
        return 'utf-16-be' if even > odd else 'utf-16-le'
    if sum(byte < 9 for byte in sample) > 0.02 * len(sample) + 20:
        raise ValueError(f'{path} is neither a text table nor a ROS bag')
    try:
        codecs.getincrementaldecoder('utf-8')().decode(sample)
    except UnicodeDecodeError:
        # Numbers read alike in all of them, so the one that makes words of the header is right.
        return max(('utf-8', *_CODE_PAGES),
                   key=lambda page: len(NATIVE_WORDS.findall(sample.decode(page, 'replace'))))
    return 'utf-8'


def read_lines(path: Path, encoding: str) -> Iterator[Lines]:
    """The file's lines, a block at a time. A line past the limit raises ValueError."""
    size = max(path.stat().st_size, 1)
    first, rest = 1, ''
    with path.open('rb') as raw, io.TextIOWrapper(raw, encoding, errors='replace') as file:
        while block := file.read(_BLOCK):
            for padding in '\0\ufeff\x1a':
                block = block.replace(padding, '')
            texts = (rest + block).split('\n')
            longest = max(texts, key=len)
            if len(longest) > MAX_LINE_LENGTH:
                raise ValueError(f'Line {first + texts.index(longest)} of {path} is longer than '
                                 f'the limit of {MAX_LINE_LENGTH} characters. Is it a table?')
            rest = texts.pop()
            yield Lines(first, texts, raw.tell() / size)
            first += len(texts)
    if rest:
        yield Lines(first, [rest], 1.0, is_open=True)
