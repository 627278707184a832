"""Each recording as other users would have it: how often we are far worse than VQF, or sure of it.

    python -m benchmarks.stress [SEED ...]
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import fusion_kalman as fk
from benchmarks import peers
from benchmarks.tables import print_table
from benchmarks.truth import DATA, TITLES, Trial, load_data_sets
from fusion_kalman import rotations

Random = np.random.Generator
SETTLING = 5.0  # s after a start that are not scored
SCORED_RATE = 20.0  # Hz
# The findings that a sound recording may truly have.
TRUE_FINDINGS = {'mag_disturbed', 'mag_uncalibrated', 'accel_clipped', 'gyro_saturated', 'time_gap',
                 'upside_down', 'accel_offset'}


def _rows(trial: Trial, rows: np.ndarray) -> Trial:
    scored = np.isin(rows, trial.scored) & (trial.t[rows] > trial.t[rows[0]] + SETTLING)
    return Trial(trial.name, trial.t[rows], trial.gyro[rows], trial.accel[rows],
                 None if trial.mag is None else trial.mag[rows], trial.reference[rows],
                 np.flatnonzero(scored))


def started_late(trial: Trial, random: Random) -> Trial:
    first = trial.scored[int(len(trial.scored) * random.uniform(0.1, 0.5))]
    return _rows(trial, np.arange(first, len(trial.t)))


def without_magnetometer(trial: Trial, _: Random) -> Trial | None:
    return None if trial.mag is None else replace(trial, mag=None)


def late_without_magnetometer(trial: Trial, random: Random) -> Trial | None:
    return None if trial.mag is None else started_late(replace(trial, mag=None), random)


def remounted(trial: Trial, random: Random) -> Trial:
    mounting = random.normal(size=4)
    mounting /= np.linalg.norm(mounting)
    matrix = rotations.to_matrix(mounting)
    return replace(trial, gyro=trial.gyro @ matrix, accel=trial.accel @ matrix,
                   mag=None if trial.mag is None else trial.mag @ matrix,
                   reference=rotations.multiply(trial.reference, mounting))


def on_a_cheap_chip(trial: Trial, random: Random) -> Trial:
    """1% of scale, 0.3° of misalignment, and biases of 0.8°/s and 0.15 m/s², each as one σ."""
    gyro_matrix, accel_matrix = np.eye(3) + random.normal(0, 0.005 + 0.005 * np.eye(3), (2, 3, 3))
    return replace(trial, gyro=trial.gyro @ gyro_matrix + random.normal(0, np.radians(0.8), 3),
                   accel=trial.accel @ accel_matrix + random.normal(0, 0.15, 3))


def polled_slowly(trial: Trial, random: Random) -> Trial:
    every = round(0.02 / trial.period)
    return _rows(trial, np.arange(random.integers(every), len(trial.t), every))


def stamped_on_arrival(trial: Trial, random: Random) -> Trial:
    """Each sample waits 2 ms on average, and none overtakes another."""
    arrivals = np.maximum.accumulate(trial.t + random.exponential(0.002, len(trial.t)))
    return replace(trial, t=arrivals + np.arange(len(arrivals)) * 1e-6)


VERSIONS: dict[str, Callable[[Trial, Random], Trial | None]] = {
    'As recorded': lambda trial, _: trial, 'No magnetometer': without_magnetometer,
    'Started in motion': started_late, 'Both of those': late_without_magnetometer,
    'Mounted at any angle': remounted, 'A cheap chip': on_a_cheap_chip,
    'Polled at 50 Hz': polled_slowly, 'Stamped on arrival': stamped_on_arrival}


class Summary(NamedTuple):
    runs: int
    tilt: float  # geometric means of ours over VQF's
    worst_second: float
    heading: float
    upsets: int
    sure_and_wrong: int
    false_alarms: int


@dataclass(frozen=True)
class Run:
    data_set: str
    version: str
    ours: np.ndarray  # deg: the tilt's RMSE, that of its worst second, and the heading's
    vqf: np.ndarray
    sure_and_wrong: bool
    false_alarm: bool

    @property
    def upset(self) -> bool:
        """Twice VQF's error, by a margin that a user would see."""
        return bool((self.ours > np.maximum(2 * self.vqf, self.vqf + np.array([1, 5, 3]))).any())


def _errors(trial: Trial, orientation: np.ndarray) -> np.ndarray:
    errors = trial.errors(orientation)
    return np.array([errors.tilt, trial.worst_second(orientation), errors.heading])


def _is_sure_and_wrong(trial: Trial, estimates: fk.Estimates) -> bool:
    """For 5% of the run, an angle is far off and outside 3σ."""
    miss = np.abs(trial.angle_errors(estimates.orientation))
    sigma = trial.sigmas(estimates.covariance)
    return bool((miss > np.maximum(3 * sigma, np.radians([5, 5, 10]))).any(axis=1).mean() > 0.05)


def stress(recorded: Trial, seed: int) -> list[Run]:
    runs = []
    for number, (version, change) in enumerate(VERSIONS.items()):
        trial = change(recorded, np.random.default_rng([seed, number, *recorded.name.encode()]))
        if trial is not None:
            every = max(round(1 / (SCORED_RATE * trial.period)), 1)
            trial = replace(trial, scored=trial.scored[::every])
            ours = fk.fuse(*trial.readings)
            runs.append(Run(trial.name.split('_')[0], version, _errors(trial, ours.orientation),
                            _errors(trial, peers.vqf_filter(trial)),
                            _is_sure_and_wrong(trial, ours),
                            any(found.code not in TRUE_FINDINGS for found in ours.findings)))
    return runs


def summary(group: Iterable[Run]) -> Summary:
    runs = list(group)
    floor = 0.1  # deg; no reference is better
    ratios = np.exp(np.mean([np.log((run.ours + floor) / (run.vqf + floor)) for run in runs], 0))
    return Summary(len(runs), *ratios, sum(run.upset for run in runs),
                   sum(run.sure_and_wrong for run in runs), sum(run.false_alarm for run in runs))


def all_trials(data: Path = DATA) -> list[Trial]:
    return [trial for folder in ('truth', 'platforms')
            for trials in load_data_sets(data, folder).values() for trial in trials]


def main(seeds: list[int]) -> None:
    trials = all_trials()
    with ProcessPoolExecutor(2) as pool:
        runs = [run for seed in seeds for some in pool.map(partial(stress, seed=seed), trials)
                for run in some]
    groups = {**{title: [run for run in runs if run.data_set == name]
                 for name, title in TITLES.items()},
              **{version: [run for run in runs if run.version == version] for version in VERSIONS},
              '**All**': runs}
    print_table(['', 'Runs', 'Tilt', 'Worst second', 'Heading', 'Upsets', 'Sure and wrong',
                 'False alarms'],
                [[label, *(f'{value:.2f}' if isinstance(value, float) else str(value)
                           for value in summary(group))]
                 for label, group in groups.items() if group])


if __name__ == '__main__':
    main([int(word) for word in sys.argv[1:]] or [0, 1, 2])
