"""GNSS fixes: which of them can be used, and the velocity that successive ones give."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from typing import Any, NamedTuple

from fusion_kalman.calibration.magnetic_model import is_on_earth

# Among the numbers of a sensor_msgs/NavSatFix.
STATUS, PLACE, _VARIANCES, _COVARIANCE_TYPE = 0, slice(2, 5), slice(5, 14, 4), 14
STATUS_FIX = 0  # of sensor_msgs/NavSatStatus; below it the receiver has none

LONGEST_INTERVAL = 2.1  # s; the mean velocity over more says little of any one moment
_SHORTEST_INTERVAL = 0.18  # s; over less, the noise of the fixes and of their stamps prevails
_LONGEST_REPEAT = 1.1  # s; a place that stays the same for longer is a standstill
_CORRELATION_TIME = 30.0  # s over which the error of a fix changes
_MOST_ACCELERATION = 20.0  # m/s²
_JUMP = 5.0  # σ beyond that acceleration
_SCATTER_WINDOW, _LEAST_SCATTERS = 31, 5  # velocities
_SEMI_MAJOR_AXIS, _ECCENTRICITY_SQUARED = 6_378_137.0, 6.69437999014e-3  # WGS 84; m


def is_usable_fix(status: Any, latitude: Any, longitude: Any) -> Any:
    """For the fields of one sensor_msgs/NavSatFix, or arrays of them."""
    return (status >= STATUS_FIX) & is_on_earth(latitude, longitude)


class Velocity(NamedTuple):
    t: float  # s
    value: Sequence[float]  # east, north, up in m/s; a NaN up is not measured
    variance: Sequence[float]  # (m/s)²; NaN where it is not known


class _Fix(NamedTuple):
    stamp: float
    status: float
    place: Sequence[float]  # latitude and longitude in degrees, and altitude in m
    variance: Sequence[float]  # east, north, up in m²; zero where it is not known


class FixVelocity:
    """The mean velocity between fixes, which is stamped with the middle of their interval.

    Most of a fix's stated error changes slowly, and cancels in a difference. So a velocity's
    variance is what changes of it over the interval, plus the scatter of the last velocities.
    `default_variance`, in (m/s)², stands in where a fix states none.
    """

    def __init__(self, default_variance: float) -> None:
        self.default_variance = default_variance
        self.untimed = 0  # fixes in a row whose stamps gave no interval
        self._start: _Fix | None = None  # of the interval that has begun
        self._previous: _Fix | None = None
        self._recent: deque[Velocity] = deque(maxlen=3)
        self._scatters: deque[tuple[float, float]] = deque(maxlen=_SCATTER_WINDOW)

    def interrupt(self) -> None:
        """The receiver has lost its fix."""
        self._start = self._previous = None
        self._recent.clear()

    def add(self, stamp: float, numbers: Sequence[float]) -> Velocity | None:
        """Take a usable fix."""
        fix = _Fix(stamp, numbers[STATUS], numbers[PLACE], [
            value if numbers[_COVARIANCE_TYPE] and value > 0 else 0.0
            for value in numbers[_VARIANCES]])
        start, previous, self._previous = self._start, self._previous, fix
        if not (start and previous):
            self._start = fix
            return None
        interval, is_repeat = stamp - start.stamp, fix.place[:2] == previous.place[:2]
        if 0 < stamp - previous.stamp <= LONGEST_INTERVAL:
            self.untimed = 0
        elif not (is_repeat and stamp == previous.stamp):
            self.untimed += 1
        # A receiver that changes its kind of solution, as to RTK, jumps.
        if not 0 <= interval <= LONGEST_INTERVAL or fix.status != start.status:
            self._start = fix
            self._recent.clear()
            return None
        if interval < (_LONGEST_REPEAT if is_repeat else _SHORTEST_INTERVAL):
            return None
        self._start = fix
        return self._velocity(start, fix)

    def _velocity(self, start: _Fix, end: _Fix) -> Velocity | None:
        interval = end.stamp - start.stamp
        value = [metres / interval for metres in _displacement(start.place, end.place)]
        stated = [first + second for first, second in zip(start.variance, end.variance,
                                                          strict=True)]
        variance = [(total / (_CORRELATION_TIME * interval) or self.default_variance)
                    + (total / interval**2 if scatter is None else scatter)
                    for total, scatter in zip(stated, self._scatter(), strict=True)]
        velocity = Velocity(end.stamp - interval / 2, value, variance)
        is_jump = bool(self._recent) and not any(_may_follow(velocity, one) for one in self._recent)
        self._note(velocity)
        return None if is_jump else velocity

    def _note(self, velocity: Velocity) -> None:
        """A second difference has no steady acceleration in it, and six times the variance."""
        self._recent.append(velocity)
        if len(self._recent) == 3:
            east, north, up = ((first - 2 * second + third)**2 / 6 for first, second, third in zip(
                *(one.value for one in self._recent), strict=True))
            self._scatters.append(((east + north) / 2, up if math.isfinite(up) else 0.0))

    def _scatter(self) -> Sequence[float | None]:
        """Variances from medians, which a jump leaves alone. None until there are enough."""
        if len(self._scatters) < _LEAST_SCATTERS:
            return None, None, None
        level, up = (sorted(column)[len(column) // 2]
                     for column in zip(*self._scatters, strict=True))
        return level / 0.693, level / 0.693, up / 0.455  # the medians of χ²/k for k = 2 and 1


def _may_follow(later: Velocity, earlier: Velocity) -> bool:
    noise = math.sqrt(max(later.variance[:2]) + max(earlier.variance[:2]))
    return (math.dist(later.value[:2], earlier.value[:2])
            <= _MOST_ACCELERATION * (later.t - earlier.t) + _JUMP * noise)


def _displacement(start: Sequence[float], end: Sequence[float]) -> tuple[float, float, float]:
    """East, north and up in m, by the ellipsoid's radii of curvature."""
    latitude = math.radians(start[0] + end[0]) / 2
    flattening = 1 - _ECCENTRICITY_SQUARED * math.sin(latitude)**2
    normal = _SEMI_MAJOR_AXIS / math.sqrt(flattening)
    meridian = normal * (1 - _ECCENTRICITY_SQUARED) / flattening
    up = end[2] - start[2]
    return (math.radians(math.remainder(end[1] - start[1], 360)) * normal * math.cos(latitude),
            math.radians(end[0] - start[0]) * meridian, up if math.isfinite(up) else math.nan)
