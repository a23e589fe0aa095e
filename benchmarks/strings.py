"""One QAOA layer with Z terms of higher order, against Qiskit level 3.

Qiskit gets the terms as a `PauliEvolutionGate`. Its figure is the least of three: its default
synthesis, and Rustiq's with the order of the terms free, for the fewest gates and for depth.
"""

import itertools
import math
import time
from collections.abc import Callable

import cirq
import networkx as nx
import numpy as np
import qiskit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import generate_preset_pass_manager
from qiskit.transpiler.passes import HLSConfig

import cirq_nativeswap as ns
from benchmarks import lattices, peers

TITLE = "Z terms of higher order: two-qubit gates of one layer, against Qiskit level 3"

_GAMMA, _BETA = 0.13, 0.3
#: Rustiq ignores the chip, so it is run on no more qubits than this.
_MOST_RUSTIQ_QUBITS = 30


def _z(*variables: int) -> cirq.PauliString:
    return math.prod((cirq.Z(cirq.LineQubit(int(i))) for i in variables), start=cirq.PauliString())


def labs(n: int) -> cirq.PauliSum:
    """Low-autocorrelation binary sequences: the sum of the squares of the autocorrelations."""
    lags = (sum((_z(i, i + k) for i in range(n - k)), cirq.PauliSum()) for k in range(1, n))
    return sum((own * own for own in lags), cirq.PauliSum())


def three_sat(n: int, clauses: int) -> cirq.PauliSum:
    """The number of random clauses that an assignment breaks."""
    rng, total = np.random.default_rng(n), cirq.PauliSum()
    for _ in range(clauses):
        literals = zip(rng.choice(n, 3, replace=False), rng.choice([-1, 1], 3).tolist())
        total += math.prod((1 + sign * _z(i)) / 2 for i, sign in literals)
    return total


def cubic_glass(n: int, terms: int) -> cirq.PauliSum:
    """Random products of three spins, with normal weights."""
    rng = np.random.default_rng(n)
    products = (rng.normal() * _z(*rng.choice(n, 3, replace=False)) for _ in range(terms))
    return sum(products, cirq.PauliSum())


def heavy_hex_glass(n: int) -> cirq.PauliSum:
    """A spin glass made for the heavy-hex chip: its pairs, and each site of two pairs with both."""
    chip = nx.Graph((a.x, b.x) for a, b in lattices.chip("heavy-hex").pairs)
    graph, rng = chip.subgraph(list(nx.bfs_tree(chip, 0))[:n]), np.random.default_rng(n)
    terms = [*graph.edges, *((site, *graph[site]) for site in graph if graph.degree[site] == 2)]
    return sum((rng.normal() * _z(*own) for own in terms), cirq.PauliSum())


def written_out(problem: cirq.PauliSum) -> cirq.Circuit:
    """Returns the layer as a circuit, with a `cirq.PauliStringPhasor` for each term."""
    rotations = (
        cirq.PauliStringPhasor(
            cirq.PauliString(dict(term)),
            exponent_neg=2 * _GAMMA * term.coefficient.real / math.pi,
        )
        for term in problem
        if term.qubits
    )
    mixer = cirq.rx(2 * _BETA).on_each(problem.qubits)
    return cirq.Circuit(cirq.H.on_each(problem.qubits), rotations, mixer)


def _qiskit(problem: cirq.PauliSum, device: ns.NativeDevice, **rustiq: bool) -> tuple[int, int]:
    index = {qubit: i for i, qubit in enumerate(problem.qubits)}
    terms = sorted((sorted(map(index.get, t)), t.coefficient.real) for t in problem if t.qubits)
    paulis = SparsePauliOp.from_sparse_list([("Z" * len(on), on, w) for on, w in terms], len(index))
    circuit = qiskit.QuantumCircuit(len(index))
    circuit.h(circuit.qubits)
    circuit.append(PauliEvolutionGate(paulis, _GAMMA), circuit.qubits)
    circuit.rx(2 * _BETA, circuit.qubits)
    circuit.measure_all()
    config = HLSConfig(PauliEvolution=[("rustiq", rustiq)]) if rustiq else None
    target = peers.qiskit_target(device, errors=False)
    passes = generate_preset_pass_manager(3, target=target, hls_config=config, seed_transpiler=0)
    return lattices.gates_and_depth(passes.run(circuit))


def _timed(function: Callable, *arguments: object) -> tuple:
    start = time.process_time()
    return function(*arguments), time.process_time() - start


def rows(quick: bool) -> list[dict]:
    """`compile_qaoa`, and `compile_circuit` on the same layer, which must work on any state."""
    problems = {"LABS 5": labs(5)}
    if not quick:
        problems = {
            "LABS 12": labs(12),
            "LABS 20": labs(20),
            "3-SAT 16/48": three_sat(16, 48),
            "3-SAT 20/85": three_sat(20, 85),
            "cubic 20/40": cubic_glass(20, 40),
            "heavy-hex glass 60": heavy_hex_glass(60),
            "cubic 100/150": cubic_glass(100, 150),
            "3-SAT 100/420": three_sat(100, 420),
        }
        ns.compile_qaoa(labs(10), lattices.chip("square"), _GAMMA, _BETA)  # Loads the search.
    table = []
    for (name, problem), chip in itertools.product(problems.items(), ("square", "heavy-hex")):
        device = lattices.chip(chip)
        program, seconds = _timed(ns.compile_qaoa, problem, device, _GAMMA, _BETA)
        gates, depth = lattices.gates_and_depth(program.circuit)
        written = ns.compile_circuit(written_out(problem), device)
        default, their_seconds = _timed(_qiskit, problem, device)
        counts = (True, False) if len(problem.qubits) <= _MOST_RUSTIQ_QUBITS else ()
        rustiq = [_qiskit(problem, device, preserve_order=False, optimize_count=c) for c in counts]
        fewest, shallowest = map(min, zip(default, *rustiq))
        table.append(
            {
                "problem": name,
                "chip": chip,
                "compile_qaoa": gates,
                "compile_circuit": (as_circuit := lattices.gates_and_depth(written.circuit)[0]),
                "Qiskit default": default[0],
                "Rustiq": min(rustiq)[0] if rustiq else None,
                "compile_qaoa / best": round(gates / fewest, 2),
                "compile_circuit / best": round(as_circuit / fewest, 2),
                "depth / best": round(depth / shallowest, 2),
                "CPU time / default": round(seconds / their_seconds, 1),
            }
        )
    return table
