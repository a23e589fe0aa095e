"""Sharing groups of interacting qubits among the islands of a chip.

An island is a set of sites that working pairs connect. No SWAP leads from one island to another,
so each group (a connected part of the interaction graph) must lie within one. That is bin packing,
with groups as the items and islands as the bins. It is solved exactly, within a bound on work.
"""

import collections
import logging
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import networkx as nx

from cirq_nativeswap.devices.chip import Chip

_log = logging.getLogger(__name__)

#: Bin packing is NP-hard, so the search stops after this many steps. A step decides how many
#: groups of one size an island takes, or bounds what one size can fill.
_MAX_STEPS = 500_000
#: An error lists this many of the largest groups and islands.
_LISTED = 10

#: How many groups there are of each size, from the largest size down.
_Counts = tuple[int, ...]


class PlacementError(ValueError):
    """No place on the chip was found for a circuit or a problem."""


class _OutOfSteps(Exception):
    """The search stopped before it found a packing or proved that there is none."""


class IslandShare(NamedTuple):
    """The sites of an island, and the vertices of the interaction graph that it is to hold."""

    island: set[int]
    vertices: list[int]


def islands_of(chip: Chip) -> list[set[int]]:
    """Returns the islands of a chip, from the largest down."""
    return sorted(nx.connected_components(chip.graph), key=len, reverse=True)


def share_islands(
    chip: Chip, graph: nx.Graph, *, owner: str = "circuit", members: str = "qubits"
) -> list[IslandShare]:
    """Returns the islands to use, from the largest down. The largest takes everything if it can.

    Args:
        chip: The chip.
        graph: The interaction graph, without the vertices that have no edge: any site suits those.
        owner: What an error calls the graph.
        members: What an error calls its vertices.

    Raises:
        PlacementError: The groups do not fit, or the search reached its bound.
    """
    islands = islands_of(chip)
    if len(graph) <= len(islands[0]):
        return [IslandShare(islands[0], list(graph))]
    groups = sorted(nx.connected_components(graph), key=len, reverse=True)
    sizes, capacities = list(map(len, groups)), list(map(len, islands))
    try:
        homes, verdict = pack(sizes, capacities), "They cannot all fit."
    except _OutOfSteps:
        homes, verdict = None, f"A search of {_MAX_STEPS:,} steps found no way to fit them all."
    if homes is None:
        raise PlacementError(
            f"{members.capitalize()} that interact must fit in one part of the device that working "
            f"pairs connect. The {owner} has groups of {_listed(sizes)} {members}, and the device "
            f"has parts of {_listed(capacities)} qubits. {verdict}"
        )
    _log.debug("Groups of %s go to the islands numbered %s of %s.", sizes, homes, capacities)
    shares = [IslandShare(island, []) for island in islands]
    for group, home in zip(groups, homes):
        shares[home].vertices.extend(group)
    return [IslandShare(island, sorted(vertices)) for island, vertices in shares if vertices]


def _listed(sizes: list[int]) -> str:
    more = f" (the largest of {len(sizes):,})" if len(sizes) > _LISTED else ""
    return f"{sizes[:_LISTED]}{more}"


def pack(sizes: Sequence[int], capacities: Sequence[int]) -> list[int] | None:
    """Returns the number of an island for each group, or None if no packing exists.

    Best fit decreasing is quick, so it goes first. Where it fails, `_BinCompletion` searches.

    >>> pack([3, 2, 2, 2], [5, 4])
    [0, 0, 1, 1]
    """
    homes = _best_fit(sizes, capacities)
    return _BinCompletion(sizes, capacities).solve() if homes is None else homes


def _best_fit(sizes: Sequence[int], capacities: Sequence[int]) -> list[int] | None:
    """Puts each group, from the largest down, on the island with the least room that holds it."""
    rooms, homes = list(capacities), [0] * len(sizes)
    for group in sorted(range(len(sizes)), key=lambda group: -sizes[group]):
        fitting = [(room, island) for island, room in enumerate(rooms) if room >= sizes[group]]
        if not fitting:
            return None
        homes[group] = min(fitting)[1]
        rooms[homes[group]] -= sizes[group]
    return homes


class _BinCompletion:
    """Backtracking that fills one island at a time, from the smallest up.

    1. Groups of one size are interchangeable, so a state is the number of islands filled and the
       count of groups left of each size. No state is searched twice. With m islands and c_s groups
       of size s there are at most m · Π (c_s + 1) states.
    2. A state is dropped if the islands left cannot hold its groups even one island at a time.
    3. An island is filled only in ways that leave no room for a further group, since moving that
       group in could do no harm, and that waste no more sites than the chip has to spare.
    """

    def __init__(self, sizes: Sequence[int], capacities: Sequence[int]) -> None:
        self._groups: dict[int, list[int]] = collections.defaultdict(list)
        for group, size in enumerate(sizes):
            self._groups[size].append(group)
        self._sizes = sorted(self._groups, reverse=True)
        self._islands = sorted(range(len(capacities)), key=capacities.__getitem__)
        self._capacities = sorted(capacities)
        self._steps = 0

    def solve(self) -> list[int] | None:
        """Returns the island of each group, or None."""
        path = [tuple(len(self._groups[size]) for size in self._sizes)]
        choices = [self._successors(0, path[0])]
        seen: set[tuple[int, _Counts]] = set()
        while any(path[-1]):
            if (left := next(choices[-1], None)) is None:
                del path[-1], choices[-1]
                if not path:
                    return None
            elif (len(path), left) not in seen:  # 1.
                seen.add((len(path), left))
                choices.append(self._successors(len(path), left))
                path.append(left)
        homes = {
            group: island
            for island, before, after in zip(self._islands, path, path[1:])
            for size, stop, start in zip(self._sizes, before, after)
            for group in self._groups[size][start:stop]
        }
        return [homes[group] for group in sorted(homes)]

    def _step(self) -> None:
        self._steps += 1
        if self._steps > _MAX_STEPS:
            raise _OutOfSteps

    def _successors(self, filled: int, counts: _Counts) -> Iterator[_Counts]:
        """Yields the groups left after each useful way to fill the next island."""
        capacities = self._capacities[filled:]
        if self._may_fit(counts, capacities):  # 2.
            spare = sum(capacities) - sum(size * n for size, n in zip(self._sizes, counts))
            yield from self._fillings(counts, capacities[0], spare)  # 3.

    def _may_fit(self, counts: _Counts, capacities: list[int]) -> bool:
        """Tests, for each size s, whether Σ_islands fill(island) ≥ Σ sizes of the groups ≥ s.

        fill(island) is the largest sum of sizes of those groups that the island can hold.
        """
        islands = collections.Counter(capacities)
        total, sums = 0, 1  # Bit k of `sums` is set if some of the groups add up to k.
        for size, count in zip(self._sizes, counts):
            self._step()
            total += size * count
            for _ in range(count):
                sums |= sums << size
            fills = (n * ((sums % (2 << room)).bit_length() - 1) for room, n in islands.items())
            if count and sum(fills) < total:
                return False
        return True

    def _fillings(self, counts: _Counts, room: int, spare: int) -> Iterator[_Counts]:
        """Yields what is left of `counts` once they fill `room` sites but for at most `spare`."""
        if not counts:
            if room <= spare:
                yield ()
            return
        size = self._sizes[-len(counts)]
        for taken in range(min(counts[0], room // size), -1, -1):
            self._step()
            unused = spare if taken == counts[0] else min(spare, size - 1)
            for left in self._fillings(counts[1:], room - taken * size, unused):
                yield (counts[0] - taken, *left)


def spins_by_island(
    chip: Chip, start: Sequence[int], edges: Iterable[tuple[int, int]]
) -> list[tuple[tuple[int, ...], list[int]]]:
    """Returns the sites of each island on which spins start, and those spins.

    Raises:
        PlacementError: The two spins of an edge start on different islands.
    """
    islands = [tuple(sorted(island)) for island in islands_of(chip)]
    home = {site: number for number, island in enumerate(islands) for site in island}
    for u, v in edges:
        if home[start[u]] != home[start[v]]:
            a, b = chip.qubits[start[u]], chip.qubits[start[v]]
            raise PlacementError(f"{a} and {b} interact, but no working pairs connect them.")
    spins: dict[int, list[int]] = {}
    for spin, site in enumerate(start):
        spins.setdefault(home[site], []).append(spin)
    return [(islands[number], members) for number, members in spins.items()]
