"""What a routed circuit costs, by the formula of `Objective`, whichever router made it."""

import functools

import numpy as np

from cirq_nativeswap._options import Objective
from cirq_nativeswap.ir.circuit import BLOCK, BlockCircuit
from cirq_nativeswap.ir.collecting import merge_blocks
from cirq_nativeswap.ir.operations import Block, Operation, SymbolicBlock
from cirq_nativeswap.linalg import weyl
from cirq_nativeswap.routing.networks.prices import SMALL_ZZ, Prices
from cirq_nativeswap.synthesis.target import Target


def cells_of(circuit: BlockCircuit) -> dict[Operation | None, weyl.Cell]:
    """Returns the cell of each canonical block, and of each symbolic one at a typical angle."""
    blocks = [own for own in circuit.operations if isinstance(own, Block)]
    coords = np.array([block.coords for block in blocks]).reshape(-1, 3)
    cells: dict[Operation | None, weyl.Cell] = dict(zip(blocks, weyl.cells(coords)))
    for own in circuit.operations:
        if isinstance(own, SymbolicBlock):
            cells[own] = own.cell
    return cells


def routed_cost(routed: BlockCircuit, target: Target, objective: Objective) -> float:
    """Returns the cost in the units of `Prices`, with each SWAP merged into the block beside it."""
    assert routed.placement is not None
    circuit, unit = merge_blocks(routed), target.block_cost(weyl.CZ_CELL)
    qubits, cells = circuit.qubits, cells_of(circuit)

    @functools.cache
    def length_and_price(cell: weyl.Cell, a: int, b: int) -> tuple[float, float]:
        cost = target.block_cost(cell, (qubits[a], qubits[b]))
        priced = target.block_cost(cell) if objective is Objective.GATES else cost
        return cost.duration_ns / unit.duration_ns, priced.loss / unit.loss

    lengths, total = [0.0] * len(circuit.code), 0.0
    for node in np.flatnonzero(circuit.code == BLOCK).tolist():
        cell = cells[circuit.operations[circuit.operation[node]]]
        lengths[node], price = length_and_price(cell, *circuit.node_wires[node])
        total += price
    duration = max(circuit.ends([0.0] * len(circuit.node), lengths))
    prices = Prices(target, objective, SMALL_ZZ, spare_is_zero=False, layers=1)
    ends = [target.chip.site[qubit] for qubit in routed.placement.final.values()]
    return round(total + prices.idle * len(ends) * duration + sum(map(prices.readout, ends)), 9)
