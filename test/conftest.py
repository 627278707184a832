import os
from pathlib import Path

import pytest


@pytest.fixture(scope='session')
def data():
    """The folder of real recordings. Tests that need it skip without it, except in CI."""
    default = Path(__file__).resolve().parents[2] / 'shared' / 'data'
    folder = Path(os.environ.get('FUSION_KALMAN_DATA', default))
    if not folder.is_dir():
        reason = f'no recordings in {folder}: set FUSION_KALMAN_DATA (see docs/benchmarks.md)'
        (pytest.fail if os.environ.get('CI') else pytest.skip)(reason)
    return folder
