import numpy as np
import pytest

import fusion_kalman as fk
from fusion_kalman.simulation import ClockJump, LostSamples, drive, rest, simulate, tumble, turn

from ..measures import (
    codes,
    difference,
    finding,
    heading_error,
    heading_sigma,
    tilt_error,
    tilt_sigma,
    total_error,
)

STORY = rest(5) + tumble(25)


@pytest.mark.parametrize('leap', [3600, 1e9, 30, 1.0, 0.5, -0.5, -3.0])
def test_the_clock_jumps_while_the_data_runs_on(leap):
    run = simulate(STORY, faults=[ClockJump(leap, at=15)])
    estimates = fk.fuse(*run.readings)
    assert total_error(estimates, run).max() < 2
    assert codes(estimates) == {'time_jump'}
    assert not finding(estimates, 'time_jump').active


def test_the_clock_jumps_on_a_platform_that_vibrates():
    run = simulate(STORY)
    run.accel += np.random.default_rng(1).normal(0, 3, run.accel.shape)
    steady = fk.fuse(*run.readings)
    ClockJump(3600, at=15)(run)
    estimates = fk.fuse(*run.readings)
    assert difference(estimates, steady).max() < 0.1
    assert codes(estimates) == {'time_jump'}


@pytest.mark.parametrize('seed', range(3))
@pytest.mark.parametrize('opening', [rest(5), rest(0)])
def test_a_bag_loops(opening, seed):
    run = simulate(opening + tumble(15, seed=seed))
    rows = len(run.t)
    run.keep(np.tile(np.arange(rows), 2))
    estimates = fk.fuse(*run.readings)
    assert total_error(estimates, run)[rows + 400:].max() < 2
    assert codes(estimates) == {'time_restart'}


@pytest.mark.parametrize('late_by', [1, 2, 10, 300])
def test_one_sample_arrives_out_of_order(late_by):
    run = simulate(STORY)
    order = list(range(len(run.t)))
    order.insert(3000 + late_by, order.pop(3000))
    run.keep(np.array(order))
    estimates = fk.fuse(*run.readings)
    assert np.delete(total_error(estimates, run), 3000 + late_by)[200:].max() < 1
    assert codes(estimates) == {'time_out_of_order'}
    assert finding(estimates, 'time_out_of_order').count == 1


@pytest.mark.parametrize('stamp', [0.0, -5.0, 15.3, 16.5, 1e9, 1e300, np.nan, np.inf])
def test_one_stamp_is_wild(stamp):
    run = simulate(STORY)
    run.t[3000] = stamp
    estimates = fk.fuse(*run.readings)
    assert total_error(estimates, run)[200:].max() < 1
    assert codes(estimates) in ({'time_invalid'}, {'time_out_of_order'})


@pytest.mark.parametrize('stamp', [0.0, 1e300, np.nan])
def test_the_first_stamp_is_wild(stamp):
    run = simulate(STORY)
    run.t += 1.8e9
    run.t[0] = stamp
    assert total_error(fk.fuse(*run.readings), run)[200:].max() < 1


@pytest.mark.parametrize('spacing', [0, 1e-6, 1e-4])
@pytest.mark.parametrize('burst', [2, 5, 20, 40])
def test_bursts_share_a_stamp(burst, spacing):
    run = simulate(STORY)
    row = np.arange(len(run.t))
    run.t = 100 + run.t[row - row % burst] + spacing * (row % burst)
    estimates = fk.fuse(*run.readings)
    assert total_error(estimates, run).max() < 3
    assert codes(estimates) == set()


def test_stamps_jitter():
    run = simulate(STORY)
    run.t += np.random.default_rng(0).uniform(-0.002, 0.002, len(run.t))
    estimates = fk.fuse(*run.readings)
    assert total_error(estimates, run)[200:].max() < 1
    assert codes(estimates) == set()


@pytest.mark.parametrize('stamp', [0.0, 1234.5, np.nan])
def test_fuse_asks_for_constant_dt_when_every_stamp_is_the_same(stamp):
    run = simulate(STORY)
    run.t[:] = stamp
    with pytest.raises(ValueError, match='constant_dt'):
        fk.fuse(*run.readings)
    assert total_error(fk.fuse(*run.readings, constant_dt=0.005), run)[200:].max() < 1


@pytest.mark.parametrize('stamp', [0.0, 1234.5])
def test_arrival_times_stand_in_for_stuck_stamps(stamp):
    run = simulate(STORY)
    arrival = 50 + run.t + np.random.default_rng(0).uniform(0, 0.004, len(run.t))
    readings = fk.Readings(np.full(len(run.t), stamp), run.gyro, run.accel, run.mag,
                           arrival=arrival)
    estimates = fk.OrientationFilter().add_batch(readings)
    assert total_error(estimates, run)[200:].max() < 2
    assert codes(estimates) == {'time_from_arrival'}


def test_a_live_filter_names_stuck_stamps():
    live = fk.OrientationFilter()
    for _ in range(100):
        estimate = live.add_imu(0.0, [0, 0, 0], [0, 0, 9.8])
    assert 'constant_dt' in finding(estimate, 'time_stuck').message


@pytest.mark.parametrize('seed', range(4))
@pytest.mark.parametrize('gap', [0.15, 0.5, 1.5, 5.0])
def test_samples_are_lost_in_motion(gap, seed):
    run = simulate(rest(5) + tumble(30, seed=seed), faults=[LostSamples(15, gap)])
    estimates = fk.fuse(*run.readings)
    first = np.flatnonzero(run.during(15))[0]
    assert tilt_sigma(estimates)[first] > tilt_sigma(estimates)[first - 1]
    assert heading_sigma(estimates)[first] > heading_sigma(estimates)[first - 1]
    assert total_error(estimates, run)[run.during(20 + gap)].max() < 3
    assert codes(estimates) == {'time_gap'}


def test_a_turn_on_the_level_is_bridged_with_no_magnetometer():
    run = simulate(rest(5) + turn(10, 0.5), faults=[LostSamples(8, 0.5)], start_rpy=(0, 0, 0))
    assert total_error(fk.fuse(*run.readings[:3]), run)[-1] < 1


@pytest.mark.parametrize('rate', [5, 10, 25, 100, 2000])
def test_any_rate_works_with_stamps_from_the_epoch(rate):
    run = simulate(STORY, rate=rate)
    from_zero = fk.fuse(*run.readings)
    run.t += 1.8e9
    estimates = fk.fuse(*run.readings)
    assert total_error(estimates, run)[run.during(2)].max() < 2
    assert difference(estimates, from_zero)[run.during(2)].max() < 0.5
    assert codes(estimates) == set()


@pytest.mark.parametrize('rate', [5, 10, 20])
def test_a_slow_gyro_that_reports_its_rate_at_the_stamp(rate):
    run = simulate(rest(5) + tumble(55))
    run.keep(np.arange(0, len(run.t), 200 // rate))
    assert total_error(fk.fuse(*run.readings), run)[run.during(20)].max() < 2


def test_the_rate_drops():
    run = simulate(STORY)
    run.keep(~run.during(10) | (np.arange(len(run.t)) % 25 == 0))
    estimates = fk.fuse(*run.readings)
    assert total_error(estimates, run)[run.during(20)].max() < 6
    assert not any(found.active for found in estimates.findings)


def test_stamps_in_milliseconds_are_named():
    run = simulate(STORY)
    run.t *= 1000
    assert 'seconds' in finding(fk.fuse(*run.readings), 'time_slow').message


@pytest.mark.parametrize('gaps', [(3.0, 0.5), (0.5, 3.0)])
def test_the_longest_gap_is_quoted(gaps):
    run = simulate(STORY, faults=[LostSamples(10, gaps[0]), LostSamples(20, gaps[1])])
    assert 'gap was 3.0' in finding(fk.fuse(*run.readings), 'time_gap').message


@pytest.mark.parametrize('rate', [100, 285, 1000])
@pytest.mark.parametrize('delay', [0.0005, 0.002, 0.004])
def test_the_sensors_clock_is_recovered_from_stamps_taken_on_arrival(delay, rate):
    run = simulate(rest(3) + tumble(40, rate=4, shake=2), rate=rate)
    exact = tilt_error(fk.fuse(*run.readings), run)[run.during(10)]
    waits = np.random.default_rng(rate).exponential(delay, len(run.t))
    run.t = np.maximum.accumulate(run.t + waits) + 1e-7 * np.arange(len(run.t))
    estimates = fk.fuse(*run.readings)
    assert tilt_error(estimates, run)[run.during(10)].mean() < exact.mean() + 0.15
    assert codes(estimates) == set()


@pytest.mark.parametrize('jitter', [0, 0.001])
@pytest.mark.parametrize(('share', 'in_a_row'), [(0.001, 8), (0.01, 1), (0.3, 1)])
def test_lost_samples_are_not_taken_for_jitter(share, in_a_row, jitter):
    run, random = simulate(rest(3) + turn(60, 1.0), rate=100), np.random.default_rng(0)
    lost = np.convolve(random.random(len(run.t)) < share, np.ones(in_a_row), 'same') > 0
    run.t += random.exponential(jitter, len(run.t))
    run.keep(~lost)
    assert total_error(fk.fuse(*run.readings), run)[run.during(4)].max() < 1.5


def test_a_source_that_really_is_uneven_is_followed():
    run = simulate(rest(3) + tumble(40), rate=1000)
    run.keep(np.cumsum(np.random.default_rng(0).integers(3, 16, 4500)))
    assert total_error(fk.fuse(*run.readings), run)[run.during(10)].max() < 1.5


@pytest.mark.parametrize('silence', [0.7, 3.0, 8.0, 40.0])
@pytest.mark.parametrize(('speed', 'rate'), [(0, 0.4), (2, -0.4), (10, 0.3), (1, 1.0)])
def test_a_silence_in_a_steady_curve_is_a_gap(speed, rate, silence):
    run = simulate(rest(5) + drive(5, speed / 5) + drive(70, yaw_rate=rate), rate=100,
                   start_rpy=(0, 0, 0), faults=[LostSamples(20, silence)])
    estimates = fk.fuse(*run.readings[:3])
    after = run.during(20.1 + silence)
    assert codes(estimates) == {'time_gap'}
    assert (heading_error(estimates, run) < 2 * heading_sigma(estimates))[after].all()
    assert heading_sigma(estimates)[after].min() > 0.2 * min(np.degrees(abs(rate) * silence), 180)


@pytest.mark.parametrize('leap', [0.7, 3.0, 40.0])
def test_the_arrival_clock_shows_that_it_was_a_clock_step(leap):
    run = simulate(rest(5) + turn(30, 0.4), rate=100, faults=[ClockJump(leap, at=20)])
    estimates = fk.OrientationFilter().add_batch(fk.Readings(*run.readings[:3],
                                                             arrival=run.elapsed + 77))
    assert codes(estimates) == {'time_jump'}
    assert difference(estimates, fk.fuse(run.elapsed, run.gyro, run.accel)).max() < 0.1


@pytest.mark.parametrize('sensors', [3, 4])
@pytest.mark.parametrize('motion', [STORY, rest(5) + turn(25, 0.4), rest(30)])
@pytest.mark.parametrize('leap', [-14.7, -20, -3600, -1.7e9])
def test_the_clock_steps_back_to_before_the_first_stamp(leap, motion, sensors):
    run = simulate(motion)
    steady = fk.fuse(*run.readings[:sensors])
    run.t += 1.8e9
    ClockJump(leap, at=15)(run)
    estimates = fk.fuse(*run.readings[:sensors])
    assert codes(estimates) == {'time_jump'}
    assert difference(estimates, steady).max() < 1
