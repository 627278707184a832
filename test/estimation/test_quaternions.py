import itertools

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from fusion_kalman import _kernel, rotations

from .compiled import array, struct, unit


@pytest.fixture
def random():
    return np.random.default_rng(5023)


def test_the_algebra_agrees_with_scipy(random):
    for a, b, v in zip(*unit(random.normal(size=(2, 300, 4))), random.normal(size=(300, 3)),
                       strict=True):
        first, second = Rotation.from_quat(a), Rotation.from_quat(b)
        product = array(_kernel.multiply(struct(a), struct(b)))
        assert (Rotation.from_quat(product) * (first * second).inv()).magnitude() < 1e-14
        assert array(_kernel.rotate(struct(a), struct(v))) == pytest.approx(first.apply(v))
        assert array(_kernel.to_matrix(struct(a))) == pytest.approx(first.as_matrix())
        undone = _kernel.multiply(struct(a), _kernel.conjugate(struct(a)))
        assert array(undone) == pytest.approx([0, 0, 0, 1])


@pytest.mark.parametrize('angle', [0, 1e-300, 1e-8, 0.01, 0.1999, 0.2001, 1, np.pi, 7])
def test_a_rotation_vector_of_any_length(angle, random):
    for turn in angle * unit(random.normal(size=(20, 3))):
        q = array(_kernel.from_rotation_vector(struct(turn)))
        assert q == pytest.approx(Rotation.from_rotvec(turn).as_quat(), abs=1e-12)


@pytest.mark.parametrize('from_opposite', [0, 1e-16, 1e-12, 1e-8, 1e-7, 1e-4, 1, 1e3])
def test_between_takes_one_vector_onto_the_other(from_opposite, random):
    axes = [axis for axis in itertools.product([-1.0, 0.0, 1.0], repeat=3) if any(axis)]
    for u in unit(np.vstack([axes, random.normal(size=(200, 3))])):
        v = unit(-u + from_opposite * random.normal(size=3))
        q = array(_kernel.between(struct(u), struct(v)))
        assert np.linalg.norm(q) == pytest.approx(1, abs=1e-14)
        assert rotations.rotate(q, u) == pytest.approx(v, abs=1e-7)
        assert q[:3] @ u == pytest.approx(0, abs=1e-7)  # the shortest way


def test_levelled_has_no_yaw(random):
    for up in random.normal(size=(200, 3)):
        q = array(_kernel.levelled(struct(up)))
        assert rotations.rotate(q, unit(up)) == pytest.approx([0, 0, 1])
        assert rotations.to_rpy(q)[2] == pytest.approx(0, abs=1e-12)


def test_the_array_functions_agree_with_scipy(random):
    a, b = unit(random.normal(size=(2, 500, 4)))
    first, second = Rotation.from_quat(a), Rotation.from_quat(b)
    assert rotations.to_matrix(rotations.multiply(a, b)) == pytest.approx(
        (first * second).as_matrix())
    assert rotations.to_rpy(a) == pytest.approx(first.as_euler('xyz'))
    assert rotations.to_rotation_vector(a) == pytest.approx(first.as_rotvec())
    assert rotations.angle_between(a, b) == pytest.approx((first * second.inv()).magnitude())
    assert rotations.angle_between(rotations.from_rpy(first.as_euler('xyz')), a).max() < 1e-12
    turned = rotations.from_rotation_vector(first.as_rotvec())
    assert rotations.angle_between(turned, a).max() < 1e-12


@pytest.mark.parametrize('pitch', [np.pi / 2, -np.pi / 2])
def test_angles_survive_gimbal_lock(pitch):
    q = rotations.from_rpy([0.4, pitch, -1.1])
    assert rotations.angle_between(rotations.from_rpy(rotations.to_rpy(q)), q) < 1e-12
