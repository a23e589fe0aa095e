"""Recognising a gate as the inverse of an earlier one, before either is decomposed.

Cirq need not decompose a gate's inverse into the mirror image of the gate, and then the two would
not cancel. So the reader gives the later one the earlier one's instructions, inverted.
"""

import dataclasses
from collections.abc import Sequence
from typing import Any

import cirq
import numpy as np

from cirq_nativeswap.ir.lowering import unitary_of
from cirq_nativeswap.ir.operations import CCZ, Block, Instruction, SymbolicBlock, SymbolicZ
from cirq_nativeswap.linalg import su2

#: Matrices are compared up to this many qubits, where that is still quicker than decomposing.
_MOST_COMPARED_QUBITS = 6


def undoes(later: cirq.Operation, earlier: cirq.Operation) -> bool:
    """Whether one operation is certainly the inverse of another on the same qubits."""
    gate: Any = earlier.gate
    if gate is None or later.gate is None or cirq.is_measurement(gate):
        return False
    if isinstance(gate, cirq.ControlledGate) and isinstance(gate.sub_gate, cirq.EigenGate):
        return gate**-1 == later.gate
    if len(later.qubits) > _MOST_COMPARED_QUBITS:
        return False
    if cirq.is_parameterized(earlier) or cirq.is_parameterized(later):
        if not isinstance(gate, cirq.FSimGate | cirq.DiagonalGate | cirq.PhasedISwapPowGate):
            return False  # Other gates may count as equal though their phases differ.
        return gate**-1 == later.gate
    first, second = unitary_of(earlier), unitary_of(later)
    if first is None or second is None:
        return False
    product = second @ first
    return np.abs(product - product[0, 0] * np.eye(len(product))).max() < su2.ATOL


def inverted(instructions: Sequence[Instruction]) -> list[Instruction] | None:
    """Returns the inverse of some instructions, or None if one of them is no gate."""
    result: list[Instruction] = []
    for operation, wires in reversed(instructions):
        if isinstance(operation, tuple):
            result.append((su2.adjoint(operation), wires))
        elif isinstance(operation, Block):
            result.append((Block(operation.matrix.conj().T), wires))
        elif isinstance(operation, SymbolicBlock):
            xx, yy, zz = operation.exponents
            result.append((SymbolicBlock(-xx, -yy, -zz, operation.swaps), wires))
        elif isinstance(operation, SymbolicZ | CCZ):
            result.append((dataclasses.replace(operation, half_turns=-operation.half_turns), wires))
        else:
            return None
    return result
