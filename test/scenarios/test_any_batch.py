"""Findings are outputs: neither reading them nor the size of the batches changes any result."""

import numpy as np
import pytest

import fusion_kalman as fk
from fusion_kalman.settings import GRAVITY
from fusion_kalman.simulation import ClockJump, LostSamples, Magnet
from test.test_library import ARRAYS

from .platforms import hand, vehicle


def spoil(run, random):
    """Add one fault, at a random time and of a random length."""
    start, length = random.uniform(0, 45), random.choice([0.02, 0.05, 1, 10, 60])
    rows = np.flatnonzero(run.during(start, length))
    values = getattr(run, random.choice(['gyro', 'accel', 'mag']))
    axes = slice(None) if random.random() < 0.5 else random.integers(3)
    if len(rows):
        match random.integers(10):
            case 0:
                values[rows, axes] = values[rows[0], axes]
            case 1:
                values[rows, axes] = random.choice([np.nan, 0, 1e12])
            case 2:
                values[rows, axes] *= random.choice([-1, 0.5, 2, 57.3, 1 / GRAVITY])
            case 3:
                values[rows[::40], axes] += 20 * np.abs(values[rows[0]]).max()
            case 4:
                values[rows] = values[rows][:, random.permutation(3)]
            case 5:
                run.accel[rows[:5], random.integers(3)] = 2 * GRAVITY
            case 6:
                run.gyro[rows[:20], random.integers(3)] = 4.36
            case 7:
                ClockJump(random.choice([-100, -1, 0.5, 3600]), start)(run)
            case 8:
                LostSamples(start + 1, min(length, 3))(run)
            case 9:
                Magnet(30e-6, start, length)(run)


@pytest.mark.parametrize('seed', range(40))
def test_fuse_batches_and_single_samples_agree_on_any_mix_of_faults(seed):
    random = np.random.default_rng(seed)
    run = hand(seed, 60, rate=50) if seed % 2 else vehicle(seed, 2.0, 60, rate=50)
    for _ in range(random.integers(2, 7)):
        spoil(run, random)
    settings = {'filter': 'an5023' if seed % 5 == 0 else 'adaptive',
                'motion': random.choice(['auto', 'wheeled'])}
    columns = (*run.readings, run.speed)
    whole = fk.fuse(*columns, **settings)

    single, batched, singles = *(fk.OrientationFilter(**settings) for _ in range(2)), []
    for t, gyro, accel, mag, speed in zip(*columns, strict=True):
        single.add_mag(t, mag)
        single.add_speed(t, speed)
        singles.append(single.add_imu(t, gyro, accel))
    cuts = np.sort(random.integers(0, len(run.t), random.integers(1, 60)))
    batches = []
    for rows in np.split(np.arange(len(run.t)), cuts):
        batches.append(batched.add_batch(fk.Readings(*(column[rows] for column in columns))))
    for name in ARRAYS:
        expected = getattr(whole, name)
        np.testing.assert_array_equal([getattr(one, name) for one in singles], expected)
        np.testing.assert_array_equal(np.concatenate([getattr(one, name) for one in batches]),
                                      expected)
    assert single.findings == batched.findings == whole.findings
