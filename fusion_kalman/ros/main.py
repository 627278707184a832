"""The executable imu_fusion_node."""

from __future__ import annotations

import signal
import sys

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
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    from fusion_kalman.ros.executor import LeanExecutor
    from fusion_kalman.ros.node import ImuFusionNode

    try:
        # rclpy's own handlers would shut the context down under a callback that is publishing.
        rclpy.init(args=args, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise ValueError(_argument_refusal(str(error))) from None
    try:
        node = ImuFusionNode()
        executor = LeanExecutor(node)
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: executor.stop())
        executor.spin()
        # In a terminal, ros2 launch sends a second SIGINT.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        executor.shutdown()
        node.destroy_node()
    finally:
        rclpy.shutdown()


def _argument_refusal(cause: str) -> str:
    mixed = 'Sequence should be of same type' in cause
    hint = '\nROS wants a point in every number of a list or in none: [0.0, 0.5, 0.0].'
    return f'ROS cannot read the arguments: {cause}{hint if mixed else ""}'


if __name__ == '__main__':
    sys.exit(main())
