"""Handing a term from one block to the next on its pair, where either block is symbolic.

This does for symbolic blocks what `transfer.py` does for numeric ones. A term of the *giver* moves
along each wire, past the diagonal nodes that it commutes with, until only one-qubit gates lie
between it and the *taker*. It then merges with the taker, as in `ir/symbolic_merging.py`.
"""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from cirq_nativeswap.ir.builder import rebuild
from cirq_nativeswap.ir.circuit import BlockCircuit
from cirq_nativeswap.ir.collecting import canonical_block, merge_blocks
from cirq_nativeswap.ir.commutation import commuting_groups, diagonal_half_turns, z_axis_sign
from cirq_nativeswap.ir.operations import AXIS_FRAMES, Block, Instruction, SymbolicBlock, SymbolicZ
from cirq_nativeswap.ir.symbolic_merging import Price, is_saving, merged_blocks
from cirq_nativeswap.linalg import su2
from cirq_nativeswap.linalg.kak import interaction
from cirq_nativeswap.synthesis.transfer import MAX_ROUNDS, successive_blocks


class _Path(NamedTuple):
    """A term's way along one wire.

    Attributes:
        gates: The numeric gates and the symbolic Z that it did not pass, in time order.
        product: The product of the numeric ones.
        unpassed: The nodes of those symbolic Z.
        ports: All the ports on the way.
    """

    gates: list[Any]
    product: su2.Gate
    unpassed: list[int]
    ports: list[int]


def transfer_symbolic_terms(circuit: BlockCircuit, price: Price) -> BlockCircuit:
    """Returns a circuit of canonical blocks with the transfers made that pay."""
    for _ in range(MAX_ROUNDS if circuit.holds(SymbolicBlock) else 0):
        if (cheaper := _one_round(circuit, price)) is None:
            break
        circuit = cheaper
    return circuit


def _one_round(circuit: BlockCircuit, price: Price) -> BlockCircuit | None:
    """Makes the transfers that do not touch each other. Returns None if there are none."""
    is_diagonal = commuting_groups(circuit).is_diagonal
    earlier, later = successive_blocks(circuit, Block | SymbolicBlock)
    after = circuit.following[earlier]
    is_open = ((after == later) | is_diagonal[after]).all(axis=1) & (after != later).any(axis=1)
    transfers = _Transfers(circuit, price)
    rewritten: dict[int, list[Instruction]] = {}
    claimed: set[int] = set()
    for first, second in zip(earlier[is_open].tolist(), later[is_open].tolist()):
        for changes, ports in itertools.chain(transfers(first, second), transfers(second, first)):
            if claimed.isdisjoint(ports):
                claimed.update(ports)
                rewritten |= changes
    if not rewritten:
        return None
    instructions: list[Instruction] = []
    nodes = itertools.count(1)  # Node 0 is the start.
    for instruction in circuit.instructions():
        is_gap = isinstance(instruction[0], tuple)
        instructions += [instruction] if is_gap else rewritten.get(next(nodes), [instruction])
    return merge_blocks(rebuild(circuit, instructions))


class _Transfers:
    def __init__(self, circuit: BlockCircuit, price: Price) -> None:
        self._circuit, self._price = circuit, price
        self._at: list[Any] = [circuit.operations[k] for k in circuit.operation[circuit.node]]

    def __call__(
        self, start: list[int], stop: list[int]
    ) -> Iterator[tuple[dict[int, list[Instruction]], list[int]]]:
        """Yields the transfers that pay, from the block at the ports `start` to that at `stop`.

        Each is the new instructions of some nodes, and the ports that it touches.
        """
        circuit, giver, taker = self._circuit, self._at[start[0]], self._at[stop[0]]
        if isinstance(giver, Block) and isinstance(taker, Block):
            return
        wires, is_forward = tuple(circuit.wire[start].tolist()), start[0] < stop[0]
        for axis, term, rest in _terms_of(giver):
            one, other = (self._path(*ends, AXIS_FRAMES[axis]) for ends in zip(start, stop))
            if one is None or other is None:
                continue
            paths = list(enumerate((one, other)))
            between: list[Any] = [(gate, (side,)) for side, path in paths for gate in path.gates]
            first, second = (term, taker) if is_forward else (taker, term)
            merged = merged_blocks(first, between, second, nonlinear=True)
            if merged and is_saving(self._price, [giver, taker], [merged.block, *rest], wires):
                # The numeric gates stay in their gaps too, so they are undone beside the taker.
                undo = [(su2.adjoint(path.product), (side,)) for side, path in paths]
                block = [*merged.before, (merged.block, (0, 1)), *merged.after]
                parts: list[Any] = undo + block if is_forward else block + undo
                changes: dict[int, list[Instruction]] = {
                    **{node: [] for node in one.unpassed + other.unpassed},
                    circuit.node[start[0]]: [(block, wires) for block in rest],
                    circuit.node[stop[0]]: [(op, tuple(wires[k] for k in ks)) for op, ks in parts],
                }
                yield changes, one.ports + other.ports

    def _path(self, start: int, stop: int, frame: su2.Gate) -> _Path | None:
        """Returns the way between two ports, for a term about the axis that `frame` takes z to."""
        circuit, is_forward = self._circuit, start < stop
        gates: list[Any] = [frame if is_forward else su2.adjoint(frame)]
        unpassed: list[int] = []
        port, turned, ports = start, frame, [start]
        while True:
            port, last = (circuit.following if is_forward else circuit.previous)[port], port
            alpha, beta = circuit.gap[max(port, last)].tolist()
            turned = su2.times((alpha, beta) if is_forward else su2.adjoint((alpha, beta)), turned)
            gates.append((alpha, beta))
            ports.append(port)
            if port == stop:
                step = 1 if is_forward else -1
                product = turned if is_forward else su2.adjoint(turned)
                return _Path(gates[::step], product, unpassed, ports)
            operation = self._at[port]
            if unpassed or diagonal_half_turns(operation) is None or not z_axis_sign(*turned):
                if not isinstance(operation, SymbolicZ):
                    return None
                gates.append(operation)
                unpassed.append(circuit.node[port])


def _terms_of(block: Any) -> Iterator[tuple[int, Any, list[Block]]]:
    """Yields the terms that a block can give: the axis, the ZZ rotation, and what is left."""
    if isinstance(block, SymbolicBlock):
        if block.zz_half_turns is not None:
            yield 2, block, []
        return
    for axis in np.flatnonzero(block.coords).tolist():
        term, rest = [0.0, 0.0, block.coords[axis]], block.coords * (np.arange(3) != axis)
        matrices = interaction(np.array([term, rest]))
        yield axis, canonical_block(term, matrices[0]), [Block(matrices[1])] * bool(rest.any())
