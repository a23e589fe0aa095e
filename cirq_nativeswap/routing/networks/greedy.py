"""A greedy router for commuting interactions, on any connected set of wires.

The gates commute, so all that are still to do draw their spins together at once. Each round makes
disjoint SWAPs that raise

    Φ = Σ d(u, v)^(-α),

summed over the partners u and v that have not yet been neighbours. d is the number of pairs on the
way between their wires, and α is one of `_POWERS`. Near partners therefore count the most.
"""

from collections.abc import Iterator

import networkx as nx
import numpy as np

from cirq_nativeswap.routing.layout.subgraph import Adjacency, Edge
from cirq_nativeswap.routing.layout.tabu import TabuSearch, adjacency_matrix, aligned
from cirq_nativeswap.routing.networks.edge_colouring import in_rounds
from cirq_nativeswap.routing.networks.swap_schedule import NO_SPIN, Meeting, SwapSchedule, trim

#: Each pass draws its α from these, so that passes differ in how far they look.
_POWERS = (0.5, 1.0, 2.0)
#: The terms of Φ are multiples of 1 / this. They add without rounding, on every machine alike.
_RESOLUTION = 4096
#: Less than one such multiple: a SWAP that gains no more than this gains nothing.
_NO_GAIN = 1e-4
#: Gains are multiplied by a random factor from 1 to this, so that passes break near ties apart.
_JITTER = 1.5
#: The most placements to start from, and the passes made from each.
_MAX_STARTS, _PASSES = 8, 3
#: A pass costs about 2 · edges · wires. The starts share the first amount of that work, and a
#: problem past the second gets a single pass.
_WORK_FOR_STARTS, _MAX_WORK_FOR_PASSES = 20_000, 500_000
#: The tabu search makes this many moves for each wire, on up to so many wires: each costs wires³.
_TABU_MOVES_PER_WIRE, _MAX_TABU_WIRES = 6, 200


def greedy_schedules(partners: Adjacency, wires: nx.Graph, seed: int) -> Iterator[SwapSchedule]:
    """Yields schedules on a connected graph of wires 0 to m - 1, which may outnumber the spins.

    1. Start with the two graphs laid along each other, and later from random placements.
    2. Bring partners closer by tabu search.
    3. Make a few passes, each from where the last one ended, which tends to be a good placement.
    """
    n, m, rng = len(partners), len(wires), np.random.default_rng(seed)
    adjacency = adjacency_matrix(partners, m)
    pairs = np.array(sorted(map(sorted, wires.edges)))
    distance = np.zeros((m, m), np.float32)
    for wire, lengths in nx.all_pairs_shortest_path_length(wires):
        distance[wire, list(lengths)] = list(lengths.values())
    places = aligned(partners, [list(wires[wire]) for wire in range(m)])
    work = int(adjacency.sum()) * m
    for start in range(max(1, min(_MAX_STARTS, n // 2, _WORK_FOR_STARTS // work))):
        places = rng.permutation(m) if start else places  # 1.
        if m <= _MAX_TABU_WIRES:
            places = _gathered(adjacency, distance, places, rng)  # 2.
        order = np.argsort(places)
        for _ in range(_PASSES if work < _MAX_WORK_FOR_PASSES else 1):  # 3.
            terms = np.maximum(distance, 1.0) ** -float(rng.choice(_POWERS))
            closeness = np.round(_RESOLUTION * terms) / _RESOLUTION
            router = _GreedyPass(adjacency[np.ix_(order, order)], pairs, distance)
            schedule = trim(SwapSchedule(tuple(order.tolist()), router.run(closeness, rng)))
            order = np.array(schedule.final_order())
            yield schedule.relabelled([*range(n), *[NO_SPIN] * (m - n)])


def _gathered(
    adjacency: np.ndarray, distance: np.ndarray, places: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Returns places with a low Σ (d(u, v) - 1) over all partners u and v."""
    search = TabuSearch(adjacency, np.maximum(distance - 1, 0), places)
    least = search.total()
    for _ in range(_TABU_MOVES_PER_WIRE * len(places)):
        if not least:
            break
        search.move(rng)
        if search.total() < least:
            least, places = search.total(), search.places.copy()
    return places


class _GreedyPass:
    """One routing of all edges, from one placement.

    Args:
        apart: `apart[a, b]` is 1 while the spins on wires a and b are partners that have not yet
            been neighbours. The pass changes it.
        pairs: The coupled wires, with a row (a, b) for each, a < b.
        distance: d for each two wires.
    """

    def __init__(self, apart: np.ndarray, pairs: np.ndarray, distance: np.ndarray) -> None:
        self.apart, self.pairs, self.distance = apart, pairs, distance
        self.meetings: list[Meeting] = []
        #: Neighbours whose interaction waits for a SWAP that it could share a block with.
        self.waiting: set[Edge] = set()
        self._note_neighbours()

    def run(self, closeness: np.ndarray, rng: np.random.Generator) -> tuple[Meeting, ...]:
        """Returns the meetings. `closeness[a, b]` is the term of Φ for partners on wires a and b.

        A SWAP of wires a and b gains

            ΔΦ = Σ_x (apart[a, x] - apart[b, x]) · (closeness[b, x] - closeness[a, x]).

        A round takes SWAPs in order of their gain, which counts double for a waiting pair: there
        the SWAP adds one entangler to the ZZ, and not three.
        """
        apart, (left, right) = self.apart, self.pairs.T
        nearer = closeness[right] - closeness[left]
        while apart.any():
            gains = np.einsum("ex,ex->e", apart[left] - apart[right], nearer)
            useful = np.flatnonzero(gains > _NO_GAIN).tolist()
            pairs = {k: (int(left[k]), int(right[k])) for k in useful}
            merit = gains * rng.uniform(1, _JITTER, len(gains))
            swaps: list[Edge] = []
            busy: set[int] = set()
            for k in sorted(useful, key=lambda k: -merit[k] * (1 + (pairs[k] in self.waiting))):
                a, b = pairs[k]
                # The SWAPs already made in this round may have done the job.
                if busy.isdisjoint((a, b)) and (apart[a] - apart[b]) @ nearer[k] > _NO_GAIN:
                    self._exchange(a, b)
                    swaps.append((a, b))
                    busy.update((a, b))
            if swaps:
                self._finish_round(swaps)
            else:
                self._join_nearest()
        self._interact(sorted(self.waiting))
        return tuple(self.meetings)

    def _note_neighbours(self) -> None:
        for a, b in self.pairs[self.apart[tuple(self.pairs.T)] > 0].tolist():
            self.apart[a, b] = self.apart[b, a] = 0
            self.waiting.add((a, b))

    def _exchange(self, a: int, b: int) -> None:
        for array in (self.apart, self.apart.T):
            array[a], array[b] = array[b].copy(), array[a].copy()

    def _interact(self, pairs: list[Edge]) -> None:
        self.meetings += [Meeting(a, b, True, False) for a, b in in_rounds(pairs)]

    def _finish_round(self, swaps: list[Edge]) -> None:
        """Records the SWAPs, after the waiting interactions of the spins that they would part."""
        moving = {wire for swap in swaps for wire in swap}
        parted = sorted(p for p in self.waiting.difference(swaps) if not moving.isdisjoint(p))
        self._interact(parted)
        self.meetings += [Meeting(a, b, (a, b) in self.waiting, True) for a, b in swaps]
        self.waiting.difference_update(parted, swaps)
        self._note_neighbours()

    def _join_nearest(self) -> None:
        """Leaves a local maximum of Φ: of the nearest two partners, one walks to the other."""
        distance = self.distance
        a, goal = divmod(int(np.where(self.apart, distance, np.inf).argmin()), len(distance))
        while distance[a, goal] > 1:
            b = int(np.where(distance[a] == 1, distance[goal], np.inf).argmin())
            self._exchange(a, b)
            self._finish_round([(min(a, b), max(a, b))])
            a = b
