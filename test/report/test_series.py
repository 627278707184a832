import numpy as np
import pytest

from fusion_kalman.findings import Finding
from fusion_kalman.report.envelope import MOST_BINS, Envelope
from fusion_kalman.report.series import Series
from fusion_kalman.report.time_axis import TimeAxis
from fusion_kalman.rotations import from_rotation_vector, from_rpy, multiply, to_rpy

from .logs import log_of


def envelope(values, chunks=1):
    result = Envelope()
    for chunk in np.array_split(np.asarray(values, float), chunks):
        result.add(chunk)
    return result


@pytest.mark.parametrize('chunks', [1, 7, 1000])
def test_any_chunks_give_each_bins_extremes(chunks):
    values = np.random.default_rng(0).normal(size=64_000)
    values[::5] = np.nan
    result = envelope(values, chunks)
    bins = values.reshape(-1, result.width)
    assert MOST_BINS / 2 < len(bins) <= MOST_BINS
    assert np.array_equal(result.low, np.nanmin(bins, axis=1))
    assert np.array_equal(result.high, np.nanmax(bins, axis=1))
    assert np.array_equal(result.first, bins[:, 0], equal_nan=True)


def test_a_heading_that_hovers_at_180_degrees_stays_narrow():
    series = Series()
    for yaw in np.radians([179, -179, 179]):
        series.add(*log_of(from_rpy(np.tile([0, 0, yaw], (5000, 1)))), device=None)
    assert (series['yaw'].low.min(), series['yaw'].high.max()) == pytest.approx((179, 181))


def test_the_bands_are_twice_the_deviation_of_each_angle():
    pose = from_rpy([0.4, 1.0, 2.0])
    errors = np.random.default_rng(0).normal(0, (0.002, 0.006, 0.01), (20_000, 3))
    expected = 2 * np.degrees(to_rpy(multiply(from_rotation_vector(errors), pose))).std(axis=0)
    series = Series()
    series.add(*log_of(pose[None], np.cov(errors.T)), device=None)
    bands = [series[f'{name} band'].high[0] for name in ('roll', 'pitch', 'yaw')]
    assert bands == pytest.approx(expected, rel=0.01)


T = np.arange(10_000) / 100


@pytest.mark.parametrize('stamps', [
    T + 1.8e9, T + 3600 * (T > 50), T % 20, np.where(T == 16, 1e9, T), np.floor(T * 20) / 20,
    np.where(T == 0, np.nan, T),
], ids=['unix', 'jump', 'loop', 'wild', 'bursts', 'nan'])
def test_the_axis_spans_the_recording_whatever_the_stamps_do(stamps):
    axis = TimeAxis(envelope(stamps))
    assert axis.end == pytest.approx(100, abs=0.5)
    assert (np.diff(axis.x) >= 0).all()


def test_a_short_gap_stays_on_the_axis():
    assert TimeAxis(envelope(T + 5 * (T > 50))).end == pytest.approx(105, abs=0.1)


def test_stamps_that_stand_still_give_an_axis_of_samples():
    axis = TimeAxis(envelope(0 * T))
    assert (axis.label, axis.end) == ('sample', len(T) - 1)


def test_findings_are_placed_across_a_clock_jump():
    axis = TimeAxis(envelope(T + 3600 * (T > 50)))
    finding = Finding('code', 'warning', '', 10, 3680, spans=((10, 20), (3680, 3680)))
    assert np.ravel(axis.stretches(finding)) == pytest.approx([10, 20, 80, 80], abs=0.2)
    assert axis.stretches(Finding('code', 'info', '')) == []
