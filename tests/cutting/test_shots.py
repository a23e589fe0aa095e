import math

import numpy as np
import pytest

from cirq_nativeswap.cutting.shots import allocate

COEFFICIENTS = [[0.8, 0.2, 0.4, -0.4], [0.5, 0.5, -0.3, 0.3], [1.1, -0.1]]
#: The mean of a term's shots is the product of these.
MEANS = [[0.9, -0.5, 0.7, -0.2], [0.8, 0.6, -0.9, 0.1], [0.7, 0.3]]


@pytest.mark.parametrize(
    "shots, max_circuits, sampled", [(2000, 100, False), (200, 100, True), (2000, 26, True)]
)
def test_estimates_are_unbiased_and_their_errors_honest(shots, max_circuits, sampled):
    truth = math.prod(np.dot(*pair) for pair in zip(COEFFICIENTS, MEANS))
    rng, errors = np.random.default_rng(0), []

    def run(share):
        mean = math.prod(own[i] for own, i in zip(MEANS, share.picks))
        return np.where(rng.random((sum(share.batches), 1)) < (1 + mean) / 2, 1.0, -1.0)

    for _ in range(300):
        allocation = allocate(COEFFICIENTS, shots, max_circuits, rng)
        assert allocation.sampled == sampled
        assert sum(sum(share.batches) for share in allocation.shares) == shots
        [value], [variance] = allocation.combine(map(run, allocation.shares))
        errors.append((value - truth) / math.sqrt(variance))
    assert abs(np.mean(errors)) < 0.15
    assert 0.92 < np.mean(np.abs(errors) < 2) < 0.98
