"""Logs that hold more than an IMU: each is read, or refused with advice that works."""

import shlex

import numpy as np
import pytest

from .logs import assert_reads_as, motion, read, save, table_lines

RUN = motion()
ROWS = table_lines()[1:]


def columns(*places):
    return [','.join(row.split(',')[place] for place in places) for row in ROWS]


def advice(path, **options):
    """The value of --where in the refusal, as a shell passes it on."""
    with pytest.raises(ValueError, match='mixes the rows of several sources') as refusal:
        read(path, **options)
    quoted = str(refusal.value).partition('--where ')[2]
    assert '$' not in quoted or quoted.startswith("'")
    return shlex.split(quoted)[0]


@pytest.mark.parametrize('header', [[], ['kind,t,gx,gy,gz,ax,ay,az']], ids=['bare', 'header'])
@pytest.mark.parametrize('tags', [('$IMU', '$PVT'), ('IMU1', 'GPS')])
@pytest.mark.parametrize(('every', 'more'), [(10, 0), (100, 0), (10, 7), (10, -2)])
def test_gps_rows_among_the_imus_are_never_samples(tmp_path, header, tags, every, more):
    lines = list(header)
    for number, row in enumerate(columns(*range(7))):
        if number % every == 0:
            fix = [row.split(',')[0], '116.3', '39.9', '51.2', *['0.1'] * (3 + more)]
            lines.append(','.join([tags[1], *fix]))
        lines.append(f'{tags[0]},{row}')
    path = save(tmp_path / 'log.txt', lines)
    options = {} if header else {'time': '2', 'gyro': '3,4,5', 'accel': '6,7,8'}
    readings, recording = read(path, where=advice(path, **options), **options)
    assert_reads_as(readings, mag_scale=None)
    assert not recording.findings


def test_a_state_that_lasts_is_no_kind_of_row(tmp_path):
    path = save(tmp_path / 'log.txt', [f'{("REST", "MOVE")[number // 100 % 2]},{row}'
                                       for number, row in enumerate(ROWS)])
    assert_reads_as(read(path, time='2', gyro='3,4,5', accel='6,7,8')[0], mag_scale=None)


def setpoints(path):
    save(path, ['t,current.vx,current.vy,current.vz,current.type',
                *(f'{number / 5},0,0,0,{number // 5 % 2}' for number in range(50))])


def test_the_folder_of_ulog2csv_gives_the_sensors_that_px4_chose(tmp_path):
    def vector(name):
        return ','.join(f'{name}[{axis}]' for axis in range(3))

    for name, header, places in (
            ('sensor_combined', f'{vector("gyro_rad")},{vector("accelerometer_m_s2")}',
             range(1, 7)),
            ('vehicle_magnetometer', vector('magnetometer_ga'), (7, 8, 9)),
            ('vehicle_attitude', 'rollspeed,pitchspeed,yawspeed', (3, 1, 2)),
            ('sensor_gyro', 'x,y,z', (2, 3, 1)), ('sensor_mag', 'x,y,z', (9, 8, 7))):
        save(tmp_path / f'log_{name}_0.csv', [f't,{header}', *columns(0, *places)])
    setpoints(tmp_path / 'log_position_setpoint_triplet_0.csv')
    assert_reads_as(read(tmp_path)[0])
    np.testing.assert_allclose(read(tmp_path, mag='log_sensor_mag_0.csv')[0].mag,
                               RUN.mag[:, ::-1] * 1e6, atol=1e-5)


def test_in_a_folder_only_the_sensors_kinds_of_row_need_a_choice(tmp_path):
    setpoints(tmp_path / 'goals.csv')
    save(tmp_path / 'mag.csv', ['t,x,y,z', *columns(0, 7, 8, 9)])
    save(tmp_path / 'imu.csv', ['t,gx,gy,gz,ax,ay,az,I', *(
        f'{row},{instance}' for row in columns(*range(7)) for instance in (0, 1))])
    assert_reads_as(read(tmp_path, where=advice(tmp_path))[0])


@pytest.mark.parametrize(('start', 'command'), [
    (b'ULog\x01\x125', 'ulog2csv -o FOLDER'), (b'\xa3\x95\x80\x80YFMT\0', 'mavlogdump.py'),
    (b'FMT, 128, 89, FMT, BBnNZ, Type,Length,Name,Format,Columns\n', 'mavlogdump.py')])
def test_an_autopilots_log_is_refused_with_the_command_that_converts_it(tmp_path, start, command):
    (tmp_path / 'log').write_bytes(start + bytes(range(256)))
    with pytest.raises(ValueError, match=command):
        read(tmp_path / 'log')
