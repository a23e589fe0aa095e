"""A sampler that averages any other over equivalent circuits."""

from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any

import cirq
import numpy as np

from cirq_nativeswap._checks import whole_number
from cirq_nativeswap._sampling import MAX_REPETITIONS, run_circuits
from cirq_nativeswap.averaging.members import check_options, equivalent_circuits
from cirq_nativeswap.compiler.gatesets import NativeGateset, checked_gateset
from cirq_nativeswap.devices import NativeDevice


class AveragingSampler(cirq.Sampler):
    """Compiles each circuit to a set of equivalent ones, and pools their samples.

    The repetitions are shared as evenly as they can be, the members go to the inner sampler as one
    batch, and the pooled shots are shuffled, so that any slice of them is a fair sample.

    Args:
        sampler: Any sampler: hardware, a simulator, or `noisy_sampler(device)`.
        device: The device.
        count: The number of members. With fewer repetitions than that, each gets its own member.
        seed: Seeds the members and the shuffle. The inner sampler has its own seed.
        mode: As for `equivalent_circuits`.
        gateset: As for `equivalent_circuits`.
        context: As for `equivalent_circuits`.
        executor: Spreads the members over processes or a cluster.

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
    ) -> None:
        if not isinstance(sampler, cirq.Sampler):
            raise TypeError(f"sampler must be a cirq.Sampler. Got {type(sampler).__name__}.")
        check_options(count, seed, mode)
        self._sampler, self._device, self._executor = sampler, device, executor
        self._count, self._seed = count, seed
        self._options: dict[str, Any] = {
            "mode": mode,
            "gateset": checked_gateset(device, gateset),
            "context": context,
        }

    def run_sweep(
        self, program: cirq.AbstractCircuit, params: cirq.Sweepable, repetitions: int = 1
    ) -> Sequence[cirq.Result]:
        """Returns one result for each point of the sweep. The circuit is compiled only once."""
        repetitions = whole_number("repetitions", repetitions, 0, MAX_REPETITIONS)
        count = max(1, min(self._count, repetitions))
        members = equivalent_circuits(program, self._device, count, self._seed, **self._options)
        shares = [(repetitions + k) // count for k in reversed(range(count))]
        results = run_circuits(
            self._sampler,
            members,
            shares,
            params=list(cirq.to_resolvers(params)),
            seed=self._seed,
            executor=self._executor,
            description="Averaging",
        )
        order = np.random.default_rng(self._seed).permutation(repetitions)
        return [_pooled(point, order) for point in zip(*results)]


def _pooled(results: Sequence[cirq.Result], order: np.ndarray) -> cirq.Result:
    records = {}
    for key in results[0].records:
        parts = [result.records[key] for result in results]
        # A loop that repeats until it succeeds leaves records of unequal length.
        longest = max(part.shape[1] for part in parts)
        padded = [np.pad(part, ((0, 0), (0, longest - part.shape[1]), (0, 0))) for part in parts]
        records[key] = np.concatenate(padded)[order]
    return cirq.ResultDict(params=results[0].params, records=records)
