"""Routing the user's circuit for an initial state, so that it ends where a network starts."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

import cirq

from cirq_nativeswap.compiler.pipeline import Pipeline
from cirq_nativeswap.compiler.placing import compiled


def routed_preparation(
    circuit: cirq.Circuit, end: Mapping[Any, cirq.Qid], pipeline: Pipeline
) -> cirq.Circuit:
    """Returns a circuit on the chip that prepares the same state, with each qubit at its `end`.

    It may start anywhere, as all qubits are in |0⟩. So its inverse is routed from the end, and
    inverted again.
    """
    if all(len(op.qubits) == 1 for op in circuit.all_operations()):
        return circuit.transform_qubits(end.__getitem__)
    ignored = pipeline.context.tags_to_ignore
    undone = compiled(_inverse(circuit, ignored), pipeline.but(initial_mapping=end, tolerance=0))
    return _inverse(undone.circuit, ignored)


def _inverse(circuit: cirq.AbstractCircuit, kept_tags: Sequence[Hashable]) -> cirq.Circuit:
    def inverse(op: cirq.Operation) -> Iterator[cirq.Operation]:
        if (undone := cirq.inverse(op.untagged, None)) is None:
            undone = cirq.MatrixGate(cirq.unitary(op).conj().T).on(*op.qubits)
        tags = [tag for tag in op.tags if tag in kept_tags]
        return (part.with_tags(*tags) for part in cirq.flatten_to_ops(undone))

    return cirq.Circuit(inverse(op) for op in list(circuit.all_operations())[::-1] if op.qubits)
