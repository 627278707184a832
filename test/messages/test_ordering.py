import numpy as np
import pytest

from fusion_kalman.messages.cdr import ImuSample
from fusion_kalman.messages.ordering import QUEUE_DEPTH, Merger, PendingReadings, SideTopic


class Recorder(Merger):
    def __init__(self, holding=False):
        super().__init__(lambda sample, _: self.fed.append(f'imu {sample.stamp:g}'),
                         lambda _, name: self.fed.append(name))
        self.speeds = PendingReadings(lambda _, name: self.fed.append(name))
        self.aids = [self.speeds]
        self.holding = holding
        self.fed = []

    def imu(self, stamp, arrival):
        self.add_imu(ImuSample(stamp, (0, 0), b'', (), (), (), ()), arrival)


def test_readings_that_ran_ahead_wait_for_their_sample():
    merger = Recorder()
    merger.mags.add(0.01, 0, 'first mag')
    merger.mags.add(0.02, 0, 'second mag')
    merger.speeds.add(0.015, 0, 'speed')
    for stamp in (0, 0.01, 0.02):
        merger.imu(stamp, 1)
    assert merger.fed == ['imu 0', 'first mag', 'imu 0.01', 'second mag', 'speed', 'imu 0.02']


@pytest.mark.parametrize('offset', [-1e9, -0.5, 0.5, 3600])
def test_a_magnetometer_on_another_clock_goes_by_arrival(offset):
    merger = Recorder()
    merger.mags.add(5 + offset, 1.005, 'mag')
    merger.imu(5, 1)
    merger.imu(5.01, 1.01)
    assert merger.fed == ['imu 5', 'mag', 'imu 5.01']


def test_the_first_field_goes_before_all_held_samples():
    merger = Recorder(holding=True)
    merger.imu(0, 0)
    merger.imu(0.5, 0.5)
    merger.release(False, 0.5)
    assert not merger.fed
    merger.mags.add(0.6, 0.6, 'mag')
    merger.release(True, 0.6)
    assert merger.fed == ['mag', 'imu 0', 'imu 0.5']


@pytest.mark.parametrize(('stamp', 'now'), [(1, 0.1), (0, 1)])
def test_the_hold_ends_by_stamps_or_by_arrival(stamp, now):
    merger = Recorder(holding=True)
    merger.imu(0, 0)
    merger.imu(stamp, now)
    merger.release(False, now)
    assert len(merger.fed) == 2


def test_readings_do_not_pile_up_while_the_imu_is_silent():
    merger = Recorder()
    for index in range(3 * QUEUE_DEPTH):
        merger.mags.add(index, index, 'mag')
    assert len(merger.mags) == QUEUE_DEPTH


def rows_in_the_node(imu, mag):
    """The field that each sample gets, when all messages come in the order of their arrival."""
    rows, latest = [], []
    merger = Merger(lambda *_: (rows.append(latest[-1] if latest else np.nan), latest.clear()),
                    lambda _, field: latest.append(field))
    events = [(arrival, False, stamp, row) for row, (stamp, arrival) in enumerate(mag.T)]
    for arrival, is_imu, stamp, row in sorted(events + [(b, True, a, 0) for a, b in imu.T]):
        if is_imu:
            merger.add_imu(ImuSample(stamp, (0, 0), b'', (), (), (), ()), arrival)
        else:
            merger.mags.add(stamp, arrival, row)
        merger.release(bool(merger.mags), arrival)
    return rows


@pytest.mark.parametrize('offset', [0, 0.003, 0.04, 3600, -3600])
@pytest.mark.parametrize('start', [0, 0.5, 1.5])
@pytest.mark.parametrize('period', [0.004, 0.07])
def test_arrays_get_the_order_of_single_messages(offset, start, period):
    t, mag_t = np.arange(600) / 100, np.arange(start, 6, period) + 1e-4
    imu, mag = np.array([t, t + 50.002]), np.array([mag_t + offset, mag_t + 50])
    side = SideTopic(1, awaited=True)
    side.add(np.arange(len(mag_t)), *mag)
    rows = [side.take(*imu[:, first:first + 250], 200)[:, 0] for first in (0, 200, 400)]
    expected = rows_in_the_node(imu, mag)
    np.testing.assert_array_equal(np.concatenate(rows), expected)


def test_a_reading_recorded_after_its_sample_goes_by_its_stamp():
    side = SideTopic(1)
    side.add([7], [0.01], [0.025])
    t = np.arange(4) / 100
    np.testing.assert_array_equal(side.take(t, t, 4)[:, 0], [np.nan, 7, np.nan, np.nan])


def test_arrays_do_not_pile_up_while_the_imu_is_silent():
    side = SideTopic(1)
    t = np.arange(5 * QUEUE_DEPTH)
    side.add(t, t, t)
    side.trim(-1)
    assert len(side._pending) == 2 * QUEUE_DEPTH
    assert side.take(np.array([1e6]), np.array([1e6]), 1)[0, 0] == t[-1]
