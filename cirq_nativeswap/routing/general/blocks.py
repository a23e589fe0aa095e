"""A circuit as the router reads it: two-qubit blocks, Toffolis, fences and one-qubit runs."""

import dataclasses
import enum
import math
from collections.abc import Iterable, Sequence
from typing import Any

import cirq
import numpy as np

from cirq_nativeswap.devices.operations import non_unitary_kind
from cirq_nativeswap.gates import ZZSwapGate
from cirq_nativeswap.linalg.kak import interaction, kak
from cirq_nativeswap.linalg.paulis import LOCAL_PAULIS

ATOL = 1e-10

#: A block's Weyl coordinates, each as 0 (zero), 1 (below π/8), 2 (π/8), 3 (above) or 4 (π/4).
Shape = tuple[int, int, int]
LOCAL: Shape = (0, 0, 0)
CZ_SHAPE: Shape = (4, 0, 0)
SWAP_SHAPE: Shape = (4, 4, 4)
GENERIC: Shape = (3, 3, 1)

#: What an item commutes with on one wire, as bits.
X_AXIS, Y_AXIS, Z_AXIS = 1, 2, 4

#: An operation and the wires it acts on. Its own qubits are not read again.
Placed = tuple[cirq.Operation, tuple[int, ...]]

SWAPPED = [0, 2, 1, 3]
_AXIS_OF = {cirq.XPowGate: X_AXIS, cirq.YPowGate: Y_AXIS, cirq.ZPowGate: Z_AXIS}
_TARGET_AXIS: dict[type, int] = {cirq.CXPowGate: X_AXIS, cirq.CZPowGate: Z_AXIS}
SPARE = cirq.LineQubit.range(2)
SWAP = cirq.SWAP(*SPARE)


class Kind(enum.Enum):
    """What an item asks of the router."""

    RUN = "one-qubit gates: nothing"
    BLOCK = "gates on two wires: that they are neighbours"
    TOFFOLI = "a power of CCX or CCZ: that its wires are connected"
    FENCE = "anything else: that it keeps its place in the order"


@dataclasses.dataclass(slots=True, eq=False)
class Item:
    """Operations that the router moves as one. `axes` has an entry for each wire."""

    kind: Kind
    wires: tuple[int, ...]
    ops: list[Placed]
    axes: tuple[int, ...] = ()
    shape: Shape = GENERIC
    #: A block's unitary, with arbitrary angles for its symbols, or None if that is not known.
    matrix: np.ndarray | None = None


def mirrored(shape: Shape) -> Shape:
    """Returns the shape of a block once a SWAP has joined it."""
    return 4 - shape[2], 4 - shape[1], 4 - shape[0]


def example(shape: Shape) -> cirq.Gate:
    """Returns a gate of a shape."""
    return cirq.MatrixGate(interaction(np.array(shape) * math.pi / 16))


class Matrices:
    """The unitaries of gates. Each use of a symbolic power gets an angle that no other has."""

    def __init__(self) -> None:
        self._known: dict[int, tuple[cirq.Gate, np.ndarray | None]] = {}
        self._symbols = 1

    def of(self, gate: Any) -> np.ndarray | None:
        """Returns a gate's unitary, or None."""
        if (known := self._known.get(id(gate))) is not None:
            return known[1]
        if isinstance(gate, cirq.EigenGate):
            symbolic = not isinstance(gate.exponent, float | int) and cirq.is_parameterized(gate)
            self._symbols += symbolic
            angle = 0.1 + 0.3 * (self._symbols**math.pi % 1) if symbolic else float(gate.exponent)
            parts = gate._eigen_components()
            matrix: Any = sum(1j ** (2 * angle * turns) * part for turns, part in parts)
            if symbolic:
                return matrix
        else:
            matrix = cirq.unitary(gate, None)
        self._known[id(gate)] = gate, matrix
        return matrix

    def of_block(self, item: Item) -> np.ndarray | None:
        """Returns the unitary of a block, or None."""
        total, first = np.eye(4, dtype=complex), item.wires[0]
        for op, wires in item.ops:
            if (matrix := self.of(op.gate)) is None:
                return None
            if len(wires) == 2:
                total = (matrix if wires[0] == first else matrix[SWAPPED][:, SWAPPED]) @ total
            elif wires[0] == first:
                total = (matrix @ total.reshape(2, 8)).reshape(4, 4)
            else:
                total = (matrix @ total.reshape(2, 2, 4)).reshape(4, 4)
        return total

    def commutes(self, run: list[Placed], axis: int) -> bool:
        """Whether one-qubit gates, taken together, commute with a Pauli."""
        total = None
        for op, _ in run:
            if total is None and _AXIS_OF.get(type(op.gate)) == axis:  # type: ignore[arg-type]
                continue
            if (matrix := self.of(op.gate)) is None:
                return False
            total = matrix if total is None else matrix @ total
        if total is None:
            return True
        a, b, c, d = total.ravel().tolist()
        if axis == Z_AXIS:
            return abs(b) + abs(c) < ATOL
        return abs(a - d) + abs(b - c if axis == X_AXIS else b + c) < ATOL


def is_unitary(op: cirq.Operation) -> bool:
    """Whether an operation is an unconditional unitary, once any symbols have values."""
    gate = op.gate
    if isinstance(gate, cirq.EigenGate | cirq.MatrixGate | ZZSwapGate):
        return True
    return gate is not None and non_unitary_kind(gate) is None and not cirq.is_measurement(gate)


def split_ending(ops: Sequence[Placed]) -> tuple[list[Placed], list[Placed]]:
    """Returns the body, and the measurements that nothing else waits for."""
    body: list[Placed] = []
    ending: list[Placed] = []
    busy: set[Any] = set()
    for placed in reversed(ops):
        op, wires = placed
        if isinstance(op.gate, cirq.MeasurementGate) and busy.isdisjoint((*wires, op.gate.mkey)):
            ending.append(placed)
            continue
        body.append(placed)
        busy.update(wires)
        if not isinstance(op.gate, cirq.EigenGate):
            busy.update(cirq.measurement_keys_touched(op))
    return body[::-1], ending[::-1]


def _undoes(block: Item, placed: Placed, runs: list[list[Placed]], matrices: Matrices) -> bool:
    """Whether a CNOT or CZ cancels a block that is the same gate, across the runs between."""
    (first, own), (op, wires) = block.ops[0], placed
    axis = _TARGET_AXIS.get(type(op.gate))
    return (
        axis is not None
        and len(block.ops) == 1
        and type(first.gate) is type(op.gate)
        and first.gate.exponent == op.gate.exponent == 1  # type: ignore[union-attr]
        and (own == wires or axis == Z_AXIS)
        and matrices.commutes(runs[wires[0]], Z_AXIS)
        and matrices.commutes(runs[wires[1]], axis)
    )


def collect(body: Iterable[Placed], n: int, matrices: Matrices) -> list[Item]:
    """Returns the items, in an order in which they can run."""
    items: list[Item] = []
    # The items on each wire so far, so that a gate that cancels can uncover what was before it.
    stacks: list[list[Item]] = [[] for _ in range(n)]
    runs: list[list[Placed]] = [[] for _ in range(n)]

    def end_runs(wires: Iterable[int]) -> None:
        for wire in wires:
            if runs[wire]:
                items.append(Item(Kind.RUN, (wire,), runs[wire]))
                stacks[wire].append(items[-1])
                runs[wire] = []

    def remove(block: Item) -> None:
        block.ops = []
        for wire in block.wires:
            stacks[wire].pop()
            if stacks[wire] and stacks[wire][-1].kind is Kind.RUN:
                run = stacks[wire].pop()
                runs[wire], run.ops = run.ops + runs[wire], []

    for placed in body:
        op, wires = placed
        unitary = is_unitary(op)
        if unitary and len(wires) == 1:
            runs[wires[0]].append(placed)
            continue
        if unitary and len(wires) == 2:
            a, b = wires
            parts = [placed]
            if isinstance(op.gate, ZZSwapGate):
                zz = cirq.ZZPowGate(exponent=op.gate._half_turns())
                parts = [(zz.on(*SPARE), wires), (SWAP, wires)]
            if (
                stacks[a][-1:] == stacks[b][-1:] != []
                and (block := stacks[a][-1]).kind is Kind.BLOCK
            ):
                if _undoes(block, placed, runs, matrices):
                    remove(block)
                else:
                    block.ops += runs[a] + runs[b] + parts
                    runs[a], runs[b] = [], []
                continue
            item = Item(Kind.BLOCK, wires, parts)
        elif isinstance(op.gate, cirq.CCXPowGate | cirq.CCZPowGate):
            last = X_AXIS if isinstance(op.gate, cirq.CCXPowGate) else Z_AXIS
            item = Item(Kind.TOFFOLI, wires, [placed], (Z_AXIS, Z_AXIS, last))
        else:
            item = Item(Kind.FENCE, wires, [placed], (0,) * len(wires))
        end_runs(wires)
        items.append(item)
        for wire in wires:
            stacks[wire].append(item)
    end_runs(range(n))
    items = [item for item in items if item.ops]
    blocks = [item for item in items if item.kind is Kind.BLOCK]
    for block in blocks:
        block.matrix, block.axes = matrices.of_block(block), (0, 0)
    classify([block for block in blocks if block.matrix is not None])
    return items


def classify(blocks: list[Item]) -> None:
    """Sets each block's shape and axes from its matrix."""
    if not blocks:
        return
    stack = np.array([block.matrix for block in blocks])
    for index in np.flatnonzero(~np.isfinite(stack).all(axis=(1, 2))):
        gates = [op.gate for op, _ in blocks[index].ops]
        raise ValueError(f"Angles must be finite. Got NaN or infinity in {gates[:5]}.")
    eighths = abs(kak(stack).coords) * (8 / math.pi)
    exact = abs(eighths - eighths.round()) < ATOL
    shapes = np.where(exact, 2 * eighths.round(), 2 * np.floor(eighths) + 1).astype(int)
    stack = stack[:, None]
    commuting = abs(stack @ LOCAL_PAULIS - LOCAL_PAULIS @ stack).max(axis=(2, 3)) < ATOL
    axes = commuting.reshape(-1, 2, 3) @ np.array([X_AXIS, Y_AXIS, Z_AXIS])
    for block, shape, own in zip(blocks, shapes.tolist(), axes.tolist()):
        block.shape, block.axes = tuple(shape), tuple(own)
