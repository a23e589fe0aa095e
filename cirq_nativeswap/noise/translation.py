"""Playing the gates that Cirq's own tools add to a circuit.

`sample_expectation_values`, `PauliSumCollector` and the experiments in `cirq.experiments` know
nothing of native gates. They hand a sampler one-qubit gates of any kind, and CZ. Each of those is
compiled here on its own, so it has the time and the errors of its pulses. Nothing is merged: that
would undo an echo or a benchmarking sequence.
"""

import cirq

from cirq_nativeswap.compiler.gatesets import gateset_for, to_native
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.devices.operations import bare
from cirq_nativeswap.ir.unrolling import controlled_on, flat_operations

#: Enough for the 24 Cliffords on every qubit of a large chip. Random gates never come again.
_MOST_REMEMBERED = 10_000


class Translator:
    """Replaces one-qubit gates and CZ by a device's native gates, where they are not native."""

    def __init__(self, device: NativeDevice) -> None:
        self._device = device
        #: The native operations for a unitary, as bytes, on some qubits.
        self._known: dict[tuple[bytes, tuple[cirq.Qid, ...]], list[cirq.Operation]] = {}

    def translated(self, circuit: cirq.AbstractCircuit) -> cirq.AbstractCircuit:
        """Returns the circuit itself if it has no such gate. Any other foreign gate is left in."""
        ops = flat_operations(circuit)
        distinct = {id(op): op for op in ops}
        played = {key: self._compiled(op) for key, op in distinct.items() if self._is_foreign(op)}
        if not played:
            return circuit
        # A moment for each keeps their order, and moments take no time.
        return cirq.Circuit.from_moments(*(part for op in ops for part in played.get(id(op), [op])))

    def played(self, op: cirq.Operation) -> list[cirq.Operation]:
        """Returns what `translated` makes of one operation that is no sub-circuit."""
        return self._compiled(op) if self._is_foreign(op) else [op]

    def _is_foreign(self, op: cirq.Operation) -> bool:
        gate, device = bare(op).gate, self._device
        if len(op.qubits) == 1 or isinstance(gate, cirq.IdentityGate):
            is_known = all(qubit in device.qubits for qubit in op.qubits)
            return is_known and device._kind(gate) is None and cirq.has_unitary(bare(op))
        if not isinstance(gate, cirq.CZPowGate) or gate != cirq.CZ:
            return False
        entanglers = device._playable.get((op.qubits[0], op.qubits[1]), ())
        return bool(entanglers) and {*device._entangler_names(gate)}.isdisjoint(entanglers)

    def _compiled(self, op: cirq.Operation) -> list[cirq.Operation]:
        inner = bare(op)
        parts: list[cirq.Operation] | None = []
        if not isinstance(inner.gate, cirq.IdentityGate):
            key = cirq.unitary(inner).astype(complex).tobytes(), op.qubits
            if (parts := self._known.get(key)) is None:
                if len(self._known) >= _MOST_REMEMBERED:
                    self._known.clear()
                native = to_native(cirq.Circuit(inner), gateset_for(self._device))
                parts = self._known[key] = list(native.all_operations())
        # A gate that does nothing still names its qubits, and waits for its condition.
        parts = parts or [cirq.Z(qubit) ** 0 for qubit in op.qubits]
        return [controlled_on(part, op.classical_controls) for part in parts]
