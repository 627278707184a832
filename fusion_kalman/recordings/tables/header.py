"""What the names in a header mean.

Axes are found by comparison, in any language and spelling: names that differ only in an x, a y
and a z are one vector. The rest of the name, and its unit, then tell what the vector measures.
"""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from fusion_kalman.recordings.tables.vocabulary import (
    AMBIGUOUS_FIELD_SYMBOLS,
    COLUMN_WORDS,
    ESTIMATED,
    PLAIN,
    SENSORS,
    TELLING_UNITS,
    TREATMENTS,
    UNITS,
    VECTOR_SYMBOLS,
    VECTOR_WORDS,
    Unit,
    words,
)

_BRACKETS = re.compile(r'\((?:[^()]|\([^()]*\))*\)|\[[^\[\]]*\]|\{[^{}]*\}')
_DEGREE_SIGN = re.compile(r'º|(?<=[(\[ ])(o|[?\ufffd]+)(?=/s)')  # typed otherwise, or lost
_PART_NUMBER = re.compile(r'(?<=\d) (ds|gs?)\b')  # no unit: LSM9DS1, L3G4200D, acc_16g
_ALL_UNITS = {spelling for units in UNITS.values() for spelling in units} | {'au'}
_LONGEST_NAME = 200

# Ways to name axes, in the order x, y, z, w. Earlier ways claim their columns first.
_AXES = (('x', 'y', 'z', 'w'), ('x', 'y', 'z'), ('roll', 'pitch', 'yaw'), ('p', 'q', 'r'),
         ('1', '2', '3', '0'), ('0', '1', '2'), ('1', '2', '3'))
_AXIS_PATTERNS = {'x': '[wxyz]', 'roll': 'roll|pitch|yaw', 'p': r'\b[pqr]\b', '0': r'\d+',
                  '1': r'\d+'}


class Name(NamedTuple):
    """A column's name, taken apart."""

    words: str
    unit: str  # what brackets give as the unit, with no signs or spaces

    @classmethod
    def parse(cls, text: str) -> Name:
        text = text[-_LONGEST_NAME:]
        with suppress(UnicodeError):  # UTF-8 that was once opened as a code page: Â°/s
            text = text.encode('cp1252').decode('utf-8')
        text = unicodedata.normalize('NFKC', _DEGREE_SIGN.sub('°', text))
        text = re.sub(r'(?i)(?<=[xyz]) ?\((roll|pitch|yaw)\)', '', text)  # a gloss on the axis
        for bracket in reversed(_BRACKETS.findall(text)):
            if is_unit(bracket) or '/' in bracket or re.search(r'\d\W*[^\W\d]', bracket):
                return cls(words(text.replace(bracket, ' ')), _spelling(bracket))
        return cls(words(text), '')

    def unit_of(self, quantity: str) -> Unit | None:
        """The unit that the brackets or the words give for `quantity`."""
        units = UNITS.get(quantity, {})
        parts = _PART_NUMBER.sub('', self.words).split()
        if self.unit:
            spellings = [self.unit]
        elif quantity == 'time':  # a name in one letter case hides where its unit starts: TIMEUS
            spellings = [re.sub('^(time|stamp)+', '', part) for part in parts[-1:]]
        else:  # any run of words but the first, the longest first: accel_m_s2_x
            spellings = [''.join(parts[start:start + length]) for length in (4, 3, 2, 1)
                         for start in range(len(parts) - length, 0, -1)]
        return next((units[spelling] for spelling in spellings if spelling in units), None)

    @property
    def role(self) -> str | None:
        """What the column holds, if it is no axis of a vector."""
        role = next((role for role, pattern in COLUMN_WORDS if pattern.search(self.words)), None)
        return role or ('time' if self.unit in ('s', 'ms', 'us', 'ns') else None)


class Vector(NamedTuple):
    """Columns that are the axes of one quantity, in the order x, y, z, w."""

    quantity: str | None  # gyro, accel, gravity, mag, speed, quaternion, euler or other
    columns: tuple[int, ...]
    stem: Name = Name('', '')
    doubt: int = 0  # that its name means the quantity
    treatments: tuple[int, int] = (PLAIN, PLAIN)  # by its own name, and by its file's

    @property
    def rank(self) -> tuple[int, ...]:
        """Of two vectors of one quantity, the lower is taken."""
        return (*(one == ESTIMATED for one in self.treatments), self.doubt, *self.treatments)


def is_unit(text: str) -> bool:
    return _spelling(text) in _ALL_UNITS


def _spelling(unit: str) -> str:
    return words(unit).replace(' ', '')


def find_vectors(names: Sequence[Name], title: str = '') -> list[Vector]:
    """The vectors of a header. `title` names the sensor of axes that do not name it themselves."""
    free = dict(enumerate(names))
    vectors = []
    for axes in _AXES:
        for stem, members in _families(free, _AXIS_PATTERNS[axes[0]]):
            columns = tuple(members.get(axis, -1) for axis in axes)
            if len(members) == len(axes) and all(column in free for column in columns):
                # Axes that disagree on their unit make one that is not known.
                unit = ' '.join(sorted({free.pop(column).unit for column in columns} - {''}))
                vectors.append(_vector(Name(stem, unit), columns, axes[0], words(title)))
    return sorted(vectors, key=lambda vector: vector.columns)


def _families(names: dict[int, Name], axis: str) -> list[tuple[str, dict[str, int]]]:
    """Sets of names that differ in one axis only: their stem, and the column of each axis."""
    families: dict[tuple[str, int], tuple[str, dict[str, int]]] = {}
    repeats: dict[tuple[str, str], int] = defaultdict(int)
    for column, name in names.items():
        for match in re.finditer(axis, name.words):
            before, after = name.words[:match.start()], name.words[match.end():]
            key = f'{before}*{after}'.replace(' ', '')
            repeats[key, match[0]] += 1
            stem = ' '.join(f'{before} {after}'.split())
            families.setdefault((key, repeats[key, match[0]]), (stem, {}))[1][match[0]] = column
    return list(families.values())


def _vector(stem: Name, columns: tuple[int, ...], first_axis: str, title: str) -> Vector:
    if len(columns) == 4:
        is_rotation = re.search(r'\bq|quat|orient|rot|att|四元|^$', stem.words)
        return Vector('quaternion' if is_rotation else 'other', columns, stem)
    quantity, doubt = _quantity(stem, title)
    if first_axis == 'roll' and quantity != 'gyro':
        quantity = 'gyro' if 'speed' in stem.words else 'euler'
    elif first_axis == 'p' and quantity is None:
        quantity = 'gyro'
    return Vector(quantity, columns, stem, doubt, (_treatment(stem.words), _treatment(title)))


def _treatment(text: str) -> int:
    return next((treatment for treatment, pattern in TREATMENTS if pattern.search(text)), PLAIN)


def _quantity(stem: Name, title: str) -> tuple[str | None, int]:
    """What a vector measures, by its words, its unit, its symbol or its file's name."""
    named, titled = _named_quantity(stem.words), _named_quantity(title)
    if named:
        # Some apps head the gravity vector, which has its own file, 'Acceleration' too.
        is_gravity = titled == ('gravity', 0) and ' ' not in title
        return ('gravity', 0) if is_gravity and named[0] == 'accel' else named
    for quantity, units in TELLING_UNITS.items():
        if stem.unit in units and not (titled and stem.unit in UNITS.get(titled[0], ())):
            return quantity, 1
    symbols = [word for word in stem.words.split() if word in VECTOR_SYMBOLS]
    if symbols and stem.unit in ('', 'au', *UNITS[VECTOR_SYMBOLS[symbols[0]][0]]):
        return VECTOR_SYMBOLS[symbols[0]]
    bare = re.fullmatch(r'((axis|values?|data|raw|field|vector|uncal\w*) ?)*', stem.words)
    if titled and (bare or is_unit(stem.words)):
        return titled
    return ('other' if re.search('angle|euler|orient|角度', stem.words) else None), 0


def has_ambiguous_name(vector: Vector) -> bool:
    """Whether only a symbol such as bx, with no unit, makes it a magnetometer."""
    return (vector.quantity == 'mag' and not _named_quantity(vector.stem.words)
            and not vector.stem.unit and not vector.stem.unit_of('mag')
            and bool(AMBIGUOUS_FIELD_SYMBOLS & set(vector.stem.words.split())))


def named_sensor(title: str) -> str | None:
    """The sensor that a file's name, or a row's kind, speaks of."""
    named = _named_quantity(words(title))
    return named[0] if named and named[0] in SENSORS else None


def _named_quantity(text: str) -> tuple[str, int] | None:
    """The quantity that `text` names in words, and the doubt about it."""
    return next(((quantity, doubt) for quantity, doubt, pattern in VECTOR_WORDS
                 if pattern.search(text)), None)
