import cirq
import networkx as nx
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import cirq_nativeswap as ns
from cirq_nativeswap.qaoa.improvement import locally_improved
from cirq_nativeswap.qaoa.problem import problem_of_terms
from cirq_nativeswap.qaoa.solution import Samples, best_bits, statistics
from cirq_nativeswap.qaoa.tuning import conditional_value_at_risk, tuning_steps, winner
from tests.qaoa_reference import all_bits, exact_energies, exact_probabilities, weighted

DEVICE = ns.AQTDevice.line(6)
RING = ns.maxcut_problem(nx.cycle_graph(4))


def solve(problem, sampler=None, **options):
    return ns.solve_qaoa(problem, DEVICE, sampler or cirq.Simulator(seed=0), **options)


class Counting(cirq.Sampler):
    def __init__(self):
        self.shots, self.simulator = [], cirq.Simulator(seed=0)

    def run_sweep(self, program, params, repetitions=1):
        self.shots.append(repetitions)
        return self.simulator.run_sweep(program, params, repetitions)


@pytest.mark.parametrize("strategy", ["parity", "sparse"])
def test_the_ground_state_is_found_under_its_labels(strategy):
    graph = weighted(nx.relabel_nodes(nx.wheel_graph(5), dict(enumerate("cadbe"))), fields=True)
    solution, energies = solve(graph, repetitions=4000, strategy=strategy), exact_energies(graph)
    assert solution.bits == dict(zip("abcde", all_bits(5)[energies.argmin()]))
    assert (solution.energy, solution.value) == pytest.approx((energies.min(),) * 2)
    assert solution.program.strategy == strategy
    assert solution.samples.energies.mean() == pytest.approx(solution.angles.energy, abs=0.2)
    assert solution.random.energies.mean() == pytest.approx(0, abs=0.2)


def test_a_knapsack_is_answered_without_its_slack_bits():
    gains = ns.qubo_problem(np.diag([-4, -5, -7]))
    solution = solve(ns.constrained_problem(gains, [([2, 3, 6], "<=", 6)]))
    assert (solution.bits, solution.feasible) == ({0: 1, 1: 1, 2: 0}, True)
    assert (solution.value, solution.energy) == (-9, -9)


@given(st.integers(1, 12))
def test_the_answer_pays_no_penalty_for_badly_sampled_slack(bound):
    problem = ns.constrained_problem(nx.empty_graph(4), [([1, 2, 4, 8], "<=", bound)])
    for bits in all_bits(len(problem.nodes))[::7]:
        if problem.feasible(bits):
            assert problem.energies(best_bits(Samples(problem, bits[None]))) == 0


def test_an_infeasible_answer_says_so():
    clash = ns.constrained_problem(RING, [({0: 1}, "==", 0), ({0: 1}, "==", 1)])
    solution = solve(clash, repetitions=20)
    assert not solution.feasible and "infeasible" in str(solution)
    assert "satisfied 1 (not all)" in str(solve(ns.sat_problem([(1,), (-1,)]), repetitions=5))


def test_clauses_under_a_constraint_are_counted_only_where_it_holds():
    problem = ns.constrained_problem(ns.sat_problem([(1,), (2,), (3,)]), [([1, 1, 1], "==", 1)])
    solution = solve(problem, repetitions=100, angles=(0, 0))
    assert (solution.value, solution.feasible) == (1, True)
    assert (solution.samples.feasible == (solution.samples.bits.sum(axis=1) == 1)).all()
    assert statistics(solution.random, solution.value)["best"] == 1


@pytest.mark.parametrize("start", ["010", {0: 0, 1: 1, 2: 0}, cirq.Circuit(cirq.X(cirq.q(1)))])
def test_an_initial_state_may_leave_out_the_slack_bits(start):
    problem = ns.constrained_problem(nx.empty_graph(3), [([1, 1, 1], "<=", 2)])
    solution = solve(problem, repetitions=50, angles=(0, 0), initial_state=start)
    assert set(map(tuple, solution.samples.bits)) == {(0, 1, 0, *slack) for slack in all_bits(2)}


def test_the_x_mixer_by_name_needs_no_angles():
    assert solve(RING, repetitions=5, mixer="x").angles == ns.qaoa_angles(RING)


def test_random_samples_get_the_same_shots_and_the_same_improvement():
    sampler = Counting()
    solution = solve(RING, sampler, repetitions=90, tuning_repetitions=400, average=1, improve=True)
    assert 90 < len(solution.random.bits) == sum(sampler.shots) <= 490
    assert solution.random.values.min() == solution.samples.values.min() == 2
    assert "local improvement" in str(solution) and solution.angles.energy is None


def test_shots_are_averaged_once_and_follow_the_seed():
    plain, inner = Counting(), Counting()
    first = solve(RING, plain, repetitions=40)
    solve(RING, ns.AveragingSampler(inner, DEVICE, count=4), repetitions=40)
    assert (plain.shots, inner.shots) == ([2] * 20, [10] * 4)
    np.testing.assert_array_equal(
        solve(RING, Counting(), repetitions=40).samples.bits, first.samples.bits
    )


def test_tuning_mends_poor_angles():
    start = [0.3], [-0.15]
    solution = solve(RING, angles=start, tuning_repetitions=20_000)
    before, after = (
        exact_probabilities(RING, *a) @ exact_energies(RING) for a in (start, solution.angles)
    )
    assert after < -2.9 < -2.4 < before
    assert solution.angles.gammas == solution.program.gammas


def test_tuning_keeps_the_start_against_a_lucky_point():
    start, calls = np.array([[0.5], [-0.4]]), []

    def run(trials, shots):
        calls.append(len(trials))
        return [np.array([-9.0 if len(calls) == 2 else abs(t - start).sum()]) for t in trials]

    kept = winner(tuning_steps(run, start, 1000, 1.0))
    assert (kept.gammas, kept.betas) == ((0.5,), (-0.4,)) and calls[-2:] == [1, 2]
    assert conditional_value_at_risk(np.array([5, 1, 9, 3]), 0.5) == 2


@pytest.mark.parametrize("cvar", [1, 0.3])
def test_the_error_of_a_step_is_the_scatter_of_its_energy(cvar):
    rng, start = np.random.default_rng(0), np.array([[0.5] * 9, [-0.4] * 9])
    steps = []
    for _ in range(2):
        steps += tuning_steps(lambda t, n: rng.normal(size=(len(t), n)), start, 24_000, cvar)[:-2]
    scatter = np.std([step.energy for step in steps])
    assert np.mean([step.stderr for step in steps]) == pytest.approx(scatter, rel=0.2)


def test_the_history_has_every_shot_of_tuning_and_outlives_a_failed_last_run():
    sampler, seen, options = Counting(), [], {"tuning_repetitions": 2000, "average": 1}
    solution = solve(RING, sampler, repetitions=7, callback=seen.append, **options)
    assert tuple(seen) == solution.history
    assert [step.repetitions for step in seen] + [7] == sampler.shots
    for step in seen:
        exact = exact_probabilities(RING, step.gammas, step.betas) @ exact_energies(RING)
        assert abs(step.energy - exact) < 4 * step.stderr < 0.8

    class Failing(Counting):
        def run_sweep(self, program, params, repetitions=1):
            if repetitions == 7:
                raise ConnectionError
            return super().run_sweep(program, params, repetitions)

    with pytest.raises(ConnectionError) as caught:
        solve(RING, Failing(), repetitions=7, **options)
    assert f"angles={tuple(solution.angles)}" in caught.value.__notes__[0]


def test_the_compilers_options_and_a_mixer_are_passed_on():
    start = dict(enumerate(cirq.LineQubit.range(2, 6)))
    ansatz = {"mixer": nx.cycle_graph(4), "initial_state": "0011"}
    solution = solve(RING, repetitions=200, initial_mapping=start, effort=0, **ansatz)
    assert solution.program.initial_mapping == start
    assert solution.angles == ns.qaoa_angles(RING, **ansatz)
    assert solution.samples.energies.mean() == pytest.approx(solution.angles.energy, abs=0.3)


@given(st.integers(0, 99))
def test_improvement_ends_in_a_local_minimum(seed):
    rng, bits = np.random.default_rng(seed), all_bits(5)[::-1]
    problem = problem_of_terms(range(5), [(rng.choice(5, 3), rng.normal()) for _ in range(8)])
    improved = locally_improved(problem, bits)
    for other in (bits, *(improved ^ flip for flip in np.eye(5, dtype=np.int8))):
        assert (problem.energies(improved) <= problem.energies(other) + 1e-9).all()
    np.testing.assert_array_equal(locally_improved(problem, improved), improved)


def test_improvement_keeps_a_sample_feasible_under_a_weak_penalty():
    weak = ns.constrained_problem(ns.qubo_problem(-np.eye(2)), [([1, 1], "==", 1)], penalty=0.1)
    assert locally_improved(weak, np.array([[0, 1]])).tolist() == [[0, 1]]


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"shots": 5}, "Use repetitions"),
        ({"layers": 2, "angles": (0.1, 0.2)}, "angles are for 1"),
        ({"mixer": "mine"}, "mixer"),
        ({"initial_state": "mine", "tuning_repetitions": 300}, "initial_state"),
        ({"callback": 3}, "callback must be a function"),
        ({"effort": -1}, "effort must be"),
        ({"angles": 0.1}, "a pair"),
        ({"angles": (sympy.Symbol("g"), 0.1)}, "must be numbers"),
        ({"tuning_repetitions": 10}, "at least 267"),
        ({"cvar": 0.1}, "applies to tuning"),
        ({"repetitions": 10**9}, "repetitions must be from"),
        ({"sampler": "qpu"}, "cirq.Sampler"),
    ],
)
def test_bad_options_are_named(options, text):
    with pytest.raises((ValueError, TypeError), match=text):
        solve(RING, **options)
