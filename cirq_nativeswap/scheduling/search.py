"""Choosing a variant for each block: least duration first, then fewest pulses.

Good choices form regular patterns, and changing one block at a time cannot heal the seam between
two patterns. So a choice is grown outwards from one block, like a crystal, and only then polished
against the exact timing. The work is linear in the number of blocks.
"""

import dataclasses
import functools
import random
from collections.abc import Callable

import numpy as np

from cirq_nativeswap.ir.circuit import BlockCircuit
from cirq_nativeswap.scheduling.choices import Choices

#: While growing, a pulse's worth of time in a block costs this many pulses, and a tight gap of 0 to
#: 3 pulses the second many. A layer waits for its slowest gap, so long gaps weigh far more.
_BLOCK_WEIGHT, _GAP_WEIGHTS = 4.0, np.array([0, 1.5, 7, 12])
#: Small circuits are grown again from other blocks, until about this many blocks have been set.
_EFFORT = 400
_MAX_STARTS = 12
_FINALISTS = 2
_MAX_SWEEPS = 3
_TINY_NS = 1e-6

Cost = tuple[float, int]


@dataclasses.dataclass
class _Timing:
    track: BlockCircuit
    pulses: np.ndarray
    gap_ns: list[float]
    node_ns: list[float]

    @functools.cached_property
    def ends(self) -> list[float]:
        return self.track.ends(self.gap_ns, self.node_ns)

    @functools.cached_property
    def tails(self) -> list[float]:
        return self.track.tails(self.gap_ns, self.node_ns)


class Search:
    """The costs of all choices, as plain lists, which Python reads faster than arrays."""

    def __init__(self, choices: Choices) -> None:
        track, menus = choices.track, choices.menus
        self._track, self._choices = track, choices
        self._tables, self._table = choices.tables()
        self._table_lists = self._tables.tolist()
        self._timings: dict[bytes, _Timing] = {}
        is_block = (choices.menu >= 0)[:, None]
        variants = menus.variants[choices.menu]
        self._ns = np.where(is_block, menus.ns[variants], track.duration_ns[:, None])
        self._pulses = menus.pulses[variants] * is_block
        self._source = track.node[track.previous]

        self._open = np.flatnonzero(choices.count > 1)
        inputs = track.first[self._open, None] + np.arange(2)
        self._gaps = np.concatenate([inputs, track.following[inputs]], axis=1)
        self._beside = np.concatenate([self._source[inputs], track.node[self._gaps[:, 2:]]], axis=1)

        # A gap is tight if the node after it would not wait for another wire anyway.
        ends = self._floor(self._ns[:, 0])
        idle = (ends - self._ns[:, 0])[track.node] - ends[self._source]
        idle[track.following == 0] += (ends.max() - ends[track.node])[track.following == 0]
        self._tight = (idle <= 3 * track.pulse_ns)[self._gaps]

    @functools.cached_property
    def finalists(self) -> list[np.ndarray]:
        """The choices that tie for the least cost, out of several starts."""
        if not len(self._open):
            return [np.zeros(len(self._ns), int)]
        counts = self._choices.count[self._open]
        starts = min(_MAX_STARTS, _EFFORT // len(counts), int(counts.sum()) // 2)
        grow, rng = self._grower(), random.Random(0)
        valid = np.arange(self._ns.shape[1]) < counts[:, None]
        own = self._own_costs(valid)
        grown = [grow(own, 0, -1)]

        # Slower variants can win if their outer gates are right angles, which always fit together.
        square = self._choices.is_square()[self._open] & valid
        square |= valid & ~square.any(axis=1, keepdims=True)
        floor = self._ns[:, 0].copy()
        floor[self._open] = np.where(square, self._ns[self._open], np.inf).min(axis=1)
        if (floor > self._ns[:, 0]).any() and self._cost(grown[0])[0] > self._floor(floor).max():
            grown.append(grow(self._own_costs(square), 0, -1))

        root = len(counts) // 2
        for start in range(starts):
            if start >= counts[root]:
                root = rng.randrange(len(counts))
            grown.append(grow(own, root, start % counts[root]))
        distinct = {choice.tobytes(): choice for choice in grown}.values()
        ranked = sorted(distinct, key=self._cost)[: _FINALISTS if starts else 1]
        found = [self._polish(choice) for choice in ranked]
        least = min(cost for cost, _ in found)
        return [choice for cost, choice in found if cost == least]

    def _floor(self, node_ns: np.ndarray) -> np.ndarray:
        """Returns when each node would end if no gap took time."""
        return np.array(self._track.ends([0.0] * len(self._table), node_ns.tolist()))

    def _cost(self, choice: np.ndarray) -> Cost:
        timing = self._timing(choice)
        pulses = timing.pulses.sum() + self._pulses[np.arange(len(choice)), choice].sum()
        return round(max(timing.ends), 6), int(pulses)

    def _own_costs(self, allowed: np.ndarray) -> list[list[float]]:
        unit = self._track.pulse_ns[self._gaps[:, :1]]
        costs = self._pulses[self._open] + _BLOCK_WEIGHT * self._ns[self._open] / unit
        return np.where(allowed, costs, np.inf).tolist()

    def slack(self, choice: np.ndarray) -> np.ndarray:
        """Returns how much longer each gap could be."""
        timing, track = self._timing(choice), self._track
        used = np.array(timing.ends)[track.awaited] + np.array(timing.tails)[track.node]
        return max(timing.ends) - used - timing.gap_ns

    def _timing(self, choice: np.ndarray) -> _Timing:
        if (key := choice.tobytes()) not in self._timings:
            if len(self._timings) > _MAX_STARTS:
                self._timings.clear()
            track = self._track
            pulses = self._tables[self._table, choice[self._source], choice[track.node]]
            ns = self._ns[np.arange(len(choice)), choice]
            self._timings[key] = _Timing(
                track, pulses, (pulses * track.pulse_ns).tolist(), ns.tolist()
            )
        return self._timings[key]

    def _grower(self) -> Callable[[list[list[float]], int, int], np.ndarray]:
        """Returns a function that grows a choice from one open block and its variant (or -1)."""
        choices, blocks = self._choices, self._open
        # Row -1 of a table is for a neighbour that is still undecided: the best it could offer.
        ways = np.concatenate([self._tables, self._tables.transpose(0, 2, 1)])
        ways = np.concatenate([ways, ways.min(axis=1, keepdims=True)], axis=1)
        ways = np.concatenate([ways, ways + _GAP_WEIGHTS[ways]]).tolist()
        size = len(self._tables)
        which = self._table[self._gaps] + [0, 0, size, size] + 2 * size * self._tight
        place = np.full(len(choices.count), -1)
        place[blocks] = np.arange(len(blocks))
        links = np.where(self._tight, place[self._beside], -1).tolist()
        near = np.fromiter(ways, object, len(ways))[which]
        rows = list(zip(blocks.tolist(), near.tolist(), self._beside.tolist()))
        undecided = np.where(choices.count > 1, -1, 0).tolist()

        def grow(own: list[list[float]], root: int, variant: int) -> np.ndarray:
            choice = undecided.copy()
            seen = [False] * len(rows) + [True]
            for start in (root, *range(len(rows))):
                queue = [] if seen[start] else [start]
                seen[start] = True
                for index in queue:
                    node, (p, q, r, s), (a, b, c, d) = rows[index]
                    terms = zip(own[index], p[choice[a]], q[choice[b]], r[choice[c]], s[choice[d]])
                    costs = [v + w + x + y + z for v, w, x, y, z in terms]
                    choice[node] = costs.index(min(costs)) if variant < 0 else variant
                    variant = -1
                    for other in links[index]:
                        if not seen[other]:
                            seen[other] = True
                            queue.append(other)
            return np.array(choice)

        return grow

    def _polish(self, choice: np.ndarray) -> tuple[Cost, np.ndarray]:
        """Shortens the critical paths block by block, then spends the slack on fewer pulses."""
        for margin in (_TINY_NS * 10, 0):
            for _ in range(_MAX_SWEEPS):
                choice, before = self.sweep(choice, margin), choice
                if choice is before:
                    break
        return self._cost(choice), choice

    def sweep(
        self, choice: np.ndarray, margin: float = 0, rng: random.Random | None = None
    ) -> np.ndarray:
        """Chooses again for one block at a time, and never lengthens the circuit.

        A block first brings the paths through it to `margin` below the duration, if it can, and
        then saves pulses. With `rng`, it picks at random among its best variants.
        """
        timing = self._timing(choice)
        limit = max(timing.ends) - margin
        flagged = np.arange(len(self._open)) if rng else self._improvable(choice, timing, limit)
        if not len(flagged):
            return choice
        track, tables, tails = self._track, self._table_lists, timing.tails
        blocks, gaps = self._open[flagged], self._gaps[flagged]
        columns = (gaps, self._table[gaps], track.pulse_ns[gaps[:, :2]], self._beside[flagged])
        columns += (self._choices.count[blocks], self._ns[blocks], self._pulses[blocks])  # type: ignore[assignment]
        waiting = dict(zip(gaps[:, 0].tolist(), zip(*(column.tolist() for column in columns))))
        chosen, gap_ns, node_ns = choice.tolist(), timing.gap_ns.copy(), timing.node_ns.copy()
        ends = [0.0] * len(chosen)
        for port, (node, before) in enumerate(zip(track.node.tolist(), track.awaited)):
            if port in waiting:
                own, (p, q, r, s), (top, low), (a, b, c, d), count, ns, inner = waiting[port]
                p, q, r, s = tables[p][chosen[a]], tables[q][chosen[b]], tables[r], tables[s]
                options = []
                for v in range(count):
                    near = p[v], q[v], r[v][chosen[c]], s[v][chosen[d]]
                    head = max(ends[a] + near[0] * top, ends[b] + near[1] * low)
                    tail = max(tails[c] + near[2] * top, tails[d] + near[3] * low)
                    path = head + ns[v] + tail
                    path = round(path, 6) if path > limit + _TINY_NS else 0
                    tie = rng.random() if rng else v != chosen[node]
                    options.append((path, sum(near) + inner[v], tie, v, near))
                chosen[node], near = min(options)[3:]
                node_ns[node] = ns[chosen[node]]
                for gap, pulses, unit in zip(own, near, (top, low, top, low)):
                    gap_ns[gap] = pulses * unit
            end = ends[before] + gap_ns[port] + node_ns[node]
            if end > ends[node]:
                ends[node] = end
        return choice if chosen == choice.tolist() else np.array(chosen)

    def _improvable(self, choice: np.ndarray, timing: _Timing, limit: float) -> np.ndarray:
        """Returns the open blocks that have a better variant, if nothing else changes."""
        table, beside = self._table[self._gaps], choice[self._beside]
        entering = self._tables[table[:, :2], beside[:, :2]]
        leaving = self._tables[table[:, 2:], :, beside[:, 2:]]
        unit = self._track.pulse_ns[self._gaps[:, :2], None]
        head = np.array(timing.ends)[self._beside[:, :2], None] + entering * unit
        tail = np.array(timing.tails)[self._beside[:, 2:], None] + leaving * unit
        path = np.maximum(head.max(axis=1) + self._ns[self._open] + tail.max(axis=1), limit)
        pulses = (entering + leaving).sum(axis=1, dtype=int) + self._pulses[self._open]
        now = np.arange(len(path)), choice[self._open]
        longer, dearer = path - path[now][:, None], pulses - pulses[now][:, None]
        better = (longer < -_TINY_NS) | ((longer < _TINY_NS) & (dearer < 0))
        return np.flatnonzero(better.any(axis=1))
