"""A SWAP network for a dense problem on a chip with no line long enough: a line with *legs*.

                        7           8          A traveller goes from 0 to the last site that is not
                        │           │          done: first to 6, then to 8, then to 5, and so on.
            0 ─ 1 ─ 2 ─ 3 ─ 4 ───── 5 ─ 6

The spin at the head of the line *travels* along it. It passes each spin of the line with a ZZ-SWAP,
and meets the spin on each leg with a plain ZZ. At the far end it has met all, and is done. The next
follows two sites behind. A traveller that ends on a leg has moved that leg's spin into the line.

So, as on a plain line, every gate of a complete graph is one that it needs anyway. The depth is
about 8 n entanglers for n spins, where the full network on a line has 3 n. A leg of more than one
site costs each traveller a detour.
"""

from collections.abc import Iterator

from cirq_nativeswap.devices.chip import Chip
from cirq_nativeswap.routing.layout.islands import islands_of
from cirq_nativeswap.routing.layout.line import longest_line
from cirq_nativeswap.routing.layout.subgraph import Adjacency
from cirq_nativeswap.routing.networks.swap_schedule import Meeting, SwapSchedule, trim

#: With a smaller share of all edges, most SWAPs would be wasted.
_LEAST_DENSITY = 0.2


def legged_networks(partners: Adjacency, chip: Chip) -> list[tuple[SwapSchedule, tuple[int, ...]]]:
    """Returns schedules from both ends of the longest line, each with the site of every wire.

    There are none for a sparse problem, or if the part of the chip with this line is too small.
    """
    n = len(partners)
    if sum(map(len, partners)) < _LEAST_DENSITY * n * (n - 1):
        return []
    line = longest_line(chip, n + 1)
    if len(next(island for island in islands_of(chip) if line[0] in island)) < n:
        return []
    trees = [_with_legs(chip, way, n) for way in (line, line[::-1])]
    return [(trim(_travelling(partners, parents)), sites) for sites, parents in trees]


def _with_legs(chip: Chip, line: tuple[int, ...], size: int) -> tuple[tuple[int, ...], list[int]]:
    """Returns the sites of a tree, and each wire's parent. Wires are done in falling order.

    Legs are short if they can be, and near the far end, where fewer travellers pass them.
    """
    # A site's route is the place on the line at which its leg starts, and then that leg.
    route: dict[int, tuple[int, ...]] = {site: (place,) for place, site in enumerate(line)}
    parent = dict(zip(line, (line[0], *line)))
    queue = list(line[::-1])
    for site in queue:
        for other in sorted(chip.neighbours[site], key=lambda leg: chip.pair_loss[site, leg]):
            if other not in route and len(route) < size:
                route[other], parent[other] = (*route[site], other), site
                queue.append(other)
    sites = tuple(sorted(route, key=route.__getitem__))
    wire = {site: k for k, site in enumerate(sites)}
    return sites, [wire[parent[site]] for site in sites]


def _travelling(partners: Adjacency, parents: list[int]) -> SwapSchedule:
    """Returns the schedule on a tree in which each wire has a greater number than its parent."""
    n, meetings = len(parents), []
    order, is_partner = list(range(n)), [set(others) for others in partners]
    children: list[list[int]] = [[] for _ in parents]
    for wire in range(1, n):
        children[parents[wire]].append(wire)

    def steps(wire: int, onward: int | None) -> Iterator[tuple[int, int, bool, bool]]:
        """Yields the meetings by which a traveller visits all below a wire, but one branch."""
        for child in children[wire]:
            if child != onward:
                yield wire, child, True, bool(children[child])
                if children[child]:
                    yield from steps(child, None)
                    yield wire, child, False, True

    for end in range(n - 1, 0, -1):
        way = [end]
        while way[-1]:
            way.append(parents[way[-1]])
        for wire, onward in zip(way[:0:-1], way[-2::-1]):
            for a, b, is_new, swap in (*steps(wire, onward), (wire, onward, True, True)):
                meetings.append(Meeting(a, b, is_new and order[b] in is_partner[order[a]], swap))
                if swap:
                    order[a], order[b] = order[b], order[a]
        children[parents[end]].remove(end)
    return SwapSchedule(tuple(range(n)), tuple(meetings))
