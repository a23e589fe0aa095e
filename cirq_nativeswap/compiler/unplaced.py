"""Reading a circuit that was written without a device in mind."""

from collections.abc import Iterable, Sequence

import cirq

from cirq_nativeswap._checks import whole_number
from cirq_nativeswap._options import Options
from cirq_nativeswap.compiler.lending import Ancilla, Lender
from cirq_nativeswap.compiler.pipeline import operations
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.devices.chip import chip_of
from cirq_nativeswap.devices.operations import bare
from cirq_nativeswap.ir.circuit import BlockCircuit
from cirq_nativeswap.ir.controls import Loan
from cirq_nativeswap.ir.lowering import lowered
from cirq_nativeswap.ir.reading import Reader
from cirq_nativeswap.ir.unrolling import controlled_on, unroll

MAX_ROUTED_QUBITS = 2_000


def read_unplaced(
    circuit: cirq.AbstractCircuit,
    device: NativeDevice,
    tags_to_ignore: Sequence[object] = (),
    lending: Options | None = None,
) -> BlockCircuit:
    """Returns a circuit for the router. Its wires are the circuit's qubits in sorted order.

    With `lending`, gates may borrow a qubit as those options allow, and a wire follows for
    each `Ancilla`.
    """
    ops = operations(circuit)
    qubits = sorted(circuit.all_qubits())
    for qubit in qubits:
        if qubit.dimension != 2:
            raise ValueError(f"{qubit!r} has {qubit.dimension} levels. Use qubits.")
    if len(qubits) > (room := len(device.qubits)):
        raise ValueError(f"The circuit has {len(qubits):,} qubits, but the device only {room:,}.")
    whole_number("The number of qubits to place", len(qubits), 0, MAX_ROUTED_QUBITS)
    lender = Lender(qubits, chip_of(device), lending) if lending else None
    return UnplacedReader(qubits, tags_to_ignore, lender).read(ops)


class UnplacedReader(Reader):
    """Reads onto given qubits, and leaves nothing whole that the router would have to look into."""

    def __init__(
        self,
        qubits: Sequence[cirq.Qid],
        tags_to_ignore: Sequence[object],
        lender: Lender | None = None,
    ) -> None:
        context = cirq.TransformerContext(tags_to_ignore=tuple(tags_to_ignore))
        super().__init__(None, context, qubits)
        self._size, self._lender = len(qubits), lender

    def read(self, ops: Iterable[cirq.Operation]) -> BlockCircuit:
        circuit = super().read(ops)
        if extra := [q for q in circuit.qubits[self._size :] if not isinstance(q, Ancilla)]:
            raise ValueError(
                f"A gate's decomposition needs the extra qubit {extra[0]!r}. Decompose it first."
            )
        return circuit

    def _borrow(self, op: cirq.Operation) -> Loan | None:
        return self._lender.lend_to(op) if self._lender else None

    def _keep(self, op: cirq.Operation, is_nested: bool = False) -> None:
        super()._keep(op, is_nested)
        # A gate after a measurement would make it a mid-circuit one.
        if self._lender and cirq.is_measurement(op) and self._lender.withdraw(op.qubits):
            self._decomposed.clear()  # The mirror image of an earlier gate would borrow it again.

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
