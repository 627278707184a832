"""Bags as a power cut or a broken copy leaves them: all that is left is read, and the rest told."""

import random
import shutil
import sqlite3
import struct
from contextlib import closing
from itertools import product

import numpy as np
import pytest
import yaml

from .bags import (
    FORMATS,
    SUFFIXES,
    imu,
    mag,
    part_of,
    series,
    storage_file,
    write_bag,
    write_mcap,
)
from .logs import motion, read

RUN = motion(8)
CUTS = 20


def images(run, size=9000):
    return series('/camera/image', 'sensor_msgs/msg/Image', run.t[::100],
                  ({'data': np.full(size, 13)} for _ in run.t[::100]))


def assert_is_start_of_run(readings):
    count = len(readings)
    np.testing.assert_array_equal(readings.gyro, RUN.gyro[:count])
    np.testing.assert_array_equal(readings.accel, RUN.accel[:count])
    if readings.mag is not None:
        np.testing.assert_array_equal(readings.mag, RUN.mag[:count])


def the_damage(recording):
    finding, = recording.findings
    assert (finding.code, finding.level) == ('bag_damaged', 'error')
    return finding.message


def contents(folder):
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.iterdir()}


@pytest.mark.parametrize('zero_filled', [False, True])
@pytest.mark.parametrize(('kind', 'compression'), [
    ('ros1', None), ('ros1', 'bz2'), ('ros1', 'lz4'), ('sqlite3', None), ('sqlite3', 'file'),
    ('sqlite3', 'message'), ('mcap', None), ('mcap', 'storage'), ('mcap', 'file'),
    ('chunks', 'lz4'), ('chunks', 'none'), ('loose', 'none')])
def test_a_cut_anywhere_gives_the_start_and_a_finding(tmp_path, kind, compression, zero_filled):
    """A file system may keep a file's length and lose its last blocks, which then read as zeros."""
    topics = mag(RUN, delay=-0.001), imu(RUN), images(RUN)
    path = (write_bag(tmp_path / 'bag', *topics, kind=kind, compression=compression)
            if kind in FORMATS else write_mcap(tmp_path / 'bag.mcap', *topics,
                                               compression=compression,
                                               use_chunking=kind == 'chunks'))
    file = storage_file(path)
    whole, counts = file.read_bytes(), []
    cuts = sorted([0, 5, len(whole) - 1, *random.Random(0).sample(range(len(whole)), CUTS)])
    if zero_filled:
        cuts = [cut // 4096 * 4096 for cut in cuts[::2] if cut < len(whole) - 4096]
    for cut in cuts:
        file.write_bytes(whole[:cut].ljust(len(whole) * zero_filled, b'\0'))
        try:
            readings, recording = read(path)
        except ValueError as error:
            assert file.name in str(error) and '\n' not in str(error).partition('It holds')[0]
            counts.append(0)
            continue
        assert_is_start_of_run(readings)
        assert file.name in the_damage(recording)
        counts.append(len(readings))
    assert counts == sorted(counts)
    # A compressed block is lost whole, and zstd's hold 128 kB. A database starts with 28 kB.
    slack = {None: 0.1, 'none': 0.1, 'message': 0.25}.get(compression, 0.35)
    assert all(count / len(RUN.t) > cut / len(whole) - slack
               for cut, count in zip(cuts, counts, strict=True))


@pytest.mark.parametrize('compression', [None, 'lz4'])
def test_a_ros1_recorder_dies_with_no_index_and_its_chunk_open(tmp_path, compression):
    path = write_bag(tmp_path / 'bag', imu(RUN), kind='ros1', compression=compression)
    data = bytearray(path.read_bytes())
    index = data.index(b'index_pos=') + 10
    chunk = data.rindex(b'op=\x05') - 8
    start = chunk + 8 + struct.unpack_from('<I', data, chunk)[0]
    end = start + struct.unpack_from('<I', data, start - 4)[0]
    size = data.index(b'size=', chunk) + 5
    data[index:index + 8], data[size:size + 4], data[start - 4:start] = bytes(8), bytes(4), bytes(4)
    (tmp_path / 'run').mkdir()
    (tmp_path / 'run' / 'run.bag.active').write_bytes(data[:end])
    readings, recording = read(tmp_path / 'run')
    assert len(readings) == len(RUN.t)
    assert 'run.bag.active is cut off, and whatever it held after 8.0 s' in the_damage(recording)


def test_a_cut_that_takes_the_branches_of_a_database_leaves_its_rows(tmp_path):
    """With small pages the tree has several levels, as that of a long bag has."""
    file = storage_file(write_bag(tmp_path / 'bag', imu(RUN)))
    with closing(sqlite3.connect(file)) as database:
        database.executescript('PRAGMA page_size = 512; VACUUM')
    file.write_bytes(file.read_bytes()[:file.stat().st_size // 2])
    readings, recording = read(file.parent)
    assert_is_start_of_run(readings)
    assert len(readings) > 350 and f'{len(readings)} of 800 messages' in the_damage(recording)


@pytest.mark.parametrize('kind', ['ros1', 'sqlite3', 'chunks'])
def test_the_messages_after_a_damaged_place_are_read(tmp_path, kind):
    path = (write_mcap(tmp_path / 'bag.mcap', imu(RUN), compression='zstd') if kind == 'chunks'
            else write_bag(tmp_path / 'bag', imu(RUN), kind=kind))
    data = bytearray(storage_file(path).read_bytes())
    middle = len(data) // 2 // 4096 * 4096
    data[middle:middle + 4096] = b'\xff' * 4096
    storage_file(path).write_bytes(data)
    readings, recording = read(path)
    assert 550 < len(readings) < 800 and (readings.gyro[-1] == RUN.gyro[-1]).all()
    assert 'is damaged' in the_damage(recording)


@pytest.mark.parametrize('change', ['DELETE FROM messages WHERE id > 400',
                                    "UPDATE messages SET data = x'0001' WHERE id > 400"])
def test_a_bag_that_lost_messages_inside_says_so(tmp_path, change):
    path = write_bag(tmp_path / 'bag', imu(motion()))
    with closing(sqlite3.connect(path / 'bag.db3')) as database, database:
        database.execute(change)
    readings, recording = read(path)
    assert len(readings) == 400
    assert f'{path} lists 500 messages on /imu/data_raw, but only 400' in (
        recording.findings[0].message)


def split_bag(tmp_path, kind, has_metadata=False, compression=None, name=None):
    """Twelve parts, so that part 10 must come after part 2."""
    folder, files = tmp_path / 'run', []
    folder.mkdir()
    for part in range(12):
        path = write_bag(tmp_path / f'part{part}', imu(part_of(RUN, 50 * part, 50 * part + 50)),
                         kind=kind, compression=compression)
        date = f'_2026-01-01-10-00-{part:02}' * (kind == 'ros1')
        stem = name(part) if name else f'run{date}_{part}'
        files.append(storage_file(path).rename(
            folder / f'{stem}.{SUFFIXES[kind]}{".zstd" * bool(compression)}'))
    if has_metadata:
        metadata = yaml.safe_load((path / 'metadata.yaml').read_text())
        content = metadata['rosbag2_bagfile_information']
        content['relative_file_paths'] = [file.name for file in files]
        content['topics_with_message_count'][0]['message_count'] = 600
        (folder / 'metadata.yaml').write_text(yaml.safe_dump(metadata))
    return files


def counter_first(part):
    """As newer rosbag2 names its parts, in a local time that goes back an hour."""
    return f'{part}_run_2_2026_10_25-02_{(58 + part // 3) % 60:02}_{part % 3 * 20:02}'


@pytest.mark.parametrize(('kind', 'has_metadata', 'name'), [
    ('ros1', False, None), *product(['sqlite3', 'mcap'], [False, True], [None, counter_first])])
def test_every_whole_part_of_a_split_bag_is_read(tmp_path, kind, has_metadata, name):
    files = split_bag(tmp_path, kind, has_metadata, name=name)
    readings, recording = read(tmp_path / 'run')
    assert_is_start_of_run(readings)
    assert len(readings) == 600 and not recording.findings
    files[11].write_bytes(b'')
    files[3].write_bytes(files[3].read_bytes()[:20])
    files[6].unlink()
    readings, recording = read(tmp_path / 'run')
    np.testing.assert_array_equal(readings.gyro, RUN.gyro[np.r_[:150, 200:300, 350:550]])
    for words in (files[3].name, files[11].name, '450 of 600' if has_metadata else '450 messages',
                  f'{files[6].name if has_metadata else "part 6"} is missing'):
        assert words in the_damage(recording)


def test_the_metadata_gives_the_order_whatever_the_names(tmp_path):
    split_bag(tmp_path, 'mcap', has_metadata=True, name=lambda part: f'run_{20 - part}')
    np.testing.assert_array_equal(read(tmp_path / 'run')[0].gyro, RUN.gyro[:600])


def test_a_second_recording_with_the_same_counters_is_not_mixed_in(tmp_path):
    first = split_bag(tmp_path, 'mcap', has_metadata=True, name=counter_first)[0]
    shutil.copy(first, first.with_name(first.name.replace('10_25', '10_26')))
    np.testing.assert_array_equal(read(first.parent)[0].gyro, RUN.gyro[:600])
    (first.parent / 'metadata.yaml').unlink()
    with pytest.raises(ValueError, match='holds several bags'):
        read(first.parent)


def test_a_part_that_was_being_compressed_is_read_once_from_its_whole_copy(tmp_path):
    last = split_bag(tmp_path, 'mcap', compression='file')[-1]
    last.write_bytes(last.read_bytes()[:100])
    storage_file(write_bag(tmp_path / 'last', imu(part_of(RUN, 550, 600)), kind='mcap')).rename(
        last.with_suffix(''))
    readings, recording = read(last.parent)
    assert len(readings) == 600 and not recording.findings


@pytest.mark.parametrize(('names', 'clock'), [(('a', 'b'), 8), (('run_1', 'run_2'), 600)])
def test_recordings_apart_are_not_joined(tmp_path, names, clock):
    for name, delay in zip(names, (0, clock), strict=True):
        write_bag(tmp_path / name, imu(RUN, delay=delay, clock=delay), kind='ros1')
    with pytest.raises(ValueError, match='holds several bags'):
        read(tmp_path)


def logged_bag(tmp_path, in_database, checkpoint_at=None):
    """A bag whose later messages are in its write-ahead log, 20 to a transaction."""
    file = storage_file(write_bag(tmp_path / 'bag', imu(RUN), images(RUN)))
    with closing(sqlite3.connect(file)) as database:
        rows = database.execute('SELECT * FROM messages WHERE id > ?', [in_database]).fetchall()
        database.executescript(f'DELETE FROM messages WHERE id > {in_database}; VACUUM; '
                               'PRAGMA journal_mode = WAL; PRAGMA wal_autocheckpoint = 0')
        for start in range(0, len(rows), 20):
            if start == checkpoint_at:  # the log starts again, over its older frames
                database.execute('PRAGMA wal_checkpoint(RESTART)')
            with database:
                database.executemany('INSERT INTO messages VALUES (?, ?, ?, ?)',
                                     rows[start:start + 20])
        return shutil.copytree(file.parent, tmp_path / 'cut',
                               ignore=shutil.ignore_patterns('metadata.yaml'))


@pytest.mark.parametrize(('in_database', 'checkpoint_at'), [(0, None), (300, None), (0, 600)])
def test_a_write_ahead_log_is_read_and_left_unchanged(tmp_path, in_database, checkpoint_at):
    folder = logged_bag(tmp_path, in_database, checkpoint_at)
    before = contents(folder)
    for path in (*before, folder):
        path.chmod(0o555)
    for source in (folder, folder / 'bag.db3'):
        readings, recording = read(source)
        assert_is_start_of_run(readings)
        assert len(readings) == 800 and not recording.findings
    assert contents(folder) == before


def test_a_cut_or_spoilt_log_gives_what_sqlite_recovers(tmp_path):
    folder = logged_bag(tmp_path, 100)
    (folder / 'bag.db3-shm').unlink()
    log = folder / 'bag.db3-wal'
    whole = log.read_bytes()
    for turn, cut in enumerate([9, *random.Random(0).sample(range(len(whole)), CUTS)]):
        log.write_bytes(whole[:cut] + (bytes([whole[cut] ^ 1]) + whole[cut + 1:]) * (turn % 2))
        readings, recording = read(folder)
        assert_is_start_of_run(readings)
        assert 'bag.db3-wal is cut off' in the_damage(recording)
        copy = shutil.copytree(folder, tmp_path / f'copy{turn}')
        with closing(sqlite3.connect(copy / 'bag.db3')) as database:
            assert (len(readings),) == database.execute(
                'SELECT count(*) FROM messages WHERE topic_id = 1').fetchone()


def test_a_database_that_is_no_bag_is_not_called_damaged(tmp_path):
    with closing(sqlite3.connect(tmp_path / 'map.db3')) as database:
        database.execute('CREATE TABLE places (name)')
    with pytest.raises(ValueError, match='no ROS 2 bag'):
        read(tmp_path / 'map.db3')


@pytest.mark.parametrize('zeros', [1, 4096, 10_000])
@pytest.mark.parametrize('kind', FORMATS)
def test_zeros_after_a_whole_file_are_no_damage(tmp_path, kind, zeros):
    path = write_bag(tmp_path / 'bag', imu(RUN), kind=kind)
    with storage_file(path).open('ab') as file:
        file.write(bytes(zeros))
    readings, recording = read(path)
    np.testing.assert_array_equal(readings.gyro, RUN.gyro)
    assert not recording.findings


@pytest.mark.parametrize('loose', [range(300), range(300, 500), range(700, 800), range(0, 800, 7)])
def test_messages_outside_the_chunks_of_an_indexed_file_are_read(tmp_path, loose):
    readings, recording = read(write_mcap(tmp_path / 'bag.mcap', imu(RUN), loose=loose))
    np.testing.assert_array_equal(readings.gyro, RUN.gyro)
    assert not recording.findings


@pytest.mark.parametrize('layout', [{'use_chunking': False}, {'loose': range(300, 500)}])
def test_a_changed_value_outside_chunks_fails_the_checksum_of_the_data(tmp_path, layout):
    path = write_mcap(tmp_path / 'bag.mcap', imu(RUN), enable_data_crcs=True, **layout)
    assert not read(path)[1].findings
    path.write_bytes(path.read_bytes().replace(RUN.gyro[400].tobytes(), bytes(24)))
    readings, recording = read(path)
    assert len(readings) == 800
    assert 'bag.mcap fails the checksum of its data, and any' in the_damage(recording)
