import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from fusion_kalman.calibration.fitting import calibrate
from fusion_kalman.findings import Finding
from fusion_kalman.report.calibration import calibration_html
from fusion_kalman.report.replay import ReplayReport
from fusion_kalman.rotations import from_rpy
from fusion_kalman.simulation import simulate, tumble

from .logs import log_of

image = pytest.importorskip('matplotlib.image')

NAME = '<script>console.error("run")</script><img src=x>$a_b$ & \udcff.csv'
FINDINGS = [Finding('minor', 'info', 'No time.'), Finding('major', 'error', NAME, 2.0, 4.0)]
PLOTS = ['Roll', 'Pitch', 'Yaw', 'Uncertainty', 'Weights', 'Gyro bias', 'Inclination', 'Gyro',
         'Gyro norm', 'Accelerometer', 'Accelerometer norm', 'Magnetometer', 'Magnetometer norm',
         'Timing', 'Field x', 'Field y', 'Field z']


def titles(page):
    return re.findall('<figcaption><b>(.*?)</b>', page)


def page_of(readings, estimates, findings=(), device=None):
    report = ReplayReport()
    report.add(readings, estimates, device)
    return report.html(NAME, findings, [NAME])


def still(count):
    return log_of(from_rpy(np.zeros((count, 3))))


@pytest.fixture(scope='module')
def replay_page():
    truth = simulate(tumble(20)).truth
    return page_of(*log_of(truth), FINDINGS, device=truth)


@pytest.fixture(scope='module')
def calibration_page():
    return calibration_html(calibrate(simulate(tumble(60)).mag + 40e-6), NAME, [NAME])


@pytest.fixture
def browse(tmp_path):
    """Open a page in headless Chromium; give its pixels and its console's messages."""
    browser = next(filter(shutil.which, ('chromium', 'chromium-browser', 'google-chrome')), None)
    if not browser:
        (pytest.fail if os.environ.get('CI') else pytest.skip)('needs chromium on the PATH')

    def browse(page):
        path, picture = tmp_path / 'report.html', tmp_path / 'report.png'
        path.write_text(page, encoding='utf-8')
        result = subprocess.run(
            [browser, '--headless', '--disable-gpu', '--disable-quic', '--no-first-run',
             '--disable-background-networking', '--disable-component-update', '--disable-sync',
             *['--no-sandbox'] * (os.geteuid() == 0), f'--user-data-dir={tmp_path / "profile"}',
             '--enable-logging=stderr', '--window-size=1100,4800', f'--screenshot={picture}',
             path.as_uri()], capture_output=True, text=True, timeout=120, check=True)
        return image.imread(picture), re.findall('.*:CONSOLE.*', result.stderr)
    return browse


def blue_plots(pixels):
    """How many bands of rows hold blue to the right of the legends."""
    right = pixels[:, 600:]
    rows = (right[..., 2] - right[..., 0] > 0.3).any(axis=1)
    return int(np.sum(np.diff(np.flatnonzero(rows), prepend=-100) > 45))


def test_chromium_draws_the_plots_of_a_replay_with_no_console_error(browse, replay_page):
    pixels, console = browse(replay_page)
    assert console == []
    assert blue_plots(pixels) >= len(PLOTS)


def test_chromium_draws_the_plots_of_a_calibration_with_no_console_error(browse, calibration_page):
    pixels, console = browse(calibration_page)
    assert console == []
    assert blue_plots(pixels) == 2  # "Before" is orange


def test_chromium_would_show_an_error_and_missing_plots(browse, replay_page):
    pixels, console = browse(re.sub('(?s)<svg.*?</svg>', '<img src="plot.png">', replay_page))
    assert console
    assert blue_plots(pixels) == 0


def test_the_verdict_comes_first_with_the_worst_finding_on_top(replay_page):
    places = [replay_page.index(text) for text in ('1 error', 'major', '2.0 s to 4.0 s', 'minor')]
    assert places == sorted(places)
    assert places[-1] < replay_page.index('<svg')
    assert titles(replay_page) == ['When', *PLOTS]
    assert 'device&#x27;s own' in replay_page


def test_names_stay_text_and_nothing_is_fetched(replay_page, calibration_page):
    for page in (replay_page, calibration_page):
        assert '&lt;img src=x&gt;$a_b$ &amp; ?.csv' in page
        assert not re.search('<script|<img|https?:', page)


def test_an_hour_stays_small_and_keeps_a_peak_of_one_sample():
    random, report = np.random.default_rng(0), ReplayReport()
    for minute in range(60):
        poses = from_rpy(random.normal(0, 0.1, (12_000, 3)).cumsum(axis=0))
        readings, estimates = log_of(poses, start=60 * minute)
        if minute == 31:
            readings.accel[777] = (0, 0, 160)
        report.add(readings, estimates, poses)
    page = report.html('hour', [])
    assert len(page.encode()) < 3e6
    assert '720,000 samples over 3,600.0 s, at 200 Hz' in page
    assert '>150</text>' in page.partition('Accelerometer norm')[2].partition('</svg>')[0]


def test_plots_with_nothing_to_show_are_left_out():
    readings, estimates = still(100)
    page = page_of(replace(readings, mag=None), replace(estimates, inclination=readings.t * np.nan))
    assert set(PLOTS) - set(titles(page)) == {
        'Inclination', 'Magnetometer', 'Magnetometer norm', 'Field x', 'Field y', 'Field z'}
    assert 'No faults found' in page


@pytest.mark.filterwarnings('error::RuntimeWarning', 'error::UserWarning')
@pytest.mark.parametrize('count, value', [(1, 0.0), (2, np.nan), (50, np.inf), (50, 1e296)])
def test_tiny_logs_of_bad_values_still_get_a_page(count, value):
    readings, estimates = still(count)
    for array in (readings.t, readings.gyro, readings.accel, readings.mag):
        array[:] = value
    page = page_of(readings, estimates, FINDINGS, device=np.full((count, 4), value))
    assert 'Roll' in titles(page)


def test_an_empty_log_says_so():
    assert 'No samples' in page_of(*still(0))


def test_a_missing_matplotlib_names_the_install_command_at_once(monkeypatch):
    monkeypatch.setitem(sys.modules, 'matplotlib.figure', None)
    with pytest.raises(ValueError, match=r'-m pip install .*"matplotlib'):
        ReplayReport()
