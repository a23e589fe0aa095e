"""What a node of a `BlockCircuit` can be.

An operation does not know its wires, so one object serves wherever a gate recurs. Operations
compare by identity, which makes them cheap keys.
"""

import dataclasses
from typing import Any, TypeAlias

import cirq
import numpy as np
import sympy

from cirq_nativeswap.ir.native_gates import NativeGate
from cirq_nativeswap.linalg import su2


@dataclasses.dataclass(eq=False, slots=True)
class Block:
    """A unitary on two qubits.

    Attributes:
        matrix: The 4×4 unitary.
        coords: (x, y, z) if the block is canonical: exactly A(x, y, z) of `linalg.weyl`.
        zz_half_turns: t if the block is known to be `ZZ**t`.
    """

    matrix: np.ndarray
    coords: tuple[float, float, float] | None = None
    zz_half_turns: float | None = None


@dataclasses.dataclass(eq=False, slots=True)
class SymbolicZ:
    """`Z**half_turns` on one qubit. Any symbolic one-qubit gate is these between numeric ones."""

    half_turns: sympy.Expr


@dataclasses.dataclass(eq=False, slots=True)
class SymbolicZZ:
    """`ZZ**half_turns` on two qubits, and then a SWAP if it `swaps`."""

    half_turns: sympy.Expr
    swaps: bool = False


@dataclasses.dataclass(eq=False, slots=True)
class CCZ:
    """`CCZ**half_turns`, numeric or symbolic. It stays whole until its qubits have their places."""

    half_turns: Any


@dataclasses.dataclass(eq=False, slots=True)
class Kept:
    """A Cirq operation that is written out as it is, on whichever qubits its wires are by then.

    Attributes:
        op: A measurement, reset, wait or channel, or whatever has a tag to ignore.
        is_nested: Whether `op` holds a circuit that is still to be compiled on its own: it is
            classically controlled, or is a sub-circuit that stays whole.
    """

    op: cirq.Operation
    is_nested: bool = False

    def on(self, qubits: tuple[cirq.Qid, ...]) -> cirq.Operation:
        """Returns the operation on these qubits."""
        return self.op if qubits == self.op.qubits else self.op.with_qubits(*qubits)


@dataclasses.dataclass(eq=False, slots=True)
class Native:
    """An entangler that the hardware plays as it is. A symbolic `angle` is in half turns."""

    gate: NativeGate
    angle: float | sympy.Expr
    duration_ns: float


Operation: TypeAlias = Block | SymbolicZ | SymbolicZZ | CCZ | Kept | Native
#: An operation or a numeric one-qubit gate, and the wires that it acts on.
Instruction: TypeAlias = tuple[Operation | su2.Gate, tuple[int, ...]]

CNOT = Block(cirq.unitary(cirq.CNOT).astype(complex))
SWAP = Block(cirq.unitary(cirq.SWAP).astype(complex))
HADAMARD: su2.Gate = su2.gate_of(cirq.unitary(cirq.H))

_CROSSED = np.ix_([0, 2, 1, 3], [0, 2, 1, 3])


def crossed(matrix: np.ndarray) -> np.ndarray:
    """Returns a 4×4 unitary with its two qubits exchanged."""
    return matrix[_CROSSED]


def is_symbolic(angle: Any) -> bool:
    """Whether an angle has symbols in it."""
    return isinstance(angle, sympy.Expr) and bool(angle.free_symbols)


def z_power(half_turns: Any) -> SymbolicZ | su2.Gate:
    """Returns `Z**half_turns`, for a number or an expression."""
    return SymbolicZ(half_turns) if is_symbolic(half_turns) else su2.z_gate(float(half_turns))


def zz_power(half_turns: Any, swaps: bool = False) -> SymbolicZZ | Block:
    """Returns `ZZ**half_turns`, for a number or an expression, and then a SWAP if it `swaps`."""
    if is_symbolic(half_turns):
        return SymbolicZZ(half_turns, swaps)
    matrix = np.zeros((4, 4), complex)
    matrix[0, 0] = matrix[3, 3] = 1
    matrix[1, 1 + swaps] = matrix[2, 2 - swaps] = 1j ** (2 * float(half_turns))
    return Block(matrix, None, None if swaps else float(half_turns))
