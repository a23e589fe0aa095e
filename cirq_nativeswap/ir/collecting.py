"""Collecting gates into the largest two-qubit blocks, with merged one-qubit gates between them."""

from collections.abc import Hashable, Sequence
from typing import Any

import cirq
import numpy as np

from cirq_nativeswap.ir.circuit import BLOCK, FIXED, BlockCircuit, Wire
from cirq_nativeswap.linalg.commuting import axis_before, commuting_axes
from cirq_nativeswap.linalg.kak import local_matrix, split_local
from cirq_nativeswap.synthesis.family import Family
from cirq_nativeswap.synthesis.menus import Block

_CROSSED = np.ix_([0, 2, 1, 3], [0, 2, 1, 3])
#: A block looks back past this many on each wire for one that it can merge with.
_LOOK_BACK = 16
# A node is a list of these. A dissolved block has no wires.
_WIRES, _GAPS, _EARLIER, _STEP, _ITEM, _ANGLE, _NS = range(7)


class Collector:
    """Builds a track from gates in order.

    One-qubit gates and blocks are known by number, and products are remembered, so a gate that
    recurs costs a look-up. Gate 0 is the identity.
    """

    def __init__(self, family: Family) -> None:
        self._family = family
        self._wires = [Wire()]
        self._wire_of: dict[Hashable, int] = {}
        self._nodes: list[list[Any]] = [[(0,), (0,), (), FIXED, 0, 0.0, 0.0]]
        self._pending = [0]
        self._latest: list[Any] = [None]
        self._gates: list[tuple[complex, complex]] = [(1, 0)]
        self._items: list[Any] = [None]
        self._numbers: dict[Hashable, int] = {}
        self._products: dict[tuple[int, ...], int] = {}
        self._local: dict[int, tuple[int, int]] = {}
        self._listed: dict[tuple[int, int], bool] = {}
        self._writers: dict[cirq.MeasurementKey, list[Any]] = {}
        self._axes: dict[int, tuple[int, int] | None] = {}
        self._is_first_pass, self._is_unsettled = True, False

    def wire(self, qubit: cirq.Qid) -> int:
        """Returns the number of a qubit's wire."""
        if qubit not in self._wire_of:
            self._wire_of[qubit] = self._new_wire(Wire(qubit, self._family.pulse_ns(qubit)))
        return self._wire_of[qubit]

    def _new_wire(self, wire: Wire) -> int:
        self._wires.append(wire)
        self._pending.append(0)
        self._latest.append(None)
        return len(self._wires) - 1

    def number(self, matrix: np.ndarray) -> int:
        """Returns the number of a one-qubit or two-qubit unitary."""
        key = matrix.tobytes()
        number = self._numbers.get(key)
        if number is not None:
            return number
        if len(matrix) == 2:
            (a, b), (c, d) = matrix.tolist()
            phase = complex(a * d - b * c) ** 0.5
            number = self._new_gate(a / phase, c / phase)
        else:
            number = self._new_item(Block(matrix))
            if (layer := split_local(matrix)) is not None:
                first, second = layer.tolist()
                self._local[number] = self._new_gate(*first), self._new_gate(*second)
        self._numbers[key] = number
        return number

    def _new_gate(self, alpha: complex, beta: complex) -> int:
        self._gates.append((alpha, beta))
        return len(self._gates) - 1

    def _new_item(self, item: Any) -> int:
        self._items.append(item)
        return len(self._items) - 1

    def _symbol(self, item: Any) -> int:
        if item not in self._numbers:
            self._numbers[item] = self._new_item(item)
        return self._numbers[item]

    def add_gate(self, gate: int, wire: int) -> None:
        """Adds a one-qubit gate."""
        self._pending[wire] = self._product(self._pending[wire], gate)

    def _product(self, earlier: int, later: int) -> int:
        if not earlier or not later:
            return earlier or later
        product = self._products.get((earlier, later))
        if product is None:
            (a, b), (c, d) = self._gates[later], self._gates[earlier]
            product = self._new_gate(a * c - b.conjugate() * d, b * c + a.conjugate() * d)
            self._products[earlier, later] = product
        return product

    def add_block(self, block: int, a: int, b: int) -> None:
        """Adds a two-qubit unitary. It joins the last block of its pair if it can reach that."""
        if block in self._local:
            for gate, wire in zip(self._local[block], (a, b)):
                self.add_gate(gate, wire)
            return
        if not self._is_listed(a, b):
            block, a, b = self._crossed(block), b, a
        node, pending = self._latest[a], self._pending
        beside = node is self._latest[b] and self._can_grow(node)
        if beside and self._is_first_pass and self._axes_of(block) and self._axes_of(node[_ITEM]):
            # Merged, these two would no longer commute with anything. First let them cancel.
            beside, self._is_unsettled = False, True
        if beside:
            node[_ITEM] = self._merged(node[_ITEM], pending[a], pending[b], block)
            pending[a] = pending[b] = 0
            if node[_ITEM] in self._local:
                pending[a], pending[b] = node[_GAPS]
                self._latest[a], self._latest[b] = node[_EARLIER]
                node[_WIRES] = ()
                self.add_block(node[_ITEM], a, b)
            elif not self._is_first_pass and self._axes_of(node[_ITEM]):
                self._is_unsettled = True
        elif not (self._axes_of(block) and self._commute_back(block, a, b)):
            self._add((a, b), BLOCK, block)

    def _axes_of(self, block: int) -> tuple[int, int] | None:
        if block not in self._axes:
            matrix, _, swaps = self._items[block]
            symbolic = None if swaps else (2, 2)
            self._axes[block] = symbolic if matrix is None else commuting_axes(matrix)
        return self._axes[block]

    def _commute_back(self, block: int, a: int, b: int) -> bool:
        """Merges a block into an earlier one on its pair, if it commutes with all from there on."""
        ends, frames = [], []
        for wire, axis in zip((a, b), self._axes[block] or ()):
            node, gap, frame = self._latest[wire], self._pending[wire], 0
            for _ in range(_LOOK_BACK):
                if not node or node[_STEP] != BLOCK:
                    return False
                side, frame = node[_WIRES].index(wire), self._product(gap, frame)
                if node[_ITEM] not in self._local:
                    axes = self._axes_of(node[_ITEM])
                    if not axes or axes[side] != axis_before(self._gates[frame], axis):
                        return False
                    if node[_WIRES] == (a, b):
                        break
                else:
                    frame = self._product(self._local[node[_ITEM]][side], frame)
                node, gap = node[_EARLIER][side], node[_GAPS][side]
            else:
                return False
            ends.append(node)
            frames.append(frame)
        if ends[0] is not ends[1] or not self._can_grow(node):
            return False
        layer = local_matrix(np.array([self._gates[frame] for frame in frames], complex))
        moved = layer.conj().T @ self._items[block].matrix @ layer
        node[_ITEM] = self.number(moved @ self._items[node[_ITEM]].matrix)
        self._is_unsettled |= node[_ITEM] in self._local
        return True

    def _collect_again(self) -> None:
        """Adds all nodes anew, so that those that were kept apart, or have changed, can meet."""
        self._is_first_pass = False
        nodes, last = self._nodes[1:], self._pending
        del self._nodes[1:]
        self._pending, self._latest, self._is_unsettled = [0] * len(last), [None] * len(last), False
        for node in nodes:
            for gate, wire in zip(node[_GAPS], node[_WIRES]):
                self.add_gate(gate, wire)
            if node[_WIRES] and self._can_grow(node):
                self.add_block(node[_ITEM], *node[_WIRES])
            elif node[_WIRES]:
                self._add(node[_WIRES], *node[_STEP:])
        for wire, gate in enumerate(last):
            self.add_gate(gate, wire)

    def _can_grow(self, node: Any) -> bool:
        return bool(node) and node[_STEP] == BLOCK and self._items[node[_ITEM]].matrix is not None

    def _is_listed(self, a: int, b: int) -> bool:
        listed = self._listed.get((a, b))
        if listed is None:
            qubits: Any = self._wires[a].qubit, self._wires[b].qubit
            listed = self._listed[a, b] = self._family.is_listed(*qubits)
        return listed

    def _crossed(self, block: int) -> int:
        if (block,) not in self._products:
            self._products[block,] = self.number(self._items[block].matrix[_CROSSED])
        return self._products[block,]

    def _merged(self, earlier: int, first: int, second: int, later: int) -> int:
        key = earlier, first, second, later
        merged = self._products.get(key)
        if merged is None:
            matrix = self._items[earlier].matrix
            if first or second:
                (a, b), (c, d) = self._gates[first], self._gates[second]
                top, low = (
                    (a, -b.conjugate(), b, a.conjugate()),
                    (c, -d.conjugate(), d, c.conjugate()),
                )
                layer = np.multiply.outer(top, low).reshape(2, 2, 2, 2).transpose(0, 2, 1, 3)
                matrix = layer.reshape(4, 4).dot(matrix)
            merged = self._products[key] = self.number(self._items[later].matrix.dot(matrix))
        return merged

    def add_symbolic_block(self, half_turns: Any, swaps: bool, a: int, b: int) -> None:
        """Adds a symbolic ZZ rotation or ZZ-SWAP."""
        wires = (a, b) if self._is_listed(a, b) else (b, a)
        self._add(wires, BLOCK, self._symbol(Block(None, half_turns, swaps)))

    def add_step(self, code: int, angle: Any, ns: float, a: int, b: int | None = None) -> None:
        """Adds a step as it is. Its angle is in radians, or if symbolic in half turns."""
        wires = a, self._new_wire(Wire()) if b is None else b
        if isinstance(angle, float):
            self._add(wires, code, 0, angle, ns)
        else:
            self._add(wires, code, self._symbol(angle), 1.0, ns)

    def add_fence(self, wire: int) -> None:
        """Keeps the gates before this point from merging with those after."""
        self._add((wire,), FIXED, 0)

    def add_fixed(self, op: cirq.Operation, ns: float, wires: Sequence[int]) -> None:
        """Adds an operation that is kept as it is, in order with those that share a key with it."""
        wires = list(wires)
        written, read = cirq.measurement_key_objs(op), cirq.control_keys(op)
        for key in sorted(written | read):
            if key not in self._wire_of:
                self._wire_of[key] = self._new_wire(Wire(timed=False))
            wires.append(self._wire_of[key])
            if key in read and key in self._writers:
                wires.append(self._new_wire(Wire()))
                self._writers[key][_WIRES] += (wires[-1],)
                self._writers[key][_GAPS] += (0,)
        node = self._add(
            tuple(wires) or (self._new_wire(Wire()),), FIXED, self._new_item(op), 0.0, ns
        )
        self._writers.update(dict.fromkeys(written, node))

    def _add(
        self, wires: tuple[int, ...], step: int, item: int, angle: float = 0.0, ns: float = 0.0
    ) -> list[Any]:
        pending, latest = self._pending, self._latest
        if len(wires) == 2:
            a, b = wires
            node = [wires, (pending[a], pending[b]), (latest[a], latest[b]), step, item, angle, ns]
            pending[a] = pending[b] = 0
            latest[a] = latest[b] = node
        else:
            node = [wires, tuple(pending[wire] for wire in wires), (), step, item, angle, ns]
            for wire in wires:
                pending[wire], latest[wire] = 0, node
        self._nodes.append(node)
        return node

    def track(self) -> BlockCircuit:
        """Ends the wires and returns the track."""
        while self._is_unsettled:
            self._collect_again()
        for node in filter(None, self._latest):
            op = self._items[node[_ITEM]] if node[_STEP] == FIXED else None
            if op is None or not isinstance(op.gate, cirq.MeasurementGate):
                continue
            if all(self._latest[wire] is node and not self._pending[wire] for wire in node[_WIRES]):
                node[_NS] = 0.0  # Terminal readout does not count.
        for number, wire in enumerate(self._wires):
            if wire.qubit is not None:
                self.add_fence(number)
        wires, gaps, _, step, item, angle, ns = zip(*(node for node in self._nodes if node[_WIRES]))
        gates = np.array(self._gates, complex)
        gates /= np.linalg.norm(gates, axis=1, keepdims=True)
        return BlockCircuit(
            self._wires,
            np.array([wire for own in wires for wire in own]),
            np.repeat(np.arange(len(wires)), list(map(len, wires))),
            gates[[gate for own in gaps for gate in own]],
            np.array(step),
            np.array(angle),
            np.array(ns),
            np.array(item),
            self._items,
            self._family.DEVICE.HAS_X180,
        )
