"""Brickwork annealing: taking SWAPs out of the first rounds of the full network on a line.

In each slot of the brickwork two neighbouring spins meet, and may or may not change places. The
*path* of a spin is its place in every round. Simulated annealing lowers

    E = (number of SWAPs) + P · (number of edges whose spins never meet),

where P is `_UNMET_PRICE`. A move makes two spins exchange paths: throughout, which is a new
placement; or only before or only after a slot in which they meet, which adds or removes that slot's
SWAP. It is accepted with probability min(1, exp(-ΔE / T)), at a temperature T that falls linearly.
"""

from collections.abc import Sequence

import numpy as np

from cirq_nativeswap.routing.layout.subgraph import Adjacency, Edge
from cirq_nativeswap.routing.networks.swap_schedule import (
    NO_SPIN,
    Meeting,
    SwapSchedule,
    brickwork_slots,
    trim,
)

#: In SWAPs. At six or more times the temperature, an edge is let go only rarely and briefly.
_UNMET_PRICE = 12
#: The last temperature as a share of the first. By then few moves that add a SWAP are accepted.
_COOLING = 0.3
#: The share of moves that exchange whole paths. They save no SWAP, but open the way for others.
_PLACEMENT_MOVES = 0.2


class Brickwork:
    """Rounds of brickwork in which every two partners meet. At first every slot has a SWAP.

    Args:
        partners: The partners of each spin.
        start: The place of each spin on the line.
        rounds: The number of rounds.
        shift: The place, 0 or 1, of the first slot of the first round.
    """

    def __init__(self, partners: Adjacency, start: Sequence[int], rounds: int, shift: int) -> None:
        self.partners, self.start, self.rounds, self.shift = partners, start, rounds, shift
        n = len(start)
        #: `_path[u][k]` is the place of spin u as round k starts.
        self._path = [[0] * rounds for _ in range(n)]
        #: `_met[u][k]` is the spin that u meets in round k.
        self._met = [[NO_SPIN] * rounds for _ in range(n)]
        #: Bit k of `_when[u][v]` is set if u and v meet in round k.
        self._when = [[0] * n for _ in range(n)]
        now = sorted(range(n), key=start.__getitem__)
        for k, slots in enumerate(brickwork_slots(n, rounds, shift)):
            for place, spin in enumerate(now):
                self._path[spin][k] = place
            for a in slots:
                u, v = now[a], now[a + 1]
                self._when[u][v] = self._when[v][u] = self._when[u][v] | 1 << k
                self._met[u][k], self._met[v][k] = v, u
                now[a], now[a + 1] = v, u

    def _exchange(self, u: int, v: int, first: int, stop: int) -> None:
        """Gives each of two spins the other's path and meetings in `range(first, stop)`."""
        when, met, path = self._when, self._met, self._path
        for k in range(first, stop):
            x, y = met[u][k], met[v][k]
            if x != v:
                met[u][k], met[v][k] = y, x
                for other, now_meets in ((x, v), (y, u)):
                    if other != NO_SPIN:
                        met[other][k] = now_meets
                        when[u][other] = when[other][u] = when[u][other] ^ 1 << k
                        when[v][other] = when[other][v] = when[v][other] ^ 1 << k
        path[u][first:stop], path[v][first:stop] = path[v][first:stop], path[u][first:stop]

    def anneal(self, moves: int, temperature: float, rng: np.random.Generator) -> SwapSchedule:
        """Anneals in place, and returns the schedule with the fewest SWAPs that served every edge.

        Args:
            moves: How many moves to propose.
            temperature: The first temperature, in SWAPs.
            rng: The source of the moves.
        """
        rounds, partners, when, path = self.rounds, self.partners, self._when, self._path
        if rounds < 3:  # The first and the last round need no SWAPs.
            return self.schedule()
        best = [list(row) for row in path]
        unmet = swaps = fewest = 0  # SWAPs are counted from the present number.
        temperatures = np.linspace(temperature, _COOLING * temperature, moves)
        draws = zip(
            *rng.integers(len(partners), size=(2, moves)).tolist(),
            rng.integers(1, rounds - 1, size=moves).tolist(),
            rng.random(moves).tolist(),
            (rng.exponential(size=moves) * temperatures).tolist(),  # The greatest ΔE to accept.
        )
        for u, v, k, choice, threshold in draws:
            first, stop, more_swaps = 0, rounds, 0
            if choice > _PLACEMENT_MOVES:
                v = self._met[u][k]
                more_swaps = 1 if path[u][k] == path[u][k + 1] else -1
                first, stop = (k + 1, stop) if 2 * choice > 1 + _PLACEMENT_MOVES else (0, k + 1)
            if v in (u, NO_SPIN):
                continue
            exchanged = (1 << stop) - (1 << first)  # Rounds, as bits.
            kept, more_unmet = ~exchanged, 0
            for spin, other in ((u, v), (v, u)):
                own, theirs = when[spin], when[other]
                for x in partners[spin]:
                    if x != other:
                        more_unmet += (not (own[x] & kept or theirs[x] & exchanged)) - (not own[x])
            if more_swaps + _UNMET_PRICE * more_unmet <= threshold:
                self._exchange(u, v, first, stop)
                unmet, swaps = unmet + more_unmet, swaps + more_swaps
                if not unmet and swaps < fewest:
                    best, fewest = [list(row) for row in path], swaps
        return self._schedule(best)

    def schedule(self) -> SwapSchedule:
        """Returns the schedule of a brickwork that has not been annealed."""
        return self._schedule(self._path)

    def _schedule(self, path: list[list[int]]) -> SwapSchedule:
        """Partners that meet twice interact where there is a SWAP anyway, and share its block."""
        orders = np.argsort(np.array(path), axis=0).T.tolist()
        rounds = brickwork_slots(len(path), self.rounds, self.shift)
        meetings: list[Meeting] = []
        chosen: dict[Edge, int] = {}
        for slots, now, then in zip(rounds, orders, [*orders[1:], orders[-1]]):
            for a in slots:
                u, v = sorted(now[a : a + 2])
                swap = now[a] != then[a]
                if v in self.partners[u] and ((u, v) not in chosen or swap):
                    chosen[u, v] = len(meetings)
                meetings.append(Meeting(a, a + 1, False, swap))
        for i in chosen.values():
            a, b, _, swap = meetings[i]
            meetings[i] = Meeting(a, b, True, swap)
        return trim(SwapSchedule(tuple(orders[0]), tuple(meetings)))
