"""What a vector's values show about the sensor that made them. Each test takes (N, 3) values."""

from __future__ import annotations

import math

import numpy as np

from fusion_kalman.settings import GRAVITY

# Gravity in g, in mg, and in the counts of common accelerometers.
_GRAVITY_SIZES = (1.0, 1000.0, *(2.0 ** power for power in range(8, 15)))
_TILTING = 0.2  # rad by which it must move for a field to show the turns beyond doubt
_SMOOTHING = 10  # rows
_TURN_SPANS = (128, 32, 8, 2)  # rows; enough to stand out from noise, too few to turn full circle


def finite(values: np.ndarray) -> np.ndarray:
    """The rows that hold a reading."""
    return values[(np.abs(values) < 1e100).all(axis=1)]


def size(values: np.ndarray) -> float:
    """The typical length; NaN with no reading."""
    norms = np.linalg.norm(finite(values), axis=1)
    return float(np.median(norms)) if len(norms) else math.nan


def spread(values: np.ndarray) -> float:
    """How much the length varies, as a share of it."""
    norms = np.linalg.norm(finite(values), axis=1)
    return float(np.median(np.abs(norms / size(values) - 1))) if size(values) > 0 else math.inf


def are_counts(values: np.ndarray) -> bool:
    values = finite(values)
    return bool((values == np.round(values)).all()) and len(np.unique(values)) > 4


def gravity_doubt(values: np.ndarray) -> int | None:
    """0 for a length near 9.8, 1 near gravity in another unit, and None if gravity is not in it."""
    def near(expected: float) -> bool:
        return abs(size(values) / expected - 1) < 0.2

    if near(GRAVITY) and spread(values) < 0.3:
        return 0
    return 1 if any(map(near, _GRAVITY_SIZES)) and spread(values) < 0.2 else None


def is_pure_gravity(values: np.ndarray) -> bool:
    return abs(size(values) / GRAVITY - 1) < 0.005 and spread(values) < 0.005


def is_field(values: np.ndarray) -> bool:
    """Whether the values lie on a sphere about any centre, or stay at one point off zero."""
    if spread(values) < 0.05:
        return True
    values = finite(values)
    if len(values) < 20 or not size(values) > 0:
        return False
    points = (values - values.mean(axis=0)) / size(values)
    design = np.column_stack([2 * points, np.ones(len(points))])
    centre = np.linalg.lstsq(design, (points ** 2).sum(axis=1), rcond=None)[0][:3]
    return spread(points - centre) * size(points - centre) < 0.1 * size(points)


def agree(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether two vectors point the same way, row for row."""
    if first.shape != second.shape:
        return False
    both = finite(np.hstack([_directions(first), _directions(second)]))
    return len(both) > 0 and bool(np.median((both[:, :3] * both[:, 3:]).sum(axis=1)) > 0.98)


def share_axes(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether two vectors may be one sensor's, apart from a scale, an offset and noise."""
    if first.shape != second.shape or agree(first, second):
        return True
    both = finite(np.hstack([first, second]))
    if len(both) < 10 * _SMOOTHING:
        return True
    both = both[:len(both) // _SMOOTHING * _SMOOTHING] - both.mean(axis=0)
    slow = both.reshape(-1, _SMOOTHING, 6).mean(axis=1)
    one, other = slow[:, :3].ravel(), slow[:, 3:].ravel()
    if not slow[:, 3:].std() > 0.6 * both[:, 3:].std():  # noise alone, so only gravity can tell
        return gravity_doubt(second) is None
    return bool(one @ other > 0.9 * np.linalg.norm(one) * np.linalg.norm(other))


def acts_as_field(values: np.ndarray, gyro: np.ndarray, accel: np.ndarray) -> bool:
    """Whether the values turn with the sensor, or else look like a field on one that is level."""
    length = size(values)
    is_millitesla = length > 0.02 and spread(values) < 0.05
    if agree(values, accel) or not (1e-5 < length < 3e-4 or length > 0.15 or is_millitesla):
        return False  # no unit gives the Earth's field that size, but a bias in rad/s has it
    if _follows_turns(values, gyro) or (spread(values) < 0.005 and np.linalg.norm(
            finite(values).std(axis=0)) > _TILTING * length):
        return True
    if turn_per_row(gyro, accel) > 0 and (
            np.linalg.norm(finite(_directions(accel)).std(axis=0)) > _TILTING):
        return False
    if length > 10 or 1e-5 < length < 3e-4:  # in µT, mG, nT, counts or T
        return spread(values) < 0.2
    rates, values = finite(gyro), finite(values)  # in gauss or normalised, as large as a bias
    return (length > 0.15 and spread(values) < 0.2 and len(np.unique(values)) > 3 and len(rates) > 0
            and bool(np.linalg.norm(np.median(values, axis=0) - np.median(rates, axis=0))
                     > 0.3 * length))


def _follows_turns(values: np.ndarray, gyro: np.ndarray) -> bool:
    """A field changes by each rate times a linear function of itself, whatever its iron or axes."""
    known = (np.abs(values) < 1e100).all(axis=1)
    held = values[np.maximum.accumulate(np.where(known, np.arange(len(known)), known.argmax()))]
    both = finite(np.hstack([held, gyro]))
    if len(both) < 20:
        return False
    field = np.column_stack([_standardised(both[:, :3]), np.full(len(both), len(both)**-0.5)])
    turned = np.cumsum((field[:, :, None] * both[:, None, 3:]).reshape(len(both), -1), axis=0)
    for span in (span for span in _TURN_SPANS if len(both) > 50 * span):
        terms, seen = turned[span:] - turned[:-span], both[span:, :3] - both[:-span, :3]
        seen = seen - seen.mean(axis=0)  # a steady drift is no turn
        terms = _standardised(terms)
        misfit = seen - terms @ np.linalg.lstsq(terms, seen, rcond=None)[0]
        if np.linalg.norm(misfit) < 0.5 * np.linalg.norm(seen):
            return True
    return False


def turn_per_row(gyro: np.ndarray, accel: np.ndarray) -> float:
    """The angle (rad) that one row of one gyro unit turns gravity by; NaN if they do not tally."""
    both = finite(np.hstack([gyro, _directions(accel)]))
    turned = np.cumsum(np.cross(both[:, 3:], both[:, :3]), axis=0)
    for span in (span for span in _TURN_SPANS if len(both) > 10 * span + 20):
        expected = (turned[span:] - turned[:-span]).ravel()
        seen = (both[span:, 3:] - both[:-span, 3:]).ravel()
        if expected @ seen > 0.7 * np.linalg.norm(expected) * np.linalg.norm(seen):
            return float(expected @ seen / (expected @ expected))
    return math.nan


def is_gyro(values: np.ndarray, accel: np.ndarray) -> bool:
    """Whether the values turn gravity as a gyro's do, or else vary about zero in their own way."""
    if spread(values) > 0.02 and not math.isnan(turn_per_row(values, accel)):
        return True
    both = finite(np.hstack([values, _directions(accel)]))
    if len(both) < 20 or is_field(values):
        return False
    # Angles and other accelerations follow the accelerometer; rates do not.
    follows = np.abs(_standardised(both[:, :3]).T @ _standardised(both[:, 3:])).max() > 0.85
    return not follows and bool(size(values) < 3 or np.linalg.norm(both[:, :3].mean(axis=0))
                                < 0.3 * np.linalg.norm(both[:, :3].std(axis=0)))


def _standardised(values: np.ndarray) -> np.ndarray:
    centred = values - values.mean(axis=0)
    return centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-100)


def _directions(values: np.ndarray) -> np.ndarray:
    with np.errstate(all='ignore'):
        return values / np.linalg.norm(values, axis=1, keepdims=True)
