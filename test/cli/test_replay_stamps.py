"""A bag whose stamps are of no use takes its times from the recording."""

import re

import numpy as np
import pytest

from fusion_kalman.rotations import angle_between

from ..recordings.bags import START, imu, mag, write_bag
from ..recordings.logs import motion, read

RUN = motion(30)


def restamped(topic, stamp):
    """`stamp` takes the seconds since the start, and gives the header's."""
    for time, name, message_type, values in topic:
        sec, nanosec = divmod(round(1e9 * stamp((time - START) / 1e9)), 10**9)
        values['header']['stamp'] = {'sec': sec, 'nanosec': nanosec}
        yield time, name, message_type, values


@pytest.mark.parametrize('flags', [(), ('--smooth',)])
@pytest.mark.parametrize(('stamp', 'start', 'stalled_at'), [
    (lambda _: 0, START / 1e9, 0), (lambda _: 77, 77, 0), (lambda t: min(5 + t, 15), 5, 10),
    (lambda t: 0 if 10 <= t < 25 else 5 + t, 5, 10)], ids=['zero', 'stuck', 'stops', 'lapses'])
def test_the_output_and_the_findings_follow_the_recording(replay, tmp_path, stamp, start,
                                                          stalled_at, flags):
    path = write_bag(tmp_path / 'bag', restamped(mag(RUN), stamp), restamped(imu(RUN), stamp))
    messages = replay(path, '-o', 'out.csv', *flags).messages
    assert '3000 samples over 30.0 s' in messages
    assert re.findall(r'(?m)^\w+ \[(\w+)\]', messages) == ['time_from_arrival']
    assert f'(once, {stalled_at:.1f} s to' in messages
    rows = np.loadtxt('out.csv', delimiter=',', skiprows=1)
    np.testing.assert_allclose(rows[:, 0], start + RUN.t, rtol=0, atol=2e-6)
    assert np.degrees(angle_between(rows[:, 1:5], RUN.truth)).max() < 3


@pytest.mark.parametrize('stamp', [lambda t: max(t - 0.05, 0), lambda t: t // 1],
                         ids=['from zero', 'whole seconds'])
def test_stamps_that_move_are_kept(tmp_path, stamp):
    readings, _ = read(write_bag(tmp_path / 'bag', restamped(imu(motion()), stamp)))
    np.testing.assert_allclose(readings.t, [stamp(round(t, 6)) for t in motion().t], atol=1e-9)
