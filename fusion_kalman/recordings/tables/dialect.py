"""How a table's lines split into cells."""

from __future__ import annotations

import csv
import operator
import re
import statistics
from collections.abc import Sequence
from typing import NamedTuple

from fusion_kalman.recordings.tables.numbers import looks_numeric
from fusion_kalman.recordings.tables.vocabulary import words

MAX_COLUMNS = 5000

_SEPARATORS = {'\t': 'tabs', ';': 'semicolons', ',': 'commas', '|': 'bars', '，': 'commas'}
_SPACES, _LABELS = ' ', 'labels'
_VALUE = re.compile(r'(\d+:\d\d:\d\d(?:\.\d+)?|(?<![\w.^/])[-+]?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?'
                    r'(?![\d.]*\w*\s*[:=]))')
_NO_CELL = re.compile(r'[^\W\d]\w*[\])]?\s*[:=][\s(\[]*([-+]?[\d.]+\s*)?$|->|\d\s*[;\t]\s*[-\d]')
# What a script leaves round a row that it prints as a list, as bytes or as a statement.
_WRAPPED = re.compile(r"\[([^][]*)\],?|\(([^()]*)\),?|b'([^'\\]*)(?:\\[rn])*'|([^;]*);")


class Dialect(NamedTuple):
    """Cells are set apart by a sign, by runs of spaces, or by any text: `ax: 0.1 ay: 0.2`."""

    separator: str
    skeleton: str = ''  # the labels that each row has, which tell it from other lines
    is_wrapped: bool = False

    def split(self, line: str) -> list[str]:
        if self.is_wrapped:
            line = _unwrapped(line)
        if self.separator == _LABELS:
            parts = _VALUE.split(line)
            return parts[1::2] if _skeleton(parts) == self.skeleton else [line]
        if '"' in line:
            try:
                return next(csv.reader([line.strip(' ')], delimiter=self.separator,
                                       skipinitialspace=True))
            except csv.Error:
                return [line]
        return line.split() if self.separator == _SPACES else line.split(self.separator)

    def labels(self, line: str) -> list[str]:
        """The names that a row gives its own values: `Accel X: 1 Y: 2`, or `Accel: 1, 2, 3`."""
        if self.separator != _LABELS:
            return []
        labels = [label.strip(' \t,;:=|>-') for label in _VALUE.split(line)[:-1:2]]
        names = list(labels)
        for place in range(len(labels) - 2):
            first, *others = labels[place:place + 3]
            if words(first) and not any(map(words, others)):
                names[place:place + 3] = [f'{first} {axis}' for axis in 'xyz']
            elif [words(label) for label in others] == ['y', 'z']:
                names[place + 1:place + 3] = [re.sub('[xX](?!.*[xX])', axis, first)
                                              for axis in 'yz']
        return names if any(names) else []

    def __str__(self) -> str:
        return {**_SEPARATORS, _SPACES: 'spaces'}.get(self.separator, 'labelled values')


def _unwrapped(line: str) -> str:
    wrapped = _WRAPPED.fullmatch(line.strip())
    return ''.join(wrapped.groups('')) if wrapped else line


def _skeleton(parts: list[str]) -> str:
    return ''.join(filter(str.isalpha, ''.join(parts[::2])))


DIALECTS = [Dialect(separator) for separator in (*_SEPARATORS, _SPACES)]


def find_dialect(lines: Sequence[str]) -> Dialect:
    """The dialect that finds the most numbers in a typical one of `lines`."""
    inner = list(map(_unwrapped, lines))
    if 2 * sum(map(operator.ne, inner, lines)) > len(lines):
        return _plain_dialect(inner)._replace(is_wrapped=True)
    return _plain_dialect(lines)


def _plain_dialect(lines: Sequence[str]) -> Dialect:
    def numbers(dialect: Dialect) -> int:
        return statistics.median_high(
            sum(map(looks_numeric, dialect.split(line)[:MAX_COLUMNS])) for line in lines)

    def is_plain(dialect: Dialect) -> bool:
        """Whether no cell of a typical line is a label, or holds a label or several values."""
        return not statistics.median_low(
            any(_NO_CELL.search(cell[-80:]) for cell in dialect.split(line)) for line in lines)

    # Spaces also stand inside cells, so they count only where no sign does.
    best = max(DIALECTS[:-1], key=numbers)
    if numbers(best) < 3 and numbers(DIALECTS[-1]) > numbers(best):
        best = DIALECTS[-1]
    labelled = Dialect(_LABELS, statistics.mode(_skeleton(_VALUE.split(line)) for line in lines))
    if len(lines) > 1 and numbers(labelled) >= 3 and (numbers(best) < 2 or not is_plain(best)):
        return labelled
    return best
