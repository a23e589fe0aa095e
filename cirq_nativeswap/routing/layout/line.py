"""The best line of qubits on a device: the path of n sites with the least

    loss = gates_per_pair · Σ (loss of each pair on it) + Σ (readout loss of each site on it).

Narrow chips (lines, rings, trees, heavy-hex lattices, small grids) are solved exactly, by dynamic
programming over a frontier:

1. Visit the sites in an order in which few pairs cross from the visited sites to the rest.
2. Among the visited sites a line is a set of pieces. All that matters for the rest is the *state*:
   which two unvisited sites each piece leads to. List the transitions between states at each site.
3. Keep the least loss for each state and number of sites used, then trace the best line back.

The states grow exponentially with the width of the frontier, so wider chips get a beam search.
"""

import functools
import heapq
import itertools
import logging
from collections.abc import Iterable
from typing import NamedTuple

import cirq
import networkx as nx
import numpy as np

from cirq_nativeswap._checks import real_number, whole_number
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.devices.chip import Chip, chip_of
from cirq_nativeswap.routing.layout.subgraph import Adjacency, graph_of

_log = logging.getLogger(__name__)

#: Where the gates on a pair are many and unknown, a line is chosen for this many, so that they
#: outweigh readout. Lines are cached by that number.
GATES_PER_PAIR = 30.0
#: The exact search is given up past this many transitions in all, which are slow to list in Python,
#: or this many states at one site, which show early that the chip is too wide.
_MAX_TRANSITIONS, _MAX_STATES = 150_000, 3000
#: Its tables of losses may have this many entries, which take 160 MB.
_MAX_TABLE_ENTRIES = 20_000_000
#: The beam search extends this many lines in all, shared among the n lengths, but at least so many
#: at each length.
_BEAM_LINES, _MIN_BEAM_WIDTH = 30_000, 8
#: It starts from this many times its width in single sites, which say little about their lines.
_BEAM_STARTS = 4
#: Its tolls, in the order tried: from calibration alone to little but avoiding dead ends.
_TOLLS = (0, 0.3, 3, 1000)

#: A piece of path is the two unvisited sites that it leads to. `_END` is an end of the whole line.
_END = -1
_Pieces = tuple[tuple[int, int], ...]
_EMPTY: _Pieces = ()
_FINISHED: _Pieces = ((_END, _END),)
#: The pieces after a site, whether it is used, and the unvisited sites that the line goes on to.
#: A plain tuple, since a chip has up to `_MAX_TRANSITIONS` of them.
_Transition = tuple[_Pieces, bool, tuple[int, ...]]


def as_line(qubits: Iterable[cirq.Qid]) -> list[cirq.Qid]:
    """Returns the qubits as a list, or says why they are not a row of distinct qubits."""
    if not isinstance(qubits, Iterable):
        raise TypeError(f"qubits must be a sequence of cirq qubits. Got {type(qubits).__name__}.")
    line = list(qubits)
    seen = set()
    for qubit in line:
        if not isinstance(qubit, cirq.Qid) or qubit.dimension != 2:
            raise ValueError(f"A line holds two-level cirq qubits only. Got {qubit!r}.")
        if qubit in seen:
            raise ValueError(f"A line holds each qubit once. Got {qubit} again.")
        seen.add(qubit)
    return line


def best_line(device: NativeDevice, n: int, *, gates_per_pair: float = 10) -> list[cirq.Qid]:
    """Returns n qubits in a row, joined by working pairs, with the least calibrated error.

    Args:
        device: The device.
        n: The number of qubits.
        gates_per_pair: How many entanglers each pair will play. It weighs gates against readout.

    Raises:
        ValueError: No line that long was found.

    >>> from cirq_nativeswap import AQTDevice
    >>> best_line(AQTDevice.trailblazer(), 2, gates_per_pair=100)
    [cirq.LineQubit(6), cirq.LineQubit(7)]
    """
    chip = chip_of(device)
    n = whole_number("The number of qubits in the line", n, 1, len(chip.qubits))
    sites = find_line(chip, n, real_number("gates_per_pair", gates_per_pair, 0, 1e12))
    if sites is None:
        raise ValueError(f"Found no line of {n} qubits joined by working pairs on {device}.")
    return [chip.qubits[site] for site in sites]


@functools.lru_cache(maxsize=64)
def find_line(chip: Chip, n: int, gates_per_pair: float) -> tuple[int, ...] | None:
    """Returns the sites of the best line, or None."""
    if n <= 1:
        return tuple(chip.spare_sites((), n))
    if n > max(map(len, nx.connected_components(chip.graph))):
        return None
    visits = _visits(tuple(map(tuple, chip.neighbours)))
    if visits is not None and n * sum(visit.states for visit in visits) <= _MAX_TABLE_ENTRIES:
        method, line = "exact", _exact(chip, visits, n, gates_per_pair)
    else:
        tries = (_beam(chip, n, gates_per_pair, toll) for toll in _TOLLS)
        method, line = "beam", next(filter(None, tries), None)
    _log.debug("The %s search for a line of %d sites found %s.", method, n, line)
    return None if line is None else min(line, line[::-1])


def longest_line(chip: Chip, too_long: int, precision: float = 0.0) -> tuple[int, ...]:
    """Returns the longest line of fewer sites than `too_long`, to within a share of that."""
    longest = find_line(chip, 1, GATES_PER_PAIR) or ()
    while too_long - len(longest) > 1 + too_long * precision:
        size = (len(longest) + too_long) // 2
        line = find_line(chip, size, GATES_PER_PAIR)
        longest, too_long = (line, too_long) if line else (longest, size)
    return longest


class _Visit(NamedTuple):
    """The transitions at one site, as columns that are sorted by `target`.

    Attributes:
        site: The site.
        states: The number of states after it.
        finished: The number of the state in which the line is whole, if there is one.
        source: The state before each transition.
        target: The state after it.
        used: Whether it puts the site on the line.
        onward: The two unvisited sites that it takes the line to. `site` stands in for none.
    """

    site: int
    states: int
    finished: int | None
    source: np.ndarray
    target: np.ndarray
    used: np.ndarray
    onward: np.ndarray


def _narrow_order(neighbours: Adjacency) -> list[int]:
    """Returns the best of three orders of the sites, by the least Σ 2^w over all visits (1).

    w is the number of pairs that cross the frontier. The orders are the chip's own, and two that
    prefer a site which does not widen the frontier: then by number, or in Cuthill-McKee order.
    """

    def work(order: list[int]) -> float:
        rank = {site: i for i, site in enumerate(order)}
        changes = (sum(1 if rank[t] > rank[s] else -1 for t in neighbours[s]) for s in order)
        return sum(2.0 ** min(width, 60) for width in itertools.accumulate(changes))

    def greedy(priority: list[int]) -> list[int]:
        rank = {site: i for i, site in enumerate(priority)}
        growth = {site: len(neighbours[site]) for site in priority}
        order: list[int] = []
        heap: list[tuple[int, int, int]] = []
        for start in priority:
            heap.append((0, 0, start))
            while heap:
                site = heapq.heappop(heap)[2]
                if growth.pop(site, None) is not None:
                    order.append(site)
                    for other in filter(growth.__contains__, neighbours[site]):
                        growth[other] -= 2
                        heapq.heappush(heap, (max(growth[other], 0) > 0, rank[other], other))
        return order

    plain = list(range(len(neighbours)))
    banded = list(nx.utils.cuthill_mckee_ordering(graph_of(neighbours)))
    return min(plain, greedy(plain), greedy(banded), key=work)


@functools.lru_cache(maxsize=8)
def _visits(neighbours: Adjacency) -> list[_Visit] | None:
    """Returns every way to extend pieces of path site by site (2), or None if too many."""
    visits = []
    visited: set[int] = set()
    states = {_EMPTY: 0}
    total = 0
    for site in _narrow_order(neighbours):
        visited.add(site)
        ahead = [other for other in neighbours[site] if other not in visited]
        reached = {_EMPTY: 0}
        transitions = []
        for pieces, source in states.items():
            for after, used, onward in _transitions(pieces, site, ahead):
                target = reached.setdefault(after, len(reached))
                transitions.append((target, source, used, (*onward, site, site)[:2]))
            if total + len(transitions) > _MAX_TRANSITIONS or len(reached) > _MAX_STATES:
                return None
        total += len(transitions)
        targets, sources, uses, onwards = map(np.array, zip(*sorted(transitions)))
        finished = reached.get(_FINISHED)
        visits.append(_Visit(site, len(reached), finished, sources, targets, uses, onwards))
        states = reached
    return visits


def _transitions(pieces: _Pieces, site: int, ahead: list[int]) -> list[_Transition]:
    """Returns the ways on from a state: a used site has two links, to pieces, sites or ends."""
    arriving = [a if b == site else b for a, b in pieces if site in (a, b)]
    transitions: list[_Transition] = [] if arriving else [(pieces, False, ())]
    if len(arriving) > 2 or pieces == _FINISHED:
        return transitions
    others = [piece for piece in pieces if site not in piece]
    ends = sum(a == _END for a, _ in pieces)
    for exits in itertools.combinations([_END] * (ends < 2) + ahead, 2 - len(arriving)):
        a, b = sorted((*arriving, *exits))
        if a != b or (a == _END and not others):  # Neither a loop nor a line with leftovers.
            onward = tuple(other for other in exits if other != _END)
            transitions.append((tuple(sorted([*others, (a, b)])), True, onward))
    return transitions


def _exact(chip: Chip, visits: list[_Visit], n: int, gates: float) -> tuple[int, ...] | None:
    """Fills a table of least losses by state and number of sites used, then traces it back (3)."""

    def arrivals(visit: _Visit, table: np.ndarray) -> np.ndarray:
        rows, site, loss_to = table[visit.source], visit.site, np.zeros(len(chip.qubits))
        for other in chip.neighbours[site]:
            loss_to[other] = chip.pair_loss[site, other]
        cost = gates * loss_to[visit.onward[visit.used]].sum(axis=1) + chip.readout_loss[site]
        rows[visit.used, 1:] = rows[visit.used, :-1] + cost[:, None]
        rows[visit.used, 0] = np.inf
        return rows

    tables = [np.array([[0.0] + [np.inf] * n])]
    for visit in visits:
        starts = np.searchsorted(visit.target, np.arange(visit.states))
        tables.append(np.minimum.reduceat(arrivals(visit, tables[-1]), starts))
    state, count = visits[-1].finished, n
    if state is None or np.isinf(tables[-1][state, n]):
        return None
    path = nx.Graph()
    for visit, table in zip(visits[::-1], tables[-2::-1]):
        losses = np.where(visit.target == state, arrivals(visit, table)[:, count], np.inf)
        # Among equals, leave late sites unused.
        taken = min(
            np.flatnonzero(losses <= losses.min() * (1 + 1e-12)), key=visit.used.__getitem__
        )
        onward = visit.onward[taken].tolist()
        path.add_edges_from((visit.site, other) for other in onward if other != visit.site)
        state, count = visit.source[taken], count - int(visit.used[taken])
    return tuple(nx.dfs_preorder_nodes(path, min(path, key=path.degree)))


def _beam(chip: Chip, n: int, gates: float, toll: float) -> tuple[int, ...] | None:
    """Grows many lines site by site, and keeps the best of each length.

    Besides its loss, a site costs `toll · (gates + 1) · L` for each of its unused neighbours, where
    L is the median loss of a pair. As in Warnsdorff's rule, a toll keeps a line close to itself and
    to the rim of the chip, so that it cuts off fewer sites.
    """
    width = max(_MIN_BEAM_WIDTH, _BEAM_LINES // n)
    toll = toll * (gates + 1) * float(np.median(list(chip.pair_loss.values())))
    # For each site: every neighbour, what a step there costs, its bit, and its neighbours' bits.
    around = [sum(1 << other for other in others) for others in chip.neighbours]
    steps = [
        [
            (t, gates * chip.pair_loss[s, t] + chip.readout_loss[t], 1 << t, around[t])
            for t in others
        ]
        for s, others in enumerate(chip.neighbours)
    ]
    # Each entry is a cost, a line, and the unused sites as bits.
    beam: list[tuple[float, tuple[int, ...], int]] = [
        (chip.readout_loss[s] + toll * len(onward), (s,), ~(1 << s))
        for s, onward in enumerate(steps)
    ]
    beam = sorted(beam)[: _BEAM_STARTS * width]
    for _ in range(n - 1):
        grown: dict[tuple[int, int], tuple[float, tuple[int, ...], int]] = {}
        for cost, line, unused in beam:
            for site, step, bit, beside in steps[line[-1]]:
                if unused & bit:
                    total = cost + (step + toll * (beside & unused).bit_count())
                    if (rival := grown.get((site, unused))) is None or total < rival[0]:
                        grown[site, unused] = total, (*line, site), unused ^ bit
        beam = sorted(grown.values())[:width]
    return beam[0][1] if beam else None
