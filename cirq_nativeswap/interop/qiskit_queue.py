"""Submitting jobs and waiting for them, so that no shot is lost or paid for twice."""

import contextlib
import dataclasses
import datetime
import functools
import logging
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from cirq_nativeswap._progress import elapsed
from cirq_nativeswap.resuming.journal import Entry
from cirq_nativeswap.resuming.storage import Arrays

_log = logging.getLogger(__name__)

T = TypeVar("T")

_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.25, 30.0
#: A try that lasted this long had a working connection, so its failure begins a new outage.
_HEALTHY_SECONDS = 600.0
#: HTTP's answers that blame the request, and so would be the same next time. 408 and 429 do not.
_REFUSALS = set(range(400, 500)) - {408, 429}
_FAILED = ("ERROR", "CANCELLED")


@dataclasses.dataclass
class Job:
    """One job of a call.

    Attributes:
        submit: Sends it with a tag, and returns Qiskit's job.
        tag: Finds it at the service if the answer to `submit` is lost.
        entry: Where it is written down, if the run has a folder.
        handle: Qiskit's job, once there is one.
        bits: Once they have arrived, the bytes of each register under the name "pub/register".
    """

    submit: Callable[[str], Any]
    tag: str
    entry: Entry | None
    handle: Any = None
    bits: Arrays | None = None


@dataclasses.dataclass(frozen=True)
class Queue:
    """Where jobs wait.

    Attributes:
        service: IBM's, which finds a job by its ID or tag. None for anything else.
        simulates: Whether jobs are those of a simulator's `backend.run`, which has no queue.
        retry_seconds: For how long a lost connection is tried again.
    """

    service: Any
    simulates: bool
    retry_seconds: float

    def run(self, jobs: Sequence[Job]) -> None:
        """Gives every job its bits. All are submitted before any is awaited.

        A job is cancelled only if nobody could ever read it: when the run has no folder, and is
        interrupted or another of its jobs has failed.
        """
        for job in jobs:
            job.bits = job.entry.outcome() if job.entry else None
        waiting = [job for job in jobs if job.bits is None]
        try:
            for job in waiting:
                self._start(job)
                if self.simulates:  # It keeps a job's options on itself.
                    self._finish(job)
            for count, job in enumerate(waiting, 1):
                if job.bits is None:
                    with elapsed(f"Job {job.handle.job_id()} ({count} of {len(waiting)})"):
                        self._finish(job)
        except BaseException as error:
            if self.simulates:
                raise
            sent = [job for job in waiting if job.handle is not None]
            ids = ", ".join(str(job.handle.job_id()) for job in sent) or "none"
            has_folder = jobs[0].entry is not None
            if _is_lost_connection(error):
                raise ConnectionError(
                    f"The connection to the service was lost ({error}). No job was cancelled. Job "
                    f"IDs: {ids}. {_RESUME if has_folder else _USE_A_FOLDER}"
                ) from error
            if not has_folder and (_is_interrupt(error) or any(map(_has_failed, sent))):
                for job in sent:
                    with contextlib.suppress(Exception):
                        job.handle.cancel()
            if sent:
                error.add_note(f"Job IDs: {ids}. {_RESUME * has_folder}".strip())
            raise

    def _start(self, job: Job) -> None:
        """Finds the job that an earlier run submitted, or else submits it."""
        note = job.entry.note() if job.entry and not self.simulates else None
        if note is not None:
            job.handle = self._retried(functools.partial(self._earlier, job, note))
        elif job.entry:
            job.entry.check_expected()
        if job.handle is None:
            self._note(job, None)
            job.handle = self._submitted(job)
            _log.info("Submitted job %s.", job.handle.job_id())
        if not note or note.get("id") != job.handle.job_id():
            self._note(job, job.handle.job_id())

    def _earlier(self, job: Job, note: dict[str, Any]) -> Any:
        """Returns an earlier run's job, or None if that was never sent or has failed."""
        if self.service is None:
            warnings.warn(
                f"Job {note.get('id')} was begun by an earlier run. Only IBM's service can be "
                "asked for it, so it is submitted again.",
                stacklevel=2,
            )
            return None
        if not note.get("id"):
            return self._tagged(job.tag)
        try:
            handle = self.service.job(note["id"])
        except Exception as error:
            if _is_lost_connection(error) or job.entry is None:
                raise
            raise ValueError(
                f"The service cannot give job {note['id']} of an earlier run ({error}). Is this "
                f"the same account? To pay for it again, delete {job.entry.path('json')}."
            ) from error
        return None if _status(handle) in _FAILED else handle

    def _tagged(self, tag: str) -> Any:
        try:
            found = [job for job in self.service.jobs(job_tags=[tag]) if tag in (job.tags or ())]
        except Exception as error:
            if _is_lost_connection(error):
                raise
            warnings.warn(
                f"The service cannot say if the job tagged {tag} arrived ({error}), so it is "
                "submitted again.",
                stacklevel=2,
            )
            return None
        return next((handle for handle in found if _status(handle) not in _FAILED), None)

    def _submitted(self, job: Job) -> Any:
        """A job may have arrived though the answer did not, so look for it before trying again."""
        if self.service is None:
            return job.submit(job.tag)
        tries = []

        def submit() -> Any:
            tries.append(job)
            return (len(tries) > 1 and self._tagged(job.tag)) or job.submit(job.tag)

        try:
            return self._retried(submit)
        except Exception as error:
            if job.entry and _is_refusal(error.__context__):  # There is nothing to take up.
                job.entry.path("json").unlink(missing_ok=True)
            raise

    def _note(self, job: Job, job_id: str | None) -> None:
        if job.entry and not self.simulates:
            now = datetime.datetime.now(datetime.UTC).isoformat(timespec="microseconds")
            note = {"id": job_id, "tag": job.tag, "time": now}
            job.entry.write_note(note, paid_for=job_id and f"the ID of job {job_id}")

    def _finish(self, job: Job) -> None:
        result = job.handle.result() if self.simulates else self._retried(lambda: _result(job))
        job.bits = {
            f"{place}/{name}": register.array
            for place, pub in enumerate(result)
            for name, register in pub.data.items()
        }
        if job.entry:
            job.entry.keep(job.bits)

    def _retried(self, action: Callable[[], T]) -> T:
        """Returns what `action` does, after ever longer pauses while the connection is lost."""
        pauses = self._pauses()
        while True:
            start = time.monotonic()
            try:
                return action()
            except Exception as error:
                if time.monotonic() - start > _HEALTHY_SECONDS:
                    pauses = self._pauses()
                if not _is_lost_connection(error) or (pause := next(pauses, None)) is None:
                    raise
                _log.info("Trying again in %g s, after %r.", pause, error)
            time.sleep(pause)

    def _pauses(self) -> Iterator[float]:
        left, pause = self.retry_seconds, _FIRST_PAUSE_SECONDS
        while left > 0:
            yield min(pause, left)
            left, pause = left - pause, min(2 * pause, _LONGEST_PAUSE_SECONDS)


_RESUME = "Run the same again, and it takes them up."
_USE_A_FOLDER = "With a ResumableSampler, a script that is run again takes its jobs up."


def _is_lost_connection(error: BaseException) -> bool:
    """IBM's client wraps the error of its HTTP library once or twice."""
    if not isinstance(error, Exception) or isinstance(error, ValueError):
        return False
    if type(error).__name__ in ("RequestsApiError", "ApiError", "IBMApiError"):
        return not _is_refusal(error)
    if isinstance(error, OSError):  # One that names a file is from the disk.
        return error.filename is None and not isinstance(error, BlockingIOError)
    cause = error.__cause__ or error.__context__
    is_wrapper = type(error).__name__ in ("IBMRuntimeError", "IBMError")
    return is_wrapper and cause is not None and _is_lost_connection(cause)


def _result(job: Job) -> Any:
    """If a job has not failed, an error came on the way, such as from a download cut short."""
    try:
        return job.handle.result()
    except Exception as error:
        if _is_lost_connection(error) or _is_refusal(error) or _has_failed(job):
            raise
        raise ConnectionError(repr(error)) from error


def _is_refusal(error: BaseException | None) -> bool:
    return getattr(error, "status_code", None) in _REFUSALS


def _is_interrupt(error: BaseException) -> bool:
    return not isinstance(error, Exception)


def _status(handle: Any) -> str:
    status = handle.status()
    return getattr(status, "name", status)  # IBM's is text, and Qiskit's an enum.


def _has_failed(job: Job) -> bool:
    try:
        return _status(job.handle) in _FAILED
    except Exception:
        return False
