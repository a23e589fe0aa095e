"""A sampler that averages any other over equivalent circuits."""

import copy
import dataclasses
from concurrent.futures import Executor
from typing import Self

import cirq

from cirq_nativeswap._progress import progress
from cirq_nativeswap._recent import Recent
from cirq_nativeswap._sampler_protocol import Request, Results, Traits, WrappingSampler, traits_of
from cirq_nativeswap.averaging.members import Averaging, Members
from cirq_nativeswap.averaging.readout_flips import Flips
from cirq_nativeswap.averaging.running import AveragedRun, run_averaged, takes_tables
from cirq_nativeswap.compiler.gatesets import NativeGateset, checked_gateset
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.finishing.stage import Finishing, needs_tracked_frames, what_helps
from cirq_nativeswap.resuming.fingerprints import operations_fingerprint
from cirq_nativeswap.resuming.journal import current_entry

#: The circuits whose members a sampler keeps: enough for a program's bases and their calibrations.
_MOST_KEPT = 8


class AveragingSampler(WrappingSampler):
    """Compiles each circuit to a set of equivalent ones, and pools their samples.

    1. Each circuit becomes the members of `equivalent_circuits`, once for a whole sweep, and for
       further calls with the same circuit. A native circuit keeps its entanglers.
    2. The members are decoupled, compensated or tracked, as asked.
    3. The members of a whole call go to the inner sampler as one batch. Qiskit's and Google's get a
       few circuits with symbols, and a sweep. Of R repetitions, each of M members gets ⌊R / M⌋, and
       the first R mod M get one more.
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
        gateset = checked_gateset(device, gateset)
        twirl_readout = suppress_errors if twirl_readout is None else twirl_readout
        for name, value in (("suppress_errors", suppress_errors), ("twirl_readout", twirl_readout)):
            if not isinstance(value, bool):
                raise TypeError(f"{name} must be True or False. Got {value!r}.")
        if decouple is None:
            decouple = suppress_errors and what_helps(device)["decouple"]
        if compensate_zz is None:
            helps = suppress_errors and what_helps(device)["compensate_zz"]
            compensate_zz = helps and traits_of(sampler).static_zz
        if track_frames is None:
            track_frames = needs_tracked_frames(sampler, device)
        finishing = Finishing(device, decouple, compensate_zz, track_frames, context)
        self._averaging = dataclasses.replace(
            Averaging.checked(finishing, gateset, count, seed, mode),
            twirl_readout=twirl_readout,
            as_tables=takes_tables(sampler, device),
        )
        self._suppress_errors, self._executor = suppress_errors, executor
        self._gateset_options = gateset._hardware_arguments() | gateset._chosen_options()
        self._recent: Recent[Members] = Recent(_MOST_KEPT)  # The sampler's copies share it.

    def _traits_(self) -> Traits:
        inner, averaging = traits_of(self._inner), self._averaging
        options = {name: getattr(averaging, name) for name in ("count", "seed", "mode")}
        options["twirl_readout"] = averaging.twirl_readout
        for name in ("decouple", "compensate_zz", "track_frames"):
            options[name] = getattr(averaging.finishing, name)
        options |= self._gateset_options
        if context := averaging.finishing.context:
            if context.tags_to_ignore:
                options["tags_to_ignore"] = operations_fingerprint([], context.tags_to_ignore)
            if context.deep:
                options["deep"] = True
        listed = ", ".join(f"{name}={value!r}" for name, value in options.items())
        return dataclasses.replace(
            inner,
            treatment=f"averaged with {listed}, {inner.treatment}".removesuffix(", "),
            device=averaging.finishing.device,
            needs_tracked_frames=False,
            takes_tables=False,
            averages=True,
            suppresses_errors=self._suppress_errors,
        )

    def _run_(self, requests: list[Request]) -> Results:
        runs = [
            AveragedRun(
                self._members(self._averaging.for_shots(repetitions), circuit), sweep, repetitions
            )
            for circuit, sweep, repetitions in progress(requests, "Compiling")
        ]
        return run_averaged(self._inner, runs, self._averaging.seed, self._executor)

    def _members(self, averaging: Averaging, circuit: cirq.AbstractCircuit) -> Members:
        averaging.finishing.check(circuit)
        # A program's circuit has the same moments each time, so it is recognised at once.
        # Equal circuits can be written differently, and so have other members. A run that resumes
        # remembers nothing and must draw the same ones, so a folder needs the very same text.
        text = current_entry() and operations_fingerprint([op] for op in circuit.all_operations())
        key = averaging, text, circuit.tags, list(circuit.moments)
        return self._recent.get(key, lambda: Members(averaging, circuit))

    def _played_(self, circuit: cirq.AbstractCircuit) -> list[tuple[cirq.Circuit, Flips]]:
        """Returns each member that the chip plays for a circuit, and the bits that it flips."""
        members = self._members(self._averaging, circuit)
        return list(zip(members.circuits, members.flips))

    def _twirled_(self, least_count: int) -> Self:
        """Returns this sampler with its readout twirled, over an even count of at least so many."""
        twin, count = copy.copy(self), self._averaging.count
        count = max(count + count % 2, least_count)
        twin._averaging = dataclasses.replace(self._averaging, count=count, twirl_readout=True)
        return twin
