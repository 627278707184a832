"""The accuracy figures, on real recordings with a reference orientation."""

from dataclasses import replace

import numpy as np
import pytest

import fusion_kalman as fk

pytest.importorskip('scipy')
pytest.importorskip('vqf')

from benchmarks import peers, stress
from benchmarks.truth import load_data_sets, mean

# Total RMSE of the vendor's v5.00 code on the BROAD trials where it stays under 10°.
VENDOR = {'01': 2.0, '02': 2.7, '04': 2.2, '06': 4.8, '07': 9.1, '09': 7.9, '10': 6.5, '11': 5.3,
          '14': 4.0, '24': 5.0, '27': 8.8, '35': 8.1, '36': 8.1}


@pytest.fixture(scope='module')
def sets(data):
    return {**load_data_sets(data, 'platforms'), **load_data_sets(data)}


def errors(trials, run=fk.fuse, **settings):
    return mean(lambda trial: trial.errors(run(*trial.readings, **settings).orientation), trials)


def vqf_errors(trials, offline=False):
    return mean(lambda trial: trial.errors(peers.vqf_filter(trial, offline)), trials)


@pytest.mark.parametrize('number', VENDOR)
def test_an5023_reproduces_the_vendors_code(sets, number):
    trials = [trial for trial in sets['broad'] if trial.name.startswith(f'broad_{number}')]
    assert errors(trials, filter='an5023').total == pytest.approx(VENDOR[number], abs=0.6, rel=0.2)


@pytest.mark.parametrize(('name', 'motion', 'total', 'tilt'), [
    ('broad', 'auto', 1.75, 0.63), ('tyrex', 'auto', 9.5, 1.05), ('euroc', 'auto', 1.95, 1.07),
    ('tumvi', 'auto', 1.4, 0.67), ('kitti', 'auto', 2.7, 1.5), ('kitti', 'wheeled', 1.3, 0.7),
    ('phantom', 'auto', 5.0, 3.0), ('phantom', 'multirotor', 4.9, 2.4),
    ('abbarm', 'auto', 3.2, 2.2), ('icub', 'auto', 1.4, 1.33), ('gaitmap', 'auto', 3.8, 3.35)])
def test_adaptive(sets, name, motion, total, tilt):
    found = errors(sets[name], motion=motion)
    assert found.total <= total and found.tilt <= tilt


def test_a_car_that_starts_in_a_turn(data):
    trials = load_data_sets(data, 'platforms')['kitti']
    assert errors(trials, motion='wheeled').tilt <= 0.45
    assert errors(trials).tilt <= 1.1


def stress_runs(group, data):
    return [run for trial in stress.all_trials(group, data) for run in stress.stress(trial, [0])]


def test_as_other_users_would_have_the_recordings(data):
    runs = stress_runs('Fitted', data)
    found = stress.summary(runs)
    assert found.upsets <= 9 and found.sure_and_wrong <= 8 and found.false_alarms == 0
    assert found.tilt <= 0.62 and found.heading <= 0.45
    assert stress.summary(run for run in runs if run.version != 'A raw chip').upsets <= 7
    arrival, exact = (stress.summary(run for run in runs if run.version == version).tilt
                      for version in ('Stamped on arrival', 'As recorded'))
    assert arrival <= 1.05 * exact


def test_on_robots_that_no_constant_was_fitted_to(data):
    found = stress.summary(stress_runs('Not fitted', data))
    assert found.upsets <= 2 and found.sure_and_wrong <= 15 and found.false_alarms == 0
    assert found.tilt <= 0.55 and found.heading <= 0.4


def test_hard_turns_are_no_offset_of_the_accelerometer(data):
    for trial in load_data_sets(data, 'fleet')['plane']:
        assert fk.fuse(*trial.readings).findings == []


@pytest.mark.parametrize(('name', 'motion'), [
    *((name, motion) for name in ('broad', 'tyrex', 'euroc', 'tumvi', 'kitti')
      for motion in ('auto', 'free')), ('kitti', 'wheeled'), ('phantom', 'auto'),
    ('phantom', 'multirotor')])
def test_the_covariance_can_be_trusted(sets, name, motion):
    def honesty(trial):
        estimates = fk.fuse(*trial.readings, motion=motion)
        return trial.honesty(estimates.orientation, estimates.covariance)

    found = mean(honesty, sets[name])
    assert found.tilt_inside >= 0.85 and found.tilt_width <= 3 and found.heading_inside >= 0.85
    if sets[name][0].mag is not None:
        assert found.heading_width <= 3


def test_the_smoother_beats_offline_vqf_and_matches_its_tilt(sets):
    found, peer = errors(sets['broad'], fk.smooth), vqf_errors(sets['broad'], offline=True)
    assert found.total <= 0.9 * peer.total and found.tilt <= 1.01 * peer.tilt


@pytest.mark.parametrize('name', ['broad', 'tyrex', 'euroc', 'tumvi', 'kitti', 'phantom'])
def test_the_smoother_improves_the_mean_and_the_worst_tilt(sets, name):
    """On a motorway the filter only considers the yaw bias, whose evidence must count once."""
    smoothed, causal = ([errors([trial], run).tilt for trial in sets[name]]
                        for run in (fk.smooth, fk.fuse))
    assert np.mean(smoothed) < np.mean(causal) and max(smoothed) < max(causal)


@pytest.mark.parametrize('direction', [(1, -1, 1), (0, 1, 0), (-0.3, 0, -1)])
def test_an_offset_of_100_microtesla_costs_under_a_degree(sets, direction):
    def after_turning(trial):
        turning = np.cumsum(np.linalg.norm(trial.gyro, axis=1) > 0.2) * trial.period
        return replace(trial, scored=trial.scored[turning[trial.scored] > 30])

    trials = [after_turning(trial) for trial in sets['broad']]
    offset = 100e-6 * np.array(direction) / np.linalg.norm(direction)
    shifted = [replace(trial, mag=trial.mag + offset) for trial in trials]
    assert errors(shifted).total <= errors(trials).total + 1


def test_only_true_findings_are_raised(sets):
    # This phone starts in a field that differs from the rest of the room's by 30° of heading.
    disturbed = ('_magnet_', '_Dist_', 'iPhone4S_NoDist_FrontPocket')
    for trial in (trial for trials in sets.values() for trial in trials):
        codes = {finding.code for finding in fk.fuse(*trial.readings).findings}
        allowed = {'mag_disturbed'} if any(word in trial.name for word in disturbed) else set()
        if 'attached_magnet' in trial.name:
            allowed.add('mag_uncalibrated')
        if 'mpu9150' in trial.name:  # its force's size does change with the pose
            allowed.add('accel_offset')
        assert codes <= allowed, trial.name
        assert codes or not any(word in trial.name for word in ('_1cm', '_2cm', 'Dist_Texting'))
