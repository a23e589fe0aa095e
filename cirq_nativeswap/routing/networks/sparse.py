"""Short SWAP schedules for sparse graphs on a line.

A sparse graph needs only the first few rounds of the full network, if its spins start in the right
places. Matsuo, Yamashita and Egger (arXiv:2212.05666) ask a SAT solver for the placement that needs
the fewest rounds. Here a tabu search and a backtracking search share that job, and brickwork
annealing then takes SWAPs out of the rounds that are left.

Every bound on work is a count of moves and never a time, so a seed always gives the same result.
"""

import functools
import logging
from collections.abc import Iterator

import numpy as np

from cirq_nativeswap._progress import progress
from cirq_nativeswap.routing.layout.subgraph import Adjacency, embeddings
from cirq_nativeswap.routing.layout.tabu import TabuSearch, adjacency_matrix, aligned
from cirq_nativeswap.routing.networks.brickwork import Brickwork
from cirq_nativeswap.routing.networks.swap_schedule import SwapSchedule, brickwork_slots

_log = logging.getLogger(__name__)

#: A tabu move multiplies two n by n matrices, so past this many spins too few moves are affordable.
_MAX_SPINS = 400
#: Past this many spins, a graph with over two thirds of all edges has too few rounds to save.
_MAX_DENSE_SPINS = 30
#: Alignment is tried for this many numbers of rounds. It is meant for thin graphs, which need few.
_ALIGNMENT_ROUNDS = 3
#: The most tabu moves. Past `_TABU_SPINS` spins they fall as 1 / n², as a move grows dearer.
_TABU_MOVES, _TABU_SPINS = 3000, 120
#: What an edge costs for each round by which it misses the network, besides 1 for missing it. It
#: draws near misses in, and is a power of two so that costs add without rounding.
_LATE_PRICE = 0.125
#: The most backtracking tries. Past `_BACKTRACKING_EDGES` edges they fall as 1 / edges², since a
#: try grows dearer and success rarer.
_BACKTRACKING_TRIES, _BACKTRACKING_EDGES = 8000, 30
#: The most annealing moves. Past `_ANNEALING_ROUNDS` rounds they fall as 1 / rounds, since an
#: accepted move rewrites every round.
_ANNEALING_MOVES, _ANNEALING_ROUNDS = 60_000, 8
#: Each run's extra rounds and first temperature. Extra rounds trade depth for fewer SWAPs.
_ANNEALING_RUNS = ((0, 2.0), (0, 1.0), (1, 1.6), (2, 2.0))


@functools.lru_cache(maxsize=16)
def line_schedules(partners: Adjacency, seed: int) -> tuple[SwapSchedule, ...]:
    """Returns a few short schedules on a line, or none where a search could gain next to nothing.

    1. A spin meets one other in a round, so the greatest degree bounds the rounds from below.
    2. Find a first placement: by laying the graph along the network, or else by tabu search.
    3. Ask the backtracking search for one round less, until it fails.
    4. Anneal the brickwork several times, for the caller to choose among the results.
    """
    n, edges = len(partners), sum(map(len, partners)) // 2
    missing = n * (n - 1) // 2 - edges
    if not missing or n > _MAX_SPINS or (n > _MAX_DENSE_SPINS and 2 * missing < edges):
        return ()
    rng = np.random.default_rng(seed)
    fewest = max(2, *map(len, partners))  # 1.
    near_fewest = range(fewest, min(n, fewest + _ALIGNMENT_ROUNDS))
    alignments = (_by_alignment(partners, rounds) for rounds in near_fewest)
    best = next(filter(None, alignments), None) or _by_tabu(partners, fewest, rng)  # 2.
    _log.debug("A first placement of %d spins needs %d rounds.", n, best.rounds)
    scaled = 3 * n + _BACKTRACKING_TRIES * _BACKTRACKING_EDGES**2 // edges**2
    tries = min(n**3, _BACKTRACKING_TRIES, scaled)
    while best.rounds > fewest and (
        shorter := _by_backtracking(partners, best.rounds - 1, tries, seed)  # 3.
    ):
        best = shorter
    _log.debug("Backtracking leaves %d rounds, against a lower bound of %d.", best.rounds, fewest)
    schedules = [best.schedule()]
    moves = min(10 * n**3, _ANNEALING_MOVES, _ANNEALING_MOVES * _ANNEALING_ROUNDS // best.rounds)
    for extra, temperature in _ANNEALING_RUNS:  # 4.
        brickwork = Brickwork(partners, best.start, best.rounds + extra, best.shift)
        schedules.append(brickwork.anneal(moves, temperature, rng))
    return tuple(dict.fromkeys(schedules))


@functools.lru_cache(maxsize=2)
def _meeting_rounds(n: int, shift: int) -> np.ndarray:
    """Returns the round of the full network in which the spins from places i and j meet."""
    now, rounds = np.arange(n), np.zeros((n, n), int)
    for k, slots in enumerate(brickwork_slots(n, n, shift)):
        a = np.arange(slots.start, slots.stop, slots.step)
        rounds[now[a], now[a + 1]] = rounds[now[a + 1], now[a]] = k
        now[a], now[a + 1] = now[a + 1], now[a]
    return rounds


def _by_tabu(partners: Adjacency, fewest: int, rng: np.random.Generator) -> Brickwork:
    """Asks the tabu search for R = n - 1 rounds, and for one less after each success.

    An edge whose places meet in round r costs nothing if r < R, and otherwise

        1 + `_LATE_PRICE` · min(r - R + 1, n - r).

    The minimum is the way to the nearer end of the first R rounds: the full network repeats after
    n rounds, so places that meet very late are close to places that meet at once.
    """
    n = len(partners)
    meets_in, adjacency = _meeting_rounds(n, 1), adjacency_matrix(partners, n)

    def cost(rounds: int) -> np.ndarray:
        late = np.minimum(meets_in - rounds + 1, n - meets_in)
        return np.where(late > 0, 1 + _LATE_PRICE * late, 0)

    rounds, places = n, rng.permutation(n)
    search = TabuSearch(adjacency, cost(rounds - 1), places)
    moves = min(n**3 // 2, _TABU_MOVES, _TABU_MOVES * _TABU_SPINS**2 // n**2)
    for _ in progress(range(moves), "Placing"):
        if search.total():
            search.move(rng)
        elif rounds > fewest:
            rounds, places = rounds - 1, search.places.copy()
            search.set_cost(cost(rounds - 1))
        if rounds <= fewest:
            break
    return Brickwork(partners, places.tolist(), rounds, 1)


def _meeting_graphs(n: int, rounds: int) -> Iterator[tuple[int, Adjacency]]:
    """Yields each shift, with the graph of the places whose spins meet within so many rounds.

    If n is odd, one shift mirrors the other and is left out.
    """
    for shift in (1, 0)[: 2 - n % 2]:
        meet = (_meeting_rounds(n, shift) < rounds) & ~np.eye(n, dtype=bool)
        yield shift, [np.flatnonzero(row).tolist() for row in meet]


def _by_backtracking(partners: Adjacency, rounds: int, tries: int, seed: int) -> Brickwork | None:
    """Looks for the problem's graph inside the graph of the places that meet."""
    for shift, host in _meeting_graphs(len(partners), rounds):
        # Shift 1 has suited more graphs, so it gets more of the work.
        for places in embeddings(partners, host, tries if shift else tries // 4, seed):
            return Brickwork(partners, places, rounds, shift)
    return None


def _by_alignment(partners: Adjacency, rounds: int) -> Brickwork | None:
    """Lays a long, thin graph along the network. A ring needs three rounds, whatever its size."""
    for shift, host in _meeting_graphs(len(partners), rounds):
        places = aligned(partners, host).tolist()
        if all(places[v] in host[a] for a, others in zip(places, partners) for v in others):
            return Brickwork(partners, places, rounds, shift)
    return None
