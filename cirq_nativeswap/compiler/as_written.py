"""Reading a native circuit so that each of its entanglers stays the gate that it is."""

from collections.abc import Iterable, Sequence
from typing import Any

import cirq
import numpy as np

from cirq_nativeswap.devices.operations import Kind, bare, non_unitary_kind
from cirq_nativeswap.ir.operations import Instruction, Native, z_power
from cirq_nativeswap.ir.reading import Reader
from cirq_nativeswap.ir.unrolling import check_unrolled, has_fixed_repetitions, unroll
from cirq_nativeswap.synthesis.target import Target


def is_native(
    ops: Iterable[cirq.Operation], target: Target, context: cirq.TransformerContext
) -> bool:
    """Whether the hardware can play every gate, apart from those that are compiled on their own."""
    ignored, ops = frozenset(context.tags_to_ignore), list(ops)
    check_unrolled(ops, context)
    for op in {id(op): op for op in ops}.values():  # An emitted circuit repeats its objects.
        inner: Any = bare(op)
        if not ignored.isdisjoint(op.tags) or op.classical_controls or not op.qubits:
            continue
        if isinstance(inner, cirq.CircuitOperation):
            stays_whole = context.deep or not has_fixed_repetitions(inner)
            if not stays_whole and not is_native(unroll(inner), target, context):
                return False
        elif (kind := target.kind(inner.gate)) is None:
            return False
        elif kind is Kind.ENTANGLER and target.duration_ns(inner.gate, *op.qubits) is None:
            return False
    return True


def is_compiled(
    ops: Sequence[cirq.Operation], target: Target, context: cirq.TransformerContext
) -> bool:
    """Whether a circuit is native, apart from one-qubit gates after a qubit's last entangler.

    Those are what Cirq's tools, and users, add to a compiled circuit to measure in another basis.
    """
    entangled_later: set[cirq.Qid] = set()
    body = []
    for op in reversed(ops):
        if len(op.qubits) > 1 and not non_unitary_kind(op.gate):
            entangled_later.update(op.qubits)
        if not entangled_later.isdisjoint(op.qubits) or not _is_numeric_rotation(op):
            body.append(op)
    return is_native(body, target, context)


def _is_numeric_rotation(op: cirq.Operation) -> bool:
    return len(op.qubits) == 1 and op.gate is not None and cirq.has_unitary(op)


class AsWrittenReader(Reader):
    """Reads one-qubit gates as usual, entanglers as native gates, and keeps other large gates."""

    def __init__(self, target: Target, context: cirq.TransformerContext) -> None:
        super().__init__(target.device, context)
        self._target = target
        #: The instructions of each entangler by its `id`, with the operation that holds that id.
        self._entanglers: dict[int, tuple[cirq.Operation, list[Instruction]]] = {}

    def _read_all(self, ops: Iterable[cirq.Operation], depth: int) -> None:
        super()._read_all(self._target.join_sequences(list(ops)), depth)

    def _read_gate(self, op: cirq.Operation, depth: int) -> None:
        gate: Any = op.gate
        if id(op) in self._entanglers:
            self._instructions += self._entanglers[id(op)][1]
        elif len(op.qubits) < 2:
            super()._read_gate(op, depth)
        elif len(op.qubits) > 2 or (ns := self._target.duration_ns(gate, *op.qubits)) is None:
            self._keep(op)
        else:
            native, angle, phase = self._target.native_form(gate, *op.qubits)
            wires = self._wires(op)
            angle = angle if isinstance(angle, float) else angle / np.pi
            read: list[Instruction] = [(Native(native, angle, ns), wires)]
            read += [(z_power(phase / np.pi), (wire,)) for wire in wires if phase]
            self._instructions += read
            self._entanglers[id(op)] = op, read
