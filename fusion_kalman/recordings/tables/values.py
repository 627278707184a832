"""What a vector's values show about the sensor that made them. Each test takes (N, 3) values."""

from __future__ import annotations

import math

import numpy as np

from fusion_kalman.settings import GRAVITY

# Gravity in g, in mg, and in the counts of common accelerometers.
_GRAVITY_SIZES = (1.0, 1000.0, *(2.0 ** power for power in range(8, 15)))
_STILL = 0.02  # rad by which noise moves the direction of gravity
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


def rate_at_rest(gyro: np.ndarray, accel: np.ndarray) -> float:
    """The gyro's mean rate about the level axes, if gravity never moves; or else 0."""
    both = finite(np.hstack([gyro, _directions(accel)]))
    if len(both) < 20 or np.linalg.norm(both[:, 3:].std(axis=0)) > _STILL:
        return 0.0
    return float(np.linalg.norm(np.cross(both[:, :3], both[:, 3:]).mean(axis=0)))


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
