"""What a node of a `BlockCircuit` can be.

An operation does not know its wires, so one object serves wherever a gate recurs. Operations
compare by identity, which makes them cheap keys.
"""

import dataclasses
import math
from typing import Any, TypeAlias

import cirq
import numpy as np
import sympy

from cirq_nativeswap.ir.native_gates import NativeGate
from cirq_nativeswap.linalg import su2, weyl
from cirq_nativeswap.linalg.kak import interaction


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
class SymbolicBlock:
    """`XX**xx · YY**yy · ZZ**zz` on two qubits, and then a SWAP if it `swaps`.

    The three terms commute. Each exponent is a number or an expression, and one at least has
    symbols. Like a canonical `Block`, it is the same both ways round.
    """

    xx: Any = 0
    yy: Any = 0
    zz: Any = 0
    swaps: bool = False

    @property
    def exponents(self) -> tuple[Any, Any, Any]:
        """The half turns about XX, YY and ZZ."""
        return self.xx, self.yy, self.zz

    @property
    def is_zz(self) -> bool:
        """Whether it is a ZZ rotation, or with `swaps` a ZZ-SWAP."""
        return self.xx == 0 and self.yy == 0

    @property
    def zz_half_turns(self) -> sympy.Expr | None:
        """t if the block is `ZZ**t`, as for a `Block`."""
        return self.zz if self.is_zz and not self.swaps else None

    @property
    def cell(self) -> weyl.Cell:
        """Its cell of the Weyl chamber, with each symbolic term as a small rotation."""
        sizes = [
            1 / 8 if is_symbolic(t) else round(math.remainder(t, 1), 12) for t in self.exponents
        ]
        (cell,) = weyl.cells(np.array([sizes]) * (np.pi / 2))
        return weyl.with_swap(cell) if self.swaps else cell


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


Operation: TypeAlias = Block | SymbolicZ | SymbolicBlock | CCZ | Kept | Native
#: An operation or a numeric one-qubit gate, and the wires that it acts on.
Instruction: TypeAlias = tuple[Operation | su2.Gate, tuple[int, ...]]

CNOT = Block(cirq.unitary(cirq.CNOT).astype(complex))
CZ = Block(cirq.unitary(cirq.CZ).astype(complex))
SWAP = Block(cirq.unitary(cirq.SWAP).astype(complex))
HADAMARD: su2.Gate = su2.gate_of(cirq.unitary(cirq.H))
#: The gates that take the z axis to x, y and z.
AXIS_FRAMES: list[su2.Gate] = [(alpha, beta) for alpha, beta in su2.FRAMES.tolist()]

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


def zz_power(half_turns: Any, swaps: bool = False) -> SymbolicBlock | Block:
    """Returns `ZZ**half_turns`, for a number or an expression, and then a SWAP if it `swaps`."""
    if is_symbolic(half_turns):
        return SymbolicBlock(zz=half_turns, swaps=swaps)
    matrix = np.zeros((4, 4), complex)
    matrix[0, 0] = matrix[3, 3] = 1
    matrix[1, 1 + swaps] = matrix[2, 2 - swaps] = 1j ** (2 * float(half_turns))
    return Block(matrix, None, None if swaps else float(half_turns))


def interaction_power(xx: Any, yy: Any, zz: Any, swaps: bool = False) -> SymbolicBlock | Block:
    """Returns `XX**xx · YY**yy · ZZ**zz`, for numbers or expressions, then a SWAP if it `swaps`."""
    if xx == 0 and yy == 0:
        return zz_power(zz, swaps)
    exponents = [t if is_symbolic(t) else float(t) for t in (xx, yy, zz)]
    if any(map(is_symbolic, exponents)):
        return SymbolicBlock(exponents[0], exponents[1], exponents[2], swaps)
    (matrix,) = interaction(np.array([exponents]) * (-np.pi / 2))
    return Block(SWAP.matrix @ matrix if swaps else matrix)


def term_by_term(block: SymbolicBlock, wires: tuple[int, ...]) -> list[Instruction]:
    """Returns a block as a ZZ rotation for each term, between one-qubit gates."""
    axes = [axis for axis, half_turns in enumerate(block.exponents) if half_turns != 0]
    instructions: list[Instruction] = []
    for axis in axes:
        frame = AXIS_FRAMES[axis]
        rotation = zz_power(block.exponents[axis], block.swaps and axis == axes[-1])
        instructions += [(su2.adjoint(frame), (wire,)) for wire in wires]
        instructions += [(rotation, wires), *((frame, (wire,)) for wire in wires)]
    return instructions
