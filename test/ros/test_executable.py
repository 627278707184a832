"""imu_fusion_node as a subprocess, over DDS."""

import signal
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest
from rosgraph_msgs.msg import Clock

import fusion_kalman as fk
from fusion_kalman.ros.testing import NodeProcess, quaternions
from fusion_kalman.ros.testing.process import NODE_COMMAND
from fusion_kalman.simulation import rest, simulate, tumble

from .checks import CONFIG, PRESETS, RATE, CheckingRig, check_node, degrees_between, short_run

FALLBACK = 'Using the stock executor'

ENDLESS_DRIVER = """
import time
from fusion_kalman.ros.testing import Rig
with Rig() as rig:
    for _ in range(6000):
        rig.send(time.time(), (0, 0, 0), (0, 0, 9.81), (0, 25e-6, -43e-6))
        time.sleep(0.01)
"""


@pytest.mark.parametrize('convention', PRESETS)
def test_it_follows_the_truth_with_each_preset_and_stops_cleanly(rig, convention):
    with NodeProcess('--params-file', str(CONFIG / PRESETS[convention])) as node:
        check_node(rig, convention)
        assert node.stop() == 0
        assert FALLBACK not in node.log
        assert 'Traceback' not in node.log
        assert 'XMLPARSER' not in node.log


def test_a_section_that_ros_withholds_is_named(rig, tmp_path):
    (path := tmp_path / 'params.yaml').write_text(
        'imu_filter:\n  ros__parameters:\n    publish_tf: false\n')
    with NodeProcess('--params-file', str(path)) as node:
        rig.wait_for(lambda: 'keys as imu_filter do not reach /imu_fusion' in node.log, 'a warning')


def test_the_stock_executor_takes_over_where_the_private_api_differs(rig):
    script = ('from fusion_kalman.ros import executor, main\n'
              'executor.PRIVATE_API = "rclpy"\n'
              'raise SystemExit(main.main())')
    with NodeProcess(command=[sys.executable, '-c', script]) as node:
        check_node(rig, 'ENU-Android')
        assert node.stop(signal.SIGTERM) == 0
        assert node.log.count(FALLBACK) == 1


def test_after_a_hold_up_the_topics_merge_as_in_fuse(rig):
    run = short_run()
    mag = np.where(np.arange(len(run.t))[:, None] % 10, np.nan, run.mag)
    with NodeProcess() as node:
        rig.connect()
        node.process.send_signal(signal.SIGSTOP)
        for row in zip(run.t[:-1], run.gyro, run.accel, mag, strict=False):
            rig.send(*row)
        node.process.send_signal(signal.SIGCONT)
        rig.wait_for(lambda: len(rig.outputs) == len(run.t) - 1, 'the backlog')
        last = rig.orientations(run.t[-1:], run.gyro[-1:], run.accel[-1:], mag[-1:])
    assert degrees_between(last[0], fk.fuse(run.t, run.gyro, run.accel, mag).orientation[-1]) < 1e-3


def test_a_looping_bag_under_simulated_time_in_a_namespace(private_domain):
    run = simulate(rest(1) + tumble(5), rate=RATE)
    with (NodeProcess('-r', '__ns:=/robot', '-p', 'use_sim_time:=true') as node,
          CheckingRig('robot') as rig):
        clock = rig.node.create_publisher(Clock, '/clock', 10)
        assert '/robot/imu/data_raw' in rig.finding('no_data')  # though no /clock has come
        rig.wait_for(lambda: '[no_data]' in node.log, 'the data to be overdue')
        for _ in range(2):
            orientations = rig.orientations(*run.readings)
            clock.publish(Clock(clock=rig.outputs[-1].header.stamp))
            assert degrees_between(orientations, run.truth)[2 * RATE:].max() < 2
        end = rig.outputs[-1].header.stamp
        rig.wait_for(lambda: rig.diagnostics[-1].header.stamp == end, 'simulated time')
        assert node.log.count('[no_data]') == 1


@contextmanager
def driver_that_is_killed(rig):
    count = len(rig.outputs)
    with subprocess.Popen([sys.executable, '-c', ENDLESS_DRIVER]) as driver:
        try:
            rig.wait_for(lambda: len(rig.outputs) > count + 50, "the driver's samples")
            yield
        finally:
            driver.kill()


def test_it_recovers_when_its_publisher_is_killed_and_restarted(rig):
    def is_waiting():
        return '[no_data]' in rig.status().message

    with NodeProcess():
        with driver_that_is_killed(rig):
            rig.wait_for(lambda: not is_waiting(), 'no_data to be absent')
        rig.wait_for(is_waiting, 'no_data')
        with driver_that_is_killed(rig):
            rig.wait_for(lambda: not is_waiting(), 'no_data to clear')
    level_facing_east = [0, 0, 0, 1]
    assert degrees_between(quaternions([rig.outputs[-1].orientation]), level_facing_east) < 1


@pytest.mark.parametrize(('parameter', 'message'), [
    ('frame_convention:=ENU', 'one of ENU-Android, NED, ENU-Win8'),
    ('qos_overrides./tf.publisher.reliability:=often', 'reliable, best_effort'),
    ('imu_rpy:=[0, 0.5, 0]', 'a point in every number'),
])
def test_a_wrong_parameter_stops_the_start_with_one_message(private_domain, parameter, message):
    result = subprocess.run([*NODE_COMMAND, '--ros-args', '-p', parameter],
                            capture_output=True, text=True, timeout=60)
    assert result.returncode == 1
    assert message in result.stderr
    assert 'Traceback' not in result.stderr


def test_the_node_starts_without_what_it_does_not_use(private_domain):
    script = ('import sys, rclpy, fusion_kalman.ros.executor as executor; rclpy.init(); '
              'executor.ImuFusionNode(); print(*sys.modules)')
    loaded = set(subprocess.check_output([sys.executable, '-c', script], text=True).split())
    assert 'fusion_kalman._kernel' in loaded
    assert not loaded & {'fusion_kalman.batch', 'fusion_kalman.calibration.file', 'nav_msgs',
                         'fusion_kalman.recordings', 'fusion_kalman.settings.sections', 'tf2_ros'}
