"""Runs jobs in worker processes, so that one which hangs or kills its process is named and the rest go on."""

import faulthandler
import multiprocessing
import time
from multiprocessing.connection import wait
from typing import NamedTuple

from threadpoolctl import threadpool_limits


class Lost(NamedTuple):
    """Stands for the answer that a job never gave."""

    reason: str


def _serve(function, pipe, seconds):
    """The watchdog is a thread of C, so it fires whoever holds the GIL, and prints where each thread is."""
    faulthandler.enable()
    threadpool_limits(1)
    while (job := pipe.recv()) is not None:
        faulthandler.dump_traceback_later(seconds, exit=True)
        answer = function(job)
        faulthandler.cancel_dump_traceback_later()
        pipe.send(answer)


class _Worker:
    """A process, and the one job that it has."""

    def __init__(self, function, seconds):
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(function, theirs, seconds), daemon=True)
        self.process.start()
        theirs.close()

    def give(self, job):
        self.job, self.since = job, time.monotonic()
        self.pipe.send(job)

    def answer(self, seconds):
        try:
            return self.pipe.recv()
        except (EOFError, ConnectionError):
            self.close()
        if self.process.exitcode == 1 and time.monotonic() - self.since >= seconds:
            return Lost(f"hung for {seconds:g} s")
        return Lost(f"crashed with exit code {self.process.exitcode}")

    def close(self):
        self.process.join()
        self.pipe.close()


def answers(function, jobs, workers, seconds):
    """Yields each job with its answer, or with `Lost`, as they finish. No job may be None."""
    jobs, busy = iter(jobs), {}

    def feed(worker):
        if (job := next(jobs, None)) is not None:
            worker = worker or _Worker(function, seconds)
            worker.give(job)
            busy[worker.pipe] = worker
        elif worker:
            worker.give(None)
            worker.close()

    for _ in range(workers):
        feed(None)
    while busy:
        for pipe in wait(list(busy)):
            worker = busy.pop(pipe)
            job, answer = worker.job, worker.answer(seconds)
            feed(None if isinstance(answer, Lost) else worker)
            yield job, answer
