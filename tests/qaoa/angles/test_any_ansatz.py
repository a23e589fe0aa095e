import cirq
import networkx as nx
import numpy as np
import pytest
import scipy.optimize

import cirq_nativeswap as ns
from cirq_nativeswap.qaoa.angles import any_ansatz, choosing
from cirq_nativeswap.qaoa.ansatz import as_ansatz
from cirq_nativeswap.qaoa.problem import as_problem
from tests.qaoa.test_ansatz import ANSATZE, CUBIC, QUADRATIC, exact


def energy(problem, angles, *ansatz):
    return exact(problem, *angles, *ansatz) @ problem.matrix().diagonal().real


@pytest.mark.parametrize("name", ANSATZE)
def test_both_ways_give_the_exact_energy(name):
    options, *reference = ANSATZE[name]
    problem, angles = as_problem(CUBIC), np.array([[0.3, -0.7], [0.5, 0.2]])
    ansatz, circuit = as_ansatz(problem, options.get("mixer"), options.get("initial_state"))
    parts = any_ansatz.initial_circuit(ansatz, 5, circuit), any_ansatz.mixer_rotations(ansatz, 5)
    expected = pytest.approx(energy(CUBIC, angles, *reference), abs=1e-5)
    state_vector = any_ansatz.AnsatzStateVector(problem, *parts)
    found, gradient = state_vector.energy_and_gradient(angles)
    assert found == expected
    slopes = scipy.optimize.approx_fprime(
        angles.ravel(), lambda x: state_vector.energy(x.reshape(2, 2))
    )
    np.testing.assert_allclose(gradient.ravel(), slopes, atol=1e-5)
    assert (
        any_ansatz.Propagated(problem, *parts, np.random.default_rng(0)).energy(angles) == expected
    )


@pytest.mark.parametrize("name", ["warm start", "Pauli sum"])
def test_angles_beat_a_grid(name, monkeypatch):
    monkeypatch.setattr(choosing, "_MOST_STARTS", 12)
    options, *reference = ANSATZE[name]
    chosen = ns.qaoa_angles(QUADRATIC, **options)
    assert (chosen.method, chosen.exact) == ("state vector", True)
    assert chosen.energy == pytest.approx(energy(QUADRATIC, chosen, *reference), abs=1e-5)
    grid = np.random.default_rng(0).uniform(-0.8, 0.8, (12, 2, 1))
    assert chosen.energy < min(energy(QUADRATIC, angles, *reference) for angles in grid)


def test_a_large_problem_gets_the_angles_of_its_equal_parts():
    a, b, c, d = cirq.LineQubit.range(4)
    pairs = cirq.Circuit(cirq.X(a), cirq.X(c), cirq.ISWAP(a, b) ** 0.4, cirq.ISWAP(c, d) ** 0.4)

    def angles(copies):
        starts = range(0, 4 * copies, 4)
        return ns.qaoa_angles(
            nx.disjoint_union_all([nx.Graph({0: [1, 2], 1: [], 2: [3]})] * copies),
            mixer=[(k + i, k + i + 1) for k in starts for i in (0, 2)],
            initial_state=cirq.Circuit(
                pairs.transform_qubits(lambda q, k=k: q + k) for k in starts
            ),
        )

    one, many = angles(1), angles(7)
    assert (many.method, many.exact) == ("Pauli propagation", True)
    assert many.energy == pytest.approx(7 * one.energy, rel=2e-3)


def test_an_energy_that_is_only_a_guess_is_not_shown(monkeypatch):
    for name in ("_SECONDS_IN_SEARCH", "_SECONDS_AT_END"):
        monkeypatch.setattr(any_ansatz, name, 1e-5)
    with pytest.warns(UserWarning, match="angles are rough"):
        chosen = ns.qaoa_angles(nx.cycle_graph(24), initial_state=[0.3] * 24)
    assert chosen.energy is None and not chosen.exact
