"""Routing the commuting layers of a user's own circuit through SWAP networks."""

import collections
from collections.abc import Hashable, Iterable, Set
from typing import Any

import cirq
import numpy as np

from cirq_nativeswap._checks import one_of
from cirq_nativeswap.devices.operations import bare, non_unitary_kind
from cirq_nativeswap.gates import ZZSwapGate
from cirq_nativeswap.ir.lowering import lower
from cirq_nativeswap.ir.measurements import terminal_measurements
from cirq_nativeswap.linalg import su2
from cirq_nativeswap.routing.layout.line import as_line
from cirq_nativeswap.routing.layout.subgraph import Edge
from cirq_nativeswap.routing.networks.edge_colouring import in_rounds
from cirq_nativeswap.routing.networks.swap_schedule import full_network, trim_end

_Operations = list[cirq.Operation]


@cirq.transformer
def route_zz_layers(
    circuit: cirq.AbstractCircuit,
    *,
    context: cirq.TransformerContext | None = None,
    qubits: Iterable[cirq.Qid] | None = None,
    strategy: str = "full",
) -> cirq.Circuit:
    """Puts a circuit on a line, with a SWAP network for each layer of commuting gates.

    A layer holds diagonal gates, such as ZZ, controlled phases, and CNOT, Z, CNOT. One that needs
    only neighbours gets no network. Any other two-qubit gate gets the SWAPs that it needs, and
    sub-circuits and larger gates are decomposed first.

    Gates and measurements follow their qubits along the line, so results need no decoding. If a
    moved qubit is not measured at the end, SWAPs put all back in order: the unitary stays the
    same, up to global phase.

    Args:
        circuit: The circuit.
        context: An operation with one of its `tags_to_ignore` is moved, and otherwise left as is.
        qubits: The line. By default the circuit's qubits in sorted order.
        strategy: "full" for the network of Hashim et al., or "trimmed" to leave out the SWAPs that
            no later gate of the layer needs.

    >>> a, b, c = cirq.LineQubit.range(3)
    >>> layer = [cirq.ZZ(*pair) ** 0.25 for pair in ((a, b), (a, c), (b, c))]
    >>> print(route_zz_layers(cirq.Circuit(layer, cirq.measure(a, b, c, key="m"))))
    0: ───ZZSwap(0.25π)───────────────────ZZSwap(0.25π)───M────────
          │                               │               │
    1: ───ZZSwap(0.25π)───ZZSwap(0.25π)───ZZSwap(0.25π)───M────────
                          │                               │
    2: ───────────────────ZZSwap(0.25π)───────────────────M('m')───
    """
    if not isinstance(circuit, cirq.AbstractCircuit):
        raise TypeError(f"circuit must be a cirq.Circuit. Got {type(circuit).__name__}.")
    one_of("strategy", strategy, ("full", "trimmed"))
    used = circuit.all_qubits()
    line = _Line(as_line(sorted(used) if qubits is None else qubits))
    if missing := sorted(used.difference(line.qubits)):
        raise ValueError(f"qubits must hold every qubit of the circuit. It lacks {missing[0]!r}.")
    ignored = frozenset(context.tags_to_ignore if context else ())
    body, readout = _split_readout(_with_zz(_lowered(circuit, ignored)))
    for stage, operations in sorted(_stages(body, ignored).items()):
        if stage % 2:
            line.add_layer(operations, trimmed=strategy == "trimmed")
        else:
            for op in operations:
                line.add(op)
    measured = {qubit for op in readout for qubit in op.qubits}
    if not readout or not line.moved().isdisjoint(used - measured):
        line.restore()
    routed = cirq.Circuit(line.operations)
    routed.append(cirq.Circuit(map(line.placed, readout)).moments)
    return routed.with_tags(*circuit.tags)


def _lowered(circuit: cirq.AbstractCircuit, ignored: Set[Hashable]) -> _Operations:
    operations: _Operations = []
    for op in circuit.all_operations():
        compound = len(op.qubits) > 2 or isinstance(bare(op), cirq.CircuitOperation)
        operations += lower(cirq.Circuit(op)) if compound and ignored.isdisjoint(op.tags) else [op]
    return operations


def _with_zz(operations: _Operations) -> _Operations:
    """Rewrites each untagged CNOT, Z rotation of its target, CNOT as the ZZ rotation it is."""
    kept: dict[int, cirq.Operation] = {}
    history: dict[cirq.Qid, list[int]] = collections.defaultdict(list)
    for index, op in enumerate(operations):
        if isinstance(op, cirq.GateOperation) and op.gate == cirq.CNOT:
            control, target = (history[qubit] for qubit in op.qubits)
            if control and control[-1:] == target[-2:-1] and kept[control[-1]] == op:
                turn = kept[target[-1]]
                if isinstance(turn, cirq.GateOperation) and isinstance(turn.gate, cirq.ZPowGate):
                    del kept[target.pop()]
                    kept[control[-1]] = cirq.ZZ(*op.qubits) ** turn.gate.exponent
                    continue
        kept[index] = op
        for qubit in op.qubits:
            history[qubit].append(index)
    return list(kept.values())


def _wires(op: cirq.Operation) -> tuple[Hashable, ...]:
    return (*op.qubits, *cirq.measurement_keys_touched(op))


def _split_readout(operations: _Operations) -> tuple[_Operations, _Operations]:
    """Returns the operations without their terminal measurements, and those."""
    terminal = terminal_measurements(operations)
    body = [op for index, op in enumerate(operations) if index not in terminal]
    return body, [operations[index] for index in sorted(terminal)]


def _is_diagonal(gate: cirq.Gate | None) -> bool:
    if isinstance(gate, cirq.ZPowGate | cirq.ZZPowGate | cirq.CZPowGate):
        return True
    if gate is None or not 1 <= cirq.num_qubits(gate) <= 2 or non_unitary_kind(gate):
        return False
    return cirq.has_unitary(gate) and cirq.is_diagonal(cirq.unitary(gate), atol=su2.ATOL)


def _stages(operations: _Operations, ignored: Set[Hashable]) -> dict[int, _Operations]:
    """Gives each operation its earliest stage. Odd stages hold the commuting layers."""
    stages = collections.defaultdict(list)
    reached: dict[Hashable, int] = {}
    for op in operations:
        wires = _wires(op)
        stage = max((reached.get(wire, 0) for wire in wires), default=0)
        if not (ignored.isdisjoint(op.tags) and _is_diagonal(op.gate)):
            stage += stage % 2
        elif len(wires) == 2:
            stage |= 1
        reached.update(dict.fromkeys(wires, stage))
        stages[stage].append(op)
    return stages


class _Line:
    """The routed operations so far, and which of the circuit's qubits is at each place."""

    def __init__(self, qubits: list[cirq.Qid]) -> None:
        self.qubits = qubits
        self.operations: _Operations = []
        self._order = list(qubits)
        self._place = {qubit: i for i, qubit in enumerate(qubits)}

    def placed(self, op: cirq.Operation) -> cirq.Operation:
        return op.with_qubits(*(self.qubits[self._place[qubit]] for qubit in op.qubits))

    def moved(self) -> set[cirq.Qid]:
        return {qubit for qubit, home in zip(self._order, self.qubits) if qubit != home}

    def _swap(self, a: int, gate: cirq.Gate = cirq.SWAP) -> None:
        self.operations.append(gate.on(*self.qubits[a : a + 2]))
        self._order[a : a + 2] = self._order[a + 1], self._order[a]
        self._place.update({self._order[a]: a, self._order[a + 1]: a + 1})

    def add(self, op: cirq.Operation) -> None:
        """Adds one operation. The two qubits of a gate walk towards each other first."""
        gate = bare(op).gate
        if len(op.qubits) == 2 and not (gate and non_unitary_kind(gate)):
            low, high = sorted(self._place[qubit] for qubit in op.qubits)
            middle = (low + high) // 2
            for a in (*range(low, middle), *range(high - 1, middle, -1)):
                self._swap(a)
        self.operations.append(self.placed(op))

    def add_layer(self, operations: _Operations, *, trimmed: bool) -> None:
        """Adds diagonal gates, with a network over the stretch of the line that they span."""
        terms: dict[Edge, _Operations] = collections.defaultdict(list)
        for op in operations:
            if len(op.qubits) == 1:
                self.add(op)
            else:
                a, b = sorted(self._place[qubit] for qubit in op.qubits)
                terms[a, b].append(op)
        if all(b - a == 1 for a, b in terms):
            self.operations += [self.placed(op) for pair in in_rounds(terms) for op in terms[pair]]
            return
        low = min(a for a, _ in terms)
        route = full_network(range(low, max(b for _, b in terms) + 1), terms)
        order = list(route.order)
        for a, b, _, swap in (trim_end(route) if trimmed else route).meetings:
            due: list[Any] = terms.pop((min(order[a], order[b]), max(order[a], order[b])), [])
            gate: cirq.Gate = cirq.SWAP
            plain = all(isinstance(op.gate, cirq.ZZPowGate) and not op.tags for op in due)
            if swap and due and plain:
                gate = ZZSwapGate(np.pi * sum(op.gate.exponent for op in due))
            else:
                self.operations += map(self.placed, due)
            if swap:
                self._swap(low + a, gate)
                order[a], order[b] = order[b], order[a]

    def restore(self) -> None:
        """Sorts the qubits back to their own places, in rounds of SWAPs."""
        home = {qubit: i for i, qubit in enumerate(self.qubits)}
        for level in range(len(home)):
            for a in range(level % 2, len(home) - 1, 2):
                if home[self._order[a]] > home[self._order[a + 1]]:
                    self._swap(a)
