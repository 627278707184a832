"""The turns from one pose to the next, and the gyro's offset in the poses."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

import numpy as np

from fusion_kalman import rotations
from fusion_kalman.calibration.ellipsoid import unit
from fusion_kalman.calibration.inertial.models import Correction, Linearised
from fusion_kalman.calibration.inertial.poses import Poses
from fusion_kalman.calibration.inertial.samples import Samples
from fusion_kalman.settings import GRAVITY

_WINDOW = 1.0  # s of a pose over which gravity's direction is taken
_LONGEST_TURN = 40.0  # s
_STEP = 0.02  # s
_MOST_STEPS = 1000
_MOST_TURNS = 60
_LEAST_TURN = np.radians(15)
_LEAST_SIGMA = np.radians(0.1)


@dataclass(frozen=True)
class Turns:
    """Each turn is cut into the same number of steps. It begins and ends within a pose."""

    increments: np.ndarray  # (T, S, 3) the integral of raw − offset over each step
    steps: np.ndarray  # (T) s, the length of a step
    gravity: np.ndarray  # (T, S, 3) the corrected accelerometer, in g
    before: np.ndarray  # (T, S) weights that average the steps in the first pose
    after: np.ndarray  # (T, S) and those in the second
    sigmas: np.ndarray  # (T) rad, of the change in gravity's direction
    times: np.ndarray  # (T) s at the middle

    def __len__(self) -> int:
        return len(self.times)

    @property
    def tilts(self) -> np.ndarray:
        """(T, 3) the change in gravity's direction."""
        return unit(_sum(self.after, self.gravity)) - unit(_sum(self.before, self.gravity))

    def linearised(self, matrix: np.ndarray, shift: np.ndarray | float = 0.0) -> Linearised:
        """How far the gyro misses the second pose, with `shift` added to its offset.

        The Jacobian's columns are the nine of E in (I + E) · matrix, and the three of the shift.
        """
        angles = (self.increments - shift * self.steps[:, None, None]) @ matrix.T
        orientations = rotations.to_matrix(_accumulated(rotations.from_rotation_vector(angles)))
        gravity = np.einsum('tsij,tsj->tsi', orientations, self.gravity)
        residuals = unit(_sum(self.after, gravity)) - unit(_sum(self.before, gravity))
        # An error in one step turns all the later readings.
        weighted = (self.after - self.before)[..., None] * gravity
        later = weighted[:, ::-1].cumsum(axis=1)[:, ::-1]
        effects = np.cross(orientations, later[..., None], axis=2)
        by_matrix = effects.reshape(len(self), -1, 9).transpose(0, 2, 1) @ angles
        by_shift = -self.steps[:, None, None] * effects.sum(axis=1) @ matrix
        return Linearised(residuals, np.dstack([by_matrix.reshape(-1, 3, 9), by_shift]))


def pose_offsets(poses: Poses) -> np.ndarray:
    """(P, 3) the gyro's offset in each pose, which follows the temperature and gravity's direction.

    A pose's own mean counts as far as the poses differ by more than their noise.
    """
    noise = poses.gyro_sigma[:, None] ** 2 + 1e-30 + (1e-6 * poses.gyro_sigma.max()) ** 2
    scatter = (1.4826 * np.median(np.abs(poses.gyro - np.median(poses.gyro, axis=0)), axis=0)) ** 2
    variance = np.maximum(scatter - np.median(noise), 0)
    common = np.average(poses.gyro, axis=0, weights=1 / (noise + variance))
    return common + (poses.gyro - common) * variance / (noise + variance)


def find_turns(samples: Samples, poses: Poses, accel: Correction,
               accel_error: float) -> tuple[Turns, Counter[str]]:
    """The turns that can be used, and the number left out for each reason.

    `accel_error` is a share of gravity. The gyro's fit must not follow errors of that size.
    """
    t, (starts, stops) = samples.t, poses.rows.T
    offsets = pose_offsets(poses)
    rates = samples.gyro - np.column_stack([
        np.interp(t, t[(poses.rows - (0, 1)).ravel()], np.repeat(axis, 2)) for axis in offsets.T])
    left_out: Counter[str] = Counter()
    used = []
    for index in _real_turns(t, rates, poses, unit(accel(poses.accel))):
        rows = slice(stops[index], starts[index + 1] + 1)
        if samples.after_gap[rows].any():
            left_out['with a gap'] += 1
        elif samples.clipped[rows].any():
            left_out["beyond the gyro's range"] += 1
        elif np.ptp(t[rows]) > _LONGEST_TURN:
            left_out[f'longer than {_LONGEST_TURN:g} s'] += 1
        else:
            used.append(index)
    first = np.array(used[::len(used) // _MOST_TURNS + 1], dtype=int)
    leaves, arrives = t[stops[first] - 1], t[starts[first + 1]]
    begins = np.maximum(t[starts[first]], leaves - _WINDOW)
    ends = np.minimum(t[stops[first + 1] - 1], arrives + _WINDOW)
    steps = int(min(np.max(ends - begins, initial=1) / _STEP, _MOST_STEPS))
    edges = np.linspace(begins, ends, steps + 1, axis=1)
    before, after = 1.0 * (edges[:, :-1] < leaves[:, None]), 1.0 * (edges[:, 1:] > arrives[:, None])
    lengths = np.maximum((t[stops - 1] - t[starts]) / _WINDOW, 1)
    noise = poses.accel_sigma * np.sqrt(lengths) * np.linalg.norm(accel.matrix, 2) / GRAVITY
    return Turns(
        _integrals(t, rates, edges), (ends - begins) / steps,
        _integrals(t, accel(samples.accel) / GRAVITY, edges) / np.diff(edges)[..., None],
        before / before.sum(axis=1, keepdims=True), after / after.sum(axis=1, keepdims=True),
        np.sqrt(noise[first] ** 2 + noise[first + 1] ** 2 + max(accel_error, _LEAST_SIGMA) ** 2),
        (leaves + arrives) / 2), left_out


def _real_turns(t: np.ndarray, rates: np.ndarray, poses: Poses, ups: np.ndarray) -> np.ndarray:
    """The poses after which the sensor turned, and was not merely bumped."""
    tilted = (ups[:-1] * ups[1:]).sum(axis=1) < np.cos(_LEAST_TURN)
    paths = (np.linalg.norm(rates, axis=1) * np.gradient(t)).cumsum()
    lengths = paths[poses.rows[1:, 0]] - paths[poses.rows[:-1, 1] - 1]
    return np.flatnonzero(tilted | (lengths > (np.median(lengths[tilted]) if tilted.any()
                                               else np.inf)))


def _integrals(t: np.ndarray, values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Between consecutive `edges`. A reading holds until halfway to each neighbour."""
    bounds = np.concatenate([t[:1], (t[1:] + t[:-1]) / 2, t[-1:]])
    totals = [np.append(0, (axis * np.diff(bounds)).cumsum()) for axis in values.T]
    return np.stack([np.diff(np.interp(edges, bounds, total)) for total in totals], axis=-1)


def _sum(weights: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.einsum('ts,tsi->ti', weights, vectors)


def _accumulated(steps: np.ndarray) -> np.ndarray:
    """The running product of each turn's quaternions, by doubling."""
    span = 1
    while span < steps.shape[1]:
        steps[:, span:] = rotations.multiply(steps[:, :-span], steps[:, span:])
        span *= 2
    return steps
