"""Damaged inputs are read or refused. They never raise anything else, and never warn."""

import os
import random

import pytest

from fusion_kalman.recordings.magnetometer import read_magnetometer
from fusion_kalman.recordings.recording import ReadingOptions

from .bags import FORMATS, imu, mag, write_bag
from .logs import motion, read
from .test_loggers import NINE_AXES, SIX_AXES, log

pytestmark = pytest.mark.filterwarnings('error')

SEEDS = range(int(os.environ.get('FUZZ_SEEDS', 120)))
PIECES = [*(bytes([byte]) for byte in b',;\t"\n\r\0\xff :-.#(|'), b'nan', b'1e999', b'1e300', b'',
          b'9' * 400, b'\n\n', b'\xef\xbb\xbf', b'x', b'time', b'12:30:00', '²'.encode()]


def damaged(content, chance):
    for _ in range(chance.randint(1, 6)):
        start = chance.randrange(min(len(content), chance.choice([200, 10**9])) + 1)
        piece, kind = chance.choice(PIECES), chance.random()
        if kind < 0.1:
            content = content[:start]
        elif kind < 0.3:
            content = content.replace(content[start:start + 1] or b'0', piece[:9])
        else:
            content = content[:start] + piece + content[start + chance.choice([0, 1, 1, 30]):]
    return content


def read_every_way(path):
    for reader in (lambda: read(path, {'motion': 'wheeled'})[0].gyro,
                   lambda: read(path, rate=100)[0].gyro,
                   lambda: read_magnetometer(path, ReadingOptions()).mag):
        try:
            assert reader().shape[1] == 3
        except ValueError as error:
            assert path.name in str(error) or 'constant_dt' in str(error)  # ours, not numpy's


@pytest.mark.parametrize('seed', SEEDS)
def test_damaged_tables(tmp_path, seed):
    chance = random.Random(seed)
    path = log(tmp_path / 'log.csv', *chance.choice([*NINE_AXES.values(), *SIX_AXES.values()]),
               rows=chance.choice([1, 2, 3, 60, 60, 60]))
    path.write_bytes(damaged(path.read_bytes(), chance))
    read_every_way(path)


@pytest.mark.parametrize('kind', FORMATS)
def test_damaged_bags(tmp_path, kind):
    path = write_bag(tmp_path / 'bag', imu(motion(2, 10)), mag(motion(2, 10)), kind=kind)
    file = path if path.is_file() else next(path.glob('bag.*'))
    whole = file.read_bytes()
    for seed in SEEDS[::10]:
        chance, content = random.Random(seed), bytearray(whole)
        for place in chance.sample(range(len(whole)), 10):
            content[place] = chance.randrange(256)
        file.write_bytes(content)
        read_every_way(path)
