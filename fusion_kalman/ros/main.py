"""The executable imu_fusion_node."""

from __future__ import annotations

import gc
import os
import signal
import sys
from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fusion_kalman.ros.node import ImuFusionNode

NO_ROS = 'ROS 2 is not available ({error}). Source its setup file, or run "make setup" in a clone.'


def main(args: list[str] | None = None) -> int:
    try:
        try:
            _run(args)
        except ImportError as error:
            raise ValueError(NO_ROS.format(error=error)) from None
    except KeyboardInterrupt:  # while still starting
        return 0
    except (ValueError, OSError) as error:
        print(f'imu_fusion_node: {error}', file=sys.stderr)
        return 1
    return 0


def _run(args: list[str] | None) -> None:
    # numpy's BLAS would start a thread for each core, to multiply matrices of three rows.
    os.environ.setdefault('OPENBLAS_NUM_THREADS', '1')
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    from fusion_kalman.ros.executor import LeanExecutor
    from fusion_kalman.ros.middleware import lean_writers
    from fusion_kalman.ros.node import ImuFusionNode

    try:
        # rclpy's own handlers would shut the context down under a callback that is publishing.
        rclpy.init(args=args, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise ValueError(_argument_refusal(str(error))) from None
    try:
        with lean_writers():
            node = ImuFusionNode()
        _name_passed_over(node, sys.argv if args is None else args)
        executor = LeanExecutor(node)
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: executor.stop())
        gc.freeze()  # a collection over all that was imported would hold the samples up
        executor.spin()
        # In a terminal, ros2 launch sends a second SIGINT.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        executor.shutdown()
        node.destroy_node()
    finally:
        rclpy.shutdown()


def _name_passed_over(node: ImuFusionNode, arguments: Sequence[str]) -> None:
    """Warn of parameters that ROS has withheld because their file keys them by another name."""
    name = node.get_fully_qualified_name()
    for path in [value for flag, value in pairwise(arguments) if flag == '--params-file']:
        from fusion_kalman.settings.sections import passed_over

        for section in passed_over(path, name):
            if not section.parameters.keys() <= node.given_parameters:  # launch may pass them on
                node.get_logger().warning(
                    f'The parameters that {path} keys as {section.node[1:]} do not reach {name}. '
                    f'If they should, key them as /**/{node.get_name()}, or rename the node.')


def _argument_refusal(cause: str) -> str:
    mixed = 'Sequence should be of same type' in cause
    hint = '\nROS wants a point in every number of a list or in none: [0.0, 0.5, 0.0].'
    return f'ROS cannot read the arguments: {cause}{hint if mixed else ""}'


if __name__ == '__main__':
    sys.exit(main())
