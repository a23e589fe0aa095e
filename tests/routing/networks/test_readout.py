import itertools

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from cirq_nativeswap.routing.networks.readout import ReadoutMap
from tests.qaoa_reference import all_bits


@settings(max_examples=100)
@given(st.integers(1, 6), st.integers(1, 7), st.integers(0, 9999))
def test_the_coins_pick_each_bitstring_that_gives_the_measured_bits_once(spins, rows, seed):
    rng = np.random.default_rng(seed)
    matrix = rng.integers(2, size=(rows, spins))
    readout = ReadoutMap(tuple(tuple(np.flatnonzero(row).tolist()) for row in matrix), spins)
    measured = matrix @ rng.integers(2, size=spins) % 2
    expected = [x for x in all_bits(spins).tolist() if (matrix @ x % 2 == measured).all()]

    def every_throw(free):
        return np.array(list(itertools.product((0, 1), repeat=free))).T

    solved = readout.solve(np.tile(measured[:, None], len(expected)), every_throw)
    assert sorted(solved.T.tolist()) == expected


def test_shots_are_solved_apart():
    spins = np.random.default_rng(0).integers(2, size=(3, 21))
    bits = np.array([spins.sum(axis=0) % 2, spins[0] ^ spins[2], spins[2]])
    solved = ReadoutMap(((0, 1, 2), (0, 2), (2,)), 3).solve(bits, coins=None)
    np.testing.assert_array_equal(solved, spins)
