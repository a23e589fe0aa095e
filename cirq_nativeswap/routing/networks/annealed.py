"""Short SWAP schedules on any connected wires: the runs of the annealer, and their repair.

Every bound on work is a count of moves and never a time, so a seed always gives the same result.
"""

import logging
import math
from collections.abc import Iterator, Sequence

import numpy as np

from cirq_nativeswap import _jit
from cirq_nativeswap._progress import progress
from cirq_nativeswap.routing.layout.alignment import aligned
from cirq_nativeswap.routing.layout.subgraph import Adjacency
from cirq_nativeswap.routing.networks.annealing import Cooling, SwapRules, annealed, move_seconds
from cirq_nativeswap.routing.networks.greedy import greedy_swaps
from cirq_nativeswap.routing.networks.interleaving import interleaved
from cirq_nativeswap.routing.networks.swap_schedule import SwapSchedule, trim, trim_end
from cirq_nativeswap.routing.networks.tables import EdgeTable, WireTable

_log = logging.getLogger(__name__)

#: In CZ blocks. A run starts with a penalty below the price of a SWAP, so that it first finds a
#: placement, and ends with one of nearly three SWAPs. Insisting gets spins over dear pairs.
_RUN = Cooling(1.8, 0.4, 1.5, 8.0, insistence=0.04)
#: A repair starts cool enough to keep what the run found.
_REPAIR = Cooling(0.7, 0.4, 6.0, 14.0, insistence=0.3)
#: A placement alone is annealed with each SWAP of distance counting 1.
_PLACING = Cooling(1.5, 0.15, 1.0, 1.0)
#: The most runs at effort 1.
_RUNS = 4
#: The work that they share, by `move_seconds`, for each spin times each edge, and its bounds.
#: Under Numba those are 0.3 s and 1.5 s.
_WORK, _LEAST_WORK, _MOST_WORK = 0.0028, 18.0, 100.0
#: With fewer moves than the first number for each spin and round, the runs are made fewer and
#: longer. With fewer than the second even for one, the greedy router does better.
_AMPLE_MOVES, _LEAST_MOVES = 6000, 100
#: A repair has this share of its run's moves, and the placement this many for each spin.
_REPAIR_SHARE, _PLACING_MOVES = 0.15, 2000
#: The number of rounds changes by this factor from one run to the next.
_ROUNDS_STEP = 1.2
#: The first run has this share of the rounds that the greedy router's busiest wires need.
_SHARE_OF_GREEDY = 0.65
#: The most passes of the greedy router from each placement, and the edges · wires that they share.
_PASSES, _PASS_WORK = 3, 1_000_000
#: Past this many spins, one pass is enough if the annealer has moves to spare.
_MAX_SPINS_FOR_PASSES = 20


def wire_schedules(
    partners: Adjacency,
    wires: WireTable,
    rules: SwapRules,
    seed: int,
    start: Sequence[int] | None = None,
    *,
    effort: float = 1.0,
) -> Iterator[SwapSchedule]:
    """Yields schedules for the caller to choose among. There may be more wires than spins.

    1. Place the spins: by laying the two graphs along each other, and by annealing.
    2. Route greedily from each placement. That also gives a first guess at the number of rounds.
    3. Anneal the whole schedule several times: with fewer rounds after a run that met every edge,
       and with more after one that did not.
    4. Repair such a run: give it further, empty rounds and anneal it briefly. Whatever is still
       unmet then is routed greedily.

    Args:
        partners: The partners of each spin. There is at least one edge.
        wires: The chip.
        rules: The prices.
        seed: Seeds the searches.
        start: The wire on which each spin must start, or None.
        effort: Scales the work of step 3. At 0, steps 3 and 4 are left out.
    """
    n, m, random = len(partners), len(wires.degree), _jit.random_state(seed)
    edges, rules = EdgeTable.of(partners, m), rules._replace(is_fixed=int(start is not None))

    def finished(paths: np.ndarray) -> SwapSchedule:
        swaps = np.concatenate([_swaps_of(paths), greedy_swaps(edges, wires, paths, random)])
        schedule = interleaved(edges, wires, rules, paths[:, 0], swaps, random)
        return trim(schedule) if start is None else trim_end(schedule)

    work = min(max(_WORK * n * len(edges.ends), _LEAST_WORK), _MOST_WORK)
    if start is None:  # 1.
        placements = [aligned(partners, wires.adjacency())[:, None]]
        moves = int(min(_PLACING_MOVES * n, most_moves(n) / 4, work / 8 / move_seconds(edges, 0)))
        placements.append(annealed(edges, wires, rules, placements[0], _PLACING, moves, random)[0])
    else:
        placements = [np.array([*start, *sorted(set(range(m)).difference(start))])[:, None]]
    greedy = [finished(paths) for paths in placements]  # 2.
    rounds = math.ceil(_SHARE_OF_GREEDY * min(map(_busiest, greedy)))
    affordable = effort * work / move_seconds(edges, rounds) / (n * max(rounds, 1))
    if affordable < _AMPLE_MOVES / 6 or n <= _MAX_SPINS_FOR_PASSES:
        passes = min(_PASSES, n // 3, _PASS_WORK // (len(edges.ends) * m))
        greedy += [finished(paths) for paths in placements for _ in range(passes - 1)]
    yield from greedy
    if not rounds or affordable < _LEAST_MOVES:
        return
    runs = max(1, min(round(_RUNS * math.sqrt(effort)), int(affordable / _AMPLE_MOVES)))
    for _ in progress(range(runs), "Annealing"):  # 3.
        moves = int(min(most_moves(n), effort * work / runs / move_seconds(edges, rounds)))
        paths = np.repeat(placements[-1], rounds + 1, axis=1)
        paths, unmet = annealed(edges, wires, rules, paths, _RUN, moves, random)
        _log.debug("Annealing %d spins over %d rounds left %d edges unmet.", n, rounds, unmet)
        more = math.ceil(rounds * _ROUNDS_STEP)
        if unmet:  # 4.
            paths = paths[:, np.linspace(0, rounds, more + 1).round().astype(int)].copy()
            moves = int(_REPAIR_SHARE * moves)
            paths, _ = annealed(edges, wires, rules, paths, _REPAIR, moves, random)
        yield finished(paths)
        rounds = more if unmet > 1 else rounds if unmet else max(1, int(rounds / _ROUNDS_STEP))


def most_moves(n: int) -> int:
    """Returns the longest run that is worth making for n spins. Up to eight need no Numba."""
    return min(2 * n**4, n**5 // 8)


def _swaps_of(paths: np.ndarray) -> np.ndarray:
    """Returns the two wires of each SWAP along some paths, in order of time."""
    before, after = paths[:, :-1].T, paths[:, 1:].T
    return np.stack([before[before < after], after[before < after]], axis=1)


def _busiest(schedule: SwapSchedule) -> int:
    """Returns the most SWAPs on one wire."""
    wires = [wire for a, b, _, swap in schedule.meetings if swap for wire in (a, b)]
    return int(np.bincount(wires).max()) if wires else 0
