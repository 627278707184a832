import numpy as np
import pytest

import fusion_kalman as fk
from fusion_kalman.findings import Finding
from fusion_kalman.messages import cdr
from fusion_kalman.messages.joining import BulkJoiner, all_readings_of, one_per_code
from fusion_kalman.readings import Readings
from fusion_kalman.rotations import angle_between
from fusion_kalman.simulation import rest, simulate, tumble

RUN = simulate(rest(2) + tumble(6), rate=200, start_rpy=(0.3, -0.2, 0))
ALL = slice(None)


def messages(rows=ALL, gyro=True, accel=True, frame=b'imu', delay=0.0):
    t = RUN.t[rows]
    numbers = np.zeros((len(t), cdr.IMU_LENGTH))
    for is_sent, readings, place in ((gyro, RUN.gyro, cdr.GYRO), (accel, RUN.accel, cdr.ACCEL)):
        is_sent = np.broadcast_to(is_sent, len(t))
        numbers[is_sent, place] = readings[rows][is_sent]
        numbers[~is_sent, place.stop] = cdr.ABSENT
    return cdr.ImuMessages(np.round(t * 1e9).astype(int), t + delay,
                           np.full(len(t), frame, dtype=object), numbers)


def one_topic(*parts):
    joined = cdr.ImuMessages(*map(np.concatenate, zip(*parts, strict=True)))
    return joined.take(np.argsort(joined.arrivals, kind='stable'))


def replay(imu, accel=None, step=0.75, **settings):
    """The samples, their worst error in degrees, and the findings by code."""
    joiner, parts = BulkJoiner('/raw', '/accel' if accel else ''), []
    for start in np.arange(-1, 10, step):
        stretch = [part and part.take((part.arrivals >= start) & (part.arrivals < start + step))
                   for part in (imu, accel)]
        parts.append(joiner.join(*stretch, last=start + step >= 10))
    samples = one_topic(*parts)
    live = fk.OrientationFilter(**settings)
    estimates = live.add_batch(Readings(samples.seconds, *all_readings_of(samples)))
    truth = RUN.truth[np.round(samples.seconds * 200).astype(int)]
    error = np.degrees(angle_between(estimates.orientation, truth)).max()
    return samples, error, {item.code: item for item in joiner.findings(live)}


def test_a_plain_stream_passes_unchanged():
    imu = messages()
    imu.numbers[:, cdr.ORIENTATION] = RUN.truth
    samples, _, findings = replay(imu)
    for column, expected in zip(samples, imu, strict=True):
        np.testing.assert_array_equal(column, expected)
    assert not findings


@pytest.mark.parametrize('is_marked', [True, False], ids=['marked', 'plain zeros'])
@pytest.mark.parametrize('first', [0, 40])
def test_two_topics_give_one_sample_for_each_gyro_message(is_marked, first):
    gyro = messages(accel=False, frame=b'gyro')
    gyro.numbers[:, cdr.ACCEL_COVARIANCE] *= is_marked
    accel = messages(slice(first, None, 3), gyro=False, frame=b'accel')
    accel.numbers[:, cdr.ACCEL_COVARIANCE] = 0.01
    samples, error, findings = replay(gyro, accel)
    np.testing.assert_array_equal(samples.stamps, gyro.stamps)
    assert (samples.numbers[:, cdr.ACCEL_COVARIANCE] == 0.01).all()
    assert error < 1
    assert not findings


@pytest.mark.parametrize('delay', [-0.3, -0.001, 0.001])
def test_halves_on_one_topic_are_joined_whichever_comes_first(delay):
    accel = messages(slice(None, None, 3), gyro=False, frame=b'accel', delay=max(delay, -0.001))
    early = messages(slice(60 if delay < -0.1 else 0), gyro=False, frame=b'accel', delay=-0.31)
    samples, error, findings = replay(one_topic(messages(accel=False), accel, early))
    assert (len(samples.stamps), set(samples.frames)) == (len(RUN.t), {b'imu'})
    assert error < 1
    assert not findings


def test_the_zeros_of_an_absent_acceleration_are_not_fused():
    samples, error, findings = replay(messages(accel=np.arange(len(RUN.t)) % 4 == 0))
    assert len(samples.stamps) == len(RUN.t)
    assert error < 1
    assert not findings


def test_an_acceleration_that_never_comes_names_the_parameter():
    samples, _, findings = replay(messages(accel=False))
    assert len(samples.stamps) == len(RUN.t)
    assert set(findings) == {'accel_absent'}
    assert findings['accel_absent'].level == 'error'
    assert 'use_accel_topic' in findings['accel_absent'].message


def test_a_stale_acceleration_is_dropped_and_its_topic_named():
    samples, error, findings = replay(messages(accel=False), messages(slice(800), gyro=False))
    assert (samples.numbers[860:, cdr.ACCEL_COVARIANCE.start] == cdr.ABSENT).all()
    assert error < 1.5
    assert (findings['accel_absent'].level, findings['accel_absent'].active) == ('warning', True)
    assert '/accel' in findings['accel_absent'].message


def test_an_absent_gyro_is_named_unless_the_filter_needs_none():
    samples, _, findings = replay(messages(gyro=False))
    assert len(samples.stamps) == len(RUN.t)
    assert 'gyro_absent' in findings
    assert 'gyro_invalid' not in findings
    assert not replay(messages(gyro=False), filter='ecompass')[2]


def test_a_split_stream_recovers_when_its_gyro_returns():
    gyro = messages((RUN.t < 0.3) | (RUN.t > 1.8), accel=False, frame=b'gyro')
    samples, _, findings = replay(one_topic(gyro, messages(gyro=False, frame=b'accel', delay=1e-3)))
    assert set(samples.frames) == {b'gyro'}
    assert not findings['gyro_absent'].active
    assert 'imu_mixed' not in findings


def test_of_two_imus_it_follows_the_first():
    other = messages(frame=b'camera', delay=0.001)
    other.numbers[:] *= -2
    samples, error, findings = replay(one_topic(messages(), other))
    assert (len(samples.stamps), set(samples.frames)) == (len(RUN.t), {b'imu'})
    assert error < 1
    assert "follows 'imu', and skips the messages of 'camera'" in findings['imu_mixed'].message
    assert findings['imu_mixed'].active


def test_the_second_imu_takes_over_once_the_first_is_silent():
    samples, _, findings = replay(one_topic(messages(slice(200)), messages(frame=b'b', delay=1e-3)))
    assert samples.seconds[samples.frames == b'b'][0] == pytest.approx(2, abs=0.02)
    assert not findings['imu_mixed'].active


def test_of_two_accelerometers_it_follows_the_imus_own():
    other = messages(gyro=False, frame=b'camera', delay=-0.002)
    other.numbers[:, cdr.ACCEL] *= -2
    accel = one_topic(other.take(slice(1, None)), messages(gyro=False, delay=-0.001))
    _, error, findings = replay(messages(accel=False), accel)
    assert error < 1
    assert findings['imu_mixed'].message.startswith('/accel carries')


@pytest.mark.parametrize(('frames', 'followed'), [((b'a', b'b'), b'a'), ((b'a', b'imu'), b'imu')])
def test_of_two_magnetometers_it_follows_the_imus_own_or_else_the_first(frames, followed):
    joiner = BulkJoiner('/raw', mag_topic='/mag')
    joiner.join(messages())
    both = one_topic(*(messages(slice(800), frame=frame) for frame in frames))
    assert joiner.accepted_mags(both).frames.tolist() == [followed] * 800
    assert len(joiner.accepted_mags(messages(slice(800, None), frame=followed)).frames) == 800
    finding, = joiner.findings(fk.OrientationFilter())
    assert (finding.code, finding.count, finding.active) == ('imu_mixed', 800, False)


def test_findings_of_one_code_merge_into_the_gravest_active_one():
    merged = one_per_code([
        Finding('a', 'warning', 'by frames', 2, 5, 3), Finding('b', 'info', 'other'),
        Finding('a', 'error', 'gone', 1, 3, 1, active=False), Finding('a', 'info', 'undated')])
    assert merged == [Finding('a', 'warning', 'by frames', 1, 5, 5), merged[1]]
    assert merged[1].code == 'b'
