"""The best line of qubits on a device.

Narrow devices (lines, rings, trees, heavy-hex lattices, small grids) are solved exactly, by
sweeping over the sites and keeping the cheapest set of path pieces for each way of crossing the
frontier. Wider ones get a beam search.
"""

import functools
import heapq
import itertools
from collections.abc import Iterable
from typing import NamedTuple

import cirq
import networkx as nx
import numpy as np

from cirq_nativeswap._checks import real_number, whole_number
from cirq_nativeswap.devices import NativeDevice
from cirq_nativeswap.devices.chip import Chip, chip_of

_MAX_MOVES = 150_000
_MAX_TABLE_ENTRIES = 20_000_000
_BEAM_STATES = 30_000

#: A piece of path is the two unswept sites that it leads to. `_END` is an end of the whole line.
_END = -1
_Pieces = tuple[tuple[int, int], ...]
_EMPTY: _Pieces = ()
_FINISHED: _Pieces = ((_END, _END),)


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
    sweep = _sweep(chip)
    if sweep is not None and n * sum(stage.states for stage in sweep) <= _MAX_TABLE_ENTRIES:
        line = _exact(chip, sweep, n, gates_per_pair)
    else:
        tries = (_beam(chip, n, gates_per_pair, hug) for hug in (0, 0.3, 3, 1000))
        line = next(filter(None, tries), None)
    return None if line is None else min(line, line[::-1])


class _Stage(NamedTuple):
    """The moves at one site, sorted by the state they lead to. `onward` are the pairs taken."""

    site: int
    states: int
    finished: int | None
    source: np.ndarray
    target: np.ndarray
    used: np.ndarray
    pair_loss: np.ndarray
    onward: tuple[tuple[int, ...], ...]


def _narrow_order(chip: Chip) -> list[int]:
    """Returns an order of the sites in which few pairs cross the frontier."""

    def work(order: list[int]) -> float:
        rank = {site: i for i, site in enumerate(order)}
        changes = (sum(1 if rank[t] > rank[s] else -1 for t in chip.neighbours[s]) for s in order)
        return sum(2.0 ** min(width, 60) for width in itertools.accumulate(changes))

    def greedy(priority: list[int]) -> list[int]:
        rank = {site: i for i, site in enumerate(priority)}
        growth = {site: len(chip.neighbours[site]) for site in priority}
        order: list[int] = []
        heap: list[tuple[int, int, int]] = []
        for start in priority:
            heap.append((0, 0, start))
            while heap:
                site = heapq.heappop(heap)[2]
                if growth.pop(site, None) is not None:
                    order.append(site)
                    for other in filter(growth.__contains__, chip.neighbours[site]):
                        growth[other] -= 2
                        heapq.heappush(heap, (max(growth[other], 0) > 0, rank[other], other))
        return order

    plain = list(range(len(chip.qubits)))
    banded = list(nx.utils.cuthill_mckee_ordering(chip.graph))
    return min(plain, greedy(plain), greedy(banded), key=work)


@functools.lru_cache(maxsize=8)
def _sweep(chip: Chip) -> list[_Stage] | None:
    """Returns every way to extend pieces of path site by site, or None if there are too many."""
    stages = []
    swept: set[int] = set()
    states = {_EMPTY: 0}
    total = 0
    for site in _narrow_order(chip):
        swept.add(site)
        ahead = [other for other in chip.neighbours[site] if other not in swept]
        reached = {_EMPTY: 0}
        moves = []
        for pieces, source in states.items():
            for after, used, onward in _moves(pieces, site, ahead):
                cost = sum(chip.pair_loss[site, other] for other in onward)
                moves.append((reached.setdefault(after, len(reached)), source, used, cost, onward))
            if total + len(moves) > _MAX_MOVES or len(reached) > _MAX_MOVES // 50:
                return None
        total += len(moves)
        targets, sources, uses, costs, onwards = zip(*sorted(moves))
        columns = np.array(sources), np.array(targets), np.array(uses), np.array(costs)
        stages.append(_Stage(site, len(reached), reached.get(_FINISHED), *columns, onwards))
        states = reached
    return stages


def _moves(pieces: _Pieces, site: int, ahead: list[int]) -> list[tuple[_Pieces, bool, tuple]]:
    """Returns the pieces afterwards, whether the site is used, and the pairs taken onward."""
    arriving = [a if b == site else b for a, b in pieces if site in (a, b)]
    moves: list[tuple[_Pieces, bool, tuple]] = [] if arriving else [(pieces, False, ())]
    if len(arriving) > 2 or pieces == _FINISHED:
        return moves
    others = [piece for piece in pieces if site not in piece]
    ends = sum(a == _END for a, _ in pieces)
    for exits in itertools.combinations([_END] * (ends < 2) + ahead, 2 - len(arriving)):
        a, b = sorted((*arriving, *exits))
        if a != b or (a == _END and not others):  # Neither a loop nor a line with leftovers.
            onward = tuple(other for other in exits if other != _END)
            moves.append((tuple(sorted([*others, (a, b)])), True, onward))
    return moves


def _exact(chip: Chip, sweep: list[_Stage], n: int, gates: float) -> tuple[int, ...] | None:
    """Fills a table of least losses by state and number of sites used, then walks it back."""

    def arrivals(stage: _Stage, table: np.ndarray) -> np.ndarray:
        rows = table[stage.source]
        cost = gates * stage.pair_loss[stage.used] + chip.readout_loss[stage.site]
        rows[stage.used, 1:] = rows[stage.used, :-1] + cost[:, None]
        rows[stage.used, 0] = np.inf
        return rows

    tables = [np.array([[0.0] + [np.inf] * n])]
    for stage in sweep:
        starts = np.searchsorted(stage.target, np.arange(stage.states))
        tables.append(np.minimum.reduceat(arrivals(stage, tables[-1]), starts))
    state, count = sweep[-1].finished, n
    if state is None or np.isinf(tables[-1][state, n]):
        return None
    path = nx.Graph()
    for stage, table in zip(sweep[::-1], tables[-2::-1]):
        losses = np.where(stage.target == state, arrivals(stage, table)[:, count], np.inf)
        # Among equals, leave late sites unused.
        move = min(np.flatnonzero(losses <= losses.min() * (1 + 1e-12)), key=stage.used.__getitem__)
        path.add_edges_from((stage.site, other) for other in stage.onward[move])
        state, count = stage.source[move], count - int(stage.used[move])
    return tuple(nx.dfs_preorder_nodes(path, min(path, key=path.degree)))


def _beam(chip: Chip, n: int, gates: float, hug: float) -> tuple[int, ...] | None:
    """Grows the best lines site by site. `hug` favours sites with few free neighbours."""
    width = max(8, _BEAM_STATES // n)
    toll = hug * (gates + 1) * float(np.median(list(chip.pair_loss.values())))
    starts = ((chip.readout_loss[s] + toll * len(o), (s,)) for s, o in enumerate(chip.neighbours))
    beam: list[tuple[float, tuple[int, ...]]] = heapq.nsmallest(4 * width, starts)
    for _ in range(n - 1):
        grown: dict[tuple[int, frozenset[int]], tuple[float, tuple[int, ...]]] = {}
        for cost, line in beam:
            used = frozenset(line)
            for site in chip.neighbours[line[-1]]:
                if site not in used:
                    step = gates * chip.pair_loss[line[-1], site] + chip.readout_loss[site]
                    step += toll * sum(other not in used for other in chip.neighbours[site])
                    new = (cost + step, (*line, site))
                    grown[site, used] = min(new, grown.get((site, used), new))
        beam = heapq.nsmallest(width, grown.values())
    return beam[0][1] if beam else None
