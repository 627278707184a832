"""What the launch file decides, with no launch installed. test_parents.py has the real thing."""

import pytest

from fusion_kalman.ros.launching.arguments import (
    ARGUMENTS,
    Include,
    claim_calibration,
    own_arguments,
    with_uses,
)
from fusion_kalman.ros.launching.plan import full_namespace, plan_node
from fusion_kalman.settings.sections import passed_over

DEFAULTS = {name: argument.default for name, argument in ARGUMENTS.items()}
EVERY_ARGUMENT = dict.fromkeys(ARGUMENTS, 'first')


class Tree:
    """Launch's variables, as a parent and its includes set them."""

    def __init__(self, **variables):
        self.variables, self.uses = variables, {}

    def enter(self, **passed):
        self.variables.update(passed)
        return Include(object(), set(passed))

    def include(self, *outer, **passed):
        """What an include of our file takes, other than defaults."""
        includes = [self.enter(**passed), *outer]
        taken = own_arguments(self.variables, includes, self.uses)
        self.uses = with_uses(self.variables, includes, self.uses)
        return dict(taken.items() - DEFAULTS.items())


def test_nothing_passed_to_one_include_reaches_a_later_one():
    tree = Tree()
    assert tree.include(**EVERY_ARGUMENT) == EVERY_ARGUMENT
    assert tree.include(namespace='second') == {'namespace': 'second'}
    assert tree.include() == {}
    assert tree.include(params_file='first') == {'params_file': 'first'}


def test_nothing_leaks_between_two_includes_of_a_wrapper():
    tree = Tree()
    first, second = ({'calibration_file': 'a', 'namespace': 'left'}, {'namespace': 'right'})
    assert tree.include(tree.enter(**first)) == first
    assert tree.include(tree.enter(**second)) == second
    assert tree.include(tree.enter(**first)) == first


def test_the_parents_own_variables_serve_every_include_unless_their_names_are_common():
    tree = Tree(base_frame='base', name='rover', publish_tf='true')
    command_line = tree.enter(use_sim_time='true', log_level='debug')
    for _ in range(2):
        assert tree.include(command_line) == {'base_frame': 'base', 'use_sim_time': 'true'}


def test_a_value_that_hides_the_command_lines_stays_with_its_include():
    tree = Tree()
    command_line = tree.enter(calibration_file='a')
    assert tree.include(command_line, calibration_file='b') == {'calibration_file': 'b'}
    assert tree.include(command_line) == tree.include(command_line) == {}


def test_a_calibration_serves_a_second_node_only_if_it_is_passed_to_it():
    tree, claims = Tree(), {}
    command_line = tree.enter(calibration_file='a')
    assert [claim_calibration('a', [tree.enter(**passed), command_line], claims)
            for passed in ({}, {}, {'calibration_file': 'a'}, {})] == ['a', '', 'a', '']


def test_the_aids_arguments_become_parameters_and_remappings():
    node = plan_node({**DEFAULTS, 'use_odom': 'true', 'gps_aiding': 'Fix', 'gps_topic': '/fix',
                      'gps_vel_topic': '/vel', 'heading_topic': '/navheading'}).node
    assert node['parameters'] == [{'use_odom': True, 'gps_aiding': 'fix'}]
    assert node['remappings'][:3] == [('gps/fix', '/fix'), ('gps/vel', '/vel'),
                                      ('heading', '/navheading')]
    with pytest.raises(ValueError, match='gps_aiding must be one of none, velocity, fix'):
        plan_node({**DEFAULTS, 'gps_aiding': 'true'})


def test_where_the_includes_are_unknown_every_variable_serves():
    assert own_arguments(EVERY_ARGUMENT, [], {}) == EVERY_ARGUMENT


@pytest.mark.parametrize(('namespace', 'pushed', 'expected'), [
    ('', '', '/'), ('robot1', '', '/robot1'), ('', '/robot1', '/robot1'), ('', '/', '/'),
    ('robot1', '/robot1', '/robot1'), ('robot1/', '/fleet/robot1/imu', '/fleet/robot1/imu'),
    ('imu', '/robot1', '/robot1/imu'), ('robot1', '/robot10', '/robot10/robot1'),
    ('/imu/imu', '/imu', '/imu/imu'), ('/', '/robot1', '/')])
def test_a_pushed_namespace_is_not_doubled(namespace, pushed, expected):
    assert full_namespace(namespace, pushed, is_parents=True) == expected


@pytest.mark.parametrize(('pushed', 'expected'), [
    ('/fleet/imu/r4', '/fleet/imu/r4/imu'), ('/imu/r4', '/imu/r4/imu'), ('/r4/imu', '/r4/imu'),
    ('/my_imu', '/my_imu/imu')])
def test_a_namespace_passed_to_the_include_is_applied(pushed, expected):
    assert full_namespace('imu', pushed) == expected


def plan(**arguments):
    return plan_node({**DEFAULTS, **arguments})


def test_by_default_the_files_values_are_left_alone():
    node = plan().node
    assert (node['parameters'], node['respawn'], node['ros_arguments']) == ([{}], False, None)


def test_arguments_become_typed_parameters_and_remappings():
    node = plan(use_mag='False', publish_tf='0', motion='wheeled', accel_topic='/camera/accel',
                base_frame='123', name='front', respawn='true', log_level='WARN').node
    assert node['parameters'] == [{'use_mag': False, 'publish_tf': False, 'motion': 'wheeled',
                                   'use_accel_topic': True, 'base_frame': '123'}]
    assert ('imu/accel', '/camera/accel') in node['remappings']
    assert (node['name'], node['respawn'], node['ros_arguments']) == (
        'front', True, ['--log-level', 'warn'])


@pytest.mark.parametrize('name', ['use_mag', 'publish_tf', 'motion', 'respawn', 'log_level'])
def test_a_wrong_argument_is_refused_with_the_right_values(name):
    with pytest.raises(ValueError, match=f"{name} must be (true or false|one of .*), not 'maybe'"):
        plan(**{name: 'maybe'})


def test_a_missing_parameter_file_stops_the_launch(tmp_path):
    with pytest.raises(FileNotFoundError, match=r'params_file .*none\.yaml does not exist'):
        plan(params_file=str(tmp_path / 'none.yaml'))


def write(folder, *keys):
    """A file in which each section sets fixed_frame to its own key."""
    (path := folder / 'params.yaml').write_text(''.join(
        f'{key}:\n  ros__parameters:\n    use_mag: true\n    fixed_frame: "{key}"\n'
        for key in keys))
    return str(path)


@pytest.mark.parametrize(('keys', 'namespace', 'name', 'adopted'), [
    (['imu_filter'], '', 'imu_fusion', 'imu_filter'),
    (['ekf', '/**', 'imu_filter_madgwick'], 'robot', 'front', 'imu_filter_madgwick'),
    (['/**/ComplementaryFilterROS'], '', 'imu_fusion', '/**/ComplementaryFilterROS'),
    (['/left/imu_filter', '/right/imu_filter'], 'right', 'imu_fusion', '/right/imu_filter'),
    (['imu_fusion'], 'robot', 'imu_fusion', 'imu_fusion'),
    (['my_imu'], '', 'imu_fusion', 'my_imu'),
    (['front', 'rear'], 'robot', 'rear', 'rear'),
    (['imu_filter'], '', 'imu_filter', None),
    (['imu_filter', '/*/imu_fusion'], 'robot', 'imu_fusion', None),
    (['/**', 'imu_fusion'], '', 'rear', None),
    (['/left/imu_fusion'], 'right', 'imu_fusion', None),
    (['front'], '', 'rear', None),
    (['driver', 'ekf'], '', 'imu_fusion', None)])
def test_a_section_that_ros_would_pass_over_applies_if_it_is_ours(tmp_path, keys, namespace, name,
                                                                  adopted):
    path = write(tmp_path, *keys)
    node, overrides, notes = plan(params_file=path, namespace=namespace, name=name, use_mag='false')
    file, values = node['parameters']
    assert (str(file), values.get('fixed_frame'), values['use_mag']) == (path, adopted, False)
    assert overrides == {'use_mag': False}
    assert len(notes) == bool(adopted)


def test_a_choice_of_sections_stops_the_launch_and_names_the_cure(tmp_path):
    with pytest.raises(ValueError, match=r'imu_filter and imu_filter_madgwick.*the argument name'):
        plan(params_file=write(tmp_path, 'imu_filter', 'imu_filter_madgwick'))


def test_the_file_of_other_nodes_is_no_mistake(tmp_path):
    (path := tmp_path / 'nav2.yaml').write_text('amcl:\n  ros__parameters:\n    alpha1: 0.2\n')
    assert plan(params_file=str(path)).node['parameters'] == [path, {}]
    assert not passed_over(path, '/imu_fusion')
