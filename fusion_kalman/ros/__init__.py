"""The ROS 2 node. Nothing outside this package imports rclpy."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fusion_kalman.ros.node import ImuFusionNode

__all__ = ['ImuFusionNode']


def __getattr__(name: str) -> object:
    """Import the node on first use, so that the modules which need no ROS load without it."""
    if name not in __all__:
        raise AttributeError(f'module {__name__!r} has no attribute {name!r}')
    from fusion_kalman.ros.node import ImuFusionNode

    return ImuFusionNode
