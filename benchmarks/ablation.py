"""Switch each mechanism of the adaptive filter off in turn, and show what that costs.

A mechanism is switched off through its constants, so the kernel needs no switches of its own.
"""

from __future__ import annotations

from concurrent.futures import ProcessPoolExecutor

from benchmarks import stress
from benchmarks.tables import print_table
from benchmarks.truth import GROUPS, Trial
from fusion_kalman import _kernel

NEVER = 1e6
MECHANISMS: dict[str, dict[str, float]] = {
    'Nothing': {},
    'Standstill': {'steady_angle': 0},
    'A bias that warms up unseen': {'warming': 0},
    'A large first rate as bias': {'steady_ratio': NEVER},
    'Widening after one-sided corrections': {'bias_trend': 0, 'rocking': NEVER},
    'Holding the vertical bias': {'tumbling': 0},
    "The gyro's scale": {'scale_sigma': 0},
    "The accelerometer's bias": {'accel_bias_sigma': 0},
    "Gravity's size": {'gravity_sigma': 0},
    "The sensors' delays": {'delay_sigma': 0},
    'The force that clipping hides': {'clipped_force': 0},
    'The gate': {'gate': NEVER},
    'A longer alignment in motion': {'longest_alignment': 0},
    'Realigning after a missed turn': {'lost_speed': NEVER},
    'The travel': {'travel_walk': 0, 'travel_time': 1 / NEVER},
    'The lever arm': {'lever_sigma': 0},
    'Noise that grows with acceleration': {'accel_share': 0},
    'More of it at the start': {'early_share': 0},
    'The test for wheels': {'least_speed': NEVER},
    'On wheels, no mean acceleration': {'cruise_noise': NEVER},
    'On wheels, no mean tipping': {'tipping_noise': NEVER},
    'Compass noise from strength and dip': {'shape_noise': 0},
    'More of it for a new field': {'unproven_noise': 0},
    'The candidate fit': {'margin': NEVER},
    'Following the hard iron': {'hard_iron_walk': 0},
    'Covariance inflation': dict.fromkeys(
        ('tilt_inflation', 'vehicle_tilt', 'correction_share', 'scale_inflation', 'bias_inflation',
         'lasting_residual', 'scatter_share', 'scatter_growth', 'unverified_sigma'), 0),
}
DEFAULTS = _kernel.get_TUNING()


def ablate(recorded: Trial) -> dict[str, list[stress.Run]]:
    cases = [(version, trial, stress.vqf_errors(trial))
             for version, trial in stress.versions(recorded, [0])]
    runs = {}
    for name, constants in MECHANISMS.items():
        _kernel.set_TUNING({**DEFAULTS, **constants})
        runs[name] = [stress.run(*case) for case in cases]
    return runs


def cells(group: str) -> dict[str, list[str]]:
    with ProcessPoolExecutor(2) as pool:
        trials = list(pool.map(ablate, stress.all_trials(group)))
    found = {name: stress.summary(run for trial in trials for run in trial[name])
             for name in MECHANISMS}
    return {name: [f'{row.tilt:.2f} / {row.heading:.2f}', f'{row.upsets} / {row.sure_and_wrong}']
            for name, row in found.items()}


def main() -> None:
    groups = [cells(group) for group in GROUPS]
    header = [title for group in GROUPS for title in (f'{group}: tilt / heading', 'Upsets / sure')]
    rows = [[name, *(cell for group in groups for cell in group[name])] for name in MECHANISMS]
    print_table(['Switched off', *header], rows)


if __name__ == '__main__':
    main()
