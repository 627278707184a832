"""Dates and clock times as seconds."""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fusion_kalman.recordings.tables.vocabulary import words

DAY = 86400.0
_MONTHS = ('jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec')
_STAMP = re.compile(
    r'(?:(?P<date>.{5,40}?)(?:[T_ ,]+|(?<=\d{4}\D\d\d\D\d\d)[-/:]))??'
    r'(?:(?P<hour>\d{1,3})[:.-])?(?P<minute>\d\d?)(?(hour)[:.-]|:)(?P<second>\d\d?)'
    r'(?:(?P<mark>[.,:_]|(?<=-\d\d)-)(?P<fraction>\d+))? ?(?P<half>[AP]M)? ?'
    r'(?:Z|UTC|GMT)? ?(?:(?P<sign>[-+])(?P<zone>\d\d):?(?P<zone_minute>\d\d)?)?', re.IGNORECASE)
# A stamp with no signs between its parts, which would pass for a number: 20240325_100055.123
_PACKED = re.compile(r'^(20[0-3]\d[01]\d[0-3]\d)[-T_ ]?([0-2]\d)([0-5]\d)([0-5]\d)(?:[._]?(?=\d))?')


class DateFormat(NamedTuple):
    """How to read a column of stamps. With no zone in them they count as UTC."""

    order: str  # of day, month and year, such as 'dmy'; empty to read the time of day alone
    whole_milliseconds: bool  # 7.45 is 7 s and 45 ms: some loggers leave out the zeros

    def parse(self, cells: Sequence[str]) -> tuple[np.ndarray, list[int]]:
        """Seconds since 1970 or since midnight, and the places of cells that are no stamp."""
        seconds = np.array([self._seconds(cell) for cell in cells])
        return seconds, [place for place in np.flatnonzero(np.isnan(seconds)).tolist()
                         if cells[place].strip()]

    def _seconds(self, cell: str) -> float:
        stamp = _match(cell)
        if not stamp:
            return math.nan
        hour = int(stamp['hour'] or 0)
        if stamp['half']:
            hour = hour % 12 + 12 * (stamp['half'].upper() == 'PM')
        seconds: float = 3600 * hour + 60 * int(stamp['minute']) + int(stamp['second'])
        if stamp['sign']:
            zone = 3600 * int(stamp['zone']) + 60 * int(stamp['zone_minute'] or 0)
            seconds -= zone if stamp['sign'] == '+' else -zone
        if self.order:
            seconds += _midnight(stamp['date'] or '', self.order)
        fraction = stamp['fraction'] or '0'
        if self.whole_milliseconds or stamp['mark'] not in ('.', ','):
            fraction = fraction.zfill(3)
        return seconds + float(f'0.{fraction}')


def is_stamp(cell: str) -> bool:
    stamp = _match(cell)
    return stamp is not None and (':' in cell or stamp['date'] is not None)


def _match(cell: str) -> re.Match[str] | None:
    text = _PACKED.sub(r'\1 \2:\3:\4.', cell.strip(" []'")).removesuffix('.')
    return _STAMP.fullmatch(text) if len(cell) < 80 else None


def find_date_format(cells: Sequence[str]) -> DateFormat:
    """The format of a column. A date that reads two ways, as 01/02/2024 does, is left out."""
    dates = [stamp['date'] for stamp in map(_match, cells) if stamp and stamp['date']]
    date = dates[len(dates) // 2] if dates else ''
    orders = ('ymd', 'dmy') if '.' in date else ('ymd', 'dmy', 'mdy')
    days = {_midnight(date, order): order for order in orders
            if not math.isnan(_midnight(date, order))}
    order = next(iter(days.values())) if len(days) == 1 else ''
    if len(days) == 1 and sum(not math.isnan(_midnight(date, one)) for one in orders) > 1:
        order = ''  # 01/01 reads one way, but the day after it does not
    formats = [DateFormat(order, False), DateFormat(order, True)]
    return min(formats, key=lambda one: np.sum(np.diff(one.parse(cells[:500])[0]) < 0))


@lru_cache(maxsize=64)
def _midnight(date: str, order: str) -> float:
    """The start of a date in seconds since 1970, or NaN if it is none in that order."""
    parts = words(date).split()
    numbers = [part for part in parts if part.isdecimal()]
    if len(numbers) == 1 and len(numbers[0]) == 8:
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    months = [_MONTHS.index(part[:3]) + 1 for part in parts if part[:3] in _MONTHS]
    if months and order != 'mdy':
        numbers.insert(1, str(months[0]))
    fields = dict(zip(order, numbers, strict=False))
    if len(numbers) != 3 or len(fields['y']) != 4:
        return math.nan
    try:
        day = datetime.date(*(int(fields[field]) for field in 'ymd'))
    except (ValueError, OverflowError):
        return math.nan
    return (day - datetime.date(1970, 1, 1)).days * DAY
