"""A sampler that averages any other over equivalent circuits."""

import functools
from collections.abc import Sequence
from concurrent.futures import Executor

import cirq
import numpy as np

from cirq_nativeswap._checks import whole_number
from cirq_nativeswap._parallel import map_jobs
from cirq_nativeswap._sampling import MAX_REPETITIONS, run_circuits
from cirq_nativeswap.averaging.members import check_options, equivalent_circuits
from cirq_nativeswap.compiler.gatesets import NativeGateset, checked_gateset
from cirq_nativeswap.devices import ExchangeDevice, NativeDevice
from cirq_nativeswap.finishing.stage import finish, finishing_passes, needs_tracked_frames


class AveragingSampler(cirq.Sampler):
    """Compiles each circuit to a set of equivalent ones, and pools their samples.

    1. The circuit is compiled, once for a whole sweep, to the members of `equivalent_circuits`.
    2. If frames are tracked, each member is finished at each point of the sweep.
    3. The members go to the inner sampler as a batch. Of R repetitions, each of M members gets
       ⌊R / M⌋, and the first R mod M get one more.
    4. The shots are pooled and shuffled, so that any slice of them is a fair sample.

    Args:
        sampler: Any sampler: hardware, a simulator, or `noisy_sampler(device)`.
        device: The device.
        count: The number of members. With fewer repetitions than that, each gets its own member.
        seed: Seeds the members and the shuffle. The inner sampler has its own seed.
        mode: As for `equivalent_circuits`.
        gateset: As for `equivalent_circuits`.
        context: As for `equivalent_circuits`.
        executor: Spreads the members over processes or a cluster.
        track_frames: Whether the sampler gets what exchange hardware must play (see
            `track_frames`), and not the ideal circuits. Pass True for a real exchange chip. None
            means True for a `DriveSampler` with an `ExchangeDevice`, and otherwise False.

    >>> from cirq_nativeswap import AQTDevice
    >>> a, b = cirq.LineQubit.range(2)
    >>> circuit = cirq.Circuit(cirq.X(a), cirq.SWAP(a, b), cirq.measure(a, b, key="m"))
    >>> sampler = AveragingSampler(cirq.Simulator(seed=0), AQTDevice.line(2))
    >>> sampler.run(circuit, repetitions=50).histogram(key="m")
    Counter({1: 50})
    """

    def __init__(
        self,
        sampler: cirq.Sampler,
        device: NativeDevice,
        count: int = 20,
        seed: int = 0,
        *,
        mode: str = "frames",
        gateset: NativeGateset | None = None,
        context: cirq.TransformerContext | None = None,
        executor: Executor | None = None,
        track_frames: bool | None = None,
    ) -> None:
        if not isinstance(sampler, cirq.Sampler):
            raise TypeError(f"sampler must be a cirq.Sampler. Got {type(sampler).__name__}.")
        check_options(count, seed, mode)
        self._gateset = checked_gateset(device, gateset)
        if track_frames is None:
            track_frames = isinstance(device, ExchangeDevice) and needs_tracked_frames(sampler)
        self._finishing = finishing_passes(device, track_frames=track_frames)
        self._sampler, self._device, self._executor = sampler, device, executor
        self._count, self._seed, self._mode, self._context = count, seed, mode, context

    def run_sweep(
        self, program: cirq.AbstractCircuit, params: cirq.Sweepable, repetitions: int = 1
    ) -> Sequence[cirq.Result]:
        """Returns one result for each point of the sweep. The circuit is compiled only once."""
        repetitions = whole_number("repetitions", repetitions, 0, MAX_REPETITIONS)
        points = list(cirq.to_resolvers(params))
        count = max(1, min(self._count, repetitions))
        members = equivalent_circuits(
            program,
            self._device,
            count,
            self._seed,
            mode=self._mode,
            gateset=self._gateset,
            context=self._context,
        )
        shares = [repetitions // count + (k < repetitions % count) for k in range(count)]
        results = self._run_members(members, shares, points)
        shuffle = np.random.default_rng(self._seed).permutation(repetitions)
        return [
            cirq.ResultDict(params=point, records=_pooled(of_members, shuffle))
            for point, of_members in zip(points, results)
        ]

    def _run_members(
        self, members: list[cirq.Circuit], shares: list[int], points: list[cirq.ParamResolver]
    ) -> list[Sequence[cirq.Result]]:
        """Returns `results`, where `results[p][m]` has `shares[m]` shots of member m at point p."""
        run = functools.partial(
            run_circuits,
            self._sampler,
            seed=self._seed,
            executor=self._executor,
            description="Averaging",
        )
        if not self._finishing:  # The sampler can sweep the symbols itself.
            return list(zip(*run(members, shares, params=points)))
        resolved = [cirq.resolve_parameters(m, point) for point in points for m in members]
        finished = map_jobs(
            functools.partial(finish, passes=self._finishing), resolved, self._executor, "Finishing"
        )
        results = [result for [result] in run(finished, shares * len(points))]
        return [
            results[first : first + len(members)] for first in range(0, len(results), len(members))
        ]


def _pooled(results: Sequence[cirq.Result], shuffle: np.ndarray) -> dict[str, np.ndarray]:
    """Returns the records of all results as one, with the shots in the order `shuffle`.

    A key's record has the shape (shots, times that the key is measured, qubits).
    """
    records = {}
    for key in results[0].records:
        parts = [result.records[key] for result in results]
        # A loop that repeats until it succeeds measures its key more often in some members.
        longest = max(part.shape[1] for part in parts)
        padded = [np.pad(part, ((0, 0), (0, longest - part.shape[1]), (0, 0))) for part in parts]
        records[key] = np.concatenate(padded)[shuffle]
    return records
