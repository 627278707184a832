"""The node's ROS parameters, declared from the settings' specs."""

from __future__ import annotations

import math
from array import array
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from rcl_interfaces.msg import FloatingPointRange, ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from fusion_kalman.ros import qos
from fusion_kalman.ros.summary import calibration_state
from fusion_kalman.settings import Settings
from fusion_kalman.settings.node import (
    COMPLEMENTARY_NAMES,
    PARAMETERS,
    NodeSettings,
    is_foreign,
    split_parameters,
    with_saved_calibration,
)
from fusion_kalman.settings.spec import Spec, unknown_name


class Parameters:
    """Checks the values given at the start, and each later change.

    The node must declare its parameters from its overrides, so that misspelt names show.
    """

    def __init__(self, node: Node, apply: Callable[[Settings, NodeSettings], None]) -> None:
        self._node = node
        self._apply = apply
        self._said_unused = False
        self._is_showing = False  # values that are in use already are being given to ROS
        given = {name: node.get_parameter(name).value for name in node.get_parameters_by_prefix('')}
        qos.check_overrides(given)
        self._values = with_saved_calibration(_ours(given))
        self.initial = split_parameters(self._values)
        if _missing_coordinate(self.initial[0]):
            raise ValueError('a position needs both latitude and longitude')
        self._name_ignored(given)
        for name, spec in PARAMETERS.items():
            if name in given:
                node.undeclare_parameter(name)
            node.declare_parameter(name, self._value_for_ros(name), _descriptor(spec),
                                   ignore_override=True)
        node.add_on_set_parameters_callback(self._on_change)

    def change(self, changes: Mapping[str, object]) -> None:
        """Set parameters from within the node, or raise ValueError and change nothing."""
        values = {**self._values, **changes}
        self._apply(*split_parameters(values))
        self._values = values
        self._show(changes)

    def _show(self, names: Iterable[str]) -> None:
        """Make `ros2 param get` give the values in use."""
        self._is_showing = True
        try:
            self._node.set_parameters_atomically(
                [Parameter(name, value=self._value_for_ros(name)) for name in names])
        finally:
            self._is_showing = False

    def _value_for_ros(self, name: str) -> Any:
        value = PARAMETERS[name].check(name, self._values.get(name, PARAMETERS[name].default))
        return list(value) if isinstance(value, tuple) else value

    def _on_change(self, parameters: list[Parameter]) -> SetParametersResult:
        if any(item.name.startswith(qos.PREFIX) and self._node.has_parameter(item.name)
               for item in parameters):
            return SetParametersResult(
                successful=False, reason='qos_overrides can be given only at the start')
        changes = _ours({item.name: item.value for item in parameters})
        # `apply` can cause changes of ROS's own, by creating a subscription.
        if self._is_showing or not changes:
            return SetParametersResult(successful=True)
        try:
            values = {**self._values, **with_saved_calibration(changes), **changes}
            settings, options = split_parameters(values)
            self._apply(settings, options)
        except (ValueError, OSError) as error:
            return SetParametersResult(successful=False, reason=str(error))
        before, self._values = self._values, values
        if 'mag_calibration_file' in changes:
            self._show(name for name in values.keys() - changes.keys()
                       if values[name] is not before.get(name))
            self._node.get_logger().info(f'Now: {calibration_state(options.mag_calibration_file)}.')
        self._name_ignored(changes)
        if changes.keys() & {'latitude', 'longitude'} and (name := _missing_coordinate(settings)):
            self._node.get_logger().info(f'The position is unused until {name} is set too.')
        return SetParametersResult(successful=True)

    def _name_ignored(self, given: Mapping[str, object]) -> None:
        # Not an error: a file keyed /** serves other nodes too.
        logger = self._node.get_logger()
        for name in given:
            if name not in PARAMETERS and not is_foreign(name):
                logger.warning(f'A parameter is ignored. {unknown_name(name, PARAMETERS)}')
        if not self._said_unused and ('gain' in given or 'zeta' in given):
            self._said_unused = True
            logger.info('gain and zeta are unused: this filter weighs its sensors by itself.')
        if unused := [name for name in COMPLEMENTARY_NAMES if name in given]:
            logger.info(f'Unused: {", ".join(unused)}. Unlike in imu_complementary_filter, use_mag '
                        'and publish_tf default to true here, and world_frame to enu.')


def _missing_coordinate(settings: Settings) -> str:
    missing = [name for name in ('latitude', 'longitude') if math.isnan(getattr(settings, name))]
    return missing[0] if len(missing) == 1 else ''


def _ours(values: Mapping[str, object]) -> dict[str, Any]:
    """Our parameters, with rclpy's arrays as the lists that the user wrote."""
    return {name: list(value) if isinstance(value, array) else value
            for name, value in values.items() if name in PARAMETERS}


def _descriptor(spec: Spec) -> ParameterDescriptor:
    """Typed dynamically, because the spec checks the type and takes 0 for 0.0."""
    descriptor = ParameterDescriptor(
        description=spec.description, additional_constraints=spec.allowed, dynamic_typing=True)
    # rclpy holds NaN, which means "not set", to be outside any range.
    if spec.limits and isinstance(spec.default, float) and not math.isnan(spec.default):
        low, high = map(float, spec.limits)
        descriptor.floating_point_range = [FloatingPointRange(from_value=low, to_value=high)]
    return descriptor
