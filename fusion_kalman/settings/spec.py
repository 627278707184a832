"""What a setting is, and how a user's value for it is checked."""

from __future__ import annotations

import difflib
import math
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

import numpy as np

T = TypeVar('T')


@dataclass(frozen=True)
class Spec:
    """One setting. Its default gives its type; a NaN default means "not set"."""

    default: Any
    description: str
    unit: str = ''
    choices: tuple[str, ...] = ()
    limits: tuple[float, float] | None = None

    @property
    def allowed(self) -> str:
        """The right values, in words."""
        if self.choices:
            return 'one of ' + ', '.join(self.choices)
        if isinstance(self.default, bool):
            return 'true or false'
        if isinstance(self.default, str):
            return 'text'
        if isinstance(self.default, tuple):
            kind = f'{len(self.default)} numbers'
        else:
            kind = 'a whole number' if isinstance(self.default, int) else 'a number'
        span = f' from {self.limits[0]:g} to {self.limits[1]:g}' if self.limits else ''
        return kind + span + (f' ({self.unit})' if self.unit else '')

    def check(self, name: str, value: object) -> Any:
        """Return `value` in its standard type and spelling, or raise ValueError."""
        try:
            return self._convert(value)
        except (TypeError, ValueError, KeyError, OverflowError):
            raise ValueError(f'{name} must be {self.allowed}, not {value!r}') from None

    def _convert(self, value: Any) -> Any:
        if self.choices:
            return {_folded(choice): choice for choice in self.choices}[_folded(value)]
        if isinstance(self.default, bool):
            return {'true': True, 'false': False, '1': True, '0': False}[_folded(value)]
        if isinstance(self.default, str):
            if not isinstance(value, str):
                raise TypeError
            return value
        if isinstance(self.default, tuple):
            items = np.asarray(value, dtype=object).ravel()
            if len(items) != len(self.default):
                raise ValueError
            return tuple(self._number(item) for item in items)
        number = self._number(value)
        if isinstance(self.default, int):
            if not number.is_integer():
                raise ValueError
            return int(number)
        return number

    def _number(self, value: object) -> float:
        # YAML 1.1 reads 1e-5 as text, so text that spells a number counts as one.
        if isinstance(value, bool) or not isinstance(value, (numbers.Real, str)):
            raise TypeError
        number = float(value)
        if math.isnan(number) and isinstance(self.default, float) and math.isnan(self.default):
            return math.nan
        low, high = self.limits or (-math.inf, math.inf)
        if not (math.isfinite(number) and low <= number <= high):
            raise ValueError
        return number


def _folded(value: object) -> str:
    """Spelling without letter case, and with the signs that keyboards lack written plainly."""
    text = str(value).strip().lower()
    for sign, plain in (('µ', 'u'), ('μ', 'u'), ('°', 'deg'), ('²', '2'), ('^', ''), ('_', '-')):
        text = text.replace(sign, plain)
    return text


def setting(
    default: T,
    description: str,
    unit: str = '',
    choices: tuple[str, ...] = (),
    limits: tuple[float, float] | None = None,
) -> T:
    """Declare a dataclass field as a setting."""
    spec = Spec(default, description, unit, choices, limits)
    return field(default=default, metadata={'spec': spec})


def specs(group: Any) -> dict[str, Spec]:
    """The settings of a dataclass, by name."""
    return {item.name: item.metadata['spec'] for item in fields(group)}


def unknown_name(name: str, known: Iterable[str]) -> str:
    """The message for a name that is no setting."""
    names = sorted(known)
    close = difflib.get_close_matches(name.lower(), names, n=1)
    hint = f' Did you mean {close[0]}?' if close else ''
    return f'There is no setting {name!r}.{hint} The settings are: {", ".join(names)}'


def checked(known: Mapping[str, Spec], values: Mapping[str, object]) -> dict[str, Any]:
    """Check each value against its spec."""
    for name in values:
        if name not in known:
            raise ValueError(unknown_name(name, known))
    return {name: known[name].check(name, value) for name, value in values.items()}
