"""Classical improvement of samples: steepest descent by single flips."""

import numpy as np

from cirq_nativeswap._progress import progress
from cirq_nativeswap.qaoa.problem import ROUNDING, Problem

#: Samples are taken in batches whose table of samples by terms has at most this many entries.
_BATCH_ENTRIES = 2_000_000


def locally_improved(problem: Problem, bits: np.ndarray) -> np.ndarray:
    """Returns each row after flipping the bit that lowers H most, until none does.

    A feasible sample that a weak penalty would let become infeasible stays as it was.
    """
    if not problem.terms:
        return bits
    weights = np.array([weight for _, weight in problem.terms])
    members = problem.members
    least_gain = ROUNDING * np.abs(weights).sum()
    rows, index = np.unique(bits, axis=0, return_inverse=True)
    size = max(1, _BATCH_ENTRIES // len(weights))
    for first in progress(range(0, len(rows), size), "Improving samples"):
        moving = np.arange(first, min(first + size, len(rows)))
        while len(moving):
            signs = 1 - 2 * (rows[moving] @ members.T % 2)
            gains = 2 * (signs * weights) @ members  # A flip reverses each term of its spin.
            worth_it = gains.max(axis=1) > least_gain
            moving = moving[worth_it]
            rows[moving, gains.argmax(axis=1)[worth_it]] ^= 1
    improved = rows[index.ravel()]
    spoilt = problem.feasible(bits) & ~problem.feasible(improved)
    return np.where(spoilt[:, None], bits, improved)
