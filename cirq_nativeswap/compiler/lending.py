"""Which qubit a gate with many controls may borrow. `ir/controls.py` says what it gains."""

import functools
from collections.abc import Iterable, Sequence

import cirq

from cirq_nativeswap._options import Options
from cirq_nativeswap.devices.chip import Chip
from cirq_nativeswap.ir.circuit import BlockCircuit
from cirq_nativeswap.ir.controls import Loan
from cirq_nativeswap.routing.layout.islands import islands_of
from cirq_nativeswap.routing.work import start_sites


class Ancilla(cirq.Qid):
    """Stands for a spare qubit of the chip. The router places it as it does the user's."""

    def __init__(self, number: int) -> None:
        self._number = number

    @property
    def dimension(self) -> int:
        return 2

    def _comparison_key(self) -> int:
        return self._number


class Lender:
    """Lends spare qubits of the chip if the placement is searched, and else the circuit's own.

    Nothing is lent to a circuit that needs several islands, since no gate could join them.
    """

    def __init__(self, qubits: Sequence[cirq.Qid], chip: Chip, options: Options) -> None:
        self._qubits, self._chip, self._options = qubits, chip, options
        self._withdrawn: set[cirq.Qid] = set()
        self._loans = 0
        self._last_used_by: dict[cirq.Qid, Ancilla] = {}

    @functools.cached_property
    def _spares(self) -> int | None:
        """How many spare qubits there are to lend, or None if the circuit is not on one island."""
        islands = islands_of(self._chip)
        if (start := start_sites(self._qubits, self._chip, self._options)) is not None:
            return 0 if any(island.issuperset(start) for island in islands) else None
        left = len(islands[0]) - len(self._qubits)
        return left if left >= 0 else None

    def withdraw(self, qubits: Iterable[cirq.Qid]) -> None:
        """Lends these no more. A gate after a measurement would make it a mid-circuit one."""
        self._withdrawn.update(qubits)

    def lend_to(self, op: cirq.Operation) -> Loan | None:
        """Gates that share a qubit share an ancilla. Others get a new one, to run side by side."""
        if self._spares is None:
            return None
        if self._spares == 0:
            return self._nearest_other(op)
        used_by = self._last_used_by
        ancilla = next((used_by[qubit] for qubit in op.qubits if qubit in used_by), None)
        if ancilla is None:
            ancilla = Ancilla(self._loans % self._spares)
            self._loans += 1
        used_by.update(dict.fromkeys(op.qubits, ancilla))
        return Loan(ancilla, self._options.spare_is_zero)

    def _nearest_other(self, op: cirq.Operation) -> Loan | None:
        """Returns the circuit's other qubit that is nearest in sorted order, if there is one."""
        barred, qubits = self._withdrawn.union(op.qubits), self._qubits
        first = next((i for i, qubit in enumerate(qubits) if qubit in op.qubits), 0)
        others = [i for i, qubit in enumerate(qubits) if qubit not in barred]
        return Loan(qubits[min(others, key=lambda i: abs(i - first))]) if others else None


def with_ancillas_as_spares(routed: BlockCircuit) -> BlockCircuit:
    """Returns a routed circuit whose placement maps only the user's qubits."""
    assert routed.placement is not None
    initial, final = dict(routed.placement.initial), dict(routed.placement.final)
    ancillas = [qubit for qubit in initial if isinstance(qubit, Ancilla)]
    moves = [(initial.pop(ancilla), final.pop(ancilla)) for ancilla in ancillas]
    spares = (*routed.placement.spares, *moves)
    return routed.edited(
        placement=routed.placement._replace(initial=initial, final=final, spares=spares)
    )
