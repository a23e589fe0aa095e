"""The router from end to end."""

import math
from collections.abc import Iterator, Sequence

from cirq_nativeswap._options import Options
from cirq_nativeswap.routing.layout.pricing import priced_chip
from cirq_nativeswap.routing.sabre import placement
from cirq_nativeswap.routing.sabre.approach import Approach
from cirq_nativeswap.routing.sabre.cascades import cascades_on_parities
from cirq_nativeswap.routing.sabre.dependencies import Dependencies
from cirq_nativeswap.routing.sabre.fans import fans_on_trees
from cirq_nativeswap.routing.sabre.records import Routing, Starts
from cirq_nativeswap.routing.sabre.region import Region
from cirq_nativeswap.routing.sabre.routed_circuit import routed_circuit
from cirq_nativeswap.routing.sabre.search import ONLY_BRIDGES, SWAP_NETWORK, Policies, SabreSearch
from cirq_nativeswap.routing.sabre.swap_elision import elide_swaps
from cirq_nativeswap.routing.work import RoutedCircuit, UnplacedCircuit
from cirq_nativeswap.synthesis.target import Target

#: From a given start, the search takes a region of at most this many sites: a table of 130 MB.
_MOST_SITES = 4000
#: Toffolis in commuting groups of this size or more are first routed in the order written.
_MUCH_FREEDOM = 4
#: They are then routed in any order only if one such pass comes within this factor of that.
_PROMISING = 1.15


def route_by_sabre(
    work: UnplacedCircuit, target: Target, options: Options
) -> Iterator[RoutedCircuit]:
    """Routes any circuit, in up to four versions.

    1. Turn the user's SWAPs into a change of names.
    2. Look for sites on which all partners are neighbours. If there are any, only the order of
       commuting gates is left to choose.
    3. Otherwise try a SWAP network if the circuit is dense, a loop if it is a ring, and bridges if
       only rare pairs do not fit. Then run the search from a few likely placements, and take the
       best of all.
    4. Do the same for the version that has its cascades, such as a QFT, as parity networks,
       and for the one that has its fans of CNOTs on trees.
    5. Try step 2 with the user's SWAPs kept: they may be just what the chip needs.
    """
    circuit, is_pinned = work.merged, work.start is not None
    chip = priced_chip(target.chip, target.objective, len(circuit.qubits))
    # A circuit that is written on the chip's qubits stays there, unless others are better.
    home: Sequence[int] | None = work.start
    if home is None and all(qubit in chip.site for qubit in circuit.qubits):
        home = [chip.site[qubit] for qubit in circuit.qubits]

    def without_swaps(gates: Dependencies, home: Sequence[int] | None) -> Routing | None:
        counts = gates.pair_counts
        if is_pinned and home is not None:
            sites = home if placement.loss_in_place(chip, counts, home) < math.inf else None
        else:
            sites = placement.sites_without_swaps(chip, gates.size, counts, home, options.seed)
        if sites is None:
            return None
        region = Region(target, sites, ((sites[a], sites[b]) for a, b in counts))
        return SabreSearch(gates, target, fixed=True).reorder(region)

    def with_swaps(gates: Dependencies) -> Routing:
        if work.start is None:
            candidates = placement.Candidates(gates, target)
            special = (
                (candidates.on_a_line(), SWAP_NETWORK),
                (candidates.on_a_loop(), ONLY_BRIDGES),
                (candidates.around_rare_pairs(options.seed), ONLY_BRIDGES),
            )
            starts = candidates.likely(options.seed, options.effort)
            return _searched(gates, starts, special, target, options, is_pinned)
        starts, approach = placement.pinned_start(target, gates.pair_counts, work.start), None
        if len(starts.region.sites) > _MOST_SITES:
            approach = Approach(chip, work.start)
            starts = placement.pinned_start(target, gates.pair_counts, approach.sites)
        routing = _searched(gates, starts, [(starts, SWAP_NETWORK)], target, options, is_pinned)
        return approach.then(routing) if approach else routing

    def written(gates: Dependencies, routing: Routing) -> RoutedCircuit:
        return RoutedCircuit(routed_circuit(gates, routing, chip.qubits), work.error_bound)

    gates = Dependencies(elide_swaps(circuit))  # 1.
    if gates.pair_counts and not chip.pair_loss:
        raise ValueError("The circuit has two-qubit gates, but the device has no working pair.")
    first = without_swaps(gates, home) or with_swaps(gates)  # 2. and 3.
    yield written(gates, first)
    if not first.is_direct:  # 4.
        on_trees, tree_sites = fans_on_trees(gates, chip, work.start)
        for rewritten, sites in ((cascades_on_parities(gates), home), (on_trees, tree_sites)):
            if rewritten is not None:
                version = Dependencies(rewritten)
                found = without_swaps(version, sites) or with_swaps(version)
                yield written(version, found._replace(is_direct=False))
    if gates.circuit is not circuit:  # 5.
        if routing := without_swaps(version := Dependencies(circuit), home):
            yield written(version, routing)


def _searched(
    gates: Dependencies,
    starts: Starts,
    special: Sequence[tuple[Starts | None, Policies]],
    target: Target,
    options: Options,
    is_pinned: bool,
) -> Routing:
    """Returns the best of a pass from each special start, and of the search from the others.

    Where most Toffolis commute, as in a multiplier, all qubits are drawn many ways at once, and a
    pass is slow and wasteful. The order in which they were written is then often the better guide.
    """

    def search_of(version: Dependencies) -> SabreSearch:
        return SabreSearch(
            version, target, options.seed, pinned=is_pinned, spare_is_zero=options.spare_is_zero
        )

    searches = [search := search_of(gates)]
    if gates.toffoli_freedom >= _MUCH_FREEDOM:
        searches.append(in_order := search_of(Dependencies(gates.circuit, keeps_order=True)))
        in_order.explore(starts, options.effort)
        search.follow(in_order)
        if search.cost > _PROMISING * in_order.cost:
            return in_order.routing()
    for start, policies in special:
        if start is not None:
            search.try_out(start, policies)
    search.explore(starts, options.effort)
    return min(searches, key=lambda search: search.cost).routing()
