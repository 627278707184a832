"""Arrays as decimal text, with the digits of printf at several times its speed.

Each function gives a row of bytes for each number. The row ends with a comma, and is padded
anywhere with zero bytes, which `csv_rows` takes out.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import numpy as np

_DIGITS = 7  # of `general`
_EXPONENTS = range(-99, 100)
_NEAR_TIE = 0.499  # from here on, a float's own rounding could change the last digit


def csv_rows(parts: Sequence[np.ndarray]) -> bytes:
    rows = np.hstack([part.reshape(len(part), -1) for part in parts])
    rows[:, -1] = ord('\n')
    return rows.tobytes().translate(None, b'\0')


def shortest(values: np.ndarray) -> np.ndarray:
    """As `repr`."""
    return _padded([repr(value) for value in values.tolist()], 25)


def scaled(counts: np.ndarray, decimals: int, negative: np.ndarray | None = None) -> np.ndarray:
    """Whole numbers as multiples of 10 ** -decimals."""
    sizes = np.abs(counts)
    places = max(len(str(sizes.max())), decimals + 1)
    groups, rest = [], sizes
    for _ in range(-(-places // 4)):
        rest, before = rest // 10_000, rest
        groups.append(_four_digits()[before - rest * 10_000])
    digits = np.stack(groups[::-1], axis=-1).view(np.uint8)[..., -places:]
    whole = places - decimals
    cells = np.empty((*counts.shape, places + 3), np.uint8)
    cells[..., 0] = (counts < 0 if negative is None else negative) * np.uint8(ord('-'))
    cells[..., 1:1 + whole], cells[..., 2 + whole:-1] = digits[..., :whole], digits[..., whole:]
    cells[..., 1 + whole], cells[..., -1] = ord('.'), ord(',')
    cells[..., 1:whole] *= sizes[..., None] >= 10 ** np.arange(places - 1, decimals, -1)
    return cells


def fixed(values: np.ndarray, decimals: int) -> np.ndarray:
    """As '%.{decimals}f', with up to 12 decimals. It is fast for values up to 1."""
    if not (np.abs(values) <= 1).all():
        texts = [f'{value:.{decimals}f}' for value in values.ravel().tolist()]
        return _padded(texts, max(map(len, texts)) + 1).reshape(*values.shape, -1)
    exact = values * 10.0**decimals
    counts = np.rint(exact).astype(np.int64)
    cells = scaled(counts, decimals, np.signbit(values))
    return _mended(cells, values, np.abs(exact - counts) > _NEAR_TIE, f'.{decimals}f')


def general(values: np.ndarray) -> np.ndarray:
    """As '%.7g'. A cell holds every sign that it might need, and a template blanks the others."""
    sizes = np.abs(values)
    is_plain = (sizes > 1e-98) & (sizes < 1e98)
    sizes = np.where(is_plain, sizes, 1.0)
    exponents = np.floor(np.log10(sizes)).astype(np.intp) - _EXPONENTS.start
    exact = sizes * _scales()[exponents]
    counts = np.rint(exact).astype(np.intp)
    is_odd = (np.abs(exact - counts) > _NEAR_TIE) | (counts >= 10**_DIGITS)
    is_odd |= (sizes >= 1e4) & (sizes < 1e6)  # a cell has no place for their decimal point
    high = counts // 1000
    low = counts - high * 1000
    np.minimum(high, 9999, out=high)
    heads, tails, zeros, templates = _tables()
    kinds = exponents * _DIGITS + np.where(low == 0, 3 + zeros[high], zeros[low])
    cells = np.take(templates, kinds, axis=0, mode='clip')
    cells[..., 1] &= heads[high]
    cells[..., 2] &= tails[low]
    cells[is_zero := values == 0] = _padded(['\0' + '0'], 24).view(np.uint64)
    cells = cells.view(np.uint8)
    cells[..., 0] = np.signbit(values) * np.uint8(ord('-'))
    cells[is_nan := np.isnan(values)] = _padded(['nan'], 24)
    return _mended(cells, values, is_odd | ~(is_plain | is_zero | is_nan), f'.{_DIGITS}g')


def _mended(cells: np.ndarray, values: np.ndarray, wrong: np.ndarray, form: str) -> np.ndarray:
    cells[wrong] = _padded([format(value, form) for value in values[wrong].tolist()],
                           cells.shape[-1])
    return cells


def _padded(texts: Sequence[str], width: int) -> np.ndarray:
    cells = np.array(texts, dtype=f'S{width}').view(np.uint8).reshape(len(texts), width)
    cells[:, -1] = ord(',')
    return cells


@cache
def _four_digits() -> np.ndarray:
    digits = np.arange(10_000)[:, None] // (1000, 100, 10, 1) % 10 + ord('0')
    return digits.astype(np.uint8).view(np.uint32)[:, 0]


@cache
def _scales() -> np.ndarray:
    return np.array([float(f'1e{_DIGITS - 1 - exponent}') for exponent in _EXPONENTS])


@cache
def _tables() -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The first four digits, the last three, the zeros that end a number, and the templates."""
    digits = _four_digits().view(np.uint8).reshape(-1, 4)
    heads, tails = np.full((2, 10_000, 8), 0xFF, np.uint8)
    heads[:, ::2], tails[:, :3] = digits, digits[:, 1:]
    zeros = sum(np.arange(10_000) % 10**power == 0 for power in (1, 2, 3))
    templates = b''.join(_template(exponent, _DIGITS - count)
                         for exponent in _EXPONENTS for count in range(_DIGITS))
    return (heads.view(np.uint64)[:, 0], tails.view(np.uint64)[:, 0], np.asarray(zeros),
            np.frombuffer(templates, np.uint64).reshape(-1, 3))


def _template(exponent: int, digits: int) -> bytes:
    """Three words: the sign and leading zeros; four digits with points; three, and an exponent."""
    is_fixed = -4 <= exponent < _DIGITS
    whole = max(exponent + 1, 0) if is_fixed else 1
    lead = b'\0' + (b'0.' + b'0' * (-exponent - 1)) * (not whole)
    kept = (b'\xff' * max(digits, whole)).ljust(_DIGITS, b'\0')
    head = b''.join(kept[place:place + 1] + (b'.' if place + 1 == whole < digits else b'\0')
                    for place in range(4))
    power = b'\0' * 4 if is_fixed else b'e%+03d' % exponent
    return lead.ljust(8, b'\0') + head + kept[4:] + power + b','
