"""Short SWAP networks for sparse graphs on a line.

Matsuo, Yamashita and Egger (arXiv:2212.05666) ask a SAT solver for the placement that needs the
fewest rounds of the full network. Here a tabu search and a backtracking search share that job, and
annealing then takes SWAPs out of the rounds that are left.
"""

import functools
from collections.abc import Iterator

import numpy as np

from cirq_nativeswap._progress import progress
from cirq_nativeswap.routing.layout.subgraph import Adjacency, embeddings
from cirq_nativeswap.routing.layout.tabu import Assignment, adjacency_matrix, aligned
from cirq_nativeswap.routing.networks.brickwork import Wall
from cirq_nativeswap.routing.networks.swap_schedule import Route

_MAX_SPINS = 400
_MAX_MOVES = 3000
_MAX_TRIES = 8000
_MAX_ANNEALING = 60_000
#: What an edge costs for each round by which it misses the network, besides 1 for missing it.
_SLOPE = 0.125


@functools.lru_cache(maxsize=2)
def _meeting_rounds(n: int, shift: int) -> np.ndarray:
    """Returns the round in which the spins from two places meet, if round 0 starts at `shift`."""
    now, rounds = np.arange(n), np.zeros((n, n), int)
    for level in range(n):
        a = np.arange((level + shift) % 2, n - 1, 2)
        rounds[now[a], now[a + 1]] = rounds[now[a + 1], now[a]] = level
        now[a], now[a + 1] = now[a + 1], now[a]
    return rounds


def _by_tabu(partners: Adjacency, fewest: int, rng: np.random.Generator) -> Wall:
    n = len(partners)
    meetings, adjacency = _meeting_rounds(n, 1), adjacency_matrix(partners, n)

    def cost(rounds: int) -> np.ndarray:
        late = np.minimum(meetings - rounds + 1, n - meetings)
        return np.where(late > 0, 1 + _SLOPE * late, 0)

    rounds, places = n, rng.permutation(n)
    search = Assignment(adjacency, cost(rounds - 1), places)
    for _ in progress(range(min(n**3 // 2, _MAX_MOVES, _MAX_MOVES * 120**2 // n**2)), "Placing"):
        if search.total():
            search.move(rng)
        elif rounds > fewest:
            rounds, places = rounds - 1, search.places.copy()
            search.set_cost(cost(rounds - 1))
        if rounds <= fewest:
            break
    return Wall(partners, places.tolist(), rounds, 1)


def _hosts(n: int, rounds: int) -> Iterator[tuple[int, list[list[int]]]]:
    """Yields each shift with the places that meet. If n is odd, one shift mirrors the other."""
    for shift in (1, 0)[: 2 - n % 2]:
        meet = (_meeting_rounds(n, shift) < rounds) & ~np.eye(n, dtype=bool)
        yield shift, [np.flatnonzero(row).tolist() for row in meet]


def _by_backtracking(partners: Adjacency, rounds: int, tries: int, seed: int) -> Wall | None:
    for shift, host in _hosts(len(partners), rounds):
        # Shift 1 has suited more graphs, so it gets more of the work.
        for places in embeddings(partners, host, tries if shift else tries // 4, seed):
            return Wall(partners, places, rounds, shift)
    return None


def _by_alignment(partners: Adjacency, rounds: int) -> Wall | None:
    """Lays a long, thin graph along the network. A ring needs three rounds, whatever its size."""
    for shift, host in _hosts(len(partners), rounds):
        places = aligned(partners, host).tolist()
        if all(places[v] in host[a] for a, others in zip(places, partners) for v in others):
            return Wall(partners, places, rounds, shift)
    return None


@functools.lru_cache(maxsize=16)
def line_routes(partners: Adjacency, seed: int) -> tuple[Route, ...]:
    """Returns a few short routes on a line, or none where a search could gain next to nothing."""
    n, ends = len(partners), sum(map(len, partners))
    missing = n * (n - 1) - ends
    if not missing or n > _MAX_SPINS or (n > 30 and missing < ends / 2):
        return ()
    rng = np.random.default_rng(seed)
    fewest = max(2, *map(len, partners))
    quick = (_by_alignment(partners, k) for k in range(fewest, min(n, fewest + 3)))
    best = next(filter(None, quick), None) or _by_tabu(partners, fewest, rng)
    tries = min(n**3, _MAX_TRIES, 3 * n + _MAX_TRIES * 60**2 // ends**2)
    while best.rounds > fewest and (
        shorter := _by_backtracking(partners, best.rounds - 1, tries, seed)
    ):
        best = shorter
    routes = [best.route()]
    moves = min(10 * n**3, _MAX_ANNEALING, _MAX_ANNEALING * 8 // best.rounds)
    for extra, heat in ((0, 2.0), (0, 1.0), (1, 1.6), (2, 2.0)):
        wall = Wall(partners, best.start, best.rounds + extra, best.shift)
        routes.append(wall.anneal(moves, heat, rng))
    return tuple(dict.fromkeys(routes))
