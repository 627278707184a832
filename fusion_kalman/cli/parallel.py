"""Several replays at a time, each in a process of its own, so that none can stop another."""

from __future__ import annotations

import multiprocessing
import signal
from collections.abc import Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any

from fusion_kalman.cli.console import REFUSALS, progress_bar, refusal, say
from fusion_kalman.cli.replay_job import Job


def run_jobs(jobs: Sequence[Job], at_a_time: int) -> int:
    """Run every job, tell of each as it ends, and return how many failed."""
    waiting = list(reversed(jobs))
    running: dict[Any, tuple[Job, multiprocessing.Process]] = {}
    failed = []
    try:
        while waiting or running:
            while waiting and len(running) < at_a_time:
                receiver, sender = multiprocessing.Pipe(duplex=False)
                process = multiprocessing.Process(target=_work, args=(waiting[-1], sender))
                process.start()
                running[receiver] = (waiting.pop(), process)
                sender.close()
            with progress_bar() as show:
                show(1 - (len(waiting) + len(running)) / len(jobs))
                ended = wait(list(running))
            for pipe in ended:
                job, process = running.pop(pipe)
                if not _report(job, pipe):
                    failed.append(str(job.input))
                process.join()
    finally:
        for _, process in running.values():
            process.terminate()
            process.join()
    say(f'{len(jobs) - len(failed)} of {len(jobs)} inputs replayed.'
        + f' Failed: {", ".join(failed)}' * bool(failed))
    return len(failed)


def _work(job: Job, sender: Connection) -> None:
    # Ctrl-C reaches every process. The parent alone acts on it, so a clean-up is not cut short.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        try:
            sender.send((True, job.run()))
        except REFUSALS as error:
            sender.send((False, refusal(error)))


def _report(job: Job, pipe: Any) -> bool:
    with pipe:
        try:
            succeeded, text = pipe.recv()
        except EOFError:
            succeeded, text = False, 'its process ended unexpectedly, perhaps for lack of memory'
    say(f'{text}\n' if succeeded else f'Failed on {job.input}: {text}\n')
    return succeeded
