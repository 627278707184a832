"""What the node must do, whoever starts it: this process, a plain subprocess, or launch."""

import time
from pathlib import Path

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import Quaternion, TransformStamped
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage

import fusion_kalman as fk
from fusion_kalman.ros import ImuFusionNode
from fusion_kalman.ros.inputs import message_class
from fusion_kalman.ros.testing.rig import FRAME, Rig, quaternions, stamped, vector
from fusion_kalman.rotations import angle_between, from_rpy
from fusion_kalman.settings.filter import MOTION_MODELS
from fusion_kalman.simulation import rest, simulate, tumble

CONFIG = Path(__file__).parents[2] / 'config'
PRESETS = {'ENU-Android': 'enu_android.yaml', 'NED': 'ned.yaml', 'ENU-Win8': 'enu_win8.yaml'}
RATE = 50  # Hz; every message costs a test about a millisecond


class CheckingRig(Rig):
    def start(self, *arguments, **parameters):
        """Run the node in the rig's own stock executor, where discovery is immediate."""
        overrides = [Parameter(name, value=value) for name, value in parameters.items()]
        node = ImuFusionNode(context=self.context, parameter_overrides=overrides,
                             cli_args=['--ros-args', *arguments])
        self.executor.add_node(node)
        return node

    def publish_static(self, parent, child, rpy, position=(0, 0, 0)):
        transform = stamped(TransformStamped(child_frame_id=child), 0, parent)
        rotation = dict(zip('xyzw', from_rpy(rpy).tolist(), strict=True))
        transform.transform.rotation = Quaternion(**rotation)
        transform.transform.translation = vector(position)
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        publisher = self.node.create_publisher(TFMessage, '/tf_static', latched)
        publisher.publish(TFMessage(transforms=[transform]))

    def wait_for_static(self, child):
        """Samples come faster than life, and would use up the node's own wait at once."""
        node, = (item for item in self.executor.get_nodes() if item is not self.node)
        self.wait_for(lambda: node._fusion._frames._tree.parent(child), f'the mounting of {child}')

    def status_now(self, node):
        """The diagnostics of a node in this process, without waiting for its next second."""
        self.settle()
        next(iter(node.timers)).callback()
        return self.status()

    def settle(self):
        """Let a node in this process take what has been published."""
        for _ in range(10):
            self.executor.spin_once(0.005)

    def call(self, name, service_type=Trigger, **request):
        client = self.node.create_client(service_type, name)
        self.wait_for(client.service_is_ready, name)
        answer = client.call_async(service_type.Request(**request))
        self.wait_for(answer.done, f'an answer from {name}')
        return answer.result()

    def set(self, name, value):
        parameter = Parameter(name, value=value).to_parameter_msg()
        answer = self.call('imu_fusion/set_parameters', SetParameters, parameters=[parameter])
        return answer.results[0]


def short_run(convention='ENU-Android', **options):
    return simulate(rest(1) + tumble(3), rate=RATE, convention=convention, **options)


def degrees_between(first, second):
    return np.degrees(angle_between(first, second))


def values(status):
    return {item.key: item.value for item in status.values}


def vectors(items):
    return np.array([(item.x, item.y, item.z) for item in items])


def rotations(transforms):
    return quaternions([transform.transform.rotation for transform in transforms])


def filled(message, fields):
    for name, value in fields.items():
        setattr(message, name, filled(getattr(message, name), value) if isinstance(value, dict)
                else value)
    return message


def drive_with(rig, run, streams, rows=slice(None), in_real_time=False):
    """Send each sample after the aids' messages of its time, and return the orientations."""
    kinds = [message_class(stream.type) for stream in streams]
    publishers = [rig.node.create_publisher(kind, stream.topic, 100)
                  for kind, stream in zip(kinds, streams, strict=True)]
    for publisher in publishers:
        rig.wait_for(publisher.get_subscription_count, f'the node to read {publisher.topic_name}')
    rig.connect()
    start, t = len(rig.outputs), run.t + (time.time() if in_real_time else 100)
    for sent, row in enumerate(range(len(t))[rows], start + 1):
        while in_real_time and time.time() < t[row]:
            rig.executor.spin_once(0.002)
        for stream, kind, publisher in zip(streams, kinds, publishers, strict=True):
            if row in stream.rows:
                message = filled(kind(), stream.fields[stream.rows.index(row)])
                publisher.publish(stamped(message, t[row], stream.frame))
        rig.send(t[row], run.gyro[row], run.accel[row], run.mag[row])
        # The node may hold its first second back.
        rig.wait_for(lambda sent=sent, row=row: len(rig.outputs) >= sent or run.t[row] < 1.1
                     < run.t[rows][-1], 'an output')
    return quaternions([output.orientation for output in rig.outputs[start:]])


def check_node(rig, convention):
    """Within 3° of the truth, as `fuse` is, with an output and a transform for each input."""
    run = simulate(rest(2) + tumble(8), rate=RATE, convention=convention)
    rig.connect()
    orientations = rig.orientations(*run.readings)
    assert degrees_between(orientations, run.truth).max() < 3
    expected = fk.fuse(*run.readings, frame_convention=convention).orientation
    assert degrees_between(orientations, expected).max() < 1e-3
    check_headers(rig, run.t)
    np.testing.assert_array_equal(rotations(rig.transforms()), orientations)
    check_diagnostics(rig.status())
    assert len(rig.outputs) == len(rig.tf) == len(run.t)


def check_headers(rig, t):
    stamps = [output.header.stamp for output in rig.outputs]
    np.testing.assert_allclose([stamp.sec + stamp.nanosec / 1e9 for stamp in stamps], t,
                               rtol=0, atol=1e-6)
    assert {output.header.frame_id for output in rig.outputs} == {FRAME}
    assert [transform.header.stamp for transform in rig.transforms()] == stamps
    assert {(transform.header.frame_id, transform.child_frame_id)
            for transform in rig.transforms()} == {('odom', FRAME)}


def check_diagnostics(status):
    assert (status.level, status.message) == (DiagnosticStatus.OK, 'OK')
    shown = values(status)
    assert shown.pop('motion_model') in MOTION_MODELS
    shown = {key: float(value) for key, value in shown.items()}
    assert shown['restarts'] == 0
    assert abs(shown['alpha_g (0 to 1)'] + shown['alpha_m (0 to 1)'] - 1) < 1e-4
    assert abs(shown['inclination (deg)'] - 60) < 2
    assert all(abs(shown[f'gyro_bias_{axis} (rad/s)']) < 0.01 for axis in 'xyz')
