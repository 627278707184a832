"""The Earth's field at a place and date, from the World Magnetic Model in pygeomag."""

from __future__ import annotations

import functools
import math
import time
from typing import Any, NamedTuple

from fusion_kalman.calibration.faults import MAGNETIC_POLE, MODEL_DATE
from fusion_kalman.findings import Finding
from fusion_kalman.support.extras import require

_UNIX_TIMES = (631_152_000, 4_102_444_800)  # 1990 to 2100; other stamps count from a start-up
_YEAR = 365.2425 * 86_400  # s
_FIRST_YEAR = 2010  # of pygeomag's oldest model
_LIFE = 5  # years
_CAUTION_ZONE, _BLACKOUT_ZONE = 6e-6, 2e-6  # T; the model's own limits on the horizontal field


class EarthField(NamedTuple):
    declination: float  # rad, positive to the east
    inclination: float  # rad, positive downward
    strength: float  # T
    finding: Finding | None  # set when no model covers the date

    @property
    def findings(self) -> list[Finding]:
        """Each reason not to trust the declination."""
        findings = [self.finding] if self.finding else []
        horizontal = self.strength * math.cos(self.inclination)
        if horizontal < _CAUTION_ZONE:
            zone = 'blackout' if horizontal < _BLACKOUT_ZONE else 'caution'
            findings.append(MAGNETIC_POLE.finding(zone=zone, horizontal=horizontal * 1e6))
        return findings


def is_on_earth(latitude: Any, longitude: Any) -> Any:
    """For numbers or arrays, in degrees. Longitude may run from -180 or from 0; NaN is nowhere."""
    return (abs(latitude) <= 90) & (longitude >= -180) & (longitude <= 360)


def earth_field(
    latitude: float, longitude: float, altitude: float, t: float = math.nan
) -> EarthField:
    """The field at a position (deg, deg, m), on the date of the stamp `t` or else today."""
    if not is_on_earth(latitude, longitude):
        raise ValueError(f'latitude {latitude} and longitude {longitude} are no place on Earth')
    moment = t if _UNIX_TIMES[0] <= t <= _UNIX_TIMES[1] else time.time()
    year = 1970 + moment / _YEAR
    end = _model(None).life_span[1]
    model = _model(int(min(max(year, _FIRST_YEAR), end - 1)))
    height = altitude / 1000 if math.isfinite(altitude) else 0.0  # a 2D fix has no altitude
    # The model's rates of change hold for some years, not for the decades of a wrong clock.
    near_year = min(max(year, _FIRST_YEAR - _LIFE), end + _LIFE)
    field = model.calculate(latitude, longitude, height, near_year,
                            allow_date_outside_lifespan=True)
    finding = None
    if not _FIRST_YEAR <= year <= end:
        finding = MODEL_DATE.finding(t, date=time.strftime('%Y-%m-%d', time.gmtime(moment)),
                                     span=f'{_FIRST_YEAR} to {end - 1:.0f}')
    return EarthField(math.radians(field.d), math.radians(field.i), field.f * 1e-9, finding)


@functools.cache
def _model(year: int | None) -> Any:
    """The model that covers a year, or the newest."""
    return require('pygeomag', 'wmm', 'True north from a position').GeoMag(base_year=year)
