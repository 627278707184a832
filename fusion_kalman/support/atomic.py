"""Output that appears whole or not at all."""

from __future__ import annotations

import errno
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

WRITE_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)  # these come with no file name


@contextmanager
def atomic_output(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a draft path, at which the caller makes a file or a folder; it then becomes `path`.

    After an exception, all is as it was. A file is replaced and keeps its permissions; a folder
    that holds anything is refused. Symbolic links are followed, and missing folders are made.
    """
    path = Path(path).expanduser()
    if path.exists() and not (path.is_file() or path.is_dir()):
        yield path  # a device or a pipe, such as /dev/stdout, can only be written to
        return
    target = Path(os.path.realpath(path))
    _check_replaceable(target, path)
    with _scratch_folder(target.parent, path) as scratch:
        draft = scratch / target.name  # a bag names its files after its folder
        try:
            yield draft
            _flush(draft)
            if target.is_file():
                _copy_access(target, draft)
            os.replace(draft, target)
        except OSError as error:
            if error.errno in WRITE_ERRORS or str(error.filename).startswith(str(scratch)):
                raise _naming(error, path) from None
            raise


def _check_replaceable(target: Path, path: Path) -> None:
    if target.is_dir() and any(target.iterdir()):
        raise FileExistsError(f'{path} is a folder that already holds files: remove it, or choose '
                              'another name')
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(f'{path} is read-only: allow writing, or choose another name')


@contextmanager
def _scratch_folder(parent: Path, path: Path) -> Iterator[Path]:
    """A hidden folder inside `parent`, so that a rename stays on one file system."""
    missing = [folder for folder in (parent, *parent.parents) if not folder.exists()]
    scratch = None
    try:
        try:
            if missing:
                parent.mkdir(parents=True, exist_ok=True)
            scratch = Path(tempfile.mkdtemp(prefix='.partial-', dir=parent))
        except OSError as error:
            raise _naming(error, path) from None
        yield scratch
    finally:
        if scratch:
            shutil.rmtree(scratch, ignore_errors=True)
        for folder in missing:
            with suppress(OSError):  # it stays if it now holds the output
                folder.rmdir()


def _flush(draft: Path) -> None:
    """Robots lose power: the data must reach the disk before the name does."""
    for file in (draft, *draft.rglob('*')):
        if file.is_file():
            with file.open('rb+') as stream:
                os.fsync(stream.fileno())


def _copy_access(old: Path, new: Path) -> None:
    with suppress(OSError, AttributeError):  # FAT has no modes, and only root gives files away
        shutil.copymode(old, new)
        os.chown(new, old.stat().st_uid, old.stat().st_gid)


def _naming(error: OSError, path: Path) -> OSError:
    """The same error about the user's path, not the draft's."""
    return OSError(error.errno, error.strerror, str(path))
