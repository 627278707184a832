"""Each recording as other users would have it: how often we are far worse than VQF, or sure of it.

    python -m benchmarks.stress [SEED ...]
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import fusion_kalman as fk
from benchmarks import peers
from benchmarks.tables import print_table
from benchmarks.truth import DATA, GROUPS, TITLES, Trial, load_data_sets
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


def on_a_raw_chip(trial: Trial, random: Random) -> Trial:
    """Nobody has zeroed it: up to 4°/s of bias on each axis, and gravity up to 6% off."""
    return replace(trial, gyro=trial.gyro + np.radians(random.uniform(-4, 4, 3)),
                   accel=trial.accel * random.uniform(0.94, 1.06))


def polled_slowly(trial: Trial, random: Random) -> Trial | None:
    every = round(0.02 / trial.period)
    if every < 2:
        return None
    return _rows(trial, np.arange(random.integers(every), len(trial.t), every))


def stamped_on_arrival(trial: Trial, random: Random) -> Trial:
    """Each sample waits 2 ms on average, and none overtakes another."""
    arrivals = np.maximum.accumulate(trial.t + random.exponential(0.002, len(trial.t)))
    return replace(trial, t=arrivals + np.arange(len(arrivals)) * 1e-6)


VERSIONS: dict[str, Callable[[Trial, Random], Trial | None]] = {
    'As recorded': lambda trial, _: trial, 'No magnetometer': without_magnetometer,
    'Started in motion': started_late, 'Both of those': late_without_magnetometer,
    'Mounted at any angle': remounted, 'A cheap chip': on_a_cheap_chip,
    'Polled at 50 Hz': polled_slowly, 'Stamped on arrival': stamped_on_arrival,
    'A raw chip': on_a_raw_chip}
SAME_ON_EVERY_SEED = ('As recorded', 'No magnetometer')


class Summary(NamedTuple):
    runs: int
    tilt: float  # geometric means of ours over VQF's, in which each data set has one weight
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


def versions(recorded: Trial, seeds: Sequence[int]) -> Iterator[tuple[str, Trial]]:
    for number, (version, change) in enumerate(VERSIONS.items()):
        for seed in seeds[:1] if version in SAME_ON_EVERY_SEED else seeds:
            trial = change(recorded, np.random.default_rng([seed, number, *recorded.name.encode()]))
            if trial is not None:
                every = max(round(1 / (SCORED_RATE * trial.period)), 1)
                yield version, replace(trial, scored=trial.scored[::every])


def vqf_errors(trial: Trial) -> np.ndarray:
    return _errors(trial, peers.vqf_filter(trial))


def run(version: str, trial: Trial, vqf: np.ndarray) -> Run:
    ours = fk.fuse(*trial.readings)
    return Run(trial.name.split('_')[0], version, _errors(trial, ours.orientation), vqf,
               _is_sure_and_wrong(trial, ours),
               any(found.code not in TRUE_FINDINGS for found in ours.findings))


def stress(recorded: Trial, seeds: Sequence[int]) -> list[Run]:
    return [run(version, trial, vqf_errors(trial)) for version, trial in versions(recorded, seeds)]


def summary(group: Iterable[Run]) -> Summary:
    runs = list(group)
    floor = 0.1  # deg; no reference is better
    logs = np.log([(run.ours + floor) / (run.vqf + floor) for run in runs])
    names = np.array([run.data_set for run in runs])
    ratios = np.exp(np.mean([logs[names == name].mean(axis=0) for name in set(names)], axis=0))
    return Summary(len(runs), *ratios, sum(run.upset for run in runs),
                   sum(run.sure_and_wrong for run in runs), sum(run.false_alarm for run in runs))


def all_trials(group: str, data: Path = DATA) -> list[Trial]:
    return [trial for folder in GROUPS[group]
            for trials in load_data_sets(data, folder).values() for trial in trials]


def print_summaries(title: str, groups: dict[str, list[Run]]) -> None:
    print_table([title, 'Runs', 'Tilt', 'Worst second', 'Heading', 'Upsets', 'Sure and wrong',
                 'False alarms'],
                [[label, *(f'{value:.2f}' if isinstance(value, float) else str(value)
                           for value in summary(group))]
                 for label, group in groups.items() if group])


def main(seeds: list[int]) -> None:
    every_run = []
    for group in GROUPS:
        with ProcessPoolExecutor(2) as pool:
            runs = [run for some in pool.map(partial(stress, seeds=seeds), all_trials(group))
                    for run in some]
        print_summaries(group, {**{title: [run for run in runs if run.data_set == name]
                                   for name, title in TITLES.items()}, '**All**': runs})
        every_run += runs
    print_summaries('Both groups', {version: [run for run in every_run if run.version == version]
                                    for version in VERSIONS})


if __name__ == '__main__':
    main([int(word) for word in sys.argv[1:]] or [0, 1, 2])
