import json
import pathlib
import pickle

import cirq
import networkx as nx
import numpy as np
import pytest
import sympy

import cirq_nativeswap as ns
from cirq_nativeswap.noise import noisy_sampler
from cirq_nativeswap.qaoa.compiling import compile_qaoa
from tests.qaoa_reference import (
    decoded_probabilities,
    exact_energies,
    exact_probabilities,
    weighted,
)

DEVICE = ns.AQTDevice.line(5)
GRAPH = weighted(nx.complete_graph(4))
SAMPLES = pathlib.Path(__file__).parents[1] / "data" / "qaoa_programs_v1.json"


def saved_graph():
    """The problem of the saved samples: "trimmed" and "parity" at γ = 0.4, β = 0.3."""
    graph = nx.Graph([("a", "b", {"weight": 0.5}), ("b", "c", {"weight": -1.25}), ("a", "c")])
    graph.add_node("d", field=0.75)
    return graph


def frequencies(program, sampler):
    result = program.decode(sampler.run(program.circuit, repetitions=20_000))
    return np.bincount(result.data["m"], minlength=16) / 20_000


@pytest.mark.parametrize("strategy", ["trimmed", "parity"])
def test_samples_follow_the_distribution_with_and_without_noise(strategy):
    program = compile_qaoa(GRAPH, DEVICE, 0.4, 0.3, strategy=strategy)
    exact = exact_probabilities(GRAPH, [0.4], [0.3])
    ideal, noisy = (
        np.abs(frequencies(program, sampler) - exact).sum() / 2
        for sampler in (cirq.Simulator(seed=0), noisy_sampler(DEVICE))
    )
    assert ideal < 0.015 < noisy < 0.12


@pytest.mark.parametrize("strategy", ["trimmed", "parity"])
def test_averaged_samples_decode_to_the_same_distribution(strategy):
    program = compile_qaoa(GRAPH, DEVICE, 0.4, 0.3, strategy=strategy)
    sampler = ns.AveragingSampler(cirq.Simulator(seed=0), DEVICE, count=4)
    exact = exact_probabilities(GRAPH, [0.4], [0.3])
    assert np.abs(frequencies(program, sampler) - exact).sum() / 2 < 0.02


def test_decoding_repeats_and_leaves_the_result_alone():
    program = compile_qaoa(GRAPH, DEVICE, 0.4, 0.3, strategy="parity")
    result = cirq.Simulator(seed=0).run(program.circuit, repetitions=100)
    raw = result.records["parity"].copy()
    assert program.decode(result) == program.decode(result)
    assert (result.records["parity"] == raw).all()
    values = program.decode(result).data["m"]
    np.testing.assert_allclose(program.energies(result), exact_energies(GRAPH)[values])


def test_no_shots_and_foreign_results():
    program = compile_qaoa(GRAPH, DEVICE, 0.4, 0.3, strategy="parity")
    empty = cirq.Simulator().run(program.circuit, repetitions=0)
    assert program.decode(empty).measurements["m"].shape == (0, 4)
    with pytest.raises(ValueError, match="values up to 2"):
        program.decode(cirq.ResultDict(measurements={"parity": np.array([[0, 1, 2]])}))
    with pytest.raises(ValueError, match="lacks the key 'parity'"):
        program.decode(program.decode(cirq.Simulator().run(program.circuit)))


@pytest.mark.parametrize("strategy", ["sparse", "parity"])
def test_new_angles_and_layers_keep_the_placement(strategy):
    program = compile_qaoa(GRAPH, DEVICE, 0.4, 0.3, strategy=strategy)
    other = program.with_angles([0.1, 0.9], [0.5, -0.2])
    assert (other.gammas, other.betas, program.gammas) == ((0.1, 0.9), (0.5, -0.2), (0.4,))
    assert other.initial_mapping == program.initial_mapping
    assert other.with_angles(0.4, 0.3) == program != other
    exact = exact_probabilities(GRAPH, other.gammas, other.betas)
    for circuit in (other.circuit, other.routed_circuit):
        np.testing.assert_allclose(decoded_probabilities(other, circuit), exact, atol=1e-8)


@pytest.mark.parametrize("p", [1, 2])
def test_the_mappings_say_where_nodes_start_and_end(p):
    program = compile_qaoa(saved_graph(), DEVICE, [0.4] * p, [0.3] * p, strategy="full")
    node_on = {qubit: node for node, qubit in program.initial_mapping.items()}
    *gates, measurement = program.routed_circuit.all_operations()
    for a, b in (op.qubits for op in gates if isinstance(op.gate, ns.ZZSwapGate)):
        node_on[a], node_on[b] = node_on[b], node_on[a]
    assert program.final_mapping == {node: qubit for qubit, node in node_on.items()}
    assert measurement.qubits == tuple(program.final_mapping[node] for node in "abcd")


@pytest.mark.parametrize("strategy", ["sparse", "parity"])
def test_json_and_pickle_keep_labels_and_symbols(strategy):
    labels = [(0, ("x", 1.5)), frozenset({1, 2}), cirq.q(3), b"\xff", np.int64(7)]
    gamma = 2 * sympy.Symbol("g")
    program = compile_qaoa(nx.cycle_graph(labels), DEVICE, gamma, 0.3, strategy=strategy)
    for copy in (
        cirq.read_json(json_text=cirq.to_json(program)),
        pickle.loads(pickle.dumps(program)),
    ):
        assert copy == program
        assert set(copy.nodes) == set(labels)
        assert copy.with_angles(0.1, 0.2) == program.with_angles(0.1, 0.2)


def test_a_label_that_json_cannot_hold_is_named():
    with pytest.raises(TypeError, match=r"label must be.*Got range\(0, 2\)"):
        cirq.to_json(compile_qaoa(nx.path_graph([range(2), 1]), DEVICE, 0.4, 0.3))


def test_saved_programs_open_whole():
    programs = cirq.read_json(SAMPLES)
    assert [program.strategy for program in programs] == ["trimmed", "parity"]
    for saved in programs:
        for program in (saved, saved.with_angles([0.2, 0.7], [0.6, 0.1])):
            exact = exact_probabilities(saved_graph(), program.gammas, program.betas)
            np.testing.assert_allclose(decoded_probabilities(program), exact, atol=1e-8)
        assert (saved.nodes, saved.gammas, saved.betas) == (tuple("abcd"), (0.4,), (0.3,))


def test_saved_programs_are_written_back_unchanged():
    assert json.loads(cirq.to_json(cirq.read_json(SAMPLES))) == json.loads(SAMPLES.read_text())


def test_a_saved_strategy_that_is_unknown_is_named():
    with pytest.raises(ValueError, match="strategy of a saved program.*Got 'braid'"):
        cirq.read_json(json_text=SAMPLES.read_text().replace('"trimmed"', '"braid"'))


def test_a_newer_format_is_refused():
    with pytest.raises(ValueError, match="Got version 5"):
        type(cirq.read_json(SAMPLES)[0])._from_json_dict_(version=5)


def test_decoding_shot_by_shot_gives_both_signs():
    def decoded():
        program = compile_qaoa(nx.complete_graph(3), DEVICE, 0.4, 0.3, strategy="parity")
        for _ in range(100):
            result = cirq.ResultDict(measurements={"parity": np.zeros((1, 2), np.int8)})
            assert program.decode(result) == program.decode(result)
            yield program.decode(result).data["m"].item()

    values = list(decoded())
    assert values == list(decoded())
    assert set(values) == {0, 7} and 35 <= values.count(0) <= 65
