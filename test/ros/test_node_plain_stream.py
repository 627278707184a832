"""The short way for plain messages gives the very bytes and findings of the long way."""

import struct

import numpy as np
import pytest

from fusion_kalman.messages.cdr import Encoder
from fusion_kalman.ros.plain_stream import PlainStream
from fusion_kalman.simulation import rest, simulate, tumble

RUN = simulate(rest(2) + tumble(18), rate=100)
SPREAD = np.diag([0.1, 0.2, 0.3]).ravel()
MISSING = np.array([-1.0] + [0.0] * 8)


def imu(stamp, gyro, accel, frame=b'imu_link', gyro_covariance=SPREAD, accel_covariance=SPREAD):
    return Encoder.imu(frame).encode(stamp, *range(13), *gyro, *gyro_covariance, *accel,
                                     *accel_covariance)


def big_endian(data):
    """Of an Imu in imu_link."""
    layout = 'iII12s37d'
    return bytes(4) + struct.pack('>' + layout, *struct.unpack_from('<' + layout, data, 4))


def events(seed, gyro_scale):
    """Topics and their bytes: a plain stream, with an odd message after one in thirty."""
    rng = np.random.default_rng(seed)
    for t, gyro, accel, field in zip(RUN.t + 5, RUN.gyro * gyro_scale, RUN.accel, RUN.mag,
                                     strict=True):
        stamp = divmod(round(t * 1e9), 10**9)
        mag, other_mag = (Encoder(b'', [frame], 12).encode(stamp, *reading, *SPREAD)
                          for frame, reading in ((b'imu_link', field), (b'imu_lank', -field)))
        yield t, '/imu/mag', mag
        yield t, '/imu/data_raw', (plain := imu(stamp, gyro, accel))
        odd = [imu(stamp, accel, gyro, frame=b'imu_lank'), imu(stamp, accel, gyro, frame=b'imu'),
               imu(stamp, gyro, [0] * 3, accel_covariance=MISSING), big_endian(plain),
               imu(stamp, [0] * 3, accel, gyro_covariance=MISSING), plain + bytes(4), plain[:-1]]
        if rng.random() < 1 / 30:
            yield t, '/imu/data_raw', odd[rng.integers(len(odd))]
        if rng.random() < 1 / 30:
            yield t, '/imu/mag', (other_mag, mag[:-1])[rng.integers(2)]


def outcome(rig, seed, gyro_scale, parameters):
    """All that is published, the findings at each second, and the share of the short way."""
    node = rig.start(**parameters)
    fusion, sent, findings = node._fusion, [], []
    node.outputs.send_with(lambda _: sent.append)
    inputs = {item.topic: item for item in node.inputs}
    for index, (t, topic, data) in enumerate(events(seed, gyro_scale)):
        inputs[topic].receive(data, {'received_timestamp': round(t * 1e9)})
        if index % 200 == 199:
            fusion.on_second(t)
            findings.append(repr(fusion.findings([])))
        if index == 3000:
            fusion.restart('the test asks')
    share = fusion.plain.samples / fusion.count_samples()
    rig.executor.remove_node(node)
    node.destroy_node()
    return sent, findings, share


@pytest.mark.parametrize(('gyro_scale', 'parameters', 'least_share'), [
    (1, {}, 0.8), (1, {'base_frame': 'base', 'imu_rpy': [0.4, -1.1, 2.0]}, 0.8),
    (1, {'reverse_tf': True, 'filter': 'an5023'}, 0.8), (1, {'publish_tf': False}, 0.8),
    (180 / np.pi, {}, 0.01), (1, {'remove_gravity_vector': True}, 0),
    (1, {'gyro_offset': [0.01, 0.0, 0.0]}, 0)], ids=str)
def test_both_ways_agree(rig, monkeypatch, gyro_scale, parameters, least_share):
    *short, share = outcome(rig, 1, gyro_scale, parameters)
    monkeypatch.setattr(PlainStream, 'open', lambda _: None)
    *long, no_share = outcome(rig, 1, gyro_scale, parameters)
    assert (share >= least_share, no_share) == (True, 0)
    assert len(long[0]) >= len(RUN.t)
    assert 'imu_mixed' in long[1][-1]
    assert short == long
