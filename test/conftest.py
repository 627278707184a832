import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


def pytest_configure():
    """Results from another kernel than the one that was meant would mislead."""
    from fusion_kalman import _kernel
    from kernel_build import source_digest

    if getattr(_kernel, 'SOURCE_DIGEST', None) != source_digest(ROOT):
        pytest.exit(f'{_kernel.__file__} is older than its sources. Rebuild it with "make setup" '
                    'or "colcon build".', returncode=2)
    if os.environ.get('FUSION_KALMAN_CHECKED') and not _kernel.BOUNDS_CHECKED:
        pytest.exit(f'{_kernel.__file__} checks no bounds. Run "make test-checked".', returncode=2)


@pytest.fixture(scope='session')
def data():
    """The folder of real recordings. Tests that need it skip without it, except in CI."""
    default = ROOT.parent / 'shared' / 'data'
    folder = Path(os.environ.get('FUSION_KALMAN_DATA', default))
    if not folder.is_dir():
        reason = f'no recordings in {folder}: set FUSION_KALMAN_DATA (see docs/benchmarks.md)'
        (pytest.fail if os.environ.get('CI') else pytest.skip)(reason)
    return folder
