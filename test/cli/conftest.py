from typing import NamedTuple

import pytest

from fusion_kalman.cli import main


class Result(NamedTuple):
    status: int
    messages: str


@pytest.fixture
def replay(capfd, tmp_path, monkeypatch):
    """Run `fusion-kalman replay` in the test's own folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = main(['replay', *map(str, arguments)])
        printed = capfd.readouterr()
        assert not printed.out
        return Result(status, printed.err)

    return run
