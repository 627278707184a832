"""Play a ROS 2 bag through the filter. Every argument of imu_fusion.launch.py applies too."""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    GroupAction,
    OpaqueFunction,
    Shutdown,
    TimerAction,
)
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackageShare

from fusion_kalman.ros.launching.actions import (
    declared_arguments,
    node_actions,
    parent_namespace,
    take_arguments,
)
from fusion_kalman.ros.launching.plan import full_namespace

HEAD_START = '3'  # s for the node to start and to find the player
LAST_WORDS = 1.5  # s for the node to report on the bag's end


def start_node_and_player(context):
    given, arguments = context.launch_configurations, take_arguments(context)
    given['use_sim_time'] = arguments['use_sim_time'] = 'true'
    bag = Path(given['bag']).expanduser()
    if not bag.exists():
        raise FileNotFoundError(f'bag {bag} does not exist')
    command = ['ros2', 'bag', 'play', str(bag), '--rate', given['rate'], '--delay', HEAD_START,
               '--disable-keyboard-controls', '--clock', '100']
    if IfCondition(LaunchConfiguration('loop')).evaluate(context):
        command.append('--loop')
    # An orientation that the bag recorded must not mix with the new one.
    namespace = full_namespace(arguments['namespace'], *parent_namespace(context))
    output = Path(namespace, arguments['output_topic'])
    command += ['--remap', f'{output}:={output}_recorded']
    end = TimerAction(period=LAST_WORDS, actions=[Shutdown(reason='the bag has ended')])
    return [*node_actions(context, arguments),
            ExecuteProcess(cmd=command, output='screen', on_exit=[end])]


def generate_launch_description():
    view = PathJoinSubstitution([FindPackageShare('fusion_kalman'), 'config', 'imu_fusion.rviz'])
    # The group's scope keeps the defaults from becoming a parent's.
    return LaunchDescription([GroupAction([
        DeclareLaunchArgument('bag', description='The bag to play.'),
        DeclareLaunchArgument('rate', default_value='1.0', description='The speed of play.'),
        DeclareLaunchArgument('loop', default_value='false', description='Play it over and over.'),
        DeclareLaunchArgument('rviz', default_value='false', description='Show it in RViz.'),
        declared_arguments(),
        OpaqueFunction(function=start_node_and_player),
        Node(package='rviz2', executable='rviz2', arguments=['--display-config', view],
             parameters=[{'use_sim_time': True}],
             condition=IfCondition(LaunchConfiguration('rviz'))),
    ])])
