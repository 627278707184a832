"""Quaternions in numpy arrays: x, y, z, w along the last axis, with broadcasting."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike


def _parts(array: ArrayLike) -> np.ndarray:
    return np.moveaxis(np.asarray(array, dtype=float), -1, 0)


def multiply(a: ArrayLike, b: ArrayLike) -> np.ndarray:
    """The rotation `b`, then `a`."""
    (ax, ay, az, aw), (bx, by, bz, bw) = _parts(a), _parts(b)
    return np.stack([aw * bx + ax * bw + ay * bz - az * by,
                     aw * by + ay * bw + az * bx - ax * bz,
                     aw * bz + az * bw + ax * by - ay * bx,
                     aw * bw - ax * bx - ay * by - az * bz], axis=-1)


def conjugate(q: ArrayLike) -> np.ndarray:
    return np.asarray(q, dtype=float) * [-1, -1, -1, 1]


def to_matrix(q: ArrayLike) -> np.ndarray:
    x, y, z, w = _parts(q)
    rows = [[1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)],
            [2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)],
            [2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)]]
    return np.moveaxis(np.array(rows), (0, 1), (-2, -1))


def rotate(q: ArrayLike, vector: ArrayLike) -> np.ndarray:
    return np.einsum('...ij,...j->...i', to_matrix(q), np.asarray(vector, dtype=float))


def from_rotation_vector(turn: ArrayLike) -> np.ndarray:
    vector = np.asarray(turn, dtype=float)
    angle = np.linalg.norm(vector, axis=-1, keepdims=True)
    return np.concatenate([vector * np.sinc(angle / (2 * np.pi)) / 2, np.cos(angle / 2)], axis=-1)


def to_rotation_vector(q: ArrayLike) -> np.ndarray:
    """The shorter of the two turns that `q` stands for."""
    array = np.asarray(q, dtype=float)
    vector, scalar = array[..., :3], array[..., 3:]
    half = np.arctan2(np.linalg.norm(vector, axis=-1, keepdims=True), np.abs(scalar))
    return np.copysign(2, scalar) * vector / np.sinc(half / np.pi)


def from_rpy(rpy: ArrayLike) -> np.ndarray:
    """From roll, pitch and yaw in rad, about the fixed x, y and z axes in that order."""
    halves = _parts(rpy) / 2
    (sr, sp, sy), (cr, cp, cy) = np.sin(halves), np.cos(halves)
    return np.stack([sr * cp * cy - cr * sp * sy, cr * sp * cy + sr * cp * sy,
                     cr * cp * sy - sr * sp * cy, cr * cp * cy + sr * sp * sy], axis=-1)


def to_rpy(q: ArrayLike) -> np.ndarray:
    """The inverse of `from_rpy`. At a pitch of ±90°, only yaw ∓ roll has a meaning."""
    x, y, z, w = _parts(q)
    # From half-angle sums, which stay exact where the usual matrix entries vanish.
    total, difference = np.arctan2(z + x, w - y), np.arctan2(z - x, w + y)
    pitch = 2 * np.arctan2(np.hypot(w + y, z - x), np.hypot(w - y, z + x)) - np.pi / 2
    roll, yaw = (np.array([total - difference, total + difference]) + np.pi) % (2 * np.pi) - np.pi
    return np.stack([roll, pitch, yaw], axis=-1)


def angle_between(a: ArrayLike, b: ArrayLike) -> np.ndarray:
    """The angle in rad of the rotation from one orientation to the other."""
    return np.linalg.norm(to_rotation_vector(multiply(a, conjugate(b))), axis=-1)
