"""The numbers in a report, on inputs whose right figure is known."""

import re
from types import SimpleNamespace

import numpy as np
import pytest

from fusion_kalman.report.facts import motion_text
from fusion_kalman.report.field_check import FieldCheck, likeness
from fusion_kalman.report.figures import DeviceDifference, FieldScatter, Vibration
from fusion_kalman.rotations import from_rpy, multiply
from fusion_kalman.settings import Settings
from fusion_kalman.simulation import rest, simulate, tumble

RUN = simulate(tumble(40), rate=100)
STILL = simulate(rest(10), rate=100)


def numbers(text):
    return [float(number) for number in re.findall(r'-?\d+\.?\d*', text)]


def fed(figure, *arrays, chunks=7):
    for parts in zip(*(np.array_split(array, chunks) for array in arrays), strict=True):
        figure.add(*parts)
    return figure


@pytest.mark.parametrize('is_ned', [False, True])
def test_the_difference_from_the_device_parts_tilt_heading_and_its_zero(is_ned):
    wobble = np.resize([-4, 4], len(RUN.t))
    ours = multiply(from_rpy(np.radians(np.column_stack([3 + 0 * wobble, 0 * wobble,
                                                         178 + wobble]))), RUN.truth)
    device = multiply(from_rpy([np.pi * is_ned, 0, 0]), RUN.truth)
    device[:100] = np.nan
    text = fed(DeviceDifference(), ours, device).text
    assert numbers(text) == pytest.approx([3, 4, 178], abs=0.05)
    assert ('the other way' in text) == is_ned


@pytest.mark.parametrize('chunks', [1, 500])
@pytest.mark.parametrize('rate', [100, 1000])
def test_vibration_is_what_shakes_and_not_what_turns(rate, chunks):
    run = simulate(tumble(20), rate=rate, noise=0)
    assert numbers(fed(Vibration(), run.t, run.accel, chunks=chunks).text(1))[0] < 0.1
    shake = 2 * np.sqrt(2) * np.sin(2 * np.pi * 31 * run.t) * (run.t > 15)
    in_g = (run.accel + shake[:, None] * (0, 0, 1)) / 9.8
    assert numbers(fed(Vibration(), run.t, in_g, chunks=chunks).text(9.8)) == pytest.approx(
        [1, 2], rel=0.03)


def normalised(mag):
    return mag / np.linalg.norm(mag, axis=1, keepdims=True)


@pytest.mark.parametrize(('mag', 'is_normalised'), [
    (normalised(RUN.mag + 2e-5), True), (1e-4 * normalised(STILL.mag), True),
    (normalised(RUN.mag).round(3), True), (RUN.mag, False), (STILL.mag, False),
    (np.ones((100, 3)), False), (np.zeros((100, 3)), False)])
def test_a_normalised_field_is_told_from_a_sound_or_a_frozen_one(mag, is_normalised):
    assert ('Normalised' in fed(FieldScatter(), mag).text) == is_normalised


def likenesses(run, mag, **settings):
    _, measured, expected = fed(FieldCheck(), mag, run.truth).curves(Settings().changed(settings))
    return list(map(likeness, measured.T, expected.T))


@pytest.mark.parametrize('axis', range(3))
def test_a_reversed_axis_of_the_field_is_named_until_it_is_calibrated(axis):
    signs = np.where(np.arange(3) == axis, -1.0, 1.0)
    assert ['wrong way' in text for text in likenesses(RUN, RUN.mag * signs)] == list(signs < 0)
    assert likenesses(RUN, RUN.mag * signs, mag_soft_iron=np.diag(signs).ravel()) == [
        'Correlation 1.00, where 1 is right.'] * 3


def test_a_field_at_rest_is_not_judged():
    assert all('too little' in text for text in likenesses(STILL, STILL.mag))


def test_several_motion_models_are_given_with_their_shares():
    live = SimpleNamespace(settings=Settings(), motion_shares={'free': 0.2, 'wheeled': 0.8})
    assert motion_text(live) == 'wheeled 80%, free 20% of the time (chosen from the data)'
