"""Circuits of the kinds that public suites hold, written as their OpenQASM files write them."""

import itertools
import math

import cirq
import networkx as nx
import numpy as np

from benchmarks import circuits


def multiplier(n: int, seed: int = 0) -> cirq.Circuit:
    """Shift-and-add multiplication of two numbers of n // 5 bits, with ripple-carry adders."""
    bits = max(2, n // 5)
    qubits = cirq.LineQubit.range(5 * bits + 1)
    x, y, partial = (qubits[k * bits : (k + 1) * bits] for k in range(3))
    product, carry = qubits[3 * bits : 5 * bits], qubits[-1]
    rng = np.random.default_rng(seed)
    ops = [cirq.X(qubit) for qubit in x + y if rng.integers(2)]
    for shift, digit in enumerate(x):
        masks = [cirq.CCX(digit, own, out) for own, out in zip(y, partial)]
        triples = list(zip([carry, *partial], product[shift:], partial))
        ops += masks
        for c, b, a in triples:
            ops += [cirq.CX(a, b), cirq.CX(a, c), cirq.CCX(c, b, a)]
        ops.append(cirq.CX(partial[-1], product[shift + bits]))
        for c, b, a in triples[::-1]:
            ops += [cirq.CCX(c, b, a), cirq.CX(a, c), cirq.CX(c, b)]
        ops += masks
    return cirq.Circuit(ops)


def spelt_out_adder(n: int, seed: int = 0) -> cirq.Circuit:
    """The ripple-carry adder with each Toffoli as its textbook six CNOTs."""

    def spelt(op: cirq.Operation, _: int) -> cirq.OP_TREE:
        if len(op.qubits) < 3:
            return op
        a, b, c = op.qubits
        cx, t, back = cirq.CX, cirq.T, cirq.T**-1
        return [
            *(cirq.H(c), cx(b, c), back(c), cx(a, c), t(c), cx(b, c), back(c), cx(a, c)),
            *(t(b), t(c), cirq.H(c), cx(a, b), t(a), back(b), cx(a, b)),
        ]

    return cirq.Circuit(spelt(op, 0) for op in circuits.ripple_adder(n, seed).all_operations())


def clifford(n: int, seed: int = 0) -> cirq.Circuit:
    """10 n random Clifford gates on random qubits."""
    rng, qubits = np.random.default_rng(seed), cirq.LineQubit.range(n)
    gates = (cirq.H, cirq.S, cirq.X, cirq.CX, cirq.CX, cirq.CZ)
    chosen = (gates[k] for k in rng.integers(len(gates), size=10 * n))
    return cirq.Circuit(
        g(*(qubits[i] for i in rng.permutation(n)[: g.num_qubits()])) for g in chosen
    )


def spelt_out_qft(n: int, seed: int = 0) -> cirq.Circuit:
    """The QFT with each controlled phase as two CNOTs, cut off at angles of π / 2¹⁹."""
    qubits, ops = cirq.LineQubit.range(n), []
    for j, b in enumerate(qubits):
        for i in range(max(0, j - 19), j):
            a, half = qubits[i], cirq.Z ** (0.5 ** (j - i + 1))
            ops += [half(b), cirq.CX(b, a), half(a) ** -1, cirq.CX(b, a), half(a)]
        ops.append(cirq.H(b))
    return cirq.Circuit(ops)


def swap_test(n: int, seed: int = 0) -> cirq.Circuit:
    """The overlap of two product states of (n - 1) // 2 qubits, by controlled SWAPs."""
    rng, half = np.random.default_rng(seed), (n - 1) // 2
    ancilla, *qubits = cirq.LineQubit.range(2 * half + 1)
    return cirq.Circuit(
        (cirq.ry(rng.uniform(0, math.pi))(qubit) for qubit in qubits),
        cirq.H(ancilla),
        (cirq.CSWAP(ancilla, a, b) for a, b in zip(qubits[:half], qubits[half:])),
        cirq.H(ancilla),
    )


def bernstein_vazirani(n: int, seed: int = 0) -> cirq.Circuit:
    """The oracle of a random secret of n - 1 bits, two thirds of them ones."""
    rng, (*inputs, output) = np.random.default_rng(seed), cirq.LineQubit.range(n)
    oracle = [cirq.CX(qubit, output) for qubit in inputs if rng.integers(3)]
    return cirq.Circuit(
        cirq.X(output), cirq.H.on_each(*inputs, output), oracle, cirq.H.on_each(inputs)
    )


def pauli_trotter(n: int, seed: int = 0) -> cirq.Circuit:
    """One Trotter step of 2 n Pauli strings on up to six nearby qubits, as ladders of CNOTs."""
    rng, qubits, ops = np.random.default_rng(seed), cirq.LineQubit.range(n), []
    for _ in range(2 * n):
        start = rng.integers(n - 7)
        support = [qubits[start + k] for k in sorted(rng.permutation(8)[: rng.integers(2, 7)])]
        there = [(cirq.H, cirq.X**0.5, cirq.I)[rng.integers(3)](qubit) for qubit in support]
        there += itertools.starmap(cirq.CX, itertools.pairwise(support))
        ops += [there, cirq.rz(rng.uniform(0.1, 1))(support[-1]), cirq.inverse(there)]
    return cirq.Circuit(ops)


def circular_ansatz(n: int, seed: int = 0) -> cirq.Circuit:
    """Three layers of Y rotations, each followed by CNOTs around a ring."""
    rng, qubits = np.random.default_rng(seed), cirq.LineQubit.range(n)
    ring = [cirq.CX(qubits[i - 1], qubits[i]) for i in range(n)]
    return cirq.Circuit(([cirq.ry(rng.uniform(0, 3))(q) for q in qubits], ring) for _ in range(3))


def qaoa(graph: nx.Graph, gamma: float = 0.4, beta: float = 0.3) -> cirq.Circuit:
    """One QAOA layer with each edge as CNOT, Rz, CNOT, in the order of the graph's edges."""
    qubit = dict(zip(sorted(graph), cirq.LineQubit.range(len(graph))))
    edges = ((qubit[u], qubit[v]) for u, v in graph.edges)
    return cirq.Circuit(
        cirq.H.on_each(qubit.values()),
        ([cirq.CX(a, b), cirq.rz(2 * gamma)(b), cirq.CX(a, b)] for a, b in edges),
        cirq.rx(2 * beta).on_each(qubit.values()),
    )


#: Each family, with the sizes at which it is measured.
SUITE = {
    circuits.ripple_adder: (10, 28, 64),
    spelt_out_adder: (18, 100),
    multiplier: (15, 45),
    circuits.fourier_adder: (12, 32),
    circuits.toffoli_network: (12, 40),
    clifford: (10, 30, 80),
    circuits.qft: (10, 24),
    spelt_out_qft: (18, 63),
    circuits.ising_grid: (16, 49, 100),
    circuits.heisenberg_chain: (40,),
    pauli_trotter: (12, 50),
    swap_test: (11, 41, 83),
    bernstein_vazirani: (14, 70),
    circuits.quantum_volume: (12, 24),
}
