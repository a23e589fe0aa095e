"""Reading a run's folder as the record of an experiment."""

import dataclasses
import datetime
import functools
import pathlib
import warnings
from collections.abc import Callable, Iterator

import cirq

from cirq_nativeswap._text import Path, as_path, read_text
from cirq_nativeswap.io.cirq_json import read_cirq_json
from cirq_nativeswap.resuming import storage
from cirq_nativeswap.resuming.folder import (
    CALLS,
    CIRCUITS,
    MARKER,
    REQUEST,
    SHOTS,
    VERSION,
    check_marker,
)


@dataclasses.dataclass(frozen=True, eq=False)
class SavedResult:
    """The shots of one circuit at one point of its sweep.

    Attributes:
        circuit: What was asked for, or None if that could not be saved or read.
        result: What the sampler returned, with the point as its `params`.
        time: When the call was first made.
        sampler: Where the shots came from and how they were averaged, in words.
        job_ids: The service's jobs for the whole call.
    """

    circuit: cirq.Circuit | None = dataclasses.field(repr=False)
    result: cirq.Result = dataclasses.field(repr=False)
    time: datetime.datetime
    sampler: str
    job_ids: tuple[str, ...]


def read_results(folder: Path) -> list[SavedResult]:
    """Returns all finished results in the folder of a `ResumableSampler`, oldest call first.

    It needs no sampler and no account, and changes nothing. It warns of a call that is damaged or
    has not finished, and reads the rest.

    Raises:
        ValueError: The folder is not that of a run, or is from a later release.
    """
    path = as_path(folder)
    if not (path / MARKER).is_file():
        raise ValueError(f"{path} is not the folder of a ResumableSampler: it has no {MARKER}.")
    try:
        marker = storage.load_json(path / MARKER)
    except ValueError as error:
        warnings.warn(f"{error} The folder is read as version {VERSION}.", stacklevel=2)
    else:
        check_marker(marker, path)
    circuits = functools.cache(functools.partial(_circuit, path / CIRCUITS))
    found: list[SavedResult] = []
    for call in sorted(path.glob(f"{CALLS}/*/")):
        try:
            found += list(_results(call, circuits))
        except (OSError, ValueError, TypeError, LookupError, AttributeError) as error:
            warnings.warn(f"The call in {call} is left out: {error}", stacklevel=2)
    return sorted(found, key=lambda saved: saved.time)


def _results(
    call: pathlib.Path, circuits: Callable[[str], cirq.Circuit | None]
) -> Iterator[SavedResult]:
    notes = sorted(map(storage.load_json, call.glob("job-*.json")), key=lambda note: note["time"])
    job_ids = tuple(str(note["id"]) for note in notes if note["id"])
    if not (shots := call / f"{SHOTS}.npz").exists():
        if notes or any(call.glob("*.npz")):
            raise ValueError(f"it has not finished. Run its script again. Its jobs are {job_ids}.")
        return
    about = storage.load_json(call / REQUEST)
    time = datetime.datetime.fromisoformat(about["time"]).astimezone(datetime.UTC)
    sampler = ", ".join(filter(None, [about["sampler"], about["treatment"]]))
    points = [list(map(_resolver, request["points"])) for request in about["requests"]]
    results = storage.shots_from_arrays(storage.load_npz(shots), points)
    for request, sweep in zip(about["requests"], results):
        for result in sweep:
            yield SavedResult(circuits(request["circuit"]), result, time, sampler, job_ids)


def _resolver(point: dict[str, float | str]) -> cirq.ParamResolver:
    """Text is left out, since Cirq would hand it to SymPy."""
    return cirq.ParamResolver({k: v for k, v in point.items() if isinstance(v, float | int)})


def _circuit(directory: pathlib.Path, name: str) -> cirq.Circuit | None:
    if not name.isalnum():
        raise ValueError(f"{name!r} is not the name of a circuit.")
    path = directory / f"{name}.json"
    try:
        text = read_text(path)
        return None if text.startswith('{"repr"') else read_cirq_json(text, path)
    except (OSError, ValueError) as error:
        warnings.warn(f"Shots are read without their circuit: {error}", stacklevel=2)
        return None
