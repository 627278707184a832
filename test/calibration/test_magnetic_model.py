import sys
import time
from datetime import datetime, timezone
from math import degrees, nan

import pytest

from fusion_kalman.calibration import magnetic_model
from fusion_kalman.calibration.magnetic_model import earth_field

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
