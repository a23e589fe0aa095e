"""The suite to report on. No search or setting may be tuned on it, or on these families.

Most come from Qiskit's own library, so that their spelling is not ours either.
"""

import math
from collections.abc import Callable

import networkx as nx
import numpy as np
from qiskit import QuantumCircuit, quantum_info, synthesis
from qiskit.circuit import library
from qiskit.circuit.random import random_circuit


def _of(gate: object) -> QuantumCircuit:
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.h(circuit.qubits[::2])
    circuit.append(gate, circuit.qubits)
    return circuit


def _bound(ansatz: QuantumCircuit) -> QuantumCircuit:
    return ansatz.assign_parameters(np.random.default_rng(0).uniform(0, 3, ansatz.num_parameters))


def _w_state(n: int) -> QuantumCircuit:
    """A W state, in which the excitation is shared out along a binary tree."""
    circuit = QuantumCircuit(n)
    circuit.x(0)
    spans = [(0, n)]
    for start, size in spans:
        if half := size // 2:
            circuit.cry(2 * math.acos(math.sqrt(half / size)), start, start + half)
            circuit.cx(start + half, start)
            spans += (start, half), (start + half, size - half)
    return circuit


def _graph_state(n: int) -> QuantumCircuit:
    circuit = QuantumCircuit(n)
    circuit.h(range(n))
    for edge in nx.random_regular_graph(4, n, seed=0).edges:
        circuit.cz(*edge)
    return circuit


def _surface_code(distance: int) -> QuantumCircuit:
    """One round of the rotated code's checks, each written whole before the next."""
    circuit, ancilla = QuantumCircuit(2 * distance**2 - 1), distance**2
    for row, column in np.ndindex(distance + 1, distance + 1):
        corners = [(row - i, column - j) for i in (0, 1) for j in (0, 1)]
        data = [r * distance + c for r, c in corners if 0 <= r < distance and 0 <= c < distance]
        is_x = (row + column) % 2 == 0
        if len(data) == 4 or (len(data) == 2 and is_x == (row in (0, distance))):
            circuit.h(ancilla)
            (circuit.cx if is_x else circuit.cz)(ancilla, data)
            circuit.h(ancilla)
            ancilla += 1
    return circuit


def _memory_lookup(address_bits: int) -> QuantumCircuit:
    """Reads a quantum memory, by bringing the addressed cell to the front and back."""
    cells = range(address_bits, address_bits + 2**address_bits)
    there = QuantumCircuit(cells.stop + 1)
    for bit in reversed(range(address_bits)):
        for cell in cells[: 2**bit]:
            there.cswap(bit, cell, cell + 2**bit)
    circuit = there.copy()
    circuit.cx(cells[0], cells.stop)
    return circuit.compose(there.inverse())


def _excitations(n: int) -> QuantumCircuit:
    """Three double excitations of a coupled-cluster ansatz, under Jordan-Wigner."""
    rng, terms = np.random.default_rng(0), []
    for _ in range(3):
        p, q, r, s = modes = sorted(rng.permutation(n)[:4].tolist())
        between, angle = [*range(p + 1, q), *range(r + 1, s)], rng.uniform(0.05, 0.2)
        for axes in ("XXXY", "XXYX", "XYXX", "YXXX", "YYYX", "YYXY", "YXYY", "XYYY"):
            sign = 1 if axes[2] != axes[3] and axes[0] == "X" else -1
            terms.append((axes + "Z" * len(between), modes + between, sign * angle))
    return _of(library.PauliEvolutionGate(quantum_info.SparsePauliOp.from_sparse_list(terms, n)))


def _phase_estimation(n: int) -> QuantumCircuit:
    unitary = QuantumCircuit(1)
    unitary.p(2 * math.pi * 0.3, 0)
    return library.phase_estimation(n - 1, unitary)


#: Each circuit, without its measurements.
SUITE: dict[str, Callable[[], QuantumCircuit]] = {
    "W state": lambda: _w_state(60),
    "graph state": lambda: _graph_state(40),
    "surface code": lambda: _surface_code(5),
    "memory lookup": lambda: _memory_lookup(4),
    "comparator": lambda: _of(synthesis.synth_integer_comparator_2s(12, 2731)),
    "piecewise rotation": lambda: _of(library.UCRYGate([0.1 * k**1.5 for k in range(32)])),
    "state preparation": lambda: _of(
        library.StatePreparation(quantum_info.random_statevector(2**6, seed=0))
    ),
    "phase estimation": lambda: _phase_estimation(7),
    "excitations": lambda: _excitations(12),
    "ZZ feature map": lambda: _bound(library.zz_feature_map(14, reps=2)),
    "hopping ansatz": lambda: _bound(library.excitation_preserving(10, reps=1)),
    "IQP": lambda: library.random_iqp(16, seed=0),
    "random gates": lambda: random_circuit(24, 14, max_operands=3, seed=0),
}
