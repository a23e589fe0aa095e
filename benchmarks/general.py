"""General circuits on real chips' snapshots, from Qiskit's circuit to Qiskit's, over level 3.

Qiskit is given a Target with the chip's errors and without its dead pairs. Each compiler is set up
for the chip before it is timed. The error is -log(success), by the formula of `ns.report` with
every gate as late as it can be. It is worked out here from the two outputs, by one rule.
"""

import collections
import functools
import math
import time
from collections.abc import Callable
from typing import NamedTuple

import cirq
from qiskit import QuantumCircuit, QuantumRegister
from qiskit.providers import QubitProperties

import cirq_nativeswap as ns
from benchmarks import circuits, lattices, peers, unseen_circuits
from cirq_nativeswap.interop.snapshots import google_device, ibm_device

CHIPS = ("torino", "fez", "miami", "willow")

Compiler = Callable[[QuantumCircuit], QuantumCircuit]


class Figures(NamedTuple):
    """What one compilation gave and took, or the ratios of two. Depth counts two-qubit gates."""

    gates: float
    depth: float
    error: float
    time: float


@functools.cache
def snapshot(chip: str) -> ns.NativeDevice:
    """Returns a chip. Willow is taken through a Target, so that both compilers write sx and rz."""
    if chip != "willow":
        return ibm_device(chip)
    device = google_device()
    target = peers.qiskit_target(device)
    lifetimes_ns = (qubit._lifetimes_ns() for qubit in device.qubits.values())
    target.qubit_properties = [QubitProperties(t1 * 1e-9, t2 * 1e-9) for t1, t2 in lifetimes_ns]
    return ns.import_device(target)


def error_of(circuit: QuantumCircuit, device: ns.NativeDevice) -> float:
    """Returns -log(success), from gates, readout, and each qubit's waits after its first gate."""
    target, index = peers.qiskit_target(device), {q: i for i, q in enumerate(circuit.qubits)}
    before_end_ns, busy_ns, error = collections.Counter(), collections.Counter(), 0.0
    for step in reversed(circuit.data):
        if step.name in ("rz", "barrier"):
            continue
        qubits = tuple(index[qubit] for qubit in step.qubits)
        gate = target[step.name][qubits]
        if step.name == "measure":
            error -= math.log1p(-gate.error)
            continue
        # A Target has average errors, and the cost counts process errors.
        error -= math.log1p(-min(gate.error * (1 + 0.5 ** len(qubits)), 0.999))
        start_ns = max(before_end_ns[qubit] for qubit in qubits) + gate.duration * 1e9
        for qubit in qubits:
            before_end_ns[qubit] = start_ns
            busy_ns[qubit] += gate.duration * 1e9
    rates = [1 - qubit.idle_fidelity(1.0) for qubit in device.qubits.values()]
    return error + sum(rates[q] * (span_ns - busy_ns[q]) for q, span_ns in before_end_ns.items())


@functools.cache
def _load_searches() -> None:
    """Has Numba load every search, which `cold_start.py` times."""
    for family, n in ((circuits.ising_grid, 25), (circuits.field_multiplier, 15)):
        ns.compile_circuit(family(n), lattices.chip("heavy-hex"))


@functools.cache
def compiler(chip: str, objective: str | None) -> Compiler:
    """Returns ours with an objective, or for None Qiskit's, once it has compiled a circuit."""
    run = functools.partial(ns.transpile, backend=snapshot(chip), objective=objective)
    run = run if objective else peers.qiskit_compiler(snapshot(chip))
    run(tuning_circuit(circuits.toffoli_network, 12))
    _load_searches()
    return run


def figures(source: QuantumCircuit, chip: str, objective: str | None) -> Figures:
    """Compiles a circuit once. The time is the processor's, summed over threads."""
    run = compiler(chip, objective)
    start = time.process_time()
    out = run(source)
    seconds = time.process_time() - start
    return Figures(*lattices.gates_and_depth(out), error_of(out, snapshot(chip)), seconds)


def tuning_circuit(family: Callable[[int], cirq.Circuit], n: int) -> QuantumCircuit:
    """Returns a circuit of the tuning suite, with its measurements.

    A gate with many controls gets an idle qubit, since Qiskit borrows only from the circuit.
    """
    circuit = family(n)
    source = peers.to_qiskit(circuit + cirq.measure(*sorted(circuit.all_qubits()), key="m"))
    if "mcx" in source.count_ops():
        source.add_register(QuantumRegister(1, "idle"))
    return source


class Case(NamedTuple):
    """Our figures over Qiskit's for one circuit on one chip: by default, and with "gates"."""

    circuit: str
    chip: str
    default: Figures
    fewest: Figures


def _case(name: str, source: QuantumCircuit, chip: str) -> Case:
    theirs, *ours = (figures(source, chip, objective) for objective in (None, "fidelity", "gates"))
    return Case(name, chip, *(Figures(*(a / b for a, b in zip(mine, theirs))) for mine in ours))


@functools.cache
def _unseen(quick: bool) -> list[Case]:
    cases = []
    for name, make in list(unseen_circuits.SUITE.items())[: 1 if quick else None]:
        source = make().measure_all(inplace=False)
        name = f"{name}, {source.num_qubits}"
        cases += [_case(name, source, chip) for chip in CHIPS[: 1 if quick else None]]
    return cases


def _table(cases: list[Case], by: str) -> list[dict]:
    """Returns geometric means for each circuit or each chip, and for all."""
    groups = collections.defaultdict(list)
    for case in cases:
        groups[getattr(case, by)].append(case)
    table = []
    for name, group in (*groups.items(), ("all", cases)):
        means = map(peers.geometric_mean, zip(*(case.default for case in group)))
        fewest = [case.fewest.gates for case in group]
        row = dict(zip(Figures._fields, means))
        row |= {'gates with "gates"': peers.geometric_mean(fewest), "their worst": max(fewest)}
        table.append({by: name} | {column: round(value, 2) for column, value in row.items()})
    return table


def tuning(quick: bool) -> list[dict]:
    """The tuning suite on Torino. Its figures flatter us, and are for work on the searches."""
    sized = [(family, n) for family, sizes in circuits.SUITE.items() for n in sizes]
    cases = [
        _case(f"{family.__name__}, {n}", tuning_circuit(family, n), "torino")
        for family, n in sized[: 1 if quick else None]
    ]
    return _table(cases, "circuit")


TABLES: dict[str, Callable[[bool], list[dict]]] = {
    "General circuits over Qiskit level 3, by chip": lambda quick: _table(_unseen(quick), "chip"),
    "The same, by circuit": lambda quick: _table(_unseen(quick), "circuit"),
    "The circuits that the searches were tuned on, on Torino": tuning,
}
