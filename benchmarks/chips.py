"""QAOA and general circuits on three IBM snapshots, beside Qiskit level 3.

Qiskit compiles for the snapshot's own `Target`, and is the judge of both compilers: it gives the
durations, and Aer's noise model of the snapshot gives the success. Every circuit is scheduled as
late as possible, with delays in its gaps so that idle qubits relax.
"""

import functools
import math
import statistics
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import cirq
import networkx as nx
import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.primitives import BackendSamplerV2
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit.transpiler import PassManager, Target, generate_preset_pass_manager, passes
from qiskit.transpiler.passes.routing import commuting_2q_gate_routing as commuting
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel

import cirq_nativeswap as ns
from benchmarks import circuits, peers
from cirq_nativeswap.interop.snapshots import ibm_backends
from cirq_nativeswap.routing.networks.edge_colouring import in_rounds

CHIPS = {"Heron": "fez", "Eagle": "sherbrooke", "Nighthawk": "miami"}
#: Enough for a standard error below 0.01 in every success.
SHOTS = 50_000
_SEED = 100
#: The best β at p = 1 for both kinds of graph.
_BETA = -math.pi / 8


class Outcome(NamedTuple):
    """What one compiled circuit costs, and how well it does under noise."""

    duration_ns: float
    two_qubit_gates: int
    success: float


@functools.cache
def _chip(name: str) -> tuple[Target, ns.NativeDevice]:
    backend = ibm_backends()[name]()
    return backend.target, ns.import_device(backend)


def _chips(quick: bool) -> Iterator[tuple[str, Target, ns.NativeDevice]]:
    for family, name in ({"Falcon": "manila"} if quick else CHIPS).items():
        yield f"{family} ({name.title()})", *_chip(name)


def _cut_down(circuit: QuantumCircuit, target: Target) -> tuple[QuantumCircuit, Target]:
    """Returns both on the used qubits alone. Aer takes seconds to load a whole chip's noise."""
    steps = [step for step in circuit.data if step.name != "barrier"]
    used = sorted({circuit.find_bit(qubit).index for step in steps for qubit in step.qubits})
    index = {wire: i for i, wire in enumerate(used)}
    small = QuantumCircuit(len(used))
    small.add_register(*circuit.cregs)
    for step in steps:
        wires = [index[circuit.find_bit(qubit).index] for qubit in step.qubits]
        small.append(step.operation, wires, step.clbits)
    qubits = [target.qubit_properties[wire] for wire in used]
    part = Target(num_qubits=len(used), dt=target.dt, qubit_properties=qubits)
    for name in {"delay", *small.count_ops()}:
        inside = (on for on in target[name] if index.keys() >= set(on))
        rows = {tuple(index[wire] for wire in on): target[name][on] for on in inside}
        part.add_instruction(target.operation_from_name(name), rows)
    return small, part


def scheduled(circuit: QuantumCircuit, target: Target) -> QuantumCircuit:
    """Returns a circuit as late as possible, with every gap filled by a delay."""
    late = [passes.ALAPScheduleAnalysis(target=target), passes.PadDelay(target=target)]
    return PassManager(late).run(circuit)


def sample(circuit: QuantumCircuit, target: Target) -> dict[str, np.ndarray]:
    """Returns each register's bits, a row a shot, under Aer's noise model of a chip."""
    small, part = _cut_down(circuit, target)
    noise = NoiseModel.from_backend(AerSimulator(target=part))
    simulator = AerSimulator(
        method="density_matrix", noise_model=noise, fusion_max_qubit=2, fusion_threshold=1
    )
    sampler = BackendSamplerV2(backend=simulator, options={"seed_simulator": _SEED})
    [result] = sampler.run([scheduled(small, part)], shots=SHOTS).result()
    return {name: bits.to_bool_array(order="little") for name, bits in result.data.items()}


def _outcome(circuit: QuantumCircuit, target: Target, success: float) -> Outcome:
    gates = circuit.remove_final_measurements(inplace=False)
    return Outcome(1e9 * gates.estimate_duration(target), gates.num_nonlocal_gates(), success)


def _ours(program: ns.Program, device: ns.NativeDevice, target: Target, score: Callable) -> Outcome:
    circuit = ns.to_qiskit(program.circuit, device)
    measured = {key: bits.astype(np.int8) for key, bits in sample(circuit, target).items()}
    decoded = program.decode(cirq.ResultDict(measurements=measured))
    return _outcome(circuit, target, score(decoded.measurements["m"]))


def _qiskit(source: QuantumCircuit, target: Target, score: Callable, **options: str) -> Outcome:
    level_3 = generate_preset_pass_manager(3, target=target, seed_transpiler=0, **options)
    circuit = level_3.run(source)
    [bits] = sample(circuit, target).values()
    return _outcome(circuit, target, score(bits))


def _ideal(source: QuantumCircuit) -> np.ndarray:
    """Returns the exact distribution, with qubit 0 as the lowest bit."""
    return Statevector(source.remove_final_measurements(inplace=False)).probabilities()


def _distribution(bits: np.ndarray) -> np.ndarray:
    size = bits.shape[1]
    return np.bincount(bits @ 2 ** np.arange(size), minlength=2**size) / len(bits)


def fidelity(ideal: np.ndarray, bits: np.ndarray) -> float:
    """Returns (Σ √(p q))² of samples and the ideal distribution, scaled to 0 for random bits."""
    measured = np.sqrt(ideal * _distribution(bits)).sum() ** 2
    random = np.sqrt(ideal / len(ideal)).sum() ** 2
    return float((measured - random) / (1 - random))


def _energy_kept(energies: np.ndarray, ideal: np.ndarray, bits: np.ndarray) -> float:
    return float(energies @ _distribution(bits) / (energies @ ideal))


def _qaoa_for_qiskit(graph: nx.Graph, gamma: float) -> tuple[np.ndarray, list[QuantumCircuit]]:
    """Returns every state's energy, and QAOA with edges in rounds and by the commuting router."""
    n = len(graph)
    terms = [("ZZ", [a, b], graph[a][b].get("weight", 1)) for a, b in in_rounds(graph.edges)]
    hamiltonian = SparsePauliOp.from_sparse_list(terms, n)
    whole = QuantumCircuit(n, n)
    whole.h(range(n))
    whole.append(PauliEvolutionGate(hamiltonian, gamma), range(n))
    whole.rx(2 * _BETA, range(n))
    whole.measure(range(n), range(n))
    colours = {(i, i + 1): (i + 1) % 2 for i in range(n - 1)}
    router = commuting.Commuting2qGateRouter(commuting.SwapStrategy.from_line(range(n)), colours)
    on_a_line = PassManager([commuting.FindCommutingPauliEvolutions(), router]).run(whole)
    sources = [source.decompose(["PauliEvolution"]) for source in (whole, on_a_line)]
    return hamiltonian.to_matrix(sparse=True).diagonal().real, sources


def _problems(quick: bool) -> Iterator[tuple[str, nx.Graph, float]]:
    """Yields each problem with a γ that is near its best."""
    n = 4 if quick else 8
    yield f"complete, {n}", ns.sk_problem(n, seed=_SEED), 0.5 / math.sqrt(n)
    if not quick:
        yield f"3-regular, {n}", nx.random_regular_graph(3, n, seed=_SEED), 0.31


def qaoa(quick: bool) -> list[dict]:
    """Success is the mean energy over the ideal one. Qiskit gets the best of three routes."""
    table = []
    for chip, target, device in _chips(quick):
        for name, graph, gamma in _problems(quick):
            energies, (in_order, on_a_line) = _qaoa_for_qiskit(graph, gamma)
            score = functools.partial(_energy_kept, energies, _ideal(in_order))
            program = ns.compile_qaoa(graph, device, gamma, _BETA)
            ours = _ours(program, device, target, score)
            theirs = max(
                _qiskit(in_order, target, score),
                _qiskit(on_a_line, target, score),  # Level 3 takes the SWAPs out and routes anew.
                _qiskit(on_a_line, target, score, routing_method="none"),
                key=lambda own: own.success,
            )
            row: dict[str, Any] = {"chip": chip, "problem": name, "strategy": program.strategy}
            for who, own in (("", ours), ("Qiskit ", theirs)):
                row[f"{who}ns"], row[f"{who}gates"] = round(own.duration_ns), own.two_qubit_gates
                row[f"{who}success"] = round(own.success, 2)
            table.append(row)
    return table


def _compare(circuit: cirq.Circuit, target: Target, device: ns.NativeDevice) -> list[Outcome]:
    measured = circuit + cirq.measure(*sorted(circuit.all_qubits()), key="m")
    source = peers.to_qiskit(measured)
    score = functools.partial(fidelity, _ideal(source))
    program = ns.compile_circuit(measured, device)
    return [_ours(program, device, target, score), _qiskit(source, target, score)]


def general(quick: bool) -> list[dict]:
    """Success is `fidelity`. Ratios are geometric means over the families, and successes means."""
    table = []
    for chip, target, device in _chips(quick):
        results = {
            family.__name__: _compare(family(3 if quick else 7, _SEED), target, device)
            for family in circuits.FAMILIES[: 1 if quick else None]
        }
        ratios = np.array([np.divide(ours, theirs) for ours, theirs in results.values()])
        ours, theirs = ([own.success for own in side] for side in zip(*results.values()))
        gains = dict(zip(results, np.subtract(ours, theirs)))
        worst = min(gains, key=gains.__getitem__)
        table.append(
            {
                "chip": chip,
                "duration / Qiskit": round(peers.geometric_mean(ratios[:, 0]), 2),
                "gates / Qiskit": round(peers.geometric_mean(ratios[:, 1]), 2),
                "success": round(statistics.mean(ours), 3),
                "Qiskit success": round(statistics.mean(theirs), 3),
                "better by 0.01": sum(int(gain > 0.01) for gain in gains.values()),
                "worse by 0.01": sum(int(gain < -0.01) for gain in gains.values()),
                "worst difference": f"{gains[worst]:+.3f}, {worst}",
            }
        )
    return table


TABLES: dict[str, Callable[[bool], list[dict]]] = {
    "QAOA on IBM's snapshots, simulated by Aer": qaoa,
    "General circuits on IBM's snapshots, simulated by Aer": general,
}
