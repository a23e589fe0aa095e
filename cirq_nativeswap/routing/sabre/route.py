"""The router from end to end."""

import math
from collections.abc import Iterator, Sequence

from cirq_nativeswap._options import Options
from cirq_nativeswap.routing.layout.pricing import priced_chip
from cirq_nativeswap.routing.sabre import placement
from cirq_nativeswap.routing.sabre.cascades import cascades_on_parities
from cirq_nativeswap.routing.sabre.dependencies import Dependencies
from cirq_nativeswap.routing.sabre.records import Routing
from cirq_nativeswap.routing.sabre.region import Region
from cirq_nativeswap.routing.sabre.routed_circuit import routed_circuit
from cirq_nativeswap.routing.sabre.search import ONLY_BRIDGES, SWAP_NETWORK, SabreSearch
from cirq_nativeswap.routing.sabre.swap_elision import elide_swaps
from cirq_nativeswap.routing.work import RoutedCircuit, UnplacedCircuit
from cirq_nativeswap.synthesis.target import Target


def route_by_sabre(
    work: UnplacedCircuit, target: Target, options: Options
) -> Iterator[RoutedCircuit]:
    """Routes any circuit, in up to three versions.

    1. Turn the user's SWAPs into a change of names.
    2. Look for sites on which all partners are neighbours. If there are any, only the order of
       commuting gates is left to choose.
    3. Otherwise try a SWAP network if the circuit is dense, and a loop if it is a ring. Then run
       the search from a few likely placements, and take the best of all.
    4. Do the same for the version that has its cascades, such as a QFT, as parity networks.
    5. Try step 2 with the user's SWAPs kept: they may be just what the chip needs.
    """
    circuit, is_pinned = work.merged, work.start is not None
    chip = priced_chip(target.chip, target.objective, len(circuit.qubits))
    # A circuit that is written on the chip's qubits stays there, unless others are better.
    home: Sequence[int] | None = work.start
    if home is None and all(qubit in chip.site for qubit in circuit.qubits):
        home = [chip.site[qubit] for qubit in circuit.qubits]

    def without_swaps(gates: Dependencies) -> Routing | None:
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
        search = SabreSearch(
            gates, target, options.seed, pinned=is_pinned, spare_is_zero=options.spare_is_zero
        )
        if is_pinned and home is not None:
            starts = placement.pinned_start(target, gates.pair_counts, home)
            search.try_out(starts, SWAP_NETWORK)
        else:
            candidates = placement.Candidates(gates, target)
            for special, policies in (
                (candidates.on_a_line(), SWAP_NETWORK),
                (candidates.on_a_loop(), ONLY_BRIDGES),
            ):
                if special is not None:
                    search.try_out(special, policies)
            starts = candidates.likely(options.seed, options.effort)
        search.explore(starts, options.effort)
        return search.routing()

    def written(gates: Dependencies, routing: Routing) -> RoutedCircuit:
        return RoutedCircuit(routed_circuit(gates, routing, chip.qubits), work.error_bound)

    gates = Dependencies(elide_swaps(circuit))  # 1.
    if gates.pair_counts and not chip.pair_loss:
        raise ValueError("The circuit has two-qubit gates, but the device has no working pair.")
    first = without_swaps(gates) or with_swaps(gates)  # 2. and 3.
    yield written(gates, first)
    if not first.is_direct and (on_parities := cascades_on_parities(gates)):  # 4.
        version = Dependencies(on_parities)
        found = without_swaps(version) or with_swaps(version)
        yield written(version, found._replace(is_direct=False))
    if gates.circuit is not circuit:  # 5.
        if routing := without_swaps(version := Dependencies(circuit)):
            yield written(version, routing)
