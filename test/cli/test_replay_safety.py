"""Refusals, interruptions and many inputs: one plain message, and nothing lost or left behind."""

import os
import pty
import resource
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

from ..recordings.bags import imu, mag, write_bag
from ..recordings.logs import motion, save, table_lines

COMMAND = [sys.executable, '-m', 'fusion_kalman', 'replay']


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob('*')}


@pytest.fixture
def inputs(tmp_path):
    save(tmp_path / 'imu.csv', table_lines())
    save(tmp_path / 'folder' / 'imu.csv', table_lines())
    save(tmp_path / 'old.csv', ['an earlier result'])
    (tmp_path / 'link.csv').symlink_to('imu.csv')
    write_bag(tmp_path / 'bag', imu(motion(2)))
    write_bag(tmp_path / 'compass', mag(motion(2)))
    return tmp_path


@pytest.mark.parametrize(('arguments', 'cause'), [
    ('missing.bag -o old.csv', 'missing.bag: No such file'),
    ('compass -o old.csv', '/imu/mag (sensor_msgs/msg/MagneticField, 200 messages)'),
    ('imu.csv -o imu.csv', 'would overwrite the input'),
    ('imu.csv -o link.csv', 'would overwrite the input'),
    ('imu.csv -o out.csv --report imu.csv', 'would overwrite the input'),
    ('folder -o folder/imu.csv', 'would overwrite the input'),
    ('imu.csv bag -o .', 'would overwrite the input'),
    ('bag -o bag', 'would overwrite the input'),
    ('bag -o compass', 'already holds files'),
    ('bag -o out.csv --report out.csv', 'Two outputs'),
    ('--report imu.csv bag', 'The report would overwrite imu.csv'),
    ('bag -o out.bag', 'FILE.csv, FILE.mcap'),
    ('bag imu.csv -o out.csv', '-o names a folder'),
    ('bag -o imu.csv/out.csv', 'imu.csv/out.csv'),
    ('bag', 'Give an output'),
    ('bag -o old.csv -p use_mga:=false', 'Did you mean use_mag?'),
    ('bag -o old.csv -p filter:=best', 'one of adaptive'),
    ('bag -o old.csv -p use_mag', 'NAME:=VALUE'),
    ('bag -o old.csv --params-file missing.yaml', 'missing.yaml: No such file'),
])
def test_a_refusal_names_its_cause_and_changes_nothing(replay, inputs, arguments, cause):
    before = contents(inputs)
    result = replay(*arguments.split())
    assert result.status == 1 and cause in result.messages
    assert contents(inputs) == before


def test_an_earlier_output_in_the_input_folder_is_no_input(replay, inputs):
    for _ in range(2):
        assert replay('folder', '-o', 'folder/out.csv').status == 0


def test_a_missing_extra_names_its_install_command(inputs):
    script = ('import sys; sys.modules["rosbags"] = None; from fusion_kalman.cli import main; '
              'print(*(main(["replay", name, "-o", "out.csv"]) for name in ("imu.csv", "bag")))')
    result = subprocess.run([sys.executable, '-c', script], cwd=inputs, capture_output=True,
                            text=True)
    assert result.stdout == '0 1\n' and ' "rosbags>=' in result.stderr


@pytest.mark.parametrize('name', ['old.csv', 'out', 'out.mcap'])
def test_a_full_disk_leaves_nothing(inputs, name):
    before = contents(inputs)
    result = subprocess.run(
        [*COMMAND, 'imu.csv', '-o', name], cwd=inputs, capture_output=True, text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000)))
    assert result.returncode == 1 and result.stderr.startswith(f'fusion-kalman replay: {name}: ')
    assert result.stderr.count('\n') == 1 and contents(inputs) == before


@pytest.mark.parametrize(('number', 'arguments'), [
    (signal.SIGINT, 'a.csv -o out.csv'), (signal.SIGTERM, 'a.csv -o out'),
    (signal.SIGTERM, 'a.csv b.csv -o out --jobs 2')])
def test_an_interrupted_run_leaves_nothing(tmp_path, number, arguments):
    header, *rows = table_lines()
    for name in ('a.csv', 'b.csv'):
        save(tmp_path / name, [header, *rows * 300])
    with subprocess.Popen([*COMMAND, *arguments.split()], cwd=tmp_path, stderr=subprocess.PIPE,
                          preexec_fn=lambda: signal.signal(number, signal.SIG_DFL)) as process:
        while process.poll() is None and not list(tmp_path.rglob('.partial-*/*')):
            time.sleep(0.01)
        process.send_signal(number)
        assert process.stderr.read() == b'Interrupted.\n'
    assert process.returncode == 130
    assert {path.name for path in tmp_path.rglob('*')} <= {'a.csv', 'b.csv', 'out'}


@pytest.mark.parametrize('jobs', [1, 2])
def test_one_bad_input_does_not_stop_the_rest(replay, inputs, jobs):
    result = replay('compass', 'imu.csv', 'folder/imu.csv', 'bag', '-o', 'out', '--jobs', jobs)
    assert result.status == 1 and '3 of 4 inputs replayed. Failed: compass' in result.messages
    assert sorted(os.listdir('out')) == ['bag.csv', 'folder_imu_csv.csv', 'imu_csv.csv']
    replay('bag', '-o', 'alone.csv')
    assert Path('alone.csv').read_bytes() == Path('out/bag.csv').read_bytes()


def test_several_inputs_each_get_a_bag_and_a_report(replay, inputs):
    assert replay('imu.csv', 'bag', '-o', 'out', '--format', 'bag', '--report', 'out').status == 0
    assert sorted(os.listdir('out')) == ['bag', 'bag.html', 'imu', 'imu.html']


def test_progress_shows_on_a_terminal_only(replay, inputs):
    assert '\r' not in replay('imu.csv', '-o', 'out.csv').messages
    screen, terminal = pty.openpty()
    subprocess.run([*COMMAND, 'imu.csv', '-o', 'out.csv'], stderr=terminal, check=True)
    os.close(terminal)
    shown = b''
    with open(screen, 'rb', buffering=0) as file, suppress(OSError):
        while more := file.read(4096):
            shown += more
    assert b'###] 100%' in shown


@pytest.mark.parametrize('kind', ['sqlite3', 'mcap'])
def test_a_full_disk_while_unpacking_is_no_damage(tmp_path, kind):
    write_bag(tmp_path / 'bag', imu(motion()), kind=kind, compression='file')
    (tmp_path / 'scratch').mkdir()
    before = contents(tmp_path)
    result = subprocess.run(
        [*COMMAND, 'bag', '-o', 'out.csv'], cwd=tmp_path, capture_output=True, text=True,
        env={**os.environ, 'TMPDIR': str(tmp_path / 'scratch')},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000)))
    assert result.returncode == 1 and f'while unpacking it in {tmp_path}/scratch' in result.stderr
    assert 'damaged' not in result.stderr and contents(tmp_path) == before
