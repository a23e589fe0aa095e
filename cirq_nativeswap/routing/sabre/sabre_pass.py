"""One greedy pass through a circuit.

1. Play every ready gate whose qubits are neighbours, in rising order of

       rank(g) = level(g) + η · (the time at which g can start).

2. After each two-qubit gate, merge a SWAP of its two sites into it if

       gain / stake > μ · length / L + ν · (a random number from -1 to 1).

3. When every ready gate has its qubits apart, score each SWAP that moves one of those qubits and
   has a positive gain. Play the one with the least score, and those nearly as good on other sites:

       score = (α · end + β · length) / L - gain / stake - ν · (a random number from 0 to 1).

4. If no SWAP gains, or SWAPs go round in circles, walk the most urgent gate's qubits together.

Here `length` is what the SWAP adds and `end` is when it would end, both from `Clocks`, and L is the
length of a SWAP alone. Step 2 weighs gates, so its `length` is that on the typical pair. Step 3
weighs time, so there it is that on the SWAP's own pair.

The Greek letters and W are the pass's `Policy`. As in SABRE, the gain is
how much closer the SWAP brings the coming gates:

    gain = Σ over its two qubits q and q's next W gates g: weight(g) · approach(q, partner in g)
    weight(g) = exp(-λ · level(g)), times a constant for a Toffoli

with `approach` from `Region`. The stake is exp(-λ · level) of the most urgent gate on the qubits in
question (the block's in 2, all that wait in 3), so gain / stake is 1 for bringing it together.
Unlike SABRE's, the score has a clock in it, and so prefers SWAPs that run while others are busy.
"""

import heapq
import itertools
import math
import random
from collections.abc import Iterable, Sequence

from cirq_nativeswap.ir.operations import CCZ
from cirq_nativeswap.routing.sabre.clocks import Clocks
from cirq_nativeswap.routing.sabre.dependencies import Dependencies
from cirq_nativeswap.routing.sabre.placement import Start
from cirq_nativeswap.routing.sabre.records import NEW_SWAP, Action, Lengths, Policy, Routing
from cirq_nativeswap.routing.sabre.toffoli import recipes

#: SWAPs that score within this of the best are played with it, which saves scoring all again. It
#: is the gain from bringing the most urgent gate together.
_SCORE_MARGIN = 1.0
#: A gain below this share of the stake is rounding, or comes from gates too far off to matter.
_LEAST_GAIN = 1e-6
#: Weights are counted from a base level. It is raised before they fall below about exp(-this), or
#: the stake below the second figure, where floats would soon underflow.
_MOST_DECAY, _LEAST_STAKE = 300, 1e-50
#: Even a policy that takes any SWAP weighs a Toffoli's time by this, or it would pick slow recipes.
_LEAST_TOFFOLI_TIME_WEIGHT = 0.3
#: The work of playing a gate, of a round of step 3, and of playing and of choosing a recipe. The
#: unit is scoring one qubit's SWAPs. Work stands in for time, so that results repeat exactly.
_GATE_WORK, _ROUND_WORK, _RECIPE_WORK, _CHOICE_WORK = 4, 4, 8, 20
_PLAYED = -1


class SabrePass:
    """A pass in progress.

    Args:
        gates: The circuit's gates.
        lengths: Their lengths.
        start: The region, and the site of each qubit.
        policy: The weights.
        rng: Draws the noise.
        backwards: Whether to go from the circuit's end to its start.
        pinned: Whether the qubits must start exactly at `start`. If not, free SWAPs change it.

    Attributes:
        work: A count of what the pass has done.
    """

    def __init__(
        self,
        gates: Dependencies,
        lengths: Lengths,
        start: Start,
        policy: Policy,
        rng: random.Random,
        backwards: bool = False,
        pinned: bool = False,
    ) -> None:
        self._gates, self._lengths, self._region = gates, lengths, start.region
        self._policy, self._rng, self._backwards = policy, rng, backwards
        self._groups, self._levels, meetings = gates.view(backwards, policy.urgency)
        size = len(start.sites)
        self._start, self._site_of = list(start.sites), list(start.sites)
        self._qubit_on = sorted(range(size), key=self._site_of.__getitem__)
        self._clocks = Clocks(start.region, lengths, pinned)
        self._actions: list[Action] = []
        self.work = 0

        # For each qubit, its meetings to come, and the partners and weights of the next W.
        self._meetings = [list(own) for own in meetings] + [[] for _ in range(size - gates.size)]
        self._windows: list[list[tuple[int, float]] | None] = [None] * size
        self._base_level = min(self._levels, default=0.0)

        # For each wire, its present group and how many of that are left. For each gate, on how
        # many wires its group has yet to come.
        self._group, self._left_in_group = [-1] * len(self._groups), [0] * len(self._groups)
        self._waits = [len(wires) for wires in gates.wires]
        self._unplayed = len(self._waits)
        # For each qubit, its ready gates. The queue has those that can be played, by rank.
        self._ready: list[list[int]] = [[] for _ in range(size)]
        self._queue = [(0.0, gate) for gate, waits in enumerate(self._waits) if not waits]
        for wire in range(len(self._groups)):
            self._open_next_group(wire)

    def replay(self, actions: Sequence[Action]) -> None:
        """Repeats the first actions of a routing that began as this pass does."""
        for action in actions:
            if action.gate == NEW_SWAP:
                self._swap(self._site_of[action.qubits[0]], self._site_of[action.qubits[1]])
            else:
                self._retire(action.gate)
                self._play(action)
        self._raise_base_level()

    def finish(self) -> Routing:
        """Routes what is left, by the steps at the top of this file."""
        self._play_ready_gates()
        # Any arrangement can be reached with fewer SWAPs than `patience`.
        swaps_in_vain, patience = 0, len(self._site_of) ** 2
        while unplayed := self._unplayed:
            swaps = self._play_best_swaps() if swaps_in_vain < patience else 0
            if not swaps:
                self._walk_together()
            self._play_ready_gates()
            swaps_in_vain = swaps_in_vain + swaps if unplayed == self._unplayed else 0
        ends = tuple(self._start), tuple(self._site_of)
        return Routing(self._clocks.loss(), self._region, *ends, self._actions, self._backwards)

    def _play_ready_gates(self) -> None:
        """Steps 1 and 2."""
        queue, gates, policy = self._queue, self._gates, self._policy
        while queue:
            old_rank, gate = heapq.heappop(queue)
            # Since it was queued, a gate may have been played, swapped apart or delayed.
            if self._waits[gate] == _PLAYED or (rank := self._rank(gate)) is None:
                continue
            if rank > old_rank and queue and rank > queue[0][0]:
                heapq.heappush(queue, (rank, gate))
                continue
            if policy.decay * (self._levels[gate] - self._base_level) > _MOST_DECAY:
                self._raise_base_level()
            self._retire(gate)
            is_toffoli = isinstance(gates.operations[gate], CCZ)
            self._play(self._best_recipe(gate) if is_toffoli else Action(gate))
            qubits = gates.coupled[gate]
            if len(qubits) == 2 and not self._region.is_fixed and (stake := self._stake(qubits)):
                a, b = self._site_of[qubits[0]], self._site_of[qubits[1]]
                needed = (
                    policy.merge_threshold * self._clocks.swap_length(a, b) / self._lengths.swap
                )
                needed += policy.noise * (2 * self._rng.random() - 1)
                if self._gain(a, b) / stake > needed + 1e-9:
                    self._swap(a, b)

    def _play_best_swaps(self) -> int:
        """Step 3. Returns how many SWAPs it played."""
        policy, ready, time = self._policy, self._ready, self._clocks.time
        waiting = [qubit for qubit, gates in enumerate(ready) if gates]
        if (stake := self._stake(waiting)) < _LEAST_STAKE:
            self._raise_base_level()
            stake = self._stake(waiting) or 1.0
        alpha = policy.time_weight / self._lengths.swap
        beta = policy.length_weight / self._lengths.swap
        least_gain, draw, qubit_on = _LEAST_GAIN * stake, self._rng.random, self._qubit_on
        scored = []
        for qubit in waiting:
            a = self._site_of[qubit]
            for b, (unit_length, _) in self._region.couplings[a].items():
                is_new = a < b or not ready[qubit_on[b]]  # Two waiting qubits share one SWAP.
                if is_new and (gain := self._gain(a, b)) > least_gain:
                    length = self._clocks.swap_length(a, b) * unit_length
                    end = (time[a] if time[a] > time[b] else time[b]) + length
                    score = alpha * end + beta * length - gain / stake - policy.noise * draw()
                    scored.append((score, a, b))
        scored.sort()
        moved: list[int] = []
        for score, a, b in scored:
            if score > scored[0][0] + _SCORE_MARGIN:
                break
            # The SWAPs just played may have done this one's job.
            if not moved or (a not in moved and b not in moved and self._gain(a, b) > least_gain):
                self._swap(a, b)
                moved += a, b
        self.work += _ROUND_WORK + len(waiting) + len(moved)
        return len(moved) // 2

    def _walk_together(self) -> None:
        """Step 4. The nearest two qubits meet first, and then each other one joins them."""
        gate = min((self._levels[gate], gate) for gates in self._ready for gate in gates)[1]
        qubits, site_of, time = self._gates.coupled[gate], self._site_of, self._clocks.time

        def distance(u: int, v: int) -> int:
            return self._region.distance[site_of[u]][site_of[v]]

        def step(qubit: int, towards: int) -> None:
            here, way_left = site_of[qubit], self._region.distance[site_of[towards]]
            self._swap(
                here, min(self._region.couplings[here], key=lambda s: (way_left[s], time[s]))
            )

        gathered = list(min(itertools.combinations(sorted(qubits), 2), key=lambda p: distance(*p)))
        while distance(*gathered) > 1:
            step(*sorted(gathered, key=lambda qubit: time[site_of[qubit]]))
        for qubit in sorted(set(qubits).difference(gathered)):
            while distance(qubit, nearest := min(gathered, key=lambda u: distance(qubit, u))) > 1:  # noqa: B023
                step(qubit, nearest)
            gathered.append(qubit)

    def _best_recipe(self, gate: int) -> Action:
        """Returns the way to play a Toffoli that has the least

            spread / stake + max(μ, 0.3) · end / L + ν · (a random number from 0 to 1),

        where `spread` is `Σ weight(g) · d(q, its partner in g)`, over the three qubits q as the
        recipe leaves them and their next W gates g. A slower recipe that leaves the qubits nearer
        is the same bargain as a merged SWAP, so μ sets its price too.
        """
        qubits, site_of, distance = self._gates.coupled[gate], self._site_of, self._region.distance
        rows = self._rows(qubits)
        row, policy, stake = rows[0], self._policy, self._stake(qubits) or 1.0
        sites = [site_of[qubit] for qubit in row]
        free_at = [self._clocks.time[site] for site in sites]
        time_weight = max(policy.merge_threshold, _LEAST_TOFFOLI_TIME_WEIGHT) / self._lengths.swap
        # A gate within the row is in two of the windows, so each counts half.
        pulls = [
            (qubit, partner, weight / (1 + (partner in row)))
            for qubit in row
            for partner, weight in self._windows[qubit] or self._new_window(qubit)
        ]
        scores: dict[tuple[int, ...], float] = {}
        best_score, best = math.inf, None
        for recipe in recipes(self._lengths.alone[gate], triangle=len(rows) > 1):
            if self._region.is_fixed and recipe.order != (0, 1, 2):
                continue
            if recipe.order not in scores:
                for site, entered in zip(sites, recipe.order):
                    site_of[row[entered]] = site  # Only on trial, and undone below.
                spread = sum([weight * distance[site_of[u]][site_of[v]] for u, v, weight in pulls])
                scores[recipe.order] = spread / stake + policy.noise * self._rng.random()
            x, y, z = recipe.lead
            end = max(free_at[0] - x, free_at[1] - y, free_at[2] - z) + recipe.length
            if (score := scores[recipe.order] + time_weight * end) < best_score:
                best_score, best = score, recipe
        for qubit, site in zip(row, sites):
            site_of[qubit] = site
        self.work += _CHOICE_WORK
        return Action(gate, row, best)

    # The terms of the formulas.

    def _gain(self, a: int, b: int) -> float:
        site_of, windows, approach = self._site_of, self._windows, self._region.approach[a][b]
        u, v = self._qubit_on[a], self._qubit_on[b]
        gain = 0.0
        for partner, weight in windows[u] or self._new_window(u):
            gain += weight * approach[site_of[partner]]
        for partner, weight in windows[v] or self._new_window(v):
            gain -= weight * approach[site_of[partner]]  # This qubit goes the other way.
        return gain

    def _new_window(self, qubit: int) -> list[tuple[int, float]]:
        """Returns, and keeps, a qubit's next W partners with their weights. It is never empty."""
        base, decay = self._base_level, self._policy.decay
        window = self._windows[qubit] = [
            (partner, pull * math.exp(decay * (base - level)))
            for level, _, partner, pull in self._meetings[qubit][: self._policy.window]
        ] or [(qubit, 0.0)]
        return window

    def _stake(self, qubits: Iterable[int]) -> float:
        meetings = self._meetings
        level = min([meetings[q][0].level for q in qubits if meetings[q]], default=math.inf)
        return math.exp(self._policy.decay * (self._base_level - level))

    def _raise_base_level(self) -> None:
        base = min([own[0].level for own in self._meetings if own], default=self._base_level)
        if base != self._base_level:
            self._base_level, self._windows = base, [None] * len(self._windows)

    def _rank(self, gate: int) -> float | None:
        """Returns a gate's rank, or None if its qubits are apart."""
        qubits, site_of, time = self._gates.coupled[gate], self._site_of, self._clocks.time
        if len(qubits) == 2:
            a, b = site_of[qubits[0]], site_of[qubits[1]]
            if b not in self._region.couplings[a]:
                return None
            start = time[a] if time[a] > time[b] else time[b]
        elif not qubits:
            return -math.inf
        elif self._region.connects([site_of[qubit] for qubit in qubits]):
            start = max([time[site_of[qubit]] for qubit in qubits])
        else:
            return None
        return self._levels[gate] + self._policy.start_weight * start

    def _rows(self, qubits: tuple[int, ...]) -> list[tuple[int, ...]]:
        """Returns the orders, one for each middle qubit, in which three qubits form a row."""
        site_of, couplings = self._site_of, self._region.couplings
        x, y, z = qubits
        return [
            (left, middle, right)
            for left, middle, right in ((x, y, z), (y, z, x), (z, x, y))
            if site_of[left] in couplings[site_of[middle]]
            and site_of[right] in couplings[site_of[middle]]
        ]

    # Keeping the books.

    def _open_next_group(self, wire: int) -> None:
        index = self._group[wire] = self._group[wire] + 1
        if index < len(self._groups[wire]):
            group, waits = self._groups[wire][index], self._waits
            self._left_in_group[wire] = len(group)
            for gate in group:
                waits[gate] -= 1
                if not waits[gate]:
                    for qubit in self._gates.coupled[gate]:
                        self._ready[qubit].append(gate)
                    self._enqueue(gate)

    def _enqueue(self, gate: int) -> None:
        """Queues a ready gate if its qubits are together."""
        if (rank := self._rank(gate)) is not None:
            heapq.heappush(self._queue, (rank, gate))

    def _retire(self, gate: int) -> None:
        """Takes a gate off all lists of what is to come, and readies those that waited for it."""
        self._waits[gate] = _PLAYED
        self._unplayed -= 1
        self.work += _GATE_WORK
        qubits = self._gates.coupled[gate]
        for qubit in qubits:
            self._ready[qubit].remove(gate)
            meetings, index = self._meetings[qubit], 0
            while meetings[index].gate != gate:
                index += 1
            del meetings[index : index + len(qubits) - 1]
            self._windows[qubit] = None
        for wire in self._gates.wires[gate]:
            self._left_in_group[wire] -= 1
            if not self._left_in_group[wire]:
                self._open_next_group(wire)

    def _play(self, action: Action) -> None:
        """Records a retired gate, and advances the clocks."""
        gate, gates, site_of = action.gate, self._gates, self._site_of
        self._actions.append(action)
        length = self._lengths.alone[gate]
        if (with_swap := self._lengths.with_swap[gate]) is not None:
            u, v = gates.qubits[gate]
            self._clocks.add_block(site_of[u], site_of[v], length, with_swap)
        elif action.recipe is None:
            sites = [site_of[qubit] for qubit in gates.qubits[gate]]
            keys = gates.wires[gate][len(sites) :]
            self._clocks.add_kept(sites, keys, length, entangles=bool(gates.coupled[gate]))
        else:
            sites = [site_of[qubit] for qubit in action.qubits]
            self._clocks.add_toffoli(sites, action.recipe, action.is_reversed)
            for site, qubit in zip(sites, action.row_after()):
                self._qubit_on[site], site_of[qubit] = qubit, site
            for qubit in action.qubits:
                for other in self._ready[qubit]:
                    self._enqueue(other)
            self.work += _RECIPE_WORK

    def _swap(self, a: int, b: int) -> None:
        """Exchanges the qubits on two sites."""
        u, v, clocks = self._qubit_on[a], self._qubit_on[b], self._clocks
        if clocks.swap_is_free(a, b):
            self._start[u], self._start[v] = self._start[v], self._start[u]
            clocks.time[a], clocks.time[b] = clocks.time[b], clocks.time[a]
        else:
            clocks.add_block(a, b, self._lengths.swap, 0.0)
            self._actions.append(Action(NEW_SWAP, (u, v)))
        self._site_of[u], self._site_of[v], self._qubit_on[a], self._qubit_on[b] = b, a, v, u
        for gate in self._ready[u] + self._ready[v]:
            self._enqueue(gate)
