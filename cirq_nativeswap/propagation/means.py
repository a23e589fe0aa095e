"""The means of Pauli strings, as exactly as a budget allows."""

import heapq
import math
from typing import NamedTuple

import numpy as np

from cirq_nativeswap._progress import elapsed
from cirq_nativeswap.propagation.axes import backward_matrices
from cirq_nativeswap.propagation.channels import Blocks, all_means
from cirq_nativeswap.propagation.loop import WIRES_PER_WORD, Place, Table, Terms, follow

#: Their tables take about 1 GB while they are made.
MAX_BLOCKS = 60_000
#: The most memory for the terms of a sum.
MAX_BYTES = 2**29
#: A budget is counted in work, so that results repeat. A core does about this much in a second.
_WORK_PER_SECOND, _WORK_PER_SECOND_AS_PYTHON = 500_000_000, 5_000_000
#: The loop returns after this much work, so that Ctrl-C is answered.
_WORK_AT_ONCE = 100_000_000
#: Up to this many wires, the means of all strings fit in memory. Each takes this work in a block.
_FEW_WIRES, _WORK_OF_ENTRY = 12, 4
#: So little work is done without asking whether less would do.
_LITTLE_WORK = 100_000_000
#: The floor of the first round, and the factor by which each round lowers it.
_FIRST_FLOOR, _LOWERING = 1 / 32, 4
#: Below this, the sum holds only rounding errors.
_LOWEST_FLOOR = 1e-15
_FIRST_ROOM, _MORE_ROOM = 2**8, 4


class Means(NamedTuple):
    """The mean of each string, and the most by which dropping terms can have changed it."""

    values: np.ndarray
    bounds: np.ndarray


def means(
    blocks: Blocks, strings: np.ndarray, weights: np.ndarray, goal: float, seconds: float
) -> Means:
    """Returns the means of some strings in the state that blocks make from |0…0⟩.

    Args:
        blocks: The circuit.
        strings: A row for each string, with 0, 1, 2 or 3 for its I, X, Y or Z on each wire.
        weights: How much the bound of each counts. All are above 0.
        goal: The work ends once the weighted sum of the bounds is at most this.
        seconds: Or once it has taken about this long.
    """
    strings = np.pad(strings, ((0, 0), (0, blocks.wire_count - strings.shape[1])))
    budget, work_of_all = seconds * _WORK_PER_SECOND, math.inf
    if blocks.wire_count <= _FEW_WIRES:
        work_of_all = _WORK_OF_ENTRY * 4**blocks.wire_count * len(blocks.wires)
    with elapsed("Following Pauli strings"):
        if work_of_all > budget:
            return truncated_means(blocks, strings, weights, goal, budget)
        if work_of_all > _LITTLE_WORK:
            found = truncated_means(blocks, strings, weights, goal, work_of_all / 4)
            if weights @ found.bounds <= goal:
                return found
        return Means(all_means(blocks)[tuple(strings.T)], np.zeros(len(strings)))


def truncated_means(
    blocks: Blocks, strings: np.ndarray, weights: np.ndarray, goal: float, budget: float
) -> Means:
    """Follows the strings in rounds, each with a lower floor, for up to some work."""
    follower = _Follower(blocks, budget)
    bounds = strings.any(axis=1).astype(float)
    values = 1 - bounds  # Only the identity is known from the start.
    fits = np.ones(len(strings), bool)
    floor = _FIRST_FLOOR
    while weights @ bounds > goal and follower.has_work_left and floor > _LOWEST_FLOOR:
        # Together, the strings that are left as they are take at most half of the goal.
        due = np.flatnonzero(fits & (weights * bounds > goal / 2 / len(strings)))
        if not len(due):
            break
        floors = np.minimum(floor * weights[due].max() / weights[due], _FIRST_FLOOR)
        found = follower.round(strings[due], floors)
        fits[due] = np.isfinite(found[:, 1])
        done, (value, dropped) = due[fits[due]], found[fits[due]].T
        values[done] = value.clip(-1, 1)
        bounds[done] = np.minimum(dropped, 1 + abs(values[done]))
        floor /= _LOWERING
    return Means(values, bounds)


class _Follower:
    """Runs the loop, with more room whenever it needs that, and keeps count of its work."""

    def __init__(self, blocks: Blocks, budget: float) -> None:
        self._table, self._budget = _table_of(blocks), budget
        self._terms = _room_for(_FIRST_ROOM, blocks.wire_count)
        self._place = Place.zeros(1)[0]

    @property
    def has_work_left(self) -> bool:
        return bool(self._place["work"] < self._budget)

    def round(self, strings: np.ndarray, floors: np.ndarray) -> np.ndarray:
        """Returns what `follow` finds, with infinities where the work or the memory ran out."""
        place, table, found = self._place, self._table, np.zeros((len(strings), 2))
        place["string"] = place["block"] = 0
        while place["string"] < len(strings) and self.has_work_left:
            # Calls grow from small ones, so that a small job never needs Numba.
            step = min(_WORK_AT_ONCE, place["work"] + table.factors.size + 100_000)
            pause = math.ceil(min(place["work"] + step, self._budget))
            arguments = table, self._terms, strings, floors, found, place, pause
            if not follow.run(*arguments, seconds=step / _WORK_PER_SECOND_AS_PYTHON):
                place["block"] = 0
                if _MORE_ROOM * sum(array.nbytes for array in self._terms) <= MAX_BYTES:
                    count = _MORE_ROOM * len(self._terms.keys)
                    self._terms = _room_for(count, len(self._terms.in_use))
                else:
                    found[place["string"]] = math.inf
                    place["string"] += 1
        found[place["string"] :] = math.inf
        return found


def _room_for(count: int, wire_count: int) -> Terms:
    return Terms(
        words=np.zeros((-(-wire_count // WIRES_PER_WORD), count), np.int64),
        keys=np.zeros(count, np.int64),
        coefficients=np.zeros(count),
        touched=np.zeros(count + 1, np.int64),
        slots=np.zeros(2 * count, np.int64),
        in_use=np.zeros(wire_count, np.int64),
    )


def _table_of(blocks: Blocks) -> Table:
    if len(blocks.wires) > MAX_BLOCKS:
        raise ValueError(
            f"Pauli strings are followed through up to {MAX_BLOCKS:,} two-qubit blocks, which "
            f"include each stretch of static ZZ. This circuit has {len(blocks.wires):,}."
        )
    order, depths = _order_of_work(blocks)
    matrices = backward_matrices(blocks)[order]
    children = np.argsort(-abs(matrices), axis=2, kind="stable")
    factors = np.take_along_axis(matrices, children, axis=2)
    tails = abs(factors[..., ::-1]).cumsum(axis=2)[..., ::-1]
    return Table(
        wires=blocks.wires[order],
        children=children.reshape(-1, 256),
        factors=factors.reshape(-1, 256),
        tails=tails.reshape(-1, 256),
        joins=(np.diff(np.sort(children[:, :, 0])) == 0).any(axis=1).astype(np.int64),
        heights=np.array(depths)[order] / max(depths),
        salts=np.random.default_rng(0).integers(2**62, size=(blocks.wire_count, 4)) * [0, 1, 1, 1],
    )


def _order_of_work(blocks: Blocks) -> tuple[list[int], list[int]]:
    """Returns the blocks in the order in which to go back through them, and the depth of each.

    Of the blocks with nothing left after them, the one nearest the circuit's start comes next. So
    wires reach |0⟩ early, where most terms end. At equal work, that makes the bound for two layers
    of QAOA 30 times smaller than going back in time does.
    """
    latest: dict[int, int] = {}
    before: list[list[int]] = []
    depths: list[int] = []
    left_after = [0] * len(blocks.wires)
    for block, (a, b) in enumerate(blocks.wires.tolist()):
        before.append([latest[wire] for wire in (a, b) if wire in latest])
        depths.append(1 + max((depths[earlier] for earlier in before[block]), default=0))
        latest[a] = latest[b] = block
        for earlier in before[block]:
            left_after[earlier] += 1
    ready = sorted((depths[block], -block) for block, left in enumerate(left_after) if not left)
    order = []
    while ready:
        order.append(-heapq.heappop(ready)[1])
        for earlier in before[order[-1]]:
            left_after[earlier] -= 1
            if not left_after[earlier]:
                heapq.heappush(ready, (depths[earlier], -earlier))
    return order, depths
