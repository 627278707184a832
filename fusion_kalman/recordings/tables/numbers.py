"""Numbers as people, spreadsheets and loggers write them."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

_ABSENT = {'', '-', '--', '?', 'na', 'n/a', '#n/a', '<na>', 'null', 'none', 'ovf', '-nan(ind)'}
_NUMBER = re.compile(r"[-+−(]?[.,]?\d[\d.,'’\u00a0\u202f]*(?<!,)(e[-+−]?\d+)?[-)]?"
                     r'|[-+]?(nan|inf)', re.IGNORECASE)
_GROUPED = {decimal: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{group}'’ ]\d{{3}})+"
                                rf'(\{decimal}\d*)?') for decimal, group in ('.,', ',.')}


def looks_numeric(cell: str) -> bool:
    return _NUMBER.fullmatch(cell.strip()[:100]) is not None


def decimal_mark(cells: Iterable[str], default: str = '') -> str:
    """The decimal mark of some cells: '.', ',' or `default` if they do not show it."""
    votes = {'.': 0, ',': 0}
    for cell in filter(looks_numeric, cells):
        readable = [mark for mark in votes if _reads(cell, mark)]
        if len(readable) == 1:
            votes[readable[0]] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else default


def _reads(cell: str, decimal: str) -> bool:
    try:
        _number(cell, decimal)
    except ValueError:
        return False
    return True


def _number(cell: str, decimal: str) -> float:
    text = unicodedata.normalize('NFKC', cell).strip().replace('−', '-').replace('–', '-')
    if text.lower() in _ABSENT:
        return math.nan
    if text.endswith('-') or (text[0], text[-1]) == ('(', ')'):
        text = '-' + text[:-1].lstrip('(')
    if _GROUPED[decimal].fullmatch(text):
        text = re.sub(rf'[^-\d{decimal}]', '', text)
    elif decimal == ',' and '.' in text:
        raise ValueError(text)
    return float(text.replace(decimal, '.'))


def parse_numbers(cells: Sequence[str], decimal: str) -> tuple[np.ndarray, list[int]]:
    """The cells' values, NaN for an absent one, and the places of those that are no number."""
    try:
        if decimal == '.':
            return np.array(cells, dtype=float), []
        text = '\n'.join(cells)
        if '.' not in text:
            return np.array(text.replace(',', '.').split('\n'), dtype=float), []
    except ValueError:
        pass
    values = np.full(len(cells), np.nan)
    unreadable = []
    for place, cell in enumerate(cells):
        try:
            if cell:
                values[place] = _number(cell, decimal)
        except ValueError:
            unreadable.append(place)
    return values, unreadable
