"""Every entry point takes the same options, with the same meaning."""

import inspect
import pathlib

import cirq
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cirq_nativeswap as ns
from benchmarks import strings
from tests.compiling import distance
from tests.qaoa_reference import decoded_probabilities, exact_probabilities, uneven_device, weighted

OPTIONS = {"objective", "effort", "seed", "tolerance", "initial_mapping", "context"}
SAVED = pathlib.Path(__file__).parent / "data" / "gateset_v2.json"
Q = cirq.LineQubit.range(8)
LINE = ns.CZDevice.line(6)
BELL = cirq.Circuit(cirq.H(Q[0]), cirq.CNOT(*Q[:2]))
ENTRY_POINTS = {
    "compile_circuit": lambda **options: ns.compile_circuit(BELL, LINE, **options),
    "compile_qaoa": lambda **options: ns.compile_qaoa(nx.path_graph(2), LINE, 1, 1, **options),
    "plan_cuts": lambda **options: ns.plan_cuts(BELL, LINE, **options),
    "estimate": lambda **options: ns.estimate(
        BELL, cirq.Z(Q[0]), LINE, cirq.Simulator(), **options
    ),
}


class Recording(cirq.Sampler):
    def __init__(self):
        self.circuits = []

    def run_sweep(self, program, params, repetitions=1):
        self.circuits.append(program)
        return cirq.Simulator(seed=0).run_sweep(program, params, repetitions)


@pytest.mark.parametrize("name", [*ENTRY_POINTS, "solve_qaoa"])
def test_every_entry_point_has_every_option(name):
    assert OPTIONS <= set(inspect.signature(getattr(ns, name)).parameters)


@pytest.mark.parametrize("name", ENTRY_POINTS)
@pytest.mark.parametrize(
    ("option", "value", "text"),
    [
        ("objective", "depth", "objective must be one of"),
        ("effort", -1, "effort must be from 0 to 1000"),
        ("seed", 0.5, "seed must be a whole number"),
        ("tolerance", 3, "tolerance must be from 0 to 2"),
        ("initial_mapping", [0, 1], "initial_mapping must be a mapping"),
        ("initial_mapping", {}, "initial_mapping must place every"),
        ("initial_mapping", {0: Q[7]}, "not on the device"),
        ("context", "keep", "context must be"),
    ],
)
def test_a_bad_option_gets_the_same_error_everywhere(name, option, value, text):
    with pytest.raises((TypeError, ValueError), match=text):
        ENTRY_POINTS[name](**{option: value})


@settings(max_examples=20)
@given(st.integers(1, 5), st.integers(1, 3), st.booleans(), st.integers(0, 9999))
def test_qaoa_starts_where_it_is_told(n, layers, has_long_terms, seed):
    rng = np.random.default_rng(seed)
    graph = weighted(nx.gnp_random_graph(n, 0.6, seed=seed), seed, fields=True)
    problem = sum(cirq.Z(Q[v]) * field for v, field in graph.nodes(data="field"))
    for u, v, weight in graph.edges(data="weight"):
        problem += weight * cirq.Z(Q[u]) * cirq.Z(Q[v])
    if has_long_terms and n > 2:
        problem += 0.7 * cirq.Z(Q[0]) * cirq.Z(Q[1]) * cirq.Z(Q[n - 1])
    device = uneven_device(nx.random_labeled_tree(7, seed=seed), seed)
    start = dict(zip(Q[:n], (list(device.qubits)[k] for k in rng.permutation(7))))
    gammas, betas = rng.uniform(-1, 1, (2, layers))
    program = ns.compile_qaoa(problem, device, gammas, betas, initial_mapping=start, seed=seed)
    assert program.initial_mapping == start
    device.validate_circuit(program.circuit)

    energies, state = problem.matrix(Q[:n]).diagonal(), np.full(2**n, 2 ** (-n / 2))
    for gamma, beta in zip(gammas, betas):
        mixer = cirq.Circuit(cirq.rx(2 * beta).on_each(Q[:n])).unitary()
        state = mixer @ (np.exp(-1j * gamma * energies) * state)
    np.testing.assert_allclose(decoded_probabilities(program), np.abs(state) ** 2, atol=1e-8)
    assert cirq.read_json(json_text=cirq.to_json(program)).with_angles(gammas, betas) == program


@pytest.mark.parametrize("strategy", ["full", "trimmed", "sparse", "twine", "strings"])
def test_a_strategy_keeps_a_start_on_a_line(strategy):
    graph, start = weighted(nx.wheel_graph(4), fields=True), dict(zip((2, 0, 3, 1), Q[1:]))
    program = ns.compile_qaoa(graph, LINE, 0.4, 0.3, strategy=strategy, initial_mapping=start)
    assert program.initial_mapping == start
    expected = exact_probabilities(graph, [0.4], [0.3])
    np.testing.assert_allclose(decoded_probabilities(program), expected, atol=1e-8)


@pytest.mark.parametrize(
    ("strategy", "text"),
    [
        ("parity", "cannot serve an initial_mapping"),
        ("full", "none was found in initial_mapping"),
        ("embedded", "no way to put every edge"),
    ],
)
def test_a_strategy_that_cannot_keep_the_start_says_so(strategy, text):
    start = {0: Q[0], 1: Q[2]}
    with pytest.raises(ValueError, match=text):
        ns.compile_qaoa(nx.path_graph(2), LINE, 1, 1, strategy=strategy, initial_mapping=start)


def test_effort_buys_qaoa_fewer_gates():
    graph, device = nx.random_regular_graph(3, 20, seed=0), ns.CZDevice.line(20)
    lazy, usual = (
        ns.compile_qaoa(graph, device, 0.4, 0.3, objective="gates", effort=effort).report()
        for effort in (0, 1)
    )
    assert usual.two_qubit_gates < lazy.two_qubit_gates


def test_qaoa_leaves_an_ignored_gate_of_its_initial_state_alone():
    kept = (cirq.ISWAP(*Q[:2]) ** 0.3).with_tags("keep")
    program = ns.compile_qaoa(
        nx.path_graph(2),
        ns.CZDevice.line(2),
        0.4,
        0.3,
        initial_state=cirq.Circuit(cirq.X(Q[0]), kept),
        context=cirq.TransformerContext(tags_to_ignore=("keep",)),
    )
    opened = cirq.read_json(json_text=cirq.to_json(program))
    for found in (program, opened.with_angles(0.1, 0.2)):
        assert kept in found.circuit.all_operations()


@pytest.mark.parametrize("objective", ["fidelity", "gates"])
def test_estimate_plays_what_compile_circuit_gives(objective):
    """Z strings have a router of their own."""
    circuit = strings.written_out(strings.labs(6))[:-1]
    sampler, options = Recording(), {"objective": objective, "effort": 0.5}
    ns.estimate(circuit, cirq.Z(Q[0]), LINE, sampler, 10, max_cuts=0, **options)
    [played], program = sampler.circuits, ns.compile_circuit(circuit, LINE, **options)
    assert ns.report(played, LINE).two_qubit_gates == program.report().two_qubit_gates


def test_a_gateset_takes_the_objective():
    device, circuit = ns.CRDevice.line(2), cirq.Circuit(cirq.SWAP(*Q[:2]) ** 0.3)
    gateset = ns.CRGateset(device, objective="gates")
    native = cirq.optimize_for_target_gateset(circuit, gateset=gateset)
    assert ns.report(native, device).two_qubit_gates == 3
    assert ns.compile_circuit(circuit, device, gateset=gateset).report().two_qubit_gates == 3
    with pytest.raises(ValueError, match="gateset has objective='gates'.*Got 'duration'"):
        ns.compile_circuit(circuit, device, gateset=gateset, objective="duration")


def test_a_gateset_spends_its_tolerance_once():
    weak = [cirq.ZZ(*Q[:2]) ** 0.004, cirq.H.on_each(Q[:2])]
    circuit = cirq.Circuit([cirq.CircuitOperation(cirq.FrozenCircuit(weak))] * 5)
    for deep, gates in ((False, 4), (True, 10)):
        native = cirq.optimize_for_target_gateset(
            circuit,
            gateset=ns.CZGateset(LINE, tolerance=0.015),
            context=cirq.TransformerContext(deep=deep),
        )
        assert distance(native.unitary(Q[:2]), circuit.unitary()) <= 0.015
        assert ns.report(native, LINE).two_qubit_gates <= gates
    gateset = ns.CZGateset(LINE, tolerance=0.015)
    native = cirq.optimize_for_target_gateset(cirq.Circuit(weak), gateset=gateset)
    assert ns.report(native, LINE).two_qubit_gates == 0


def test_a_gateset_with_options_is_saved_whole():
    gateset = ns.CRGateset(None, "merged", scaled=False, objective="gates", tolerance=0.01)
    assert cirq.read_json(SAVED) == gateset != ns.CRGateset(None, "merged")
    assert cirq.read_json(json_text=cirq.to_json(gateset)) == gateset
    assert eval(repr(gateset), {"cirq_nativeswap": ns}) == gateset


def test_a_program_keeps_its_options_and_its_scheduled_circuit():
    program = ns.compile_circuit(BELL, LINE, objective="gates", seed=3)
    options = program._pipeline.options
    assert (options.objective.value, options.seed) == ("gates", 3)
    for found in (program, cirq.read_json(json_text=cirq.to_json(program))):
        assert ns.report(found._pipeline.emit(found._scheduled), LINE) == program.report()
