import pytest

from fusion_kalman.ros.cdr import ImuSample
from fusion_kalman.ros.merger import QUEUE_DEPTH, Merger


class Recorder(Merger):
    def __init__(self, holding=False):
        super().__init__(lambda sample, _: self.fed.append(f'imu {sample.stamp:g}'),
                         lambda _, name: self.fed.append(name),
                         lambda _, name: self.fed.append(name))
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
