"""Run the filter on a robot."""

from launch import LaunchDescription
from launch.actions import OpaqueFunction

from fusion_kalman.ros.launching.actions import declared_arguments, node_actions, take_arguments


def start_node(context):
    return node_actions(context, take_arguments(context))


def generate_launch_description():
    return LaunchDescription([declared_arguments(), OpaqueFunction(function=start_node)])
