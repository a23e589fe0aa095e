"""Classical improvement of samples: steepest descent, by moves that keep the constraints."""

import itertools
from collections.abc import Sequence

import numpy as np
import scipy.sparse

from cirq_nativeswap._progress import progress
from cirq_nativeswap.qaoa.problem import ROUNDING, Constraint, Problem

#: Samples are taken in batches whose largest table has at most this many entries.
_BATCH_ENTRIES = 2_000_000


def locally_improved(problem: Problem, bits: np.ndarray) -> np.ndarray:
    """Returns each row after making the best move, until no move gains anything.

    A move flips one bit or, where that gains nothing, two bits of one constraint, which can keep a
    sum as it is. Coming closer to the constraints outweighs any value, so a feasible row stays
    feasible. Penalties play no part, and slack bits are fitted at the end.
    """
    constraints = () if problem.kind == "sat" else problem.meaning.constraints
    moves = _Moves(problem.meaning.cost or problem, constraints)
    rows, index = np.unique(bits, axis=0, return_inverse=True)
    size = max(1, _BATCH_ENTRIES // moves.entries)
    for first in progress(range(0, len(rows), size), "Improving samples"):
        moving = np.arange(first, min(first + size, len(rows)))
        while len(moving):
            flips = moves.best(rows[moving])
            rows[moving] ^= flips
            moving = moving[flips.any(axis=1)]
    for constraint in constraints:
        constraint.fit_slack(rows)
    return rows[index.ravel()]


class _Moves:
    """Finds what each move gains, for many rows of bits at once.

    The gain is the fall of the cost, less a heavy price on the rise of the excess: how far the
    constraints' sums lie outside their bounds. Two flips gain what each would alone, corrected for
    the terms and the constraints that they share.

    A *place* is a spin's part in one constraint.
    """

    def __init__(self, cost: Problem, constraints: Sequence[Constraint]) -> None:
        self._weights = np.array([weight for _, weight in cost.terms])
        self._members = cost.members
        scale = np.abs(self._weights).sum() or 1.0
        self._least_gain, self._price = ROUNDING * scale, 4 * scale

        self._spin = np.array([spin for each in constraints for spin in each.spins], int)
        self._coefficient = np.array([a for each in constraints for a in each.coefficients], float)
        sizes = [len(each.spins) for each in constraints]
        self._constraint = np.repeat(np.arange(len(sizes)), sizes)
        self._low = np.repeat([each.low for each in constraints], sizes)
        self._high = np.repeat([each.high for each in constraints], sizes)
        self._by_constraint = _summing(self._constraint, len(sizes))
        self._by_spin = _summing(self._spin, len(cost.nodes))

        ranges = itertools.pairwise([0, *itertools.accumulate(sizes)])
        shared = [two for ends in ranges for two in itertools.combinations(range(*ends), 2)]
        #: Each two places of one constraint, and the distinct pairs of spins that they hold.
        self._shared = np.array(shared, int).reshape(-1, 2)
        self._pairs, pair = np.unique(
            np.sort(self._spin[self._shared]), axis=0, return_inverse=True
        )
        self._by_pair = _summing(pair.ravel(), len(self._pairs))
        column = {(i, j): k for k, (i, j) in enumerate(self._pairs.tolist())}
        self._holds_pair = scipy.sparse.dok_array((len(cost.terms), len(column)))
        for term, (spins, _) in enumerate(cost.terms if column else ()):
            for two in column.keys() & itertools.combinations(spins, 2):
                self._holds_pair[term, column[two]] = 1
        self._holds_pair = self._holds_pair.tocsr()
        self.entries = max(len(cost.terms), len(cost.nodes), len(self._spin), len(shared))

    def best(self, rows: np.ndarray) -> np.ndarray:
        """Returns which bits each row's best move flips: none, if no move gains."""
        terms = (1 - 2 * (rows @ self._members.T % 2)) * self._weights
        bits = rows[:, self._spin]
        sums = ((bits * self._coefficient) @ self._by_constraint)[:, self._constraint]
        steps = (1 - 2 * bits) * self._coefficient
        excess = self._excess(sums)
        rises = self._excess(sums + steps) - excess
        falls, rises_of_spins = 2 * terms @ self._members, rises @ self._by_spin
        gains = falls - self._price * rises_of_spins
        flips = np.zeros(rows.shape, bool)
        flips[np.arange(len(rows)), gains.argmax(axis=1)] = gains.max(axis=1) > self._least_gain

        stuck = np.flatnonzero(~flips.any(axis=1))
        if len(stuck) and len(self._pairs):
            (i, j), (a, b) = self._pairs.T, self._shared.T
            at = stuck[:, None]
            together = self._excess(sums[at, a] + steps[at, a] + steps[at, b], a) - excess[at, a]
            rise = (together - rises[at, a] - rises[at, b]) @ self._by_pair
            rise += rises_of_spins[at, i] + rises_of_spins[at, j]
            fall = falls[at, i] + falls[at, j] - 4 * terms[stuck] @ self._holds_pair
            gains = fall - self._price * rise
            worth_it = gains.max(axis=1, keepdims=True) > self._least_gain
            flips[at, self._pairs[gains.argmax(axis=1)]] = worth_it
        return flips

    def _excess(self, sums: np.ndarray, places: np.ndarray | slice = slice(None)) -> np.ndarray:
        return abs(sums - sums.clip(self._low[places], self._high[places]))


def _summing(groups: np.ndarray, count: int) -> scipy.sparse.csr_array:
    """Returns the matrix that adds each column k of a table to the column `groups[k]`."""
    entries = np.ones(len(groups)), (np.arange(len(groups)), groups)
    return scipy.sparse.csr_array(entries, (len(groups), count))
