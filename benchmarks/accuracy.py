"""Accuracy and covariance beside the other filters. It draws out/accuracy.png."""

from __future__ import annotations

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import fusion_kalman as fk
from benchmarks import peers
from benchmarks.tables import print_table
from benchmarks.truth import TITLES, Errors, Trial, load_data_sets, mean

PICTURE = Path('out', 'accuracy.png')


def ours(trial: Trial, run=fk.fuse, **settings: object) -> np.ndarray:
    return run(*trial.readings, **settings).orientation


FILTERS = {
    'adaptive': ours,
    'VQF': peers.vqf_filter,
    'Madgwick': peers.madgwick,
    'x-io Fusion': peers.xio_fusion,
    'an5023': partial(ours, filter='an5023'),
    '`smooth`': partial(ours, run=fk.smooth),
    'offline VQF': partial(peers.vqf_filter, offline=True),
}
COMPARED = ('adaptive', 'VQF', 'Madgwick')
STATED_MOTION = {**dict.fromkeys(('kitti', 'fetch', 'hipnuc', 'rtkexp', 'comma'), 'wheeled'),
                 **dict.fromkeys(('phantom', 'dido', 'blackbird'), 'multirotor')}
DRAWN = {'adaptive': 'o', 'VQF': 's', 'Madgwick': '^', 'x-io Fusion': 'x'}


def score(trial: Trial) -> dict[str, Errors]:
    return {name: trial.errors(run(trial)) for name, run in FILTERS.items()}


def pair(errors: Errors) -> str:
    return f'{errors.total:.2f} / {errors.tilt:.2f}'


def honesty_row(title: str, trials: list[Trial], **settings: object) -> list[str]:
    def honesty(trial: Trial):
        estimates = fk.fuse(*trial.readings, **settings)
        return trial.honesty(estimates.orientation, estimates.covariance)

    found = mean(honesty, trials)
    return [title, f'{found.tilt_inside:.0%}', f'{found.tilt_width:.1f}',
            f'{found.heading_inside:.0%}', f'{found.heading_width:.1f}']


def draw(scores: dict[str, dict[str, Errors]]) -> None:
    figure, panels = plt.subplots(1, 2, figsize=(11, 14), sharey=True, layout='constrained')
    rows = np.arange(len(scores))
    for panel, kind in zip(panels, ('total', 'tilt'), strict=True):
        for name, marker in DRAWN.items():
            values = [getattr(row[name], kind) for row in scores.values()]
            panel.semilogx(values, rows, marker, label=name, zorder=3 if name == 'adaptive' else 2)
        panel.set_xlabel(f'{kind} RMSE, degrees (less is better)')
        panel.xaxis.set_major_formatter('{x:g}')
        panel.grid(alpha=0.3)
    panels[0].set_yticks(rows, [trial.replace('_', ' ') for trial in scores], fontsize=8)
    panels[0].invert_yaxis()
    figure.legend(*panels[0].get_legend_handles_labels(), loc='outside upper center', ncols=4)
    PICTURE.parent.mkdir(exist_ok=True)
    figure.savefig(PICTURE, dpi=80)


def print_scores(title: str, sets: dict[str, list[Trial]]) -> dict[str, dict[str, Errors]]:
    trials = [trial for group in sets.values() for trial in group]
    with ProcessPoolExecutor() as pool:
        scores = dict(zip((trial.name for trial in trials), pool.map(score, trials), strict=True))
    rows = [[f'{TITLES[name]} ({len(group)})',
             *(pair(mean(lambda trial, f=f: scores[trial.name][f], group)) for f in FILTERS)]
            for name, group in sets.items()]
    worst = [[TITLES[name], *(pair(Errors(*np.max([scores[trial.name][f] for trial in group], 0)))
                              for f in COMPARED)] for name, group in sets.items()]
    honest = [honesty_row(TITLES[name], group) for name, group in sets.items()]
    for name, motion in STATED_MOTION.items():
        if name in sets:
            stated = f'{TITLES[name]}, `{motion}`'
            causal, smoothed = ([trial.errors(ours(trial, run, motion=motion))
                                 for trial in sets[name]] for run in (fk.fuse, fk.smooth))
            rows.append([stated, pair(Errors(*np.mean(causal, 0))), '', '', '', '',
                         pair(Errors(*np.mean(smoothed, 0))), ''])
            worst.append([stated, pair(Errors(*np.max(causal, 0))), '', ''])
            honest.append(honesty_row(stated, sets[name], motion=motion))
    print_table([title, *FILTERS], rows)
    print_table(['Worst run, °', *COMPARED], worst)
    print_table(['Covariance', 'Tilt in 2σ', 'σ / RMSE', 'Heading in 2σ', 'σ / RMSE'], honest)
    print_table(['Where VQF is over 10% better', 'adaptive', 'VQF'], [
        [name, pair(row['adaptive']), pair(row['VQF'])] for name, row in scores.items()
        if row['adaptive'].total > 1.1 * row['VQF'].total
        or row['adaptive'].tilt > 1.1 * row['VQF'].tilt])
    return scores


def main() -> None:
    fitted = load_data_sets()
    more = load_data_sets(folder='platforms')
    fitted.update({name: group for name, group in more.items() if name not in fitted})
    draw({**print_scores('Fitted', fitted),
          **print_scores('Not fitted', load_data_sets(folder='fleet'))})


if __name__ == '__main__':
    main()
