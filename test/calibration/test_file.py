import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest
import yaml

from fusion_kalman.calibration.file import read_calibration, update_calibration, write_calibration
from fusion_kalman.settings import Settings
from fusion_kalman.settings.parameter_file import read_parameters

VERSION_1 = Path(__file__).with_name('calibration_v1.yaml')
HARD = [3e-5, -4.25e-5, 0]
SOFT = [1.1, 0.05, 0, 0.05, 0.9, -0.02, 0, -0.02, 1]
CALIBRATION = {'mag_calibration_version': 1, 'mag_hard_iron': HARD, 'mag_soft_iron': SOFT}


@pytest.fixture
def path(tmp_path):
    return tmp_path / 'mag.yaml'


def test_a_version_1_file_loads():
    settings = Settings().changed(read_parameters(VERSION_1))
    assert settings.mag_hard_iron == tuple(HARD)
    assert settings.mag_soft_iron == tuple(SOFT)


def test_a_newer_version_is_refused(path):
    path.write_text(VERSION_1.read_text().replace('version: 1', 'version: 2\n    mag_new: 1'))
    with pytest.raises(ValueError, match=r'mag_calibration_version is 2.*upgrade'):
        Settings().changed(read_parameters(path))


def test_the_file_is_written_as_version_1_also_over_an_older_calibration(path):
    write_calibration(path, [1, 2, 3], [0, 1, 0, 1, 0, 0, 0, 0, -1])
    write_calibration(path, HARD, SOFT)
    assert path.read_text() == VERSION_1.read_text()


def test_yaml_reads_every_number_as_a_float(path):
    write_calibration(path, [1e-5, 20, -1e16], SOFT)
    hard = yaml.safe_load(path.read_text())['/**']['ros__parameters']['mag_hard_iron']
    assert hard == [1e-5, 20, -1e16]
    assert all(isinstance(number, float) for number in hard)


@pytest.mark.skipif(not find_spec('rclpy'), reason='needs rclpy')
def test_ros_loads_the_file_under_any_node_name(path):
    write_calibration(path, HARD, SOFT)
    script = f"""
import rclpy
rclpy.init(args=['--ros-args', '--params-file', {str(path)!r}])
node = rclpy.create_node('any_name', namespace='/deep/inside',
                         automatically_declare_parameters_from_overrides=True)
print([node.get_parameter('mag_calibration_version').value,
       list(node.get_parameter('mag_hard_iron').value),
       list(node.get_parameter('mag_soft_iron').value)] == {list(CALIBRATION.values())})
"""
    private = {'ROS_DOMAIN_ID': '93', 'ROS_LOCALHOST_ONLY': '1'}
    result = subprocess.run([sys.executable, '-c', script], env={**os.environ, **private},
                            capture_output=True, text=True, timeout=60)
    assert result.stdout.split()[-1:] == ['True'], result.stderr


@pytest.mark.parametrize('text', [
    'imu_fusion:\n  ros__parameters:\n    # mine\n    use_mag: true  # 50 µT\n',
    '/**:\n  ros__parameters:\n    mag_hard_iron:\n    - 1.0\n    - 2.0\n    - 3.0\n'
    '    # mine\n    use_mag: true',
    '/**:\n  ros__parameters:\n    mag_hard_iron: [1.0, 2.0, 3.0]  # mine\n'
    'imu_filter:\n  ros__parameters:\n    use_mag: true\n    mag_hard_iron: [4.0,\n      5, 6]\n',
    '{imu_fusion: {ros__parameters: {use_mag: true}}}  # mine\n',
    'use_mag: true  # mine\n',
])
def test_the_users_parameters_and_comments_stay(path, text):
    path.write_text(text, encoding='utf-8')
    write_calibration(path, HARD, SOFT)
    assert read_parameters(path) == {'use_mag': True, **CALIBRATION}
    comments = [line[line.index('#'):] for line in text.splitlines() if '#' in line]
    assert all(comment in path.read_text(encoding='utf-8') for comment in comments)


def test_each_sensor_keeps_the_others_values(path):
    gyro = {'gyro_offset': [1, 2, 3], 'gyro_matrix': [0, 2e-4, 0, 2e-4, 0, 0, 0, 0, -2e-4],
            'gyro_unit': 'rad/s'}
    accel = {'accel_offset': [4, 5, 6], 'accel_matrix': SOFT, 'accel_unit': 'm/s^2'}
    path.write_text(VERSION_1.read_text())
    update_calibration(path, gyro)
    assert read_calibration(path) == {**CALIBRATION, **gyro}
    update_calibration(path, accel)
    write_calibration(path, [7, 8, 9], SOFT)
    assert read_calibration(path) == {**CALIBRATION, **gyro, **accel, 'mag_hard_iron': [7, 8, 9]}


def test_a_newer_file_is_not_relabelled(path):
    text = VERSION_1.read_text().replace('version: 1', 'version: 2')
    path.write_text(text)
    with pytest.raises(ValueError, match='newer release'):
        update_calibration(path, {'gyro_offset': [1, 2, 3]})
    assert path.read_text() == text


def test_another_nodes_parameters_stay_its_own(path):
    text = 'ekf_node:\n  ros__parameters:\n    world_frame: odom\n'
    path.write_text(text)
    write_calibration(path, HARD, SOFT)
    assert path.read_text().startswith(text)
    assert read_parameters(path) == CALIBRATION


@pytest.mark.parametrize('text', ['t,mx,my,mz\n0,1,2,3\n', 'a: [1, 2\n', 'build:\n  steps: 3\n'])
def test_a_file_of_another_kind_is_left_alone(path, text):
    path.write_text(text)
    with pytest.raises(ValueError, match='Choose another file name'):
        write_calibration(path, HARD, SOFT)
    assert path.read_text() == text


def test_values_that_could_not_be_loaded_are_not_written(path):
    with pytest.raises(ValueError, match='mag_hard_iron'):
        write_calibration(path, [0, float('nan'), 0], SOFT)
    assert not path.exists()
