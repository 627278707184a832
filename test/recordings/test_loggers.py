"""The same motion under the headers, units and clocks of many loggers."""

import datetime
from functools import cache

import numpy as np
import pytest

from fusion_kalman.settings import GRAVITY

from .logs import assert_reads_as, motion, read, save

START = datetime.datetime(2024, 3, 14, 23, 59, 58, tzinfo=datetime.timezone.utc)


@cache
def fields(row):
    """What a row template may use: vectors, and the time in many forms."""
    run = motion()
    t = run.t[row] - run.t[0]
    now = START + datetime.timedelta(seconds=t)
    vectors = {
        'rad': run.gyro[row], 'deg': np.degrees(run.gyro[row]),
        'mdps': 1000 * np.degrees(run.gyro[row]), 'si': run.accel[row],
        'g': run.accel[row] / GRAVITY, 'mg': 1000 * run.accel[row] / GRAVITY,
        'ut': run.mag[row] * 1e6, 'linear': run.gyro[row] * 0.3, 'q': run.truth[row],
        'gravity': run.accel[row] - run.gyro[row] * 0.3, 'cov': np.zeros(9),
        'angles': 90 * run.truth[row, :3]}
    return {**{name: ','.join(f'{value:.6f}' for value in vector)
               for name, vector in vectors.items()},
            'w': run.gyro[row], 'a': run.accel[row], 'm': run.mag[row] * 1e6,
            'n': row, 's': f'{t:.6f}', 'ms': round(t * 1e3) + 5000, 'us': round(t * 1e6) + 700_000,
            'epoch_ms': round(now.timestamp() * 1e3),
            'epoch_ns': round(now.timestamp() * 1e6) * 1000,
            'sec': int(now.timestamp()), 'nsec': now.microsecond * 1000, 'now': now,
            'milli': now.microsecond // 1000, 'wrapping_us': (round(t * 1e6) - 2_000_000) % 2**32,
            'wrapping_n': (row + 65_400) % 2**16, 'ticks': round(t * 1e4) + 123,
            'days': f'{45365.5 + t / 86400:.12f}'}


def log(path, header, template, separator=',', rows=None):
    lines = [template.format(**fields(row)).replace(',', separator)
             for row in range(rows or len(motion().t))]
    return save(path, [header, *lines] if header else lines)


def xyz(*names):
    return ','.join(name.replace('*', axis) for name in names for axis in 'xyz')


def covariance(name):
    return ','.join(f'{name}{place}' for place in range(9))


NINE_AXES = {
    'hand-written': ('millis,ax,ay,az,gx,gy,gz,mx,my,mz', '{ms},{si},{rad},{ut}'),
    'loosely spelled': ('Time, Acc X,acc_y,AccZ,GyroX,gyro y,GYRO_Z,mag.x,mag.y,mag.z',
                        '{s},{si},{rad},{ut}'),
    'capitals': ('TIMEUS,' + xyz('GYR*', 'ACC*', 'MAG*').upper(), '{us},{rad},{si},{ut}'),
    'axis first': ('time_usec,' + xyz('*acc', '*gyro', '*mag'), '{us},{si},{rad},{ut}'),
    'numbered axes': ('t,acc1,acc2,acc3,gyr1,gyr2,gyr3,mag1,mag2,mag3', '{s},{si},{rad},{ut}'),
    'units as suffixes': ('time_ms,' + xyz('gyro_*_dps', 'acc_*_mg', 'mag_*_uT'),
                          '{ms},{deg},{mg},{ut}'),
    'units alone': ('t (s),' + xyz('* (°/s)', '* (m/s²)', '* (µT)'), '{s},{deg},{si},{ut}'),
    'millidegrees': ('time[ms],' + xyz('A_* [mg]', 'G_* [mdps]', 'M_* [uT]'),
                     '{ms},{mg},{mdps},{ut}'),
    'aircraft': ('t,p,q,r,ax,ay,az,hx,hy,hz', '{s},{rad},{si},{ut}'),
    'rates by angle': ('t,roll,pitch,yaw,roll_rate,pitch_rate,yaw_rate,' + xyz('acc_*', 'mag_*'),
                       '{s},{angles},{rad},{si},{ut}'),
    'g for the accelerometer': ('t,' + xyz('g* (g)', 'w*', 'b*'), '{s},{g},{rad},{ut}'),
    'pandas index': (',time,' + xyz('gyro_*', 'accel_*', 'mag_*'), '{n},{s},{rad},{si},{ut}'),
    'pandas numbers': (',0,1,2,3,4,5,6,7,8,9', '{n},{s},{rad},{si},{ut}'),
    'R row numbers': ('t,' + xyz('gyro_*', 'accel_*', 'mag_*'), '"{n}",{s},{rad},{si},{ut}'),
    'units row': ('time,' + xyz('g*', 'a*', 'm*') + '\nms,' + xyz('deg/s', 'g', 'uT'),
                  '{ms},{deg},{g},{ut}'),
    'group row': (',Gyroscope,,,Accelerometer,,,Magnetometer,,\nTime,X,Y,Z,X,Y,Z,X,Y,Z',
                  '{s},{rad},{si},{ut}'),
    'steps': ('dt,' + xyz('g*', 'a*', 'm*'), '0.01,{rad},{si},{ut}'),
    'spreadsheet days': ('Date,' + xyz('g*', 'a*', 'm*'), '{days},{rad},{si},{ut}'),
    'beside biases': ('t,' + xyz('gyro_bias_*', 'angular_acceleration_*', 'gyro_*', 'acc_*',
                                 'mag_*', 'vel_*'), '{s},{linear},{linear},{rad},{si},{ut},{g}'),
    'German': ('Zeit [s],' + xyz('Drehrate * [°/s]', 'Beschleunigung * [m/s²]', 'Magnetfeld *'),
               '{s},{deg},{si},{ut}'),
    'French': ('Temps,' + xyz('Vitesse angulaire *', 'Accélération *', 'Champ magnétique *'),
               '{s},{rad},{si},{ut}'),
    'Spanish': ('Tiempo,' + xyz('Giroscopio *', 'Aceleración *', 'Brújula *'),
                '{s},{rad},{si},{ut}'),
    'Russian': ('Время (мс),' + xyz('Гироскоп * (град/с)', 'Ускорение *', 'Магнитометр *'),
                '{ms},{deg},{si},{ut}'),
    'Chinese': ('时间,' + xyz('加速度*(g)', '角速度*(°/s)', '角度*(°)', '磁场*'),
                '{now:%H:%M:%S.%f},{g},{deg},{angles},{ut}'),
    'Japanese': ('時刻,' + xyz('ジャイロ*', '加速度*', '地磁気*'), '{s},{rad},{si},{ut}'),
    'unknown words': ('idő,' + xyz('pörgés *', 'gyorsulás *', 'tér *'), '{s},{rad},{si},{ut}'),
    'no header': ('', '{s},{si},{rad},{ut}'),
    'no header, in g': ('', '{n},{rad},{g},{ut},{ms}'),
    'part numbers': ('t,' + xyz('LSM9DS1_gyro_*', 'acc_16g_*', 'mag_ak09918.*'),
                     '{s},{rad},{si},{ut}'),
    'HyperIMU': ('@ Sampling Rate:10ms\ntimestamp,' + xyz(
        'accelerometer_lsm6ds3_c.*', 'gyroscope_lsm6ds3_c.*', 'uncalibrated_Magnetic_Field.*',
        'geomagnetic_Rotation_Vector.*'), '{epoch_ms},{si},{rad},{ut},{linear}'),
    'garbled signs': ('t,' + xyz('gyro * (Â°/s)', 'acc * (m/sÂ²)', 'mag * (ÂµT)'),
                      '{s},{deg},{si},{ut}'),
    'lost signs': ('t,' + xyz('gyro * (?/s)', 'acc * (m/s?)', 'mag * (?T)'), '{s},{deg},{si},{ut}'),
    'rate with no unit': ('Fs,100.00\n' + xyz('g*', 'a*', 'm*'), '{rad},{si},{ut}'),
    **{f'rows as {row}': ('t,' + xyz('g*', 'a*', 'm*'), row.replace('...', '{s},{rad},{si},{ut}'))
       for row in ('[...]', '(...)', "b'...\\r\\n'", '...;')},
    **{f'stamps as {form}': ('time,' + xyz('g*', 'a*', 'm*'),
                             f'{{now:{form}}},{{rad}},{{si}},{{ut}}')
       for form in ('%Y/%m/%d/%H:%M:%S.%f', '%Y%m%d%H%M%S.%f', '%Y%m%dT%H%M%S.%f',
                    '%Y%m%d_%H%M%S_%f', '%Y-%m-%d_%H-%M-%S-%f', '%Y-%m-%d %H-%M-%S_%f')},
    'Android events': ('', '{epoch_ms},TYPE_ACCELEROMETER,{si},3\n{epoch_ms},TYPE_MAGNETIC_FIELD,'
                           '{ut},3\n{epoch_ms},TYPE_GYROSCOPE,{rad},3'),
    'time in parts': ('hour,minute,second,' + xyz('g*', 'a*', 'm*'),
                      '{now:%H,%M,%S.%f},{rad},{si},{ut}'),
    'Physics Toolbox': ('time,' + xyz('gF*', 'a*', 'w*', 'B*') + ',',
                        '{now:%H:%M:%S}:{milli},{g},{linear},{rad},{ut},'),
    'WitMotion': ('Time,Device name,Chip Time(),' + xyz(
        'Acceleration *(g)', 'Angular velocity *(°/s)', 'Angle *(°)', 'Magnetic field *(ʯt)')
        + ',Temperature(℃)', ' {now:%H:%M:%S},COM3,2015-1-1 {now.hour}:{now.minute}:{now.second}:'
        '{milli},{g},{deg},{angles},{ut},25.5'.replace('2015-1-1', '2015-1-{now.day}')),
    'WitMotion app': ('time,DeviceName,' + xyz('Acc*(g)', 'As*(°/s)', 'Angle*(°)', 'H*(uT)'),
                      '2024-3-{now.day} {now.hour}:{now.minute}:{now.second}.{milli},WT901(e5:0a),'
                      '{g},{deg},{angles},{ut}'),
    'Movella DOT': ('DeviceTag:,DOT 1\nOutputRate:,100Hz\n\nPacketCounter,SampleTimeFine,'
                    + xyz('FreeAcc_*', 'Acc_*', 'Gyr_*', 'Mag_*') + ',',
                    '{n}, {wrapping_us}, {linear}, {si}, {deg}, {ut}, '),
    'Xsens MTi': ('// General information:\nPacketCounter,SampleTimeFine,'
                  + xyz('Acc_*', 'Gyr_*', 'Mag_*'), '{wrapping_n},{ticks},{si},{rad},{ut}'),
    'Xsens MTw': ('// Update Rate: 100.0Hz\nPacketCounter,SampleTimeFine,'
                  + xyz('Acc_*', 'Gyr_*', 'Mag_*'), '{wrapping_n},,{si},{rad},{ut}'),
    'Shimmer': ('"sep=,"\nS_5E19_Timestamp_Unix_CAL,' + xyz(
        'S_5E19_Accel_LN_*_CAL', 'S_5E19_Accel_WR_*_CAL', 'S_5E19_Gyro_*_CAL', 'S_5E19_Mag_*_CAL')
        + ',\nms,' + xyz('m/(s^2)', 'm/(s^2)', 'deg/s', 'local_flux') + ',',
        '{epoch_ms},{si},{si},{deg},{ut},'),
    'OpenLog Artemis': ('rtcDate,rtcTime,aX,aY,aZ,gX,gY,gZ,mX,mY,mZ,imu_degC,output_Hz,',
                        '{now:%m/%d/%Y},{now:%H:%M:%S.%f},{mg},{deg},{ut},31.2,99.9,'),
    'SensorLog': ('loggingTime(txt),gyroTimestamp_sinceReboot(s),' + xyz(
        'accelerometerAcceleration*(G)', 'motionRotationRate*(rad/s)', 'gyroRotation*(rad/s)',
        'magnetometer*(µT)', 'motionUserAcceleration*(G)'),
        '{now:%Y-%m-%d %H:%M:%S %z},{s},{g},{linear},{rad},{ut},{linear}'),
    'gravity apart': ('timestamp,' + xyz('rotationRate.*', 'userAcceleration.*', 'gravity.*',
                                         'magneticField.*'), '{s},{rad},{linear},{gravity},{ut}'),
    'labelled': ('', 't:{ms},ax:{a[0]:.6f},ay:{a[1]:.6f},az:{a[2]:.6f},gx:{w[0]:.6f},gy:{w[1]:.6f},'
                     'gz:{w[2]:.6f},mx:{m[0]:.6f},my:{m[1]:.6f},mz:{m[2]:.6f}'),
    'serial monitor': ('MPU9250 found',
                       '{now:%H:%M:%S.%f} -> Accel: {si} | Gyro: {rad} | Mag: {ut}'),
    'serial monitor, no labels': ('12:00:00.000 -> ax,ay,az,gx,gy,gz,mx,my,mz',
                                  '{now:%H:%M:%S.%f} -> {si},{rad},{ut}'),
}
SIX_AXES = {
    'ArduPilot': ('timestamp,TimeUS,I,' + xyz('Gyr*', 'Acc*') + ',EG,EA,T,GH,AH,GHz,AHz',
                  '{sec},{us},0,{rad},{si},0,0,45.1,1,1,999,999'),
    'ros2 topic echo': ('', '{sec},{nsec},imu_link,{q},{cov},{rad},{cov},{si},{cov}'),
    'message fields': ('Time,header.stamp.secs,header.stamp.nsecs,' + xyz(
        'angular_velocity.*', 'linear_acceleration.*') + ',' + covariance('angular_velocity_cov_'),
        '{sec},{sec},{nsec},{rad},{si},{cov}'),
    'a column for each part': ('hour,minute,second,millisecond,' + xyz('g*', 'a*'),
                               '{now.hour},{now.minute},{now.second},{milli},{rad},{si}'),
    'milliseconds apart': ('time,ms,' + xyz('g*', 'a*'), '{now:%H:%M:%S},{milli},{rad},{si}'),
    'Kalibr': ('timestamp,' + xyz('omega_*', 'alpha_*'), '{epoch_ns},{rad},{si}'),
    'a vague name': ('time,' + xyz('acc*', 'rot*'), '{s},{si},{rad}'),
    'glossed axes': ('t,ax,ay,az,Gyro X (roll),Gyro Y (pitch),Gyro Z (yaw)', '{s},{si},{rad}'),
    'printed tuples': ('', '{s} accel=({si}) gyro=({rad})'),
    'ISO dates': ('datetime,' + xyz('g*', 'a*'), '{now:%Y-%m-%dT%H:%M:%S.%f}+01:00,{rad},{si}'),
    'day-first dates': ('Datum,' + xyz('g*', 'a*'), '{now:%d.%m.%Y %H:%M:%S.%f},{rad},{si}'),
    'twelve hours': ('Time,' + xyz('g*', 'a*'), '{now:%m/%d/%Y %I:%M:%S.%f %p},{rad},{si}'),
    'month names': ('Time,' + xyz('g*', 'a*'), '{now:%d-%b-%Y %H:%M:%S.%f},{rad},{si}'),
    'minutes alone': ('Time,' + xyz('g*', 'a*'), '{now:%M:%S.%f},{rad},{si}'),
    'durations': ('Time,' + xyz('g*', 'a*'), '0 days {now:%H:%M:%S.%f},{rad},{si}'),
    'numpy': ('# t, gx, gy, gz, ax, ay, az', '{s},{rad},{si}', ' '),
    'aligned': ('Time (s)   ' + xyz('Gyro * (deg/s)', 'Acc * (g)').replace(',', '   '),
                '  {s},{deg},{g}', '    '),
}


@pytest.mark.parametrize('logger', [*NINE_AXES, *SIX_AXES])
def test_each_logger_gives_the_same_readings(tmp_path, logger):
    readings, _ = read(log(tmp_path / 'log.csv', *{**NINE_AXES, **SIX_AXES}[logger]))
    assert_reads_as(readings, mag_scale=1e6 * (logger in NINE_AXES))


FOLDERS = {
    'phyphox': {
        'Accelerometer.csv': ('"Time (s)",' + xyz('"Acceleration * (m/s^2)"'), '{s},{si}'),
        'Linear Acceleration.csv': ('"Time (s)",' + xyz('"Linear Acceleration * (m/s^2)"'),
                                    '{s},{linear}'),
        'Gravity.csv': ('"Time (s)",' + xyz('"Acceleration * (m/s^2)"'), '{s},{gravity}'),
        'Gyroscope.csv': ('"Time (s)",' + xyz('"Gyroscope * (rad/s)"'), '{s},{rad}'),
        'Magnetometer.csv': ('"Time (s)",' + xyz('"Magnetic field * (µT)"'), '{s},{ut}')},
    'MetaWear': {
        f'Wrist_2024-03-14T23.59.58.000_C5_{sensor}_100.000Hz_1.7.3.csv': (
            'epoch (ms),time (-13:00),elapsed (s),' + xyz(f'*-axis ({unit})'),
            '{epoch_ms},{now:%Y-%m-%dT%H.%M.%S.%f},{s},' + values)
        for sensor, unit, values in (('Accelerometer', 'g', '{g}'), ('Gyroscope', 'deg/s', '{deg}'),
                                     ('Magnetometer', 'uT', '{ut}'))},
    'Sensor Logger with no total': {
        f'{sensor}.csv': ('time,seconds_elapsed,x,y,z', '{epoch_ns},{s},' + values)
        for sensor, values in (('Accelerometer', '{linear}'), ('Gravity', '{gravity}'),
                               ('Gyroscope', '{rad}'), ('GyroscopeUncalibrated', '{linear}'),
                               ('Magnetometer', '{ut}'), ('MagnetometerUncalibrated', '{g}'))},
    'no headers': {f'{sensor}.txt': ('', '{ms},' + values, ' ')
                   for sensor, values in (('acc', '{si}'), ('gyro', '{rad}'), ('mag', '{ut}'))},
}


@pytest.mark.parametrize('logger', FOLDERS)
def test_each_folder_gives_the_same_readings(tmp_path, logger):
    for name, form in FOLDERS[logger].items():
        log(tmp_path / name, *form)
    save(tmp_path / 'Metadata.csv', ['version,device name', '3,Phone 7'])
    save(tmp_path / 'notes.txt', ['A walk to the lake.'])
    assert_reads_as(read(tmp_path)[0])


def test_a_row_for_each_sensor_is_one_recording(tmp_path):
    path = log(tmp_path / 'log.csv', 'timestamp,sensor,x,y,z',
               '{ms},ACC,{si}\n{ms},GYRO,{rad}\n{ms},MAG,{ut}')
    assert_reads_as(read(path)[0])


def test_topics_on_rows_of_their_own_are_merged(tmp_path):
    header = ','.join(['__time', '/imu/header/stamp', xyz('/imu/angular_velocity/*'),
                       xyz('/imu/linear_acceleration/*'), '/mag/header/stamp',
                       xyz('/mag/magnetic_field/*')])
    path = log(tmp_path / 'log.csv', header, '{sec},,,,,,,,{s},{ut}\n{sec},{s},{rad},{si},,,,')
    assert_reads_as(read(path)[0])


def test_interleaved_sensors_need_a_choice(tmp_path):
    path = log(tmp_path / 'log.csv', 'TimeUS,I,' + xyz('Gyr*', 'Acc*'),
               '{us},0,{linear},{g}\n{us},1,{rad},{si}')
    with pytest.raises(ValueError, match='--where "I=0"'):
        read(path)
    assert_reads_as(read(path, where='I=1')[0], mag_scale=None)
