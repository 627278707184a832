import sqlite3
import tracemalloc
from contextlib import closing

import numpy as np
import pytest

from fusion_kalman.rotations import from_rpy

from .bags import FORMATS, SUFFIXES, imu, mag, series, storage_file, write_bag, write_mcap
from .logs import assert_reads_as, motion, read, save, table_lines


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


@pytest.mark.parametrize('options', [
    {}, {'compression': 'lz4'}, {'compression': 'zstd'}, {'use_chunking': False},
    {'use_statistics': False}, {'repeat_channels': False}, {'repeat_schemas': False},
    {'index_types': 'CHUNK'}, {'index_types': 'NONE'}], ids=str)
def test_any_whole_mcap_file_is_read_with_no_finding(tmp_path, options):
    if 'index_types' in options:
        options = {'index_types': pytest.importorskip('mcap.writer').IndexType[
            options['index_types']]}
    path = write_mcap(tmp_path / 'run.mcap', imu(motion()), mag(motion()),
                      unrelated=['unknown', 'protobuf', 'json', 'cdr'], **options)
    readings, recording = read(path)
    assert_reads_as(readings, mag_scale=1)
    assert not recording.findings


@pytest.mark.parametrize('has_metadata', [True, False])
@pytest.mark.parametrize(('kind', 'compression'), [
    ('sqlite3', 'file'), ('sqlite3', 'message'), ('mcap', 'file'), ('mcap', 'message'),
    ('mcap', 'storage')])
def test_a_compressed_bag_is_whole(tmp_path, kind, compression, has_metadata):
    path = write_bag(tmp_path / 'bag', imu(motion(2)), kind=kind, compression=compression)
    if not has_metadata:
        (path / 'metadata.yaml').unlink()
    for source in (path, storage_file(path)):
        readings, recording = read(source)
        assert_reads_as(readings, motion(2), mag_scale=None)
        assert not recording.findings


def test_a_definition_of_unknown_encoding_is_no_damage(tmp_path):
    path = write_bag(tmp_path / 'bag', imu(motion()), mag(motion(), '/action/_feedback'))
    with closing(sqlite3.connect(path / 'bag.db3')) as database, database:
        database.execute("UPDATE message_definitions SET encoding = 'unknown', topic_type = 'a/b/C'"
                         ", encoded_message_definition = '' WHERE topic_type LIKE '%Field'")
        database.execute("UPDATE topics SET type = 'a/b/C' WHERE type LIKE '%Field'")
    readings, recording = read(path)
    assert len(readings) == 500 and not recording.findings


@pytest.mark.parametrize('kind', FORMATS)
@pytest.mark.parametrize('note', [['Second run, 12 laps'], [],
                                  [f'[INFO] [{1e9 + row:.3f}] {row} of 3' for row in range(50)]])
def test_a_note_beside_a_bag_is_no_table(tmp_path, kind, note):
    (tmp_path / 'run').mkdir()
    storage_file(write_bag(tmp_path / 'bag', imu(motion(2)), kind=kind)).rename(
        tmp_path / 'run' / f'run.{SUFFIXES[kind]}')
    save(tmp_path / 'run' / 'notes.txt', note)
    assert len(read(tmp_path / 'run')[0]) == 200


def test_tables_beside_an_earlier_output_bag_stay_the_input(tmp_path):
    save(tmp_path / 'imu.csv', table_lines())
    write_mcap(tmp_path / 'out.mcap', imu(motion(2)))
    assert_reads_as(read(tmp_path)[0])


@pytest.mark.parametrize('spoil', [
    lambda text: b'', lambda text: text.encode('utf-16'), lambda text: b'a: b',
    lambda text: text.replace('  ', '\t').encode(), lambda text: text.encode()[:300],
    lambda text: b'a: ' + b'[' * 2000 + b']' * 2000, lambda text: b'- ' * 2000,
    lambda text: text.replace('bag.db3', 'renamed.db3').encode(),
    lambda text: text.replace('version: 8', 'version: 99').encode()])
def test_a_bag_is_read_past_metadata_that_is_of_no_use(tmp_path, spoil):
    path = write_bag(tmp_path / 'bag', imu(motion(2)))
    metadata = path / 'metadata.yaml'
    metadata.write_bytes(spoil(metadata.read_text()))
    readings, recording = read(path)
    assert len(readings) == 200 and not recording.findings


@pytest.mark.parametrize('kind', FORMATS)
def test_images_are_not_held(tmp_path, kind):
    run, pixels = motion(), np.zeros(250_000, np.uint8)
    camera = series('/camera/image', 'sensor_msgs/msg/Image', run.t[::5], [{'data': pixels}] * 100)
    path = write_bag(tmp_path / 'bag', imu(run), camera, kind=kind)
    read(path)  # which imports and builds all that stays
    tracemalloc.start()
    try:
        assert len(read(path)[0]) == 500
        assert tracemalloc.get_traced_memory()[1] < 0.2 * 100 * len(pixels)
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize('frame', ['imu', 'imu_link'])  # only after the second do the forms differ
def test_xcdr2_gives_the_readings_and_the_mountings(tmp_path, frame):
    links = [{'header': {'frame_id': 'base'}, 'child_frame_id': child,
              'transform': {'rotation': from_rpy([0, 0, yaw])}}
             for child, yaw in ((frame, 0.5), ('compass', 1.5))]
    readings, recording = read(write_mcap(
        tmp_path / 'run.mcap', imu(motion(), frame=frame), mag(motion(), frame='compass'),
        series('/tf_static', 'tf2_msgs/msg/TFMessage', [0], [{'transforms': links}]), xcdr2=True))
    assert_reads_as(readings, mag_scale=1)
    assert recording.settings['mag_rpy'] == pytest.approx([0, 0, 1])
    assert not recording.findings


def test_the_form_for_extensible_types_is_refused_by_name(tmp_path):
    path = write_bag(tmp_path / 'bag', imu(motion()))
    with closing(sqlite3.connect(path / 'bag.db3')) as database, database:
        database.execute("UPDATE messages SET data = x'00090000'")
    with pytest.raises(ValueError, match='they are delimited XCDR2'):
        read(path)
