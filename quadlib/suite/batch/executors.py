"""Run tasks a few at a time, and yield each outcome as it arrives."""

import logging
import multiprocessing
import os
import shutil
import signal
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice
from typing import Any

from quadlib.suite.batch.jobs import Outcome, attempt, code_digest, failure

Task = tuple[str, Callable[..., Outcome], tuple[Any, ...]]
Finished = Iterator[tuple[str, Outcome]]

MOST_WORKERS = 61 if os.name == "nt" else 2**16  # Windows cannot wait on more processes
PATIENCE = 30  # seconds to wait for a cluster's scheduler, or for its first worker


def locally(tasks: Iterator[Task], workers: int) -> Finished:
    """In processes. If one dies, the tasks then running are retried alone to find the culprit."""
    while suspects := (yield from _until_broken(tasks, workers)):
        for task in suspects:
            if (yield from _until_broken(iter([task]), 1)):
                yield task[0], Outcome(error="its process died; it may have run out of memory")


def _until_broken(tasks: Iterator[Task], workers: int) -> Any:
    running: dict[Future[Outcome], Task] = {}
    with _pool(workers) as pool:
        while True:
            for task in islice(tasks, workers - len(running)):
                try:
                    running[pool.submit(attempt, *task[1:])] = task
                except BrokenProcessPool:
                    return [*running.values(), task]
            if not running:
                return []
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                if isinstance(future.exception(), BrokenProcessPool):
                    return list(running.values())
                yield running.pop(future)[0], future.result()


@contextmanager
def _pool(workers: int) -> Iterator[ProcessPoolExecutor]:
    before = set(multiprocessing.active_children())
    scratch = tempfile.mkdtemp()  # a worker that is killed cannot remove its own
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(workers, context, _start_worker, (scratch,))
    try:
        yield pool
    except BaseException:
        for worker in set(multiprocessing.active_children()) - before:
            worker.kill()
        raise
    finally:
        pool.shutdown(cancel_futures=True)
        shutil.rmtree(scratch, ignore_errors=True)


def _start_worker(scratch: str) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    tempfile.tempdir = scratch

    def follow_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()


def on_cluster(tasks: Iterator[Task], address: str) -> Finished:
    """On Dask, whose scheduler gives the tasks of a lost worker to the others.

    If the scheduler itself is lost, the tasks that are left get no outcome.
    """
    try:
        import distributed
    except ImportError:
        raise ValueError("--scheduler needs Dask; install quadlib with its cluster extra") from None
    try:
        client = distributed.Client(address, timeout=PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(
            f"no Dask scheduler answers at {address} ({error}); check --scheduler"
        ) from None
    for name in "distributed", "distributed.client":  # a lost connection fills pages
        logging.getLogger(name).setLevel(logging.CRITICAL)
    with client, suppress(OSError):
        running: dict[Any, str] = {}
        staffed = time.monotonic()
        while client.status == "running":
            threads = sum(client.nthreads().values())
            staffed = time.monotonic() if threads else staffed
            if time.monotonic() - staffed > PATIENCE:
                raise ValueError(
                    f"the scheduler at {address} has no workers; start some and run again"
                )
            room = max(2 * threads, 1) - len(running)
            for name, work, arguments in islice(tasks, max(room, 0)):
                running[client.submit(partial(_call, work, arguments), pure=False)] = name
            if not running:
                return
            time.sleep(0.05)
            for future in [future for future in running if future.done()]:
                try:
                    outcome = _if_ours(future.result())
                except CancelledError:  # the connection is lost
                    return
                except Exception as error:
                    outcome = failure(error)
                yield running.pop(future), outcome


def _call(work: Callable[..., Outcome], arguments: tuple[Any, ...]) -> tuple[str, Outcome]:
    """It is submitted as a partial, as Dask would search its arguments for tasks and keys."""
    return code_digest(), attempt(work, arguments)


def _if_ours(answer: Any) -> Outcome:
    """An earlier release sends the outcome alone."""
    if isinstance(answer, tuple) and answer[0] == code_digest():
        return answer[1]
    return Outcome(error="its worker has another version of quadlib; install this one there")
