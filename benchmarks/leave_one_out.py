"""Choose the adaptive filter's main constants without one data set, and score on that set.

Each constant is tried at a quarter, a half, twice and four times its default; the other data sets
pick the best value of each.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from benchmarks.accuracy import ours, pair
from benchmarks.tables import print_table
from benchmarks.truth import TITLES, Errors, load_data_sets, mean
from fusion_kalman import _kernel

CONSTANTS = ('gyro_noise', 'turn_noise', 'small_bias', 'large_bias', 'bias_walk', 'scale_sigma',
             'misalignment_sigma', 'accel_bias_sigma', 'moving_noise', 'accel_share', 'drift_noise',
             'travel_walk', 'lever_sigma', 'tumbling', 'slip_noise', 'mag_noise', 'warp_noise',
             'hard_iron_walk')
FACTORS = (0.25, 0.5, 2.0, 4.0)
LEAST_GAIN = 0.005  # of the mean logarithm of the errors; less is not worth a change


def main() -> None:
    sets = {name: [replace(trial, scored=trial.scored[::10]) for trial in trials]
            for name, trials in load_data_sets().items()}
    tuning = _kernel.get_TUNING()

    def scores(factors: dict[str, float]) -> dict[str, Errors]:
        _kernel.set_TUNING({name: value * factors.get(name, 1) for name, value in tuning.items()})
        return {name: mean(lambda trial: trial.errors(ours(trial)), trials)
                for name, trials in sets.items()}

    defaults = scores({})
    tried = {(name, factor): scores({name: factor}) for name in CONSTANTS for factor in FACTORS}
    rows = []
    for left_out in sets:
        def cost(found: dict[str, Errors], left_out: str = left_out) -> float:
            return np.mean([np.log([errors.total, errors.tilt])
                            for name, errors in found.items() if name != left_out])

        chosen, best = {}, defaults
        for name, factor in sorted(tried, key=lambda change: cost(tried[change])):
            if name not in chosen and cost(tried[name, factor]) < cost(defaults) - LEAST_GAIN:
                together = scores({**chosen, name: factor})
                if cost(together) < cost(best) - LEAST_GAIN:
                    chosen[name], best = factor, together
        rows.append([TITLES[left_out], pair(best[left_out]), str(len(chosen))])
    print_table(['Left out', 'Its total / tilt RMSE, °', 'Constants that moved'], rows)


if __name__ == '__main__':
    main()
