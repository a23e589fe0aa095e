"""Tours for hopping and density terms, by fermionic SWAPs (Kivlichan et al., arXiv:1711.04789).

In Jordan-Wigner form, hopping or pairing between the modes p and q is X or Y on both, and Z on all
between. A fermionic SWAP, which is a SWAP and a CZ, exchanges two neighbouring modes and leaves the
Jordan-Wigner form of their new order. So a SWAP schedule on a line makes every term a block.
"""

import collections
import functools
from collections.abc import Iterator, Sequence

import networkx as nx
import numpy as np

from cirq_nativeswap._options import Options
from cirq_nativeswap.ir.operations import SWAP, Block
from cirq_nativeswap.routing.layout.embedding import best_embedding
from cirq_nativeswap.routing.layout.pricing import priced_chip
from cirq_nativeswap.routing.layout.subgraph import Adjacency, edges_of, induced
from cirq_nativeswap.routing.networks.annealed import wire_schedules
from cirq_nativeswap.routing.networks.annealing import SwapRules
from cirq_nativeswap.routing.networks.edge_colouring import in_rounds
from cirq_nativeswap.routing.networks.sparse import line_schedules, settles_the_line
from cirq_nativeswap.routing.networks.swap_schedule import SwapSchedule, full_network, trim_end
from cirq_nativeswap.routing.networks.tables import WireTable
from cirq_nativeswap.routing.strings.frames import String, X, Y, Z
from cirq_nativeswap.routing.tours.pairs import are_pairs
from cirq_nativeswap.routing.tours.tour import (
    Exponential,
    Part,
    PauliTerms,
    Tour,
    TourGate,
    by_ends,
    partners_of,
    with_fields,
)
from cirq_nativeswap.synthesis.target import Target

FERMIONIC_SWAP = Block(SWAP.matrix @ np.diag([1, 1, 1, -1]))
#: A term, a fermionic SWAP and both together take about equally many gates.
_RULES = SwapRules(3.0, 3.0, 3.0, 3.0, 0.5)
#: A pair plays about this many gates in a lap, which weighs its error against readout.
_GATES_PER_PAIR = 8


def are_fermions(work: PauliTerms) -> bool:
    """Whether all strings are hopping, pairing or density terms, and pairs would not do."""
    return all(map(_is_fermionic, work.strings)) and work.may_go_by_support and not are_pairs(work)


def _is_fermionic(string: String) -> bool:
    if not string.x:
        return string.z.bit_count() <= 2
    lowest = string.x & -string.x
    return string.x.bit_count() == 2 and string.z & ~string.x == string.x - 3 * lowest


def tours_on_one_line(work: PauliTerms, target: Target, options: Options) -> Iterator[Tour]:
    """Yields tours with all modes on a line, in whichever first order suits."""
    if are_fermions(work):
        yield from _tours(work, [range(work.spins)], target, options)


def tours_in_first_order(work: PauliTerms, target: Target, options: Options) -> Iterator[Tour]:
    """Yields tours from the user's order of the modes, where another could cost more."""
    if are_fermions(work) and (work.is_superposed or work.start is not None):
        yield from _tours(work, [range(work.spins)], target, options, is_free=False)


def tours_by_species(work: PauliTerms, target: Target, options: Options) -> Iterator[Tour]:
    """Yields tours with a line for each set of modes that hopping connects, such as each spin's.

    The density terms between two lines come last. In a Hubbard model they are a ladder's rungs.
    """
    if are_fermions(work):
        hopping = nx.empty_graph(work.spins)
        hopping.add_edges_from(by_ends(string for string in work.strings if string.x))
        if len(species := list(map(sorted, nx.connected_components(hopping)))) > 1:
            yield from _tours(work, species, target, options)


def _tours(
    work: PauliTerms,
    lines: Sequence[Sequence[int]],
    target: Target,
    options: Options,
    is_free: bool = True,
) -> Iterator[Tour]:
    """Yields the tour with the fewest meetings on each line, and the shallowest."""
    parts = by_ends(work.strings)
    line_of = {mode: k for k, modes in enumerate(lines) for mode in modes}
    on_lines = (ends for ends in parts if line_of[ends[0]] == line_of[ends[-1]])
    partners = partners_of(on_lines, work.spins)
    graphs = [induced(partners, modes) for modes in lines]
    choices = [_schedules(graph, is_free, options.seed, options.effort) for graph in graphs]
    for picks in dict.fromkeys(zip(*choices)):
        relabelled = (schedule.relabelled(modes) for schedule, modes in zip(picks, lines))
        schedule = functools.reduce(SwapSchedule.beside, relabelled)
        order, gates, due = list(schedule.order), list[TourGate](), dict(parts)
        for a, b, interact, swap in schedule.meetings:
            u, v = order[a], order[b]
            if interact:
                on_pair = due.pop((min(u, v), max(u, v)))
                gates.append(
                    Exponential(tuple(on_pair if u < v else map(_exchanged, on_pair)), (a, b))
                )
            if swap:
                gates.append((FERMIONIC_SWAP, (a, b)))
                order[a], order[b] = v, u
        wire_of = {mode: wire for wire, mode in enumerate(order)}
        for u, v in in_rounds((pair[0], pair[1]) for pair in due if len(pair) == 2):
            gates.append(Exponential(tuple(due[u, v]), (wire_of[u], wire_of[v])))
        sites = _sites(work, schedule.order, gates, target, options.seed)
        gates = with_fields(gates, schedule.order, parts)
        yield Tour(schedule.order, gates, tuple(order), sites, is_fermionic=True)


def _exchanged(part: Part) -> Part:
    """Returns a term on two neighbouring modes as a fermionic SWAP leaves it."""
    p, q = part.paulis
    if p == Z:
        return part
    other = {X: Y, Y: X}
    return Part(part.string, (other[q], other[p]), 1.0 if p == q else -1.0)


@functools.lru_cache(maxsize=16)
def _schedules(
    partners: Adjacency, is_free: bool, seed: int, effort: float
) -> tuple[SwapSchedule, SwapSchedule]:
    """Returns the schedule on a line with the fewest meetings, and that with the least depth.

    Unless the first order `is_free`, it is that of the modes' numbers.
    """
    n = len(partners)
    if not any(partners):
        return (SwapSchedule(tuple(range(n)), ()),) * 2
    found = [trim_end(full_network(range(n), set(edges_of(partners))))]
    if is_free:
        found += line_schedules(partners, seed, effort)
    if not settles_the_line(partners, seed, effort):
        line, start = WireTable.of(nx.path_graph(n)), None if is_free else range(n)
        found += wire_schedules(partners, line, _RULES, seed, start, effort=effort)

    def size(schedule: SwapSchedule) -> tuple[int, int]:
        depth: dict[int, int] = collections.defaultdict(int)
        for a, b, _, _ in schedule.meetings:
            depth[a] = depth[b] = max(depth[a], depth[b]) + 1
        return len(schedule.meetings), max(depth.values())

    return min(found, key=size), min(found, key=lambda schedule: size(schedule)[::-1])


def _sites(
    work: PauliTerms, order: Sequence[int], gates: list[TourGate], target: Target, seed: int
) -> tuple[int, ...] | None:
    """Returns sites on which the gates need no further SWAP, or None."""
    pairs, chip = {wires for _, wires in gates}, target.chip
    if work.start is not None:
        sites = tuple(work.start[mode] for mode in order)
        return sites if all((sites[a], sites[b]) in chip.pair_loss for a, b in pairs) else None
    partners = partners_of(pairs, len(order))
    coupled = [wire for wire, others in enumerate(partners) if others]
    priced = priced_chip(chip, target.objective, len(order))
    found = best_embedding(priced, induced(partners, coupled), _GATES_PER_PAIR * work.laps, seed)
    if found is None:
        return None
    placed, spare = iter(found), iter(chip.spare_sites(found, len(order)))
    return tuple(next(placed if others else spare) for others in partners)
