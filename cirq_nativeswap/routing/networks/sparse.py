"""Brickwork schedules for sparse graphs on a line. A parity network needs that shape.

A sparse graph needs only the first few rounds of the full network, if its spins start in the right
places. Matsuo, Yamashita and Egger (arXiv:2212.05666) ask a SAT solver for the placement that needs
the fewest rounds. Here annealing finds it, and then takes SWAPs out of the rounds that are left.
"""

import functools
import logging
from collections.abc import Iterator
from typing import NamedTuple

import networkx as nx
import numpy as np

from cirq_nativeswap import _jit
from cirq_nativeswap._progress import progress
from cirq_nativeswap.routing.layout.alignment import aligned
from cirq_nativeswap.routing.layout.subgraph import Adjacency, Edge
from cirq_nativeswap.routing.networks.annealed import most_moves, wire_schedules
from cirq_nativeswap.routing.networks.annealing import Cooling, SwapRules, annealed, move_seconds
from cirq_nativeswap.routing.networks.swap_schedule import (
    Meeting,
    SwapSchedule,
    brickwork_slots,
    trim,
    trimmed_schedule,
)
from cirq_nativeswap.routing.networks.tables import EdgeTable, WireTable

_log = logging.getLogger(__name__)

#: Past this many spins, a graph with over two thirds of all edges has too few rounds to save.
_MAX_DENSE_SPINS = 30
#: A graph is large if its spins times the partners of all its spins come to this.
_LARGE = 100_000
#: Alignment is tried for this many numbers of rounds. It is meant for thin graphs, which need few.
_ALIGNMENT_ROUNDS = 3
#: A graph in which a spin has more partners than this is not taken for thin.
_MAX_THIN_DEGREE = 12
#: What an edge costs for each round by which it misses the network, besides 1 for missing it. It
#: draws near misses in.
_LATE_PRICE = 0.25
#: In missed edges.
_PLACING = Cooling(1.2, 0.2, 1.0, 1.0, insistence=0.25)
#: The work of one try at a placement, by `move_seconds`, and its most moves for n spins over n⁴.
_PLACING_WORK, _PLACING_MOVES_PER_N4 = 3.0, 1.0
#: The search ends once it has failed this often with one round less than its best.
_PLACING_FAILURES = 2
#: It does not try to save less than this share of the rounds.
_ROUNDS_TOLERANCE = 0.015
#: A parity network pays for its SWAPs alone, and a SWAP network less for those that share a block.
_PARITY, _DIRECT = SwapRules(0.0, 1.0, 1.0, 1.0), SwapRules(2 / 3, 1.0, 1.0, 1.0)
#: In SWAPs. At six or more times the temperature, an edge is let go only rarely and briefly.
_THINNING = Cooling(1.0, 0.25, 3.0, 8.0)
#: Each run's prices and extra rounds. Those trade depth for fewer SWAPs, and with -1 the run may
#: find a shorter brickwork than any that is full.
_RUNS = ((_PARITY, 0), (_PARITY, -1), (_DIRECT, 0), (_PARITY, 1))
#: The work of one such run.
_THINNING_WORK = 6.0
#: While that work lasts, the runs are repeated once for every so many spins. On an unevenly
#: calibrated line, equally short schedules differ in error.
_SPINS_PER_REPEAT = 3
#: With fewer moves than this for each spin and round, a run would gain next to nothing.
_LEAST_THINNING_MOVES = 10


class _Brickwork(NamedTuple):
    """Each spin's first place, the number of rounds, and the lowest wire of the first round."""

    places: np.ndarray
    rounds: int
    shift: int

    def paths(self) -> np.ndarray:
        """Returns each spin's place before each round but the first, if every slot has a SWAP."""
        return _full_paths(len(self.places), self.rounds, self.shift)[self.places, 1:]


def is_dense(partners: Adjacency) -> bool:
    """Whether a graph needs so much of the full network that a search would gain little."""
    n, entries = len(partners), sum(map(len, partners))
    return n > _MAX_DENSE_SPINS and 3 * entries > 2 * n * (n - 1)


@functools.lru_cache(maxsize=16)
def line_schedules(partners: Adjacency, seed: int, effort: float = 1.0) -> tuple[SwapSchedule, ...]:
    """Returns a few short schedules on a line. For a dense graph that is the trimmed network.

    1. A spin meets one other in a round, so the greatest degree bounds the rounds from below.
    2. Find a placement: by laying the graph along the network, or else by annealing.
    3. Anneal the brickwork several times, for the caller to choose among the results.
    """
    n = len(partners)
    if is_dense(partners) or sum(map(len, partners)) == n * (n - 1):
        return (trimmed_schedule(partners),)
    edges, random = EdgeTable.of(partners, n), _jit.random_state(seed)
    fewest = max(2, *map(len, partners))  # 1.
    best = next(_by_alignment(partners, fewest), None)  # 2.
    best = best or _by_annealing(edges, fewest, random, effort)
    _log.debug("%d spins need %d rounds, against a lower bound of %d.", n, best.rounds, fewest)
    schedules = [trimmed_schedule(partners)] if n <= _MAX_DENSE_SPINS else []
    schedules.append(_schedule(partners, best.paths(), best.shift))
    affordable = int(effort * _THINNING_WORK / move_seconds(edges, best.rounds))
    moves = min(most_moves(n), affordable)
    if moves >= _LEAST_THINNING_MOVES * n * best.rounds:  # 3.
        wires = WireTable.of(nx.path_graph(n))
        for rules, extra in _RUNS * max(1, min(n // _SPINS_PER_REPEAT, affordable // moves)):
            if best.rounds + extra > 2:  # The first and the last round need no SWAPs.
                paths = best._replace(rounds=best.rounds + extra).paths()
                rules = rules._replace(shift=1 - best.shift)
                paths, unmet = annealed(edges, wires, rules, paths, _THINNING, moves, random)
                schedules += [] if unmet else [_schedule(partners, paths, best.shift)]
    return tuple(dict.fromkeys(schedules))


def settles_the_line(partners: Adjacency, seed: int, effort: float) -> bool:
    """Whether other searches on a line would be slow, and unlikely to beat the brickwork.

    That is so for a large graph whose brickwork is nearly as short as can be, or is over half of
    the full network, where routing greedily takes more SWAPs.
    """
    n, entries = len(partners), sum(map(len, partners))
    if is_dense(partners) or entries == n * (n - 1):
        return True
    if entries * n < _LARGE:
        return False
    depth = line_schedules(partners, seed, effort)[0].swap_layers()
    return not max(map(len, partners)) < depth <= n / 2


@functools.lru_cache(maxsize=16)
def parity_schedules(partners: Adjacency, seed: int, effort: float) -> tuple[SwapSchedule, ...]:
    """Returns those of `line_schedules`, and greedy ones. These are deeper, with fewer SWAPs."""
    schedules, n = line_schedules(partners, seed, effort), len(partners)
    if not settles_the_line(partners, seed, effort):
        wires = WireTable.of(nx.path_graph(n))
        schedules += tuple(wire_schedules(partners, wires, _DIRECT, seed, effort=0))
    return tuple(dict.fromkeys(schedules))


def _full_paths(n: int, rounds: int, shift: int) -> np.ndarray:
    """Returns where the spin from each place is before each round of the full network.

    A spin keeps its direction, and waits for a round at an end of the line. So it goes round a
    circle of 2 n steps, of which the line is the shadow.
    """
    place = np.arange(n)
    angle = np.where((place + shift) % 2, 2 * n - 1 - place, place)[:, None] + np.arange(rounds)
    angle %= 2 * n
    return np.minimum(angle, 2 * n - 1 - angle)


def _meetings(n: int, rounds: int, shift: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yields, for each round of the full network, the first places of the spins that meet."""
    held = np.argsort(_full_paths(n, rounds, shift), axis=0).T
    for now, slots in zip(held, brickwork_slots(n, rounds, shift)):
        yield now[slots.start : n - 1 : 2], now[slots.start + 1 :: 2]


def _by_alignment(partners: Adjacency, fewest: int) -> Iterator[_Brickwork]:
    """Lays a long, thin graph along the network. A ring needs three rounds, whatever its size."""
    n = len(partners)
    if fewest > _MAX_THIN_DEGREE:
        return
    for rounds in range(fewest, min(n, fewest + _ALIGNMENT_ROUNDS)):
        for shift in (1, 0)[: 2 - n % 2]:  # If n is odd, one shift mirrors the other.
            host: list[list[int]] = [[] for _ in range(n)]
            for left, right in _meetings(n, rounds, shift):
                for a, b in zip(left.tolist(), right.tolist()):
                    host[a].append(b)
                    host[b].append(a)
            places = aligned(partners, [sorted(others) for others in host])
            if all(places[v] in host[a] for a, others in zip(places, partners) for v in others):
                yield _Brickwork(places, rounds, shift)


def _by_annealing(edges: EdgeTable, fewest: int, random: np.ndarray, effort: float) -> _Brickwork:
    """Bisects the number of rounds R, annealing a placement for each.

    An edge whose places meet in round r costs nothing if r < R, and otherwise

        1 + `_LATE_PRICE` · min(r - R + 1, n - r).

    The minimum is the way to the nearer end of the first R rounds: the full network repeats after
    n rounds, so places that meet very late are close to places that meet at once.
    """
    n = edges.spins
    affordable = effort * _PLACING_WORK / move_seconds(edges, 0)
    moves = max(1, int(min(_PLACING_MOVES_PER_N4 * n**4, affordable)))

    @functools.cache
    def meets_in(shift: int) -> np.ndarray:
        table = np.zeros((n, n))
        for k, (left, right) in enumerate(_meetings(n, n, shift)):
            table[left, right] = table[right, left] = k
        return table

    def tried(rounds: int, shift: int) -> _Brickwork | None:
        late = np.minimum(meets_in(shift) - rounds + 1, n - meets_in(shift))
        apart = np.where(late > 0, 1 + _LATE_PRICE * late, -1.0)
        np.fill_diagonal(apart, 0)
        wires, rules = WireTable.from_apart(apart, np.zeros(n)), SwapRules(0.0, 0.0, 0.0, 0.0)
        paths, unmet = annealed(edges, wires, rules, best.places[:, None], _PLACING, moves, random)
        return None if unmet else _Brickwork(paths[:, 0], rounds, shift)

    best, least = _Brickwork(np.arange(n), n, 1), fewest
    for _ in progress(range(n.bit_length()), "Placing"):
        if best.rounds - least > _ROUNDS_TOLERANCE * best.rounds:
            found = tried(rounds := (least + best.rounds) // 2, 1)
            best, least = (found, least) if found else (best, rounds + 1)
    failures = 0
    while fewest < best.rounds < 1 / _ROUNDS_TOLERANCE and failures < _PLACING_FAILURES:
        found = tried(best.rounds - 1, failures % 2)
        best, failures = (found, 0) if found else (best, failures + 1)
    return best


def _schedule(partners: Adjacency, paths: np.ndarray, shift: int) -> SwapSchedule:
    """Returns the brickwork with one round more at each end than the paths, without SWAPs.

    Partners that meet twice interact where there is a SWAP anyway, and share its block.
    """
    n, orders = len(paths), np.argsort(paths, axis=0).T.tolist()
    rounds = brickwork_slots(n, len(orders) + 1, shift)
    is_partner = [set(others) for others in partners]
    bare_swap = [Meeting(a, a + 1, False, True) for a in range(n - 1)]
    meetings: list[Meeting] = []
    chosen: dict[Edge, int] = {}
    for slots, now, then in zip(rounds, [orders[0], *orders], [*orders, orders[-1]]):
        for a in slots:
            u, v = now[a], now[a + 1]
            if v in is_partner[u]:
                if (edge := (min(u, v), max(u, v))) not in chosen or u != then[a]:
                    chosen[edge] = len(meetings)
                meetings.append(Meeting(a, a + 1, False, u != then[a]))
            elif u != then[a]:
                meetings.append(bare_swap[a])
    for i in chosen.values():
        meetings[i] = meetings[i]._replace(interact=True)
    return trim(SwapSchedule(tuple(orders[0]), tuple(meetings)))
