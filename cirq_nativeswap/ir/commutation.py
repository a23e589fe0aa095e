"""The one test of whether nodes commute.

A two-qubit gate that commutes with a rotation of one of its qubits is a controlled gate, and so
is a ZZ rotation between one-qubit gates. Once blocks are canonical, those one-qubit gates are in
the gaps. So whatever basis the user wrote in, the nodes that commute are the *diagonal* ones.

On a wire, diagonal nodes form a *commuting group* for as long as the gaps between them keep the z
axis: they are Z rotations, or flip z to -z. Nodes may be reordered if on every wire that they
share they are in one group.
"""

from typing import Any, NamedTuple

import numpy as np

from cirq_nativeswap.ir.circuit import BlockCircuit
from cirq_nativeswap.ir.operations import CCZ, Block, Operation, SymbolicBlock, SymbolicZ
from cirq_nativeswap.linalg import su2


def diagonal_half_turns(operation: Operation | None) -> Any:
    """Returns t if an operation is `Z**t`, `ZZ**t` or `CCZ**t`, and otherwise None."""
    if isinstance(operation, Block | SymbolicBlock):
        return operation.zz_half_turns
    return operation.half_turns if isinstance(operation, SymbolicZ | CCZ) else None


def split_diagonal(matrix: np.ndarray) -> tuple[float, np.ndarray] | None:
    """Returns a diagonal 4×4 unitary as the θ of `exp(-iθ ZZ/2)` and a Z rotation of each qubit.

    The Z rotations are small, so that a plain ZZ rotation keeps its angle, which the Weyl chamber
    would fold. Any other unitary gives None.
    """
    p, q, r, s = phases = matrix.diagonal()
    if np.abs(matrix - np.diag(phases)).max() >= su2.ATOL:
        return None
    angle = np.angle(q * r / (p * s)) / 2
    if (r / p * np.exp(-1j * angle)).real < 0:
        angle -= np.copysign(np.pi, angle)
    return float(angle), su2.rz(np.angle([r / p, q / p]) - angle)


def z_axis_sign(alpha: Any, beta: Any) -> Any:
    """Returns 1 if the gate (α, β) keeps the z axis, -1 if it flips it, and 0 if it tilts it.

    The entries may be numbers or arrays.
    """
    return 1 * (abs(beta) < su2.ATOL / 2) - 1 * (abs(alpha) < su2.ATOL / 2)


class CommutingGroups(NamedTuple):
    """The commuting groups of a circuit, with an entry for each port.

    Attributes:
        is_diagonal: Whether the port's node is diagonal. If not, the port is a group of its own.
        group: The number of its group. Numbers rise along each wire, and no two wires share one.
        is_flipped: Two ports of a group differ in this if the gaps between them flip the z axis.
    """

    is_diagonal: np.ndarray
    group: np.ndarray
    is_flipped: np.ndarray


def commuting_groups(circuit: BlockCircuit) -> CommutingGroups:
    """Returns the groups of a circuit. They are largest if its blocks are canonical."""
    diagonal = np.array([diagonal_half_turns(op) is not None for op in circuit.operations])
    is_diagonal = diagonal[circuit.operation][circuit.node]
    sign = z_axis_sign(*circuit.gap.T)
    continues = is_diagonal & is_diagonal[circuit.previous] & (sign != 0)
    order = circuit.along_wires
    group, flips = np.empty_like(order), np.empty_like(order)
    group[order], flips[order] = np.cumsum(~continues[order]), np.cumsum(sign[order] < 0)
    return CommutingGroups(is_diagonal, group, flips % 2 == 1)
