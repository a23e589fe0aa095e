"""Textbook circuits, written as a user would write them: without a thought for the device."""

import itertools
import math
from collections.abc import Iterator

import cirq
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
