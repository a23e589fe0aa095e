"""A beam of SABRE passes that go through the circuit side by side.

One pass makes good and bad choices all along the circuit, so the best of many whole passes is only
a little better than their mean. A beam keeps the good choices of each stretch:

1. Cut the circuit into *stretches* of equally many gates.
2. Let each pass of the beam play the next stretch, with its own random numbers. Some keep their
   policy, and the others draw a new one.
3. Judge each pass by what it has cost and what it leaves to do,

       outlook = (price of its SWAPs and bridges) + c · L · Σ ρᵏ (d - 1) / 2 + idle price · T,

   where the sum is over each qubit's k-th next gate, whose qubits are d apart, and L is the length
   of a SWAP. T is between the mean and the greatest, over the qubits, of
   `clock + s · (levels after the qubit's next gate)`.
4. Replace all passes by copies of the few best, and go back to 2.

A pass is known by the seeds of its stretches, so nothing is logged until the winner is replayed.
"""

from typing import NamedTuple

import numpy as np

from cirq_nativeswap._jit import Loop, below, inner, uniform
from cirq_nativeswap.routing.sabre.front import APART, TOFFOLI_PULL, open_next_group
from cirq_nativeswap.routing.sabre.sabre_pass import Pass, advance
from cirq_nativeswap.routing.sabre.tables import (
    NONE,
    Front,
    GateTable,
    Policy,
    Scratch,
    SiteClocks,
    Sites,
    View,
)

#: c, ρ and s in the outlook, and how far T lies from the mean towards the greatest. These were
#: tuned on the circuits of `benchmarks.circuits`, and none is critical.
_SWAP_SHARE, _DISCOUNT, _LEVEL_LENGTH, _PEAK_SHARE = 0.5, 0.6, 1.5, 0.5
#: The sum in the outlook ends where ρᵏ falls below this.
_LEAST_WEIGHT = 0.05
#: The chance that a pass draws a new policy for a stretch.
_NEW_POLICY_CHANCE = 0.3


class RunPlan(NamedTuple):
    """Runs through the circuit, one after another. Each array has a row for each run.

    A run of width 1 is a single pass. The last five arrays receive the results.

    Attributes:
        source: NONE to begin at `given`, or else the run from whose end to go back.
        given: The site of each qubit, where the run begins.
        backwards: 1 if the run goes from the circuit's end to its start.
        urgency: Which of the three views it takes.
        width: The number of passes in its beam.
        stretch: The number of gates in a stretch, of every run.
        low: The least value of each weight of its policies.
        high: The greatest.
        seeds: The seed of each stretch. Given for width 1, and otherwise the winner's.
        cost: The price of the routing, with waiting and readout, or APART if the run was skipped.
        actions: Its number of actions.
        start: The site of each qubit at its beginning, which free SWAPs make differ from `given`.
        end: The site of each qubit at its end.
    """

    source: np.ndarray
    given: np.ndarray
    backwards: np.ndarray
    urgency: np.ndarray
    width: np.ndarray
    stretch: int
    low: np.ndarray
    high: np.ndarray
    seeds: np.ndarray
    cost: np.ndarray
    actions: np.ndarray
    start: np.ndarray
    end: np.ndarray


class Beam(NamedTuple):
    """The passes of a beam. They take two halves of the arrays in turn, stretch by stretch.

    Attributes:
        fronts: How far each has got: the arrays of `Front`, with a row for each pass.
        clocks: What each has cost: those of `SiteClocks`, likewise.
        counts: The `Counts` of each.
        totals: The `Totals` of each.
        weights: The fields of the `Policy` of each.
        outlook: The outlook of each.
        best: The best of the last stretch, in order.
        parent: For each stretch and pass, the pass that it went on from.
        seed: For each stretch and pass, its seed.
        random: Draws those seeds.
    """

    fronts: tuple[np.ndarray, ...]
    clocks: tuple[np.ndarray, ...]
    counts: np.ndarray
    totals: np.ndarray
    weights: np.ndarray
    outlook: np.ndarray
    best: np.ndarray
    parent: np.ndarray
    seed: np.ndarray
    random: np.ndarray


@Loop
def run_plan(
    gates: GateTable,
    views: View,
    sites: Sites,
    plan: RunPlan,
    beam: Beam,
    scratch: Scratch,
    work: float,
    interrupt: np.ndarray,
) -> int:
    """Makes the runs of a plan, but starts none once `work` is spent. Returns the work done."""
    for run in range(len(plan.source)):
        if interrupt[0].is_set or (run > 0 and scratch.status.work > work):
            break
        if plan.source[run] != NONE:
            source = plan.source[run]
            _copy(plan.end[source], plan.given[run])
            plan.backwards[run] = 1 - plan.backwards[source]
        k = 3 * plan.backwards[run] + plan.urgency[run]
        view = View(
            views.meeting_start, views.level[k], views.tail[k], views.gate[k], views.partner[k]
        )
        scratch.status.direction = 1 - 2 * plan.backwards[run]
        _run_beam(gates, view, sites, plan, run, beam, scratch, interrupt)
    return scratch.status.work


@inner
def _run_beam(
    gates: GateTable,
    view: View,
    sites: Sites,
    plan: RunPlan,
    run: int,
    beam: Beam,
    scratch: Scratch,
    interrupt: np.ndarray,
) -> None:
    """Makes one run of a plan, by the steps at the top of this file."""
    width, total = plan.width[run], len(gates.kind)
    stretches = max(1, -(-total // plan.stretch))
    first = width if width > 1 else 0  # In the half that the first stretch does not write to.
    survivors, beam.best[0] = 1, first
    front = Front(beam.counts[first], *_front_rows(beam, first))
    clocks = SiteClocks(beam.totals[first], *_clock_rows(beam, first))
    _begin(gates, view, sites, front, clocks, plan.given[run], scratch.status.direction)
    for stretch in range(stretches):
        if interrupt[0].is_set:
            return
        offset = width * (stretch % 2) if width > 1 else 0
        for member in range(offset, offset + width):
            front = Front(beam.counts[member], *_front_rows(beam, member))
            clocks = SiteClocks(beam.totals[member], *_clock_rows(beam, member))
            parent, weights = beam.best[member % survivors], beam.weights[member]
            if width > 1:
                _copy_pass(beam, parent, member)
                # That copied about 20 numbers a site and one a gate, at 100 to a unit of work.
                scratch.status.work += (total + 20 * len(front.start)) // 100
            seed = 1 + below(beam.random, 2**31 - 1) if width > 1 else plan.seeds[run][stretch]
            beam.parent[stretch][member], beam.seed[stretch][member] = parent, seed
            scratch.random[0] = seed
            if uniform(scratch.random) < _NEW_POLICY_CHANCE or stretch == 0:
                for k in range(len(weights)):
                    span = plan.high[run][k] - plan.low[run][k]
                    weights[k] = plan.low[run][k] + span * uniform(scratch.random)
            goal = min(total, (stretch + 1) * plan.stretch)
            advance(Pass(gates, view, _policy(weights), sites, front, clocks, scratch), goal)
            if goal == total:
                beam.outlook[member] = _cost(gates, sites, front, clocks)
            elif width > 1:
                beam.outlook[member] = _outlook(gates, view, sites, front, clocks)
        survivors = _select(beam, offset, width)

    winner = beam.best[0]
    front = Front(beam.counts[winner], *_front_rows(beam, winner))
    plan.cost[run], plan.actions[run] = beam.outlook[winner], front.counts.actions
    _copy(front.start, plan.start[run])
    _copy(front.site_of, plan.end[run])
    for stretch in range(stretches - 1, -1, -1):
        plan.seeds[run][stretch], winner = beam.seed[stretch][winner], beam.parent[stretch][winner]


@inner
def _select(beam: Beam, offset: int, width: int) -> int:
    """Lists the best passes in `beam.best`, and returns how many. Those that tie count once."""
    count, floor = 0, -APART
    while count < min(len(beam.best), 1 + width // 4):
        best = NONE
        for member in range(offset, offset + width):
            if beam.outlook[member] > floor and (
                best == NONE or beam.outlook[member] < beam.outlook[best]
            ):
                best = member
        if best == NONE:
            break
        beam.best[count], floor = best, beam.outlook[best]
        count += 1
    return count


@inner
def _cost(gates: GateTable, sites: Sites, front: Front, clocks: SiteClocks) -> float:
    """Returns `gates' prices + (the latest clock) · idle price + the price of reading`."""
    cost, end = clocks.totals.price, 0.0
    for qubit in range(gates.size):
        cost += sites.readout_price[front.site_of[qubit]]
        end = max(end, clocks.time[front.site_of[qubit]])
    return cost + end * _idle_price(sites, clocks)


@inner
def _idle_price(sites: Sites, clocks: SiteClocks) -> float:
    """Returns the price of a unit of time, during which every site that has been used decays."""
    price = sites.time_price
    for site in range(len(clocks.time)):
        if clocks.time[site] > 0:
            price += sites.decay_price[site]
    return price


@inner
def _outlook(gates: GateTable, view: View, sites: Sites, front: Front, clocks: SiteClocks) -> float:
    """Step 3."""
    apart = mean = peak = 0.0
    idle_price = _idle_price(sites, clocks)
    for qubit in range(gates.size):
        site, weight = front.site_of[qubit], 1.0
        end = clocks.time[site]
        if end == 0:  # The qubit has yet to start.
            idle_price += sites.decay_price[site]
        for k in range(front.head[qubit], view.meeting_start[qubit + 1]):
            gate = view.gate[k]
            if front.waits[gate] == NONE:
                continue
            if weight == 1:
                end += _LEVEL_LENGTH * view.tail[gate]
            pull = 1.0 if gates.coupled[gate] == 2 else TOFFOLI_PULL
            apart += weight * pull * (sites.distance[site][front.site_of[view.partner[k]]] - 1)
            weight *= _DISCOUNT
            if weight < _LEAST_WEIGHT:
                break
        mean, peak = mean + end / gates.size, max(peak, end)
    end = mean + _PEAK_SHARE * (peak - mean)
    routing = clocks.totals.price - clocks.totals.circuit_length
    return routing + _SWAP_SHARE * gates.swap * apart / 2 + idle_price * end


@inner
def _begin(
    gates: GateTable,
    view: View,
    sites: Sites,
    front: Front,
    clocks: SiteClocks,
    given: list[int],
    direction: int,
) -> None:
    """Sets a pass to its beginning."""
    for qubit in range(len(given)):
        site = front.start[qubit] = front.site_of[qubit] = given[qubit]
        front.qubit_on[site], front.ready[qubit] = qubit, 0
        front.head[qubit] = view.meeting_start[min(qubit, gates.size)]
        clocks.time[site], clocks.era[site] = 0.0, sites.is_pinned
        clocks.era_group[site] = clocks.partner[site] = NONE
    for k in range(len(clocks.block_era)):
        clocks.block_era[k] = NONE
    front.counts.played = front.counts.actions = 0
    clocks.totals.price = clocks.totals.circuit_length = 0.0
    for gate in range(len(front.waits)):
        front.waits[gate] = gates.wire_start[gate + 1] - gates.wire_start[gate]
    for wire in range(len(front.left)):
        front.left[wire], clocks.key_time[wire] = 0, 0.0
        front.group[wire] = (
            gates.first_group[wire] - 1 if direction > 0 else gates.first_group[wire + 1]
        )
        open_next_group(gates, front, direction, wire)


@inner
def _policy(weights: np.ndarray) -> Policy:
    a, b, c, d, e, f, g, h = weights
    return Policy(a, b, c, d, e, f, g, h)


@inner
def _front_rows(beam: Beam, k: int) -> tuple[np.ndarray, ...]:
    """Returns the arrays of a pass's `Front`. Numba cannot return its record with them."""
    a, b, c, d, e, f, g, h = beam.fronts
    return a[k], b[k], c[k], d[k], e[k], f[k], g[k], h[k]


@inner
def _clock_rows(beam: Beam, k: int) -> tuple[np.ndarray, ...]:
    a, b, c, d, e, f, g, h, i = beam.clocks
    return a[k], b[k], c[k], d[k], e[k], f[k], g[k], h[k], i[k]


@inner
def _copy_pass(beam: Beam, parent: int, child: int) -> None:
    """Numba loops over a tuple only if its arrays are of one type, hence the slices."""
    for wholes in beam.fronts + beam.clocks[2:7]:
        _copy(wholes[parent], wholes[child])
    for reals in (beam.weights,) + beam.clocks[:2] + beam.clocks[7:]:  # noqa: RUF005
        _copy(reals[parent], reals[child])
    counts, totals = beam.counts, beam.totals
    counts[child].played, counts[child].actions = counts[parent].played, counts[parent].actions
    totals[child].price = totals[parent].price
    totals[child].circuit_length = totals[parent].circuit_length


@inner
def _copy(source: np.ndarray, destination: np.ndarray) -> None:
    for k in range(len(source)):
        destination[k] = source[k]
