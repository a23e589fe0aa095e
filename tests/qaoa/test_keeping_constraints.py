import itertools
import math

import cirq
import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cirq_nativeswap as ns
from cirq_nativeswap.qaoa.cardinalities import Cardinalities, dicke_state
from cirq_nativeswap.qaoa.improvement import locally_improved
from cirq_nativeswap.qaoa.problem import problem_of_terms
from tests.qaoa_reference import all_bits

DEVICE = ns.AQTDevice.line(8)


def qubo(size, seed=0):
    return ns.qubo_problem(np.random.default_rng(seed).normal(size=(size, size)))


@pytest.mark.parametrize("size, ones", [(2, 1), (5, 1), (5, 2), (6, 3), (7, 5), (9, 4)])
def test_a_dicke_state_is_even_and_needs_only_a_line(size, ones):
    circuit = cirq.Circuit(dicke_state(cirq.LineQubit.range(size), ones))
    wanted = (all_bits(size).sum(axis=1) == ones) / math.sqrt(math.comb(size, ones))
    cirq.testing.assert_allclose_up_to_global_phase(circuit.final_state_vector(), wanted, atol=1e-6)
    assert all(abs(op.qubits[0].x - op.qubits[-1].x) <= 1 for op in circuit.all_operations())


def test_kept_samples_are_feasible_and_beat_feasible_guesses():
    problem = ns.constrained_problem(qubo(6), [([1] * 6, "==", 2)])
    solution = ns.solve_qaoa(problem, DEVICE, cirq.Simulator(seed=0), keep_constraints=True)
    values = problem.values(all_bits(6))[all_bits(6).sum(axis=1) == 2]
    assert solution.samples.feasible.all() and solution.random.feasible.all()
    assert len(np.unique(solution.random.bits, axis=0)) == 15
    assert solution.random.values.mean() == pytest.approx(values.mean(), abs=0.2)
    assert solution.samples.values.mean() == pytest.approx(solution.angles.energy, abs=0.2)
    assert solution.angles.energy < values.mean() - values.std() / 2
    assert solution.value == pytest.approx(values.min())
    assert "kept 1 constraint" in str(solution) and "the mean value is" in str(solution)


@pytest.mark.parametrize("labels", ["abcdef", cirq.GridQubit.rect(2, 3)])
def test_constraints_that_cannot_be_kept_keep_their_penalty(labels):
    source = nx.relabel_nodes(qubo(6), dict(enumerate(labels)))
    kept = [([1, 1, 1, 0, 0, 0], "==", 1), ([0, 0, 0, -2, -2, 0], "==", -2)]
    others = [([1, 0, 0, 1, 0, 0], "==", 1), ([0, 1, 0, 0, 1, 1], "<=", 2)]
    problem = ns.constrained_problem(source, kept + others, penalty=9)
    played, bits = Cardinalities.of(problem).played(), all_bits(8)
    wanted = ns.constrained_problem(source, others, penalty=9).energies(bits)
    np.testing.assert_allclose(played.energies(bits), wanted, atol=1e-9)
    sampler = cirq.Simulator(seed=0)
    solution = ns.solve_qaoa(problem, DEVICE, sampler, angles=(0.1, 0.4), keep_constraints=True)
    for x in (solution.samples.bits, solution.random.bits):
        assert (x[:, :3].sum(axis=1) == 1).all() and (x[:, 3:5].sum(axis=1) == 1).all()
        assert 0 < x[:, 5].mean() < 1


def test_tuning_gains_nothing_from_shots_that_noise_made_infeasible():
    class AllOnes(cirq.Sampler):
        def run_sweep(self, program, params, repetitions=1):
            [result] = cirq.Simulator(seed=0).run_sweep(program, params, repetitions)
            ones = {key: np.ones_like(bits) for key, bits in result.measurements.items()}
            return [cirq.ResultDict(params=result.params, measurements=ones)]

    problem = ns.constrained_problem(ns.qubo_problem(-np.eye(3)), [([1] * 3, "==", 1)])
    options = {"tuning_repetitions": 300, "average": 1, "keep_constraints": True}
    solution = ns.solve_qaoa(problem, DEVICE, AllOnes(), repetitions=5, **options)
    assert [step.energy for step in solution.history] == pytest.approx([-1] * len(solution.history))


def test_what_cannot_be_kept_is_named():
    sampler, one_hot = cirq.Simulator(), ns.constrained_problem(qubo(2), [([1, 1], "==", 1)])
    with pytest.raises(ValueError, match="has none among its 0"):
        ns.solve_qaoa(qubo(2), DEVICE, sampler, keep_constraints=True)
    with pytest.raises(ValueError, match="chooses the mixer"):
        ns.solve_qaoa(one_hot, DEVICE, sampler, keep_constraints=True, mixer="x")


@given(st.integers(0, 10**6))
def test_improvement_ends_where_no_flip_or_exchange_is_feasible_and_better(seed):
    rng = np.random.default_rng(seed)
    source = problem_of_terms(range(6), [(rng.choice(6, 3), rng.normal()) for _ in range(12)])
    constraints = [([1] * 6, "==", 3), (rng.integers(-1, 4, 6), "<=", 5)]
    problem = ns.constrained_problem(source, constraints, penalty=0.1)
    bits = rng.integers(2, size=(40, len(problem.nodes)), dtype=np.int8)
    improved = locally_improved(problem, bits)
    was, now, values = problem.feasible(bits), problem.feasible(improved), problem.values(improved)
    assert now[was].all() and (values <= problem.values(bits) + 1e-9)[was].all()
    np.testing.assert_allclose(problem.energies(improved)[now], values[now], atol=1e-9)
    for pair in itertools.combinations(range(6), 2):
        other = improved ^ np.isin(np.arange(bits.shape[1]), pair)
        assert (now & (values <= problem.values(other) + 1e-9))[problem.feasible(other)].all()
