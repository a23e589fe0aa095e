import cirq
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cirq_nativeswap.experiments.distance import total_variation_distance as distance

RESULT = cirq.ResultDict(measurements={"m": np.array([[0, 1], [0, 1], [0, 1], [1, 1]], np.int8)})


@given(st.integers(0, 1000))
def test_it_is_the_largest_gap_in_any_events_probability(seed):
    p, q = np.random.default_rng(seed).dirichlet([0.5] * 5, 2)
    gap = max(np.dot(event, p - q) for event in np.ndindex((2,) * 5))
    assert distance(p, q) == pytest.approx(gap)


@pytest.mark.parametrize(
    "same",
    [
        RESULT,
        RESULT.histogram(key="m"),
        {"01": 0.75, "11": 0.25},
        {(0, 1): 6, (1, 1): 2},
        {np.int64(1): 3, 3: 1},
        [0, 3, 0, 1],
        np.array([-1e-9, 0.75, 0, 0.25], np.float32),
    ],
)
def test_every_form_means_the_same(same):
    assert distance(same, [0.1, 0.4, 0.2, 0.3]) == pytest.approx(0.35)
    assert distance(RESULT, same) == pytest.approx(0, abs=1e-8)


def test_results_too_wide_for_an_array():
    zeros, ones = (cirq.ResultDict(measurements={"m": np.full((3, 200), bit)}) for bit in (0, 1))
    assert distance(zeros, ones) == 1


@pytest.mark.parametrize(
    "bad, message",
    [
        ([0.5, 0.5], "same outcomes. Got 2 and 4"),
        ({4: 1}, "from 0 to 3. Got 4"),
        ({"up": 1}, "Got 'up'"),
        ([1j, 0, 0, 0], r"abs\(state\)"),
        (np.eye(2), "shape"),
        ([1, -0.5, 0, 0], "weights ≥ 0"),
        ([np.nan] * 4, "finite"),
        ({}, "not all 0"),
        (cirq.ResultDict(measurements={k: np.zeros((1, 1), int) for k in "ab"}), "one key"),
    ],
)
def test_bad_distributions(bad, message):
    with pytest.raises((ValueError, TypeError), match=message):
        distance(bad, RESULT)
