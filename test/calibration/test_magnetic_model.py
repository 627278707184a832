import sys
import time
from datetime import datetime, timezone
from math import degrees, nan

import numpy as np
import pytest

from fusion_kalman import OrientationFilter, fuse, smooth
from fusion_kalman.calibration import magnetic_model
from fusion_kalman.calibration.magnetic_model import earth_field
from fusion_kalman.cli import main
from fusion_kalman.simulation import rest, simulate

pytest.importorskip('pygeomag')


def stamp(year, month=1, day=2):
    return datetime(year, month, day, tzinfo=timezone.utc).timestamp()


# NOAA's test values for WMM2015v2, WMM2020 and WMM2025: deg, deg, km; then deg, deg, nT.
@pytest.mark.parametrize('date, latitude, longitude, height, declination, dip, strength', [
    ((2017, 7), 80, 0, 0, -2.59, 83.08, 54905.9),
    ((2020, 1), -80, 240, 0, 69.36, -72.20, 55120.6),
    ((2022, 7), 0, 120, 100, -0.05, -15.37, 39092.4),
    ((2025, 1), 80, 0, 0, 1.28, 83.21, 55178.5),
    ((2025, 1), 0, 120, 0, -0.16, -14.93, 41064.3),
    ((2027, 7), 80, 0, 100, 2.16, 83.29, 53034.3),
    ((2027, 7), -80, -120, 0, 68.49, -71.92, 54474.2),
])
def test_the_published_test_values(date, latitude, longitude, height, declination, dip, strength):
    field = earth_field(latitude, longitude, height * 1000, stamp(*date))
    assert degrees(field.declination) == pytest.approx(declination, abs=0.01)
    assert degrees(field.inclination) == pytest.approx(dip, abs=0.01)
    assert field.strength * 1e9 == pytest.approx(strength, abs=1)
    assert field.finding is None


@pytest.mark.parametrize('t', [nan, 0.0, 86_400.0, 1.7e18])
def test_a_stamp_that_is_no_date_means_today(t):
    today = earth_field(48, 11, 0, time.time())
    assert earth_field(48, 11, 0, t)[:3] == pytest.approx(today[:3])


@pytest.mark.parametrize('year', [2004, 2090])
def test_a_date_outside_every_model_is_named(year):
    field = earth_field(48, 11, 0, stamp(year))
    assert field.finding.code == 'magnetic_model_date'
    assert f'{year}-01-02' in field.finding.message
    assert 0 < degrees(field.declination) < 8


@pytest.mark.parametrize('latitude, longitude, zone', [
    (86, 140, 'blackout'), (-64, 135, 'blackout'), (90, 0, 'blackout'),
    (74.7, -94.8, 'caution'), (-58, 140, 'caution'),  # Resolute, and the sea south of Tasmania
    (69.6, 18.9, None), (-90, 0, None),  # Tromsø; the South Pole is far from the magnetic one
])
def test_the_zones_around_the_magnetic_poles_are_named(latitude, longitude, zone):
    findings = earth_field(latitude, longitude, 0, stamp(2026)).findings
    assert [finding.code for finding in findings] == ['magnetic_pole'] * bool(zone)
    assert all(f'{zone} zone' in finding.message for finding in findings)


@pytest.mark.parametrize('run', [fuse, smooth])
@pytest.mark.parametrize('use_mag', [True, False])
def test_a_batch_near_a_pole_says_so_if_it_uses_the_compass(run, use_mag):
    estimates = run(*simulate(rest(1)).readings, latitude=86, longitude=140, use_mag=use_mag)
    assert ('magnetic_pole' in [finding.code for finding in estimates.findings]) == use_mag


def test_replay_near_a_pole_says_so(tmp_path, capsys):
    np.savetxt(tmp_path / 'imu.csv', np.column_stack(simulate(rest(1)).readings), delimiter=',',
               header='t,gx,gy,gz,ax,ay,az,mx,my,mz', comments='')
    assert main(['replay', str(tmp_path / 'imu.csv'), '-o', str(tmp_path / 'out.csv'),
                 '-p', 'latitude:=86', '-p', 'longitude:=140']) == 0
    assert 'warning [magnetic_pole]' in capsys.readouterr().err


def test_the_finding_clears_but_is_kept_when_fixes_leave_the_zone():
    live = OrientationFilter()
    states = []
    for latitude in (60, 86, 60):
        live.set_position(latitude, 140, 0, stamp(2026))
        states.append([(finding.code, finding.active) for finding in live.findings])
    assert states == [[], [('magnetic_pole', True)], [('magnetic_pole', False)]]


def test_a_fix_with_no_altitude_is_at_sea_level():
    assert earth_field(48, 11, nan, stamp(2026)) == earth_field(48, 11, 0, stamp(2026))


def test_a_fix_with_no_position_is_refused():
    with pytest.raises(ValueError, match='latitude'):
        earth_field(nan, nan, 0)


def test_a_missing_pygeomag_names_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, 'pygeomag', None)
    magnetic_model._model.cache_clear()
    with pytest.raises(ValueError, match=r'-m pip install .*"pygeomag'):
        earth_field(48, 11, 0)
