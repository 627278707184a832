"""The installed launch file with each preset, in the way of docs/testing.md."""

import os
import unittest

import numpy as np
import pytest

from fusion_kalman.rotations import angle_between
from fusion_kalman.simulation import rest, simulate, tumble

# Not `launch`: the repository's folder of that name imports with no ROS.
launch_testing = pytest.importorskip('launch_testing')


@pytest.mark.launch_test
@launch_testing.parametrize('convention, preset', [
    ('ENU-Android', 'enu_android.yaml'), ('NED', 'ned.yaml'), ('ENU-Win8', 'enu_win8.yaml')])
def generate_test_description(convention, preset):
    from ament_index_python import get_package_share_path
    from launch import LaunchDescription
    from launch.actions import IncludeLaunchDescription
    from launch_testing.actions import ReadyToTest

    from fusion_kalman.ros.testing import private_environment

    os.environ.update(private_environment())
    share = get_package_share_path('fusion_kalman')
    fusion = IncludeLaunchDescription(
        str(share / 'launch' / 'imu_fusion.launch.py'),
        launch_arguments={'params_file': str(share / 'config' / preset)}.items())
    return LaunchDescription([fusion, ReadyToTest()])


class TestRunning(unittest.TestCase):
    def test_it_follows_the_truth(self, convention):
        from fusion_kalman.ros.testing import Rig, quaternions

        run = simulate(rest(2) + tumble(8), rate=50, convention=convention)
        with Rig() as rig:
            rig.connect()
            orientations = rig.orientations(*run.readings)
            transforms = rig.transforms('imu_link')
            self.assertEqual(rig.status().message, 'OK')
        self.assertLess(np.degrees(angle_between(orientations, run.truth)).max(), 3)
        np.testing.assert_array_equal(
            quaternions([item.transform.rotation for item in transforms]), orientations)


@launch_testing.post_shutdown_test()
class TestStopped(unittest.TestCase):
    def test_it_exits_cleanly(self, proc_info):
        from launch_testing.asserts import assertExitCodes

        assertExitCodes(proc_info)
