"""One greedy pass through a circuit, with a clock on every site.

As in SABRE (Li, Ding and Xie, ASPLOS 2019), SWAPs are chosen by how much closer they bring the
coming gates. Here a SWAP is also judged by when it would end, it costs only what it adds to the
block before it, and it is free while the placement can absorb it.
"""

import heapq
import math
import random
from collections.abc import Sequence

from cirq_nativeswap.routing.general.layout import Region
from cirq_nativeswap.routing.general.order import Order
from cirq_nativeswap.routing.general.records import NO_NODE, Costs, Policy, Routing, Step
from cirq_nativeswap.routing.general.toffoli import Recipe, recipes

_UNTOUCHED, _CLOSED = -2, -1
#: SWAPs that score within this of the best are played with it, without scoring all again.
_MARGIN = 1.0


class Sweep:
    """A pass. Qubit i starts on site `start[i]`; if `pinned`, it must."""

    def __init__(
        self,
        order: Order,
        costs: Costs,
        region: Region,
        start: Sequence[int],
        policy: Policy,
        rng: random.Random,
        backwards: bool = False,
        pinned: bool = False,
    ) -> None:
        self.order, self.costs, self.region, self.policy, self.rng = (
            order,
            costs,
            region,
            policy,
            rng,
        )
        self.backwards = backwards
        self.groups, self.levels, meetings = order.view(backwards, policy.urgency)
        size = len(region.sites)
        self.start, self.site = list(start), list(start)
        self.qubit = sorted(range(size), key=self.site.__getitem__)
        self.steps: list[Step] = []
        self.loss = 0.0
        self.work = 0

        self.clock = [0.0] * size
        self.key_clock = [0.0] * len(self.groups)
        # Two sites that are each other's mate end in one block, of length `now`, or `then` if a
        # SWAP joins it. If that block is the first on both, they are `loose`.
        self.mate = [_CLOSED if pinned else _UNTOUCHED] * size
        self.now, self.then = [0.0] * size, [0.0] * size
        self.loose = [False] * size

        self.meetings = [list(own) for own in meetings] + [[] for _ in range(size - order.n)]
        self.base = min(self.levels, default=0.0)
        self.windows: list[list[tuple[int, float]] | None] = [None] * size
        self.waiting = [len(links) for links in order.links]
        self.group = [-1] * len(self.groups)
        self.left = [0] * len(self.groups)
        self.ready: list[list[int]] = [[] for _ in range(size)]
        self.queue: list[tuple[float, int]] = [
            (0.0, i) for i, n in enumerate(self.waiting) if not n
        ]
        self.unplayed = len(self.waiting)
        for wire in range(len(self.groups)):
            self._next_group(wire)

    def _next_group(self, wire: int) -> None:
        index = self.group[wire] = self.group[wire] + 1
        if index < len(self.groups[wire]):
            group, waiting = self.groups[wire][index], self.waiting
            self.left[wire] = len(group)
            for node in group:
                waiting[node] -= 1
                if not waiting[node]:
                    for qubit in self.order.coupled[node]:
                        self.ready[qubit].append(node)
                    self._offer(node)

    def _rank(self, node: int) -> float | None:
        """Returns the node's place in the queue, or None if its qubits are apart."""
        wires, site, clock = self.order.coupled[node], self.site, self.clock
        if len(wires) == 2:
            a, b = site[wires[0]], site[wires[1]]
            if b not in self.region.pairs[a]:
                return None
            begin = clock[a] if clock[a] > clock[b] else clock[b]
        elif not wires:
            return -math.inf
        elif rows := self._rows(wires):
            begin = max([clock[site[qubit]] for qubit in rows[0]])
        else:
            return None
        return self.levels[node] + self.policy.eager * begin

    def _offer(self, node: int) -> None:
        if (rank := self._rank(node)) is not None:
            heapq.heappush(self.queue, (rank, node))

    def _rows(self, wires: tuple[int, ...]) -> list[tuple[int, ...]]:
        """Returns the orders, one for each middle qubit, in which three qubits form a row."""
        site, pairs = self.site, self.region.pairs
        x, y, z = wires
        rows = ((x, y, z), (y, z, x), (z, x, y))
        return [
            r for r in rows if site[r[0]] in pairs[site[r[1]]] and site[r[2]] in pairs[site[r[1]]]
        ]

    def _window(self, qubit: int) -> list[tuple[int, float]]:
        """Returns, and keeps, a qubit's next partners with their weights. It is never empty."""
        base, decay = self.base, self.policy.decay
        window = self.windows[qubit] = [
            (partner, weight * math.exp(decay * (base - level)))
            for level, _, partner, weight in self.meetings[qubit][: self.policy.window]
        ] or [(qubit, 0.0)]
        return window

    def _gain(self, a: int, b: int) -> float:
        """Returns how much closer the coming gates get if the qubits on two sites swap."""
        site, windows, closer = self.site, self.windows, self.region.closer[a][b]
        u, v = self.qubit[a], self.qubit[b]
        gain = 0.0
        for partner, weight in windows[u] or self._window(u):
            gain += weight * closer[site[partner]]
        for partner, weight in windows[v] or self._window(v):
            gain -= weight * closer[site[partner]]
        return gain

    def _stake(self, qubits: Sequence[int]) -> float:
        """Returns the weight of the most urgent gate that any of the qubits has left."""
        level = min([self.meetings[q][0][0] for q in qubits if self.meetings[q]], default=math.inf)
        return math.exp(self.policy.decay * (self.base - level))

    def _swap_cost(self, a: int, b: int) -> float:
        mate = self.mate
        if mate[a] == b and mate[b] == a:
            return 0.0 if self.loose[a] else self.then[a] - self.now[a]
        return 0.0 if mate[a] == mate[b] == _UNTOUCHED else self.costs.swap

    def _occupy(self, a: int, b: int, plain: float, mirrored: float | None) -> None:
        """Puts a gate on two sites, merged into the block they end in if there is one."""
        mate, now, then, clock = self.mate, self.now, self.then, self.clock
        cost = plain
        if mirrored is None:
            mate[a] = mate[b] = _CLOSED
        else:
            if mate[a] != b or mate[b] != a:
                self.loose[a] = self.loose[b] = mate[a] == mate[b] == _UNTOUCHED
                mate[a], mate[b] = b, a
            else:
                if not mirrored:
                    plain, mirrored = then[a], now[a]
                elif not then[a]:
                    plain, mirrored = mirrored, plain
                else:
                    generic = self.costs.generic
                    plain, mirrored = min(generic, now[a] + plain), min(generic, then[a] + plain)
                cost = plain - now[a]
            now[a] = now[b] = plain
            then[a] = then[b] = mirrored
        pace, loss = self.region.pairs[a][b]
        clock[a] = clock[b] = (clock[a] if clock[a] > clock[b] else clock[b]) + cost * pace
        self.loss += cost * loss

    def _swap(self, a: int, b: int) -> None:
        u, v, mate = self.qubit[a], self.qubit[b], self.mate
        if mate[a] == mate[b] == _UNTOUCHED or (mate[a] == b and mate[b] == a and self.loose[a]):
            self.start[u], self.start[v] = self.start[v], self.start[u]
            self.clock[a], self.clock[b] = self.clock[b], self.clock[a]
        else:
            self._occupy(a, b, self.costs.swap, 0.0)
            self.steps.append(Step(NO_NODE, (u, v)))
        self.site[u], self.site[v], self.qubit[a], self.qubit[b] = b, a, v, u
        for node in self.ready[u] + self.ready[v]:
            self._offer(node)

    def _retire(self, node: int) -> None:
        self.waiting[node] = -1
        self.unplayed -= 1
        self.work += 4
        wires = self.order.coupled[node]
        for qubit in wires:
            self.ready[qubit].remove(node)
            own, index = self.meetings[qubit], 0
            while own[index][1] != node:
                index += 1
            del own[index : index + len(wires) - 1]
            self.windows[qubit] = None
        for wire in self.order.links[node]:
            self.left[wire] -= 1
            if not self.left[wire]:
                self._next_group(wire)

    def _play(self, step: Step) -> None:
        """Plays a node that has been retired."""
        node = step.node
        self.steps.append(step)
        if step.recipe is not None:
            self._play_toffoli(step, step.recipe)
        elif (mirrored := self.costs.mirrored[node]) is not None:
            u, v = self.order.coupled[node]
            self._occupy(self.site[u], self.site[v], self.costs.plain[node], mirrored)
        else:
            self._play_fence(node)

    def _play_fence(self, node: int) -> None:
        sites = [self.site[qubit] for qubit in self.order.nodes[node].wires]
        keys = self.order.links[node][len(sites) :]
        time = max([self.clock[s] for s in sites] + [self.key_clock[k] for k in keys], default=0.0)
        coupled = self.order.coupled[node]
        time += 0.0 if coupled else self.costs.plain[node]
        for key in keys:
            self.key_clock[key] = time
        for site in sites:
            self.clock[site] = time
            if self.mate[site] != _UNTOUCHED:
                self.mate[site] = _CLOSED
        if coupled:
            self._occupy(sites[0], sites[1], self.costs.plain[node], None)

    def _play_toffoli(self, step: Step, recipe: Recipe) -> None:
        sites = [self.site[qubit] for qubit in step.qubits]
        lead, trail = (recipe.trail, recipe.lead) if step.reverse else (recipe.lead, recipe.trail)
        (pace, loss), (other_pace, other_loss) = (
            self.region.pairs[sites[1]][s] for s in sites[::2]
        )
        end = max([self.clock[site] - wait for site, wait in zip(sites, lead)])
        end += recipe.cost * (pace + other_pace) / 2
        self.loss += recipe.cost * (loss + other_loss) / 2
        for site, qubit, rest in zip(sites, step.leaving(), trail):
            self.clock[site], self.mate[site] = end - rest, _CLOSED
            self.qubit[site], self.site[qubit] = qubit, site
        for qubit in step.qubits:
            for node in self.ready[qubit]:
                self._offer(node)
        self.work += 8

    def _best_toffoli(self, node: int) -> Step:
        """Returns the recipe that ends soonest and leaves the qubits nearest their next gates."""
        wires, site, distance = self.order.coupled[node], self.site, self.region.distance
        rows = self._rows(wires)
        row = rows[0]
        sites = [site[qubit] for qubit in row]
        clocks = [self.clock[s] for s in sites]
        policy, stake = self.policy, self._stake(wires) or 1.0
        windows = [self.windows[qubit] or self._window(qubit) for qubit in row]
        spread: dict[tuple[int, ...], float] = {}
        best = (math.inf, Step(node))
        for recipe in recipes(self.costs.plain[node], len(rows) > 1):
            if self.region.fixed and recipe.order != (0, 1, 2):
                continue
            if recipe.order not in spread:
                for place, entered in zip(sites, recipe.order):
                    site[row[entered]] = place
                spread[recipe.order] = (
                    sum(
                        weight * distance[site[qubit]][site[partner]] / (1 + (partner in row))
                        for qubit, window in zip(row, windows)
                        for partner, weight in window
                    )
                    / stake
                    + policy.noise * self.rng.random()
                )
            x, y, z = recipe.lead
            end = max(clocks[0] - x, clocks[1] - y, clocks[2] - z) + recipe.cost
            score = spread[recipe.order] + max(policy.merge, 0.3) * end / self.costs.swap
            if score < best[0]:
                best = score, Step(node, row, recipe)
        for qubit, place in zip(row, sites):
            site[qubit] = place
        self.work += 20
        return best[1]

    def _drain(self) -> None:
        """Plays every node whose qubits are side by side."""
        queue, coupled, policy = self.queue, self.order.coupled, self.policy
        while queue:
            rank, node = heapq.heappop(queue)
            if self.waiting[node] or (fresh := self._rank(node)) is None:
                continue
            if fresh > rank and queue and fresh > queue[0][0]:
                heapq.heappush(queue, (fresh, node))
                continue
            if policy.decay * (self.levels[node] - self.base) > 300:
                self._rebase()
            self._retire(node)
            wires = coupled[node]
            self._play(self._best_toffoli(node) if len(wires) == 3 else Step(node))
            if len(wires) == 2 and not self.region.fixed and (stake := self._stake(wires)):
                a, b = self.site[wires[0]], self.site[wires[1]]
                price = policy.merge * self._swap_cost(a, b) / self.costs.swap
                if (
                    self._gain(a, b) / stake
                    > price + policy.noise * (2 * self.rng.random() - 1) + 1e-9
                ):
                    self._swap(a, b)

    def _rebase(self) -> None:
        """Measures levels from the lowest that is left, so that weights do not underflow."""
        base = min([own[0][0] for own in self.meetings if own], default=self.base)
        if base != self.base:
            self.base, self.windows = base, [None] * len(self.windows)

    def _swap_some(self) -> int:
        """Plays the best SWAP, and those nearly as good beside it. Returns how many."""
        site, clock, policy, pairs = self.site, self.clock, self.policy, self.region.pairs
        blocked = [qubit for qubit, nodes in enumerate(self.ready) if nodes]
        if (stake := self._stake(blocked)) < 1e-50:
            self._rebase()
            stake = self._stake(blocked) or 1.0
        haste, thrift = policy.haste / self.costs.swap, policy.thrift / self.costs.swap
        noise, random, ready, qubit = policy.noise, self.rng.random, self.ready, self.qubit
        least = 1e-6 * stake
        options = []
        for u in blocked:
            a = site[u]
            for b, (pace, _) in pairs[a].items():
                if (a < b or not ready[qubit[b]]) and (gain := self._gain(a, b)) > least:
                    cost = self._swap_cost(a, b) * pace
                    end = (clock[a] if clock[a] > clock[b] else clock[b]) + cost
                    options.append(
                        (haste * end + thrift * cost - gain / stake - noise * random(), a, b)
                    )
        self.work += len(blocked) + 4
        options.sort()
        used: list[int] = []
        for score, a, b in options:
            if score > options[0][0] + _MARGIN:
                break
            if not used or (a not in used and b not in used and self._gain(a, b) > least):
                self._swap(a, b)
                used += a, b
        self.work += len(used)
        return len(used) // 2

    def _force(self) -> None:
        """Brings the qubits of the most urgent gate together along shortest paths."""
        node = min((self.levels[node], node) for nodes in self.ready for node in nodes)[1]
        site, distance, pairs = self.site, self.region.distance, self.region.pairs
        wires = self.order.coupled[node]

        def approach(qubit: int, other: int) -> None:
            here, goal = site[qubit], distance[site[other]]
            self._swap(here, min(pairs[here], key=lambda s: (goal[s], self.clock[s])))

        u, v = min(
            ((u, v) for u in wires for v in wires if u < v),
            key=lambda pair: distance[site[pair[0]]][site[pair[1]]],
        )
        while site[v] not in pairs[site[u]]:
            approach(*sorted((u, v), key=lambda qubit: self.clock[site[qubit]]))
        for w in set(wires) - {u, v}:
            while not self._rows(wires):
                approach(w, min(u, v, key=lambda qubit: distance[site[w]][site[qubit]]))

    def replay(self, steps: Sequence[Step]) -> None:
        """Repeats the first steps of a routing that began as this one does."""
        for step in steps:
            if step.node == NO_NODE:
                self._swap(self.site[step.qubits[0]], self.site[step.qubits[1]])
            else:
                self._retire(step.node)
                self._play(step)
        self._rebase()

    def finish(self) -> Routing:
        """Routes what is left."""
        self._drain()
        idle, patience = 0, len(self.site) ** 2
        while unplayed := self.unplayed:
            swaps = self._swap_some() if idle < patience else 0
            if not swaps:
                self._force()
            self._drain()
            idle = idle + swaps if unplayed == self.unplayed else 0
        length = max(self.clock, default=0.0)
        loss = self.loss + length * self.region.idle_loss + self.region.readout_loss
        return Routing(
            loss,
            length,
            tuple(self.start),
            tuple(self.site),
            self.steps,
            self.backwards,
            self.region,
        )
