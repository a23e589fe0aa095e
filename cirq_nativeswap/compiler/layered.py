"""Letting networks compete with the general router, for circuits that are mostly layers."""

import collections
import logging
from collections.abc import Sequence

from cirq_nativeswap._options import Objective
from cirq_nativeswap.ir.circuit import BLOCK, BlockCircuit
from cirq_nativeswap.ir.collecting import cancel_symbolic_inverses, canonical, join_rotations
from cirq_nativeswap.ir.symbolic import recognise_symbolic_zz
from cirq_nativeswap.linalg import weyl
from cirq_nativeswap.routing.layers.cost import cells_of, routed_cost
from cirq_nativeswap.routing.layers.route import layered_share, route_layers
from cirq_nativeswap.routing.sabre.swap_elision import elide_swaps
from cirq_nativeswap.routing.strings.route import string_routings
from cirq_nativeswap.synthesis.target import Target

_log = logging.getLogger(__name__)

#: With no more than this share of its blocks in layers, a circuit is not worth a second search.
_LEAST_SHARE = 2 / 3
#: If over this share of the blocks are products of two rotations, merging may have cut up layers.
_MANY_PRODUCTS = 0.1


def with_networks(
    routed: BlockCircuit,
    merged: BlockCircuit,
    unmerged: BlockCircuit | None,
    target: Target,
    *,
    seed: int,
    effort: float,
    objective: Objective,
    start: Sequence[int] | None,
) -> BlockCircuit:
    """Returns the general router's circuit, or one with networks if that costs less.

    Args:
        routed: What the general router made of `merged`.
        merged: The circuit before routing.
        unmerged: The same as it was read. Merging joins a pair's last gate of one layer to its
            first of the next, so the layers may be more whole there.
        target: The hardware.
        seed: Seeds the searches.
        effort: Scales the search for the gates outside the layers.
        objective: What to minimise.
        start: The site on which each qubit must start, or None to choose.
    """
    assert routed.placement is not None
    if routed.placement.strategy == "direct" or not _may_be_layered(merged):
        return routed
    layered = elide_swaps(merged)
    if unmerged is not None and layered_share(layered) < 1:
        apart = join_rotations(recognise_symbolic_zz(cancel_symbolic_inverses(unmerged)))
        layered = max(layered, elide_swaps(canonical(apart)), key=layered_share)
    if layered_share(layered) <= _LEAST_SHARE:
        return routed
    rival = route_layers(
        layered, target, seed=seed, effort=effort, objective=objective, start=start
    )
    if rival is None:
        return routed
    costs = [routed_cost(own, target, objective) for own in (routed, rival)]
    _log.debug("The general routing costs %g, and that with networks %g.", *costs)
    if costs[1] >= costs[0]:
        return routed
    assert rival.placement is not None
    loss = costs[1] * target.block_cost(weyl.CZ_CELL).loss
    return rival.edited(placement=rival.placement._replace(loss=loss))


def with_shared_cnots(
    routed: BlockCircuit,
    unmerged: BlockCircuit,
    target: Target,
    *,
    seed: int,
    effort: float,
    objective: Objective,
    is_pinned: bool,
) -> BlockCircuit:
    """Returns a routed circuit, or one with CNOT networks for its Z strings if that costs less.

    Merging hides the strings, so they are looked for in `unmerged`, the circuit as it was read. If
    it `is_pinned`, its qubits must start where they do in `routed`.
    """
    assert routed.placement is not None
    chip, initial = target.chip, routed.placement.initial
    start = [chip.site[initial[qubit]] for qubit in unmerged.qubits] if is_pinned else None
    rivals = list(
        string_routings(unmerged, chip, seed=seed, effort=effort, objective=objective, start=start)
    )
    if not rivals:
        return routed
    costs = {own: routed_cost(own, target, objective) for own in (routed, *rivals)}
    _log.debug("Without and with CNOT networks the circuit costs %s.", list(costs.values()))
    return min(costs, key=costs.__getitem__)


def _may_be_layered(merged: BlockCircuit) -> bool:
    """A quick look. Layers may also hide in blocks with a SWAP, or in products of two rotations."""
    cells = cells_of(merged)
    blocks = merged.operation[merged.code == BLOCK].tolist()
    counts = collections.Counter(cells[merged.operations[index]] for index in blocks)
    swaps = sum(count for cell, count in counts.items() if cell[:2] == weyl.SWAP_CELL[:2])
    products = sum(count for (x, y, z), count in counts.items() if x % 2 and y % 2 and not z)
    return (
        swaps > _LEAST_SHARE * len(blocks)
        or products > _MANY_PRODUCTS * len(blocks)
        or layered_share(merged) > _LEAST_SHARE
    )
