"""The arguments of imu_fusion.launch.py, and which of launch's configurations are meant for it.

To launch, an include is not a scope: its arguments are variables of the parent, and stay set. So a
file sees the values meant for it among its parent's own and those of earlier includes.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple


class Argument(NamedTuple):
    description: str
    default: str = ''
    inherited: bool = True  # whether the parent's own variable of this name serves too


ARGUMENTS = {
    'params_file': Argument('A parameter file, such as those in share/fusion_kalman/config.'),
    'calibration_file': Argument('A calibration of any of the sensors: loaded if it exists, and '
                                 'written by the save_mag_calibration service.'),
    'frame_convention': Argument('ENU-Android (what ROS drivers send), NED or ENU-Win8.'),
    'base_frame': Argument("The robot's root frame, such as base_link."),
    'use_sim_time': Argument('Take the time from /clock: true or false.'),
    'namespace': Argument("The node's namespace."),
    'imu_topic': Argument('The Imu input.', 'imu/data_raw'),
    'mag_topic': Argument('The MagneticField input.', 'imu/mag'),
    'odom_topic': Argument('The Odometry input, for use_odom or motion: wheeled.', 'odom'),
    'output_topic': Argument('The Imu output.', 'imu/data'),
    # A robot's launch file often has these names for its own ends.
    'accel_topic': Argument('A second Imu input, which gives the acceleration.', inherited=False),
    'gps_topic': Argument('The NavSatFix input, in place of gps/fix.', inherited=False),
    'gps_vel_topic': Argument('The GNSS velocity input, in place of gps/vel.', inherited=False),
    'heading_topic': Argument('The heading input, in place of heading.', inherited=False),
    'name': Argument("The node's name.", 'imu_fusion', inherited=False),
    'use_mag': Argument('Use the magnetometer: true or false.', inherited=False),
    'publish_tf': Argument('Broadcast the transform: true or false.', inherited=False),
    'motion': Argument('auto, free, wheeled or multirotor.', inherited=False),
    'use_odom': Argument('Use the wheels: true or false.', inherited=False),
    'gps_aiding': Argument('Use GNSS: none, velocity or fix.', inherited=False),
    'use_heading': Argument('Use an outside heading: true or false.', inherited=False),
    'heading_clockwise': Argument('That heading runs clockwise from north: true or false.',
                                  inherited=False),
    'remove_gyro_bias': Argument('Publish the angular velocity less its bias: true or false.',
                                 inherited=False),
    'respawn': Argument('Start the node again if it dies: true or false.', 'false',
                        inherited=False),
    'log_level': Argument('debug, info, warn, error or fatal.', inherited=False),
}


class Include(NamedTuple):
    """An include that is being carried out."""

    action: object
    names: Collection[str]  # of the arguments that it passes


class Use(NamedTuple):
    """A value that an include passed on the way to an earlier node."""

    value: str
    includes: Sequence[Include]  # all that enclosed that node


def own_arguments(configurations: Mapping[str, str], includes: Sequence[Include],
                  uses: Mapping[str, Use]) -> dict[str, str]:
    """Each argument's value. `includes` enclose this node, the nearest first; none if unknown."""
    def is_meant(name: str) -> bool:
        if not includes or name in includes[0].names:
            return True
        return ARGUMENTS[name].inherited and not (name in uses and _is_left_over(
            name, configurations.get(name), includes, uses[name]))

    return {name: (configurations.get(name) if is_meant(name) else '') or argument.default
            for name, argument in ARGUMENTS.items()}


def with_uses(configurations: Mapping[str, str], includes: Sequence[Include],
              uses: Mapping[str, Use]) -> dict[str, Use]:
    """`uses`, with those of the node that `includes` enclose."""
    passed = {name: configurations[name] for name in ARGUMENTS
              if name in configurations and any(name in include.names for include in includes)}
    return {**uses, **{name: Use(value, includes) for name, value in passed.items() if not (
        name in uses and _is_left_over(name, value, includes, uses[name]))}}


def claim_calibration(path: str, includes: Sequence[Include],
                      claims: dict[str, Sequence[Include]]) -> str:
    """The path, or none if an earlier node has it and this one has only inherited it.

    A calibration is one sensor's, so even the parent's own variable serves only one node.
    `claims` holds the includes around each file's node, and outlives every scope.
    """
    passing = [include for include in includes if 'calibration_file' in include.names]
    if includes and path in claims and all(include in claims[path] for include in passing):
        return ''
    claims[path] = includes
    return path


def _is_left_over(name: str, value: str | None, includes: Sequence[Include], use: Use) -> bool:
    """Whether the value came from an include that has ended, and none has passed it since."""
    now, then = ([include for include in chain if name in include.names]
                 for chain in (includes, use.includes))
    return value == use.value and then[0] not in now and all(include in then for include in now)
