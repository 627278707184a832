import sqlite3
from contextlib import closing

import numpy as np
import pytest

from fusion_kalman.rotations import from_rpy

from .bags import FORMATS, imu, mag, series, write_bag
from .logs import assert_reads_as, motion, read


@pytest.mark.parametrize('kind', FORMATS)
@pytest.mark.parametrize('in_order', [True, False])
def test_each_format_gives_the_readings(tmp_path, kind, in_order):
    run = motion(25)
    path = write_bag(tmp_path / 'bag', imu(run), mag(run), kind=kind, in_order=in_order)
    assert_reads_as(read(path)[0], run, mag_scale=1)


@pytest.mark.parametrize('kind', ['sqlite3', 'mcap'])
def test_a_storage_file_is_read_without_its_metadata(tmp_path, kind):
    folder = write_bag(tmp_path / 'bag', imu(motion()), kind=kind).rename(tmp_path / 'run #2 (50%)')
    assert len(read(folder / 'metadata.yaml')[0]) == len(motion().t)
    (folder / 'metadata.yaml').unlink()
    assert len(read(folder)[0]) == len(read(next(folder.iterdir()))[0]) == len(motion().t)


@pytest.mark.parametrize('delay', [-0.03, 0.03])
def test_a_field_goes_with_the_sample_of_its_stamp(tmp_path, delay):
    run = motion(25)
    readings, _ = read(write_bag(tmp_path / 'bag', imu(run), mag(run, delay=delay)))
    np.testing.assert_array_equal(readings.mag, run.mag)


@pytest.mark.parametrize('clock', [-1000, 0.5])
def test_a_field_from_another_clock_goes_by_arrival(tmp_path, clock):
    readings, _ = read(write_bag(tmp_path / 'bag', imu(motion()),
                                 mag(motion(), delay=-0.001, clock=clock)))
    np.testing.assert_array_equal(readings.mag, motion().mag)
    np.testing.assert_allclose(readings.mag_t - readings.t, clock, atol=1e-6)


@pytest.mark.parametrize(('first', 'row'), [(50, 0), (150, 150)])
def test_the_first_sample_waits_a_second_for_the_field(tmp_path, first, row):
    readings, _ = read(write_bag(tmp_path / 'bag', imu(motion()),
                                 mag(motion(), rows=slice(first, None, 10))))
    assert np.flatnonzero(~np.isnan(readings.mag[:, 0]))[:2].tolist() == [row, first + 10]
    np.testing.assert_array_equal(readings.mag[row], motion().mag[first])


def test_the_raw_topic_is_taken_before_a_filtered_one(tmp_path):
    path = write_bag(tmp_path / 'bag', imu(motion(), '/imu/data'), imu(motion()))
    assert '/imu/data_raw' in read(path)[1].notes[0]


def test_two_imus_need_a_choice_and_keep_their_own_magnetometers(tmp_path):
    path = write_bag(tmp_path / 'bag', imu(motion(), '/camera/imu'), imu(motion(), '/base/imu'),
                     mag(motion(), '/base/mag'))
    with pytest.raises(ValueError, match='--imu-topic /base/imu or --imu-topic /camera/imu'):
        read(path)
    assert read(path, imu_topic='base/imu')[0].mag is not None
    assert read(path, imu_topic='/camera/imu')[0].mag is None
    assert read(path, imu_topic='/camera/imu', mag_topic='/base/mag')[0].mag is not None
    with pytest.raises(ValueError, match=r'(?s)on /typo.*/base/mag'):
        read(path, imu_topic='/typo')


def test_an_older_driver_sends_the_field_as_a_vector(tmp_path):
    run = motion()
    vectors = series('/imu/mag', 'geometry_msgs/msg/Vector3Stamped', run.t,
                     ({'vector': field} for field in run.mag))
    path = write_bag(tmp_path / 'bag', imu(run), vectors, kind='ros1')
    assert_reads_as(read(path)[0], mag_scale=1)


def test_odometry_gives_the_speed_of_a_wheeled_vehicle(tmp_path):
    times = motion().t[::10]
    odometry = series('/odom', 'nav_msgs/msg/Odometry', times,
                      ({'twist': {'twist': {'linear': (time, 0, 0)}}} for time in times))
    path = write_bag(tmp_path / 'bag', imu(motion()), odometry)
    assert read(path)[0].speed is None
    np.testing.assert_array_equal(read(path, {'motion': 'wheeled'})[0].speed[::10], times)


def test_a_magnetometer_in_another_frame_is_placed_by_tf(tmp_path):
    links = [{'header': {'frame_id': 'base_link'}, 'child_frame_id': frame,
              'transform': {'rotation': from_rpy([0, 0, yaw])}}
             for frame, yaw in (('imu', 0.5), ('compass', 1.5))]
    path = write_bag(tmp_path / 'bag', imu(motion()), mag(motion(), frame='compass'),
                     series('/tf_static', 'tf2_msgs/msg/TFMessage', [0], [{'transforms': links}]))
    assert read(path)[1].settings['mag_rpy'] == pytest.approx([0, 0, 1])
    assert not read(path, {'mag_rpy': [0, 0, 2]})[1].settings


@pytest.mark.parametrize('kind', FORMATS)
@pytest.mark.parametrize('share', [0, 0.01, 0.5, 0.95])
def test_a_cut_off_bag_is_refused(tmp_path, kind, share):
    path = write_bag(tmp_path / 'bag', imu(motion()), kind=kind)
    file = path if path.is_file() else next(path.glob('bag.*'))
    file.write_bytes(file.read_bytes()[:int(share * file.stat().st_size)])
    with pytest.raises(ValueError, match='cut off or damaged'):
        read(path)


def test_a_bag_that_lost_messages_inside_says_so(tmp_path):
    path = write_bag(tmp_path / 'bag', imu(motion()))
    with closing(sqlite3.connect(path / 'bag.db3')) as database, database:
        database.execute('DELETE FROM messages WHERE id > 400')
    readings, recording = read(path)
    assert len(readings) == 400
    assert 'lists 500 messages on /imu/data_raw, but only 400' in recording.findings[0].message


@pytest.mark.parametrize('spoil', [lambda text: b'', lambda text: text.encode('utf-16'),
                                   lambda text: text.replace('  ', '\t').encode()])
def test_a_bag_is_read_past_metadata_that_is_no_yaml(tmp_path, spoil):
    path = write_bag(tmp_path / 'bag', imu(motion()))
    metadata = path / 'metadata.yaml'
    metadata.write_bytes(spoil(metadata.read_text()))
    assert_reads_as(read(path)[0], mag_scale=None)
