"""Running the members of some averages in one batch, and pooling their shots.

A sampler that takes tables gets each template once, with a sweep over its members and points. Any
other gets each member as a circuit of its own.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from typing import NamedTuple

import cirq
import numpy as np

from cirq_nativeswap._gc import garbage_collector_paused
from cirq_nativeswap._parallel import map_jobs
from cirq_nativeswap._sampler_protocol import Request, Results, traits_of
from cirq_nativeswap._sampling import run_requests
from cirq_nativeswap.averaging.members import Members
from cirq_nativeswap.averaging.readout_flips import Flips, unflipped
from cirq_nativeswap.devices import NativeDevice

#: Google's engine takes this many shots in a sweep, and 10 MB in a message. A value takes 8 bytes.
_MOST_SHOTS, _MOST_VALUES = 5_000_000, 1_000_000

Records = Mapping[str, np.ndarray]


class AveragedRun(NamedTuple):
    """An average, and its repetitions at each point of a sweep."""

    members: Members
    sweep: cirq.Sweep
    repetitions: int


class _Share(NamedTuple):
    """Where the shots of one result go: to a point of the user's sweep, less a member's flips."""

    point: int
    flips: Flips


_Part = tuple[Request, list[_Share]]


def takes_tables(sampler: cirq.Sampler, device: NativeDevice) -> bool:
    """Whether a sampler is best given templates: Qiskit's is, and so is a chip of Google's kind."""
    traits = traits_of(sampler)
    return traits.takes_tables or (device._has_layers and traits.generator is None)


def run_averaged(
    sampler: cirq.Sampler, runs: Sequence[AveragedRun], seed: int, executor: Executor | None
) -> Results:
    """Returns, for each run and each point of its sweep, the shots of all members, shuffled."""
    with garbage_collector_paused():
        parts = [list(_parts(run, executor)) for run in runs]
    requests = [request for of_run in parts for request, _ in of_run]
    batch = run_requests(sampler, requests, seed=seed, executor=executor, description="Averaging")
    answers = iter(checked_results(requests, batch))
    results: Results = []
    for run, of_run in zip(runs, parts):
        records: list[list[Records]] = [[] for _ in range(len(run.sweep))]
        for (_, shares), answer in zip(of_run, answers):
            for (point, flips), result in zip(shares, answer):
                records[point].append(unflipped(result, flips))
        shuffle = np.random.default_rng(seed).permutation(run.repetitions)
        results.append(
            [
                cirq.ResultDict(params=point, records=_pooled(of_point, shuffle))
                for point, of_point in zip(run.sweep, records)
            ]
        )
    return results


def _parts(run: AveragedRun, executor: Executor | None) -> Iterator[_Part]:
    """Yields the requests of a run. Of R shots, the first R mod M of M members get one more."""
    members, sweep, repetitions = run
    count = members.averaging.count
    shots = repetitions // count + (np.arange(count) < repetitions % count)
    write = _as_tables if members.averaging.as_tables else _as_circuits
    if members.needs_values:
        for k, resolved in enumerate(map_jobs(members.at, sweep, executor, "Finishing")):
            yield from write(resolved, shots, cirq.UnitSweep, k)
    elif len(sweep):
        yield from write(members, shots, sweep, 0)


def _as_circuits(
    members: Members, shots: np.ndarray, sweep: cirq.Sweep, first_point: int
) -> Iterator[_Part]:
    for circuit, flips, count in zip(members.circuits, members.flips, shots.tolist()):
        shares = [_Share(first_point + k, flips) for k in range(len(sweep))]
        yield Request(circuit, sweep, count), shares


def _as_tables(
    members: Members, shots: np.ndarray, sweep: cirq.Sweep, first_point: int
) -> Iterator[_Part]:
    is_limited = members.averaging.finishing.device._has_layers
    for table in members.tables:
        values = np.array([table.values(point) for point in sweep])
        for count in np.unique(shots[table.members])[::-1].tolist():
            rows = np.flatnonzero(shots[table.members] == count)
            flips = [members.flips[member] for member in table.members[rows]]
            points = range(first_point, first_point + len(sweep))
            shares = list(itertools.starmap(_Share, itertools.product(points, flips)))
            taken = values[:, rows].reshape(len(shares), len(table.names))
            pieces = _pieces(*taken.shape, count) if is_limited else [(slice(None), count)]
            for piece, repetitions in pieces:
                request = Request(table.circuit, _sweep(table.names, taken[piece]), repetitions)
                yield request, shares[piece]


def _sweep(names: Sequence[str], values: np.ndarray) -> cirq.Sweep:
    """Returns the sweep whose point p gives the symbol `names[k]` the value `values[p, k]`."""
    if not names:
        return cirq.UnitSweep if len(values) == 1 else cirq.ListSweep([{}] * len(values))
    return cirq.Zip(*map(cirq.Points, names, values.T.tolist()))


def _pieces(rows: int, symbols: int, shots: int) -> Iterator[tuple[slice, int]]:
    """Yields the rows and shots of sweeps that Google's engine takes.

    Its messages count a sweep's points by their values, so a row that has none goes alone.
    """
    for done in range(0, max(shots, 1), _MOST_SHOTS):
        count = min(shots - done, _MOST_SHOTS)
        step = max(1, min(_MOST_SHOTS // max(count, 1), _MOST_VALUES // symbols if symbols else 1))
        yield from ((slice(start, start + step), count) for start in range(0, rows, step))


def checked_results(requests: Sequence[Request], batch: Results) -> Results:
    """Returns results that have exactly the shots asked for. Any further ones are left out.

    Raises:
        ValueError: The sampler gave too few shots, or other than a result for each point.
    """
    asked, given = [len(request.sweep) for request in requests], list(map(len, batch))
    if asked != given:
        raise ValueError(
            f"The sampler was asked for {sum(asked):,} results, of {len(asked):,} circuits. "
            f"It gave {sum(given):,}, of {len(given):,}."
        )
    return [
        [_with_shots(result, request.repetitions) for result in results]
        for request, results in zip(requests, batch)
    ]


def _with_shots(result: cirq.Result, count: int) -> cirq.Result:
    given = {len(bits) for bits in result.records.values()}
    if given <= {count}:
        return result
    if min(given) < count:
        raise ValueError(
            f"The sampler returned too few shots. It was asked for {count} shots. "
            f"It gave {min(given)}."
        )
    records = {key: bits[:count] for key, bits in result.records.items()}
    return cirq.ResultDict(params=result.params, records=records)


def _pooled(results: Sequence[Records], shuffle: np.ndarray) -> Records:
    """Returns the records of all results as one, with the shots in the order `shuffle`.

    A key's record has the shape (shots, times that the key is measured, qubits).
    """
    records = {}
    for key in results[0]:
        parts = [records_of_one[key] for records_of_one in results]
        # A loop that repeats until it succeeds measures its key more often in some members.
        longest = max(part.shape[1] for part in parts)
        padded = [np.pad(part, ((0, 0), (0, longest - part.shape[1]), (0, 0))) for part in parts]
        records[key] = np.concatenate(padded)[shuffle]
    return records
