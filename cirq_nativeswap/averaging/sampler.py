"""A sampler that averages any other over equivalent circuits."""

import copy
import dataclasses
import functools
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from typing import Self

import cirq
import numpy as np

from cirq_nativeswap._options import Options
from cirq_nativeswap._parallel import map_jobs
from cirq_nativeswap._sampler_protocol import Request, Results, Traits, WrappingSampler, traits_of
from cirq_nativeswap._sampling import run_circuits
from cirq_nativeswap.averaging.cancelling import PhaseErrors
from cirq_nativeswap.averaging.members import check_options, emitted_members
from cirq_nativeswap.averaging.readout_flips import Flips, unflipped
from cirq_nativeswap.compiler.gatesets import NativeGateset, checked_gateset
from cirq_nativeswap.compiler.pipeline import Pipeline
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.finishing.stage import (
    finish,
    finishing_passes,
    needs_tracked_frames,
    what_helps,
)


class AveragingSampler(WrappingSampler):
    """Compiles each circuit to a set of equivalent ones, and pools their samples.

    1. The circuit is compiled, once for a whole sweep, to the members of `equivalent_circuits`.
    2. Each member is decoupled, compensated or tracked, as asked, at each point of the sweep.
    3. The members go to the inner sampler as a batch. Of R repetitions, each of M members gets
       ⌊R / M⌋, and the first R mod M get one more.
    4. Any flips of the readout are undone. The shots are pooled and shuffled, so that any slice of
       them is a fair sample.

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
        suppress_errors: The one switch. It turns on each of the three below that is left at None
            and that the device can use. `estimate`, `estimate_energy` and `estimate_distribution`
            then also mitigate readout error. ZZ is not compensated on a simulator that lacks it.
        twirl_readout: Whether each measured qubit is flipped in half of the members, and its bit
            flipped back. Its readout error is then the same for 0 and 1. Use an even `count`.
        decouple: As for `equivalent_circuits`.
        compensate_zz: As for `equivalent_circuits`.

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
        suppress_errors: bool = False,
        twirl_readout: bool | None = None,
        decouple: bool | None = None,
        compensate_zz: bool | None = None,
    ) -> None:
        super().__init__(sampler)
        check_options(count, seed, mode)
        self._gateset = checked_gateset(device, gateset)
        twirl_readout = suppress_errors if twirl_readout is None else twirl_readout
        for name, value in (("suppress_errors", suppress_errors), ("twirl_readout", twirl_readout)):
            if not isinstance(value, bool):
                raise TypeError(f"{name} must be True or False. Got {value!r}.")
        self._twirl_readout, self._suppress_errors = twirl_readout, suppress_errors
        if decouple is None:
            decouple = suppress_errors and what_helps(device)["decouple"]
        if compensate_zz is None:
            helps = suppress_errors and what_helps(device)["compensate_zz"]
            compensate_zz = helps and traits_of(sampler).static_zz
        if track_frames is None:
            track_frames = needs_tracked_frames(sampler, device)
        self._finishing = finishing_passes(
            device,
            track_frames=track_frames,
            decouple=decouple,
            compensate_zz=compensate_zz,
            context=context,
        )
        self._finishing_options = f"{decouple=}, {compensate_zz=}, {track_frames=}"
        self._errors = PhaseErrors(device, decouple, compensate_zz, context)
        self._device, self._executor = device, executor
        self._count, self._seed, self._mode, self._context = count, seed, mode, context

    def _traits_(self) -> Traits:
        inner = traits_of(self._inner)
        options = f"count={self._count}, seed={self._seed}, mode={self._mode!r}"
        options += f", twirl_readout={self._twirl_readout}, {self._finishing_options}"
        return dataclasses.replace(
            inner,
            treatment=f"averaged with {options}, {inner.treatment}".removesuffix(", "),
            device=self._device,
            needs_tracked_frames=False,
            averages=True,
            suppresses_errors=self._suppress_errors,
        )

    def _run_(self, requests: list[Request]) -> Results:
        return [self._averaged(*request) for request in requests]

    def _averaged(
        self, program: cirq.AbstractCircuit, sweep: cirq.Sweep, repetitions: int
    ) -> list[cirq.Result]:
        points = list(sweep)
        shares = shared_out(repetitions, self._count)
        members, flips = self._members(program, len(shares))
        results = self._run_members(members, shares, points)
        shuffle = np.random.default_rng(self._seed).permutation(repetitions)
        return [
            cirq.ResultDict(params=point, records=pooled([*map(unflipped, own, flips)], shuffle))
            for point, own in zip(points, results)
        ]

    def _members(
        self, circuit: cirq.AbstractCircuit, count: int
    ) -> tuple[list[cirq.Circuit], list[Flips]]:
        context = self._context or cirq.TransformerContext()
        pipeline = Pipeline(self._gateset._target, "optimized", Options(context=context))
        return emitted_members(
            pipeline, circuit, count, self._seed, self._mode, self._errors, self._twirl_readout
        )

    def _played_(self, circuit: cirq.AbstractCircuit) -> list[cirq.Circuit]:
        """Returns what the inner sampler gets for a circuit without symbols, flips and all."""
        return [finish(own, self._finishing) for own in self._members(circuit, self._count)[0]]

    def _twirled_(self, least_count: int) -> Self:
        """Returns this sampler with its readout twirled, over an even count of at least so many."""
        twin = copy.copy(self)
        twin._twirl_readout, twin._count = True, max(self._count + self._count % 2, least_count)
        return twin

    def _run_members(
        self, members: list[cirq.Circuit], shares: list[int], points: list[cirq.ParamResolver]
    ) -> list[Sequence[cirq.Result]]:
        """Returns `results`, where `results[p][m]` has `shares[m]` shots of member m at point p."""
        run = functools.partial(
            run_circuits,
            self._inner,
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


def shared_out(repetitions: int, count: int) -> list[int]:
    """Returns the shots of each of `count` circuits, or of fewer if there are too few shots.

    >>> shared_out(10, 4), shared_out(2, 4)
    ([3, 3, 2, 2], [1, 1])
    """
    count = max(1, min(count, repetitions))
    return [repetitions // count + (k < repetitions % count) for k in range(count)]


def pooled(
    results: Sequence[Mapping[str, np.ndarray]], shuffle: np.ndarray
) -> dict[str, np.ndarray]:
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
