"""Choose the adaptive filter's main constants without one data set, and score on that set.

It compiles a copy of the kernel whose constants can be set. Each constant is tried at a quarter,
a half, twice and four times its default; the other data sets pick the best value of each.
"""

from __future__ import annotations

import shutil
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import fusion_kalman as fk
import kernel_build
from benchmarks.accuracy import ours, pair, print_table
from benchmarks.truth import DATA, TITLES, Errors, load_data_sets, mean

CONSTANTS = ('GYRO_NOISE', 'TURN_NOISE', 'SMALL_BIAS', 'LARGE_BIAS', 'BIAS_WALK', 'SCALE_SIGMA',
             'MISALIGNMENT_SIGMA', 'ACCEL_BIAS_SIGMA', 'MOVING_NOISE', 'SWAY_NOISE', 'DRIFT_NOISE',
             'VEHICLE_NOISE', 'VEHICLE_DRIFT_NOISE', 'UPRIGHT_TIPPING', 'MAG_NOISE', 'WARP_NOISE',
             'SCATTER_GATE', 'HARD_IRON_WALK')
FACTORS = (0.25, 0.5, 2.0, 4.0)
LEAST_GAIN = 0.005  # of the mean logarithm of the errors; less is not worth a change
SETTER = '\n'.join([
    f'DEFAULTS = [{", ".join(CONSTANTS)}]', 'def scale(factors):',
    f'    global {", ".join(CONSTANTS)}',
    *(f'    {name} = DEFAULTS[{i}] * factors.get("{name}", 1)'
      for i, name in enumerate(CONSTANTS))])


def run_in_tunable_copy() -> None:
    root = Path(kernel_build.__file__).parent
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder)
        for name in ('fusion_kalman', 'benchmarks'):
            shutil.copytree(root / name, copy / name, ignore=shutil.ignore_patterns('*.so'))
        shutil.copy(root / 'kernel_build.py', copy)
        source = copy / 'fusion_kalman' / '_kernel.pyx'
        kernel_build.write_kernel(root, source)
        source.write_text(f'{source.read_text()}\n{SETTER}\n')
        subprocess.run([sys.executable, '-m', 'Cython.Build.Cythonize', '-iq', source], cwd=copy,
                       check=True, stdout=subprocess.DEVNULL)
        subprocess.run([sys.executable, '-m', __spec__.name, DATA.resolve()], cwd=copy, check=True)


def search(data: Path) -> None:
    sets = {name: [replace(trial, scored=trial.scored[::10]) for trial in trials]
            for name, trials in load_data_sets(data).items()}

    def scores(factors: dict[str, float]) -> dict[str, Errors]:
        fk._kernel.scale(factors)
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
    if len(sys.argv) > 1:
        search(Path(sys.argv[1]))
    else:
        run_in_tunable_copy()
