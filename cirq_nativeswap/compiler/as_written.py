"""Reading a native circuit so that each of its entanglers stays the gate that it is."""

from collections.abc import Iterable
from typing import Any

import cirq
import numpy as np

from cirq_nativeswap.devices.operations import Kind, bare
from cirq_nativeswap.ir.operations import Native, z_power
from cirq_nativeswap.ir.reading import Reader
from cirq_nativeswap.ir.unrolling import has_fixed_repetitions, unroll
from cirq_nativeswap.synthesis.target import Target


def is_native(
    ops: Iterable[cirq.Operation], target: Target, context: cirq.TransformerContext
) -> bool:
    """Whether the hardware can play every gate, apart from those that are compiled on their own."""
    ignored = frozenset(context.tags_to_ignore)
    for op in ops:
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


class AsWrittenReader(Reader):
    """Reads one-qubit gates as usual, entanglers as native gates, and keeps other large gates."""

    def __init__(self, target: Target, context: cirq.TransformerContext) -> None:
        super().__init__(target.device, context)
        self._target = target

    def _read_all(self, ops: Iterable[cirq.Operation], depth: int) -> None:
        super()._read_all(self._target.join_sequences(list(ops)), depth)

    def _read_gate(self, op: cirq.Operation, depth: int) -> None:
        gate: Any = op.gate
        if len(op.qubits) < 2:
            super()._read_gate(op, depth)
        elif len(op.qubits) > 2 or (ns := self._target.duration_ns(gate, *op.qubits)) is None:
            self._keep(op)
        else:
            native, angle, phase = self._target.native_form(gate, *op.qubits)
            wires = self._wires(op)
            angle = angle if isinstance(angle, float) else angle / np.pi
            self._instructions.append((Native(native, angle, ns), wires))
            self._instructions += [(z_power(phase / np.pi), (wire,)) for wire in wires if phase]
