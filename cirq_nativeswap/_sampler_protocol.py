"""How samplers tell each other what they are.

`traits_of(sampler)` answers for any `cirq.Sampler`, and nothing else looks inside one. This
package's samplers derive from `KnownSampler` and speak for themselves. Cirq's simulators are
recognised here. Any other sampler counts as a chip.
"""

import abc
import copy
import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import cirq
import numpy as np

from cirq_nativeswap._checks import whole_number

MAX_REPETITIONS = 10**9
#: Each point of a sweep gets a result, which takes over a kilobyte.
MAX_SWEEP_POINTS = 1_000_000

# Cirq's simulators hold the first kind up to version 1.7, and the second from 1.8.
_GENERATORS = (np.random.RandomState, np.random.Generator)

BATCH_METHODS = ("run_batch", "run_batch_async")
RUN_METHODS = (*BATCH_METHODS, "run_sweep", "run_sweep_async")

#: For each request, a result for each point of its sweep.
Results = list[list[cirq.Result]]


@dataclasses.dataclass(frozen=True)
class Traits:
    """What a sampler is. The defaults describe a chip of which nothing is known.

    Attributes:
        name: Where its shots come from, in words that are the same in every process.
        treatment: What it does to circuits on their way there, with every option that matters.
        device: The device that its circuits are for, if it knows one.
        noiseless: It is a simulator without noise.
        static_zz: The device's static ZZ acts on it.
        needs_tracked_frames: It plays exchange-type gates as the drives do: see `track_frames`.
        whole_batches: It must get a batch in one call, as when every call waits in a queue.
        takes_tables: It runs a symbolic circuit over a sweep for less than as many circuits.
        averages: It compiles each circuit to equivalent ones, and can twirl their readout.
        suppresses_errors: What is estimated on it has its readout error mitigated by default.
        generator: The random generator that a simulator draws its shots from.
        noise: The `Noise` that it simulates, if it is or wraps a `noisy_sampler`.
        folder: The `RunFolder` of a `ResumableSampler`, which it is or wraps. The outermost of this
            package's samplers has the folder answer its calls.
    """

    name: str
    treatment: str = ""
    device: Any = None
    noiseless: bool = False
    static_zz: bool = True
    needs_tracked_frames: bool = False
    whole_batches: bool = False
    takes_tables: bool = False
    averages: bool = False
    suppresses_errors: bool = False
    generator: Any = None
    noise: Any = None
    folder: Any = None


class Request(NamedTuple):
    """One entry of a batch: a circuit, and its repetitions at each point of a sweep."""

    circuit: cirq.AbstractCircuit
    sweep: cirq.Sweep
    repetitions: int


class KnownSampler(cirq.Sampler):
    """A sampler of this package."""

    @abc.abstractmethod
    def _traits_(self) -> Traits:
        """Returns what this sampler is."""

    @abc.abstractmethod
    def _reseeded_(self, seed: int) -> Self:
        """Returns a copy with a new generator. It is asked only of a sampler that has one."""


class BatchSampler(KnownSampler):
    """A sampler for which every way to run circuits is one call of `_run_`."""

    @abc.abstractmethod
    def _run_(self, requests: list[Request]) -> Results:
        """Runs a batch whose arguments have been checked."""

    def run_sweep(
        self, program: cirq.AbstractCircuit, params: cirq.Sweepable, repetitions: int = 1
    ) -> Sequence[cirq.Result]:
        """Returns one result for each point of the sweep, all from one batch."""
        return self.run_batch([program], [params], [repetitions])[0]

    def run_batch(  # type: ignore[override]
        self,
        programs: Sequence[cirq.AbstractCircuit],
        params_list: Sequence[cirq.Sweepable] | None = None,
        repetitions: int | Sequence[int] = 1,
    ) -> Sequence[Sequence[cirq.Result]]:
        """Returns, for each circuit, one result for each point of its sweep, all from one batch."""
        if not isinstance(repetitions, Sequence | np.ndarray):
            repetitions = [repetitions] * len(programs)
        params_list, repetitions = self._normalize_batch_args(programs, params_list, repetitions)
        requests = list(map(checked_request, programs, params_list, repetitions))
        folder = self._traits_().folder
        return self._run_(requests) if folder is None else folder.answer(self, requests)

    async def run_batch_async(
        self,
        programs: Sequence[cirq.AbstractCircuit],
        params_list: Sequence[cirq.Sweepable] | None = None,
        repetitions: int | Sequence[int] = 1,
    ) -> Sequence[Sequence[cirq.Result]]:
        """Returns what `run_batch` does."""
        return self.run_batch(programs, params_list, repetitions)


class WrappingSampler(BatchSampler):
    """A sampler that hands circuits on to another, and by default is whatever that one is."""

    def __init__(self, inner: cirq.Sampler) -> None:
        self._inner = checked_sampler(inner)

    def _traits_(self) -> Traits:
        return traits_of(self._inner)

    def _reseeded_(self, seed: int) -> Self:
        return self._around(reseeded(self._inner, seed))

    def _twirled_(self, least_count: int) -> Self:
        """Returns a copy that twirls the readout: see `with_readout_twirled`."""
        return self._around(with_readout_twirled(self._inner, least_count))

    def _played_(self, circuit: cirq.AbstractCircuit) -> list[tuple[cirq.Circuit, Any]]:
        """Returns the members of a sampler that averages, each with the bits that it flips."""
        assert isinstance(self._inner, WrappingSampler)
        return self._inner._played_(circuit)

    def _without_folder_(self) -> cirq.Sampler:
        """Returns this sampler as it would be without the `ResumableSampler` in it."""
        return self._around(without_folder(self._inner))

    def _around(self, inner: cirq.Sampler) -> Self:
        twin = copy.copy(self)
        twin._inner = inner
        return twin


def checked_sampler(sampler: cirq.Sampler) -> cirq.Sampler:
    """Returns a user's sampler, if it is one."""
    if not isinstance(sampler, cirq.Sampler):
        raise TypeError(f"sampler must be a cirq.Sampler. Got {sampler!r}.")
    return sampler


def checked_request(
    circuit: cirq.AbstractCircuit, params: cirq.Sweepable, repetitions: int
) -> Request:
    """Returns the arguments of `run_sweep` as a request."""
    repetitions = whole_number("repetitions", repetitions, 0, MAX_REPETITIONS)
    return Request(circuit, as_sweep(params), repetitions)


def as_sweep(params: cirq.Sweepable) -> cirq.Sweep:
    """Returns one sweep with all the points of `params`. They are counted before any is made."""
    if isinstance(params, dict) and any(
        isinstance(v, list | tuple | range) for v in params.values()
    ):
        params = cirq.dict_to_product_sweep(params)  # Cirq would list the points of this product.
    sweeps = cirq.to_sweeps(params)
    # `len` itself refuses a number past 2^63.
    if (points := sum(sweep.__len__() for sweep in sweeps)) > MAX_SWEEP_POINTS:
        raise ValueError(f"A sweep may have {MAX_SWEEP_POINTS:,} points. Got {points:,}.")
    return sweeps[0] if len(sweeps) == 1 else cirq.ListSweep(cirq.to_resolvers(sweeps))


def points_of(sweep: cirq.Sweep) -> list[cirq.ParamResolver]:
    """Returns `list(sweep)`, but sooner for a table with thousands of columns."""
    columns: Any = sweep.sweeps if type(sweep) is cirq.Zip else ()
    if not columns or any(type(column) is not cirq.Points for column in columns):
        return list(sweep)
    names, rows = sweep.keys, zip(*(column.points for column in columns))
    return [cirq.ParamResolver(dict(zip(names, row))) for row in rows]


def traits_of(sampler: cirq.Sampler) -> Traits:
    """Returns what any sampler is."""
    if isinstance(checked_sampler(sampler), KnownSampler):
        return sampler._traits_()  # type: ignore[attr-defined]
    name = type(sampler).__name__
    if not isinstance(sampler, cirq.SimulatesSamples | cirq.StabilizerSampler):
        return Traits(name)
    noise, generator = getattr(sampler, "noise", None), getattr(sampler, "_prng", None)
    noiseless = isinstance(sampler, cirq.SimulatorBase) and noise == cirq.NO_NOISE
    return Traits(
        name if noiseless or noise is None else f"{name} with noise",
        noiseless=noiseless,
        static_zz=getattr(noise, "_static_zz_", False),  # `DeviceNoiseModel` may say so.
        # An unseeded simulator holds the module np.random.
        generator=generator
        if generator is np.random or isinstance(generator, _GENERATORS)
        else None,
    )


def redefines(sampler: cirq.Sampler, methods: Sequence[str], base: type) -> bool:
    """Whether a sampler's class has one of these methods otherwise than from `base`."""
    classes = type(sampler).__mro__
    # Cirq fills in the methods that a sampler leaves out. Those do not count.
    return any(
        name in methods and getattr(method, "__module__", "") != cirq.Sampler.__module__
        for cls in classes[: classes.index(base)]
        for name, method in vars(cls).items()
    )


def reseeded(sampler: cirq.Sampler, seed: int) -> cirq.Sampler:
    """Returns a copy, with a new generator, of a sampler whose traits have one."""
    if isinstance(sampler, KnownSampler):
        return sampler._reseeded_(seed)
    twin: Any = copy.copy(sampler)
    twin._prng = _GENERATORS[isinstance(twin._prng, np.random.Generator)](np.random.PCG64(seed))
    return twin


def with_readout_twirled(sampler: cirq.Sampler, least_count: int) -> cirq.Sampler:
    """Returns a sampler that averages, with its readout twirled over at least so many members."""
    assert isinstance(sampler, WrappingSampler)
    return sampler._twirled_(least_count)


def without_folder(sampler: cirq.Sampler) -> cirq.Sampler:
    """Returns what does the work of a sampler whose traits have a folder."""
    assert isinstance(sampler, WrappingSampler)
    return sampler._without_folder_()


def is_ideal(sampler: cirq.Sampler) -> bool:
    """Whether a sampler is Cirq's plain simulator itself, whose exact state may stand in for it."""
    return type(sampler) is cirq.Simulator and traits_of(sampler).noiseless
