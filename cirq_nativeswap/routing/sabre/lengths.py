"""A circuit's gates as the search sees them: their kinds, and their lengths on the target."""

import functools
from typing import NamedTuple

import cirq
import numpy as np

from cirq_nativeswap._options import Objective
from cirq_nativeswap.devices.operations import bare
from cirq_nativeswap.ir.commutation import diagonal_half_turns
from cirq_nativeswap.ir.operations import CCZ, Block, Kept, Operation, SymbolicBlock
from cirq_nativeswap.linalg import weyl
from cirq_nativeswap.routing.sabre import tables
from cirq_nativeswap.routing.sabre.dependencies import Dependencies
from cirq_nativeswap.routing.sabre.toffoli import TWO_CNOTS, Recipe, recipes
from cirq_nativeswap.synthesis.target import Target

#: The length of a mid-circuit measurement or a reset, in CZ blocks: about a microsecond.
_READOUT_LENGTH = 4.0
#: A Toffoli's recipe uses ZZ rotations only if they are shorter than this, clearly under two CNOTs.
_USEFUL_ZZ_LENGTH = 1.7
#: The `weyl.Cell` of CS, whose one coordinate is π/8, and of a smaller ZZ rotation.
_CS_CELL, _ZZ_CELL = (2, 0, 0), (1, 0, 0)
#: The CNOTs that a bridge across a busy qubit adds to a CZ, and to any other ZZ rotation.
_CZ_BRIDGE, _ZZ_BRIDGE = 3.0, 4.0


class PricedGates(NamedTuple):
    """The table of a circuit's gates, and the recipes that its rows of `recipe` stand for."""

    table: tables.GateTable
    recipes: list[Recipe]


def priced_gates(gates: Dependencies, target: Target, spare_is_zero: bool) -> PricedGates:
    """Returns the table of gates, with each length from the target's price for the gate's cell."""

    @functools.cache
    def length(cell: weyl.Cell) -> float:
        if not target.chip.pair_loss:
            return 1.0
        block, cz = target.block_cost(cell), target.block_cost(weyl.CZ_CELL)
        if target.objective is Objective.GATES:
            return block.entanglers / cz.entanglers
        return block.duration_ns / cz.duration_ns

    operations = gates.circuit.operations
    blocks = [operation for operation in operations if isinstance(operation, Block)]
    coords = np.array([block.coords for block in blocks]).reshape(-1, 3)
    cell_of: dict[Operation, weyl.Cell] = dict(zip(blocks, weyl.cells(coords)))
    listed: list[Recipe] = []

    @functools.cache
    def recipe_bounds(zz_length: float) -> list[int]:
        bounds = []
        # The search is slow for triangles, so it is made only for a chip that has some.
        for triangle in (False, target.chip.has_triangle):
            bounds.append(len(listed))
            listed.extend(sorted(recipes(zz_length, triangle), key=lambda recipe: recipe.order))
            bounds.append(len(listed))
        return bounds

    def row(operation: Operation | None) -> list[float]:
        """Returns the kind, `length`, `with_swap`, `bridge` and `recipes` of an operation."""
        if isinstance(operation, CCZ):
            zz = length(_CS_CELL if operation.half_turns in (1, -1) else _ZZ_CELL)
            # Recipes are cached by this length, so it is rounded.
            bounds = recipe_bounds(round(zz, 1) if zz < _USEFUL_ZZ_LENGTH else TWO_CNOTS)
            shortest = min(recipe.length for recipe in listed[bounds[0] : bounds[1]])
            return [tables.TOFFOLI, shortest, 0, 0, *bounds]
        if isinstance(operation, SymbolicBlock):
            cell = operation.cell
        elif isinstance(operation, Block):
            cell = cell_of[operation]
        else:
            gate = bare(operation.op).gate if isinstance(operation, Kept) else None
            is_readout = isinstance(gate, cirq.MeasurementGate | cirq.ResetChannel)
            return [tables.KEPT, _READOUT_LENGTH * is_readout, 0, 0, 0, 0, 0, 0]
        is_diagonal = diagonal_half_turns(operation) is not None
        bridge = is_diagonal * (_CZ_BRIDGE if cell == weyl.CZ_CELL else _ZZ_BRIDGE)
        kind = tables.DIAGONAL if is_diagonal else tables.BLOCK
        return [kind, length(cell), length(weyl.with_swap(cell)), bridge, 0, 0, 0, 0]

    rows = np.array(list(map(row, operations)), float)[gates.circuit.operation[gates.nodes]]
    kind, alone, with_swap, bridge = rows[:, :4].T.copy()
    generic, swap = length(weyl.GENERIC_CELL), length(weyl.SWAP_CELL)
    alone[(kind == tables.KEPT) & (gates.links.coupled > 0)] = generic
    recipe_rows = [(recipe.order, recipe.lead, recipe.trail, recipe.length) for recipe in listed]
    table = tables.GateTable(
        size=gates.size,
        kind=kind.astype(np.int64),
        **gates.links._asdict(),
        length=alone,
        with_swap=with_swap,
        bridge=bridge,
        recipes=rows[:, 4:].astype(np.int64),
        recipe=np.array(recipe_rows, tables.RecipeRow.dtype()),
        first_zero=gates.size if spare_is_zero else len(target.chip.qubits),
        swap=swap,
        move=length(weyl.with_swap(weyl.CZ_CELL)),
        generic=generic,
    )
    return PricedGates(table, listed)
