"""A `cirq.Sampler` that runs on a Qiskit backend or sampler."""

import contextlib
import copy
import functools
import logging
import numbers
import warnings
from typing import TYPE_CHECKING, Any, Self

import cirq
import numpy as np

from cirq_nativeswap._checks import whole_number
from cirq_nativeswap._progress import progress
from cirq_nativeswap._sampler_protocol import BatchSampler, Request, Results, Traits
from cirq_nativeswap._sampling import MAX_REPETITIONS, MAX_SEED
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.interop.extras import require
from cirq_nativeswap.interop.qiskit_jobs import MAX_SHOTS_PER_JOB, Listing, common_shots, pack
from cirq_nativeswap.ir.unrolling import flat_operations
from cirq_nativeswap.noise.translation import Translator

if TYPE_CHECKING:
    from cirq_nativeswap.interop.qiskit_writing import Written

_log = logging.getLogger(__name__)

#: Aer seeds shot j of a job's circuit i with seed + 2113 i + j. With more shots than this in a
#: listing, its neighbours would repeat its random numbers.
_AER_INDEPENDENT_SHOTS = 2113
_SIMULATORS = (
    "qiskit_aer.",
    "qiskit.providers.basic_provider.",
    "qiskit.providers.fake_provider.",
    "qiskit_ibm_runtime.fake_provider.",
)


class QiskitSampler(BatchSampler):
    """Runs native circuits on IBM's service, or on anything else with Qiskit's interface.

    1. Each circuit is resolved at each point of its sweep, and converted as by `to_qiskit`. Nothing
       is transpiled. A one-qubit gate or CZ that is not native, as Cirq's tools add, is compiled.
    2. All of one call, be it `run`, `run_sweep` or `run_batch`, goes into one job. Only what is
       beyond a job's limits goes into further jobs, which are all submitted before any is awaited.
    3. The bits come back under their keys, in Cirq's order. Invert masks are applied to the bits,
       and cost no gates.

    Args:
        backend: A `BackendV2`, real, fake or Aer; or a `SamplerV2`, which keeps its own options,
            session and seed.
        device: The device that the circuits are compiled for, as from `import_device(backend)`.
        seed: Seeds a backend that is a simulator, anew for each job. None leaves it unseeded.
        max_shots: The most shots in one job, summed over its circuits. The default is IBM's.
        max_circuits: The most circuits in one job. By default, what the backend states, if any.
    """

    def __init__(
        self,
        backend: Any,
        device: NativeDevice,
        *,
        seed: int | None = 0,
        max_shots: int = MAX_SHOTS_PER_JOB,
        max_circuits: int | None = None,
    ) -> None:
        primitives = require("qiskit.primitives", "qiskit", "QiskitSampler")
        from qiskit.providers import BackendV2

        if not isinstance(device, NativeDevice):
            raise TypeError(
                f"device must be a cirq_nativeswap device. Got {type(device).__name__}."
            )
        self._primitive: Any = None
        if isinstance(backend, primitives.BaseSamplerV2):
            self._primitive, own = backend, getattr(backend, "backend", None)
            backend = own() if callable(own) else own
        elif not isinstance(backend, BackendV2):
            raise TypeError(
                f"backend must be a Qiskit BackendV2 or SamplerV2. Got {type(backend).__name__}."
            )
        elif _is_from(backend, "qiskit_ibm_runtime.ibm_backend"):  # It has no `run` of its own.
            runtime = require("qiskit_ibm_runtime", "qiskit", "QiskitSampler")
            self._primitive = runtime.SamplerV2(mode=backend)
        self._backend, self._device, self._translator = backend, device, Translator(device)
        self._simulates = _is_from(backend, *_SIMULATORS) or _is_from(
            self._primitive, *_SIMULATORS, "qiskit.primitives.statevector_sampler"
        )
        self._seeds = np.random.default_rng(
            None if seed is None else whole_number("seed", seed, 0, MAX_SEED)
        )
        self._max_shots = whole_number("max_shots", max_shots, 1, MAX_REPETITIONS)
        self._max_circuits = getattr(backend, "max_circuits", None)
        if max_circuits is not None:
            self._max_circuits = whole_number("max_circuits", max_circuits, 1, MAX_REPETITIONS)

    def _traits_(self) -> Traits:
        name = getattr(self._backend, "name", type(self._primitive).__name__)
        return Traits(
            f"QiskitSampler on {name}",
            static_zz=not self._simulates,
            whole_batches=True,
            generator=self._seeds,
        )

    def _reseeded_(self, seed: int) -> Self:
        twin = copy.copy(self)
        twin._seeds = np.random.default_rng(seed)
        return twin

    def _run_(self, requests: list[Request]) -> Results:
        sweeps = [request.sweep for request in requests]
        runs = [(circuit, point, count) for circuit, sweep, count in requests for point in sweep]
        written = [self._written(circuit, point) for circuit, point, _ in runs]
        data = self._sample([own.circuit for own in written], [count for _, _, count in runs])
        results = (
            cirq.ResultDict(params=point, records=_records(own, listings, count))
            for (_, point, count), own, listings in zip(runs, written, data)
        )
        return [[next(results) for _ in sweep] for sweep in sweeps]

    def _written(self, circuit: cirq.AbstractCircuit, point: cirq.ParamResolver) -> "Written":
        from cirq_nativeswap.interop.qiskit_writing import write

        resolved = cirq.resolve_parameters(circuit, point) if point else circuit
        ops = flat_operations(self._translator.translated(resolved))
        if unset := sorted({name for op in ops for name in cirq.parameter_names(op)}):
            raise ValueError(f"Every symbol needs a value to run. Got none for {unset}.")
        written = write(ops, self._device, invert_afterwards=True)
        if not written.records:
            raise ValueError("A circuit needs a measurement to be sampled. This one has none.")
        self._check_fits(written.circuit)
        return written

    def _check_fits(self, circuit: Any) -> None:
        """A fake backend would play a gate that the chip lacks, and with no error."""
        target = getattr(self._backend, "target", None)
        if target is None:
            return
        index = {qubit: i for i, qubit in enumerate(circuit.qubits)}
        blocks = [b for s in circuit.data if s.is_control_flow() for b in s.operation.blocks]
        steps = {(s.name, s.qubits): None for block in (circuit, *blocks) for s in block.data}
        for name, qubits in steps:
            on = tuple(index[qubit] for qubit in qubits)
            anywhere = name in target and None in target[name]
            if name != "barrier" and not anywhere and not target.instruction_supported(name, on):
                raise ValueError(
                    f"{self._backend.name} has no {name} on qubits {on}. "
                    "Compile for the device that import_device(backend) returns."
                )

    def _sample(self, circuits: list[Any], counts: list[int]) -> list[list[Any]]:
        """Returns, for each circuit, the registers that each of its listings gave."""
        data: list[list[Any]] = [[] for _ in circuits]
        if not any(counts):
            return data
        plan = pack(counts, self._shots(counts), self._max_shots, self._max_circuits)
        _log.debug("%d circuits go as jobs of %s listings.", len(counts), list(map(len, plan)))
        if sum(map(len, plan)) > 1 and _has_fixed_seed(self._primitive):
            warnings.warn(
                f"This {type(self._primitive).__name__} has a fixed seed, so the circuits of one "
                "call can get the same random numbers, and an average would count those shots "
                "many times. Leave it unseeded, or pass a backend and QiskitSampler's own seed.",
                stacklevel=3,
            )
        jobs = []
        try:
            for listings in plan:
                jobs.append(self._submit(circuits, listings))
                _log.info("Submitted job %s.", jobs[-1].job_id())
            for listings, job in progress(list(zip(plan, jobs)), "Waiting for jobs"):
                for listing, result in zip(listings, job.result(), strict=True):
                    data[listing.circuit].append(result.data)
        except BaseException:
            for job in jobs:  # Time on a chip costs money, and nobody would read these.
                with contextlib.suppress(Exception):
                    job.cancel()
            raise
        return data

    def _shots(self, counts: list[int]) -> list[int]:
        """Returns the shots of each circuit's listings."""
        most, simulates = self._max_shots, _is_from(self._backend, *_SIMULATORS)
        if self._primitive is None:
            shots = common_shots(counts, min(most, _AER_INDEPENDENT_SHOTS) if simulates else most)
        elif not _is_from(self._primitive, "qiskit_ibm_runtime."):  # Others take unequal shots.
            return [common_shots([count], most) if count > most else count for count in counts]
        elif simulates:  # With a seed, IBM's local mode gives a second listing the same samples.
            shots = min(max(counts), most)
        else:
            shots = common_shots(counts, most)
        return [shots] * len(counts)

    def _submit(self, circuits: list[Any], listings: list[Listing]) -> Any:
        from qiskit.primitives import BackendSamplerV2

        pubs = [(circuits[listing.circuit], None, listing.shots) for listing in listings]
        if self._primitive is not None:
            return self._primitive.run(pubs)
        simulates = _is_from(self._backend, *_SIMULATORS)
        seed = int(self._seeds.integers(2**62)) if simulates else None
        job = BackendSamplerV2(backend=self._backend, options={"seed_simulator": seed}).run(pubs)
        if simulates:
            job.result()  # A simulator has no queue, and keeps a job's options on itself.
        return job

    def __repr__(self) -> str:
        name = getattr(self._backend, "name", type(self._primitive).__name__)
        return f"<QiskitSampler on {name}, for {self._device}>"


def _is_from(value: Any, *modules: str) -> bool:
    return any(cls.__module__.startswith(modules) for cls in value.__class__.__mro__)


def _has_fixed_seed(primitive: Any) -> bool:
    """Qiskit's, Aer's and IBM's samplers each keep their seed in a place of their own."""
    options = getattr(primitive, "options", None)
    in_options = getattr(getattr(options, "simulator", options), "seed_simulator", None)
    seeds = getattr(primitive, "seed", None), in_options
    return any(isinstance(seed, numbers.Integral) for seed in seeds)


def _records(written: "Written", listings: list[Any], count: int) -> dict[str, np.ndarray]:
    """Returns each key's bits with the shape (shots, times that the key is measured, qubits)."""

    @functools.cache
    def register(name: str) -> np.ndarray:
        return np.concatenate([data[name].to_bool_array(order="little") for data in listings])

    records = {}
    for key, times in written.records.items():
        bits = np.zeros((count, len(times), len(times[0].bits)), np.int8)
        for k, record in enumerate(times if count else ()):
            for j, ((name, i), inverted) in enumerate(zip(record.bits, record.inverted)):
                bits[:, k, j] = register(name)[:count, i] ^ inverted
        records[key] = bits
    return records
