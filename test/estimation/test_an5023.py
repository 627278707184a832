"""The note's equations, against independent solvers and the matrices as the note prints them."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import fusion_kalman as fk
from fusion_kalman import _kernel, rotations
from fusion_kalman.settings import GRAVITY
from fusion_kalman.simulation import GyroBias, rest, simulate, tumble

from ..measures import tilt_error, total_error
from .compiled import array, struct, unit


def wahba(gravity, field, alpha_g, inclination):
    references = [[0, 0, -1], [0, np.cos(inclination), -np.sin(inclination)]]
    rotation, _ = Rotation.align_vectors(references, [gravity, field], [alpha_g, 1 - alpha_g])
    return rotation.as_quat()


def test_the_fit_is_the_least_squares_optimum():
    random = np.random.default_rng(3)
    for _ in range(500):
        gravity, field = unit(random.normal(size=(2, 3)))
        alpha_g, inclination = random.uniform(0.01, 0.99), random.uniform(-1.5, 1.5)
        fitted = _kernel.fit_directions({'gravity': struct(gravity), 'field': struct(field)},
                                        alpha_g, inclination)
        ours = array(_kernel.compass_orientation(fitted))
        assert rotations.angle_between(ours, wahba(gravity, field, alpha_g, inclination)) < 1e-9


def test_the_ecompass_equals_scipy_with_the_weights_that_it_reports():
    run = simulate(rest(1) + tumble(5, shake=3), rate=50, noise=5)
    estimates = fk.fuse(*run.readings, filter='ecompass')
    expected = [wahba(*row) for row in zip(unit(-run.accel), unit(run.mag), estimates.alpha_g,
                                           estimates.inclination, strict=True)]
    assert rotations.angle_between(estimates.orientation, expected).max() < 1e-6


@pytest.mark.parametrize('filter_name', ['ecompass', 'an5023', 'adaptive'])
def test_the_weights_follow_the_deviations_from_the_spheres(filter_name):
    run = simulate(rest(8), noise=0)
    run.accel[run.during(7)] *= 1.1
    run.mag[run.during(7)] *= 1.05
    estimates = fk.fuse(*run.readings, filter=filter_name)
    accel_noise, mag_noise = 1.1**2 - 1, 1.05**2 - 1
    assert estimates.alpha_g[-1] == pytest.approx(mag_noise / (accel_noise + mag_noise), rel=0.1)
    assert estimates.alpha_g + estimates.alpha_m == pytest.approx(1)


@pytest.mark.parametrize('with_field', [True, False])
def test_the_gain_is_that_of_the_full_matrices(with_field):
    random = np.random.default_rng(7)
    for _ in range(200):
        g, m, b, z_g, z_m = random.normal(0, 0.2, 5)
        h, offset, gyro, gravity, field = random.uniform(1e-3, 0.3, 5)
        process = np.array([[g * g + h * h * b * b + gyro, 0, g * b - h * offset],
                            [0, m * m + h * h * b * b + gyro, m * b - h * offset],
                            [g * b - h * offset, m * b - h * offset, b * b + offset]])
        rows = 2 if with_field else 1
        process[1] *= with_field
        c = np.array([[1, 0, -h], [0, 1, -h]])[:rows]
        gain = process @ c.T @ np.linalg.inv(c @ process @ c.T + np.diag([gravity, field][:rows]))
        last = {'gravity_tilt': g, 'field_tilt': m, 'offset': b}
        noise = {'half_step': h, 'offset': offset, 'gyro': gyro, 'gravity': gravity, 'field': field}
        errors = (_kernel.nine_dof_errors(last, z_g, z_m, noise) if with_field
                  else _kernel.six_dof_errors(last, z_g, noise))
        assert [errors[name] for name in last] == pytest.approx(gain @ [z_g, z_m][:rows])


@pytest.mark.parametrize('rate', [25, 100, 200, 1000])
def test_both_filters_follow_a_tumble_at_any_rate(rate):
    run = simulate(rest(2) + tumble(20), rate=rate)
    assert total_error(fk.fuse(*run.readings, filter='an5023'), run).max() < 3
    assert tilt_error(fk.fuse(*run.readings[:3], filter='an5023'), run).max() < 3


@pytest.mark.parametrize('rate', [50, 200, 286, 1000])
def test_the_update_stays_near_25_hz(rate):
    run = simulate(rest(10), rate=rate)
    updates = np.count_nonzero(np.diff(fk.fuse(*run.readings, filter='an5023').inclination))
    assert updates == pytest.approx(250, rel=0.06)


def test_the_offset_is_learned_up_to_its_limit():
    run = simulate(rest(600), rate=50, faults=[GyroBias(np.radians([1.0, -8.0, 0.0]))])
    estimates = fk.fuse(*run.readings, filter='an5023', an5023_offset_variance=50)
    x, y, _ = np.degrees(estimates.gyro_bias[-1])
    assert y == pytest.approx(-5) and x > 0.5


@pytest.mark.parametrize('filter_name', ['ecompass', 'an5023', 'adaptive'])
def test_a_field_along_gravity_leaves_the_tilt_right(filter_name):
    rows = 200
    estimates = fk.fuse(np.arange(rows) / 100, np.zeros((rows, 3)), [[0, 0, GRAVITY]] * rows,
                        [[0, 0, -50e-6]] * rows, filter=filter_name)
    assert rotations.rotate(estimates.orientation[-1], [0, 0, 1]) == pytest.approx([0, 0, 1])
    assert np.isfinite(estimates.covariance).all()
