"""Parameters at the start and while running, the reset service, and imu_filter_madgwick's names."""

from array import array

import numpy as np
import pytest
from geometry_msgs.msg import Vector3Stamped

import fusion_kalman as fk
from fusion_kalman.rotations import conjugate, from_rpy, multiply, to_rpy
from fusion_kalman.settings import GRAVITY
from fusion_kalman.settings.node import PARAMETERS

from .checks import CONFIG, degrees_between, rotations, short_run, vectors

MADGWICK_FILE = """
imu_filter:
  ros__parameters:
    use_mag: true
    use_magnetic_field_msg: true
    world_frame: "nwu"
    fixed_frame: "world"
    reverse_tf: true
    constant_dt: 0.0
    stateless: false
    publish_debug_topics: true
    remove_gravity_vector: true
    gain: 0.05
    zeta: 0.0
    mag_bias_x: 2.0e-5
    mag_bias_y: 0.0
    mag_bias_z: -1.0e-5
    orientation_stddev: 0.1
    yaw_offset: 0.3
    declination: 0.1
"""


def test_every_parameter_is_described_with_its_range(rig):
    node = rig.start()
    for name, spec in PARAMETERS.items():
        descriptor = node.describe_parameter(name)
        assert descriptor.description == spec.description
        assert descriptor.additional_constraints == spec.allowed
    assert node.describe_parameter('constant_dt').floating_point_range[0].to_value == 10


def test_whole_numbers_serve_as_numbers(rig):
    node = rig.start('-p', 'declination:=0', '-p', 'imu_rpy:=[0, 0, 1]')
    assert list(node.get_parameter('imu_rpy').value) == [0.0, 0.0, 1.0]
    assert rig.set('yaw_offset', 1).successful


def test_a_wrong_value_is_refused_with_the_right_ones(rig):
    with pytest.raises(ValueError, match='filter must be one of adaptive, an5023, ecompass'):
        rig.start(filter='madgwick')


def test_half_a_position_stops_the_start(rig):
    with pytest.raises(ValueError, match='both latitude and longitude'):
        rig.start(latitude=48.0)


def test_half_a_position_waits_for_the_other_half_while_running(rig, capfd):
    pytest.importorskip('pygeomag')
    rig.start()
    assert rig.set('latitude', 47.6).successful
    assert 'unused until longitude is set too' in capfd.readouterr().err
    run = short_run()
    assert degrees_between(rig.orientations(*(item[:100] for item in run.readings)),
                           run.truth[:100]).max() < 3
    assert rig.set('longitude', -122.3).successful
    assert degrees_between(rig.orientations(*(item[100:] for item in run.readings)),
                           run.truth[100:]).min() > 10  # Seattle's declination


def test_one_line_says_what_it_got_and_that_the_calibration_is_not_there(rig, tmp_path, capfd):
    rig.start('-r', '__ns:=/rover', '-r', 'imu/data_raw:=bno', base_frame='base_link',
              mag_calibration_file=str(tmp_path / 'mga.yaml'))
    line, = capfd.readouterr().err.splitlines()
    assert line.endswith(
        'Reads /rover/bno, /rover/imu/mag; publishes /rover/imu/data; TF odom -> base_link; filter '
        f'adaptive, motion auto, world enu; calibration file {tmp_path}/mga.yaml not found.')


def test_qos_overrides_reach_their_own_topic_alone(rig, capfd):
    node = rig.start(**{'qos_overrides./tf.publisher.reliability': 'best_effort',
                        'qos_overrides./tf.publisher.durability': 'transient_local',
                        'qos_overrides./imu/mag.subscription.reliability': 'reliable',
                        'qos_overrides./imu/dtaa.publisher.depth': 1})
    tf, = rig.node.get_publishers_info_by_topic('/tf')
    assert (tf.qos_profile.reliability.name, tf.qos_profile.durability.name) == (
        'BEST_EFFORT', 'TRANSIENT_LOCAL')
    assert [source.subscription.qos_profile.reliability.name for source in node.inputs] == [
        'BEST_EFFORT', 'RELIABLE']
    assert 'No topic in use takes qos_overrides./imu/dtaa.publisher.depth. ' in (
        capfd.readouterr().err)
    refusal = rig.set('qos_overrides./tf.publisher.durability', 'volatile')
    assert 'only at the start' in refusal.reason


@pytest.mark.parametrize(('name', 'value', 'right'), [
    ('/tf.publisher.reliability', 'sometimes', 'one of .*reliable, best_effort'),
    ('/imu/data.publisher.history', 3, 'one of .*keep_last'),
    ('/odom.subscription.durability', 'unknown', 'one of .*volatile'),
    ('/imu/data_raw.subscription.depth', 'deep', 'a whole number'),
    ('/diagnostics.publisher.depth', -1, 'a whole number')])
def test_a_wrong_qos_override_is_refused_with_the_right_values(rig, name, value, right):
    with pytest.raises(ValueError, match=f'qos_overrides.{name} must be {right}'):
        rig.start(**{f'qos_overrides.{name}': value})


def test_the_complementary_filters_tuning_is_no_mistake(rig, capfd):
    rig.start(gain_acc=0.01, bias_alpha=0.01, do_bias_estimation=True)
    log = capfd.readouterr().err
    assert 'Unused: gain_acc, bias_alpha.' in log
    assert 'WARN' not in log


def test_it_refuses_to_listen_to_its_own_output(rig):
    with pytest.raises(ValueError, match='/imu/data is both the input and the output'):
        rig.start('-r', 'imu/data_raw:=imu/data')


def test_ros_gives_it_its_part_of_the_file_for_robot_localization(rig, capfd):
    node = rig.start('-r', '__ns:=/rover', '--params-file', str(CONFIG / 'robot_localization.yaml'))
    assert node.get_parameter('publish_tf').value is False
    assert 'WARN' not in capfd.readouterr().err


def test_a_misspelt_name_is_named(rig, capfd):
    rig.start(declinaton=0.1, use_sim_time=False)
    log = capfd.readouterr().err
    assert "no setting 'declinaton'. Did you mean declination?" in log
    assert log.count('ignored') == 1


def test_a_change_applies_at_once_or_is_rejected_with_a_reason(rig):
    run = short_run()
    node = rig.start()
    rig.play(*(column[:100] for column in run.readings))
    for name, value, reason in (('motion', 'flying', 'one of auto, free, wheeled'),
                                ('mag_soft_iron', [0.0] * 9, 'invertible'),
                                ('imu_rpy', array('d', [1, 2]), 'not [1.0, 2.0]'),
                                ('yaw_offset', 90.0, '6.28'), ('use_mag', 'maybe', 'true or')):
        before = node.get_parameter(name).value
        result = rig.set(name, value)
        assert not result.successful
        assert reason in result.reason
        assert node.get_parameter(name).value == before
    assert rig.set('yaw_offset', 0.5).successful
    assert rig.set('fixed_frame', 'map').successful
    orientations = rig.orientations(*(column[100:] for column in run.readings))
    expected = fk.fuse(*run.readings, yaw_offset=0.5).orientation[100:]
    assert degrees_between(orientations, expected).max() < 1e-3
    assert [item.header.frame_id for item in rig.transforms()[99:101]] == ['odom', 'map']


def test_the_magnetometer_can_be_switched_on_while_running(rig):
    rig.start(use_mag=False)
    assert not rig.mag.get_subscription_count()
    assert rig.set('use_mag', True).successful
    run = short_run()
    assert degrees_between(rig.orientations(*run.readings), run.truth).max() < 3


def test_reset_starts_afresh(rig):
    run = short_run()
    rig.start()
    first = rig.orientations(*run.readings)
    assert rig.call('imu_fusion/reset').success
    again = rig.orientations(run.t + run.t[-1] - run.t[0] + 0.02, run.gyro, run.accel, run.mag)
    assert degrees_between(again, first).max() < 1e-3


def test_a_madgwick_parameter_file_works_unchanged(rig, tmp_path, capfd):
    (tmp_path / 'imu_filter.yaml').write_text(MADGWICK_FILE)
    rpy = {name: rig.listen(Vector3Stamped, f'imu/rpy/{name}') for name in ('filtered', 'raw')}
    rig.start('-r', '__node:=imu_filter', '--params-file', str(tmp_path / 'imu_filter.yaml'))
    run = short_run()
    run.mag += (2e-5, 0, -1e-5)
    orientations = rig.orientations(*run.readings)

    truth = multiply(from_rpy([0, 0, 0.3 - 0.1 - np.pi / 2]), run.truth)
    assert degrees_between(orientations, truth).max() < 3
    np.testing.assert_allclose(rig.outputs[-1].orientation_covariance, 0.01 * np.eye(3).ravel())
    left = vectors(output.linear_acceleration for output in rig.outputs)
    assert np.linalg.norm(left, axis=1).max() < 0.05 * GRAVITY

    transforms = rig.transforms()
    assert (transforms[0].header.frame_id, transforms[0].child_frame_id) == ('imu_link', 'world')
    np.testing.assert_allclose(rotations(transforms), conjugate(orientations))

    rig.wait_for(lambda: all(len(items) == len(run.t) for items in rpy.values()), 'the angles')
    filtered, raw = (vectors(item.vector for item in items) for items in rpy.values())
    np.testing.assert_allclose(filtered, to_rpy(orientations))
    assert 0.1 < np.median(degrees_between(from_rpy(raw), truth)) < 3  # right, and unfiltered

    log = capfd.readouterr().err
    assert log.count('gain and zeta are unused') == 1
    assert 'ignored' not in log
