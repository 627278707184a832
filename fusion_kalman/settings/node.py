"""The node's own parameters, and how a ROS parameter mapping becomes settings. Needs no ROS."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from fusion_kalman.settings.filter import SETTINGS, Settings, check_calibration_version
from fusion_kalman.settings.parameter_file import read_parameters
from fusion_kalman.settings.spec import checked, setting, specs

# imu_complementary_filter's tuning.
COMPLEMENTARY_NAMES = ('gain_acc', 'gain_mag', 'bias_alpha', 'do_adaptive_gain')
# Names that a parameter file may hold for others: ROS itself, and the filters that this replaces.
_FOREIGN_NAMES = ('use_sim_time', 'start_type_description_service', 'qos_overrides',
                  'use_magnetic_field_msg', 'time_jump_threshold', *COMPLEMENTARY_NAMES)
_CALIBRATION_NAMES = ('mag_calibration_version', 'mag_hard_iron', 'mag_soft_iron',
                      'gyro_offset', 'gyro_matrix', 'accel_offset', 'accel_matrix')


@dataclass(frozen=True)
class NodeSettings:
    """What the node has beyond the filter's settings."""

    publish_tf: bool = setting(True, 'Broadcast the orientation as a transform.')
    fixed_frame: str = setting('odom', 'The parent frame of the transform.')
    base_frame: str = setting(
        '', "The robot's root frame, such as base_link. If set, the transform goes to it and not "
        "to the IMU's frame, and the mounting comes from TF.")
    reverse_tf: bool = setting(False, 'Broadcast the inverse, with fixed_frame as the child.')
    remove_gravity_vector: bool = setting(
        False, 'Subtract gravity from the published acceleration.')
    remove_gyro_bias: bool = setting(
        False, 'Subtract the estimated bias from the published angular velocity. Where the driver '
        "gives that no covariance, publish the measured noise plus the bias's variance.")
    publish_debug_topics: bool = setting(
        False, 'Publish roll, pitch and yaw on imu/rpy/filtered and imu/rpy/raw.')
    use_accel_topic: bool = setting(
        False, 'Take the acceleration from a second Imu topic, imu/accel. Each message on '
        'imu/data_raw then gives one output, with the latest acceleration.')
    use_gps: bool = setting(
        False, 'Take the place for the World Magnetic Model from gps/fix, for true north. The '
        'last fix stays in use.')
    heading_clockwise: bool = setting(
        False, 'The yaw on the topic heading runs clockwise from north, as that of '
        'nmea_navsat_driver does, and not anticlockwise from east (REP-103).')
    mag_calibration_file: str = setting(
        '', 'The file that the save_mag_calibration service writes. If it exists at the start or '
        "when this is set, the calibration of each sensor in it replaces that sensor's parameters.")
    stateless: bool = setting(False, "imu_filter_madgwick's name for filter: ecompass.")
    do_bias_estimation: bool = setting(
        False, "imu_complementary_filter's name for remove_gyro_bias.")
    mag_bias_x: float = setting(
        0.0, "imu_filter_madgwick's hard iron; it serves while mag_hard_iron is zero.", 'T')
    mag_bias_y: float = setting(0.0, 'As mag_bias_x.', 'T')
    mag_bias_z: float = setting(0.0, 'As mag_bias_x.', 'T')
    gain: float = setting(0.1, "imu_filter_madgwick's; accepted and unused.")
    zeta: float = setting(0.0, "imu_filter_madgwick's; accepted and unused.")

    @property
    def removes_gyro_bias(self) -> bool:
        """By either of its names."""
        return self.remove_gyro_bias or self.do_bias_estimation


NODE_SETTINGS = specs(NodeSettings)
PARAMETERS = {**SETTINGS, **NODE_SETTINGS}


def is_foreign(name: str) -> bool:
    """Whether a parameter is somebody else's, and so no mistake."""
    return name.partition('.')[0] in _FOREIGN_NAMES


def with_saved_calibration(values: Mapping[str, object]) -> dict[str, object]:
    """`values`, with the calibration in their mag_calibration_file, if that exists yet."""
    path = values.get('mag_calibration_file')
    if not (isinstance(path, str) and path and Path(path).expanduser().exists()):
        return dict(values)
    return {**values, **calibration_in(read_parameters(path))}


def calibration_in(parameters: Mapping[str, object]) -> dict[str, object]:
    """The parameters that calibrate a sensor. A matrix brings the unit of its result along."""
    units = [f'{sensor}_unit' for sensor in ('gyro', 'accel') if f'{sensor}_matrix' in parameters]
    return {name: parameters[name] for name in (*_CALIBRATION_NAMES, *units) if name in parameters}


def split_parameters(values: Mapping[str, object]) -> tuple[Settings, NodeSettings]:
    """Check flat ROS parameters, and share them out. A wrong name or value raises ValueError."""
    if 'mag_calibration_version' in values:  # first: a newer file may hold unknown names
        check_calibration_version(values['mag_calibration_version'])
    ours = checked(PARAMETERS, {name: values[name] for name in values if not is_foreign(name)})
    node = NodeSettings(**{name: ours.pop(name) for name in NODE_SETTINGS if name in ours})
    if node.stateless:
        ours['filter'] = 'ecompass'
    if not any(ours.get('mag_hard_iron', ())):
        ours['mag_hard_iron'] = (node.mag_bias_x, node.mag_bias_y, node.mag_bias_z)
    return Settings().changed(ours), node
