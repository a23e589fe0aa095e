"""Spreading independent jobs over threads, or over an executor."""

import collections
import os
import threading
import uuid
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor, as_completed
from typing import Any, TypeVar

from cirq_nativeswap._progress import progress

T = TypeVar("T")
R = TypeVar("R")


def thread_count() -> int:
    """Returns how many cores this process may use, by its affinity and the usual variables."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        outermost = os.environ.get(name, "").split(",")[0].strip()
        if outermost.isdecimal() and int(outermost):
            return min(cores, int(outermost))
    return cores


def in_threads(function: Callable[[T], R], jobs: Sequence[T]) -> list[R]:
    """Returns `function` of each job, while the calling thread only waits and so hears Ctrl-C.

    After that or an error, no further job starts. Those that run do not keep the process alive.
    """
    waiting = collections.deque(enumerate(jobs))
    results: list[Any] = [None] * len(jobs)
    errors: list[BaseException] = []

    def work() -> None:
        while not errors:
            try:
                place, job = waiting.popleft()
            except IndexError:
                return
            try:
                results[place] = function(job)
            except BaseException as error:
                errors.append(error)

    threads = [threading.Thread(target=work, daemon=True) for _ in jobs[: thread_count()]]
    try:
        for thread in threads:
            thread.start()
        for thread in threads:
            while thread.is_alive():
                thread.join(0.2)  # On Windows, a wait without an end is deaf too.
    finally:
        waiting.clear()
    if errors:
        raise errors[0]
    return results


def _run_job(function: Callable[[T], R], job: T, identity: str) -> R:
    """Returns `function(job)`. `identity` only makes the call differ from every other.

    Dask by default runs equal calls once and shares the result. Two equal circuits would then get
    the same shots, and an average would count those twice.
    """
    return function(job)


def map_jobs(
    function: Callable[[T], R],
    jobs: Iterable[T],
    executor: Executor | None,
    description: str,
    arrived: Callable[[int, R], None] = lambda place, result: None,
) -> list[R]:
    """Returns `function` of each job, in order, with progress.

    Each job must carry its own seed: then the results do not depend on where it ran. `arrived` is
    called here with each job's place and result, even if an earlier job has failed.
    """
    jobs, results = list(jobs), []
    if executor is None:
        for place, job in enumerate(progress(jobs, description)):
            results.append(function(job))
            arrived(place, results[-1])
        return results
    if not isinstance(executor, Executor):
        raise TypeError(
            "executor must be a concurrent.futures.Executor (for Dask, client.get_executor()). "
            f"Got {executor!r}."
        )
    futures = [executor.submit(_run_job, function, job, uuid.uuid4().hex) for job in jobs]
    waiting = {future: place for place, future in enumerate(futures)}
    try:
        for future in progress(as_completed(futures), description, len(futures)):
            arrived(waiting.pop(future), future.result())
    except BaseException:
        for future in waiting:
            future.cancel()
        for future, place in waiting.items():
            if future.done() and not future.cancelled() and future.exception() is None:
                arrived(place, future.result())
        raise
    return [future.result() for future in futures]
