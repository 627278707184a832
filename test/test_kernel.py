"""The compiled kernel can be tuned and debugged."""

import shutil
import traceback
from pathlib import Path

import numpy as np
import pytest

import fusion_kalman as fk
from fusion_kalman import _kernel
from fusion_kalman.simulation import rest, simulate, tumble
from kernel_build import source_digest

ROOT = Path(__file__).resolve().parents[1]


def test_a_traceback_leads_to_the_source_line():
    with pytest.raises(ValueError, match='unpack') as caught:
        _kernel.Adaptive(_kernel.Tape(), _kernel.Aids()).set_motion(0, False, np.eye(2))
    frame = traceback.extract_tb(caught.tb)[-2]
    assert frame.filename.endswith('fusion_kalman/estimation/adaptive/filter.py')
    source = ROOT / 'fusion_kalman/estimation/adaptive/filter.py'
    assert 'axes.flat' in source.read_text('utf-8').splitlines()[frame.lineno - 1]


def test_an_edited_source_no_longer_matches_the_kernel(tmp_path):
    shutil.copytree(ROOT / 'fusion_kalman', tmp_path / 'fusion_kalman',
                    ignore=shutil.ignore_patterns('*.so', '__pycache__'))
    assert source_digest(tmp_path) == _kernel.SOURCE_DIGEST
    with (tmp_path / 'fusion_kalman/intake/gyro.py').open('a') as source:
        source.write('EDITED = 1\n')
    assert source_digest(tmp_path) != _kernel.SOURCE_DIGEST


@pytest.mark.parametrize(('table', 'name', 'value'), [('TUNING', 'update_period', 1.0),
                                                      ('LIMITS', 'absurd_rate', 0.5)])
def test_a_constant_changes_without_a_rebuild(table, name, value):
    readings = simulate(rest(1) + tumble(10)).readings
    defaults, change = getattr(_kernel, f'get_{table}')(), getattr(_kernel, f'set_{table}')
    usual = fk.fuse(*readings).orientation
    try:
        change({**defaults, name: value})
        assert not np.allclose(fk.fuse(*readings).orientation, usual)
    finally:
        change(defaults)
    assert np.array_equal(fk.fuse(*readings).orientation, usual)
