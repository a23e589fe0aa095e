"""Running many circuits on any sampler, here or on an executor."""

import functools
from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any

import cirq
import numpy as np

from cirq_nativeswap._checks import whole_number
from cirq_nativeswap._parallel import map_jobs
from cirq_nativeswap._progress import progress
from cirq_nativeswap._sampler_protocol import (
    BATCH_METHODS,
    MAX_REPETITIONS,
    BatchSampler,
    Request,
    Results,
    as_sweep,
    checked_request,
    redefines,
    reseeded,
    traits_of,
)
from cirq_nativeswap.resuming.fingerprints import plain_fingerprint, plain_requests
from cirq_nativeswap.resuming.journal import current_entry
from cirq_nativeswap.resuming.storage import shots_as_arrays

__all__ = ["MAX_REPETITIONS", "MAX_SEED", "run_as_given", "run_circuits", "run_requests"]

#: The most circuits in one call of `run_batch`. Progress is shown between calls.
BATCH_SIZE = 100
MAX_SEED = 2**64 - 1

#: Requests that go to a sampler together, and the seed of a simulator's copy for them.
_Part = tuple[int | None, Sequence[Request]]


def run_circuits(
    sampler: cirq.Sampler,
    circuits: Sequence[cirq.AbstractCircuit],
    repetitions: Sequence[int],
    *,
    params: cirq.Sweepable = None,
    seed: int,
    executor: Executor | None = None,
    description: str,
) -> Results:
    """Runs every circuit over the same sweep, as `run_requests` does."""
    circuits, repetitions, sweep = list(circuits), list(repetitions), as_sweep(params)
    if len(repetitions) != len(circuits):
        raise ValueError(
            f"repetitions must have an entry for each of {len(circuits)} circuits. "
            f"Got {len(repetitions)}."
        )
    requests = [checked_request(c, sweep, count) for c, count in zip(circuits, repetitions)]
    return run_requests(sampler, requests, seed=seed, executor=executor, description=description)


def run_requests(
    sampler: cirq.Sampler,
    requests: Sequence[Request],
    *,
    seed: int,
    executor: Executor | None = None,
    description: str,
) -> Results:
    """Returns, for each request, one result for each point of its sweep.

    A sampler with the trait `whole_batches` gets them in one `run_batch`, whatever the executor.

    A simulator runs each request on a copy with a seed of its own. These seeds come from `seed` and
    from one draw of its generator. So the results do not depend on the executor, circuits share no
    random numbers, and a second call gives new samples. An unseeded simulator stays unseeded.

    Any other sampler is used as it is. It gets up to `BATCH_SIZE` circuits in each `run_batch`,
    or, with an executor, one. Threads share it; processes get a copy, so if it holds a seeded
    generator they all start from the same state, and its own does not advance.

    Args:
        sampler: What runs the circuits.
        requests: The circuits, with their sweeps and repetitions.
        seed: Mixed into the seeds of the simulator's copies.
        executor: Spreads the circuits over its workers.
        description: The label of the progress bar.
    """
    traits, seed = traits_of(sampler), whole_number("seed", seed, 0, MAX_SEED)
    if traits.folder is not None:
        run = functools.partial(run_requests, seed=seed, executor=executor, description=description)
        return traits.folder.answer(sampler, requests, run)
    if traits.whole_batches:
        return _run_part(sampler, (None, requests))
    if traits.generator is not None:
        seeds = _drawn_seeds(traits.generator, seed, len(requests))
        parts: list[_Part] = [(drawn, [request]) for drawn, request in zip(seeds, requests)]
        # An unseeded simulator holds the module np.random, which cannot be sent to a process.
        return _run_parts(reseeded(sampler, 0), parts, executor, description)
    size = 1 if executor or (current_entry() and _runs_singly(sampler)) else BATCH_SIZE
    parts = [(None, requests[i : i + size]) for i in range(0, len(requests), size)]
    return _run_parts(sampler, parts, executor, description)


def run_as_given(sampler: cirq.Sampler, requests: Sequence[Request]) -> Results:
    """Returns what `sampler.run_batch` does, in the smallest parts that a folder can keep."""
    if isinstance(sampler, BatchSampler) or len(requests) < 2 or not _runs_singly(sampler):
        return _run_part(sampler, (None, requests))
    return _run_parts(sampler, [(None, [r]) for r in requests], None, "Running circuits")


def _runs_singly(sampler: cirq.Sampler) -> bool:
    """Whether a sampler has no use for a batch, and would run its circuits one by one."""
    waits = redefines(sampler, ["run_sweep_async"], cirq.Sampler)  # Cirq starts those all at once.
    return not waits and not redefines(sampler, BATCH_METHODS, cirq.Sampler)


def _run_parts(
    sampler: cirq.Sampler, parts: list[_Part], executor: Executor | None, description: str
) -> Results:
    """Runs each part. For a run that has a folder, keeps each as it arrives, or finds it there."""
    run = functools.partial(_run_part, sampler)
    if (call := current_entry()) is None:
        return [sweep for batch in map_jobs(run, parts, executor, description) for sweep in batch]
    entries = [call.child("part", plain_fingerprint(plain_requests(part))) for _, part in parts]
    if executor is None:
        batches = []
        for entry, part in progress(list(zip(entries, parts)), description):
            generator = traits_of(sampler).generator if part[0] is None else None
            kept = entry.recalled(part[1], generator)
            batches.append(kept or entry.recorded(functools.partial(run, part), generator))
    else:
        batches = [entry.recalled(part) or [] for entry, (_, part) in zip(entries, parts)]
        missing = [k for k, batch in enumerate(batches) if not batch]

        def arrived(place: int, batch: Results) -> None:
            batches[missing[place]] = batch
            entries[missing[place]].keep(shots_as_arrays(batch))

        map_jobs(run, [parts[k] for k in missing], executor, description, arrived)
    return [sweep for batch in batches for sweep in batch]


def _drawn_seeds(generator: Any, seed: int, count: int) -> list[int]:
    """Returns seeds that depend on `seed` and on one draw of a simulator's generator."""
    draw = generator.integers if isinstance(generator, np.random.Generator) else generator.randint
    entropy = np.random.SeedSequence([seed, *draw(2**31 - 1, size=4).tolist()])
    return entropy.generate_state(count, np.uint64).tolist()


def _run_part(sampler: cirq.Sampler, part: _Part) -> Results:
    seed, requests = part
    if seed is not None:
        sampler = reseeded(sampler, seed)
    batch = sampler.run_batch(
        [request.circuit for request in requests],
        params_list=[None if r.sweep is cirq.UnitSweep else r.sweep for r in requests],
        repetitions=[request.repetitions for request in requests],
    )
    return [list(results) for results in batch]
