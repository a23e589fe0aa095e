import cirq
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cirq_nativeswap.qaoa.angles import closed_form
from cirq_nativeswap.qaoa.angles.closed_form import ClosedForm
from cirq_nativeswap.qaoa.angles.light_cones import light_cones
from cirq_nativeswap.qaoa.angles.monte_carlo import MonteCarlo
from cirq_nativeswap.qaoa.angles.state_vector import StateVector
from cirq_nativeswap.qaoa.angles.tree import Tree, is_like_a_tree
from cirq_nativeswap.qaoa.problem import as_problem, problem_of_terms
from tests.qaoa_reference import exact_energies, exact_probabilities, weighted

SEEDS = st.integers(0, 999)


def energy_by_cirq(problem, angles):
    qubits = cirq.LineQubit.range(len(problem.nodes))
    strings = [w * cirq.PauliString(cirq.Z(qubits[i]) for i in own) for own, w in problem.terms]
    energies = sum(strings, cirq.PauliSum()).matrix(qubits).diagonal().real
    state = np.full(len(energies), len(energies) ** -0.5)
    for gamma, beta in angles.T:
        mixer = cirq.kron(*[cirq.unitary(cirq.rx(2 * beta))] * len(qubits))
        state = mixer @ (np.exp(-1j * gamma * energies) * state)
    return np.abs(state) ** 2 @ energies


@settings(max_examples=20)
@given(SEEDS, st.sampled_from([(2,), (2, 4), (1, 2, 3)]), st.integers(1, 3))
def test_simulations_give_the_energy_and_its_slope(seed, orders, layers):
    rng = np.random.default_rng(seed)
    terms = [(rng.choice(6, rng.choice(orders), replace=False), rng.normal()) for _ in range(5)]
    problem = problem_of_terms(range(6), terms)
    angles, step = rng.normal(size=(2, layers)), 1e-6 * rng.normal(size=(2, layers))
    wanted, moved = energy_by_cirq(problem, angles), energy_by_cirq(problem, angles + step)
    for landscape in (StateVector(6, problem.terms), light_cones(problem, layers, np.inf)):
        energy, gradient = landscape.energy_and_gradient(angles)
        assert (energy, landscape.energy(angles)) == pytest.approx((wanted, wanted), abs=1e-9)
        assert (gradient * step).sum() == pytest.approx(moved - wanted, abs=1e-9)


@settings(max_examples=15)
@given(SEEDS, st.integers(1, 3))
def test_messages_are_exact_on_a_tree_of_any_orders(seed, layers):
    rng = np.random.default_rng(seed)
    shape = [(0, 1, 2), (2, 3), (3, 4, 5), (2, 6), (0,), (2,), (7,)]
    problem = problem_of_terms(range(8), [(spins, rng.normal()) for spins in shape])
    angles = rng.normal(size=(2, layers))
    assert is_like_a_tree(problem)
    assert Tree(problem).energy(angles) == pytest.approx(energy_by_cirq(problem, angles), abs=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_monte_carlo_estimates_one_layer_of_overlapping_terms(seed):
    rng = np.random.default_rng(seed)
    problem = problem_of_terms(range(7), [(rng.choice(7, 3 + k % 2), 1.0) for k in range(25)])
    angles = np.array([[0.12], [-0.3]])
    wanted = energy_by_cirq(problem, angles)
    assert MonteCarlo(problem, rng).energy(angles) == pytest.approx(wanted, rel=0.1)


def test_monte_carlo_does_not_chase_the_noise_of_long_terms():
    rng = np.random.default_rng(1)
    problem = problem_of_terms(range(14), [(rng.permutation(14)[:12], 0.3) for _ in range(12)])
    estimate = MonteCarlo(problem, rng)
    angles = estimate.best_angles(0.05, 1.2)
    exact = StateVector(14, problem.terms).energy(angles)
    assert estimate.energy(angles) == pytest.approx(exact, rel=0.2)


def test_short_loops_are_not_like_a_tree():
    assert [is_like_a_tree(as_problem(nx.cycle_graph(n))) for n in (3, 4, 5)] == [0, 0, 1]


@given(SEEDS, st.booleans(), st.sampled_from([0.37, np.pi / 4, np.pi / 8, 2.0]))
def test_the_closed_form_is_exact(seed, whole_weights, gamma):
    graph = nx.gnm_random_graph(7, 1 + seed % 21, seed=seed)
    graph = graph if whole_weights else weighted(graph, seed, fields=seed % 2)
    wanted = exact_probabilities(graph, [gamma], [0.3]) @ exact_energies(graph)
    energy = ClosedForm(as_problem(graph), np.random.default_rng(0)).energy([[gamma], [0.3]])
    assert energy == pytest.approx(wanted, abs=1e-9)


def test_sampled_triangles_are_called_an_estimate(monkeypatch):
    problem, rng = as_problem(nx.gnp_random_graph(40, 0.7, seed=0)), np.random.default_rng(0)
    whole = ClosedForm(problem, rng)
    monkeypatch.setattr(closed_form, "_MAX_TRIANGLES", 3000)
    sampled, angles = ClosedForm(problem, rng), [[0.06], [-0.3]]
    assert (whole.exact, sampled.exact) == (True, False)
    assert sampled.energy(angles) == pytest.approx(whole.energy(angles), rel=0.05)
