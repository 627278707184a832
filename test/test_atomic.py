import errno
import os
import stat

import pytest

from fusion_kalman.support.atomic import atomic_output


def write(path, text='new', then=None):
    with atomic_output(path) as draft:
        draft.write_text(text)
        if then:
            raise then


def test_a_new_file_has_ordinary_permissions(tmp_path):
    (tmp_path / 'plain').write_text('')
    write(tmp_path / 'out')
    assert (tmp_path / 'out').stat().st_mode == (tmp_path / 'plain').stat().st_mode
    assert sorted(os.listdir(tmp_path)) == ['out', 'plain']


def test_a_replaced_file_keeps_its_permissions_and_its_link(tmp_path):
    real, link = tmp_path / 'real', tmp_path / 'link'
    real.write_text('old')
    real.chmod(0o640)
    link.symlink_to(real)
    write(link)
    assert link.is_symlink()
    assert real.read_text() == 'new'
    assert stat.S_IMODE(real.stat().st_mode) == 0o640


@pytest.mark.parametrize('error', [ValueError(), KeyboardInterrupt(), SystemExit()])
def test_a_failure_leaves_all_as_it_was(tmp_path, error):
    (tmp_path / 'out').write_text('old')
    for path in (tmp_path / 'out', tmp_path / 'new' / 'folders' / 'out'):
        with pytest.raises(type(error)):
            write(path, then=error)
    assert os.listdir(tmp_path) == ['out']
    assert (tmp_path / 'out').read_text() == 'old'


def test_a_full_disk_names_the_output(tmp_path):
    with pytest.raises(OSError, match='No space') as caught:
        write(tmp_path / 'out', then=OSError(errno.ENOSPC, 'No space left on device'))
    assert caught.value.filename == str(tmp_path / 'out')
    assert os.listdir(tmp_path) == []


def test_a_folder_appears_at_the_end_with_its_missing_parents(tmp_path):
    bag = tmp_path / 'runs' / 'bag'
    with atomic_output(bag) as draft:
        draft.mkdir()
        (draft / f'{draft.name}.db3').write_text('data')
        assert not bag.exists()
    assert (bag / 'bag.db3').read_text() == 'data'


def test_a_folder_that_holds_files_is_never_replaced(tmp_path):
    (tmp_path / 'precious').write_text('old')
    with pytest.raises(FileExistsError, match='already holds files'):
        write(tmp_path)
    assert os.listdir(tmp_path) == ['precious']


def test_a_file_in_the_way_names_the_output(tmp_path):
    (tmp_path / 'file').write_text('')
    with pytest.raises(NotADirectoryError) as caught:
        write(tmp_path / 'file' / 'out')
    assert caught.value.filename == str(tmp_path / 'file' / 'out')


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    pipe = tmp_path / 'pipe'
    os.mkfifo(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        write(pipe)
        assert reader.read() == 'new'
    assert pipe.is_fifo()
