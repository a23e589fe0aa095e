"""The suite that the searches are tuned on. `unseen_circuits.py` has the one to report on.

Circuits are written as a user or a public OpenQASM file would: without a thought for the device.
"""

import itertools
import math
from collections.abc import Iterator

import cirq
import networkx as nx
import numpy as np


def _fourier(qubits: list[cirq.LineQubit]) -> Iterator[cirq.Operation]:
    for i, qubit in enumerate(qubits):
        yield cirq.H(qubit)
        for distance, other in enumerate(qubits[i + 1 :], 1):
            yield cirq.CZ(other, qubit) ** (0.5**distance)


def qft(n: int, seed: int = 0) -> cirq.Circuit:
    """The quantum Fourier transform of a random product state, with its final reversal."""
    rng, qubits = np.random.default_rng(seed), cirq.LineQubit.range(n)
    prepare = [cirq.ry(rng.uniform(0, math.pi))(qubit) for qubit in qubits]
    reverse = [cirq.SWAP(qubits[i], qubits[-1 - i]) for i in range(n // 2)]
    return cirq.Circuit(prepare, _fourier(qubits), reverse)


def _inputs(qubits: list[cirq.LineQubit], seed: int) -> list[cirq.Operation]:
    rng = np.random.default_rng(seed)
    return [(cirq.X, cirq.H)[rng.integers(2)](qubit) for qubit in qubits]


def ripple_adder(n: int, seed: int = 0) -> cirq.Circuit:
    """The adder of Cuccaro et al. (quant-ph/0410184) for two numbers of (n - 2) // 2 bits."""
    bits = (n - 2) // 2
    carry_in, *rest, carry_out = cirq.LineQubit.range(2 * bits + 2)
    a, b = rest[:bits], rest[bits:]
    triples = list(zip([carry_in, *a], b, a))
    return cirq.Circuit(
        _inputs(rest, seed),
        ([cirq.CX(z, y), cirq.CX(z, x), cirq.CCX(x, y, z)] for x, y, z in triples),
        cirq.CX(a[-1], carry_out),
        ([cirq.CCX(x, y, z), cirq.CX(z, x), cirq.CX(x, y)] for x, y, z in triples[::-1]),
    )


def fourier_adder(n: int, seed: int = 0) -> cirq.Circuit:
    """The adder of Draper (quant-ph/0008033) for two numbers of n // 2 bits."""
    qubits = cirq.LineQubit.range(n // 2 * 2)
    a, b = qubits[: n // 2], qubits[n // 2 :]
    add = [cirq.CZ(a[j], b[i]) ** (0.5 ** (j - i)) for i in range(len(b)) for j in range(i, len(a))]
    there = list(_fourier(b))
    return cirq.Circuit(_inputs(qubits, seed), there, add, cirq.inverse(there))


def toffoli_chain(n: int, seed: int = 0) -> cirq.Circuit:
    """An X with (n + 1) // 2 controls, from Toffolis and clean ancillas."""
    count = (n + 1) // 2
    qubits = cirq.LineQubit.range(2 * count - 1)
    controls, chain = qubits[:count], [qubits[0], *qubits[count:]]
    steps = [cirq.CCX(c, a, b) for c, a, b in zip(controls[1:], chain, chain[1:])]
    return cirq.Circuit(_inputs(controls, seed), steps, steps[-2::-1])


def toffoli_network(n: int, seed: int = 0) -> cirq.Circuit:
    """2n Toffolis and n CNOTs on random qubits, in random order."""
    rng, qubits = np.random.default_rng(seed), cirq.LineQubit.range(n)
    gates = [cirq.CCX if kind else cirq.CX for kind in rng.permutation(3 * n) % 3]
    steps = [g(*(qubits[i] for i in rng.permutation(n)[: g.num_qubits()])) for g in gates]
    return cirq.Circuit(_inputs(qubits, seed), steps)


def _bricks(n: int, periodic: bool) -> list[tuple[int, int]]:
    starts = [*range(0, n - 1, 2), *range(1, n - 1, 2)] + [n - 1] * periodic
    return [(i, (i + 1) % n) for i in starts]


def _ising(n: int, edges: list[tuple[int, int]], steps: int, seed: int) -> cirq.Circuit:
    rng, qubits = np.random.default_rng(seed), cirq.LineQubit.range(n)
    step = [cirq.ZZ(qubits[i], qubits[j]) ** rng.uniform(0.05, 0.45) for i, j in edges]
    step += [cirq.rx(rng.uniform(0.2, 1.2))(qubit) for qubit in qubits]
    return cirq.Circuit(cirq.H.on_each(qubits), [step] * steps)


def ising_ring(n: int, seed: int = 0) -> cirq.Circuit:
    """Four Trotter steps of a disordered, periodic transverse-field Ising chain."""
    return _ising(n, _bricks(n, periodic=True), 4, seed)


def ising_grid(n: int, seed: int = 0) -> cirq.Circuit:
    """Three Trotter steps of the same model on the squarest grid of at most n sites."""
    rows = math.isqrt(n)
    columns = n // rows
    edges = [
        (r * columns + i, r * columns + j) for i, j in _bricks(columns, False) for r in range(rows)
    ]
    edges += [
        (i * columns + c, j * columns + c) for i, j in _bricks(rows, False) for c in range(columns)
    ]
    return _ising(rows * columns, edges, 3, seed)


def heisenberg_chain(n: int, seed: int = 0) -> cirq.Circuit:
    """Four Trotter steps of a disordered, open XYZ chain, from the Néel state."""
    rng, qubits = np.random.default_rng(seed), cirq.LineQubit.range(n)
    step = [
        gate(qubits[i], qubits[j]) ** rng.uniform(0.05, 0.45)
        for i, j in _bricks(n, periodic=False)
        for gate in (cirq.XX, cirq.YY, cirq.ZZ)
    ]
    step += [cirq.rz(rng.uniform(-1, 1))(qubit) for qubit in qubits]
    return cirq.Circuit(cirq.X.on_each(qubits[::2]), [step] * 4)


def _ansatz(n: int, edges: list[tuple[int, int]], layers: int, seed: int) -> cirq.Circuit:
    rng, qubits = np.random.default_rng(seed), cirq.LineQubit.range(n)

    def rotations() -> list[cirq.Operation]:
        return [r(rng.uniform(-math.pi, math.pi))(q) for q in qubits for r in (cirq.ry, cirq.rz)]

    entangle = [cirq.CX(qubits[i], qubits[j]) for i, j in edges]
    return cirq.Circuit(([rotations(), entangle] for _ in range(layers)), rotations())


def linear_ansatz(n: int, seed: int = 0) -> cirq.Circuit:
    """Four layers of RY and RZ rotations and a ladder of CNOTs."""
    return _ansatz(n, [(i, i + 1) for i in range(n - 1)], 4, seed)


def circular_ansatz(n: int, seed: int = 0) -> cirq.Circuit:
    """Three layers of rotations and a ring of CNOTs."""
    return _ansatz(n, [(n - 1, 0), *((i, i + 1) for i in range(n - 1))], 3, seed)


def full_ansatz(n: int, seed: int = 0) -> cirq.Circuit:
    """Two layers of rotations and a CNOT on every pair."""
    return _ansatz(n, list(itertools.combinations(range(n), 2)), 2, seed)


def quantum_volume(n: int, seed: int = 0) -> cirq.Circuit:
    """n layers of Haar-random gates on random pairs."""
    rng, qubits = np.random.RandomState(seed), cirq.LineQubit.range(n)
    return cirq.Circuit(
        cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=rng))(qubits[i], qubits[j])
        for order in (rng.permutation(n) for _ in range(n))
        for i, j in zip(order[::2], order[1::2])
    )


def multiplier(n: int, seed: int = 0) -> cirq.Circuit:
    """Shift-and-add multiplication of two numbers of n // 5 bits, with ripple-carry adders."""
    bits = max(2, n // 5)
    qubits = cirq.LineQubit.range(5 * bits + 1)
    x, y, partial = (qubits[k * bits : (k + 1) * bits] for k in range(3))
    product, carry = qubits[3 * bits : 5 * bits], qubits[-1]
    rng = np.random.default_rng(seed)
    ops = [cirq.X(qubit) for qubit in x + y if rng.integers(2)]
    for shift, digit in enumerate(x):
        masks = [cirq.CCX(digit, bit, out) for bit, out in zip(y, partial)]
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

    return cirq.Circuit(spelt(op, 0) for op in ripple_adder(n, seed).all_operations())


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


def qaoa(graph: nx.Graph, gamma: float = 0.4, beta: float = 0.3) -> cirq.Circuit:
    """One QAOA layer with each edge as CNOT, Rz, CNOT, in the order of the graph's edges."""
    qubit = dict(zip(sorted(graph), cirq.LineQubit.range(len(graph))))
    edges = ((qubit[u], qubit[v]) for u, v in graph.edges)
    return cirq.Circuit(
        cirq.H.on_each(qubit.values()),
        ([cirq.CX(a, b), cirq.rz(2 * gamma)(b), cirq.CX(a, b)] for a, b in edges),
        cirq.rx(2 * beta).on_each(qubit.values()),
    )


def ghz(n: int, seed: int = 0) -> cirq.Circuit:
    """A GHZ state, by a chain of CNOTs."""
    qubits = cirq.LineQubit.range(n)
    return cirq.Circuit(cirq.H(qubits[0]), itertools.starmap(cirq.CX, itertools.pairwise(qubits)))


def many_control_x(n: int, seed: int = 0) -> cirq.Circuit:
    """One X with n - 1 controls."""
    *controls, target = cirq.LineQubit.range(n)
    return cirq.Circuit(cirq.H.on_each(controls), cirq.X(target).controlled_by(*controls))


def field_multiplier(n: int, seed: int = 0) -> cirq.Circuit:
    """Multiplication of polynomials over GF(2), modulo xᵐ + x⁵ + x³ + x + 1 with m = n // 3.

    It is the circuit of Cheung et al. (arXiv:0710.1093): m² Toffolis, and CNOTs for the remainder.
    """
    m, qubits = n // 3, cirq.LineQubit.range(n)
    a, b, c = (qubits[k * m : (k + 1) * m] for k in range(3))
    powers = [d for d in (1, 3, 5) if d < m]
    high = [cirq.CCX(a[i], b[m + k - i], c[k]) for k in range(m - 1) for i in range(k + 1, m)]
    remainder = [cirq.CX(c[k], c[(k + d) % m]) for k in range(m - 2, -1, -1) for d in powers]
    low = [cirq.CCX(a[i], b[k - i], c[k]) for k in range(m - 1, -1, -1) for i in range(k + 1)]
    return cirq.Circuit(_inputs(a + b, seed), high, remainder, low)


def cluster_jastrow(n: int, seed: int = 0) -> cirq.Circuit:
    """One layer of the LUCJ ansatz (Motta et al., Chem. Sci. 14, 11213) for n // 2 orbitals.

    Each spin is a chain, and every fourth orbital couples the two.
    """
    rng, m, qubits = np.random.default_rng(seed), n // 2, cirq.LineQubit.range(n)
    bricks = [(qubits[k + i], qubits[k + j]) for k in (0, m) for i, j in _bricks(m, False)]
    rungs = [(qubits[i], qubits[m + i]) for i in range(0, m, 4)]

    def orbital_rotation() -> Iterator[cirq.Operation]:
        for a, b in bricks * (m // 2):
            turn = rng.uniform(0.05, 0.45)
            yield from (cirq.Z(a) ** rng.uniform(), cirq.XX(a, b) ** turn, cirq.YY(a, b) ** turn)

    jastrow = [cirq.CZ(*pair) ** rng.uniform(0.1, 0.9) for pair in bricks + rungs]
    return cirq.Circuit(
        cirq.X.on_each(qubits[::2]), orbital_rotation(), jastrow, orbital_rotation()
    )


#: The families that make sense at any small size.
FAMILIES = (
    qft,
    ripple_adder,
    fourier_adder,
    toffoli_chain,
    toffoli_network,
    ising_ring,
    ising_grid,
    heisenberg_chain,
    linear_ansatz,
    circular_ansatz,
    full_ansatz,
    quantum_volume,
)

#: Each family, with the sizes at which it is tuned.
SUITE = {
    ripple_adder: (10, 64),
    spelt_out_adder: (28,),
    multiplier: (15,),
    field_multiplier: (48,),
    fourier_adder: (12,),
    toffoli_network: (12,),
    many_control_x: (11, 17),
    clifford: (10, 30),
    qft: (10,),
    spelt_out_qft: (29,),
    ising_grid: (49,),
    pauli_trotter: (12,),
    swap_test: (11, 99),
    bernstein_vazirani: (14, 100),
    ghz: (127,),
    circular_ansatz: (89,),
    cluster_jastrow: (32,),
    quantum_volume: (12,),
}
