"""The launch actions that both launch files use."""

from __future__ import annotations

import traceback
from typing import Any

from launch.actions import DeclareLaunchArgument, GroupAction, IncludeLaunchDescription, LogInfo
from launch.launch_context import LaunchContext
from launch.substitutions import LaunchConfiguration
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import Parameter

from fusion_kalman.ros.launching.arguments import (
    ARGUMENTS,
    Include,
    claim_calibration,
    own_arguments,
    with_uses,
)
from fusion_kalman.ros.launching.plan import plan_node

# Kept among the configurations, so that it is forgotten with them when a scoped group ends.
_USES = 'fusion_kalman_used_arguments'
_CLAIMS = 'fusion_kalman_claimed_calibrations'  # among the globals, which have no scope


def declared_arguments() -> GroupAction:
    """For --show-args. The scope keeps the defaults from becoming the parent's."""
    return GroupAction([
        DeclareLaunchArgument(name, default_value=item.default, description=item.description)
        for name, item in ARGUMENTS.items()])


def take_arguments(context: LaunchContext) -> dict[str, str]:
    """The arguments of one node. Those that were passed to it are then withheld from the next."""
    given: dict[str, Any] = context.launch_configurations
    includes, uses = _enclosing_includes(context), given.get(_USES, {})
    if updated := with_uses(given, includes, uses):
        given[_USES] = updated
    claims = context.get_locals_as_dict().get(_CLAIMS, {})
    context.extend_globals({_CLAIMS: claims})
    arguments = own_arguments(given, includes, uses)
    arguments['calibration_file'] = claim_calibration(arguments['calibration_file'], includes,
                                                      claims)
    return arguments


def node_actions(context: LaunchContext, arguments: dict[str, str]) -> list[Any]:
    plan = plan_node(arguments, *parent_namespace(context))
    left_out = [name for name, value in arguments.items()
                if (context.launch_configurations.get(name) or value) != value]
    if left_out:
        plan.notes.append(f'{arguments["name"]} leaves out {", ".join(left_out)}: set elsewhere in '
                          'the launch tree, but not passed to its own include.')
    # Of the keys that match a node, the last that ROS met wins. A mapping is keyed by the node's
    # name and a single parameter by /**, and the file can have these two in either order.
    plan.node['parameters'] += [Parameter(name, value, value_type=type(value))
                                for name, value in plan.overrides.items()]
    return [*(LogInfo(msg=note) for note in plan.notes), Node(**plan.node)]


def parent_namespace(context: LaunchContext) -> tuple[str, bool]:
    """What the parent has pushed, and whether `namespace` is the parent's own variable."""
    is_parents = not any('namespace' in _passed_names(context, include, 'namespace')
                         for include in _include_actions()[:1])
    return context.launch_configurations.get('ros_namespace', ''), is_parents


def _enclosing_includes(context: LaunchContext) -> list[Include]:
    """A use_sim_time that is only handed on stays the whole tree's variable."""
    return [Include(action, _passed_names(context, action, 'use_sim_time'))
            for action in _include_actions()]


def _include_actions() -> list[IncludeLaunchDescription]:
    """The nearest first. launch keeps no list of them, but visits its actions recursively."""
    actions = [frame.f_locals.get('entity') for frame, _ in traceback.walk_stack(None)]
    return [action for action in actions if isinstance(action, IncludeLaunchDescription)]


def _passed_names(context: LaunchContext, include: IncludeLaunchDescription,
                  variable: str) -> set[str]:
    """Without `variable`, if the include only hands on the parent's value of it."""
    def text(value: Any) -> str:
        return perform_substitutions(context, normalize_to_list_of_substitutions(value))

    def is_handed_on(name: str, value: Any) -> bool:
        return name == variable and [name] == [
            isinstance(part, LaunchConfiguration) and text(part.variable_name)
            for part in normalize_to_list_of_substitutions(value)]

    return {text(name) for name, value in include.launch_arguments
            if not is_handed_on(text(name), value)}
