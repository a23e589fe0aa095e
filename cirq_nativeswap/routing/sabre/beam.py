"""A beam of SABRE passes that go through the circuit side by side.

One pass makes good and bad choices all along the circuit, so the best of many whole passes is only
a little better than their mean. A beam keeps the good choices of each stretch:

1. Cut the circuit into *stretches* of equally many gates.
2. Let each pass of the beam play the next stretch, with random numbers of its own. Some keep their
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
    ACTIONS,
    DIRECTION,
    NONE,
    OWN_LENGTH,
    POLICY_SIZE,
    SPENT,
    WORK,
    Clocks,
    Front,
    Gates,
    Scratch,
    Sites,
    View,
)

#: c, ρ and s in the outlook, and how far T lies from the mean towards the greatest. These were
#: tuned on the circuits of `benchmarks.public_circuits`, and none is critical.
_SWAP_SHARE, _DISCOUNT, _LEVEL_LENGTH, _PEAK_SHARE = 0.5, 0.6, 1.5, 0.5
#: The sum in the outlook ends where ρᵏ falls below this.
_LEAST_WEIGHT = 0.05
#: The chance that a pass draws a new policy for a stretch.
_NEW_POLICY_CHANCE = 0.3


class Plan(NamedTuple):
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
        fronts: How far each has got.
        clocks: What each has cost.
        outlook: The outlook of each.
        best: The best of the last stretch, in order.
        parent: For each stretch and pass, the pass that it went on from.
        seed: For each stretch and pass, its seed.
        random: Draws those seeds.
    """

    fronts: Front
    clocks: Clocks
    outlook: np.ndarray
    best: np.ndarray
    parent: np.ndarray
    seed: np.ndarray
    random: np.ndarray


@Loop
def run_plan(
    gates: Gates, views: View, sites: Sites, plan: Plan, beam: Beam, scratch: Scratch, work: float
) -> int:
    """Makes the runs of a plan, but starts none once `work` is spent. Returns the work done."""
    for run in range(len(plan.source)):
        if run > 0 and scratch.numbers[WORK] > work:
            break
        if plan.source[run] != NONE:
            source = plan.source[run]
            _copy(plan.end[source], plan.given[run])
            plan.backwards[run] = 1 - plan.backwards[source]
        k = 3 * plan.backwards[run] + plan.urgency[run]
        view = View(
            views.meeting_start, views.level[k], views.tail[k], views.gate[k], views.partner[k]
        )
        scratch.numbers[DIRECTION] = 1 - 2 * plan.backwards[run]
        _run_beam(gates, view, sites, plan, run, beam, scratch)
    return scratch.numbers[WORK]


@inner
def _run_beam(
    gates: Gates, view: View, sites: Sites, plan: Plan, run: int, beam: Beam, scratch: Scratch
) -> None:
    """Makes one run of a plan, by the steps at the top of this file."""
    width, total = plan.width[run], len(gates.kind)
    stretches = max(1, -(-total // plan.stretch))
    first = width if width > 1 else 0  # In the half that the first stretch does not write to.
    survivors, beam.best[0] = 1, first
    front, clocks = _front(beam, first), _clocks(beam, first)
    _begin(gates, view, sites, front, clocks, plan.given[run], scratch.numbers[DIRECTION])
    for stretch in range(stretches):
        offset = width * (stretch % 2) if width > 1 else 0
        for own in range(offset, offset + width):
            front, clocks = _front(beam, own), _clocks(beam, own)
            parent = beam.best[own % survivors]
            if width > 1:
                _copy_pass(_front(beam, parent), _clocks(beam, parent), front, clocks)
                # That copied about 20 numbers a site and one a gate, at 100 to a unit of work.
                scratch.numbers[WORK] += (total + 20 * len(front.start)) // 100
            seed = 1 + below(beam.random, 2**31 - 1) if width > 1 else plan.seeds[run][stretch]
            beam.parent[stretch][own], beam.seed[stretch][own] = parent, seed
            scratch.random[0] = seed
            if uniform(scratch.random) < _NEW_POLICY_CHANCE or stretch == 0:
                for k in range(POLICY_SIZE):
                    span = plan.high[run][k] - plan.low[run][k]
                    front.policy[k] = plan.low[run][k] + span * uniform(scratch.random)
            goal = min(total, (stretch + 1) * plan.stretch)
            advance(Pass(gates, view, sites, front, clocks, scratch), goal)
            if goal == total:
                beam.outlook[own] = _cost(gates, sites, front, clocks)
            elif width > 1:
                beam.outlook[own] = _outlook(gates, view, sites, front, clocks)
        survivors = _select(beam, offset, width)

    winner = beam.best[0]
    front = _front(beam, winner)
    plan.cost[run], plan.actions[run] = beam.outlook[winner], front.counts[ACTIONS]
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
        for own in range(offset, offset + width):
            if beam.outlook[own] > floor and (
                best == NONE or beam.outlook[own] < beam.outlook[best]
            ):
                best = own
        if best == NONE:
            break
        beam.best[count], floor = best, beam.outlook[best]
        count += 1
    return count


@inner
def _cost(gates: Gates, sites: Sites, front: Front, clocks: Clocks) -> float:
    """Returns `gates' prices + (the latest clock) · idle price + the price of reading`."""
    cost, end = clocks.totals[SPENT], 0.0
    for qubit in range(gates.size):
        cost += sites.readout_price[front.site_of[qubit]]
        end = max(end, clocks.time[front.site_of[qubit]])
    return cost + end * sites.idle_price


@inner
def _outlook(gates: Gates, view: View, sites: Sites, front: Front, clocks: Clocks) -> float:
    """Step 3."""
    apart = mean = peak = 0.0
    for qubit in range(gates.size):
        site, weight = front.site_of[qubit], 1.0
        end = clocks.time[site]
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
    routing = clocks.totals[SPENT] - clocks.totals[OWN_LENGTH]
    return routing + _SWAP_SHARE * gates.swap * apart / 2 + sites.idle_price * end


@inner
def _begin(
    gates: Gates,
    view: View,
    sites: Sites,
    front: Front,
    clocks: Clocks,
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
    for k in range(2):
        front.counts[k], clocks.totals[k] = 0, 0.0
    for gate in range(len(front.waits)):
        front.waits[gate] = gates.wire_start[gate + 1] - gates.wire_start[gate]
    for wire in range(len(front.left)):
        front.left[wire], clocks.key_time[wire] = 0, 0.0
        front.group[wire] = (
            gates.first_group[wire] - 1 if direction > 0 else gates.first_group[wire + 1]
        )
        open_next_group(gates, front, direction, wire)


@inner
def _front(beam: Beam, k: int) -> Front:
    a, b, c, d, e, f, g, h, i, j = beam.fronts
    return Front(a[k], b[k], c[k], d[k], e[k], f[k], g[k], h[k], i[k], j[k])


@inner
def _clocks(beam: Beam, k: int) -> Clocks:
    a, b, c, d, e, f, g, h, i, j = beam.clocks
    return Clocks(a[k], b[k], c[k], d[k], e[k], f[k], g[k], h[k], i[k], j[k])


@inner
def _copy_pass(front: Front, clocks: Clocks, to_front: Front, to_clocks: Clocks) -> None:
    """Numba loops over a tuple only if its arrays are of one type, hence the slices."""
    wholes, to_wholes = front[:9] + clocks[2:7], to_front[:9] + to_clocks[2:7]
    for k in range(len(wholes)):
        _copy(wholes[k], to_wholes[k])
    reals = front[9:] + clocks[:2] + clocks[7:]
    to_reals = to_front[9:] + to_clocks[:2] + to_clocks[7:]
    for k in range(len(reals)):
        _copy(reals[k], to_reals[k])


@inner
def _copy(source: np.ndarray, destination: np.ndarray) -> None:
    for k in range(len(source)):
        destination[k] = source[k]
