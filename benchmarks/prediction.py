"""How fast and how tightly `predict` works, beside Qiskit's `pauli-prop`. Times are of one core."""

import functools
import math
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import cirq
import networkx as nx
import numpy as np
import pauli_prop
from qiskit import QuantumCircuit
from qiskit.quantum_info import PauliList, SparsePauliOp, pauli_basis
from qiskit_aer.noise import PauliLindbladError

import cirq_nativeswap as ns
from cirq_nativeswap.interop.snapshots import ibm_device
from cirq_nativeswap.prediction.predicting import Prediction

#: The best angles for MaxCut on a large 3-regular graph.
ANGLES = {1: ([0.616], [-0.393]), 2: ([0.49, 0.9], [-0.555, -0.29])}
#: The error that both programs must reach, as a share of Σ|coefficient|.
EQUAL_ERROR = 1e-3
#: The peer gets no finer setting after a run of so many seconds.
_PATIENCE = 5.0


def timed(function: Callable[[], Any]) -> tuple[float, Any]:
    """Returns the processor's time for one call, and its result."""
    start = time.process_time()
    result = function()
    return time.process_time() - start, result


@functools.cache
def snapshot(chip: str) -> ns.NativeDevice:
    """Returns one of IBM's chips."""
    return ibm_device(chip)


def regular_maxcut(nodes: int, seed: int = 7) -> nx.Graph:
    """Returns MaxCut on a random 3-regular graph."""
    return ns.maxcut_problem(nx.random_regular_graph(3, nodes, seed=seed))


def kicked_ising(graph: nx.Graph, steps: int, kick: float = 0.7) -> cirq.Circuit:
    """The circuit of Kim et al., Nature 618, 500 (2023), at a kick far from a Clifford angle."""
    colour = nx.greedy_color(nx.line_graph(graph))
    pairs = [map(cirq.LineQubit, edge) for edge in sorted(colour, key=colour.get)]
    step = [cirq.rx(kick).on_each(cirq.LineQubit.range(len(graph)))]
    step += [cirq.ZZ(*pair) ** -0.5 for pair in pairs]
    return cirq.Circuit([step] * steps)


def eagle_graph(quick: bool) -> nx.Graph:
    """Returns the 127 qubits of Sherbrooke with all their pairs, dead or not."""
    if quick:
        return nx.path_graph(4)
    return nx.Graph((a.x, b.x) for a, b in snapshot("sherbrooke").pairs)


def magnetisation(count: int) -> cirq.PauliSum:
    """Returns the mean of Z over the first so many qubits."""
    return sum(map(cirq.Z, cirq.LineQubit.range(count)), cirq.PauliSum()) / count


def _row(case: str, noise: str, call: Callable[..., Prediction], **settings: float) -> dict:
    call(budget=0.1)  # Loads the compiled loop.
    seconds, found = timed(lambda: call(**settings))
    asked = ", ".join(f"{name}={value:g}" for name, value in settings.items())
    figures = {"value": f"{found.value:.6g}", "bound": f"{found.bound:.2g}"}
    return {"case": case, "noise": noise, "asked": asked, **figures, "s": round(seconds, 2)}


def speed(quick: bool) -> list[dict]:
    """The energy of 100 nodes, and the magnetisation of 127 qubits."""
    rows, nodes = [], 4 if quick else 100
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "T2 cannot exceed|.*dead|The bound is too wide|Static ZZ")
        for chip, layers, noise, settings in [
            ("fez", 1, False, {}),
            ("fez", 1, True, {}),
            ("fez", 2, False, {}),
            ("fez", 2, True, {"accuracy": 0.005}),
            ("boston", 1, True, {"budget": 0.5}),
            ("boston", 1, True, {"budget": 10}),
            ("boston", 2, True, {"budget": 2}),
            ("boston", 2, True, {"budget": 10}),
        ][: 2 if quick else None]:
            call = functools.partial(ns.predict_energy, _qaoa(chip, nodes, layers), noise)
            rows.append(_row(f"QAOA, p = {layers}", chip.title() * noise, call, **settings))
        graph = eagle_graph(quick)
        program = ns.compile_circuit(kicked_ising(graph, 5), _uniform_chip(graph))
        for noise in (False, True):

            def call(noise: bool = noise, **settings: float) -> Prediction:
                return ns.predict(program, magnetisation(len(graph)), noise=noise, **settings)[0]

            rows.append(_row("Kicked Ising, 5 steps", "CZDevice" * noise, call))
    return rows


@functools.cache
def _qaoa(chip: str, nodes: int, layers: int) -> ns.QAOAProgram:
    device = ns.CZDevice.line(nodes) if nodes < 10 else snapshot(chip)
    return ns.compile_qaoa(regular_maxcut(nodes), device, *ANGLES[layers])


def _for_peer(circuit: cirq.Circuit, error: float) -> QuantumCircuit:
    """Returns the gates on LineQubits, each CZ followed by depolarising of this size."""
    out = QuantumCircuit(max(circuit.all_qubits()).x + 1)
    # Each Pauli anticommutes with 8 of the 15 generators.
    rate = -math.log(1 - error * 16 / 15) / 16
    channel = PauliLindbladError(PauliList(pauli_basis(2)[1:]), [rate] * 15)
    for op in circuit.all_operations():
        gate, wires = op.gate, [qubit.x for qubit in op.qubits]
        if isinstance(gate, cirq.MeasurementGate):
            continue
        if gate in (cirq.CZ, cirq.H):
            out.cz(*wires) if gate == cirq.CZ else out.h(*wires)
            if error and gate == cirq.CZ:
                out.append(channel, wires)
            continue
        name = "rzz" if len(wires) == 2 else "rz" if isinstance(gate, cirq.ZPowGate) else "rx"
        if abs(2 * gate.exponent - (quarters := round(2 * gate.exponent))) > 1e-9:
            getattr(out, name)(math.pi * gate.exponent, *wires)
            continue
        for _ in range(quarters % 4):  # It knows Clifford gates by their names.
            if name == "rzz":
                out.cz(*wires)
            (out.sx if name == "rx" else out.s)(wires)
    return out


def _peer_runs(circuit: QuantumCircuit, observable: cirq.PauliSum) -> Iterator[tuple[float, ...]]:
    """Yields seconds, value and bound at ever finer settings, term by term and as one sum."""
    rows = [("Z" * len(s), [q.x for q in s], s.coefficient) for s in observable]
    whole = SparsePauliOp.from_sparse_list(rows, circuit.num_qubits)

    def prepared() -> tuple[Any, SparsePauliOp]:
        clifford, rest = pauli_prop.evolve_through_cliffords(circuit)
        return clifford, pauli_prop.circuit_to_rotation_gates(rest)

    preparing, (clifford, gates) = timed(prepared)

    def run(parts: list[SparsePauliOp], floor: float) -> tuple[float, float]:
        value, bound, room = 0.0, 0.0, int(30 / floor) * len(parts[0])
        for part in parts:
            atol = floor * abs(part.coeffs).max()
            back, dropped = pauli_prop.propagate_through_rotation_gates(
                part, gates, min(room, 4_000_000), atol, "h"
            )
            paulis = back.paulis.evolve(clifford, frame="h")
            signs = (-1j) ** paulis.phase * ~paulis.x.any(axis=1)
            value, bound = value + (back.coeffs @ signs).real, bound + dropped
        return value, bound

    for parts in (list(whole), [whole]):
        for floor in 0.1 * 3.0 ** -np.arange(12):
            seconds, (value, bound) = timed(functools.partial(run, parts, floor))
            yield preparing + seconds, value, bound
            if seconds > _PATIENCE or bound < EQUAL_ERROR * abs(whole.coeffs).sum():
                break


def _uniform_chip(graph: nx.Graph, only_error: float | None = None) -> ns.CZDevice:
    """Returns a chip with `CZDevice`'s typical calibration, or with no error but that of its CZ."""
    typical = ns.CZDevice.line(2)
    [qubit, _], [gates] = typical.qubits.values(), typical.pairs.values()
    if only_error is not None:
        qubit = ns.QubitCalibration(pulse_ns=qubit.pulse_ns)
        gates = {"cz": ns.GateCalibration(gates["cz"].duration_ns, error=only_error)}
    pairs = (tuple(map(cirq.LineQubit, sorted(edge))) for edge in graph.edges)
    qubits = cirq.LineQubit.range(len(graph))
    return ns.CZDevice(dict.fromkeys(qubits, qubit), dict.fromkeys(pairs, gates))


def beside_pauli_prop(quick: bool) -> list[dict]:
    """Both follow one native circuit. Its only noise is depolarising, which the peer can model."""
    graph, error, rows = eagle_graph(quick), 0.005, []
    device, problem = _uniform_chip(graph, error), regular_maxcut(4 if quick else 100)
    line = cirq.LineQubit.range(len(problem))
    cases = []  # The name, the native circuit and its observable, and the same before compiling.
    for layers in (1,) if quick else (1, 2):
        program = ns.compile_qaoa(problem, device, *ANGLES[layers], strategy="sparse")
        where = program.final_mapping
        energy = sum(0.5 * cirq.Z(where[i]) * cirq.Z(where[j]) for i, j in problem.edges)
        plain = sum(0.5 * cirq.Z(line[i]) * cirq.Z(line[j]) for i, j in problem.edges)
        source = _plain_qaoa(problem, layers)
        cases.append((f"QAOA, p = {layers}", program.circuit, energy, source, plain))
    source, mean_z = kicked_ising(graph, 5), magnetisation(len(graph))
    native = ns.compile_circuit(source, device).circuit
    cases.append(("Kicked Ising, 5 steps", native, mean_z, source, mean_z))
    for name, circuit, observable, source, plain in cases:
        for noise in (False, True):
            predicted = functools.partial(ns.predict, circuit, observable, device, noise)
            [exact] = predicted(accuracy=EQUAL_ERROR / 100)
            ours = timed(functools.partial(predicted, accuracy=EQUAL_ERROR))[0]
            theirs = _peer_times(_for_peer(circuit, error * noise), observable, exact.value)
            uncompiled = "" if noise else _peer_times(_for_peer(source, 0), plain, exact.value)
            rows.append(
                {"case": name, "noise": noise, "our s, proven": round(ours, 2)}
                | {"peer s, as close / proven": theirs, "the same, uncompiled": uncompiled}
            )
    return rows


def _plain_qaoa(problem: nx.Graph, layers: int) -> cirq.Circuit:
    line = cirq.LineQubit.range(len(problem))
    circuit = cirq.Circuit(cirq.H.on_each(line))
    for gamma, beta in zip(*ANGLES[layers]):
        circuit += [cirq.ZZ(line[i], line[j]) ** (gamma / math.pi) for i, j in problem.edges]
        circuit += cirq.rx(2 * beta).on_each(line)
    return circuit


def _peer_times(circuit: QuantumCircuit, observable: cirq.PauliSum, exact: float) -> str:
    """Returns the peer's least time to a value within the error, and to a bound within it."""
    allowed = EQUAL_ERROR * sum(abs(string.coefficient) for string in observable)
    runs = list(_peer_runs(circuit, observable))
    close = [seconds for seconds, value, _ in runs if abs(value - exact) <= allowed]
    proven = [seconds for seconds, _, bound in runs if bound <= allowed]
    unreached = f"over {max(runs)[0]:.0f}"
    return " / ".join(f"{min(times):.2f}" if times else unreached for times in (close, proven))


TABLES = {
    "Predictions at full size": speed,
    f"Time to an error of {EQUAL_ERROR:g}, beside pauli-prop": beside_pauli_prop,
}
