"""An IMU on two topics, or inside a custom message."""

from dataclasses import replace

import numpy as np
import pytest

from fusion_kalman.messages import cdr

from .bags import FORMATS, IMU, START, build, imu, mag, series, write_bag
from .logs import assert_reads_as, motion, read

from rosbags.typesys import Stores, get_typestore  # isort: skip

from fusion_kalman.recordings.bags.bag import Batch, Topic  # isort: skip
from fusion_kalman.recordings.bags.decoding import decode  # isort: skip

RUN = motion(3)
GYRO, ACCEL = replace(RUN, accel=0 * RUN.accel), replace(RUN, gyro=0 * RUN.gyro)
PACKET = {
    'vendor/msg/Sensors': 'uint8 mode\nsensor_msgs/Imu imu\nsensor_msgs/MagneticField field',
    'vendor/msg/Packet': 'std_msgs/Header header\nstring raw\nint16[] codes\nSensors sensors'}


def camera(name='/camera'):
    return (imu(ACCEL, f'{name}/accel/sample', frame='accel', delay=-0.001),
            imu(GYRO, f'{name}/gyro/sample', frame='gyro'))


@pytest.mark.parametrize('kind', FORMATS)
@pytest.mark.parametrize('options', [{}, {'imu_topic': '/camera/gyro/sample'},
                                     {'accel_topic': '/camera/accel/sample'}])
def test_a_gyro_topic_and_an_accelerometer_topic_are_joined(tmp_path, kind, options):
    readings, recording = read(write_bag(tmp_path / 'bag', *camera(), kind=kind), **options)
    assert_reads_as(readings, RUN, mag_scale=None)
    assert recording.notes[1].startswith('accel: /camera/accel/sample')


def test_halves_that_mark_what_they_lack_are_joined_whatever_their_names(tmp_path):
    absent = [-1] + [0] * 8
    gyro = series('/b', IMU, RUN.t, (
        {'angular_velocity': rate, 'linear_acceleration': (1, 2, 3),
         'linear_acceleration_covariance': absent} for rate in RUN.gyro))
    accel = series('/a', IMU, RUN.t[::2], (
        {'linear_acceleration': force, 'angular_velocity_covariance': absent}
        for force in RUN.accel[::2]), delay=-0.001)
    readings, _ = read(write_bag(tmp_path / 'bag', gyro, accel))
    np.testing.assert_array_equal(readings.gyro, RUN.gyro)
    np.testing.assert_array_equal(readings.accel, RUN.accel[::2].repeat(2, axis=0))


def test_two_cameras_need_a_choice_and_keep_their_own_accelerometers(tmp_path):
    path = write_bag(tmp_path / 'bag', *camera('/front'), *camera('/rear'))
    with pytest.raises(ValueError, match='/front/gyro/sample or --imu-topic /rear/gyro/sample'):
        read(path)
    assert '/rear/accel' in read(path, imu_topic='/rear/gyro/sample')[1].notes[1]
    assert '/rear/gyro' in read(path, accel_topic='/rear/accel/sample')[1].notes[0]


def test_two_accelerometers_for_one_gyro_need_a_choice(tmp_path):
    path = write_bag(tmp_path / 'bag', imu(GYRO, '/gyro'), imu(ACCEL, '/low'), imu(ACCEL, '/high'))
    with pytest.raises(ValueError, match='--accel-topic /high or --accel-topic /low'):
        read(path)


def test_a_pair_gives_way_only_to_the_whole_topic_of_its_own_driver(tmp_path):
    own = write_bag(tmp_path / 'own', *camera(), imu(RUN, '/camera/imu'))
    assert read(own)[1].notes[0].startswith('imu: /camera/imu')
    with pytest.raises(ValueError, match='/base/imu or --imu-topic /camera/gyro/sample'):
        read(write_bag(tmp_path / 'other', *camera(), imu(RUN, '/base/imu')))


def packets(has_inner_stamps):
    """The text and the list before the sensors change their length, and so move every field."""
    for row, (one, field) in enumerate(zip(imu(RUN), mag(RUN), strict=True)):
        header = one[3]['header']
        if not has_inner_stamps:
            del one[3]['header'], field[3]['header']
        yield one[0], '/ins', 'vendor/msg/Packet', {
            'header': {**header, 'stamp': {'sec': 1}} if has_inner_stamps else header,
            'raw': 'x' * (row % 11), 'codes': range(row % 3),
            'sensors': {'imu': one[3], 'field': field[3]}}


@pytest.mark.parametrize('kind', FORMATS)
@pytest.mark.parametrize('has_inner_stamps', [True, False])
def test_sensors_inside_a_custom_message_are_read(tmp_path, kind, has_inner_stamps):
    path = write_bag(tmp_path / 'bag', packets(has_inner_stamps), kind=kind, types=PACKET)
    readings, recording = read(path)
    assert_reads_as(readings, RUN, mag_scale=1)
    assert readings.t[0] == START / 1e9 and 'imu: /ins.sensors.imu' in recording.notes[0]


def test_a_standard_topic_comes_first_and_takes_no_other_imus_magnetometer(tmp_path):
    path = write_bag(tmp_path / 'bag', packets(True), imu(RUN), types=PACKET)
    readings, recording = read(path)
    assert '/imu/data_raw' in recording.notes[0] and readings.mag is None
    assert read(path, imu_topic='/ins')[0].mag is not None


def test_two_imus_in_one_message_need_a_choice(tmp_path):
    pairs = ((time, '/feet', 'vendor/msg/Feet', {'left': {}, 'right': values})
             for time, _, _, values in imu(RUN))
    path = write_bag(tmp_path / 'bag', pairs,
                     types={'vendor/msg/Feet': 'sensor_msgs/Imu left\nsensor_msgs/Imu right'})
    with pytest.raises(ValueError, match=r'--imu-topic /feet\.left or --imu-topic /feet\.right'):
        read(path)
    assert_reads_as(read(path, imu_topic='/feet.right')[0], RUN, mag_scale=None)


def test_a_definition_in_idl_is_understood():
    definition = ('=' * 80 + '\nIDL: vendor/msg/Box\n#include "sensor_msgs/msg/Imu.idl"\n'
                  'module vendor { module msg { struct Box { double a; sensor_msgs::msg::Imu imu; '
                  '}; }; };')
    inner = cdr.Encoder.imu(b'imu').encode((7, 8), *range(37))
    batch = Batch(np.zeros(1), [inner[:4] + bytes(8) + inner[4:]])
    messages = decode(batch, Topic('/box', 'vendor/msg/Box', 1, 'cdr', definition), ('imu',), 37)
    assert messages.numbers.tolist() == [list(range(37))]


def test_bulk_decoding_agrees_with_the_node_for_any_frame_and_byte_order():
    store = get_typestore(Stores.ROS2_HUMBLE)
    payloads = []
    for row, (_, _, _, values) in enumerate(imu(RUN, clock=-1.9e9)):
        values['header']['frame_id'] = 'ab'[row % 2] * (row % 13)
        payloads.append(bytes(store.serialize_cdr(build(store, IMU, values), IMU,
                                                  little_endian=bool(row % 5))))
    batch = Batch(np.zeros(len(payloads) + 2), [payloads[0][:-1], b'', *payloads])
    messages = decode(batch, Topic('/imu', IMU, 0, 'cdr', ''), (), cdr.IMU_LENGTH)
    assert [cdr.imu_sample(*divmod(stamp, 10**9), frame, tuple(numbers))
            for stamp, _, frame, numbers in zip(*messages, strict=True)] == [
        cdr.decode_imu(data) for data in payloads]
