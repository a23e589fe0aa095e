"""Running many circuits on any sampler, here or on an executor."""

import copy
import functools
from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any

import cirq
import numpy as np

from cirq_nativeswap._checks import whole_number
from cirq_nativeswap._parallel import map_jobs

#: The most circuits in one call of `run_batch`. Progress is shown between calls.
BATCH_SIZE = 100
MAX_REPETITIONS = 10**9
MAX_SEED = 2**64 - 1

# Cirq's simulators hold the first kind up to version 1.7, and the second from 1.8.
_GENERATORS = (np.random.RandomState, np.random.Generator)

_Job = tuple[int | None, list[cirq.AbstractCircuit], list[int]]


class QueuedSampler(cirq.Sampler):
    """A sampler whose every call waits in a service's queue, and which splits batches itself."""


def is_ideal(sampler: cirq.Sampler) -> bool:
    """Whether a sampler is Cirq's plain simulator, without noise."""
    return type(sampler) is cirq.Simulator and sampler.noise == cirq.NO_NOISE


def has_static_zz(sampler: cirq.Sampler) -> bool:
    """Whether a device's static ZZ acts on a sampler. One that is not known counts as a chip.

    A simulator has none, unless it or its noise model says so in `_has_static_zz`.
    """
    if (inner := _wrapped(sampler)) is not None:
        return has_static_zz(inner)
    if isinstance(sampler, cirq.SimulatesSamples | cirq.StabilizerSampler):
        return getattr(getattr(sampler, "noise", None), "_has_static_zz", False)
    return getattr(sampler, "_has_static_zz", True)


def run_circuits(
    sampler: cirq.Sampler,
    circuits: Sequence[cirq.AbstractCircuit],
    repetitions: Sequence[int],
    *,
    params: cirq.Sweepable = None,
    seed: int,
    executor: Executor | None = None,
    description: str,
) -> list[list[cirq.Result]]:
    """Returns, for each circuit, one result for each point of `params`.

    Cirq's simulators, qsim's and this package's samplers (also when they wrap one of those) run
    each circuit on a copy with a seed of its own. These seeds come from `seed` and from one draw of
    the simulator's generator. So the results do not depend on the executor, circuits share no
    random numbers, and a second call gives new samples. An unseeded simulator stays unseeded.

    A `QueuedSampler` gets all circuits in one `run_batch`, whatever the executor.

    Any other sampler is used as it is. It gets up to `BATCH_SIZE` circuits in each `run_batch`,
    or, with an executor, one. Threads share it; processes get a copy, so if it holds a seeded
    generator they all start from the same state, and its own does not advance.

    Args:
        sampler: What runs the circuits.
        circuits: The circuits.
        repetitions: How often to run each.
        params: The sweep that every circuit is run over.
        seed: Mixed into the seeds of the simulator's copies.
        executor: Spreads the circuits over its workers.
        description: The label of the progress bar.
    """
    if not isinstance(sampler, cirq.Sampler):
        raise TypeError(f"sampler must be a cirq.Sampler. Got {sampler!r}.")
    seed = whole_number("seed", seed, 0, MAX_SEED)
    programs = list(circuits)
    counts = [whole_number("repetitions", count, 0, MAX_REPETITIONS) for count in repetitions]
    if len(counts) != len(programs):
        raise ValueError(
            f"repetitions must have an entry for each of {len(programs)} circuits. "
            f"Got {len(counts)}."
        )
    if params is not None and not isinstance(params, cirq.Sweep):
        params = list(cirq.to_resolvers(params))  # An iterator would serve one circuit only.

    if isinstance(sampler, QueuedSampler):
        batch = sampler.run_batch(programs, [params] * len(programs), counts)
        return [list(results) for results in batch]

    generator = _generator(sampler)
    seeds: list[Any] = [None] * len(programs)
    if generator is not None:
        draw = (
            generator.integers if isinstance(generator, np.random.Generator) else generator.randint
        )
        entropy = np.random.SeedSequence([seed, *draw(2**31 - 1, size=4).tolist()])
        seeds = entropy.generate_state(len(programs), np.uint64).tolist()
        # An unseeded simulator holds the module np.random, which cannot be sent to a process.
        sampler = _reseeded(sampler, 0)
    size = BATCH_SIZE if generator is None and executor is None else 1
    jobs = [
        (seeds[i], programs[i : i + size], counts[i : i + size])
        for i in range(0, len(programs), size)
    ]
    batches = map_jobs(functools.partial(_run, sampler, params), jobs, executor, description)
    return [results for batch in batches for results in batch]


def _run(sampler: cirq.Sampler, params: cirq.Sweepable, job: _Job) -> list[list[cirq.Result]]:
    seed, circuits, counts = job
    if seed is not None:
        sampler = _reseeded(sampler, seed)
    batch = sampler.run_batch(circuits, params_list=[params] * len(circuits), repetitions=counts)
    return [list(results) for results in batch]


def _is_ours(sampler: cirq.Sampler) -> bool:
    return any(cls.__module__.startswith("cirq_nativeswap.") for cls in type(sampler).__mro__)


def _wrapped(sampler: cirq.Sampler) -> cirq.Sampler | None:
    """A sampler of this package that wraps another keeps it in `_sampler`."""
    return getattr(sampler, "_sampler", None) if _is_ours(sampler) else None


def _generator(sampler: cirq.Sampler) -> Any:
    """Returns the generator that a simulator draws from, or None for any other sampler."""
    if (inner := _wrapped(sampler)) is not None:
        return _generator(inner)
    if isinstance(sampler, cirq.SimulatesSamples | cirq.StabilizerSampler) or _is_ours(sampler):
        generator = getattr(sampler, "_prng", None)
        if generator is np.random or isinstance(generator, _GENERATORS):
            return generator
    return None


def _reseeded(sampler: cirq.Sampler, seed: int) -> cirq.Sampler:
    twin: Any = copy.copy(sampler)
    if (inner := _wrapped(sampler)) is not None:
        twin._sampler = _reseeded(inner, seed)
    else:
        kind = _GENERATORS[isinstance(twin._prng, np.random.Generator)]
        twin._prng = kind(np.random.PCG64(seed))
    return twin
