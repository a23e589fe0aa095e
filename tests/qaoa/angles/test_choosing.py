import networkx as nx
import numpy as np
import pytest
import scipy.optimize

import cirq_nativeswap as ns
from cirq_nativeswap.qaoa.angles import choosing
from tests.qaoa_reference import exact_energies, exact_probabilities, weighted


@pytest.fixture(autouse=True)
def few_starts(monkeypatch):
    monkeypatch.setattr(choosing, "_MOST_STARTS", 12)


def energy(graph, gammas, betas):
    return exact_probabilities(graph, gammas, betas) @ exact_energies(graph)


@pytest.mark.parametrize(("layers", "method"), [(1, "closed form"), (2, "state vector")])
def test_angles_match_a_multi_start_optimiser_at_any_scale(layers, method):
    graph, rng = weighted(nx.wheel_graph(5), 3, fields=True), np.random.default_rng(0)
    best = min(
        scipy.optimize.minimize(lambda x: energy(graph, *x.reshape(2, -1)), start).fun
        for start in rng.uniform(-0.7, 0.7, (4, 2 * layers))
    )
    for scale in (0.01, 100):
        scaled = graph.copy()
        for *_, data in (*scaled.edges(data=True), *scaled.nodes(data=True)):
            data.update({key: scale * value for key, value in data.items()})
        gammas, betas = angles = ns.qaoa_angles(scaled, layers)
        assert (angles.method, angles.exact, len(gammas)) == (method, True, layers)
        assert angles.energy == pytest.approx(energy(scaled, gammas, betas))
        assert angles.energy <= 0.999 * scale * best


@pytest.mark.parametrize(("layers", "fraction"), [(1, 0.6925), (2, 0.7559), (3, 0.7924)])
def test_a_cubic_graph_without_short_loops_has_the_known_cut(layers, fraction):
    cage = nx.LCF_graph(30, [-13, -9, 7, -7, 9, 13], 5)  # Its shortest loop has 8 edges.
    angles = ns.qaoa_angles(ns.maxcut_problem(cage), layers)
    assert angles.method == ("closed form", "light cones", "tree")[layers - 1]
    assert -angles.energy / 45 == pytest.approx(fraction, abs=1e-4)


def test_transferred_angles_come_near_the_best_and_a_ramp_goes_further(monkeypatch):
    graph = ns.sk_problem(10, weights="normal")
    best = ns.qaoa_angles(graph, 3)
    monkeypatch.setattr(choosing, "_MAX_WORK", 0)
    table, ramp = ns.qaoa_angles(graph, 3), ns.qaoa_angles(graph, 12)
    assert (table.method, ramp.method) == ("transferred", "ramp")
    assert table.energy == pytest.approx(energy(graph, *table))
    assert ramp.energy < best.energy < table.energy < 0.97 * best.energy


@pytest.mark.parametrize("seed", range(8))
def test_transferred_angles_gain_on_one_layer(monkeypatch, seed):
    graph = nx.random_regular_graph(3, 8, seed=seed)
    monkeypatch.setattr(choosing, "_MAX_WORK", 0)
    gammas, betas = angles = ns.qaoa_angles(graph, 3)
    assert max(betas) < 0 < min(gammas) and angles.energy < energy(graph, gammas[1:2], betas[1:2])


def test_a_large_dense_problem_claims_no_energy():
    angles = ns.qaoa_angles(ns.sk_problem(40), 2)
    assert (angles.method, angles.energy) == ("transferred", None)


@pytest.mark.parametrize("layers", [1, 2])
def test_problems_without_couplings_are_solved(layers):
    assert ns.qaoa_angles(nx.empty_graph(3), layers).energy == 0
    assert ns.qaoa_angles(ns.qubo_problem(-np.eye(30)), layers).energy == pytest.approx(-30, 1e-4)


def test_the_seed_fixes_the_angles():
    problem = ns.sat_problem([(1, 2, -3), (-1, 3, 4), (2, -4)])
    assert ns.qaoa_angles(problem, seed=5) == ns.qaoa_angles(problem, seed=5)


def test_layers_are_counted_from_one():
    with pytest.raises(ValueError, match="layers must be from 1"):
        ns.qaoa_angles(nx.path_graph(2), 0)
