"""Simulated annealing of a whole SWAP schedule, on any coupling graph.

The state is the *path* of every spin: its wire at each of L + 1 times. Between two times lies a
*round* of disjoint SWAPs. A spare wire holds a spin without partners. The energy is

    E = Σ_SWAPs p · swap + Σ_edges min_t c(t) + Σ_spins (price of reading its last wire),

where p is the price of a pair, and c(t) is what it costs to serve the edge at time t:

    p · (zz_swap - swap)    if its spins then swap with each other, which shares a block;
    p · zz                  if they are neighbours, plus `delay` if one is about to swap elsewhere;
    zz + delay + P · d      if they are d SWAPs apart. The edge is then *unmet*.

A SWAP with a spare wire has `move` in place of `swap`. Every change is that two spins exchange
paths between two times. That adds or removes their SWAP in the round before and in the round after,
so it can add a SWAP, remove one, shift one in time, or, if it covers all times, change the
placement. It is accepted with probability min(1, exp(-ΔE / T)). T falls while the penalty P rises.
With no rounds, this anneals a placement alone.
"""

import math
from typing import NamedTuple

import numpy as np

from cirq_nativeswap import _jit
from cirq_nativeswap._jit import below, inner, uniform
from cirq_nativeswap.routing.networks.tables import EdgeTable, WireTable

#: The temperature and the penalty change in stages of this many moves for each two spins, but
#: within these bounds on the number of stages.
_STAGE_MOVES_PER_N2, _FEWEST_STAGES, _MOST_STAGES = 0.3, 60, 1000
#: Each stage keeps this share of what `Cooling.insistence` has added to an edge's factor.
_KEPT_FACTOR = 0.993
#: This last share of the stages is at this share of the last temperature, to shed needless SWAPs.
_QUENCH_STAGES, _QUENCH = 0.06, 0.25
#: The share of moves that exchange whole paths, taking a spin next to one of its partners.
_PLACEMENT_MOVES = 0.2
#: The share of moves that may start from a spare wire, to clear away SWAPs of two spare wires.
_SPARE_MOVES = 0.1
#: The share of exchanges that stop at the next round in which they can, and not at an end.
_SHORT_EXCHANGES = 0.7
#: As plain Python, a move takes about this long, and this much more for each partner and time.
_MOVE_SECONDS, _LOOKUP_SECONDS = 6e-6, 2.5e-7

#: For `SwapRules.shift`: any pair may swap in any round.
ANY_PAIR = -1


class SwapRules(NamedTuple):
    """The prices in the energy, and which changes are allowed.

    Attributes:
        zz, zz_swap, swap, move, delay: As in the formula.
        is_fixed: 1 if the spins must start where they are.
        shift: `ANY_PAIR`, or for a brickwork on a line the first round's lowest wire, 0 or 1.
    """

    zz: float
    zz_swap: float
    swap: float
    move: float
    delay: float = 0.0
    is_fixed: int = 0
    shift: int = ANY_PAIR


class Cooling(NamedTuple):
    """T falls linearly from its first value to its last, and P rises as the square of the time.

    With `insistence`, each edge has its own factor on P, which grows by that much at every stage
    that leaves it unmet, and slowly returns to 1. That drives the search out of local minima (the
    breakout method). It pays where all that matters is to meet every edge.
    """

    first_temperature: float
    last_temperature: float
    first_penalty: float
    last_penalty: float
    insistence: float = 0.0


class _Paths(NamedTuple):
    """`path[u][t]` is the wire of spin u, and `held[t][a]` the spin of wire a.

    `cost` has min c(t) of each edge, and `trial` the same after the change that is being tried.
    `factor` is each edge's factor on P. `best` has the cheapest paths that met every edge.
    """

    path: np.ndarray
    held: np.ndarray
    cost: np.ndarray
    trial: np.ndarray
    factor: np.ndarray
    best: np.ndarray
    random: np.ndarray


def annealed(
    edges: EdgeTable,
    wires: WireTable,
    rules: SwapRules,
    paths: np.ndarray,
    cooling: Cooling,
    moves: int,
    random: np.ndarray,
) -> tuple[np.ndarray, int]:
    """Returns new paths, and how many edges they leave unmet.

    Args:
        edges: The problem.
        wires: The chip.
        rules: The prices.
        paths: Where to start, with a row for each spin, spare ones too, and a column for each time.
        cooling: The temperatures and penalties.
        moves: How many changes to propose.
        random: From `_jit.random_state`. It is advanced.
    """
    held, count = np.argsort(paths, axis=0).T.copy(), len(edges.ends)
    state = _Paths(
        paths.copy(), held, np.zeros(count), np.zeros(count), np.ones(count), paths.copy(), random
    )
    stages = round(moves / (_STAGE_MOVES_PER_N2 * edges.spins**2))
    stages = min(max(stages, _FEWEST_STAGES), _MOST_STAGES, 2 + moves // len(paths) // 8)
    seconds = moves * move_seconds(edges, paths.shape[1] - 1)
    arguments = edges, wires, rules, state, cooling, stages, moves // stages
    unmet = _anneal.run(*arguments, _jit.Interrupt.zeros(1), seconds=seconds)
    return state.path if unmet else state.best, unmet


def move_seconds(edges: EdgeTable, rounds: int) -> float:
    """Returns about how long a move takes as plain Python, which is also a measure of its work."""
    return _MOVE_SECONDS + _LOOKUP_SECONDS * len(edges.partner) / edges.spins * (rounds + 4)


@_jit.Loop
def _anneal(
    edges: EdgeTable,
    wires: WireTable,
    rules: SwapRules,
    state: _Paths,
    cooling: Cooling,
    stages: int,
    moves: int,
    interrupt: np.ndarray,
) -> int:
    """Returns 0 if `state.best` was set, or else the number of edges that are unmet at the end."""
    least, unmet = math.inf, 0
    fixed_energy = 0.0  # The terms of E for SWAPs and readout, counted from their first value.
    for stage in range(stages + 1):
        if interrupt[0].is_set:
            break
        x = min(1.0, stage / (stages - 1))
        temperature = cooling.first_temperature * (1 - x) + cooling.last_temperature * x
        temperature *= _QUENCH if x > 1 - _QUENCH_STAGES else 1.0
        penalty = cooling.first_penalty * (1 - x * x) + cooling.last_penalty * x * x
        energy, unmet = fixed_energy, 0
        for e in range(len(state.cost)):
            u, v = edges.ends[e][0], edges.ends[e][1]
            is_unmet = (
                _edge_cost(wires.apart, rules, state.path[u], state.path[v], math.inf) == math.inf
            )
            state.factor[e] = (
                1 + _KEPT_FACTOR * (state.factor[e] - 1) + cooling.insistence * is_unmet
            )
            state.cost[e] = _edge_cost(
                wires.apart, rules, state.path[u], state.path[v], penalty * state.factor[e]
            )
            energy += state.cost[e]
            unmet += is_unmet
        if not unmet and energy < least:
            least = energy
            for u in range(len(state.path)):
                for t in range(len(state.held)):
                    state.best[u][t] = state.path[u][t]
            if rules.swap == 0:  # Only meeting every edge was asked for.
                break
        for _ in range(moves if stage < stages else 0):
            u, v, first, stop, change = _proposal(edges, wires, rules, state)
            if u != v:
                allowed = -temperature * math.log(uniform(state.random)) - change
                if _tried(edges, wires, rules, state, u, v, first, stop, allowed, penalty):
                    fixed_energy += change
    return 0 if least < math.inf else unmet


@inner
def _edge_cost(
    table: np.ndarray, rules: SwapRules, p: np.ndarray, q: np.ndarray, penalty: float
) -> float:
    """Returns min c(t) along two paths, plus a constant that keeps it from being negative."""
    constant = max(0.0, rules.swap - rules.zz_swap)
    last = len(p) - 1
    nearest = cheapest = math.inf
    for t in range(last + 1):
        apart = table[p[t]][q[t]]
        if apart < 0:
            if t < last and p[t + 1] == q[t]:
                return constant + apart * (rules.swap - rules.zz_swap)
            delays = 0 < t < last and (p[t + 1] != p[t] or q[t + 1] != q[t])
            cheapest = min(cheapest, rules.delay * delays - apart * rules.zz)
        nearest = min(nearest, apart)
    return constant + (cheapest if nearest < 0 else rules.zz + rules.delay + penalty * nearest)


@inner
def _proposal(
    edges: EdgeTable, wires: WireTable, rules: SwapRules, state: _Paths
) -> tuple[int, int, int, int, float]:
    """Returns two spins, the range of times to exchange, and ΔE but for the edges.

    The two are the same if the draw gave no change that is allowed.
    """
    n, rounds, random = edges.spins, len(state.held) - 1, state.random
    choice = uniform(random)
    u = below(random, len(state.path) if choice > 1 - _SPARE_MOVES and rounds else n)
    first, stop, change = 0, rounds + 1, 0.0
    if not rounds or (choice < _PLACEMENT_MOVES and not rules.is_fixed):
        t, count = below(random, rounds + 1), edges.first[u + 1] - edges.first[u]
        near = edges.partner[edges.first[u] + below(random, count)] if count else u
        a = state.path[near][t]
        v = state.held[t][wires.neighbour[a][below(random, wires.degree[a])]]
        v = near if v == u else v
    else:
        k = below(random, rounds)
        a, b = state.path[u][k], state.path[u][k + 1]
        if a == b and u < n:
            b = wires.neighbour[a][below(random, wires.degree[a])]
        v = state.held[k][b]
        change = _toggle_price(wires, rules, state, u, v, k)
        if change == 0:
            return u, u, 0, 0, 0.0
        step = 2 * below(random, 2) - 1
        other = rounds if step > 0 else -1
        if uniform(random) < _SHORT_EXCHANGES:
            for j in range(k + step, other, step):
                price = _toggle_price(wires, rules, state, u, v, j)
                if price < 0 or (price > 0 and change < 0):  # Two SWAPs are not added at once.
                    other, change = j, change + price
                    break
        if other < 0 and rules.is_fixed:
            return u, u, 0, 0, 0.0
        u, v, first, stop = min(u, v), max(u, v), min(k, other) + 1, max(k, other) + 1
        change *= rules.swap if v < n else rules.move if u < n else 0.0
    if u < n <= v:
        change += _filling_price(n, wires, rules, state, v, u, first, stop)
        change -= _filling_price(n, wires, rules, state, u, v, first, stop)
    return u, v, first, stop, change


@inner
def _toggle_price(
    wires: WireTable, rules: SwapRules, state: _Paths, u: int, v: int, k: int
) -> float:
    """Returns p if two spins could swap in round k, -p if they do, and otherwise 0."""
    p, q = state.path[u], state.path[v]
    apart = wires.apart[p[k]][q[k]]
    if apart >= 0 or (rules.shift != ANY_PAIR and (min(p[k], q[k]) + k + rules.shift) % 2):
        return 0.0
    if p[k + 1] == q[k]:
        return apart
    return -apart if p[k + 1] == p[k] and q[k + 1] == q[k] else 0.0


@inner
def _filling_price(
    n: int, wires: WireTable, rules: SwapRules, state: _Paths, u: int, v: int, first: int, stop: int
) -> float:
    """Returns how much more a part of u's path costs with a spin on it, but for SWAPs with v."""
    p = state.path[u]
    total = wires.readout[p[stop - 1]] if stop == len(state.held) else 0.0
    for k in range(first, stop - 1):
        other = state.held[k][p[k + 1]]
        if other != u and other != v:
            more = rules.swap - rules.move if other < n else rules.move
            total -= wires.apart[p[k]][p[k + 1]] * more
    return total


@inner
def _tried(
    edges: EdgeTable,
    wires: WireTable,
    rules: SwapRules,
    state: _Paths,
    u: int,
    v: int,
    first: int,
    stop: int,
    allowed: float,
    penalty: float,
) -> bool:
    """Exchanges the paths if the edges then cost at most `allowed` more, and says whether.

    Most changes are refused early, once the edges that are still to be priced have too little to
    gain. That of u and v may come to share their SWAP. Another seldom gets under a plain ZZ.
    """
    plain = rules.zz + max(0.0, rules.swap - rules.zz_swap)
    for spin in (u, v):
        for i in range(edges.first[spin], edges.first[spin + 1]):
            if spin == u or edges.partner[i] != u:
                edge = edges.edge[i]
                state.trial[edge] = 0.0 if edges.partner[i] == v else min(state.cost[edge], plain)
                allowed += state.cost[edge] - state.trial[edge]
    if allowed < 0:
        return False
    _exchange(state, u, v, first, stop)
    for spin in (u, v):
        for i in range(edges.first[spin], edges.first[spin + 1]):
            if spin == u or edges.partner[i] != u:
                edge_penalty = penalty * state.factor[edges.edge[i]]
                p, q = state.path[spin], state.path[edges.partner[i]]
                cost = _edge_cost(wires.apart, rules, p, q, edge_penalty)
                allowed -= cost - state.trial[edges.edge[i]]
                state.trial[edges.edge[i]] = cost
                if allowed < 0:
                    _exchange(state, u, v, first, stop)
                    return False
    for spin in (u, v):
        for i in range(edges.first[spin], edges.first[spin + 1]):
            state.cost[edges.edge[i]] = state.trial[edges.edge[i]]
        for t in range(first, stop):
            state.held[t][state.path[spin][t]] = spin
    return True


@inner
def _exchange(state: _Paths, u: int, v: int, first: int, stop: int) -> None:
    p, q = state.path[u], state.path[v]
    for t in range(first, stop):
        p[t], q[t] = q[t], p[t]
