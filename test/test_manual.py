"""The manual's examples run, its links lead somewhere, and its reference matches the code."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from fusion_kalman.simulation import HardIron, rest, simulate, tumble

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / 'README.md', *sorted((ROOT / 'docs').glob('*.md'))]
EXAMPLES = [pytest.param(language, code, id=f'{page.stem}-{number}') for page in PAGES
            for number, (language, code) in enumerate(
                re.findall(r'^```(bash|python)\n(.*?)^```', page.read_text('utf-8'), re.S | re.M))]


@pytest.fixture(scope='module')
def inputs(tmp_path_factory):
    """What the examples call imu.csv, my_bag and other_bag."""
    for extra in ('rosbags', 'matplotlib', 'pygeomag'):
        pytest.importorskip(extra)
    from .recordings import bags

    folder = tmp_path_factory.mktemp('manual')
    run = simulate(rest(2) + tumble(30, rate=2), rate=50, faults=[HardIron((2e-5, 0, -1e-5))])
    header = 'time,' + ','.join(f'{sensor}_{axis}' for sensor in ('gyro', 'accel', 'mag')
                                for axis in 'xyz')
    np.savetxt(folder / 'imu.csv', np.column_stack(run.readings), delimiter=',', header=header,
               comments='')
    for name in ('my_bag', 'other_bag'):
        bags.write_bag(folder / name, bags.imu(run), bags.mag(run))
    return folder


@pytest.mark.parametrize(('language', 'code'), EXAMPLES)
def test_an_example_runs(language, code, inputs, tmp_path):
    for path in inputs.iterdir():
        (tmp_path / path.name).symlink_to(path)
    define = f'fusion-kalman() {{ "{sys.executable}" -m fusion_kalman "$@"; }}\n'
    command = ['bash', '-ec', define + code] if language == 'bash' else [sys.executable, '-c', code]
    path = os.pathsep.join(map(os.path.abspath, os.environ.get('PYTHONPATH', '').split(os.pathsep)))
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120,
                          env={**os.environ, 'PYTHONPATH': path})
    assert done.returncode == 0, done.stderr
    for output in re.findall(r'(?:-o|--report) (\S+)', code):
        assert (tmp_path / output).exists()


@pytest.mark.parametrize('page', PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r'\]\((?!http)([^)#]*)#?([^)]*)\)', page.read_text('utf-8')):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r'^#+ (.*)', target.read_text('utf-8'), re.M)
            assert anchor in [re.sub(r'[^\w -]', '', h).lower().replace(' ', '-') for h in headings]


def test_the_reference_is_current():
    from tools.write_reference import DOCS, pages

    for name, text in pages().items():
        assert (DOCS / name).read_text('utf-8') == text, 'run make docs'
