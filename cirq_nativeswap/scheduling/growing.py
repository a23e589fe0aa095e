"""Step 3 of `scheduler.py`: growing a choice outwards from one block, like a crystal.

Good choices form regular patterns, and changing one block at a time cannot heal the seam between
two patterns. So each block is decided next to those that already are. Blocks are visited breadth
first across near-critical gaps, and each takes the variant v with the least

    score(v) = p(v) + W · t(v) / τ + Σ_g [n_g(v) + c_g · P(n_g(v))]

    p(v), t(v)  the pulses inside the variant, and its length
    τ           the length of a pulse on the block's first qubit
    g           each of the block's four gaps
    n_g(v)      the pulses in g, from its table; if the neighbour is undecided, the fewest possible
    c_g         1 if g is near-critical, and else 0
    W, P        `_TIME_WEIGHT` and `_GAP_PENALTY`.

A gap is *near-critical* if its pulses are likely to delay the circuit. The test is made once, with
the quickest variants and with gaps that take no time: its qubit idles there for at most
`_NEAR_CRITICAL_PULSES`. Blocks that no such gap leads to start a new growth, earliest first.
"""

import logging
import random

import numpy as np

from cirq_nativeswap.devices.operations import SLOT_PULSES
from cirq_nativeswap.linalg import su2
from cirq_nativeswap.scheduling.estimates import ChoiceEstimator
from cirq_nativeswap.scheduling.menu_circuit import Choice

_log = logging.getLogger(__name__)

#: What one pulse length of a variant's duration costs, in pulses. Duration comes before pulses.
_TIME_WEIGHT = 4.0
#: What a near-critical gap of 0, 1, 2 or 3 pulses costs on top of them, in pulses. A layer of
#: blocks waits for its slowest gap, so one gap of two pulses is worse than two gaps of one.
_GAP_PENALTY = np.array([0, 1.5, 7, 12])
#: In pulse lengths. No gap is longer than a slot, so a qubit that idles for longer can hide any.
_NEAR_CRITICAL_PULSES = SLOT_PULSES
#: Restarts stop before they have decided this many blocks in all, at `_MAX_RESTARTS`, or at one for
#: every two variants in the circuit. So small circuits, whose duration hangs on every block, get
#: many, and large ones pay for none.
_RESTART_BUDGET_BLOCKS = 400
_MAX_RESTARTS = 12
#: After restarts, this many choices go on to be polished, since polishing can change their order.
_CHOICES_KEPT = 2
#: In a choice that is being grown, a block that has no variant yet.
_UNDECIDED = -1


def grow_choices(estimator: ChoiceEstimator) -> list[Choice]:
    """Returns the best few choices, best first, out of these:

    1. One grown from the first block.
    2. One grown from right-angled variants alone, if it has a chance to be shorter.
    3. Restarts from the middle block with each of its variants in turn, then from random blocks.
    """
    if not len(estimator.blocks):
        return [np.zeros(len(estimator.variant_ns), int)]
    counts = estimator.menu_circuit.variant_count[estimator.blocks]
    exists = np.arange(estimator.variant_ns.shape[1]) < counts[:, None]
    grower, scores = _Grower(estimator), _inner_scores(estimator, exists)
    choices = [grower.grow(scores)]

    right_angled = _right_angled(estimator, exists)
    if _may_be_shorter(estimator, right_angled, than=choices[0]):
        choices.append(grower.grow(_inner_scores(estimator, right_angled)))

    restarts = min(_MAX_RESTARTS, _RESTART_BUDGET_BLOCKS // len(counts), int(counts.sum()) // 2)
    root, rng = len(counts) // 2, random.Random(0)  # Fixed, so that compiling is repeatable.
    for restart in range(restarts):
        if restart >= counts[root]:
            root = rng.randrange(len(counts))
        choices.append(grower.grow(scores, root, restart % counts[root]))

    distinct = {choice.tobytes(): choice for choice in choices}.values()
    ranked = sorted(distinct, key=estimator.length)
    if _log.isEnabledFor(logging.DEBUG):
        _log.debug("Grew %d choices. The best has %s.", len(choices), estimator.length(ranked[0]))
    return ranked[: _CHOICES_KEPT if restarts else 1]


def _inner_scores(estimator: ChoiceEstimator, allowed: np.ndarray) -> list[list[float]]:
    """Returns p(v) + W · t(v) / τ by block and variant, or infinity where v is not allowed."""
    blocks, tau = estimator.blocks, estimator.pulse_ns[:, :1]
    scores = estimator.variant_pulses[blocks] + _TIME_WEIGHT * estimator.variant_ns[blocks] / tau
    return np.where(allowed, scores, np.inf).tolist()


def _right_angled(estimator: ChoiceEstimator, exists: np.ndarray) -> np.ndarray:
    """Returns, by block and variant, whether every outer gate tilts the z axis by 0 or π/2.

    Two such outer gates can meet in one pulse or none. So these variants can win together though
    each is slower than its block's quickest, which a greedy score never finds out. A block that has
    none keeps all its variants.
    """
    menus = estimator.menu_circuit
    tilts = np.concatenate(menus.outer_tilts, axis=1)
    pulses = su2.pulse_count(tilts, menus.circuit.available_pulses).max(axis=1)
    allowed = (pulses < 2)[menus.variants[estimator.blocks]] & exists
    return allowed | (exists & ~allowed.any(axis=1, keepdims=True))


def _may_be_shorter(estimator: ChoiceEstimator, allowed: np.ndarray, than: Choice) -> bool:
    """Whether `allowed` slows some block down, yet would beat a choice if gaps took no time."""
    blocks, quickest_ns = estimator.blocks, estimator.variant_ns[:, 0]
    node_ns = quickest_ns.copy()
    node_ns[blocks] = np.where(allowed, estimator.variant_ns[blocks], np.inf).min(axis=1)
    if not (node_ns > quickest_ns).any():
        return False
    return estimator.ends_without_gaps(node_ns).max() < estimator.length(than).duration_ns


def _near_critical(estimator: ChoiceEstimator) -> np.ndarray:
    """Returns c_g for the four gaps of each block."""
    circuit, node_ns = estimator.circuit, estimator.variant_ns[:, 0]
    ends = estimator.ends_without_gaps(node_ns)
    idle_ns = (ends - node_ns)[circuit.node] - ends[estimator.node_before]
    is_last = circuit.following == 0  # After its last gap, a qubit idles until all have ended.
    idle_ns[is_last] += (ends.max() - ends[circuit.node])[is_last]
    return (idle_ns <= _NEAR_CRITICAL_PULSES * circuit.pulse_ns)[estimator.gaps]


def _gap_scores(
    estimator: ChoiceEstimator, near_critical: np.ndarray
) -> list[list[list[list[float]]]]:
    """Returns n_g + c_g · P(n_g) by block, gap, the neighbour's variant and the block's own.

    There is one more variant of the neighbour, the last, which `_UNDECIDED` indexes.
    """
    pulses, size = estimator.tables.pulses, len(estimator.tables.pulses)
    # Each table comes in four forms: before the block or after it, and plain or penalised.
    forms = np.concatenate([pulses, pulses.transpose(0, 2, 1)])
    forms = np.concatenate([forms, forms.min(axis=1, keepdims=True)], axis=1)
    lists = np.concatenate([forms, forms + _GAP_PENALTY[forms]]).tolist()
    form = estimator.tables.of_gap[estimator.gaps] + [0, 0, size, size] + 2 * size * near_critical
    return np.fromiter(lists, object, len(lists))[form].tolist()


class _Grower:
    """What all growths of one circuit share. A block is known by its row in `estimator.blocks`."""

    def __init__(self, estimator: ChoiceEstimator) -> None:
        blocks, counts = estimator.blocks, estimator.menu_circuit.variant_count
        near_critical = _near_critical(estimator)
        row_of = np.full(len(counts), -1)
        row_of[blocks] = np.arange(len(blocks))
        self._nodes: list[int] = blocks.tolist()
        self._neighbours: list[list[int]] = estimator.neighbours.tolist()
        self._gap_scores = _gap_scores(estimator, near_critical)
        #: For each gap of each block, the block to which growth spreads across it, or -1.
        self._spreads_to = np.where(near_critical, row_of[estimator.neighbours], -1).tolist()
        self._blank: list[int] = np.where(counts > 1, _UNDECIDED, 0).tolist()

    def grow(
        self, inner_scores: list[list[float]], root: int = 0, root_variant: int = _UNDECIDED
    ) -> Choice:
        """Returns the choice grown from the block `root`, whose variant may be given."""
        choice = self._blank.copy()
        choice[self._nodes[root]] = root_variant
        for block in self._breadth_first(root):
            node = self._nodes[block]
            if choice[node] == _UNDECIDED:
                # The sum over the gaps is written out, since this is the innermost loop.
                gaps, neighbours = self._gap_scores[block], self._neighbours[block]
                terms = zip(
                    inner_scores[block],
                    gaps[0][choice[neighbours[0]]],
                    gaps[1][choice[neighbours[1]]],
                    gaps[2][choice[neighbours[2]]],
                    gaps[3][choice[neighbours[3]]],
                )
                scores = [inner + in0 + in1 + out0 + out1 for inner, in0, in1, out0, out1 in terms]
                choice[node] = scores.index(min(scores))
        return np.array(choice)

    def _breadth_first(self, root: int) -> list[int]:
        """Returns all blocks in the order in which a growth from `root` reaches them."""
        order: list[int] = []
        seen = [False] * len(self._nodes) + [True]  # The last entry is for -1.
        for start in (root, *range(len(self._nodes))):
            if not seen[start]:
                seen[start], queue = True, [start]
                for block in queue:
                    for other in self._spreads_to[block]:
                        if not seen[other]:
                            seen[other] = True
                            queue.append(other)
                order += queue
        return order
