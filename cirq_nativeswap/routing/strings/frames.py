"""Pauli strings as seen from a Clifford frame, and the moves that change that frame.

After a Clifford circuit C, the rotation about a string P is played as one about C P C†. Once that
is on one wire, it is a one-qubit gate. A *move* is a Pauli-controlled Pauli on two wires,

    (1 + P⊗1 + 1⊗Q - P⊗Q) / 2,

which is one CZ between one-qubit gates, and its own inverse. A CNOT has P = Z and Q = X. The move
multiplies a string by Q if that anticommutes with P, and by P if it anticommutes with Q.
"""

import functools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from cirq_nativeswap.ir.operations import Block
from cirq_nativeswap.linalg import su2
from cirq_nativeswap.linalg.paulis import PAULI_MATRICES, PAULI_PAIRS
from cirq_nativeswap.routing.strings.parities import members

#: A Pauli on one wire is two bits, so that a product is an XOR. 0 is the identity.
X, Z, Y = 1, 2, 3
#: The index of each in `linalg.paulis`.
AXIS = (3, 0, 2, 1)
_NEXT = {X: Y, Y: Z, Z: X}


class String(NamedTuple):
    """A Pauli string: the wires with X or Y, and those with Z or Y, each as a bit mask."""

    x: int
    z: int

    @property
    def support(self) -> int:
        """The wires on which it is not the identity."""
        return self.x | self.z

    def on(self, wire: int) -> int:
        """Returns its Pauli on one wire."""
        return (self.x >> wire & 1) | (self.z >> wire & 1) << 1

    def moved(self, wire_of: Sequence[int] | dict[int, int]) -> "String":
        """Returns the string with its wire i replaced by `wire_of[i]`."""
        return String(*(sum(1 << wire_of[i] for i in members(bits)) for bits in self))


class CliffordMove(NamedTuple):
    """The move with the Pauli p on wire a and q on wire b."""

    a: int
    b: int
    p: int
    q: int

    @property
    def block(self) -> Block:
        """Its unitary."""
        return _block(self.p, self.q)


@functools.cache
def _block(p: int, q: int) -> Block:
    (one, only_q), (only_p, both) = PAULI_PAIRS[np.ix_([3, AXIS[p]], [3, AXIS[q]])]
    return Block((one + only_p + only_q - both) / 2)


def single_qubit_strings(wires: Iterable[int]) -> list[String]:
    """Returns Z and then X of each wire: the outputs of a network that undoes its frame."""
    return [string for wire in wires for string in (String(0, 1 << wire), String(1 << wire, 0))]


def mean_support(strings: Sequence[String]) -> float:
    """Returns the mean number of wires of some strings."""
    return sum(string.support.bit_count() for string in strings) / max(1, len(strings))


class Tableau:
    """Signed strings, the *rows*, kept wire by wire so that a move changes all of them at once.

    Attributes:
        x: For each wire, the rows with X or Y there, as a bit mask.
        z: The same for Z or Y.
        negative: The rows with a minus sign.
    """

    def __init__(self, rows: Sequence[String], wires: int) -> None:
        self.x = _transposed([row.x for row in rows], wires)
        self.z = _transposed([row.z for row in rows], wires)
        self.negative = 0

    def apply(self, move: CliffordMove) -> None:
        """Conjugates every row by a move."""
        a, b, p, q = move
        from_a, from_b = self._against(a, p), self._against(b, q)
        self.negative ^= from_a & from_b & (self._against(a, _NEXT[p]) ^ self._against(b, _NEXT[q]))
        for wire, pauli, rows in ((a, p, from_b), (b, q, from_a)):
            if pauli & X:
                self.x[wire] ^= rows
            if pauli & Z:
                self.z[wire] ^= rows

    def _against(self, wire: int, pauli: int) -> int:
        """Returns the rows that anticommute with a Pauli on a wire."""
        return (self.x[wire] if pauli & Z else 0) ^ (self.z[wire] if pauli & X else 0)

    def spread(self) -> int:
        """Returns the rows that are on more than one wire."""
        once = twice = 0
        for x, z in zip(self.x, self.z):
            twice |= once & (x | z)
            once |= x | z
        return twice

    def row(self, number: int) -> String:
        """Returns one row, without its sign."""
        bit = 1 << number
        planes = self.x, self.z
        return String(*(sum(1 << w for w, rows in enumerate(p) if rows & bit) for p in planes))

    def single(self, number: int) -> tuple[int, int, int]:
        """Returns the wire, the Pauli and the sign of a row that is on one wire."""
        row = self.row(number)
        wire = row.support.bit_length() - 1
        return wire, row.on(wire), -1 if self.negative >> number & 1 else 1

    def last_gate(self, z_row: int) -> tuple[su2.Gate, int]:
        """Returns the gate that makes a row Z and the next X, and the wire that both are on."""
        (wire, z, z_sign), (_, x, x_sign) = self.single(z_row), self.single(z_row + 1)
        zero = np.linalg.eigh(z_sign * PAULI_MATRICES[AXIS[z]])[1][:, 1]
        return su2.gate_of(np.conj([zero, x_sign * PAULI_MATRICES[AXIS[x]] @ zero])), wire


def bit_matrix(masks: Sequence[int], width: int) -> np.ndarray:
    """Returns a row of zeros and ones for each bit mask."""
    size = -(-width // 8)
    data = np.frombuffer(b"".join(bits.to_bytes(size, "little") for bits in masks), np.uint8)
    return np.unpackbits(data.reshape(len(masks), size), axis=1, count=width, bitorder="little")


def _transposed(masks: Sequence[int], width: int) -> list[int]:
    columns = np.packbits(bit_matrix(masks, width).T, axis=1, bitorder="little")
    return [int.from_bytes(column.tobytes(), "little") for column in columns]


class Order(NamedTuple):
    """Which strings must wait for which. The default lets them come in any order.

    Attributes:
        is_kept: Whether strings that anticommute keep their order.
        groups: Otherwise, ranges of strings that commute and must act as one rotation: whatever
            is played between two of them can be commuted out.
    """

    is_kept: bool = False
    groups: Sequence[range] = ()
