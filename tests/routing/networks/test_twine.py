import itertools
import pathlib

import cirq
import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cirq_nativeswap as ns
from benchmarks import lattices
from cirq_nativeswap.routing.networks.twine import twine_cnots
from tests.qaoa_reference import decoded_probabilities, exact_probabilities, weighted

GRID = ns.AQTDevice.from_graph(nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 3)), ("cz",))
GRAPH = weighted(nx.wheel_graph(7), fields=True)
SAMPLES = pathlib.Path(__file__).parents[2] / "data" / "qaoa_programs_v4.json"


def assert_is_qaoa(program, graph):
    expected = exact_probabilities(graph, program.gammas, program.betas)
    np.testing.assert_allclose(decoded_probabilities(program), expected, atol=1e-8)


@given(st.lists(st.integers(1, 4), min_size=1, max_size=8))
def test_every_two_spins_meet_and_each_gets_a_wire_back(branches):
    parents = [0]
    for count in branches:
        parents += [len(parents) - 1] * count
    held, seen = [frozenset([spin]) for spin in range(len(parents))], set()
    for control, target in twine_cnots(parents):
        assert parents[max(control, target)] == min(control, target)
        held[target] ^= held[control]
        seen.add(held[target])
    assert seen.issuperset(map(frozenset, itertools.combinations(range(len(parents)), 2)))
    assert sorted(map(sorted, held)) == [[spin] for spin in range(len(parents))]


def test_a_backbone_with_legs_gives_the_exact_probabilities_at_any_depth():
    program = ns.compile_qaoa(GRAPH, GRID, 0.4, 0.3, strategy="twine")
    assert_is_qaoa(program, GRAPH)
    assert_is_qaoa(program.with_angles([0.4, -0.7], [0.3, 0.9]), GRAPH)


def test_the_energy_kept_is_near_the_prediction():
    program = ns.compile_qaoa(ns.sk_problem(8), GRID, 0.18, -0.39, strategy="twine")
    noisy, ideal = (ns.predict_energy(program, noise=noise).value for noise in (True, False))
    assert program.estimated_energy_kept == pytest.approx(noisy / ideal, abs=0.05)


@pytest.mark.parametrize(("chip", "share"), [("square", 0.69), ("heavy-hex", 0.81)])
def test_a_dense_problem_uses_both_dimensions(chip, share):
    program = ns.compile_qaoa(ns.sk_problem(48), lattices.chip(chip), 0.1, 0.3, objective="gates")
    assert program.report().two_qubit_gates <= share * 48**2


def test_a_chip_without_a_backbone_is_named():
    spider = nx.Graph([(0, 1), (1, 2), (0, 3), (3, 4), (0, 5), (5, 6)])
    with pytest.raises(ValueError, match="'twine' needs 7 qubits"):
        ns.compile_qaoa(GRAPH, ns.AQTDevice.from_graph(spider), 0.4, 0.3, strategy="twine")


def test_the_saved_samples_of_twine_and_of_the_start_in_plus_open_and_take_new_angles():
    programs = cirq.read_json(SAMPLES)
    assert [program.strategy for program in programs] == ["twine", "trimmed"]
    for program in programs:
        assert_is_qaoa(program, weighted(nx.complete_graph(4), fields=True))
        again = program.with_angles(program.gammas, program.betas)
        assert again.report().two_qubit_gates == program.report().two_qubit_gates
        assert cirq.read_json(json_text=cirq.to_json(again)) == again
