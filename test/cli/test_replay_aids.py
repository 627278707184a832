"""Replay with the wheels, GNSS and an outside heading; and the outputs that the node shares."""

from itertools import chain

import numpy as np
import pytest

import fusion_kalman as fk
from fusion_kalman.messages import cdr
from fusion_kalman.messages.outputs import rate_variance
from fusion_kalman.recordings.bags.bag import Bag
from fusion_kalman.recordings.bags.topics import find_imu
from fusion_kalman.rotations import angle_between, to_rpy
from fusion_kalman.simulation import drive, rest, simulate

from .. import rover
from ..recordings import bags

TOPICS = {'odom': '/base/odom', 'gps/vel': '/ublox/fix_velocity', 'gps/fix': '/ublox/fix',
          'heading': '/navheading'}


def recorded(run, stream):
    return bags.series(TOPICS.get(stream.topic, stream.topic), stream.type, run.t[stream.rows],
                       stream.fields, stream.frame)


def bag_of(path, run, *streams, others=(), **options):
    return bags.write_bag(path / 'rover', bags.imu(run, '/imu/data'), *others,
                          *(recorded(run, stream) for stream in streams), **options)


def options_of(settings):
    return [f'-p{name}:={value}' for name, value in {'use_mag': False, **settings}.items()]


def orientations():
    return np.loadtxt('out.csv', delimiter=',', skiprows=1, usecols=range(1, 5))


def late_errors(run):
    return rover.yaw_errors(orientations(), run.truth)[run.during(rover.FOUND)]


@pytest.mark.parametrize('way', ['sqlite3', 'ros1', 'smooth'])
@pytest.mark.parametrize('set_up', rover.SET_UPS)
def test_a_bags_aids_are_found_and_give_the_true_heading(replay, tmp_path, set_up, way):
    settings, makers = rover.SET_UPS[set_up]
    run = rover.rover()
    bag = bag_of(tmp_path, run, *(make(run) for make in makers),
                 rover.nmea_velocity(rover.rover(0), '/cmd_vel'),
                 kind='ros1' if way == 'ros1' else 'sqlite3')
    result = replay(bag, '-o', 'out.csv', *options_of(settings), *['--smooth'] * (way == 'smooth'))
    assert result.status == 0 and 'warning' not in result.messages, result.messages
    assert late_errors(run).max() < 3
    title = 'Outside heading' if 'heading' in set_up else 'GNSS velocity'
    assert f'{title}: fused' in result.messages


def test_the_antennas_place_comes_from_tf_static(replay, tmp_path):
    run, antenna = rover.rover(), (-1.5, 0.0, 1.0)
    link = {'header': {'frame_id': 'imu'}, 'child_frame_id': 'gps',
            'transform': {'translation': antenna, 'rotation': (0, 0, 0, 1)}}
    static = [(bags.START, '/tf_static', 'tf2_msgs/msg/TFMessage', {'transforms': [link]})]
    bag = bag_of(tmp_path, run, rover.ublox_velocity(run, antenna=antenna), others=[static])
    result = replay(bag, '-o', 'out.csv', *options_of({'gps_aiding': 'velocity',
                                                       'motion': 'wheeled'}))
    assert 'gps_antenna: [-1.5, 0.0, 1.0] (from /tf_static)' in result.messages
    assert 'No findings' in result.messages
    assert late_errors(run).max() < 3


def test_aids_that_a_bag_lacks_or_that_have_no_solution_are_named(replay, tmp_path):
    run = rover.rover()
    bag = bag_of(tmp_path, run, rover.fixes(run, status=-1))
    result = replay(bag, '-o', 'out.csv', *options_of(
        {'gps_aiding': 'fix', 'use_odom': True, 'use_heading': True}))
    assert result.status == 0
    for code in ('gps_no_fix', 'speed_absent', 'heading_absent'):
        assert f'[{code}]' in result.messages
    result = replay(bag, '-o', 'out.csv', '-pgps_aiding:=velocity', '--gps-vel-topic', '/ublox/fix')
    assert result.status and 'TwistStamped messages on /ublox/fix' in result.messages


def test_a_recorded_set_heading_is_followed(replay, tmp_path):
    run = simulate(rest(4), rate=25)
    topic = '/imu_fusion/set_heading'
    bag = bag_of(tmp_path, run, others=[[
        (bags.START + round(t * 1e9), topic, 'std_msgs/msg/Float64', {'data': yaw})
        for t, yaw in ((1.99, -1.0), (3, np.inf))]])
    arguments = bag, '-o', 'out.csv', '--set-heading-topic', topic
    assert replay(*arguments).status == 0
    assert to_rpy(orientations())[:, 2] == pytest.approx([0] * 50 + [-1] * 50, abs=0.01)
    assert '--smooth cannot follow' in replay(*arguments, '--smooth').messages


@pytest.mark.parametrize('aid', ['velocity', 'heading'])
def test_a_tables_aids_are_read_in_their_units(replay, aid):
    run = rover.rover()
    held = np.arange(len(run.t)) // rover.EVERY * rover.EVERY
    rpy = to_rpy(run.truth)
    columns = [run.t, run.gyro, run.accel, 3.6 * run.speed, np.degrees(run.gyro - rover.BIAS)[:, 2],
               100 * rover.velocities(run)[held], np.degrees(np.pi / 2 - rpy[held, 2]) % 360]
    np.savetxt('log.csv', np.column_stack(columns), delimiter=',', comments='', header=(
        'time,gyro_x,gyro_y,gyro_z,accel_x,accel_y,accel_z,speed (km/h),turning (deg/s),'
        'east (cm/s),north (cm/s),up (cm/s),course'))
    settings, choice = {
        'velocity': ({'gps_aiding': 'velocity', 'motion': 'wheeled'},
                     ['--velocity', '10,11,12', '--yaw-rate', '9']),
        'heading': ({'use_heading': True, 'heading_clockwise': True}, ['--heading', 'course'])}[aid]
    arguments = 'log.csv', '-o', 'out.csv', *options_of(settings)
    refusal = replay(*arguments)
    assert refusal.status and choice[0] in refusal.messages
    assert 'No findings' in replay(*arguments, *choice).messages
    assert late_errors(run).max() < 3


def test_the_report_shows_each_aid(replay, tmp_path):
    pytest.importorskip('matplotlib')
    run = rover.rover()
    bag = bag_of(tmp_path, run, rover.odometry(run), rover.fixes(run), rover.ublox_heading(run))
    replay(bag, '--report', 'plain.html')
    assert 'innovation' not in (tmp_path / 'plain.html').read_text()
    replay(bag, '--report', 'aided.html', *options_of(
        {'gps_aiding': 'fix', 'use_odom': True, 'use_heading': True}))
    page = (tmp_path / 'aided.html').read_text()
    for title in ('Odometry', 'GNSS velocity', 'Outside heading'):
        assert f'{title}: innovation' in page and f'{title}: test ratio' in page
    assert page.count('RMS while fused') == 3


@pytest.mark.parametrize('smooth', [[], ['--smooth']])
def test_a_bag_gets_the_rate_without_its_bias_and_with_the_nodes_variance(replay, tmp_path, smooth):
    run = simulate(rest(12), rate=50)
    run.gyro += rover.BIAS
    assert replay(bag_of(tmp_path, run), '-o', 'out', *options_of({'do_bias_estimation': True}),
                  *smooth).status == 0
    with Bag(tmp_path / 'out') as bag:
        numbers = np.vstack([part.numbers for part in find_imu(bag, None, None).imu.read(bag)])
    assert np.abs(numbers[300:, cdr.GYRO].mean(axis=0)).max() < 5e-4
    live, expected = fk.OrientationFilter(use_mag=False), []
    for sample in zip(run.t, run.gyro, run.accel, strict=True):
        live.add_imu(*sample)
        expected.append(np.diag(rate_variance(live)).ravel())
    # Each run of 32 samples has the variance of its last.
    rows = np.minimum(np.arange(len(run.t)) // 32 * 32 + 31, len(run.t) - 1)
    np.testing.assert_allclose(numbers[:, cdr.GYRO_COVARIANCE], np.array(expected)[rows], rtol=1e-4)


@pytest.mark.parametrize('every', [0, 1, 7], ids=['no field', 'each sample', 'slow field'])
def test_after_a_bag_loops_the_first_output_is_fresh(replay, tmp_path, every):
    runs = [simulate(drive(3, yaw_rate=0.6), rate=50, start_rpy=(0, 0, yaw), noise=0)
            for yaw in ((1.0, -2.0) if every else (0.0, 0.0))]
    bag = bags.write_bag(tmp_path / 'looped', *chain.from_iterable(
        [bags.imu(run, delay=3 * lap),
         *[bags.mag(run, rows=slice(None, None, every or 1), delay=3 * lap)] * bool(every)]
        for lap, run in enumerate(runs)))
    assert replay(bag, '-o', 'out.csv').status == 0
    errors = angle_between(orientations(), np.vstack([run.truth for run in runs]))
    assert np.degrees(errors[150:160]).max() < 3
