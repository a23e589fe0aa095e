"""Taking SWAPs out of a brick network on a line, by simulated annealing.

In each slot of the wall two neighbouring spins meet, and may change places. A move exchanges the
parts that two spins play: throughout (a new placement), or only before or only after a slot in
which they meet (one SWAP more or less).
"""

from collections.abc import Sequence

import numpy as np

from cirq_nativeswap.routing.layout.subgraph import Adjacency, Edge
from cirq_nativeswap.routing.networks.swap_schedule import NO_SPIN, Route, trim

#: What an edge that never meets costs during the search, in SWAPs.
_UNMET_PRICE = 12
_COOLING = 0.3
_PLACEMENT_MOVES = 0.2


class Wall:
    """The first rounds of the full network, in which every two partners must meet.

    Args:
        partners: The partners of each spin.
        start: The place of each spin.
        rounds: The number of rounds.
        shift: The place, 0 or 1, of the first slot of the first round.
    """

    def __init__(self, partners: Adjacency, start: Sequence[int], rounds: int, shift: int) -> None:
        self.partners, self.start, self.rounds, self.shift = partners, start, rounds, shift
        n = len(start)
        #: By spin and round: where the spin is as the round starts, and whom it meets.
        self._place = [[0] * rounds for _ in range(n)]
        self._met = [[NO_SPIN] * rounds for _ in range(n)]
        #: For two spins, the rounds in which they meet, as bits.
        self._when = [[0] * n for _ in range(n)]
        now = sorted(range(n), key=start.__getitem__)
        for level in range(rounds):
            for place, spin in enumerate(now):
                self._place[spin][level] = place
            for a in range((level + shift) % 2, n - 1, 2):
                u, v = now[a], now[a + 1]
                self._when[u][v] = self._when[v][u] = self._when[u][v] | 1 << level
                self._met[u][level], self._met[v][level] = v, u
                now[a], now[a + 1] = v, u

    def _exchange(self, u: int, v: int, first: int, stop: int) -> None:
        when, met, place = self._when, self._met, self._place
        for level in range(first, stop):
            x, y = met[u][level], met[v][level]
            if x != v:
                met[u][level], met[v][level] = y, x
                for other, heir in ((x, v), (y, u)):
                    if other != NO_SPIN:
                        met[other][level] = heir
                        when[u][other] = when[other][u] = when[u][other] ^ 1 << level
                        when[v][other] = when[other][v] = when[v][other] ^ 1 << level
        place[u][first:stop], place[v][first:stop] = place[v][first:stop], place[u][first:stop]

    def anneal(self, moves: int, heat: float, rng: np.random.Generator) -> Route:
        """Changes the wall, and returns the complete route with the fewest SWAPs that it saw."""
        rounds, partners, when, place = self.rounds, self.partners, self._when, self._place
        if rounds < 3:  # The first and the last round need no SWAPs.
            return self.route()
        best = [list(row) for row in place]
        unmet = swaps = fewest = 0  # SWAPs are counted from the present number.
        draws = zip(
            *rng.integers(len(partners), size=(2, moves)).tolist(),
            rng.integers(1, rounds - 1, size=moves).tolist(),
            rng.random(moves).tolist(),
            (rng.exponential(size=moves) * np.linspace(heat, _COOLING * heat, moves)).tolist(),
        )
        for u, v, level, kind, allowance in draws:
            first, stop, more = 0, rounds, 0
            if kind > _PLACEMENT_MOVES:
                v = self._met[u][level]
                more = 1 if place[u][level] == place[u][level + 1] else -1
                first, stop = (
                    (level + 1, stop) if 2 * kind > 1 + _PLACEMENT_MOVES else (0, level + 1)
                )
            if v in (u, NO_SPIN):
                continue
            traded = (1 << stop) - (1 << first)
            kept, lost = ~traded, 0
            for spin, other in ((u, v), (v, u)):
                own, theirs = when[spin], when[other]
                for x in partners[spin]:
                    if x != other:
                        lost += (not (own[x] & kept or theirs[x] & traded)) - (not own[x])
            if lost * _UNMET_PRICE + more <= allowance:
                self._exchange(u, v, first, stop)
                unmet, swaps = unmet + lost, swaps + more
                if not unmet and swaps < fewest:
                    best, fewest = [list(row) for row in place], swaps
        return self._route(best)

    def route(self) -> Route:
        """Returns the route of a wall that has not been annealed."""
        return self._route(self._place)

    def _route(self, place: list[list[int]]) -> Route:
        """Partners that meet twice interact where there is a SWAP anyway."""
        grid = np.argsort(np.array(place), axis=0).T.tolist()
        slots: list[tuple[int, bool]] = []
        chosen: dict[Edge, int] = {}
        for level, (now, then) in enumerate(zip(grid, [*grid[1:], grid[-1]])):
            for a in range((level + self.shift) % 2, len(now) - 1, 2):
                u, v = sorted(now[a : a + 2])
                swap = now[a] != then[a]
                if v in self.partners[u] and ((u, v) not in chosen or swap):
                    chosen[u, v] = len(slots)
                slots.append((a, swap))
        active = set(chosen.values())
        steps = tuple((a, a + 1, k in active, swap) for k, (a, swap) in enumerate(slots))
        return trim(Route(tuple(grid[0]), steps))
