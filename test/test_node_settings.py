from pathlib import Path

import pytest
import yaml

from fusion_kalman.settings import Settings
from fusion_kalman.settings.node import NodeSettings, split_parameters, with_saved_calibration
from fusion_kalman.settings.parameter_file import read_parameters

CONFIG = Path(__file__).parents[1] / 'config'


def test_madgwicks_names_become_settings():
    settings, _ = split_parameters({'stateless': True, 'mag_bias_y': 1e-5})
    assert (settings.filter, settings.mag_hard_iron) == ('ecompass', (0, 1e-5, 0))


def test_a_calibration_replaces_madgwicks_bias():
    settings, _ = split_parameters({'mag_bias_y': 1e-5, 'mag_hard_iron': [1, 2, 3]})
    assert settings.mag_hard_iron == (1, 2, 3)


def test_the_parameters_of_ros_are_no_mistake():
    values = {'use_sim_time': True, 'qos_overrides./imu/data.publisher.depth': 5}
    assert split_parameters(values) == (Settings(), NodeSettings())


def test_a_misspelt_name_is_refused():
    with pytest.raises(ValueError, match='Did you mean publish_tf'):
        split_parameters({'publish_ft': False})


def test_a_calibration_file_that_is_not_written_yet_changes_nothing(tmp_path):
    values = {'mag_calibration_file': str(tmp_path / 'mag.yaml'), 'mag_hard_iron': [1, 2, 3]}
    assert with_saved_calibration(values) == values


@pytest.mark.parametrize(('name', 'convention'), [
    ('enu_android', 'ENU-Android'), ('enu_win8', 'ENU-Win8'), ('ned', 'NED')])
def test_a_preset_changes_only_the_convention(name, convention):
    assert split_parameters(read_parameters(CONFIG / f'{name}.yaml')) == (
        Settings(frame_convention=convention), NodeSettings())


def test_the_file_for_robot_localization_gives_it_rates_without_their_bias():
    path = CONFIG / 'robot_localization.yaml'
    ekf = yaml.safe_load(path.read_text())['/**/ekf_filter_node']['ros__parameters']
    assert ekf['imu0_config'][3:6] == ekf['imu0_config'][9:12] == [True] * 3
    assert split_parameters(read_parameters(path))[1].removes_gyro_bias


def test_the_file_for_robot_localization_leaves_the_transform_to_it():
    settings, node = split_parameters(read_parameters(CONFIG / 'robot_localization.yaml'))
    assert (settings.world, node.publish_tf, node.remove_gravity_vector) == ('enu', False, False)
