"""Which qubit a gate with many controls may borrow. `ir/controls.py` says what it gains."""

import functools
import itertools
from collections.abc import Sequence

import cirq
import networkx as nx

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

    If the search must spread a circuit over several islands, nothing is lent: it could join them.
    """

    def __init__(self, qubits: Sequence[cirq.Qid], chip: Chip, options: Options) -> None:
        self._qubits, self._chip, self._options = qubits, chip, options
        self._withdrawn: set[cirq.Qid] = set()
        self._lent: set[cirq.Qid] = set()
        self._numbers = itertools.count()
        self._last_used_by: dict[cirq.Qid, Ancilla] = {}

    @functools.cached_property
    def _start(self) -> dict[cirq.Qid, int]:
        """The site of each qubit, if the user has given them."""
        return dict(zip(self._qubits, start_sites(self._qubits, self._chip, self._options) or ()))

    @functools.cached_property
    def _spares(self) -> int:
        """How many sites the circuit leaves over on the largest island. It can be negative."""
        return len(islands_of(self._chip)[0]) - len(self._qubits)

    def withdraw(self, qubits: Sequence[cirq.Qid]) -> bool:
        """Lends these no more, and returns whether any of them has been lent before."""
        self._withdrawn.update(qubits)
        return not self._lent.isdisjoint(qubits)

    def lend_to(self, op: cirq.Operation) -> Loan | None:
        """Returns a qubit that a gate may borrow, if there is one."""
        if not self._start and self._spares > 0:
            loan = Loan(self._ancilla_for(op), self._options.spare_is_zero)
        else:
            barred = self._withdrawn.union(op.qubits)
            others = (qubit for qubit in self._nearest_first(op) if qubit not in barred)
            if (other := next(others, None)) is None:
                return None
            loan = Loan(other)
        self._lent.add(loan.qubit)
        return loan

    def _ancilla_for(self, op: cirq.Operation) -> Ancilla:
        """Gates that share a qubit share an ancilla. Others get a new one, to run side by side."""
        used_by = self._last_used_by
        ancilla = next((used_by[qubit] for qubit in op.qubits if qubit in used_by), None)
        if ancilla is None:
            ancilla = Ancilla(next(self._numbers) % self._spares)
        used_by.update(dict.fromkeys(op.qubits, ancilla))
        return ancilla

    def _nearest_first(self, op: cirq.Operation) -> list[cirq.Qid]:
        """Returns the circuit's qubits that are worth fetching for a gate.

        If the start is given, each step on the chip takes about 6 CNOTs, and a gate on m qubits
        saves about 6(m - 4)². Otherwise qubits are taken to be near if they are in sorted order.
        """
        if not (start := self._start):
            first = next((i for i, qubit in enumerate(self._qubits) if qubit in op.qubits), 0)
            places = range(len(self._qubits) if self._spares == 0 else 0)
            return [self._qubits[i] for i in sorted(places, key=lambda i: abs(i - first))]
        sites = {start[qubit] for qubit in op.qubits if qubit in start}
        layers = nx.bfs_layers(self._chip.graph, sites)
        near = itertools.islice(layers, 1 + (len(op.qubits) - 4) ** 2)
        qubit_on = {site: qubit for qubit, site in start.items()}
        return [qubit_on[site] for layer in near for site in sorted(layer) if site in qubit_on]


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
