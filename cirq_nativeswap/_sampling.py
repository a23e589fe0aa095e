"""Running many circuits on any sampler, here or on an executor."""

import functools
from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any

import cirq
import numpy as np

from cirq_nativeswap._checks import whole_number
from cirq_nativeswap._parallel import map_jobs
from cirq_nativeswap._sampler_protocol import (
    MAX_REPETITIONS,
    Request,
    Results,
    as_sweep,
    checked_request,
    reseeded,
    traits_of,
)

__all__ = ["MAX_REPETITIONS", "MAX_SEED", "run_circuits", "run_requests", "sweep_of"]

#: The most circuits in one call of `run_batch`. Progress is shown between calls.
BATCH_SIZE = 100
MAX_SEED = 2**64 - 1


def sweep_of(names: Sequence[str], values: np.ndarray) -> cirq.Sweep:
    """Returns the sweep whose point p gives the symbol `names[k]` the value `values[p, k]`."""
    if not len(names):
        return cirq.ListSweep([{}] * len(values))
    return cirq.Zip(*map(cirq.Points, names, values.T.tolist()))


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
    if traits.whole_batches:
        return _run_part(sampler, (None, requests))
    seeds: list[Any] = [None] * len(requests)
    if traits.generator is not None:
        seeds = drawn_seeds(traits.generator, seed, len(requests))
        # An unseeded simulator holds the module np.random, which cannot be sent to a process.
        sampler = reseeded(sampler, 0)
    size = BATCH_SIZE if traits.generator is None and executor is None else 1
    parts = [(seeds[i], requests[i : i + size]) for i in range(0, len(requests), size)]
    batches = map_jobs(functools.partial(_run_part, sampler), parts, executor, description)
    return [results for batch in batches for results in batch]


def drawn_seeds(generator: Any, seed: int, count: int) -> list[int]:
    """Returns seeds that depend on `seed` and on one draw of a simulator's generator."""
    draw = generator.integers if isinstance(generator, np.random.Generator) else generator.randint
    entropy = np.random.SeedSequence([seed, *draw(2**31 - 1, size=4).tolist()])
    return entropy.generate_state(count, np.uint64).tolist()


def _run_part(sampler: cirq.Sampler, part: tuple[int | None, Sequence[Request]]) -> Results:
    seed, requests = part
    if seed is not None:
        sampler = reseeded(sampler, seed)
    batch = sampler.run_batch(
        [request.circuit for request in requests],
        params_list=[None if r.sweep is cirq.UnitSweep else r.sweep for r in requests],
        repetitions=[request.repetitions for request in requests],
    )
    return [list(results) for results in batch]
