from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import cirq
import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest
import sympy

import cirq_nativeswap as ns
from cirq_nativeswap.experiments.qaoa import sweep_angles
from cirq_nativeswap.noise import noisy_sampler
from cirq_nativeswap.qaoa.compiling import compile_qaoa
from tests.qaoa_reference import exact_energies, exact_probabilities, weighted

DEVICE = ns.AQTDevice.line(4)
GRAPH = weighted(nx.complete_graph(4))


@pytest.fixture(scope="module")
def program():
    return compile_qaoa(GRAPH, DEVICE, 0.4, 0.3)


@pytest.mark.parametrize(
    ("gammas", "betas"),
    [([0.9, 0.2, 0.5], [-0.4, 0.3]), ([(0.2, 0.5), (0.7, 0.1)], [(-0.4, -0.2)])],
)
def test_the_landscape_is_the_exact_one_within_its_error_bars(program, gammas, betas):
    landscape = sweep_angles(program, cirq.Simulator(seed=1), gammas, betas, repetitions=4000)
    energies = exact_energies(GRAPH)
    chances = np.array(
        [[exact_probabilities(GRAPH, np.ravel(g), np.ravel(b)) for b in betas] for g in gammas]
    )
    mean = chances @ energies
    stderr = np.sqrt((chances @ energies**2 - mean**2) / 4000)
    assert (np.abs(landscape.energies - mean) < 4 * stderr).all()
    np.testing.assert_allclose(landscape.stderr, stderr, rtol=0.15)
    i, j = np.unravel_index(mean.argmin(), mean.shape)
    assert landscape.best() == (tuple(np.ravel(gammas[i])), tuple(np.ravel(betas[j])))
    ax = landscape.plot()
    assert sorted(ax.collections[0].get_array().ravel()) == sorted(landscape.energies.ravel())
    plt.close(ax.figure)


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_the_result_does_not_depend_on_the_executor(program, pool):
    def energies(**options):
        sampler = noisy_sampler(DEVICE, seed=3)
        return sweep_angles(program, sampler, [0.2, 0.2, 0.6], [0.3, -0.3], **options).energies

    alone = energies()
    with pool(2) as executor:
        assert (energies(executor=executor) == alone).all()
    assert (alone[0] != alone[1]).all()
    assert (energies(seed=1) != alone).all()


@pytest.mark.parametrize(
    ("gammas", "betas", "text"),
    [
        (0.1, [0.1], "sequence of angles"),
        ([], [0.1], "number of gammas"),
        ([sympy.Symbol("g")], [0.1], "needs a number"),
        ([0.1, (0.1, 0.2)], [0.1], "each of 1 layers"),
        ([(0.1, 0.2)], [0.1], "Got 2 and 1"),
        (range(1000), range(1000), "number of points"),
    ],
)
def test_bad_grids_are_named(program, gammas, betas, text):
    with pytest.raises((TypeError, ValueError), match=text):
        sweep_angles(program, cirq.Simulator(), gammas, betas)
