from math import pi

import numpy as np
import pytest

import fusion_kalman as fk
from fusion_kalman.calibration.magnetic_model import earth_field
from fusion_kalman.simulation import GyroBias, HardIron, Magnet, drive, rest, simulate, tumble, turn

from ..measures import codes, finding, heading_error, heading_sigma, tilt_error, total_error

OFFSETS = [(70e-6, -70e-6, 67e-6), (0, 0, -120e-6), (-120e-6, 0, 0), (300e-6, 200e-6, -100e-6),
           (-12e-6, -22e-6, 43e-6), (8e-6, 5e-6, -6e-6)]


def live_run(run, **settings):
    live = fk.OrientationFilter(**settings)
    return live, live.add_batch(fk.Readings(*run.readings))


@pytest.mark.parametrize('opening', [rest(5), rest(0)])
@pytest.mark.parametrize('offset', OFFSETS)
def test_a_large_offset_is_learned_while_tumbling(offset, opening):
    run = simulate(opening + tumble(70), faults=[GyroBias((0.005, 0.003, -0.01))])
    usual_tilt = tilt_error(fk.fuse(*run.readings), run)[run.during(5)].max()
    HardIron(offset)(run)
    live, estimates = live_run(run)
    assert total_error(estimates, run)[run.during(35)].max() < 3
    assert tilt_error(estimates, run)[run.during(5)].max() < usual_tilt + 0.5
    assert live.calibration.trusted and live.calibration.progress == 1
    assert live.calibration.hard_iron == pytest.approx(offset, abs=1e-6)
    assert not any(found.active for found in estimates.findings)


@pytest.mark.parametrize('per_tesla', [1, 1e6, 6.8e6])
def test_until_then_sigma_and_a_finding_say_so(per_tesla):
    run = simulate(rest(5) + tumble(30), faults=[HardIron(OFFSETS[0])])
    run.mag *= per_tesla
    live, estimates = live_run(run)
    wrong = heading_error(estimates, run) > 3 * heading_sigma(estimates)
    # Before it turns, only a known unit can show that the field is too strong.
    assert not wrong[run.during(0 if per_tesla == 1 else 7)].any()
    assert codes(estimates) == {'mag_uncalibrated'}
    assert not finding(estimates, 'mag_uncalibrated').active
    assert live.calibration.hard_iron == pytest.approx(np.multiply(OFFSETS[0], per_tesla), rel=0.02)


@pytest.mark.parametrize('motion', ['free', 'wheeled'])
@pytest.mark.parametrize('rate', [0.1, 0.5, -1.5])
@pytest.mark.parametrize('offset', OFFSETS)
def test_a_large_offset_is_learned_in_two_level_circles(offset, rate, motion):
    circles = 4 * pi / abs(rate)
    run = simulate(rest(5) + drive(1, 0.5) + drive(circles, yaw_rate=rate) + drive(20), rate=100,
                   faults=[HardIron(offset), GyroBias((0.005, 0.003, -0.01))])
    live, estimates = live_run(run, motion=motion)
    assert heading_error(estimates, run)[run.during(6 + circles)].max() < 5
    assert live.calibration.trusted
    assert not any(found.active for found in estimates.findings)


def test_a_robot_that_was_calibrated_on_the_level_then_tips():
    run = simulate(rest(5) + turn(30, 0.5) + tumble(30), faults=[HardIron(OFFSETS[0])])
    assert heading_error(fk.fuse(*run.readings), run)[run.during(30)].max() < 5


@pytest.mark.parametrize('magnet', [Magnet(30e-6, 40, 10), HardIron((30e-6, 0, 0), 40, 10)])
def test_a_passing_magnet_is_not_learned(magnet):
    run = simulate(rest(5) + tumble(70), faults=[HardIron(OFFSETS[0]), magnet])
    live = fk.OrientationFilter()
    for second in range(75):
        live.add_batch(fk.Readings(*(column[run.during(second, 1)] for column in run.readings)))
        if second > 30:
            assert live.calibration.hard_iron == pytest.approx(OFFSETS[0], abs=1.5e-6)


@pytest.mark.parametrize('motion', [tumble(120), turn(120, 0.4)], ids=['tumbling', 'level'])
@pytest.mark.parametrize('payload', [(40e-6, -20e-6, 0), (0, 6e-6, 0)])
def test_a_new_payload_is_learned(payload, motion):
    run = simulate(rest(5) + motion, faults=[HardIron(OFFSETS[0]), HardIron(payload, start=60)])
    live, estimates = live_run(run)
    assert heading_error(estimates, run)[run.during(100)].max() < 3
    level_offset = np.add(OFFSETS[0], payload)[:2]
    assert live.calibration.hard_iron[:2] == pytest.approx(level_offset, abs=2e-6)
    assert not any(found.active for found in estimates.findings)


def test_soft_iron_does_not_stop_the_offset_from_being_learned():
    run = simulate(rest(5) + tumble(90))
    run.mag = run.mag @ [[1.08, 0.03, 0], [0.03, 0.94, -0.02], [0, -0.02, 1]] + OFFSETS[0]
    assert heading_error(fk.fuse(*run.readings), run)[run.during(60)].max() < 5


def test_it_learns_on_top_of_a_stored_calibration():
    soft = np.array([[0, 1.1, 0], [0.9, 0, 0], [0, 0, -1]])
    run = simulate(rest(5) + tumble(40))
    run.mag = run.mag @ np.linalg.inv(soft).T + OFFSETS[0]
    live, estimates = live_run(run, mag_soft_iron=soft, mag_hard_iron=(40e-6, 0, 0))
    assert total_error(estimates, run)[-1] < 1
    assert live.calibration.hard_iron == pytest.approx(OFFSETS[0], abs=1e-6)


def test_switched_off_it_learns_nothing_and_names_the_offset():
    run = simulate(rest(5) + tumble(40), faults=[HardIron((20e-6, 0, 20e-6))])
    live, estimates = live_run(run, mag_auto_calibration=False)
    assert live.calibration.hard_iron == (0, 0, 0) and not live.calibration.trusted
    assert finding(estimates, 'mag_uncalibrated').active
    assert tilt_error(estimates, run)[200:].max() < 0.5


class TestWithTheMagneticModel:
    place = {'latitude': 48.1, 'longitude': 11.6}  # noqa: RUF012

    def simulate(self, motion, *faults):
        pytest.importorskip('pygeomag')
        earth = earth_field(*self.place.values(), 0.0)
        run = simulate(motion, strength=earth.strength, dip=earth.inclination, faults=faults)
        return run, fk.fuse(*run.readings, declination=1e-9, **self.place)

    def test_the_earths_field_raises_nothing(self):
        _, estimates = self.simulate(rest(5) + tumble(20))
        assert not any(code.startswith('mag_') and 'model' not in code for code in codes(estimates))

    def test_a_magnet_that_was_there_from_the_start_is_spotted_at_rest(self):
        run, estimates = self.simulate(rest(20), Magnet(25e-6, -1, 11, (1, 0, 1)))
        assert finding(estimates, 'mag_disturbed').first < 2
        assert heading_sigma(estimates)[run.during(2, 8)].min() > 10
        assert heading_error(estimates, run)[run.during(14)].max() < 3

    def test_a_lasting_disturbance_is_not_adopted(self):
        run, estimates = self.simulate(rest(5) + tumble(90), Magnet(30e-6, 20))
        assert heading_error(estimates, run).max() < 3
        assert finding(estimates, 'mag_disturbed').active

    def test_level_circles_find_the_dip(self):
        run, estimates = self.simulate(rest(5) + turn(40, 0.5), HardIron(OFFSETS[0]))
        assert heading_error(estimates, run)[-1] < 3
        assert not any(found.active and 'model' not in found.code for found in estimates.findings)
