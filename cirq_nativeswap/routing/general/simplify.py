"""Taking out what needs no routing: written SWAPs, and gates that merge or cancel."""

from typing import Any

import cirq

from cirq_nativeswap.routing.general.blocks import (
    LOCAL,
    SPARE,
    SWAP,
    SWAPPED,
    Item,
    Kind,
    Matrices,
    Placed,
    classify,
    collect,
    mirrored,
)
from cirq_nativeswap.routing.general.order import Order

#: What one round removes can bring further gates together.
_ROUNDS = 6


def simplified(items: list[Item], n: int, matrices: Matrices) -> tuple[Order, list[int]]:
    """Returns an equal circuit, and the wire on which each of the circuit's qubits ends in it."""
    ends = list(range(n))
    for rounds_left in reversed(range(_ROUNDS)):
        items, names = _without_swaps(items, n)
        ends = [names[wire] for wire in ends]
        order = Order(items, n, matrices)
        if not rounds_left or (ops := _joined(order)) is None:
            break
        items = collect(ops, n, matrices)
    return order, ends


def _joined(order: Order) -> list[Placed] | None:
    """Returns the operations with gates that can meet side by side, or None if there are none."""
    ops = [node.ops for node in order.nodes]
    first: dict[Any, int] = {}
    changed = False
    for index, (node, groups) in enumerate(zip(order.nodes, order.group_of)):
        gate = node.ops[0][0].gate
        if node.kind is Kind.BLOCK or (node.kind is Kind.TOFFOLI and gate in (cirq.CCX, cirq.CCZ)):
            key = frozenset(zip(node.wires, groups))
            if (twin := first.setdefault(key, index)) == index:
                continue
            if node.kind is Kind.BLOCK:
                ops[twin] = ops[twin] + node.ops
            else:  # The same groups mean the same axes, and so the same gate.
                ops[twin] = []
                del first[key]
            ops[index], changed = [], True
    if not changed:
        return None
    entered = [0] * order.n
    out = [op for i, own in enumerate(ops) for op in order.runs_before(i, entered) + own]
    return out + [op for runs in order.runs for op in runs[-1]]


def hides_swap(item: Item) -> bool:
    """Whether an item is a SWAP times at most a ZZ-like rotation, as iSWAP and ZZ-SWAP are."""
    return item.kind is Kind.BLOCK and item.shape[1] == 4


def _without_swaps(items: list[Item], n: int) -> tuple[list[Item], list[int]]:
    """Turns the SWAPs in blocks into a change of names, and dissolves blocks that do not entangle.

    Returns:
        The new items, and the wire on which each of the circuit's qubits ends.
    """
    name = list(range(n))
    out: list[Item] = []
    changed: list[Item] = []
    for item in items:
        wires = tuple(name[wire] for wire in item.wires)
        if wires != item.wires:
            ops = [(op, tuple(name[wire] for wire in own)) for op, own in item.ops]
            new = Item(item.kind, wires, ops, item.axes, item.shape, item.matrix)
        else:
            new = item
        if hides_swap(item):
            a, b = item.wires
            name[a], name[b] = name[b], name[a]
            matrix: Any = item.matrix
            new = Item(
                Kind.BLOCK, wires, _with_swap(new), (), mirrored(item.shape), matrix[SWAPPED]
            )
            changed.append(new)
        if new.kind is Kind.BLOCK and new.shape == LOCAL and (parts := _dissolved(new)) is not None:
            out += parts
        else:
            out.append(new)
    classify(changed)
    return out, name


def _with_swap(block: Item) -> list[Placed]:
    """Returns a block's operations followed by a SWAP."""
    if block.ops and block.ops[-1][0].gate == cirq.SWAP:
        return block.ops[:-1]
    return [*block.ops, (SWAP, block.wires)]


def _dissolved(block: Item) -> list[Item] | None:
    """Returns the two one-qubit gates that a block comes to, or None if it has symbols."""
    if not block.ops:
        return []
    if block.matrix is None or any(cirq.is_parameterized(op) for op, _ in block.ops):
        return None
    factors = cirq.kron_factor_4x4_to_2x2s(block.matrix)[1:]
    gates = (cirq.MatrixGate(factor, unitary_check=False) for factor in factors)
    return [Item(Kind.RUN, (w,), [(g.on(SPARE[0]), (w,))]) for g, w in zip(gates, block.wires)]
