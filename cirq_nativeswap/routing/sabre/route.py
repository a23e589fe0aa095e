"""The router from end to end."""

import logging
import math
from collections.abc import Sequence

from cirq_nativeswap._options import Objective
from cirq_nativeswap.ir.circuit import BlockCircuit
from cirq_nativeswap.routing.layout.pricing import priced_chip
from cirq_nativeswap.routing.sabre import placement
from cirq_nativeswap.routing.sabre.cascades import cascades_on_parities
from cirq_nativeswap.routing.sabre.dependencies import Dependencies
from cirq_nativeswap.routing.sabre.records import Routing
from cirq_nativeswap.routing.sabre.region import Region
from cirq_nativeswap.routing.sabre.routed_circuit import routed_circuit
from cirq_nativeswap.routing.sabre.search import ONLY_BRIDGES, SWAP_NETWORK, SabreSearch
from cirq_nativeswap.routing.sabre.swap_elision import elide_swaps
from cirq_nativeswap.synthesis.target import Target

_log = logging.getLogger(__name__)


def route(
    circuit: BlockCircuit,
    target: Target,
    *,
    seed: int,
    effort: float,
    objective: Objective = Objective.FIDELITY,
    home: Sequence[int] | None = None,
    pinned: bool = False,
) -> BlockCircuit:
    """Returns a circuit on the target's qubits, with its `placement`.

    1. Turn the user's SWAPs into a change of names.
    2. Look for sites on which all partners are neighbours. If there are any, only the order of
       commuting gates is left to choose.
    3. Otherwise try a SWAP network if the circuit is dense, and a loop if it is a ring. Then run
       the search from a few likely placements, and take the best of all.
    4. Two other versions of the circuit compete, and the one with the least estimated cost is
       written out. One has its cascades, such as a QFT, as parity networks. The other keeps the
       user's SWAPs, if it passes step 2 with them: they may be just what the chip needs.

    Args:
        circuit: The circuit, with its blocks merged and canonical.
        target: The hardware.
        seed: Seeds the search.
        effort: Scales the search.
        objective: What to minimise.
        home: The site of each qubit, to keep unless others are better.
        pinned: Whether the qubits must start at `home`.
    """
    chip = priced_chip(target.chip, objective, len(circuit.qubits))

    def without_swaps(gates: Dependencies) -> Routing | None:
        counts = gates.pair_counts
        if pinned and home is not None:
            sites = home if placement.loss_in_place(chip, counts, home) < math.inf else None
        else:
            sites = placement.sites_without_swaps(chip, gates.size, counts, home, seed)
        if sites is None:
            return None
        region = Region(target, sites, ((sites[a], sites[b]) for a, b in counts))
        return SabreSearch(gates, target, objective, fixed=True).reorder(region)

    def with_swaps(gates: Dependencies) -> Routing:
        search = SabreSearch(gates, target, objective, seed, pinned=pinned)
        if pinned and home is not None:
            starts = placement.pinned_start(target, objective, gates.pair_counts, home)
            search.try_out(starts, SWAP_NETWORK)
        else:
            candidates = placement.Candidates(gates, target, objective)
            for special, policies in (
                (candidates.on_a_line(), SWAP_NETWORK),
                (candidates.on_a_loop(), ONLY_BRIDGES),
            ):
                if special is not None:
                    search.try_out(special, policies)
            starts = candidates.likely(seed, effort)
        search.explore(starts, effort)
        return search.routing()

    gates = Dependencies(elide_swaps(circuit))
    if gates.pair_counts and not chip.pair_loss:
        raise ValueError("The circuit has two-qubit gates, but the device has no working pair.")
    routings = {gates: without_swaps(gates) or with_swaps(gates)}
    if not routings[gates].is_direct and (on_parities := cascades_on_parities(gates)):
        rival = Dependencies(on_parities)
        routings[rival] = (without_swaps(rival) or with_swaps(rival))._replace(is_direct=False)
    if gates.circuit is not circuit and (routing := without_swaps(rival := Dependencies(circuit))):
        routings[rival] = routing
    _log.debug("The versions cost %s.", [own.loss for own in routings.values()])
    gates = min(routings, key=lambda own: round(routings[own].loss, 12))
    routed = routed_circuit(gates, routings[gates], chip.qubits)
    _log.debug("Routed: %s", routed.placement)
    return routed
