"""The installed launch file inside Python and XML parents, run by the real ros2 launch."""

import os
import re
import shutil
import signal
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

from fusion_kalman.simulation import rest, simulate

pytest.importorskip('launch_testing')

MADGWICK = 'imu_filter:\n  ros__parameters:\n    world_frame: "nwu"\n    publish_tf: false\n'
MANUAL = Path(__file__).parents[2] / 'docs'


class Xml:
    def file(self, *actions):
        return f'<launch>{"".join(actions)}</launch>'

    def ours(self, **passed):
        arguments = ''.join(f'<arg name="{name}" value="{value}"/>'
                            for name, value in passed.items())
        return ('<include file="$(find-pkg-share fusion_kalman)/launch/imu_fusion.launch.py">'
                f'{arguments}</include>')

    def declare(self, name, default):
        return f'<arg name="{name}" default="{default}"/>'

    def group(self, action):
        return f'<group>{action}</group>'

    def pushed(self, variable, action):
        return f'<group><push-ros-namespace namespace="$(var {variable})"/>{action}</group>'

    def show(self, variable):
        return f'<log message="{variable} is $(var {variable})."/>'


class Python:
    def file(self, *actions):
        return ('from ament_index_python import get_package_share_directory as share\n'
                'from launch import LaunchDescription\nfrom launch.actions import *\n'
                'from launch.substitutions import LaunchConfiguration as Var\n'
                'from launch_ros.actions import PushRosNamespace\n'
                'def generate_launch_description():\n'
                f'    return LaunchDescription([{", ".join(actions)}])\n')

    def ours(self, **passed):
        arguments = re.sub(r"'\$\(var (\w+)\)'", r'Var("\1")',
                           str([(name, str(value)) for name, value in passed.items()]))
        return ('IncludeLaunchDescription(share("fusion_kalman") + "/launch/imu_fusion.launch.py", '
                f'launch_arguments={arguments})')

    def declare(self, name, default):
        return f'DeclareLaunchArgument({name!r}, default_value={default!r})'

    def group(self, action):
        return f'GroupAction([{action}])'

    def pushed(self, variable, action):
        return f'GroupAction([PushRosNamespace(Var({variable!r})), {action}])'

    def show(self, variable):
        return f'LogInfo(msg=["{variable} is ", Var({variable!r}), "."])'


@pytest.fixture(params=[Python(), Xml()], ids=['Python', 'XML'])
def parent(request):
    return request.param


class Log:
    def __init__(self, path):
        self._path = path

    @property
    def text(self):
        return self._path.read_text()

    def find(self, pattern, count=1):
        deadline = time.monotonic() + 30
        while len(found := re.findall(pattern, self.text)) < count:
            assert time.monotonic() < deadline, f'no {pattern} in:\n{self.text}'
            time.sleep(0.1)
        return found[-1]

    def summary(self, logger):
        return self.find(rf'\[{logger}\]: (Reads .*)')


@pytest.fixture
def launch(tmp_path, monkeypatch):
    from fusion_kalman.ros.testing import private_environment

    for name, value in {**private_environment(), 'PYTHONUNBUFFERED': '1'}.items():
        monkeypatch.setenv(name, value)

    @contextmanager
    def launch(text, *arguments, file='imu_fusion.launch.py'):
        """Launch a parent's text, or with None our file itself."""
        target = ['fusion_kalman', file]
        if text:
            target = [tmp_path / f'robot.launch.{"xml" if text[0] == "<" else "py"}']
            target[0].write_text(text)
        with (tmp_path / 'log').open('w') as log, subprocess.Popen(
                ['ros2', 'launch', *target, *arguments], cwd=tmp_path, stdout=log,
                stderr=subprocess.STDOUT, start_new_session=True) as process:
            try:
                yield Log(tmp_path / 'log')
            finally:
                if process.poll() is None:
                    os.killpg(process.pid, signal.SIGINT)
    return launch


def test_nothing_leaks_into_a_second_instance(launch, parent, tmp_path):
    (tmp_path / 'madgwick.yaml').write_text(MADGWICK)
    first = parent.ours(
        name='front', namespace='left', calibration_file=tmp_path / 'front.yaml', use_mag='false',
        params_file=tmp_path / 'madgwick.yaml', motion='wheeled', base_frame='base_link',
        accel_topic='accel', imu_topic='gyro', output_topic='fused', use_sim_time='true')
    with launch(parent.file(first, parent.ours())) as log:
        assert log.summary('left.front') == (
            'Reads /left/gyro, /left/accel, /left/odom; publishes /left/fused; no TF, base_frame '
            'base_link; filter adaptive, motion wheeled, world nwu; simulated time; calibration '
            f'file {tmp_path}/front.yaml not found.')
        assert log.summary('imu_fusion') == (
            "Reads /imu/data_raw, /imu/mag; publishes /imu/data; TF odom -> the IMU's frame; "
            'filter adaptive, motion auto, world enu; no calibration file.')
        assert 'WARN' not in log.text


@pytest.mark.parametrize('is_grouped', [False, True], ids=['bare', 'grouped'])
def test_the_parents_clock_serves_both_instances_and_its_calibration_one(launch, parent,
                                                                        is_grouped):
    variables = [parent.declare('use_sim_time', 'true'), parent.declare('calibration_file', 'a')]
    first = parent.ours(name='front', use_sim_time='$(var use_sim_time)',
                        calibration_file='$(var calibration_file)')
    second = parent.ours(namespace='rear')
    with launch(parent.file(*variables, parent.group(first) if is_grouped else first,
                            second)) as log:
        assert 'simulated time; calibration file' in log.summary('front')
        assert log.summary('rear.imu_fusion').endswith('simulated time; no calibration file.')
        log.find('imu_fusion leaves out calibration_file')


def test_our_defaults_stay_inside_our_file(launch, parent):
    names = ('use_sim_time', 'params_file', 'namespace', 'name', 'respawn', 'odom_topic')
    later = [action for name in names
             for action in (parent.declare(name, 'theirs'), parent.show(name))]
    with launch(parent.file(parent.ours(), *later)) as log:
        log.summary('imu_fusion')
        assert [log.find(rf'\b{name} is (.*)\.') for name in names] == ['theirs'] * len(names)


def test_the_parents_namespace_is_pushed_once_and_its_common_names_stay_its_own(launch, parent):
    variables = [parent.declare('namespace', 'robot1'), parent.declare('name', 'rover'),
                 parent.declare('publish_tf', 'false')]
    both = [parent.pushed('namespace', parent.ours()), parent.ours(name='second')]
    with launch(parent.file(*variables, *both), 'use_sim_time:=true') as log:
        for node in ('imu_fusion', 'second'):
            summary = log.summary(f'robot1.{node}')
            assert summary.startswith('Reads /robot1/imu/data_raw,')
            assert 'TF odom' in summary
            assert 'simulated time' in summary
        log.find('imu_fusion leaves out name, publish_tf')


def test_a_namespace_inside_the_pushed_one_is_added_unless_it_is_the_parents(launch, parent):
    def under(variable, **passed):
        return parent.pushed(variable, parent.ours(**passed))

    variables = [parent.declare('namespace', 'imu'), parent.declare('robot', 'fleet/imu/r4')]
    with launch(parent.file(*variables, under('robot', namespace='imu'),
                            under('robot', name='second', namespace='$(var namespace)'))) as log:
        assert log.summary('fleet.imu.r4.imu.imu_fusion').startswith('Reads /fleet/imu/r4/imu/imu/')
        assert log.summary('fleet.imu.r4.second').startswith('Reads /fleet/imu/r4/imu/data_raw')
        log.find("second runs in /fleet/imu/r4, which holds the parent's namespace imu already")


def test_a_madgwick_file_applies(launch, parent, tmp_path):
    (tmp_path / 'madgwick.yaml').write_text(MADGWICK + '    gain: 0.1\n    imu_rpy: [0., 0., 1.]\n')
    with launch(parent.file(parent.ours(params_file=tmp_path / 'madgwick.yaml'))) as log:
        assert 'no TF; filter adaptive, motion auto, world nwu' in log.summary('imu_fusion')
        log.find('takes the parameters that .* keys as imu_filter')


@pytest.mark.parametrize('keys', [('/**', 'imu_fusion'), ('imu_fusion', '/**'),
                                  ('/imu_fusion', '/**'), ('/**', '/imu_fusion'),
                                  ('/imu_fusion', '/**/imu_fusion')])
def test_arguments_override_every_section_of_the_file(launch, tmp_path, keys):
    (tmp_path / 'params.yaml').write_text(''.join(
        f'{key}:\n  ros__parameters:\n    motion: free\n' for key in keys))
    with launch(None, 'params_file:=params.yaml', 'motion:=multirotor', 'base_frame:=123',
                'calibration_file:=mag #1: é.yaml') as log:
        summary = log.summary('imu_fusion')
    assert 'TF odom -> 123; filter adaptive, motion multirotor' in summary
    assert summary.endswith('/mag #1: é.yaml not found.')


def test_a_camera_with_two_topics_runs_quietly_and_respawns(launch):
    from fusion_kalman.ros.testing import Rig

    topics = {'imu_topic': '/camera/gyro/sample', 'accel_topic': '/camera/accel/sample'}
    run = simulate(rest(1), rate=50)
    with launch(None, *(f'{name}:={topic}' for name, topic in topics.items()), 'use_mag:=false',
                'respawn:=true', 'log_level:=warn') as log:
        for count in (1, 2):
            pid = int(log.find(r'process started with pid \[(\d+)\]', count))
            with Rig(**topics) as rig:
                rig.connect()
                assert len(rig.play(*run.readings[:3])) == len(run.t)
                assert '[accel_absent]' not in rig.status().message
            os.kill(pid, signal.SIGTERM)
        assert 'Reads' not in log.text


def test_a_wrong_argument_stops_the_launch_with_one_message(launch):
    with launch(None, 'motion:=flying') as log:
        log.find("motion must be one of auto, free, wheeled, multirotor, not 'flying'")
    assert 'process started' not in log.text


def test_play_bag_runs_the_node_until_the_player_ends(launch, tmp_path, monkeypatch):
    """A script stands in for `ros2 bag`, and prints what it was asked."""
    (player := tmp_path / 'ros2').write_text(
        f'#!/bin/sh\n[ "$1" = bag ] || exec {shutil.which("ros2")} "$@"\n'
        'echo "asked: $*"; until [ -e ended ]; do sleep 0.1; done\n')
    player.chmod(0o755)
    monkeypatch.setenv('PATH', str(tmp_path), prepend=os.pathsep)
    with launch(None, 'bag:=.', 'namespace:=robot', 'rate:=2', 'use_mag:=false',
                file='play_bag.launch.py') as log:
        assert re.match('Reads /robot/imu/data_raw; .* simulated time',
                        log.summary('robot.imu_fusion'))
        assert re.fullmatch(r'bag play \. --rate 2 .* --clock 100 --remap '
                            '/robot/imu/data:=/robot/imu/data_recorded', log.find('asked: (.*)'))
        (tmp_path / 'ended').touch()
        log.find('imu_fusion_node.*finished cleanly')


@pytest.mark.parametrize('file', ['imu_fusion.launch.py', 'play_bag.launch.py'])
def test_every_argument_is_shown(file):
    from fusion_kalman.ros.launching.arguments import ARGUMENTS

    shown = subprocess.check_output(['ros2', 'launch', '--show-args', 'fusion_kalman', file],
                                    text=True)
    assert all(f"'{name}':" in shown for name in ARGUMENTS)


def example(page, language):
    return re.search(rf'^```{language}\n(.*?)^```', (MANUAL / page).read_text('utf-8'),
                     re.S | re.M)[1]


@pytest.mark.parametrize('language', ['py', 'xml'])
def test_the_manuals_include_keeps_its_arguments_from_the_parent(launch, language):
    text = example('launch.md', language)
    if language == 'xml':
        parent = Xml()
        text = text.replace('</launch>', parent.declare('base_frame', 'theirs')
                            + parent.show('base_frame') + '</launch>')
    with launch(text) as log:
        assert 'base_link' in log.summary('imu_fusion')
        assert language == 'py' or log.find(r'base_frame is (.*)\.') == 'theirs'


def test_the_manuals_launch_test_passes(tmp_path):
    (tmp_path / 'test_imu.py').write_text(example('testing.md', 'py'))
    done = subprocess.run(['launch_test', 'test_imu.py'], cwd=tmp_path, capture_output=True,
                          text=True, timeout=120)
    assert done.returncode == 0, done.stdout + done.stderr
