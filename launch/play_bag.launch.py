"""Play a ROS 2 bag through the filter. Every argument of imu_fusion.launch.py applies too."""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    IncludeLaunchDescription,
    OpaqueFunction,
    Shutdown,
    TimerAction,
)
from launch.conditions import IfCondition
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackageShare

HEAD_START = '3'  # s for the node to start and to find the player
LAST_WORDS = 1.5  # s for the node to report on the bag's end


def start_player(context):
    given = context.launch_configurations
    bag = Path(given['bag']).expanduser()
    if not bag.exists():
        raise FileNotFoundError(f'bag {bag} does not exist')
    command = ['ros2', 'bag', 'play', str(bag), '--rate', given['rate'], '--delay', HEAD_START,
               '--disable-keyboard-controls', '--clock', '100']
    if IfCondition(LaunchConfiguration('loop')).evaluate(context):
        command.append('--loop')
    # An orientation that the bag recorded must not mix with the new one.
    output = resolved(given['output_topic'], given['namespace'])
    command += ['--remap', f'{output}:={output}_recorded']
    end = TimerAction(period=LAST_WORDS, actions=[Shutdown(reason='the bag has ended')])
    return [ExecuteProcess(cmd=command, output='screen', on_exit=[end])]


def resolved(topic, namespace):
    return str(Path('/', namespace, topic))


def generate_launch_description():
    share = FindPackageShare('fusion_kalman')
    view = PathJoinSubstitution([share, 'config', 'imu_fusion.rviz'])
    fusion = PathJoinSubstitution([share, 'launch', 'imu_fusion.launch.py'])
    return LaunchDescription([
        DeclareLaunchArgument('bag', description='The bag to play.'),
        DeclareLaunchArgument('rate', default_value='1.0', description='The speed of play.'),
        DeclareLaunchArgument('loop', default_value='false', description='Play it over and over.'),
        DeclareLaunchArgument('rviz', default_value='false', description='Show it in RViz.'),
        IncludeLaunchDescription(PythonLaunchDescriptionSource(fusion),
                                 launch_arguments=[('use_sim_time', 'true')]),
        Node(package='rviz2', executable='rviz2', arguments=['--display-config', view],
             parameters=[{'use_sim_time': True}],
             condition=IfCondition(LaunchConfiguration('rviz'))),
        OpaqueFunction(function=start_player),
    ])
