"""A lean executor, and the only user of rclpy's private API.

A stock executor builds its wait set anew, in Python, for every message. This one waits for the IMU
alone on a set that is built once, and leaves services and parameters to the stock code in a second
thread, which so sleeps nearly always. It reads /clock only when the node needs the time.
Where the private API differs, the stock code serves the samples too.
"""

from __future__ import annotations

import importlib
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.serialization import deserialize_message
from rosgraph_msgs.msg import Clock

from fusion_kalman.ros.inputs import Input
from fusion_kalman.ros.node import ImuFusionNode

PRIVATE_API = 'rclpy.impl.implementation_singleton'
POLL_NS = 100_000_000  # between looks at whether to stop

_Take = Callable[[], tuple[bytes, dict[str, int]] | None]


class _ApiDiffersError(Exception):
    """rclpy's private API is not the one that this module knows."""


class LeanExecutor(SingleThreadedExecutor):
    """Runs one ImuFusionNode, one callback at a time."""

    def __init__(self, node: ImuFusionNode) -> None:
        super().__init__(context=node.context)
        self._fusion = node
        self._lean = True
        self._stopped = False
        self._turn = threading.Lock()  # held by the thread that is in a callback
        self._inputs_changed = True
        self.add_node(node)
        node.read_clock = self._read_clock
        # Publisher.publish also guards against another thread that destroys the publisher.
        node.outputs.send_with(lambda item: getattr(item.handle, 'publish_raw', item.publish))

    def stop(self) -> None:
        """End `spin`. It takes no lock, so that a signal handler may call it."""
        self._stopped = True

    def spin(self) -> None:
        errors: list[BaseException] = []
        stock = threading.Thread(target=self._spin_stock, args=[errors])
        stock.start()
        try:
            self._spin_lean()
        except _ApiDiffersError as error:
            self._fall_back(error)
        finally:
            self.stop()
            self.create_task(self.stop)  # work to do ends the other thread's wait
            stock.join()
        if errors:
            raise errors[0]

    def can_execute(self, entity: Any) -> bool:
        """Keep from the stock code all that would wake it: busy topics, their events, the timer."""
        busy = [*(item.subscription for item in self._fusion.inputs), *self._clocks()]
        if self._lean and (entity is self._fusion.timer
                           or any(entity in (item, *item.event_handlers) for item in busy)):
            return False
        return super().can_execute(entity)

    def _clocks(self) -> list[Any]:
        """rclpy's own subscription to /clock, which exists under use_sim_time."""
        return [item for item in self._fusion.subscriptions if item.msg_type is Clock]

    def _read_clock(self) -> None:
        for subscription in self._clocks() if self._lean else ():
            with suppress(_ApiDiffersError):  # the samples' thread finds that too, and falls back
                if latest := _take(_taker(subscription)):  # its queue holds one message
                    subscription.callback(deserialize_message(latest[0], Clock))

    def _spin_stock(self, errors: list[BaseException]) -> None:
        try:
            while not self._stopped:
                handler, _, _ = self.wait_for_ready_callbacks()
                with self._turn:
                    handler()
                    self._inputs_changed = True  # a callback can add or close an input
                handler.result()  # raises what the callback raised
        except BaseException as error:  # for `spin` to raise
            errors.append(error)
            self.stop()

    def _spin_lean(self) -> None:
        waiter = _Waiter(self._fusion, self._fusion.inputs[0])
        is_proven, next_second = False, time.monotonic() + 1
        while not self._stopped:
            waiter.wait()
            with self._turn:
                if self._inputs_changed:
                    self._inputs_changed = False
                    (take_imu, receive_imu), *others = [
                        (_taker(item.subscription), item.receive) for item in self._fusion.inputs]
                # Once one message has shown that the API is the known one, no more need a check.
                sample = take_imu() if is_proven else _take(take_imu)
                is_proven = is_proven or bool(sample)
                # The other topics wake nobody: the next IMU sample is the first to need them.
                for take, receive in others:
                    while reading := take() if is_proven else _take(take):
                        receive(*reading)
                if sample:
                    receive_imu(*sample)
                if (now := time.monotonic()) >= next_second:
                    next_second = next_second + 1 if now < next_second + 0.5 else now + 1
                    self._fusion.on_second()
                    self._inputs_changed = True

    def _fall_back(self, error: Exception) -> None:
        self._fusion.get_logger().info(
            f"Using the stock executor, which costs more CPU: rclpy's internals differ ({error}).")
        self._lean = False
        self.wake()
        while not self._stopped:
            time.sleep(POLL_NS / 1e9)


class _Waiter:
    """A wait set that holds one subscription."""

    def __init__(self, node: ImuFusionNode, source: Input) -> None:
        try:
            native = importlib.import_module(PRIVATE_API).rclpy_implementation
            self._handle = source.subscription.handle
            self._set = native.WaitSet(1, 0, 0, 0, 0, 0, node.context.handle)
        except (ImportError, AttributeError, TypeError) as error:
            raise _ApiDiffersError(error) from error

    def wait(self) -> None:
        try:
            self._set.clear_entities()
            self._set.add_subscription(self._handle)
            self._set.wait(POLL_NS)
        except (AttributeError, TypeError) as error:
            raise _ApiDiffersError(error) from error


def _taker(subscription: Any) -> _Take:
    try:
        return partial(subscription.handle.take_message, subscription.msg_type, True)
    except AttributeError as error:
        raise _ApiDiffersError(error) from error


def _take(take: _Take) -> tuple[bytes, dict[str, int]] | None:
    """The oldest message in the queue, and what the middleware knows of it."""
    try:
        taken = take()
        if taken is None or (type(taken[0]) is bytes and type(taken[1]) is dict):
            return taken
        raise TypeError(f'take_message gave {type(taken).__name__}')
    except (TypeError, LookupError) as error:
        raise _ApiDiffersError(error) from error
