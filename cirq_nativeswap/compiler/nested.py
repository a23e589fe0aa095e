"""Compiling the circuits inside a circuit: classically controlled gates and whole sub-circuits."""

from collections.abc import Callable, Iterator
from typing import Any

import cirq

from cirq_nativeswap.ir.builder import build
from cirq_nativeswap.ir.circuit import BlockCircuit
from cirq_nativeswap.ir.operations import Instruction, Kept
from cirq_nativeswap.ir.unrolling import check_size, controlled_on

Compile = Callable[[cirq.AbstractCircuit], cirq.Circuit]


def compile_nested(circuit: BlockCircuit, compile_alone: Compile) -> BlockCircuit:
    """Takes each nested circuit through the whole pipeline, and keeps what comes out."""
    if not any(isinstance(kept, Kept) and kept.is_nested for kept in circuit.operations):
        return circuit
    known: dict[cirq.Operation, cirq.Circuit] = {}

    def controlled(op: cirq.Operation) -> Iterator[cirq.Operation]:
        inner = op.without_classical_controls()
        if not isinstance(inner.gate, cirq.EigenGate):  # Other gates may not hash.
            native = compile_alone(cirq.Circuit(inner))
        elif (native := known.get(inner)) is None:  # type: ignore[assignment]
            native = known[inner] = compile_alone(cirq.Circuit(inner))
        controls = sorted(op.classical_controls, key=repr)
        return (controlled_on(part, controls) for part in native.all_operations())

    qubits = list(circuit.qubits)
    wire_of = {qubit: wire for wire, qubit in enumerate(qubits)}
    instructions: list[Instruction] = []
    for operation, wires in circuit.instructions():
        if not isinstance(operation, Kept) or not operation.is_nested:
            instructions.append((operation, wires))
            continue
        op = operation.on(tuple(qubits[wire] for wire in wires))
        is_sub_circuit = isinstance(op.untagged, cirq.CircuitOperation)
        for part in [_in_place(op, compile_alone)] if is_sub_circuit else controlled(op):
            # A decomposition may borrow qubits.
            part_wires = tuple(wire_of.setdefault(qubit, len(wire_of)) for qubit in part.qubits)
            instructions.append((Kept(part), part_wires))
    return build(list(wire_of), instructions, circuit.readout, circuit.placement)


def _in_place(op: cirq.Operation, compile_alone: Compile) -> cirq.Operation:
    """Returns a sub-circuit with a native body, which is on the qubits that it really acts on."""
    sub: Any = op.untagged
    check_size([sub], unrolled=False)
    body, repetitions = sub.circuit.unfreeze(), sub.repetitions
    if sub.qubit_map:
        body = body.transform_qubits(lambda qubit: sub.qubit_map.get(qubit, qubit))
    if not cirq.is_parameterized(repetitions) and repetitions < 0:
        body, repetitions = cirq.inverse(body), -repetitions
    native = compile_alone(body).freeze()
    return sub.replace(circuit=native, qubit_map={}, repetitions=repetitions).with_tags(*op.tags)
