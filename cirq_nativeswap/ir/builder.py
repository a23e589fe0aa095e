"""Making a `BlockCircuit` from instructions."""

from collections.abc import Iterable, Sequence
from typing import Any

import cirq
import numpy as np

from cirq_nativeswap.ir.circuit import (
    BLOCK,
    BOUNDARY,
    KEPT,
    PHASE,
    TOFFOLI,
    BlockCircuit,
    Measurement,
    Placement,
    Wire,
)
from cirq_nativeswap.ir.operations import (
    CCZ,
    Block,
    Instruction,
    Kept,
    Native,
    Operation,
    SymbolicBlock,
    SymbolicZ,
)
from cirq_nativeswap.linalg.su2 import NO_GATE, times

_CODES = {Block: BLOCK, SymbolicBlock: BLOCK, SymbolicZ: PHASE, CCZ: TOFFOLI, Kept: KEPT}


def build(
    qubits: Sequence[cirq.Qid],
    instructions: Iterable[Instruction],
    readout: Iterable[Measurement] = (),
    placement: Placement | None = None,
) -> BlockCircuit:
    """Returns the circuit of some instructions, in which wire i is `qubits[i]`.

    One-qubit gates are multiplied into the gaps. Every other instruction becomes a node of its own.
    """
    n = len(qubits)
    no_qubit = (n,)  # The wire of the start, and of any operation on no qubit.
    pending = [NO_GATE] * (n + 1)
    port_wires, gaps, widths, indices = [n], [*NO_GATE], [1], [0]
    index_of: dict[Any, int] = {None: 0}
    for operation, wires in instructions:
        if isinstance(operation, tuple):
            earlier = pending[wires[0]]
            pending[wires[0]] = operation if earlier is NO_GATE else times(operation, earlier)
            continue
        wires = wires or no_qubit
        for wire in wires:
            gaps += pending[wire]
            pending[wire] = NO_GATE
        port_wires += wires
        widths.append(len(wires))
        indices.append(index_of.setdefault(operation, len(index_of)))
    for gate in pending[:n]:
        gaps += gate

    gap = np.array(gaps, complex).reshape(-1, 2)
    gap /= np.linalg.norm(gap, axis=1, keepdims=True)
    index = np.array(indices + [0] * n)
    codes, angles, lengths, operations = zip(*map(_columns, index_of))
    has_operation = np.array([operation is not None for operation in operations])
    return BlockCircuit(
        wires=[*map(Wire, qubits), Wire()],
        wire=np.array([*port_wires, *range(n)]),
        node=np.repeat(np.arange(len(index)), widths + [1] * n),
        gap=gap,
        code=np.array(codes)[index],
        angle=np.array(angles)[index],
        duration_ns=np.array(lengths)[index],
        operation=index * has_operation[index],
        operations=list(operations),
        readout=tuple(readout),
        placement=placement,
    )


def rebuild(circuit: BlockCircuit, instructions: Iterable[Instruction]) -> BlockCircuit:
    """Returns a circuit with other instructions, on the same wires and with the same readout."""
    return build(circuit.qubits, instructions, circuit.readout, circuit.placement)


def _columns(operation: Operation | None) -> tuple[int, float, float, Operation | None]:
    """Returns the code, angle and duration of a node, and the operation that it has to keep."""
    if not isinstance(operation, Native):
        return _CODES.get(type(operation), BOUNDARY), 0.0, 0.0, operation
    if isinstance(operation.angle, float):
        return operation.gate.code, operation.angle, operation.duration_ns, None
    return operation.gate.code, 1.0, operation.duration_ns, SymbolicZ(operation.angle)
