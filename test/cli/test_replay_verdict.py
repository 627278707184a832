"""A replay says first how much of it is usable, and whether the device itself disagrees."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from fusion_kalman.rotations import conjugate, from_rpy, multiply, rotate
from fusion_kalman.settings import GRAVITY
from fusion_kalman.simulation import HardIron, rest, simulate, tumble, turn

from ..recordings.logs import motion, save, table_lines


def usable(result):
    """The first line's percentages."""
    return [int(share) for share in re.findall(r'(\d+)%', result.messages.splitlines()[0])]


def with_device(path, run, device):
    rows = np.column_stack([run.t, run.gyro, run.accel, device])
    np.savetxt(path, rows, delimiter=',', header='t,gx,gy,gz,ax,ay,az,qx,qy,qz,qw', comments='')
    return path


@pytest.mark.parametrize('smooth', [[], ['--smooth']])
def test_a_sound_recording_is_usable_throughout(replay, tmp_path, smooth):
    result = replay(save(tmp_path / 'imu.csv', table_lines(motion(30))), '-o', 'out.csv', *smooth)
    assert usable(result)[0] >= 98 and 'No findings' in result.messages


@pytest.mark.parametrize('since', [10, 45])
def test_the_summary_and_the_report_begin_with_the_usable_share(replay, tmp_path, since):
    pytest.importorskip('matplotlib')
    run = simulate(rest(1) + tumble(59), rate=100)
    run.accel[run.during(since)] = run.accel[100 * since]
    result = replay(save(tmp_path / 'imu.csv', table_lines(run)), '--report', 'out.html')
    assert usable(result) == [pytest.approx(since / 0.6, abs=3)]
    page = Path('out.html').read_text('utf-8')
    assert page.index(result.messages.splitlines()[0]) < page.index('<h2>')


def test_a_useless_compass_leaves_the_tilt_usable(replay, tmp_path):
    run = simulate(rest(1) + tumble(59), rate=100, faults=[HardIron((1e-5, 0, 0))])
    run.mag = run.mag[:, [1, 0, 2]]
    result = replay(save(tmp_path / 'imu.csv', table_lines(run)), '-o', 'out.csv')
    whole, tilt = usable(result)
    assert whole < 30 and tilt > 95


@pytest.mark.parametrize(('since', 'is_error'), [(10, True), (45, False)])
def test_mostly_unusable_is_an_error_and_not_only_warnings(replay, tmp_path, since, is_error):
    run = simulate(rest(1) + tumble(59), rate=100)
    run.gyro[run.during(since)] = 1e12
    messages = replay(save(tmp_path / 'imu.csv', table_lines(run)), '-o', 'out.csv').messages
    assert 'warning [gyro_invalid]' in messages
    assert ('error [mostly_unusable] The orientation' in messages) == is_error


@pytest.mark.parametrize('parked', [10, 70])
def test_the_time_before_a_unit_was_found_is_not_usable(replay, tmp_path, parked):
    pytest.importorskip('rosbags')
    from ..recordings.bags import imu, write_bag

    run = simulate(rest(parked) + tumble(100 - parked), rate=20)
    path = write_bag(tmp_path / 'bag', imu(replace(run, gyro=np.degrees(run.gyro))))
    result = replay(path, '-o', 'out.csv')
    assert usable(result) == [pytest.approx(98 - parked, abs=3)]
    assert 'error [gyro_unit]' in result.messages and 'warning [gyro_unit]' in result.messages
    assert usable(replay(path, '-o', 'out.csv', '--smooth'))[0] >= 98


def test_a_tables_guess_at_degrees_is_not_final(replay, tmp_path):
    run = simulate(rest(400) + tumble(100), rate=100)
    run.gyro[run.elapsed < 390] += [2.0, -1.0, 0]
    messages = replay(save(tmp_path / 'imu.csv', table_lines(run)), '-o', 'out.csv').messages
    written = np.loadtxt('out.csv', delimiter=',', skiprows=1)
    assert 'error [gyro_unit]' in messages and 'look like deg/s' not in messages
    assert rotate(written[-2000:, 1:5], run.accel[-2000:])[:, 2].min() > 0.98 * GRAVITY


@pytest.mark.parametrize('inverse', [False, True])
@pytest.mark.parametrize(('world', 'body'), [((0, 0, 1), (0, 0, 0)), ((np.pi, 0, 2), (np.pi, 0, 0)),
                                             ((np.pi / 2, 0, 0), (0.3, -1, 2))])
def test_a_difference_of_frames_is_no_disagreement(replay, tmp_path, world, body, inverse):
    run = motion(30)
    device = multiply(multiply(from_rpy(world), run.truth), from_rpy(body))
    path = with_device(tmp_path / 'imu.csv', run, conjugate(device) if inverse else device)
    assert 'device_disagrees' not in replay(path, '-o', 'out.csv').messages


@pytest.mark.parametrize(('angle', 'disagrees'), [(0.05, False), (0.4, True), (1.0, True)])
def test_a_tilt_far_from_the_devices_own_is_named(replay, tmp_path, angle, disagrees):
    run = motion(30)
    device = multiply(from_rpy(np.outer(np.sin(0.5 * run.t), [angle, 0, 0])), run.truth)
    result = replay(with_device(tmp_path / 'imu.csv', run, device), '-o', 'out.csv')
    assert ('warning [device_disagrees]' in result.messages) == disagrees


def test_an_orientation_that_the_driver_never_fills_in_is_no_disagreement(replay, tmp_path):
    path = with_device(tmp_path / 'imu.csv', motion(30), np.tile([0, 0, 0, 1], (3000, 1)))
    assert 'device_disagrees' not in replay(path, '-o', 'out.csv').messages


@pytest.mark.parametrize(('rate', 'is_named'), [(0.5, True), (-0.1, True), (0.001, False)])
def test_a_gyro_of_zeros_is_named_where_the_device_turns(replay, tmp_path, rate, is_named):
    run = simulate(turn(30, rate), rate=40)
    run.gyro[:] = 0
    result = replay(with_device(tmp_path / 'imu.csv', run, run.truth), '-o', 'out.csv')
    assert ('all zeros' in result.messages) == is_named == (usable(result) == [0])


@pytest.mark.parametrize(('name', 'says', 'never'), [
    ('degrees_after_a_nudge.csv', 'read as deg/s', 'error ['),
    ('gentle_rocking_in_degrees.csv', 'read as deg/s', '[mag_'),
    ('no_gravity_read_as_g.mcap', 'error [accel_no_gravity]', 'accel_unit'),
    ('unit_found_late.mcap', '0.0 s to 129.0 s', 'gyro_spikes'),
    ('gyro_all_zeros.mcap', 'all zeros', 'device_disagrees'),
    ('spike_at_8hz.csv', 'gyro_spikes', 'error [')])
def test_inputs_that_mislead(replay, data, name, says, never):
    if name.endswith('.mcap'):
        pytest.importorskip('rosbags')
    messages = replay(data / 'failing' / name, '-o', 'out.csv').messages
    assert says in messages and never not in messages
