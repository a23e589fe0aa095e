"""Routing commuting interactions on any connected set of sites, one round of SWAPs at a time."""

from collections.abc import Iterator

import networkx as nx
import numpy as np

from cirq_nativeswap.routing.layout.subgraph import Adjacency, Edge
from cirq_nativeswap.routing.layout.tabu import Assignment, adjacency_matrix, aligned
from cirq_nativeswap.routing.networks.edge_colouring import in_rounds
from cirq_nativeswap.routing.networks.swap_schedule import NO_SPIN, Route, Step, trim

_MAX_STARTS = 8
_MAX_TABU_WIRES = 200
_PASSES = 3


class _Pass:
    """One routing. `todo[a, b]` is 1 while the spins on wires a and b have yet to be neighbours."""

    def __init__(self, todo: np.ndarray, pairs: np.ndarray, distance: np.ndarray) -> None:
        self.todo, self.pairs, self.distance = todo, pairs, distance
        self.steps: list[Step] = []
        #: Neighbours whose interaction waits for a SWAP that it could share a block with.
        self.due: set[Edge] = set()
        self._notice()

    def _notice(self) -> None:
        for a, b in self.pairs[self.todo[tuple(self.pairs.T)] > 0].tolist():
            self.todo[a, b] = self.todo[b, a] = 0
            self.due.add((a, b))

    def _trade(self, a: int, b: int) -> None:
        for array in (self.todo, self.todo.T):
            array[a], array[b] = array[b].copy(), array[a].copy()

    def _commit(self, swaps: list[Edge]) -> None:
        moving = {wire for swap in swaps for wire in swap}
        alone = sorted(pair for pair in self.due.difference(swaps) if not moving.isdisjoint(pair))
        self.steps += [(a, b, True, False) for a, b in in_rounds(alone)]
        self.steps += [(a, b, (a, b) in self.due, True) for a, b in swaps]
        self.due.difference_update(alone, swaps)
        self._notice()

    def run(self, pull: np.ndarray, rng: np.random.Generator) -> tuple[Step, ...]:
        """Makes the SWAPs that raise the sum of `pull` over what is left to do."""
        todo, (left, right) = self.todo, self.pairs.T
        towards = pull[right] - pull[left]
        while todo.any():
            gains = np.einsum("ex,ex->e", todo[left] - todo[right], towards)
            useful = np.flatnonzero(gains > 1e-4).tolist()
            pairs = {k: (int(left[k]), int(right[k])) for k in useful}
            merit = gains * rng.uniform(1, 1.5, len(gains))
            swaps: list[Edge] = []
            busy: set[int] = set()
            for k in sorted(useful, key=lambda k: -merit[k] * (1 + (pairs[k] in self.due))):
                a, b = pairs[k]
                # The SWAPs already made in this round may have done the job.
                if busy.isdisjoint((a, b)) and (todo[a] - todo[b]) @ towards[k] > 1e-4:
                    self._trade(a, b)
                    swaps.append((a, b))
                    busy.update((a, b))
            if swaps:
                self._commit(swaps)
            else:
                self._fetch_nearest()
        return (*self.steps, *((a, b, True, False) for a, b in in_rounds(sorted(self.due))))

    def _fetch_nearest(self) -> None:
        """Breaks a stalemate: walks a spin to its partner."""
        distance = self.distance
        a, goal = divmod(int(np.where(self.todo, distance, np.inf).argmin()), len(distance))
        while distance[a, goal] > 1:
            b = int(np.where(distance[a] == 1, distance[goal], np.inf).argmin())
            self._trade(a, b)
            self._commit([(min(a, b), max(a, b))])
            a = b


def greedy_routes(partners: Adjacency, wires: nx.Graph, seed: int) -> Iterator[Route]:
    """Yields routes on a connected graph of wires 0 to m - 1, which may outnumber the spins."""
    n, m, rng = len(partners), len(wires), np.random.default_rng(seed)
    adjacency = adjacency_matrix(partners, m)
    pairs = np.array(sorted(map(sorted, wires.edges)))
    distance = np.zeros((m, m), np.float32)
    for wire, lengths in nx.all_pairs_shortest_path_length(wires):
        distance[wire, list(lengths)] = list(lengths.values())
    places = aligned(partners, [list(wires[wire]) for wire in range(m)])
    work = int(adjacency.sum()) * m
    for start in range(max(1, min(_MAX_STARTS, n // 2, 20_000 // work))):
        places = rng.permutation(m) if start else places
        if m <= _MAX_TABU_WIRES:
            places = _gathered(adjacency, distance, places, rng)
        order = np.argsort(places)
        # The end of one pass is a good start for the next.
        for _ in range(_PASSES if work < 500_000 else 1):
            pull = _pull(distance, rng.choice([0.5, 1.0, 2.0]))
            steps = _Pass(adjacency[np.ix_(order, order)], pairs, distance).run(pull, rng)
            route = trim(Route(tuple(order.tolist()), steps))
            order = np.array(route.final_order())
            yield route.relabelled([*range(n), *[NO_SPIN] * (m - n)])


def _pull(distance: np.ndarray, power: float) -> np.ndarray:
    """Near partners pull hardest. The values are multiples of 2⁻¹², which add without rounding."""
    return np.round(4096 * np.maximum(distance, 1.0) ** -float(power)) / 4096


def _gathered(
    adjacency: np.ndarray, distance: np.ndarray, places: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Returns places at which partners are close."""
    search = Assignment(adjacency, np.maximum(distance - 1, 0), places)
    least = search.total()
    for _ in range(6 * len(places)):
        if not least:
            break
        search.move(rng)
        if search.total() < least:
            least, places = search.total(), search.places.copy()
    return places
