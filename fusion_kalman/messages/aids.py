"""The aids' topics, and the readings that the filter takes from their messages."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from fusion_kalman.findings import Fault, Finding
from fusion_kalman.messages import cdr, faults, fixes
from fusion_kalman.messages.fixes import FixVelocity, Velocity
from fusion_kalman.messages.following import Tally
from fusion_kalman.settings import Settings
from fusion_kalman.settings.node import NodeSettings


class AidTopic(NamedTuple):
    name: str  # in the node
    types: Mapping[str, int]  # those that it may carry, with how many numbers follow the header
    absent: Fault  # the finding when it has no messages


ODOMETRY = AidTopic('odom', {'nav_msgs/msg/Odometry': cdr.ODOMETRY_LENGTH}, faults.SPEED_ABSENT)
VELOCITY = AidTopic('gps/vel', {'geometry_msgs/msg/TwistWithCovarianceStamped': 42,
                                'geometry_msgs/msg/TwistStamped': 6}, faults.GPS_VELOCITY_ABSENT)
FIX = AidTopic('gps/fix', {'sensor_msgs/msg/NavSatFix': 15}, faults.GPS_FIXES_ABSENT)
HEADING = AidTopic('heading', {'sensor_msgs/msg/Imu': cdr.IMU_LENGTH,
                               'geometry_msgs/msg/QuaternionStamped': 4}, faults.HEADING_ABSENT)

_LINEAR_VARIANCES = slice(6, 21, 7)  # among the numbers of a TwistWithCovariance
# ublox_gps goes on publishing without a solution, and shows that only by the variance.
_NO_VELOCITY = 10.0**2  # (m/s)²
_NO_HEADING = math.pi**2  # rad²
_LEAST_UNTIMED = 3  # fixes in a row; a single one is only a gap


def needed_topics(settings: Settings) -> list[AidTopic]:
    """Those that the user has asked for. `motion: wheeled` also reads odometry, if there is any."""
    return [topic for topic, is_needed in (
        (ODOMETRY, settings.use_odom), (VELOCITY, settings.gps_aiding == 'velocity'),
        (FIX, settings.gps_aiding == 'fix'), (HEADING, settings.use_heading)) if is_needed]


def yaw_of(heading: Any, options: NodeSettings) -> Any:
    """A heading in rad as REP-103 has it. For a number or an array."""
    return math.pi / 2 - heading if options.heading_clockwise else heading


class Heading(NamedTuple):
    t: float  # s
    yaw: float  # rad, anticlockwise from east
    variance: float  # rad²; NaN where it is not known


class AidReader:
    """Takes a message's stamp and the numbers after its header. None is no reading."""

    def __init__(self, settings: Settings, options: NodeSettings) -> None:
        self._fixes = FixVelocity(0.0)
        self._no_fix, self._untimed, self._unreported = Tally(), Tally(), Tally()
        self._gps_time = self._heading_time = math.nan  # the latest stamps
        self.configure(settings, options)

    def configure(self, settings: Settings, options: NodeSettings) -> None:
        self._fixes.default_variance = settings.velocity_stddev**2
        self._options = options
        self._reads_gps, self._reads_heading = settings.gps_aiding != 'none', settings.use_heading

    def of_twist(self, stamp: float, numbers: Sequence[float]) -> Velocity | None:
        self._gps_time = stamp
        east, north, up = numbers[:3]
        variance = numbers[_LINEAR_VARIANCES] or (math.nan,) * 3
        if variance[0] == cdr.ABSENT or max(variance[:2]) >= _NO_VELOCITY:
            self._no_fix.mark(stamp)
            return None
        if math.isnan(east) or math.isnan(north):  # NMEA has no course at a standstill
            return None
        # Nor has it a vertical velocity, for which nmea_navsat_driver leaves a zero.
        return Velocity(stamp, (east, north, up if up or variance[2] > 0 else math.nan), variance)

    def of_fix(self, stamp: float, numbers: Sequence[float]) -> Velocity | None:
        self._gps_time = stamp
        if not fixes.is_usable_fix(numbers[fixes.STATUS], *numbers[fixes.PLACE][:2]):
            self._no_fix.mark(stamp)
            self._fixes.interrupt()
            return None
        velocity = self._fixes.add(stamp, numbers)
        if self._fixes.untimed >= _LEAST_UNTIMED:
            self._untimed.mark(stamp)
        return velocity

    def of_orientation(self, stamp: float, numbers: Sequence[float]) -> Heading | None:
        self._heading_time = stamp
        x, y, z, w = numbers[cdr.ORIENTATION]
        covariance = numbers[cdr.ORIENTATION_COVARIANCE] or (math.nan,)
        if (not 0.5 < math.hypot(x, y, z, w) < 2 or covariance[0] == cdr.ABSENT
                or covariance[-1] >= _NO_HEADING):
            self._unreported.mark(stamp)
            return None
        yaw = math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
        return Heading(stamp, yaw_of(yaw, self._options), covariance[-1])

    def findings(self, gps_topic: str, heading_topic: str) -> list[Finding]:
        """The topics are the names that they quote."""
        gps = self._reads_gps, self._gps_time, gps_topic
        return [tally.finding(fault, now, topic=topic, longest=fixes.LONGEST_INTERVAL)
                for tally, fault, is_read, now, topic in (
                    (self._no_fix, faults.GPS_NO_FIX, *gps),
                    (self._untimed, faults.GPS_UNTIMED, *gps),
                    (self._unreported, faults.HEADING_UNREPORTED, self._reads_heading,
                     self._heading_time, heading_topic)) if is_read and tally.count]
