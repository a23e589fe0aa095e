"""A `cirq.Sampler` that runs on a Qiskit backend or sampler."""

import collections
import contextlib
import copy
import functools
import logging
import numbers
import secrets
import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import cirq
import numpy as np

from cirq_nativeswap._checks import real_number, whole_number
from cirq_nativeswap._gc import garbage_collector_paused
from cirq_nativeswap._sampler_protocol import BatchSampler, Request, Results, Traits, points_of
from cirq_nativeswap._sampling import MAX_REPETITIONS, MAX_SEED
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.interop.extras import require
from cirq_nativeswap.interop.qiskit_jobs import (
    MAX_SHOTS_PER_JOB,
    Listing,
    common_shots,
    levelled_shots,
    pack,
)
from cirq_nativeswap.interop.qiskit_queue import Job, Queue
from cirq_nativeswap.resuming.fingerprints import fingerprint
from cirq_nativeswap.resuming.journal import current_entry

if TYPE_CHECKING:
    from cirq_nativeswap.interop.qiskit_sequences import PulseSequence, SequenceRow

_log = logging.getLogger(__name__)

#: Aer seeds shot j of a job's circuit i with seed + 2113 i + j. With more shots than this in a
#: listing, its neighbours would repeat its random numbers.
_AER_INDEPENDENT_SHOTS = 2113
_STATEVECTOR = "qiskit.primitives.statevector_sampler"
_SIMULATORS = (
    "qiskit_aer.",
    _STATEVECTOR,
    "qiskit.providers.basic_provider.",
    "qiskit.providers.fake_provider.",
    "qiskit_ibm_runtime.fake_provider.",
)
_DAY_SECONDS = 86_400


class _Pub(NamedTuple):
    """What Qiskit calls a pub: a sequence, the rows that are listed for it, and their shots."""

    sequence: "PulseSequence"
    rows: list[int]
    shots: int


class QiskitSampler(BatchSampler):
    """Runs native circuits on IBM's service, or on anything else with Qiskit's interface.

    1. Each circuit at each point of its sweep becomes a row of angles for a pulse sequence. A
       sequence is converted as by `to_qiskit`, once, and remembered. Nothing is transpiled. A
       one-qubit gate or CZ that is not native, as Cirq's tools add, is compiled.
    2. All of one call, be it `run`, `run_sweep` or `run_batch`, goes into one job, which has each
       sequence once, with its array of angles. More jobs are made only past a job's limits, or for
       very unequal repetitions. All are submitted before any is awaited.
    3. The bits come back under their keys, in Cirq's order. Invert masks are applied to the bits,
       and cost no gates.

    Args:
        backend: A `BackendV2`, real, fake or Aer; or a `SamplerV2`, which keeps its own options,
            session and seed.
        device: The device that the circuits are compiled for, as from `import_device(backend)`.
        seed: Seeds a backend that is a simulator, anew for each job. None leaves it unseeded.
        max_shots: The most shots in one job, summed over its circuits. The default is IBM's.
        max_circuits: The most circuits in one job, where each row counts as one. By default, what
            the backend states, if any.
        retry_seconds: For how long to try again when the connection is lost. A ConnectionError then
            gives the IDs of the jobs, none of which is cancelled.
    """

    def __init__(
        self,
        backend: Any,
        device: NativeDevice,
        *,
        seed: int | None = 0,
        max_shots: int = MAX_SHOTS_PER_JOB,
        max_circuits: int | None = None,
        retry_seconds: float = 120.0,
    ) -> None:
        primitives = require("qiskit.primitives", "qiskit", "QiskitSampler")
        from qiskit.providers import BackendV2

        from cirq_nativeswap.interop.qiskit_sequences import Sequences

        if not isinstance(device, NativeDevice):
            raise TypeError(
                f"device must be a cirq_nativeswap device. Got {type(device).__name__}."
            )
        self._primitive: Any = None
        if isinstance(backend, primitives.BaseSamplerV2):
            self._primitive, held = backend, getattr(backend, "backend", None)
            backend = held() if callable(held) else held
        elif not isinstance(backend, BackendV2):
            raise TypeError(
                f"backend must be a Qiskit BackendV2 or SamplerV2. Got {type(backend).__name__}."
            )
        elif _is_from(backend, "qiskit_ibm_runtime.ibm_backend"):  # It has no `run` of its own.
            runtime = require("qiskit_ibm_runtime", "qiskit", "QiskitSampler")
            self._primitive = runtime.SamplerV2(mode=backend)
        self._backend, self._device = backend, device
        self._name = getattr(backend, "name", type(self._primitive).__name__)
        self._sequences = Sequences(device, functools.partial(_check_fits, backend))
        self._simulates = _is_from(backend, *_SIMULATORS) or _is_from(self._primitive, *_SIMULATORS)
        self._seeds = np.random.default_rng(
            None if seed is None else whole_number("seed", seed, 0, MAX_SEED)
        )
        self._max_shots = whole_number("max_shots", max_shots, 1, MAX_REPETITIONS)
        self._max_circuits = getattr(backend, "max_circuits", None)
        if max_circuits is not None:
            self._max_circuits = whole_number("max_circuits", max_circuits, 1, MAX_REPETITIONS)
        self._queue = Queue(
            getattr(backend, "service", None) if self._primitive is not None else None,
            self._simulates and self._primitive is None,
            real_number("retry_seconds", retry_seconds, 0, _DAY_SECONDS),
        )

    def _traits_(self) -> Traits:
        options = getattr(self._primitive, "options", None)
        decouples = getattr(getattr(options, "dynamical_decoupling", None), "enable", None) is True
        used = {"IBM's twirling": _twirling(self._primitive), "IBM's decoupling": decouples}
        return Traits(
            f"QiskitSampler on {self._name}",
            treatment=", ".join(name for name, is_used in used.items() if is_used),
            device=self._device,
            static_zz=not self._simulates,
            whole_batches=True,
            takes_tables=True,
            generator=self._seeds if self._simulates else None,
        )

    def _reseeded_(self, seed: int) -> Self:
        twin = copy.copy(self)
        twin._seeds = np.random.default_rng(seed)
        return twin

    def _run_(self, requests: list[Request]) -> Results:
        with garbage_collector_paused():
            sweeps = [points_of(request.sweep) for request in requests]
            rows = self._sequences.rows([(r.circuit, sweep) for r, sweep in zip(requests, sweeps)])
        counts = [request.repetitions for request, sweep in zip(requests, sweeps) for _ in sweep]
        plan = [_pubs(rows, listings) for listings in self._plan(counts)]
        jobs = [self._job(pubs, rows) for pubs in plan]
        self._queue.run(jobs)
        records = iter(_records(rows, counts, plan, jobs))
        return [
            [cirq.ResultDict(params=point, records=next(records)) for point in sweep]
            for sweep in sweeps
        ]

    def _plan(self, counts: list[int]) -> list[list[Listing]]:
        """Returns the listings of each job."""
        if not any(counts):
            return []
        most, has_fixed_seed = self._max_shots, _has_fixed_seed(self._primitive)
        is_ibms = _is_from(self._primitive, "qiskit_ibm_runtime.")
        rounded = functools.partial(_twirled_shots, _twirling(self._primitive))
        if self._primitive is None:
            longest = min(most, _AER_INDEPENDENT_SHOTS) if self._simulates else most
            shots = common_shots(counts, longest)
        elif not is_ibms:
            shots = levelled_shots(counts, most)
        elif self._simulates and has_fixed_seed:  # A second listing would get the same samples.
            shots = common_shots([max(counts)], most, rounded) * len(counts)
        else:
            shots = common_shots(counts, most, rounded)
        equal_shots = self._primitive is None or is_ibms
        plan = pack(counts, shots, most, self._max_circuits, equal_shots)
        _log.debug("%d rows go as jobs of %s listings.", len(counts), list(map(len, plan)))
        if sum(map(len, plan)) > 1 and has_fixed_seed:
            warnings.warn(
                f"This {type(self._primitive).__name__} has a fixed seed, so the circuits of one "
                "call can get the same random numbers, and an average would count those shots "
                "many times. Leave it unseeded, or pass a backend and QiskitSampler's own seed.",
                stacklevel=4,
            )
        return plan

    def _job(self, pubs: list[_Pub], rows: list["SequenceRow"]) -> Job:
        angles = [np.array([rows[row].angles for row in pub.rows]) for pub in pubs]
        seed = int(self._seeds.integers(2**62)) if self._simulates else None
        submit = functools.partial(self._submit, pubs, angles, seed)
        if (call := current_entry()) is None:
            return Job(submit, f"nativeswap-{secrets.token_hex(12)}", None)
        names = (rows[pub.rows[0]].steps.fingerprint for pub in pubs)
        contents = [
            fingerprint(name, f"{pub.shots} {len(table)}", table.tobytes())
            for name, pub, table in zip(names, pubs, angles)
        ]
        entry = call.child("job", fingerprint(*contents))
        return Job(submit, f"nativeswap-{fingerprint(entry.call.token, entry.name)}", entry)

    def _submit(
        self, pubs: list[_Pub], angles: list[np.ndarray], seed: int | None, tag: str
    ) -> Any:
        from qiskit.primitives import BackendSamplerV2

        sent: list[tuple[Any, ...]] = [
            (pub.sequence.circuit, table, pub.shots)
            if len(table) > 1
            else (pub.sequence.circuit.assign_parameters(table[0]), None, pub.shots)
            for pub, table in zip(pubs, angles)
        ]
        if _is_from(self._primitive, _STATEVECTOR):
            sent = [(_without_idle_qubits(circuit), *rest) for circuit, *rest in sent]
        if self._primitive is None:
            options = {"seed_simulator": seed}
            return BackendSamplerV2(backend=self._backend, options=options).run(sent)
        with _tagging(self._primitive if self._queue.service is not None else None, tag):
            return self._primitive.run(sent)

    def __repr__(self) -> str:
        return f"<QiskitSampler on {self._name}, for {self._device}>"


def _pubs(rows: list["SequenceRow"], listings: list[Listing]) -> list[_Pub]:
    """Gathers listings by sequence. One that has no angles can have no array either."""
    gathered: dict[tuple[Any, ...], list[int]] = collections.defaultdict(list)
    for place, (row, shots) in enumerate(listings):
        sequence, angles, _ = rows[row]
        gathered[sequence, shots, None if len(angles) else place].append(row)
    return [_Pub(sequence, listed, shots) for (sequence, shots, _), listed in gathered.items()]


def _records(
    rows: list["SequenceRow"], counts: list[int], plan: list[list[_Pub]], jobs: list[Job]
) -> Iterator[dict[str, np.ndarray]]:
    """Yields the records of each row, from the bits of all its listings."""
    parts: list[dict[str, list[np.ndarray]]] = [collections.defaultdict(list) for _ in rows]
    for pubs, job in zip(plan, jobs):
        for name, array in (job.bits or {}).items():
            place, register = name.split("/")
            listed = pubs[int(place)].rows
            for row, shots in zip(listed, array.reshape(len(listed), -1, array.shape[-1])):
                parts[row][register].append(shots)
    for (sequence, _, _), count, by_register in zip(rows, counts, parts):
        registers = {name: np.concatenate(shots) for name, shots in by_register.items()}
        if (given := min(map(len, registers.values()), default=0)) < count:
            ids = ", ".join(str(job.handle.job_id()) for job in jobs if job.handle is not None)
            raise ValueError(f"The backend was asked for {count} shots. It gave {given} ({ids}).")
        # Shots are dropped evenly, since those of IBM's twirling come one variant after another.
        kept = np.arange(count) * given // max(count, 1)
        yield sequence.records({name: b[kept] for name, b in registers.items()}, count)


def _check_fits(backend: Any, circuit: Any) -> None:
    """A fake backend would play a gate that the chip lacks, and with no error."""
    if (target := getattr(backend, "target", None)) is None:
        return
    # Plain Aer states how many qubits fit in memory, but drops the idle ones of a wider circuit.
    any_qubits = _is_from(backend, "qiskit_aer.") and backend.coupling_map is None
    index = {qubit: i for i, qubit in enumerate(circuit.qubits)}
    branches = (circuit.get_instructions(name) for name in {"if_else"} & {*circuit.count_ops()})
    blocks = [block for steps in branches for step in steps for block in step.operation.blocks]
    steps = {(s.name, s.qubits): None for block in (circuit, *blocks) for s in block.data}
    for name, qubits in steps:
        on = tuple(index[qubit] for qubit in qubits)
        anywhere = name in target and (any_qubits or None in target[name])
        if name != "barrier" and not anywhere and not target.instruction_supported(name, on):
            raise ValueError(
                f"{backend.name} has no {name} on qubits {on}. "
                "Compile for the device that import_device(backend) returns."
            )


def _without_idle_qubits(circuit: Any) -> Any:
    """Qiskit's `StatevectorSampler` would hold the state of the whole chip."""
    from qiskit.converters import circuit_to_dag, dag_to_circuit

    graph = circuit_to_dag(circuit)
    graph.remove_qubits(*set(graph.idle_wires()).intersection(graph.qubits))
    return dag_to_circuit(graph)


def _is_from(value: Any, *modules: str) -> bool:
    return any(cls.__module__.startswith(modules) for cls in value.__class__.__mro__)


def _has_fixed_seed(primitive: Any) -> bool:
    """Qiskit's, Aer's and IBM's samplers each keep their seed in a place of their own."""
    options = getattr(primitive, "options", None)
    in_options = getattr(getattr(options, "simulator", options), "seed_simulator", None)
    seeds = getattr(primitive, "seed", None), in_options
    return any(isinstance(seed, numbers.Integral) for seed in seeds)


def _twirling(primitive: Any) -> Any:
    """Returns the options of IBM's own twirling if that is on, and otherwise None."""
    twirling = getattr(getattr(primitive, "options", None), "twirling", None)
    switches = (getattr(twirling, name, None) for name in ("enable_gates", "enable_measure"))
    return twirling if any(switch is True for switch in switches) else None


def _twirled_shots(twirling: Any, shots: int) -> int:
    """Returns the shots that IBM runs when asked for so many: whole variants, of equal shots."""
    if twirling is None:
        return shots
    variants, each = twirling.num_randomizations, twirling.shots_per_randomization
    if not isinstance(each, int):
        each = -(-shots // variants) if isinstance(variants, int) else max(64, -(-shots // 32))
    return each * (variants if isinstance(variants, int) else -(-shots // each))


@contextlib.contextmanager
def _tagging(primitive: Any, tag: str) -> Iterator[None]:
    """Adds a tag to the jobs that IBM's sampler submits meanwhile."""
    environment = getattr(getattr(primitive, "options", None), "environment", None)
    if environment is None:
        yield
        return
    tags = environment.job_tags
    environment.job_tags = [*(tags or ()), tag]
    try:
        yield
    finally:
        environment.job_tags = tags
