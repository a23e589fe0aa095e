"""The one block collector: it merges the gates on each pair, and removes those that cancel."""

import dataclasses
import itertools
import logging
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import sympy

from cirq_nativeswap.ir.builder import rebuild
from cirq_nativeswap.ir.circuit import BLOCK, BlockCircuit
from cirq_nativeswap.ir.commutation import commuting_groups, diagonal_half_turns, z_axis_sign
from cirq_nativeswap.ir.operations import (
    CCZ,
    Block,
    Instruction,
    Operation,
    SymbolicBlock,
    SymbolicZ,
    crossed,
    is_symbolic,
    z_power,
    zz_power,
)
from cirq_nativeswap.linalg import su2, weyl
from cirq_nativeswap.linalg.kak import interaction, layer_matrix, may_be_controlled, split_local
from cirq_nativeswap.linalg.su2 import NO_GATE, Gate, times

_log = logging.getLogger(__name__)

#: Makes a diagonal operation from its half turns, by its number of qubits.
_DIAGONALS: dict[int, Callable[[Any], Any]] = {1: z_power, 2: zz_power, 3: CCZ}


def merge_blocks(circuit: BlockCircuit) -> BlockCircuit:
    """Returns an equal circuit whose blocks are as large as can be, and canonical.

    1. Multiply blocks that follow each other on a pair. Where the product does not entangle, take
       it out, so that the blocks around it meet in turn. This alone undoes any circuit that is
       followed by its inverse, in one pass.
    2. Make the blocks canonical, which shows the ones that commute.
    3. Repeat, now also adding up diagonal nodes that are in the same commuting groups, until
       nothing merges. A product that turns out diagonal is made canonical at once, so that
       cancellations cascade within a pass and a few passes do.
    """
    before = len(circuit.code)
    circuit = canonical(_collected(circuit) if _may_merge(circuit) else circuit)
    while _may_merge(circuit):
        size, circuit = len(circuit.code), canonical(_collected(circuit))
        if len(circuit.code) == size:
            break
    _log.debug("Merging took out %d nodes.", before - len(circuit.code))
    return circuit


def cancel_symbolic_inverses(circuit: BlockCircuit) -> BlockCircuit:
    """In a circuit with symbols, removes what cancels, and leaves the other blocks apart.

    Symbolic rotations are recognised from the gates around them, so those must not be merged yet.
    But a circuit and its inverse might be recognised differently, so they must cancel first.
    """
    if circuit.holds(SymbolicZ | SymbolicBlock) and _may_merge(circuit):
        return _collected(circuit, keeps=lambda product: False)
    return circuit


def join_rotations(circuit: BlockCircuit) -> BlockCircuit:
    """Merges blocks only into ZZ rotations between one-qubit gates, such as CNOT, Rz, CNOT.

    Any other product would commute with nothing. The blocks are not made canonical.
    """
    return _collected(circuit, keeps=lambda product: may_be_controlled(product.matrix))


def canonical(circuit: BlockCircuit) -> BlockCircuit:
    """Returns the circuit with each block a bare A(x, y, z), and the rest of it in the gaps."""
    operations = list(circuit.operations)
    raw = {i: b.matrix for i, b in enumerate(operations) if isinstance(b, Block) and not b.coords}
    if not raw:
        return circuit
    coords, before, after = weyl.interactions(np.array(list(raw.values()), complex))
    # Blocks that differed only in their one-qubit gates become one operation.
    renumbered, row_of = np.arange(len(operations)), np.full(len(operations), -1)
    row_of[list(raw)] = np.arange(len(raw))
    first_like: dict[tuple[float, ...], int] = {}
    rows = zip(raw, coords.tolist(), coords.round(14).tolist(), interaction(coords))
    for index, point, key, matrix in rows:
        renumbered[index] = like = first_like.setdefault(tuple(key), index)
        operations[index] = canonical_block(point, matrix) if like == index else None

    nodes = np.flatnonzero(row_of[circuit.operation] >= 0)
    row = row_of[circuit.operation[nodes]]
    entries = circuit.first[nodes, None] + np.arange(2)
    exits, gap = circuit.following[entries], circuit.gap.copy()
    gap[entries] = su2.mul(before[row], gap[entries])
    gap[exits] = su2.mul(gap[exits], after[row])
    return circuit.edited(gap=gap, operation=renumbered[circuit.operation], operations=operations)


def canonical_block(coords: list[float], matrix: np.ndarray) -> Block:
    """Returns the block of A(coords), whose matrix is given."""
    x, y, z = coords
    return Block(matrix, (x, y, z), None if x or y else -2 * z / math.pi)


def _may_merge(circuit: BlockCircuit) -> bool:
    """A quick look on arrays. If it says no, `_collected` would change nothing."""
    first = circuit.first[circuit.code == BLOCK]
    source = circuit.node[circuit.previous]
    if ((source[first] == source[first + 1]) & (circuit.code[source[first]] == BLOCK)).any():
        return True
    angles = [t for t in map(diagonal_half_turns, circuit.operations) if t is not None]
    if not angles or 0 in angles:
        return bool(angles)
    is_diagonal, group, _ = commuting_groups(circuit)
    lowest, highest = (f.reduceat(group, circuit.first) for f in (np.minimum, np.maximum))
    spans = (lowest * len(group) + highest)[is_diagonal[circuit.first]]
    return len(np.unique(spans)) < len(spans)


def _collected(circuit: BlockCircuit, keeps: Callable[[Block], bool] | None = None) -> BlockCircuit:
    """`keeps` says whether to keep a product that entangles. If not, its blocks stay apart."""
    # Before any block is canonical, decomposing products one by one would only waste time.
    is_canonical = any(isinstance(op, Block) and op.coords for op in circuit.operations)
    collector = _Collector(len(circuit.qubits), keeps, is_canonical and keeps is None)
    for operation, wires in circuit.instructions():
        collector.add(operation, wires)
        while collector.opened:
            collector.add_top_again(collector.opened.pop())
    return rebuild(circuit, collector.instructions())


def _sum_of(terms: dict[sympy.Expr, sympy.Number]) -> sympy.Expr:
    return sympy.Add(*(coefficient * term for term, coefficient in terms.items()))


def _is_symbolic_swap(operation: Operation | None) -> bool:
    return isinstance(operation, SymbolicBlock) and operation.swaps


@dataclasses.dataclass(slots=True, eq=False)
class _Node:
    """A node so far. `operation` is None once it has cancelled; its gaps then still count.

    A diagonal node has, for each wire, its commuting group and the sign of z within that. While
    symbolic angles are added to it, `terms` has the coefficients of their sum. SymPy would take
    quadratic time to add them one by one.
    """

    operation: Operation | None
    wires: tuple[int, ...]
    gaps: list[Gate]
    groups: list[int] | None = None
    signs: list[int] | None = None
    terms: dict[sympy.Expr, sympy.Number] | None = None


class _Collector:
    """Takes instructions in order. Each wire is a stack of nodes, with a pending gate on top."""

    def __init__(
        self, qubits: int, keeps: Callable[[Block], bool] | None, finds_diagonals: bool
    ) -> None:
        self._keeps, self._finds_diagonals = keeps, finds_diagonals
        self._nodes: list[_Node] = []
        self._stacks: list[list[_Node]] = [[] for _ in range(qubits)]
        self._pending = [NO_GATE] * qubits
        #: Wires on which a node has cancelled under others, which may now meet what lay below.
        self.opened: list[int] = []
        self._new_groups = itertools.count()
        self._diagonal_in: dict[frozenset[int], _Node] = {}
        # Circuits repeat themselves, so products are remembered.
        self._products: dict[tuple, Block | list[Instruction]] = {}

    def add(self, operation: Operation | Gate, wires: tuple[int, ...]) -> None:
        """Adds an instruction, merged into an earlier node where that can be done."""
        pending = self._pending
        if isinstance(operation, tuple):
            earlier = pending[wires[0]]
            pending[wires[0]] = operation if earlier is NO_GATE else times(operation, earlier)
            return
        groups = signs = None
        if (half_turns := diagonal_half_turns(operation)) is not None:
            if half_turns == 0:
                return
            groups, signs = self._groups_on(wires)
            twin = self._diagonal_in.get(frozenset(groups))
            if twin and self._add_angle(twin, half_turns, dict(zip(wires, signs))):
                return
        if len(wires) == 2 and (earlier_node := self._on_top_of_both(*wires)):
            if self._multiply(earlier_node, operation, wires):
                return
            if _is_symbolic_swap(earlier_node.operation) and _is_symbolic_swap(operation):
                self._cancel_swaps(earlier_node, operation)
                return
        node = _Node(operation, wires, [pending[wire] for wire in wires], groups, signs)
        self._nodes.append(node)
        for wire in wires:
            self._stacks[wire].append(node)
            pending[wire] = NO_GATE
        if groups:
            self._diagonal_in[frozenset(groups)] = node

    def add_top_again(self, wire: int) -> None:
        """Takes off the block on top of a wire, if it lies on a cancelled node, and adds it anew.

        Each time a cancelled node leaves the stack for good, so this cannot go on for ever.
        """
        if not self._lies_on_cancelled(wire):
            return
        node = self._stacks[wire][-1]
        if isinstance(block := node.operation, Block) and self._on_top_of_both(*node.wires):
            after = [self._pending[k] for k in node.wires]
            for k in node.wires:
                self._pending[k] = NO_GATE
            self._remove(node)
            self.add(block, node.wires)
            for gate, k in zip(after, node.wires):
                self.add(gate, (k,))

    def instructions(self) -> Iterator[Instruction]:
        """Yields what is left."""
        for node in self._nodes:
            for gate, wire in zip(node.gaps, node.wires):
                if gate is not NO_GATE:
                    yield gate, (wire,)
            if node.terms is not None:
                yield _DIAGONALS[len(node.wires)](_sum_of(node.terms)), node.wires
            elif node.operation is not None:
                yield node.operation, node.wires
        for wire, gate in enumerate(self._pending):
            yield gate, (wire,)

    def _groups_on(self, wires: tuple[int, ...]) -> tuple[list[int], list[int]]:
        """Returns the groups that a new diagonal node would be in, and its signs in them."""
        groups, signs = [], []
        for wire in wires:
            top = self._stacks[wire][-1] if self._stacks[wire] else None
            if top and top.groups and top.signs and (sign := z_axis_sign(*self._pending[wire])):
                side = top.wires.index(wire)
                groups.append(top.groups[side])
                signs.append(top.signs[side] * sign)
            else:
                groups.append(next(self._new_groups))
                signs.append(1)
        return groups, signs

    def _add_angle(self, twin: _Node, half_turns: Any, signs: dict[int, int]) -> bool:
        """Adds a diagonal gate to the node with the same groups, and says whether it could."""
        flips = [signs[wire] * sign for wire, sign in zip(twin.wires, twin.signs or ())]
        is_toffoli, make = isinstance(twin.operation, CCZ), _DIAGONALS[len(flips)]
        if is_toffoli and -1 in flips:
            return False
        held, added = diagonal_half_turns(twin.operation), math.prod(flips) * half_turns
        if twin.terms is None and not (is_symbolic(held) or is_symbolic(added)):
            total = held + added
        else:
            if twin.terms is None:
                twin.terms = dict(sympy.Add(held).as_coefficients_dict())
                twin.operation = make(held if is_symbolic(held) else added)
            for term, coefficient in sympy.Add(added).as_coefficients_dict().items():
                if coefficient := twin.terms.pop(term, 0) + coefficient:
                    twin.terms[term] = coefficient
            if any(map(is_symbolic, twin.terms)):
                return True
            total, twin.terms = float(_sum_of(twin.terms)), None
        # A whole turn of CCZ is nothing, and half a turn of ZZ is a Z on each qubit.
        period = 2 if is_toffoli else 1
        if len(flips) > 1 and abs(math.remainder(total, period)) * math.pi / 2 > su2.ATOL:
            twin.operation = make(total)
            return True
        if not is_toffoli:
            turn = su2.z_gate(total if len(flips) == 1 else round(total))
            twin.gaps = [times(turn, gate) for gate in twin.gaps]
        self._remove(twin)
        return True

    def _on_top_of_both(self, a: int, b: int) -> _Node | None:
        one, other = self._stacks[a], self._stacks[b]
        return one[-1] if one and other and one[-1] is other[-1] else None

    def _multiply(self, node: _Node, block: Operation, wires: tuple[int, ...]) -> bool:
        """Multiplies a block into the one on top of its wires, and says whether it could."""
        if not isinstance(earlier := node.operation, Block) or not isinstance(block, Block):
            return False
        (a, b), pending = node.wires, self._pending
        key = earlier, pending[a], pending[b], block, wires[0] == a
        if (product := self._products.get(key)) is None:
            matrix = earlier.matrix
            if pending[a] is not NO_GATE or pending[b] is not NO_GATE:
                matrix = layer_matrix(pending[a], pending[b]).dot(matrix)
            matrix = (block.matrix if wires[0] == a else crossed(block.matrix)).dot(matrix)
            product = self._products[key] = self._product(matrix, earlier)
        if self._keeps and isinstance(product, Block) and not self._keeps(product):
            return False
        pending[a] = pending[b] = NO_GATE
        if isinstance(product, Block):
            self._leave_groups(node)
            node.operation = product
        else:
            self._remove(node)
            for part, sides in product:
                self.add(part, tuple([node.wires[side] for side in sides]))
        return True

    def _product(self, matrix: np.ndarray, earlier: Block) -> Block | list[Instruction]:
        """Returns a product as a block, or in parts on the sides 0 and 1 if it may cancel more."""
        # A block that was next to nothing anyway is kept, since many such can add up.
        if (layer := split_local(matrix)) and not split_local(earlier.matrix):
            return [(layer[0], (0,)), (layer[1], (1,))]
        if not self._finds_diagonals or not may_be_controlled(matrix):
            return Block(matrix)
        coords, before, after = weyl.interactions(matrix[None])
        first, last = (
            [((alpha, beta), (side,)) for side, (alpha, beta) in enumerate(gates[0].tolist())]
            for gates in (before, after)
        )
        return [
            *first,
            (canonical_block(coords[0].tolist(), interaction(coords)[0]), (0, 1)),
            *last,
        ]

    def _cancel_swaps(self, node: _Node, later: Any) -> None:
        """Takes the SWAPs out of a symbolic block and of a later one on its pair."""
        (a, b), pending = node.wires, self._pending
        earlier: Any = node.operation
        between = pending[b], pending[a]
        pending[a] = pending[b] = NO_GATE
        self._remove(node)
        self.add(dataclasses.replace(earlier, swaps=False), (a, b))
        for gate, wire in zip(between, (a, b)):
            self.add(gate, (wire,))
        self.add(dataclasses.replace(later, swaps=False), (a, b))

    def _leave_groups(self, node: _Node) -> None:
        if node.groups and self._diagonal_in.get(key := frozenset(node.groups)) is node:
            del self._diagonal_in[key]
        node.groups = None

    def _remove(self, node: _Node) -> None:
        """Cancels a node, and uncovers what lay under it."""
        self._leave_groups(node)
        node.operation = None
        for wire in node.wires:
            stack = self._stacks[wire]
            while stack and stack[-1].operation is None:
                top = stack.pop()
                side = top.wires.index(wire)
                self._pending[wire] = times(self._pending[wire], top.gaps[side])
                top.gaps[side] = NO_GATE
            if self._lies_on_cancelled(wire):
                self.opened.append(wire)

    def _lies_on_cancelled(self, wire: int) -> bool:
        stack = self._stacks[wire]
        return len(stack) > 1 and stack[-2].operation is None
