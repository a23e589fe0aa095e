"""The router from end to end."""

import logging
import math
from collections.abc import Sequence

import cirq
import numpy as np

from cirq_nativeswap.devices.operations import bare
from cirq_nativeswap.ir.circuit import BlockCircuit
from cirq_nativeswap.ir.operations import CCZ, Block, Kept, Operation, SymbolicZZ
from cirq_nativeswap.linalg import weyl
from cirq_nativeswap.routing.sabre import placement
from cirq_nativeswap.routing.sabre.dependencies import Dependencies
from cirq_nativeswap.routing.sabre.records import Lengths, Routing
from cirq_nativeswap.routing.sabre.region import Region
from cirq_nativeswap.routing.sabre.routed_circuit import routed_circuit
from cirq_nativeswap.routing.sabre.search import best_order, best_routing
from cirq_nativeswap.routing.sabre.swap_elision import elide_swaps
from cirq_nativeswap.routing.sabre.toffoli import TWO_CNOTS
from cirq_nativeswap.synthesis.target import Target

_log = logging.getLogger(__name__)

#: The length of a mid-circuit measurement or a reset, in CZ blocks: about a microsecond.
_READOUT_LENGTH = 4.0
#: A Toffoli's recipe uses ZZ rotations only if they are shorter than this, clearly under two CNOTs.
_USEFUL_ZZ_LENGTH = 1.7
#: The `weyl.Cell` of CS, whose one coordinate is π/8, and of a smaller ZZ rotation.
_CS_CELL, _ZZ_CELL = (2, 0, 0), (1, 0, 0)


def route(
    circuit: BlockCircuit,
    target: Target,
    *,
    seed: int,
    effort: float,
    home: Sequence[int] | None = None,
    pinned: bool = False,
) -> BlockCircuit:
    """Returns a circuit on the target's qubits, with its `placement`.

    1. Turn the user's SWAPs into a change of names.
    2. Look for sites on which all partners are neighbours. If there are any, only the order of
       commuting gates is left to choose.
    3. Otherwise run SABRE passes from a few likely starts, and take the best.
    4. The user's SWAPs may be just what the chip needs. So if the circuit passes step 2 with them
       left in, that version competes, and the one with the least estimated loss is written out.

    Args:
        circuit: The circuit, with its blocks merged and canonical.
        target: The hardware.
        seed: Seeds the search.
        effort: Scales the search.
        home: The site of each qubit, to keep unless others are better.
        pinned: Whether the qubits must start at `home`.
    """
    chip = target.chip

    def without_swaps(gates: Dependencies) -> Routing | None:
        counts = gates.pair_counts
        if pinned and home is not None:
            sites = home if placement.loss_in_place(chip, counts, home) < math.inf else None
        else:
            sites = placement.sites_without_swaps(chip, gates.size, counts, home, seed)
        if sites is None:
            return None
        region = Region(target, sites, ((sites[a], sites[b]) for a, b in counts), is_fixed=True)
        return best_order(gates, _lengths(gates, target), region)

    gates = Dependencies(elide_swaps(circuit))
    if gates.pair_counts and not chip.pair_loss:
        raise ValueError("The circuit has two-qubit gates, but the device has no working pair.")
    if (routing := without_swaps(gates)) is None:
        if pinned and home is not None:
            starts = [placement.pinned_start(target, gates.pair_counts, home)]
        else:
            starts = placement.likely_starts(target, gates.size, gates.pair_counts)
        lengths = _lengths(gates, target)
        routing = best_routing(gates, lengths, starts, seed=seed, effort=effort, pinned=pinned)
    if gates.circuit is not circuit:
        rival = without_swaps(as_written := Dependencies(circuit))
        if rival is not None and rival.rounded_loss() < routing.rounded_loss():
            _log.debug("Keeping the circuit's own SWAPs.")
            gates, routing = as_written, rival
    routed = routed_circuit(gates, routing, chip.qubits)
    _log.debug("Routed: %s", routed.placement)
    return routed


def _lengths(gates: Dependencies, target: Target) -> Lengths:
    """Returns the length of every gate, from the target's price for its cell."""
    known: dict[weyl.Cell, float] = {}

    def length(cell: weyl.Cell) -> float:
        if cell not in known and gates.pair_counts:
            unit_ns = target.block_cost(weyl.CZ_CELL).duration_ns
            known[cell] = target.block_cost(cell).duration_ns / unit_ns
        return known.get(cell, 1.0)  # With no two-qubit gate, the chip need not have a pair.

    blocks = [own for own in gates.circuit.operations if isinstance(own, Block)]
    coords = np.array([block.coords for block in blocks]).reshape(-1, 3)
    cell_of: dict[Operation, weyl.Cell] = dict(zip(blocks, weyl.cells(coords)))
    lengths = Lengths([], [], length(weyl.SWAP_CELL), length(weyl.GENERIC_CELL))
    for operation, coupled in zip(gates.operations, gates.coupled):
        with_swap = None
        if isinstance(operation, CCZ):
            alone = length(_CS_CELL if operation.half_turns in (1, -1) else _ZZ_CELL)
            # Recipes are cached by this length, so it is rounded.
            alone = round(alone, 1) if alone < _USEFUL_ZZ_LENGTH else TWO_CNOTS
        elif isinstance(operation, Kept):
            is_readout = isinstance(
                bare(operation.op).gate, cirq.MeasurementGate | cirq.ResetChannel
            )
            alone = lengths.generic if coupled else _READOUT_LENGTH * is_readout
        else:
            if isinstance(operation, SymbolicZZ):
                cell = weyl.with_swap(_ZZ_CELL) if operation.swaps else _ZZ_CELL
            else:
                assert operation is not None
                cell = cell_of[operation]
            alone, with_swap = length(cell), length(weyl.with_swap(cell))
        lengths.alone.append(alone)
        lengths.with_swap.append(with_swap)
    return lengths
