"""The way from the aids' decoded messages to the filter."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from fusion_kalman.messages import fixes
from fusion_kalman.messages.aids import AidReader
from fusion_kalman.messages.cdr import Stamped
from fusion_kalman.messages.fixes import Velocity
from fusion_kalman.messages.ordering import Merger, PendingReadings
from fusion_kalman.orientation_filter import OrientationFilter
from fusion_kalman.settings import Settings
from fusion_kalman.settings.node import NodeSettings


class Aiding:
    """Each reading waits in the merger for the IMU sample that it goes with.

    `on_frame` is called when the antenna's frame changes, and `on_place` with each usable fix.
    """

    def __init__(self, live: OrientationFilter, merger: Merger, on_frame: Callable[[], None],
                 on_place: Callable[..., None]) -> None:
        self.reader = AidReader(Settings(), NodeSettings())
        self.gps_frame = b''
        self._merger, self._on_frame, self._on_place = merger, on_frame, on_place
        self._odometry = PendingReadings(lambda t, reading: live.add_odometry(t, *reading))
        self._velocities = PendingReadings(lambda _, reading: live.add_velocity(*reading))
        self._headings = PendingReadings(lambda _, reading: live.add_heading(*reading))

    def configure(self, settings: Settings, options: NodeSettings) -> None:
        self.reader.configure(settings, options)
        self._uses_place, self._uses_fixes = options.use_gps, settings.gps_aiding == 'fix'
        self._merger.aids = []
        for pending, is_read in ((self._odometry, settings.reads_odometry),
                                 (self._velocities, settings.gps_aiding != 'none'),
                                 (self._headings, settings.use_heading)):
            if is_read:
                self._merger.aids.append(pending)
            else:
                pending.clear()

    def on_odometry(self, message: tuple[float, Sequence[float]], arrival: float) -> None:
        self._odometry.add(message[0], arrival, message[1])

    def on_twist(self, message: Stamped, arrival: float) -> None:
        self._add_velocity(self.reader.of_twist(message.stamp, message.numbers), message, arrival)

    def on_fix(self, message: Stamped, arrival: float) -> None:
        stamp, _, numbers = message
        place = numbers[fixes.PLACE]
        if self._uses_place and fixes.is_usable_fix(numbers[fixes.STATUS], *place[:2]):
            self._on_place(*place, stamp)
        if self._uses_fixes:
            self._add_velocity(self.reader.of_fix(stamp, numbers), message, arrival)

    def on_orientation(self, message: Stamped, arrival: float) -> None:
        if heading := self.reader.of_orientation(message.stamp, message.numbers):
            self._headings.add(message.stamp, arrival, heading)

    def _add_velocity(self, velocity: Velocity | None, message: Stamped, arrival: float) -> None:
        if message.frame != self.gps_frame:
            self.gps_frame = message.frame
            self._on_frame()
        if velocity:
            self._velocities.add(message.stamp, arrival, velocity)
