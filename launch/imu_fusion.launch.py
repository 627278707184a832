"""Run the filter on a robot."""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node

# Each argument's default and description.
ARGUMENTS = {
    'params_file': ('', 'A parameter file, such as those in share/fusion_kalman/config.'),
    'calibration_file': ('', 'A magnetometer calibration: loaded if it exists, and written by '
                             'the save_mag_calibration service.'),
    'frame_convention': ('', 'ENU-Android (what ROS drivers send), NED or ENU-Win8.'),
    'base_frame': ('', "The robot's root frame, such as base_link."),
    'use_sim_time': ('', 'Take the time from /clock: true or false.'),
    'namespace': ('', "The node's namespace."),
    'imu_topic': ('imu/data_raw', 'The Imu input.'),
    'mag_topic': ('imu/mag', 'The MagneticField input.'),
    'odom_topic': ('odom', 'The Odometry input, for motion: wheeled.'),
    'output_topic': ('imu/data', 'The Imu output.'),
}
TOPICS = ('imu_topic', 'mag_topic', 'odom_topic', 'output_topic')
# The parameter that an argument sets. Left empty, it leaves the file's value alone.
PARAMETERS = {'calibration_file': 'mag_calibration_file', 'frame_convention': 'frame_convention',
              'base_frame': 'base_frame', 'use_sim_time': 'use_sim_time'}


def start_node(context):
    given = context.launch_configurations
    values = {name: given[argument] for argument, name in PARAMETERS.items() if given[argument]}
    if 'use_sim_time' in values:
        values['use_sim_time'] = values['use_sim_time'].lower() in ('true', '1')
    files = [Path(given['params_file']).expanduser()] if given['params_file'] else []
    if files and not files[0].is_file():  # launch_ros would go on without it
        raise FileNotFoundError(f'params_file {files[0]} does not exist')
    return [Node(
        package='fusion_kalman', executable='imu_fusion_node', name='imu_fusion',
        namespace=given['namespace'] or None, output='screen', parameters=[*files, values],
        remappings=[(ARGUMENTS[name][0], given[name]) for name in TOPICS])]


def generate_launch_description():
    arguments = [DeclareLaunchArgument(name, default_value=default, description=description)
                 for name, (default, description) in ARGUMENTS.items()]
    return LaunchDescription([*arguments, OpaqueFunction(function=start_node)])
