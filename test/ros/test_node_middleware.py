"""The profile for Fast DDS. test_executable.py shows that the middleware reads it with no error."""

import os
import tempfile
from pathlib import Path

import pytest

from fusion_kalman.ros.middleware import NACK_SUPPRESSION_NS, lean_writers

VARIABLES = ('FASTRTPS_DEFAULT_PROFILES_FILE', 'FASTDDS_DEFAULT_PROFILES_FILE')


def profiles():
    return [os.environ[name] for name in VARIABLES if name in os.environ]


@pytest.fixture(autouse=True)
def plain_fast_dds(rig, monkeypatch, tmp_path):
    from rclpy.utilities import get_rmw_implementation_identifier

    if 'fastrtps' not in get_rmw_implementation_identifier():
        pytest.skip('another middleware is in use')
    monkeypatch.chdir(tmp_path)
    for name in VARIABLES:
        monkeypatch.delenv(name, raising=False)


def test_the_profile_is_given_and_leaves_nothing_behind():
    with lean_writers():
        path, = profiles()
        assert f'<nanosec>{NACK_SUPPRESSION_NS}<' in Path(path).read_text()
    assert (profiles(), Path(path).exists()) == ([], False)


@pytest.mark.parametrize('name', VARIABLES)
def test_a_users_variable_is_left_alone(monkeypatch, name):
    monkeypatch.setenv(name, 'theirs.xml')
    with lean_writers():
        assert profiles() == ['theirs.xml']
    assert profiles() == ['theirs.xml']


def test_a_users_default_file_is_left_alone():
    Path('DEFAULT_FASTRTPS_PROFILES.xml').touch()
    with lean_writers():
        assert not profiles()


def test_with_nowhere_to_write_the_defaults_serve(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, 'tempdir', str(tmp_path / 'missing'))
    with lean_writers():
        assert not profiles()
