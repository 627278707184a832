"""From the launch file's arguments to the node that it starts."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from fusion_kalman.ros.launching.arguments import ARGUMENTS
from fusion_kalman.settings.node import PARAMETERS
from fusion_kalman.settings.sections import adopted_section
from fusion_kalman.settings.spec import Spec

RESPAWN_DELAY = 2.0  # s

_TOPICS = {'accel_topic': 'imu/accel', 'gps_topic': 'gps/fix', 'gps_vel_topic': 'gps/vel',
           'heading_topic': 'heading', **{name: ARGUMENTS[name].default for name in (
               'imu_topic', 'mag_topic', 'odom_topic', 'output_topic')}}
# The parameter that an argument sets. Left empty, it leaves the file's value alone.
_PARAMETERS = {'calibration_file': 'mag_calibration_file', **{name: name for name in (
    'frame_convention', 'base_frame', 'use_mag', 'publish_tf', 'motion', 'use_odom', 'gps_aiding',
    'use_heading', 'heading_clockwise', 'remove_gyro_bias')}}
_SWITCH = Spec(False, '')
_LOG_LEVEL = Spec('info', '', choices=('debug', 'info', 'warn', 'error', 'fatal'))


class Plan(NamedTuple):
    node: dict[str, Any]  # the keywords of launch_ros's Node
    overrides: dict[str, Any]  # the parameters that must win over every section of the file
    notes: list[str]  # for the log


def plan_node(arguments: Mapping[str, str], pushed: str = '', is_parents: bool = False) -> Plan:
    """`pushed` and `is_parents` are as in `full_namespace`. A wrong argument raises ValueError."""
    namespace, name = full_namespace(arguments['namespace'], pushed, is_parents), arguments['name']
    values = {parameter: PARAMETERS[parameter].check(argument, arguments[argument])
              for argument, parameter in _PARAMETERS.items() if arguments[argument]}
    if arguments['use_sim_time']:
        values['use_sim_time'] = arguments['use_sim_time'].lower() in ('true', '1')
    if arguments['accel_topic']:
        values['use_accel_topic'] = True
    files, notes, overrides = [], [], {}
    if not namespace.endswith(inner := arguments['namespace'].strip('/')):
        notes.append(f"{name} runs in {namespace}, which holds the parent's namespace {inner} "
                     'already. To add it again, pass it to the include as a value of its own.')
    if arguments['params_file']:
        files.append(path := Path(arguments['params_file']).expanduser())
        if not path.is_file():  # launch_ros would go on without it
            raise FileNotFoundError(f'params_file {path} does not exist')
        overrides = values
        if section := adopted_section(path, node := f'{namespace.rstrip("/")}/{name}'):
            values = {**section.parameters, **values}
            notes.append(f'{node} takes the parameters that {path} keys as {section.node[1:]}.')
    level = arguments['log_level'] and _LOG_LEVEL.check('log_level', arguments['log_level'])
    return Plan({
        'package': 'fusion_kalman', 'executable': 'imu_fusion_node', 'output': 'screen',
        'name': name, 'namespace': namespace, 'parameters': [*files, values],
        'remappings': [(topic, arguments[key]) for key, topic in _TOPICS.items() if arguments[key]],
        'ros_arguments': ['--log-level', level] if level else None,
        'respawn': _SWITCH.check('respawn', arguments['respawn']), 'respawn_delay': RESPAWN_DELAY,
    }, overrides, notes)


def full_namespace(namespace: str, pushed: str, is_parents: bool = False) -> str:
    """`namespace` under the one that the parent has `pushed`, unless that ends with it.

    If it `is_parents` own variable, the parent may have pushed more names after it.
    """
    inner, outer = namespace.strip('/'), pushed.strip('/')
    if namespace.startswith('/'):
        return f'/{inner}'
    is_pushed = f'/{inner}/' in f'/{outer}/' if is_parents else f'/{outer}'.endswith(f'/{inner}')
    return '/' + (outer if is_pushed else f'{outer}/{inner}'.strip('/'))
