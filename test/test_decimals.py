import numpy as np
import pytest

from fusion_kalman.support import decimals

RANDOM = np.random.default_rng(0)
EDGES = np.r_[0, np.nan, np.inf, 5e-324, 1e308, 0.5, 0.25, 1234567.5, 1.0000005, 9.9999995,
              10.0 ** np.arange(-110, 110), np.nextafter(10.0 ** np.arange(-20, 20), 0)]


def lines(cells):
    return decimals.csv_rows([cells]).decode().splitlines()


@pytest.mark.parametrize('digits', [1, 3, 5, 8, 17])
def test_general_is_printfs(digits):
    values = RANDOM.normal(size=20_000) * 10.0 ** RANDOM.integers(-12, 12, 20_000)
    values = np.r_[EDGES, -EDGES, [float(f'{value:.{digits}g}') for value in values]]
    assert lines(decimals.general(values)) == [f'{value:.7g}' for value in values]


@pytest.mark.parametrize('extra', [[], [np.nan, 1e30]])
def test_fixed_is_printfs(extra):
    values = np.r_[RANDOM.uniform(-1, 1, 50_000), 0, -0.0, 1, -1, -1e-20, 0.5e-12, extra]
    assert lines(decimals.fixed(values, 12)) == [f'{value:.12f}' for value in values]


def test_stamps_and_floats_keep_every_digit():
    assert lines(decimals.scaled(np.array([0, -5, 10**9, 1_800_000_000_123_456_789]), 9)) == [
        '0.000000000', '-0.000000005', '1.000000000', '1800000000.123456789']
    values = np.r_[EDGES, -2.2250738585072014e-308]
    assert lines(decimals.shortest(values)) == [repr(value) for value in values.tolist()]
