"""Reading a circuit that was written without a device in mind."""

from collections.abc import Iterable, Sequence

import cirq

from cirq_nativeswap._checks import whole_number
from cirq_nativeswap.compiler.pipeline import operations
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.devices.operations import bare
from cirq_nativeswap.ir.circuit import BlockCircuit
from cirq_nativeswap.ir.lowering import lowered
from cirq_nativeswap.ir.reading import Reader
from cirq_nativeswap.ir.unrolling import controlled_on, unroll

MAX_ROUTED_QUBITS = 2_000


def read_unplaced(
    circuit: cirq.AbstractCircuit, device: NativeDevice, tags_to_ignore: Sequence[object] = ()
) -> BlockCircuit:
    """Returns a circuit for the router. Its wires are the circuit's qubits in sorted order."""
    ops = operations(circuit)
    qubits = sorted(circuit.all_qubits())
    for qubit in qubits:
        if qubit.dimension != 2:
            raise ValueError(f"{qubit!r} has {qubit.dimension} levels. Use qubits.")
    if len(qubits) > (room := len(device.qubits)):
        raise ValueError(f"The circuit has {len(qubits):,} qubits, but the device only {room:,}.")
    whole_number("The number of qubits to place", len(qubits), 0, MAX_ROUTED_QUBITS)
    return UnplacedReader(qubits, tags_to_ignore).read(ops)


class UnplacedReader(Reader):
    """Reads onto given qubits, and leaves nothing whole that the router would have to look into."""

    def __init__(self, qubits: Sequence[cirq.Qid], tags_to_ignore: Sequence[object]) -> None:
        context = cirq.TransformerContext(tags_to_ignore=tuple(tags_to_ignore))
        super().__init__(None, context, qubits)
        self._size = len(qubits)

    def read(self, ops: Iterable[cirq.Operation]) -> BlockCircuit:
        circuit = super().read(ops)
        if extra := circuit.qubits[self._size :]:
            raise ValueError(
                f"A gate's decomposition needs the extra qubit {extra[0]!r}. Decompose it first."
            )
        return circuit

    def _read_sub_circuit(self, op: cirq.Operation, sub: cirq.CircuitOperation, depth: int) -> None:
        self._read_all(unroll(sub), depth)

    def _read_controlled(self, op: cirq.Operation, depth: int) -> None:
        conditions = sorted(op.classical_controls, key=repr)
        inner = bare(op)
        if isinstance(inner, cirq.CircuitOperation):
            self._read_all((controlled_on(part, conditions) for part in unroll(inner)), depth)
        else:
            for part in lowered(inner, depth):
                self._keep(part.with_classical_controls(*conditions), is_nested=True)
