"""Step 4 of `scheduler.py`: improving a choice one block at a time, against the circuit's timing.

A pass goes through the blocks in time order. With its neighbours held fixed, each block takes the
variant v with the least

    (max(path(v), limit), pulses(v)),    compared in that order, where

    path(v) = max_g [end_g + n_g(v) · τ_g] + t(v) + max_h [n_h(v) · τ_h + tail_h]

    path(v)     the longest path in the circuit that goes through the block
    g, h        each of the two gaps before the block, and each of the two after it
    n(v), τ     the pulses in a gap, from its table, and the length of one
    end_g       the time at which the node before g ends
    tail_h      the longest path from the start of the node after h to the end of the circuit
    t(v)        the length of the variant
    pulses(v)   the pulses inside the variant and in its four gaps.

The present variant is a candidate, so no pass lengthens the circuit. The first passes put `limit`
just below the circuit's duration, so that every block on a critical path shortens it if it can,
whatever that costs in pulses. The last passes put it at the duration, and so spend slack on pulses.
"""

import random
from typing import NamedTuple

import numpy as np

from cirq_nativeswap.ir.circuit import Timing
from cirq_nativeswap.scheduling.estimates import ChoiceEstimator
from cirq_nativeswap.scheduling.menu_circuit import Choice

#: Times this close are equal: it is far above rounding errors, and far below any pulse.
_ATOL_NS = 1e-6
#: How far `limit` is below the duration in the first passes: just enough to tell the two apart.
_SHORTEN_BY_NS = 10 * _ATOL_NS
#: The most passes with each limit. The cap keeps the work linear in the number of blocks.
_MAX_PASSES = 3


class _Block(NamedTuple):
    """A block's rows of the arrays of `ChoiceEstimator`, as lists, which loops read faster."""

    gaps: list[int]
    tables: list[int]
    neighbours: list[int]
    pulse_ns: list[float]
    variant_count: int
    variant_ns: list[float]
    variant_pulses: list[int]


def polish(estimator: ChoiceEstimator, choice: Choice) -> Choice:
    """Returns a choice that is no longer, after shortening critical paths and saving pulses."""
    for shorten_by_ns in (_SHORTEN_BY_NS, 0.0):
        for _ in range(_MAX_PASSES):
            choice, previous = polish_once(estimator, choice, shorten_by_ns), choice
            if choice is previous:
                break
    return choice


def polish_once(
    estimator: ChoiceEstimator,
    choice: Choice,
    shorten_by_ns: float = 0.0,
    rng: random.Random | None = None,
) -> Choice:
    """Returns the choice after one pass, or `choice` itself if nothing changed.

    A tie between variants goes to the present one, or with `rng` to a random one.
    """
    circuit, timing = estimator.circuit, estimator.timing(choice)
    limit = max(timing.ends) - shorten_by_ns
    rows = (
        np.arange(len(estimator.blocks)) if rng else _improvable(estimator, choice, timing, limit)
    )
    if not len(rows):
        return choice
    block_at = _blocks_by_first_port(estimator, rows)
    chosen, gap_ns, node_ns = choice.tolist(), timing.gap_ns.copy(), timing.node_ns.copy()
    # The ends are worked out as the pass goes. The tails hold, since nothing ahead has changed.
    ends, tails, tables = [0.0] * len(chosen), timing.tails, estimator.table_lists

    def choose_again(node: int, block: _Block) -> None:
        gaps, table, (in0, in1, out0, out1), (tau0, tau1), count, length_ns, inner_pulses = block
        before0, before1 = tables[table[0]][chosen[in0]], tables[table[1]][chosen[in1]]
        after0, after1 = tables[table[2]], tables[table[3]]
        options = []
        for v in range(count):
            n = before0[v], before1[v], after0[v][chosen[out0]], after1[v][chosen[out1]]
            head = max(ends[in0] + n[0] * tau0, ends[in1] + n[1] * tau1)
            tail = max(tails[out0] + n[2] * tau0, tails[out1] + n[3] * tau1)
            path = head + length_ns[v] + tail
            path = round(path, 6) if path > limit + _ATOL_NS else limit
            tie_break = rng.random() if rng else v != chosen[node]
            options.append((path, sum(n) + inner_pulses[v], tie_break, v, n))
        _, _, _, chosen[node], n = min(options)
        node_ns[node] = length_ns[chosen[node]]
        for gap, pulses, tau in zip(gaps, n, (tau0, tau1, tau0, tau1)):
            gap_ns[gap] = pulses * tau

    for port, (node, awaited) in enumerate(zip(circuit.node.tolist(), circuit.awaited)):
        if port in block_at:
            choose_again(node, block_at[port])
        end = ends[awaited] + gap_ns[port] + node_ns[node]
        if end > ends[node]:
            ends[node] = end
    return choice if chosen == choice.tolist() else np.array(chosen)


def _blocks_by_first_port(estimator: ChoiceEstimator, rows: np.ndarray) -> dict[int, _Block]:
    nodes, gaps = estimator.blocks[rows], estimator.gaps[rows]
    columns = (
        gaps,
        estimator.tables.of_gap[gaps],
        estimator.neighbours[rows],
        estimator.pulse_ns[rows],
        estimator.menu_circuit.variant_count[nodes],
        estimator.variant_ns[nodes],
        estimator.variant_pulses[nodes],
    )
    return dict(zip(gaps[:, 0].tolist(), map(_Block, *(column.tolist() for column in columns))))


def _improvable(
    estimator: ChoiceEstimator, choice: Choice, timing: Timing, limit: float
) -> np.ndarray:
    """Returns the rows of `estimator.blocks` that have a better variant, if nothing else changes.

    This is the same formula on arrays, for all blocks at once. It spares the slow loop most blocks.
    """
    blocks, neighbours, tables = estimator.blocks, estimator.neighbours, estimator.tables
    table, beside = tables.of_gap[estimator.gaps], choice[neighbours]
    n_before = tables.pulses[table[:, :2], beside[:, :2]]  # By block, qubit and variant.
    n_after = tables.pulses[table[:, 2:], :, beside[:, 2:]]
    tau = estimator.pulse_ns[:, :, None]
    head = (np.array(timing.ends)[neighbours[:, :2], None] + n_before * tau).max(axis=1)
    tail = (np.array(timing.tails)[neighbours[:, 2:], None] + n_after * tau).max(axis=1)
    path = np.maximum(head + estimator.variant_ns[blocks] + tail, limit)
    pulses = (n_before + n_after).sum(axis=1, dtype=int) + estimator.variant_pulses[blocks]

    present = np.arange(len(blocks)), choice[blocks]
    extra_ns, extra_pulses = path - path[present][:, None], pulses - pulses[present][:, None]
    is_better = (extra_ns < -_ATOL_NS) | ((extra_ns < _ATOL_NS) & (extra_pulses < 0))
    return np.flatnonzero(is_better.any(axis=1))
