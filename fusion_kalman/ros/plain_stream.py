"""A short way through the node for the usual stream, with the very same outputs.

Each message of a plain stream is a whole sample of the one IMU, and its readings are published as
they came. So nothing is joined or corrected, and the orientation is spliced into the input's bytes.
Any other message closes the short way, and goes the long one through Fusion, which opens it again.
"""

from __future__ import annotations

from fusion_kalman.messages import cdr
from fusion_kalman.messages.cdr import ABSENT
from fusion_kalman.messages.joining import Joiner
from fusion_kalman.messages.ordering import Merger
from fusion_kalman.messages.rewind import STEP_BACK, Rewind
from fusion_kalman.orientation_filter import OrientationFilter
from fusion_kalman.ros.outputs import Outputs

_SI = (1.0, 1.0)  # the filter's scales


class PlainStream:
    """`take_imu` and `take_mag` get serialised messages, and say whether they took them."""

    def __init__(self, live: OrientationFilter, joiner: Joiner, merger: Merger, rewind: Rewind,
                 outputs: Outputs) -> None:
        self.samples = 0  # taken so far
        self._filter, self._joiner, self._merger, self._outputs = live, joiner, merger, outputs
        self._rewind = rewind
        self._imu: cdr.Template | None = None  # None while closed
        self._mag: cdr.Template | None = None
        self._last_imu: tuple[bytes, float] | None = None  # which the joiner has not seen
        self._last_mag: tuple[bytes, float] | None = None

    def open(self) -> None:
        """Take over from the long way, if its last sample was plain."""
        imu, mag = self._joiner.imus.frame, self._joiner.magnetometers.frame
        if (imu is not None and self._joiner.is_plain and not self._merger.holding
                and not self._rewind.held and self._outputs.can_splice
                and self._filter.scales == _SI):
            self._imu = cdr.imu_template(imu)
            self._mag = None if mag is None else cdr.mag_template(mag)

    def close(self) -> None:
        """Bring the joiner up to date: in a plain run, the last message speaks for all."""
        if self._last_imu:
            self._joiner.note_plain(cdr.decode_imu(self._last_imu[0]), self._last_imu[1])
        if self._last_mag:
            stamp, frame, _ = cdr.decode_mag(self._last_mag[0])
            self._joiner.accepts_mag(frame, stamp, self._last_mag[1])
        self._imu = self._mag = self._last_imu = self._last_mag = None

    def take_imu(self, data: bytes, arrival: float) -> bool:
        if not (template := self._imu) or len(data) < template.size:
            return False
        (encoding, seconds, nanoseconds, name, gx, gy, gz, gyro_mark,
         ax, ay, az, accel_mark) = template.unpack(data)
        stamp = seconds + nanoseconds / 1e9
        if ((encoding, name) != template.key or ABSENT in (gyro_mark, accel_mark) or not stamp
                or stamp < self._rewind.latest - STEP_BACK):
            return False
        self._last_imu, self._rewind.latest = (data, arrival), stamp
        self.samples += 1
        self._merger.feed_until(stamp, arrival)
        row = self._filter.add_imu_row(stamp, (gx, gy, gz), (ax, ay, az), arrival)
        if self._filter.scales == _SI:
            self._outputs.splice(seconds, nanoseconds, data, row)
        else:  # this very sample has shown another unit
            self.close()
            self._outputs.publish(cdr.decode_imu(data), row)
        return True

    def take_mag(self, data: bytes, arrival: float) -> bool:
        if not (template := self._mag) or len(data) < template.size:
            return False
        encoding, seconds, nanoseconds, name, x, y, z = template.unpack(data)
        if (encoding, name) != template.key:
            return False
        self._last_mag = data, arrival
        self._merger.mags.add(seconds + nanoseconds / 1e9, arrival, (x, y, z))
        return True
