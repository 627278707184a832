import importlib.util

import pytest

# With no ROS, only the tests that need none are collected.
if not all(map(importlib.util.find_spec, ('rclpy', 'tf2_msgs'))):
    collect_ignore_glob = ['test_node*.py', 'test_cdr.py', 'test_executable.py']


@pytest.fixture
def private_domain(monkeypatch):
    from fusion_kalman.ros.testing import private_environment

    for name, value in private_environment().items():
        monkeypatch.setenv(name, value)


@pytest.fixture
def rig(private_domain):
    from .checks import CheckingRig

    with CheckingRig() as rig:
        yield rig
