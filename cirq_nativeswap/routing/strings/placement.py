"""Placing the spins of a layer of Z strings on a chip, with the network that suits them there."""

import functools
import itertools
from collections.abc import Iterable, Iterator, Sequence

import networkx as nx
import numpy as np

from cirq_nativeswap.devices.chip import Chip
from cirq_nativeswap.routing.layout.embedding import best_embedding
from cirq_nativeswap.routing.layout.gathering import Attraction, gathered, site_map
from cirq_nativeswap.routing.layout.islands import share_islands, spins_by_island
from cirq_nativeswap.routing.layout.pricing import priced_chip
from cirq_nativeswap.routing.layout.region import best_region, joined, wire_graph
from cirq_nativeswap.routing.networks.swap_schedule import NO_SPIN
from cirq_nativeswap.routing.strings.parities import Cnot, CnotSchedule, mask, members
from cirq_nativeswap.routing.strings.search import best_cnots
from cirq_nativeswap.routing.strings.settings import Pricing
from cirq_nativeswap.synthesis.target import Target

#: The first temperature of each run of the annealer. See `gathered`.
_HEATS = (0.15, 0.2, 0.3, 0.5)
#: A run looks at every partner this many times for each spin, but at no more than so many in all.
_SWEEPS_PER_SPIN, _MOST_READS = 30, 30_000_000
#: A pair plays about this many CNOTs, which weighs its error against readout in an embedding.
_CNOTS_PER_PAIR = 4


def placements(
    chip: Chip, island: set[int], spins: Sequence[int], strings: Sequence[int], seed: int
) -> Iterator[tuple[int, ...]]:
    """Yields connected sites for two or more spins, in their order, that keep the strings short.

    1. If the strings of two spins connect all spins and fit the chip's pairs, take that embedding.
       Problems that were made for a chip are like that.
    2. Anneal the spins on a compact region. Each two of a string's k spins attract each other
       with the strength 1/k.
    """
    n, index = len(spins), {spin: i for i, spin in enumerate(spins)}
    attraction, couplings = np.zeros((n, n)), nx.empty_graph(n)
    for string in strings:
        wires = [index[spin] for spin in members(string)]
        attraction[np.ix_(wires, wires)] += 1 / len(wires)
        if len(wires) == 2:
            couplings.add_edge(*wires)
    np.fill_diagonal(attraction, 0)
    if nx.is_connected(couplings):  # 1.
        partners = tuple(tuple(couplings[i]) for i in range(n))
        sites = best_embedding(chip, partners, _CNOTS_PER_PAIR, seed)
        if sites is not None and island.issuperset(sites):
            yield sites
    region = best_region(chip, island, n)  # 2.
    area, pairs = site_map(chip, region, is_priced=False), np.nonzero(attraction)
    drawn = Attraction.of(pairs[0], pairs[1], attraction[pairs], n)
    reads = min(_SWEEPS_PER_SPIN * n * len(drawn.partner), _MOST_READS)
    found = gathered(area, range(n), [(drawn, heat) for heat in _HEATS], reads, seed)
    yield tuple(region[k] for k in min(found, key=functools.partial(drawn.spread, area.distance)))


@functools.lru_cache(maxsize=8)
def placed_network(
    strings: tuple[int, ...],
    target: Target,
    start: tuple[int, ...] | None,
    seed: int,
    effort: float,
    layers: int,
) -> tuple[CnotSchedule, tuple[int, ...]]:
    """Returns a network for QAOA on the spins of some strings, and the site of each wire.

    Unless each spin must `start` on a given site, it is the search's network backwards, so that its
    long way back to single spins comes first. In the first layer that acts on |+⟩, which no CNOT
    changes, and so is left out.

    Raises:
        PlacementError: Spins that share strings do not fit on one island.
    """
    links = nx.Graph(pair for string in strings for pair in itertools.pairwise(members(string)))
    chip = priced_chip(target.chip, target.objective, len(links))
    order: list[int] = []
    sites: list[int] = []
    cnots: list[Cnot] = []
    ending_share = 1 - 1 / layers if start is None else 1.0
    for spins, choices in _parts(strings, links, chip, start, seed) if strings else ():
        wire = {spin: i for i, spin in enumerate(spins)}
        shared = [string for string in strings if next(members(string)) in wire]
        on_wires = [mask(wire[spin] for spin in members(string)) for string in shared]
        outputs = [1 << i for i in range(len(spins))]
        settings = Pricing.of(target), seed, effort, ending_share
        found, places = min(
            (best_cnots(wire_graph(chip, at), on_wires, outputs, *settings), at) for at in choices
        )
        cnots += [(a + len(order), b + len(order)) for a, b in found.cnots]
        order += spins
        sites += places
    schedule = CnotSchedule(tuple(order), tuple(cnots))
    return schedule.backwards() if start is None else schedule, tuple(sites)


def _parts(
    strings: Sequence[int], links: nx.Graph, chip: Chip, start: Sequence[int] | None, seed: int
) -> Iterator[tuple[Sequence[int], Iterable[tuple[int, ...]]]]:
    """Yields the spin on each wire of one island, and the sites that those wires could have."""
    if start is None:
        for island, spins in share_islands(chip, links, owner="problem", members="nodes"):
            shared = [string for string in strings if string & mask(spins)]
            yield spins, placements(chip, island, spins, shared, seed)
        return
    spin_at = {site: spin for spin, site in enumerate(start)}
    for _, spins in spins_by_island(chip, start, links.edges):
        if coupled := [start[spin] for spin in spins if spin in links]:
            region = joined(chip, coupled)
            yield [spin_at.get(site, NO_SPIN) for site in region], [region]
