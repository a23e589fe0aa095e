"""One greedy pass through a circuit.

1. Play every ready gate whose qubits are neighbours, in rising order of

       rank(g) = level(g) + η · (the time at which g can start).

2. After each block, merge a SWAP of its two sites into it if

       gain / stake > μ · length / L + ν · (a random number from -1 to 1).

3. When every ready gate has its qubits apart, score each SWAP that moves one of those qubits and
   has a positive gain. Play the one with the least score, and those nearly as good on other sites:

       score = (α · end + β · price) / L - gain / stake - ν · (a random number from 0 to 1).

   A *bridge* competes with them. It plays a diagonal gate across the one site between its qubits
   and moves nothing, so its gain is κ times the weight of that gate alone.

4. If nothing gains, or SWAPs go round in circles, walk the most urgent gate's qubits together.

Here `length` is what the SWAP adds, `price` is what that costs on its pair, and `end` is when it
would end, all from `clocks`. L is the length of a SWAP alone. The Greek letters and W are the
pass's `Policy`. As in SABRE, the gain is how much closer the SWAP brings the
coming gates:

    gain = Σ over its two qubits q, and q's next W gates g: weight(g) · (far before - far after)
    weight(g) = exp(-λ · level(g)), times a constant for a Toffoli

where `far` grows with the distance from q to its partner in g (see `region`). The stake is the
greatest weight on the qubits in question (the block's in 2, all that wait in 3), so gain / stake is
1 for bringing that gate together. Unlike SABRE's, the score has a clock in it, and so prefers SWAPs
that run while other qubits are busy.
"""

from typing import NamedTuple

from cirq_nativeswap._jit import inner, uniform
from cirq_nativeswap.routing.sabre.clocks import (
    add_block,
    add_on_row,
    close,
    is_free,
    spend,
    swap_length,
)
from cirq_nativeswap.routing.sabre.front import (
    APART,
    fill_all_windows,
    pop,
    push,
    queue_gates_of,
    rank_of,
    retire,
)
from cirq_nativeswap.routing.sabre.tables import (
    DIAGONAL,
    KEPT,
    NONE,
    TOFFOLI,
    Front,
    GateTable,
    Policy,
    RecipeRow,
    Scratch,
    SiteClocks,
    Sites,
    View,
)

#: SWAPs that score within this of the best are played with it, which saves scoring all again. It
#: is the gain from bringing the most urgent gate together.
_SCORE_MARGIN = 1.0
#: A gain below this share of the stake is rounding, or comes from gates too far off to matter.
_LEAST_GAIN = 1e-6
#: Weights are counted afresh before they fall below exp(-this), where floats would soon underflow.
_MOST_DECAY = 100
#: Even a policy that takes any SWAP weighs a Toffoli's time by this, or it would pick slow recipes.
_LEAST_TOFFOLI_TIME_WEIGHT = 0.3
#: The work of playing a gate or a SWAP, and of choosing a recipe. The unit is scoring one SWAP.
#: Work stands in for time, so that results repeat exactly.
_ACTION_WORK, _RECIPE_WORK = 6, 20
#: A bridge across a spare qubit copies one qubit onto it and back, which is two CNOTs.
_SPARE_BRIDGE = 2.0


class Pass(NamedTuple):
    """All that a pass reads and changes."""

    gates: GateTable
    view: View
    policy: Policy
    sites: Sites
    front: Front
    clocks: SiteClocks
    scratch: Scratch


@inner
def advance(state: Pass, goal: int) -> None:
    """Goes on, by the steps at the top of this file, until `goal` gates have been played."""
    gates, view, policy, sites, front, clocks, scratch = state
    fill_all_windows(gates, view, policy, front, scratch)
    for wire in range(len(front.left)):
        queue_gates_of(gates, view, policy, sites, front, clocks, scratch, wire)
    scratch.status.work += 2 * gates.size
    # Any arrangement can be reached with fewer SWAPs than `patience`.
    rounds_in_vain, patience = 0, len(front.site_of) ** 2
    while front.counts.played < goal:
        if scratch.status.queued > 0:
            gate = pop(scratch)
            # Since it was queued, the gate may have been swapped apart or delayed.
            rank = rank_of(gates, view, policy, sites, front, clocks, gate)
            if rank == APART:
                continue
            if rank > scratch.rank[gate] and scratch.status.queued > 0:
                push(scratch, gate, rank)
                continue
            _play(state, gate, NONE)
            rounds_in_vain = 0
        elif rounds_in_vain < patience and _play_best_swaps(state):
            rounds_in_vain += 1
        else:
            _walk_together(state)
    while scratch.status.queued > 0:
        pop(scratch)


@inner
def _play(state: Pass, gate: int, across: int) -> None:
    """Steps 1 and 2: plays a gate, as a bridge if it is `across` a site."""
    gates, view, policy, sites, front, clocks, scratch = state
    if policy.decay * (view.level[gate] - scratch.status.base_level) > _MOST_DECAY:
        fill_all_windows(gates, view, policy, front, scratch)
    retire(gates, view, policy, front, scratch, gate)
    first, kind, length = gates.wire_start[gate], gates.kind[gate], gates.length[gate]
    clocks.totals.circuit_length += length
    if kind == TOFFOLI:
        _play_toffoli(state, gate)
    elif kind == KEPT:
        _play_kept(state, gate)
    else:
        u, v = gates.wire[first], gates.wire[first + 1]
        a, b = front.site_of[u], front.site_of[v]
        if across != NONE:
            _record(front, scratch, gate, (front.qubit_on[across], NONE, NONE), NONE)
            length += _bridge_length(gates, front, gate, across)
            end = max(clocks.time[a], clocks.time[across], clocks.time[b])
            end += add_on_row(sites, clocks, (a, across, b), length)
            clocks.time[a] = clocks.time[across] = clocks.time[b] = end
        else:
            _record(front, scratch, gate, (NONE, NONE, NONE), NONE)
            groups = (gates.wire_group[first], gates.wire_group[first + 1])
            groups = groups if kind == DIAGONAL else (NONE, NONE)
            add_block(gates, sites, clocks, (a, b), groups, length, gates.with_swap[gate])
            stake = max(_stake(scratch, u), _stake(scratch, v))
            if stake > 0 and not sites.is_fixed:
                needed = swap_length(sites, clocks, a, b, gates.swap) / gates.swap
                needed *= policy.merge
                needed += policy.noise * (2 * uniform(scratch.random) - 1)
                if _gain(sites, front, scratch, a, b) / stake > needed + 1e-9:
                    _swap(state, a, b)
    for k in range(first, gates.wire_start[gate + 1]):
        queue_gates_of(gates, view, policy, sites, front, clocks, scratch, gates.wire[k])


@inner
def _play_best_swaps(state: Pass) -> bool:
    """Step 3. Returns whether it played anything."""
    gates, view, policy, sites, front, clocks, scratch = state
    stake = _greatest_stake(gates, front, scratch)
    if stake < 1e-40:
        fill_all_windows(gates, view, policy, front, scratch)
        stake = max(_greatest_stake(gates, front, scratch), 1e-300)
    count = _score_options(state, stake)
    scratch.status.work += 1 + gates.size // 8
    mark, limit = scratch.status.work, APART
    while True:
        best, least = NONE, limit
        for k in range(count):
            if scratch.options[k].score < least:
                best, least = k, scratch.options[k].score
        if best == NONE:
            return limit < APART
        is_first, limit = limit == APART, min(limit, least + _SCORE_MARGIN)
        option = scratch.options[best]
        a, b, gate, option.score = option.a, option.b, option.gate, APART
        if gate != NONE:
            if is_first:
                _play(state, gate, b)
                return True
        elif scratch.moved[a] != mark and scratch.moved[b] != mark:
            # The SWAPs just played may have done this one's job.
            if is_first or _gain(sites, front, scratch, a, b) > _LEAST_GAIN * stake:
                _swap(state, a, b)
                scratch.moved[a] = scratch.moved[b] = mark


@inner
def _score_options(state: Pass, stake: float) -> int:
    """Lists the SWAPs and bridges of step 3 with their scores, and returns how many there are."""
    gates, _, policy, sites, front, clocks, scratch = state
    alpha, beta = policy.time / gates.swap, policy.price / gates.swap
    count = 0
    for qubit in range(gates.size):
        if front.ready[qubit] == 0:
            continue
        a, gate = front.site_of[qubit], scratch.window_gate[qubit][0]
        goal = front.site_of[scratch.window_partner[qubit][0]]
        may_bridge = gates.bridge[gate] > 0 and front.waits[gate] == 0 and a < goal
        scratch.status.work += sites.degree[a]
        for slot in range(sites.degree[a]):
            b = sites.neighbour[a][slot]
            free_at = max(clocks.time[a], clocks.time[b])
            for is_bridge in range(2 if may_bridge and sites.distance[b][goal] == 1 else 1):
                if is_bridge:
                    gain = policy.bridge * scratch.window_weight[qubit][0]
                    free_at = max(free_at, clocks.time[goal])
                elif b < a and front.ready[front.qubit_on[b]] > 0:
                    continue  # Two waiting qubits share one SWAP.
                else:
                    gain = _gain(sites, front, scratch, a, b)
                if gain <= _LEAST_GAIN * stake:
                    continue
                if is_bridge:
                    length = _bridge_length(gates, front, gate, b)
                else:
                    alone = gates.swap if front.qubit_on[b] < gates.first_zero else gates.move
                    length = swap_length(sites, clocks, a, b, alone)
                score = alpha * (free_at + length * sites.unit_length[a][slot])
                score += beta * length * sites.unit_price[a][slot] - gain / stake
                option = scratch.options[count]
                option.score = score - policy.noise * uniform(scratch.random)
                option.a, option.b, option.gate = a, b, gate if is_bridge else NONE
                count += 1
    return count


@inner
def _walk_together(state: Pass) -> None:
    """Step 4: each further qubit of the most urgent gate walks to the nearest of those before."""
    gates, view, _, sites, front, clocks, _ = state
    gate = NONE
    for wire in range(gates.size):
        if front.ready[wire] > 0:
            for k in range(
                gates.group_start[front.group[wire]], gates.group_start[front.group[wire] + 1]
            ):
                member = gates.member[k]
                if front.waits[member] == 0 and (
                    gate == NONE or view.level[member] < view.level[gate]
                ):
                    gate = member
    first = gates.wire_start[gate]
    for walker in range(first + 1, first + gates.coupled[gate]):
        while True:
            here, goal = front.site_of[gates.wire[walker]], front.site_of[gates.wire[first]]
            for k in range(first + 1, walker):
                if sites.distance[here][front.site_of[gates.wire[k]]] < sites.distance[here][goal]:
                    goal = front.site_of[gates.wire[k]]
            way_left, step = sites.distance[goal], NONE
            if way_left[here] == 1:
                break
            for slot in range(sites.degree[here]):
                site = sites.neighbour[here][slot]
                if way_left[site] < way_left[here]:
                    step = site if step == NONE or clocks.time[site] < clocks.time[step] else step
            _swap(state, here, step)


@inner
def _play_toffoli(state: Pass, gate: int) -> None:
    """Plays the recipe that has the least

        spread / stake + max(μ, 0.3) · end / L + ν · (a random number from 0 to 1),

    where `spread` is `Σ weight(g) · d(q, its partner in g)`, over the three qubits q as the recipe
    leaves them and their next W gates g. A slower recipe that leaves the qubits nearer is the same
    bargain as a merged SWAP, so μ sets its price too.
    """
    gates, _, policy, sites, front, clocks, scratch = state
    site_of, first = front.site_of, gates.wire_start[gate]
    x, y, z = gates.wire[first], gates.wire[first + 1], gates.wire[first + 2]
    while sites.distance[site_of[y]][site_of[x]] + sites.distance[site_of[y]][site_of[z]] > 2:
        x, y, z = y, z, x
    qubits, row = (x, y, z), (site_of[x], site_of[y], site_of[z])
    stake = max(_stake(scratch, x), _stake(scratch, y), _stake(scratch, z), 1e-300)
    time_weight = max(policy.merge, _LEAST_TOFFOLI_TIME_WEIGHT) / gates.swap
    shape = 2 if sites.distance[row[0]][row[2]] == 1 else 0
    best, least, spread = NONE, APART, 0.0
    for index in range(gates.recipes[gate][shape], gates.recipes[gate][shape + 1]):
        recipe = gates.recipe[index]
        if sites.is_fixed and (recipe.order[0] != 0 or recipe.order[1] != 1):
            continue
        # Recipes are sorted by their order, which alone decides the spread.
        if (
            best == NONE
            or site_of[qubits[recipe.order[0]]] != row[0]
            or site_of[qubits[recipe.order[1]]] != row[1]
        ):
            for place in range(3):
                site_of[qubits[recipe.order[place]]] = row[place]
            spread = _spread(sites, front, scratch, qubits) / stake
            spread += policy.noise * uniform(scratch.random)
        score = spread + time_weight * (_start_of(clocks, row, recipe) + recipe.length)
        if best == NONE or score < least:
            best, least = index, score
    recipe = gates.recipe[best]
    end = _start_of(clocks, row, recipe) + add_on_row(sites, clocks, row, recipe.length)
    for place in range(3):
        qubit = qubits[recipe.order[place]]
        site_of[qubit], front.qubit_on[row[place]] = row[place], qubit
        clocks.time[row[place]] = end - recipe.trail[place]
    _record(front, scratch, gate, qubits, best)
    scratch.status.work += _RECIPE_WORK


@inner
def _start_of(clocks: SiteClocks, row: tuple[int, int, int], recipe: RecipeRow) -> float:
    """Returns when a recipe can start. A site that it uses only later may still be busy then."""
    left, middle, right = clocks.time[row[0]], clocks.time[row[1]], clocks.time[row[2]]
    return max(left - recipe.lead[0], middle - recipe.lead[1], right - recipe.lead[2])


@inner
def _spread(sites: Sites, front: Front, scratch: Scratch, qubits: tuple[int, int, int]) -> float:
    total = 0.0
    for qubit in qubits:
        distance = sites.distance[front.site_of[qubit]]
        for k in range(scratch.window_size[qubit]):
            partner = scratch.window_partner[qubit][k]
            share = 0.5 if partner in qubits else 1.0  # Such a gate is in two of the windows.
            total += share * scratch.window_weight[qubit][k] * distance[front.site_of[partner]]
    return total


@inner
def _play_kept(state: Pass, gate: int) -> None:
    """Plays an operation that nothing merges with, once its qubits and keys are all free."""
    gates, _, _, sites, front, clocks, scratch = state
    first, keys = gates.wire_start[gate], gates.wire_start[gate] + gates.width[gate]
    end = 0.0
    for k in range(first, gates.wire_start[gate + 1]):
        wire = gates.wire[k]
        end = max(end, clocks.time[front.site_of[wire]] if k < keys else clocks.key_time[wire])
    end += gates.length[gate]
    if gates.coupled[gate] == 2:  # What is inside a larger one is unknown, so only its time counts.
        a, b = front.site_of[gates.wire[first]], front.site_of[gates.wire[first + 1]]
        spend(sites, clocks, a, b, 0.0, gates.length[gate])
    for k in range(keys, gates.wire_start[gate + 1]):
        clocks.key_time[gates.wire[k]] = end
    for k in range(first, keys):
        site = front.site_of[gates.wire[k]]
        clocks.time[site] = end
        # A measurement works on any site, so an unused one stays free to be exchanged.
        if gates.coupled[gate] or clocks.era[site]:
            close(clocks, site)
    _record(front, scratch, gate, (NONE, NONE, NONE), NONE)


@inner
def _swap(state: Pass, a: int, b: int) -> None:
    """Exchanges the qubits on two sites."""
    gates, view, policy, sites, front, clocks, scratch = state
    u, v = front.qubit_on[a], front.qubit_on[b]
    if is_free(clocks, a, b):
        front.start[u], front.start[v] = front.start[v], front.start[u]
        clocks.time[a], clocks.time[b] = clocks.time[b], clocks.time[a]
        clocks.era_group[a], clocks.era_group[b] = clocks.era_group[b], clocks.era_group[a]
    else:
        _record(front, scratch, NONE, (u, v, NONE), NONE)
        if max(u, v) < gates.first_zero:
            add_block(gates, sites, clocks, (a, b), (NONE, NONE), gates.swap, 0.0)
        else:
            spend(sites, clocks, a, b, gates.move, gates.move)
            close(clocks, a)
            close(clocks, b)
    front.site_of[u], front.site_of[v], front.qubit_on[a], front.qubit_on[b] = b, a, v, u
    for qubit in (u, v):
        if front.ready[qubit] > 0:
            queue_gates_of(gates, view, policy, sites, front, clocks, scratch, qubit)


@inner
def _gain(sites: Sites, front: Front, scratch: Scratch, a: int, b: int) -> float:
    gain, far, from_a, from_b = 0.0, sites.far, sites.distance[a], sites.distance[b]
    for site, sign in ((a, 1.0), (b, -1.0)):
        qubit = front.qubit_on[site]
        for k in range(scratch.window_size[qubit]):
            goal = front.site_of[scratch.window_partner[qubit][k]]
            if goal != a and goal != b:  # Those two stay neighbours.
                gain += (
                    sign * scratch.window_weight[qubit][k] * (far[from_a[goal]] - far[from_b[goal]])
                )
    return gain


@inner
def _stake(scratch: Scratch, qubit: int) -> float:
    return scratch.window_weight[qubit][0] if scratch.window_size[qubit] else 0.0


@inner
def _greatest_stake(gates: GateTable, front: Front, scratch: Scratch) -> float:
    stake = 0.0
    for qubit in range(gates.size):
        if front.ready[qubit] > 0:
            stake = max(stake, scratch.window_weight[qubit][0])
    return stake


@inner
def _bridge_length(gates: GateTable, front: Front, gate: int, across: int) -> float:
    return gates.bridge[gate] if front.qubit_on[across] < gates.first_zero else _SPARE_BRIDGE


@inner
def _record(
    front: Front, scratch: Scratch, gate: int, qubits: tuple[int, int, int], recipe: int
) -> None:
    if front.counts.actions < len(scratch.log):
        action = scratch.log[front.counts.actions]
        action.gate, action.recipe = gate, recipe
        for k in range(3):
            action.qubits[k] = qubits[k]
    front.counts.actions += 1
    scratch.status.work += _ACTION_WORK
