"""Whether every IBM snapshot takes our circuits as they are. Qiskit is the judge of each.

A circuit passes if `is_isa_circuit` accepts it, its delays need no rescheduling, it lasts as long
as `estimate_duration` says, and it does what its source does.
"""

import collections
import copy
import math
from collections.abc import Iterator, Sequence
from typing import Any

import cirq
import networkx as nx
import numpy as np
import sympy
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, Operator, Statevector, partial_trace
from qiskit.transpiler.passes import InstructionDurationCheck
from qiskit_ibm_runtime import fake_provider
from qiskit_ibm_runtime.utils.backend_converter import convert_to_target
from qiskit_ibm_runtime.utils.utils import is_isa_circuit

import cirq_nativeswap as ns
from cirq_nativeswap.averaging.members import MODES
from cirq_nativeswap.compiler.gatesets import gateset_for
from cirq_nativeswap.interop.snapshots import ibm_backends

TITLE = "Circuits that IBM's snapshots take with no transpiling"

#: Whether a circuit is accepted, lasts as estimated, and is right.
Verdict = tuple[bool, bool, bool]


def _random_gate(rng: np.random.RandomState) -> cirq.Gate:
    return cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=rng))


def _part(circuit: QuantumCircuit, wires: Sequence[int]) -> QuantumCircuit:
    """Returns the gates and resets that touch some wires. The first wire is the highest bit."""
    index = {circuit.qubits[wire]: i for i, wire in enumerate(reversed(wires))}
    part = QuantumCircuit(len(wires))
    for step in circuit.data:
        if step.name not in ("measure", "barrier", "delay") and index.keys() & set(step.qubits):
            part.append(step.operation, [index[qubit] for qubit in step.qubits])
    return part


def _submittable(
    out: QuantumCircuit, native: cirq.AbstractCircuit, device: ns.NativeDevice, target: Any
) -> tuple[bool, bool]:
    alignment = InstructionDurationCheck(target=target)
    alignment(out)
    accepted = not is_isa_circuit(out, target) and not alignment.property_set["reschedule_required"]
    if not accepted:
        return False, False
    theirs_ns = 1e9 * out.remove_final_measurements(inplace=False).estimate_duration(target)
    # A delay is rounded to the chip's grid.
    step_ns = 1e9 * (target.dt or 0) * math.lcm(target.pulse_alignment, target.acquire_alignment)
    allowed_ns = 1e-3 + out.count_ops().get("delay", 0) * step_ns / 2
    return True, abs(ns.report(native, device).duration_ns - theirs_ns) < allowed_ns


def _acts_as(out: QuantumCircuit, source: cirq.Circuit, program: ns.Program) -> bool:
    """Compares the two on a random entangled state, with any further qubit in |0⟩."""
    qubits = sorted(source.all_qubits())
    first = [program.initial_mapping[qubit].x for qubit in qubits]
    wires = first + sorted({qubit.x for qubit in program.circuit.all_qubits()} - set(first))
    state = cirq.testing.random_superposition(2 ** len(qubits), random_state=0)
    padded = np.kron(state, np.eye(2 ** (len(wires) - len(qubits)))[0])
    last = [program.final_mapping[qubit].x for qubit in qubits]
    order = [wires.index(wire) for wire in last + sorted(set(wires) - set(last))]
    final = DensityMatrix(padded).evolve(_part(out, wires)).data.reshape([2] * 2 * len(wires))
    final = final.transpose(order + [len(wires) + i for i in order]).reshape(len(padded), -1)
    kept = partial_trace(final, range(len(wires) - len(qubits))).data
    wanted = cirq.final_density_matrix(source, initial_state=state, dtype=np.complex128)
    return np.allclose(kept, wanted, atol=1e-6)


def _on_every_pair(device: ns.NativeDevice, target: Any) -> Iterator[Verdict]:
    """`optimize_for_target_gateset` at both levels, on disjoint pairs, until all have had gates."""
    rng = np.random.RandomState(0)
    left = nx.Graph([pair for pair in device.pairs if device.entanglers(*pair)])
    while pairs := sorted(nx.maximal_matching(left)):
        left.remove_edges_from(pairs)
        for level in ("standard", "optimized"):
            gates = [_random_gate(rng), cirq.CX, cirq.SWAP, cirq.ZZ ** rng.uniform(-2, 2)]
            ops = [gates[rng.randint(4)](*pair[:: rng.choice([1, -1])]) for pair in pairs]
            gateset = gateset_for(device, level)
            native = cirq.optimize_for_target_gateset(cirq.Circuit(ops), gateset=gateset)
            out = ns.to_qiskit(native, device)
            parts = (Operator(_part(out, [q.x for q in op.qubits])) for op in ops)
            right = all(part.equiv(cirq.unitary(op), atol=1e-6) for part, op in zip(parts, ops))
            yield *_submittable(out, native, device, target), right


def _routed(device: ns.NativeDevice, target: Any, size: int) -> Iterator[Verdict]:
    """`compile_circuit`, its averaging members, symbols bound in Qiskit, a reset and a delay."""
    rng, qubits, t = np.random.RandomState(1), cirq.LineQubit.range(size), sympy.Symbol("t")
    ring = list(zip(qubits, qubits[1:] + qubits[:1]))
    a, b = ring[-1]
    plain = cirq.Circuit(
        [_random_gate(rng)(*pair) for pair in ring],
        [[cirq.ZZ(*pair) ** rng.uniform(-2, 2), cirq.rx(rng.uniform(-7, 7))(b)] for pair in ring],
    )
    waits = plain + [cirq.wait(a, nanos=501), cirq.CX(b, a)]
    resets = plain + [cirq.reset(a), cirq.H(a), cirq.CX(a, b)]
    symbolic = cirq.Circuit(cirq.X(a) ** t, [cirq.ZZ(*pair) ** t for pair in ring], cirq.H(b))
    timed = "reset" in target and all(own and own.duration for own in target["reset"].values())
    for source in [plain, symbolic, waits] + [resets] * timed:
        program = ns.compile_circuit(source, device)
        members = [ns.equivalent_circuits(program.circuit, device, 2, mode=m)[1] for m in MODES]
        for native in (program.circuit, *members):
            unbound = ns.to_qiskit(native, device)
            for values in [{"t": 0.2}, {"t": -1.3}] if source is symbolic else [{}]:
                out, bound = unbound.assign_parameters(values), cirq.ParamResolver(values)
                right = _acts_as(out, cirq.resolve_parameters(source, bound), program)
                resolved = cirq.resolve_parameters(native, bound)
                yield *_submittable(out, resolved, device, target), right


def _qaoa(device: ns.NativeDevice, target: Any, size: int) -> Iterator[Verdict]:
    """`compile_qaoa`, by the exact distribution of its decoded bits."""
    graph, nodes = ns.sk_problem(size, seed=0), cirq.LineQubit.range(size)
    gammas, betas = [0.3, -0.9], [-0.4, 0.2]
    source = cirq.Circuit(cirq.H.on_each(nodes))
    for gamma, beta in zip(gammas, betas):
        for a, b, weight in graph.edges(data="weight"):
            source.append(cirq.ZZ(nodes[a], nodes[b]) ** (2 * gamma * weight / math.pi))
        source.append(cirq.rx(2 * beta).on_each(nodes))
    wanted = np.abs(source.final_state_vector(dtype=np.complex128)) ** 2
    for strategy in ("auto", "parity"):
        program = ns.compile_qaoa(graph, device, gammas, betas, strategy=strategy)
        for native in (program.circuit, *ns.equivalent_circuits(program.circuit, device, count=1)):
            out = ns.to_qiskit(native, device)
            wires = sorted(qubit.x for qubit in native.all_qubits())
            bits = np.array(list(np.ndindex(*[2] * len(wires))))
            measured = {
                cirq.measurement_key_name(op): bits[:, [wires.index(q.x) for q in op.qubits]]
                for op in native.all_operations()
                if cirq.is_measurement(op)
            }
            [decoded] = program.decode(cirq.ResultDict(measurements=measured)).measurements.values()
            outcomes = decoded @ 2 ** np.arange(size)[::-1]
            got = np.bincount(outcomes, Statevector(_part(out, wires)).probabilities(), 2**size)
            if len(wires) < size:  # Decoding flips all spins at random, and here only once.
                got = (got + got[::-1]) / 2
            yield *_submittable(out, native, device, target), np.allclose(got, wanted, atol=1e-6)


def verdicts(backend: Any) -> list[Verdict]:
    """Returns the verdict on each circuit that is compiled for a backend or Target."""
    device, target = ns.import_device(backend), getattr(backend, "target", backend)
    working = nx.Graph([pair for pair in device.pairs if device.entanglers(*pair)])
    size = min(4, max(map(len, nx.connected_components(working)), default=0))
    found = list(_on_every_pair(device, target))
    if size:
        found += [*_routed(device, target, size), *_qaoa(device, target, size)]
    return found


def _targets(backend: Any) -> Iterator[Any]:
    """Yields a backend; then, if it has calibrations of rzz that it hides, a Target with them."""
    yield backend
    properties = backend.properties()
    if "rzz" not in backend.target and any(gate.gate == "rzz" for gate in properties.gates):
        configuration = copy.deepcopy(backend.configuration())
        configuration.basis_gates += ["rx", "rzz"]
        for name, like in (("rx", "sx"), ("rzz", "cz")):
            [gate] = (copy.copy(own) for own in configuration.gates if own.name == like)
            gate.name, gate.parameters = name, ["theta"]
            configuration.gates.append(gate)
        yield convert_to_target(configuration, properties, include_fractional_gates=True)


def rows(quick: bool) -> list[dict]:
    """One row for each set of two-qubit gates."""
    found: dict[str, list[list[Verdict]]] = collections.defaultdict(list)
    for make in [fake_provider.FakeManilaV2] if quick else ibm_backends().values():
        backend = make()
        for chip in _targets(backend) if backend.num_qubits > 1 else ():
            gates = sorted({"cx", "cz", "ecr", "rzz"}.intersection(chip.operation_names))
            found[", ".join(gates)].append(verdicts(chip))
    return [
        {"gates": gates, "chips": len(chips), "circuits": sum(map(len, chips))}
        | dict(zip(("accepted", "same duration", "right"), np.vstack(chips).sum(0).tolist()))
        for gates, chips in found.items()
    ]
