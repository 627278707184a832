"""What the report and the summary say of a replay."""

import html
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from fusion_kalman.rotations import from_rpy, multiply
from fusion_kalman.support.version import package_version

from ..recordings.bags import IMU, mag, series, write_bag
from ..recordings.logs import motion, save, table_lines

pytest.importorskip('matplotlib')


def facts(path='out.html'):
    return dict(re.findall(r'(?s)<dt[^>]*>(.*?)</dt><dd>(.*?)</dd>',
                           html.unescape(Path(path).read_text('utf-8'))))


def test_the_report_states_its_figures_and_how_it_was_made(replay, tmp_path):
    run = motion(25)
    own = multiply(from_rpy(np.radians([5, 0, 0])), run.truth)
    imu = series('/imu', IMU, run.t, (
        {'orientation': pose, 'angular_velocity': gyro, 'linear_acceleration': accel}
        for pose, gyro, accel in zip(own, run.gyro, run.accel, strict=True)))
    unit = run.mag / np.linalg.norm(run.mag, axis=1, keepdims=True)
    path = write_bag(tmp_path / 'bag', imu, mag(replace(run, mag=unit)))
    result = replay(path, '--report', 'out.html', '-p', 'motion:=free', '-p', 'yaw_offset:=0.25')
    stated = facts()
    assert float(stated["Difference from the device's own"].split()[1][:-1]) == pytest.approx(
        5, abs=0.5)
    assert stated['Magnetometer'].startswith('Normalised') and 'm/s² RMS' in stated['Vibration']
    assert stated['Motion model'] == 'free (as set)' and 'motion: free (as set)' in result.messages
    assert sorted(stated['Settings'].splitlines()) == ['motion: free', 'yaw_offset: 0.25']
    assert stated['Version'] == f'fusion_kalman {package_version()}'
    assert stated['Recorded'] == '2027-01-15 08:00 UTC' and stated['Date'].endswith('UTC')


@pytest.mark.parametrize(('setting', 'line'), [
    ('motion:=wheeled', ['  motion: wheeled (as set)']), ('filter:=an5023', []),
    ('motion:=auto', ['  motion: free (chosen from the data)'])])
@pytest.mark.parametrize('flags', [[], ['--smooth']])
def test_the_summary_names_the_motion_model(replay, tmp_path, setting, line, flags):
    result = replay(save(tmp_path / 'imu.csv', table_lines()), '-o', 'out.csv', '-p', setting,
                    *flags * bool(line))
    assert result.status == 0 and re.findall('.*motion: .*', result.messages) == line


@pytest.mark.parametrize('flags', [[], ['--smooth']])
@pytest.mark.parametrize('second_start', [0, 1000, 1003])
def test_times_run_on_after_the_stamps_go_back(replay, tmp_path, second_start, flags):
    """A bad reading lies 2 s into the second recording, whose stamps may repeat the first's."""
    first, second = motion(8), motion(4)
    gyro = second.gyro.copy()
    gyro[200] = np.nan
    path = save(tmp_path / 'imu.csv', [
        *table_lines(replace(first, t=first.t + 1000)),
        *table_lines(replace(second, t=second.t + second_start, gyro=gyro))[1:]])
    summary = replay(path, '--report', 'out.html', *flags).messages
    assert '1200 samples over 12.0 s' in summary
    page = Path('out.html').read_text('utf-8')
    assert '1,200 samples over 12.0 s' in page
    for code, when in (('time_restart', 'at 8.0 s'), ('gyro_invalid', 'at 10.0 s')):
        assert re.search(rf'\[{code}\].*\(once, {when}\)', summary)
        assert when in page.partition(code)[2][:100]


def test_the_wrong_axes_of_a_real_magnetometer_show(replay, data):
    replay(data / 'bags/ardrone_imu.bag', '--report', 'out.html')
    assert facts()['Magnetometer'].startswith('Normalised')
    assert Path('out.html').read_text('utf-8').count('is right. This axis') >= 2
