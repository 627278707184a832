"""The CPU time of a whole call with all its outputs, as a ratio to VQF's in the same run."""

from __future__ import annotations

import time
from collections.abc import Callable

import numpy as np

import fusion_kalman as fk
from benchmarks import peers
from benchmarks.tables import print_table
from benchmarks.truth import TITLES, Trial, load_data_sets

REPEATS = 7
LOOPED_IN_PYTHON = (peers.xio_fusion, peers.madgwick)


def seconds(call: Callable[[], object]) -> float:
    start = time.process_time()
    call()
    return time.process_time() - start


def median_times(trial: Trial) -> np.ndarray:
    """The calls take turns, so that a change in the machine's load meets them all."""
    mag = None if trial.mag is None else 1e6 * trial.mag
    calls = [lambda: peers.vqf_outputs(trial, mag, False), lambda: fk.fuse(*trial.readings),
             lambda: fk.fuse(*trial.readings, motion='free'),
             lambda: fk.fuse(*trial.readings, filter='an5023'),
             lambda: peers.vqf_outputs(trial, mag, True), lambda: fk.smooth(*trial.readings)]
    return np.median([[seconds(call) for call in calls] for _ in range(REPEATS)], axis=0)


def main() -> None:
    rows = []
    for name, trials in load_data_sets().items():
        vqf, adaptive, free, an5023, offline, smooth = sum(map(median_times, trials))
        per_sample = vqf / sum(len(trial.t) for trial in trials)
        first = trials[0]
        looped = [seconds(lambda peer=peer, trial=first: peer(trial)) / len(first.t) / per_sample
                  for peer in LOOPED_IN_PYTHON]
        rows.append([TITLES[name], f'{1e9 * per_sample:.0f} ns', f'{adaptive / vqf:.2f}×',
                     f'{free / vqf:.2f}×', f'{an5023 / vqf:.2f}×',
                     *(f'{ratio:.0f}×' for ratio in looped),
                     f'{smooth / offline:.2f}×'])
    print_table(['Time', 'VQF per sample', '`fuse`', '`free`', '`an5023`', 'x-io Fusion',
                 'Madgwick', '`smooth`, to offline VQF'], rows)


if __name__ == '__main__':
    main()
