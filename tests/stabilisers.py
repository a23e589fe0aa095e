"""An exact reference for circuits of a hundred qubits at Clifford angles: a stabiliser tableau.

A native circuit can be a Clifford although its single gates are not, since synthesis and scheduling
move rotations between neighbouring blocks. So each qubit has a *frame*, any one-qubit gate that has
yet to enter the tableau, and the gates on a pair are multiplied up before they do. Their product
must be a Clifford followed by one-qubit gates, which become the new frames.

Gates act on Paulis, as real matrices. Nothing here uses the package.
"""

import functools
import itertools
from typing import NamedTuple

import cirq
import numpy as np

_I, _X, _Y, _Z = range(4)
_ONE_QUBIT = [cirq.unitary(pauli) for pauli in (cirq.I, cirq.X, cirq.Y, cirq.Z)]
_PAULIS = {
    1: np.array(_ONE_QUBIT),
    2: np.array([np.kron(p, q) for p, q in itertools.product(_ONE_QUBIT, repeat=2)]),
}
_NO_GATE = np.eye(4)


@functools.lru_cache(maxsize=10_000)
def _transfer_matrix(gate):
    """Column P has the coefficients of U P U†."""
    unitary, paulis = cirq.unitary(gate), _PAULIS[gate.num_qubits()]
    images = unitary @ paulis @ unitary.conj().T
    return np.einsum("qij,pji->qp", paulis, images).real / len(unitary)


def _kron(left, right):
    return (left[:, None, :, None] * right[None, :, None, :]).reshape(16, 16)


def _as_clifford(matrix):
    """Returns the image of each Pauli, and its sign."""
    images = abs(matrix).argmax(axis=0)
    signs = matrix[images, range(len(matrix))]
    assert abs(signs).min() > 1 - 1e-9, "The circuit is not a Clifford."
    return images, np.sign(signs).astype(int)


def _frame(rows):
    """Returns a qubit's frame, from the rows of a block's matrix for the Paulis on it alone."""
    frame = np.eye(4)
    frame[1:, 1:] = rows[:, np.argsort((rows**2).sum(axis=0))[-3:]]
    return frame @ (1.5 * _NO_GATE - frame.T @ frame / 2)  # Or rounding errors would grow in it.


class Tableau:
    """What a circuit makes of X and Z on each of some qubits. It leaves measurements out.

    Attributes:
        paulis: For each qubit, its Pauli in the images of X₀, X₁, … and then Z₀, Z₁, ….
        signs: The sign of each image.
    """

    def __init__(self, circuit, qubits):
        n = len(qubits)
        start = np.hstack([_X * np.eye(n, dtype=int), _Z * np.eye(n, dtype=int)])
        self.paulis, self.signs = dict(zip(qubits, start)), np.ones(2 * n, int)
        # For each qubit: its one-qubit gates since its last two-qubit gate, and that gate's pair.
        self._frames, self._pair_of, self._blocks = dict.fromkeys(qubits, _NO_GATE), {}, {}
        measured = set()
        for op in circuit.all_operations():
            if isinstance(op.gate, cirq.MeasurementGate):
                measured.update(op.qubits)
            elif op.qubits and not isinstance(op.gate, cirq.WaitGate):
                assert measured.isdisjoint(op.qubits), "Measurements must come last."
                self._play(_transfer_matrix(op.gate), op.qubits)
        for qubit in qubits:
            self._close(qubit)
        for qubit, frame in self._frames.items():
            if qubit in measured:  # A Z rotation before a measurement need not be a Clifford.
                frame = _without_last_z(frame)
            images, signs = _as_clifford(frame)
            self.signs *= signs[self.paulis[qubit]]
            self.paulis[qubit] = images[self.paulis[qubit]]

    def _play(self, matrix, qubits):
        if len(qubits) == 1:
            self._frames[qubits[0]] = matrix @ self._frames[qubits[0]]
            return
        if self._pair_of.get(qubits[0]) == qubits[::-1]:
            qubits, matrix = qubits[::-1], matrix.reshape((4,) * 4).transpose(1, 0, 3, 2)
        elif self._pair_of.get(qubits[0]) != qubits:
            for qubit in qubits:
                self._close(qubit)
                self._pair_of[qubit] = qubits
        a, b = qubits
        block = matrix.reshape(16, 16) @ _kron(self._frames[a], self._frames[b])
        self._blocks[qubits] = block @ self._blocks[qubits] if qubits in self._blocks else block
        self._frames[a] = self._frames[b] = _NO_GATE

    def _close(self, qubit):
        """Enters the block that a qubit is in, if any."""
        if (pair := self._pair_of.get(qubit)) is None:
            return
        block = self._blocks.pop(pair)
        # An odd frame, one that mirrors the Bloch sphere, is made up for by the Clifford's signs.
        frames = _frame(block[4::4]), _frame(block[1:4])
        images, signs = _as_clifford(_kron(*frames).T @ block)
        before = 4 * self.paulis[pair[0]] + self.paulis[pair[1]]
        self.signs *= signs[before]
        for member, frame, paulis in zip(pair, frames, np.divmod(images[before], 4)):
            self._frames[member], self.paulis[member] = self._frames[member] @ frame, paulis
            del self._pair_of[member]


def _without_last_z(frame):
    """Returns a frame and then the Z rotation that makes it a Clifford, if there is one."""
    cos, sin = max(frame[_X:_Z, _X:].T, key=np.linalg.norm)
    return np.array([[1, 0, 0, 0], [0, cos, sin, 0], [0, -sin, cos, 0], [0, 0, 0, 1]]) @ frame


def assert_same_clifford(circuit, native, initial_mapping, final_mapping):
    """Checks that two circuits act alike on any state. Borrowed qubits start and end in |0⟩."""
    qubits = sorted(initial_mapping)
    first, last = ([mapping[q] for q in qubits] for mapping in (initial_mapping, final_mapping))
    used = native.all_qubits() | {*first, *last}
    wanted, found = Tableau(circuit, qubits), Tableau(native, [*first, *sorted(used - {*first})])
    n, m = len(qubits), len(used)
    # The images of X and Z on each of the user's qubits, and then of Z on each borrowed one.
    rows = [*range(n), *range(m, 2 * m)]
    for qubit, end in zip(qubits, last):
        expected = np.pad(wanted.paulis[qubit], (0, m - n))
        assert np.array_equal(found.paulis[end][rows], expected), f"{qubit} is wrong."
    for spare in used - {*last}:
        assert set(found.paulis[spare][rows]) <= {_I, _Z}, f"{spare} is not left in |0⟩."
    expected = np.pad(wanted.signs, (0, m - n), constant_values=1)
    assert np.array_equal(found.signs[rows], expected), "A sign is wrong."


class Outcomes(NamedTuple):
    """Equally likely bitstrings: one of them, plus any sum of `flips`. Bit i is qubit i's."""

    first: int
    flips: list[int]


def outcomes(circuit, qubits):
    """Returns what measuring all qubits of a circuit can give, from |0…0⟩."""
    tableau, n = Tableau(circuit, qubits), len(qubits)
    stabilisers = np.array([tableau.paulis[qubit][n:] for qubit in qubits]).T
    # By Gaussian elimination, on stabilisers that are written i^k X^x Z^z.
    by_x, by_z = {}, {}
    for paulis, sign in zip(stabilisers, tableau.signs[n:].tolist()):
        x, z = _number((paulis == _X) | (paulis == _Y)), _number(paulis >= _Y)
        k = 1 - sign + (x & z).bit_count()
        while earlier := by_x.get(x.bit_length()) if x else by_z.get(z.bit_length()):
            k += earlier[2] + 2 * (z & earlier[0]).bit_count()
            x, z = x ^ earlier[0], z ^ earlier[1]
        (by_x if x else by_z)[(x or z).bit_length()] = x, z, k
    first = 0
    for length, (_, z, k) in sorted(by_z.items()):
        first |= ((first & z).bit_count() + k // 2) % 2 << length - 1
    return Outcomes(first, [x for x, _, _ in by_x.values()])


def sampled(circuit, repetitions, seed=0):
    """Returns the result of running a circuit whose measurements come last."""
    qubits = sorted(circuit.all_qubits())
    first, flips = outcomes(circuit, qubits)
    rows = np.array([[number >> i & 1 for i in range(len(qubits))] for number in (first, *flips)])
    coins = np.random.default_rng(seed).integers(2, size=(repetitions, len(flips)))
    bits = dict(zip(qubits, ((rows[0] + coins @ rows[1:]) % 2).T))
    measurements = {
        op.gate.key: np.array([bits[q] for q in op.qubits]).T ^ op.gate.full_invert_mask()
        for op in circuit.all_operations()
        if isinstance(op.gate, cirq.MeasurementGate)
    }
    return cirq.ResultDict(params=cirq.ParamResolver(), measurements=measurements)


def assert_are_outcomes(shots, expected):
    """Checks that shots have the parities that are certain, and no others. Give 30 over n."""
    assert len(shots) >= len(expected.flips) + 30
    flips = [_number(shot) ^ expected.first for shot in shots]
    assert _rank([*expected.flips, *flips]) == len(expected.flips), "A shot is impossible."
    assert _rank(flip ^ flips[0] for flip in flips) == len(expected.flips), "Outcomes are missing."


def _number(bits):
    return int.from_bytes(np.packbits(np.asarray(bits, bool), bitorder="little"), "little")


def _rank(numbers):
    by_length = {0: 0}
    for number in numbers:
        while number and number.bit_length() in by_length:
            number ^= by_length[number.bit_length()]
        by_length[number.bit_length()] = number
    return len(by_length) - 1
