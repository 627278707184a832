"""The launch lines of docs/yaw_drift.md, and the shipped file with the real ekf_node."""

import os
import re
import shlex
import signal
import subprocess
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from .. import rover

pytest.importorskip('launch_testing')

PAGE = (Path(__file__).parents[2] / 'docs' / 'yaw_drift.md').read_text('utf-8')
LINES = re.findall(r'^ros2 launch .*', PAGE.replace('\\\n', ''), re.M)
# In the page's order: the rover's first yaw, and the argument that names each stream's topic.
ROBOTS = {'indoors': (0, {'odom_topic': rover.odometry}),
          'outdoors': (2.2, {'odom_topic': rover.odometry, 'gps_vel_topic': rover.ublox_velocity}),
          'two antennas': (2.2, {'heading_topic': rover.ublox_heading})}


@pytest.fixture
def rig_type(monkeypatch):
    from fusion_kalman.ros.testing import private_environment

    from ..ros.checks import CheckingRig

    for name, value in private_environment().items():
        monkeypatch.setenv(name, value)
    return CheckingRig


@contextmanager
def running(line):
    with subprocess.Popen(shlex.split(line), start_new_session=True) as process:
        try:
            yield
        finally:
            os.killpg(process.pid, signal.SIGINT)


@pytest.mark.parametrize('robot', ROBOTS)
def test_a_launch_line_of_the_manual_holds_the_yaw(rig_type, robot):
    from ..ros.checks import drive_with, values

    line = dict(zip(ROBOTS, LINES, strict=True))[robot]
    arguments, (start_yaw, makers) = dict(re.findall(r'(\w+):=(\S+)', line)), ROBOTS[robot]
    run = rover.rover(start_yaw)
    with running(line), rig_type(imu_topic=arguments['imu_topic']) as rig:
        rig.publish_static('base_link', 'imu_link', [0, 0, 0])
        rig.publish_static('base_link', 'gps', [0, 0, 0])
        orientations = drive_with(rig, run, [make(run, arguments[name])
                                             for name, make in makers.items()])
        status = rig.status()
    assert rover.yaw_errors(orientations, run.truth)[run.during(rover.FOUND)].max() < 3
    assert status.message == 'OK'
    assert sum(key.endswith('_state') for key in values(status)) == len(makers)


@pytest.mark.parametrize('use_mag', [True, False], ids=['compass', 'no compass'])
def test_ekf_node_keeps_the_yaw_with_the_shipped_file(rig_type, use_mag):
    from ament_index_python import get_package_share_path, get_packages_with_prefixes
    from nav_msgs.msg import Odometry

    from fusion_kalman.ros.testing import quaternions

    from ..ros.checks import drive_with

    if 'robot_localization' not in get_packages_with_prefixes():
        pytest.skip('robot_localization is not installed')
    config = shlex.quote(str(get_package_share_path('fusion_kalman') / 'config'
                             / 'robot_localization.yaml'))
    run = rover.rover(start_yaw=2.2 * use_mag)
    with (running(f'ros2 launch fusion_kalman imu_fusion.launch.py params_file:={config}'
                  + ' use_mag:=false' * (not use_mag)),
          running(f'ros2 run robot_localization ekf_node --ros-args --params-file {config}'),
          rig_type() as rig):
        rig.publish_static('base_link', 'imu_link', [0, 0, 0])
        poses = rig.listen(Odometry, 'odometry/filtered')
        rig.wait_for(lambda: rig.node.count_subscribers('odom') == 2, 'both nodes')
        drive_with(rig, run, [rover.odometry(run)], in_real_time=True)
    first, *stamps = (item.header.stamp.sec + item.header.stamp.nanosec / 1e9
                      for item in (rig.outputs[0], *poses))
    times = np.array(stamps) - first
    yaws = 2 * np.arctan2(*quaternions([item.pose.pose.orientation for item in poses]).T[2:])
    truth = np.interp(times, run.t, np.unwrap(2 * np.arctan2(*run.truth.T[2:])))
    errors = np.degrees(np.angle(np.exp(1j * (yaws - truth))))[times > 1]
    rms = np.sqrt(np.mean(errors**2))
    print(f"The EKF's yaw errs by {rms:.2f} deg RMS, and at most {np.abs(errors).max():.2f} deg.")
    assert len(errors) > 10 * run.t[-1]
    assert rms < 1
