import operator

import cirq
import networkx as nx
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import cirq_nativeswap as ns
from tests.qaoa_reference import all_bits

RELATIONS = {"==": operator.eq, "<=": operator.le, ">=": operator.ge}


def assert_lowest_energy_is_the_best_feasible_value(problem):
    bits = all_bits(len(problem.nodes))
    energies, values, allowed = problem.energies(bits), problem.values(bits), problem.feasible(bits)
    lowest = energies < energies.min() + 1e-9
    assert allowed[lowest].all()
    np.testing.assert_allclose(values[lowest], getattr(values[allowed], problem.sense)(), atol=1e-9)


@given(st.lists(st.sampled_from([0, 0.1, 1, 7]), min_size=1, max_size=6), st.integers(0, 99))
def test_an_independent_set_is_worth_its_nodes(worth, seed):
    graph, bits = nx.gnp_random_graph(len(worth), 0.5, seed=seed), all_bits(len(worth))
    nx.set_node_attributes(graph, dict(enumerate(worth)), "weight")
    problem = ns.independent_set_problem(graph)
    np.testing.assert_allclose(problem.values(bits), bits @ worth, atol=1e-12)
    apart = [not graph.subgraph(np.flatnonzero(x).tolist()).edges for x in bits]
    assert problem.feasible(bits).tolist() == apart
    assert_lowest_energy_is_the_best_feasible_value(problem)


@given(st.lists(st.lists(st.integers(-5, 5).filter(bool), min_size=1, max_size=4), max_size=8))
def test_sat_counts_clauses(clauses):
    problem, bits = ns.sat_problem(clauses, variables=5), all_bits(5)
    held = np.array([sum(any(x[abs(v) - 1] == (v > 0) for v in c) for c in clauses) for x in bits])
    np.testing.assert_array_equal(problem.values(bits), held)
    np.testing.assert_array_equal(problem.energies(bits), len(clauses) - held)
    np.testing.assert_array_equal(problem.feasible(bits), held == len(clauses))


ROWS = st.lists(st.integers(-3, 4), min_size=4, max_size=4)


@given(st.lists(st.tuples(ROWS, st.sampled_from(list(RELATIONS)), st.integers(0, 3)), max_size=2))
def test_penalties_keep_the_constrained_optimum(constraints):
    def allowed(x):
        return all(RELATIONS[relation](x[:4] @ row, b) for row, relation, b in constraints)

    assume(any(map(allowed, all_bits(4))))
    matrix = np.random.default_rng(len(constraints)).normal(size=(4, 4))
    problem = ns.constrained_problem(ns.qubo_problem(matrix), constraints)
    bits = all_bits(len(problem.nodes))
    assert problem.feasible(bits).tolist() == list(map(allowed, bits))
    wanted = [x[:4] @ matrix @ x[:4] for x in bits]
    np.testing.assert_allclose(problem.values(bits), wanted, atol=1e-9)
    assert_lowest_energy_is_the_best_feasible_value(problem)


@pytest.mark.parametrize("constraint", [({0: 1}, "==", 1), ([1, 1, 1], ">=", 2)])
def test_a_constraint_does_not_pay_for_an_edge_inside_a_set(constraint):
    graph = nx.path_graph(3)
    graph.nodes[1]["weight"] = 10
    problem = ns.constrained_problem(ns.independent_set_problem(graph), [constraint])
    assert_lowest_energy_is_the_best_feasible_value(problem)


def test_a_constrained_cut_is_still_a_cut():
    halves = [(dict.fromkeys(range(4), 1), "==", 2)]
    problem = ns.constrained_problem(ns.maxcut_problem(nx.star_graph(3)), halves)
    bits = all_bits(4)
    assert (problem.kind, problem.values(bits)[problem.feasible(bits)].max()) == ("cut", 2)


@pytest.mark.parametrize(
    ("make", "text"),
    [
        (lambda: ns.sat_problem([(1, 2, 0)]), "Clause 1.*count from 1"),
        (lambda: ns.sat_problem([1, 2]), "Clause 1 must list"),
        (lambda: ns.sat_problem([(1, 9)], variables=3), "clause 1.*Got 9"),
        (lambda: ns.sat_problem([range(1, 40)]), "12 variables. Got 39"),
        (lambda: ns.independent_set_problem(nx.Graph([(0, 0)])), "loops"),
        (lambda: ns.constrained_problem(nx.path_graph(2), [([1, 1], "==", 3)]), "No bits"),
        (lambda: ns.constrained_problem(nx.path_graph(2), [([0.5, 1], "<=", 1)]), "whole"),
        (lambda: ns.constrained_problem(nx.path_graph(2), [({7: 1}, "<=", 1)]), "no node 7"),
        (lambda: ns.constrained_problem(nx.path_graph(2), [([1], "<=", 1)]), "2 nodes. Got 1"),
        (lambda: ns.constrained_problem(nx.path_graph(2), ([1, 1], "<=", 1)), "Write constraint"),
        (lambda: ns.constrained_problem(nx.path_graph(2), [], penalty=0), "positive"),
    ],
)
def test_bad_input_is_named(make, text):
    with pytest.raises((ValueError, TypeError), match=text):
        make()


@pytest.mark.parametrize(
    "row, relation, bound",
    [
        ([1, 1, 0, 0], "<=", 1),
        ([1, 1, 1, 1], "<=", 1),
        ([1, 1, 1, 1], ">=", 3),
        ([1, -1, 0, 0], "<=", 0),
        ([1, 1, 0, 0], ">=", 1),
        ([1, 1, 1, -1], "<=", 0),
        ([1, 1, 1, -100], "<=", 0),
        ([3, -1, -1, -1], "<=", 0),
        ([2, 3, 4, 9], "<=", 5),
    ],
)
def test_at_most_one_and_implications_take_no_slack(row, relation, bound):
    problem = ns.constrained_problem(nx.empty_graph(4), [(row, relation, bound)], penalty=3)
    assert len(problem.nodes) == 4 and problem.order <= 2
    energies, holds = problem.energies(all_bits(4)), RELATIONS[relation](all_bits(4) @ row, bound)
    assert (energies[holds] == 0).all() and (energies[~holds] >= 3).all()


def test_two_bounds_on_one_sum_share_their_slack():
    for high, slack in ((1, 0), (2, 0), (4, 2)):
        bounds = [([1] * 6, ">=", 1), ([2] * 6, "<=", 2 * high)]
        problem = ns.constrained_problem(ns.qubo_problem(np.diag(range(-4, 2))), bounds)
        assert problem.meaning.slack == slack
        assert_lowest_energy_is_the_best_feasible_value(problem)


def test_packing_constraints_get_the_penalty_of_an_independent_set():
    graph = nx.karate_club_graph()
    edges = [({a: 1, b: 1}, "<=", 1) for a, b in graph.edges]
    packing = ns.constrained_problem(ns.qubo_problem(-np.eye(34)), edges)
    assert packing == ns.independent_set_problem(graph)


@given(st.integers(0, 10**6))
def test_the_smaller_penalty_of_packing_is_safe_and_outlives_further_constraints(seed):
    rng = np.random.default_rng(seed)
    source = ns.qubo_problem(rng.normal(size=(5, 5)) - 1)
    rows = [(rng.integers(0, 3, 5), "<=", rng.integers(1, 5)) for _ in range(2)]
    assert_lowest_energy_is_the_best_feasible_value(ns.constrained_problem(source, rows))
    star = ns.constrained_problem(source, [({0: 1, 1: 1}, "<=", 1)])
    forced = [({0: 1}, "==", 1), ([0, 4, -1, -1, -1], ">=", 0)]
    assert_lowest_energy_is_the_best_feasible_value(ns.constrained_problem(star, forced))


@pytest.mark.parametrize("first", [([1, 0], "<=", 0), ([1, 0], "==", 0), ([-1, 0], ">=", 0)])
def test_a_cheaply_fixed_bit_stays_fixed_under_further_constraints(first):
    fixed = ns.constrained_problem(ns.qubo_problem(np.diag([0.1, 10])), [first])
    problem = ns.constrained_problem(fixed, [([1, 1], "==", 1)])
    assert_lowest_energy_is_the_best_feasible_value(problem)


def test_an_ansatz_may_give_slack_bits_that_are_not_needed():
    """Earlier releases had five here: one for at-most-one, and two for each bound of the range."""
    rows = [([1, 1, 0, 0], "<=", 1), ([1, 0, 0, 0], "<=", 1)]
    rows += [([1, 1, 1, 1], "<=", 3), ([1, 1, 1, 1], ">=", 1)]
    problem = ns.constrained_problem(ns.qubo_problem(-np.eye(4)), rows)
    assert problem.nodes[4:] == (("slack", 3, 0), ("slack", 3, 1))

    def program(**ansatz):
        return ns.compile_qaoa(problem, ns.AQTDevice.line(6), 0.3, 0.2, effort=0, **ansatz).circuit

    bits, named = "0010" + "1" + "01" + "00", {("slack", 1, 0): 1, 2: 1}
    assert program(initial_state=bits) == program(initial_state="001001")
    assert program(initial_state=named, mixer=named) == program(initial_state={2: 1}, mixer={2: 1})
    long, short = (cirq.Circuit(cirq.X(cirq.q(i)) for i in on) for on in ((2, 4, 6), (2, 5)))
    assert program(initial_state=long) == program(initial_state=short)
