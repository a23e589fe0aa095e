"""Spreading independent jobs over an executor."""

import uuid
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from typing import TypeVar

from cirq_nativeswap._progress import progress

T = TypeVar("T")
R = TypeVar("R")


def _run_job(function: Callable[[T], R], job: T, identity: str) -> R:
    """Returns `function(job)`. `identity` only makes the call differ from every other.

    Dask by default runs equal calls once and shares the result. Two equal circuits would then get
    the same shots, and an average would count those twice.
    """
    return function(job)


def map_jobs(
    function: Callable[[T], R], jobs: Iterable[T], executor: Executor | None, description: str
) -> list[R]:
    """Returns `function` of each job, in order, with progress.

    Each job must carry its own seed: then the results do not depend on where it ran.
    """
    jobs = list(jobs)
    if executor is None:
        return [function(job) for job in progress(jobs, description)]
    if not isinstance(executor, Executor):
        raise TypeError(
            "executor must be a concurrent.futures.Executor (for Dask, client.get_executor()). "
            f"Got {executor!r}."
        )
    futures = [executor.submit(_run_job, function, job, uuid.uuid4().hex) for job in jobs]
    try:
        return [future.result() for future in progress(futures, description)]
    except BaseException:
        for future in futures:
            future.cancel()
        raise
