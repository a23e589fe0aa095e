"""Higher terms, mixers and initial states, against QAOA on a state vector."""

import functools
import itertools
import pathlib

import cirq
import networkx as nx
import numpy as np
import pytest
import scipy.linalg
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import cirq_nativeswap as ns
from benchmarks.strings import labs, three_sat
from tests.qaoa_reference import all_bits, assert_on_pairs, decoded_probabilities, uneven_device

Q = cirq.LineQubit.range(5)
A, B, C, D, E = Q
X, Y, Z = cirq.X, cirq.Y, cirq.Z
GRID = uneven_device(nx.convert_node_labels_to_integers(nx.grid_2d_graph(2, 3)))
LINE = ns.AQTDevice.line(5, ("cz",))
DEVICES = [GRID, LINE, ns.AQTDevice.from_graph(nx.balanced_tree(2, 2)), ns.CRDevice.line(5)]
CUBIC = Z(A) * Z(B) * Z(D) - 0.6 * Z(A) * Z(B) * Z(C) * Z(D) + 0.8 * Z(B) * Z(C) + 0.4 * Z(A) - Z(E)
QUADRATIC = Z(A) * Z(B) - 0.7 * Z(B) * Z(C) + 0.5 * Z(A) * Z(C) + 0.9 * Z(C) * Z(D) + 0.3 * Z(E)
GAMMAS, BETAS = [0.4, -0.7, 0.25], [0.6, 0.35, -0.5]
ENTANGLED = cirq.Circuit(
    cirq.X(A), cirq.ISWAP(A, E) ** 0.6, cirq.H(B), cirq.CCX(B, E, C), cirq.T(C)
)


def xy(a, b, weight=1.0):
    return weight / 2 * (X(a) * X(b) + Y(a) * Y(b))


def exact(problem, gammas, betas, mixers=None, start=None):
    """`mixers` are Hamiltonians that are played one after the other."""
    qubits = problem.qubits
    start = cirq.Circuit(cirq.H.on_each(qubits)) if start is None else start
    state = start.final_state_vector(qubit_order=qubits)
    for gamma, beta in zip(gammas, betas):
        state = np.exp(-1j * gamma * problem.matrix(qubits).diagonal()) * state
        for mixer in mixers or [sum(map(X, qubits))]:
            state = scipy.linalg.expm(-1j * beta * cirq.PauliSum.wrap(mixer).matrix(qubits)) @ state
    return np.abs(state) ** 2


def assert_is_qaoa(program, problem, *ansatz):
    expected = exact(problem, program.gammas, program.betas, *ansatz)
    assert_on_pairs(program.circuit, program.device)
    for circuit in (program.circuit, program.routed_circuit):
        np.testing.assert_allclose(decoded_probabilities(program, circuit), expected, atol=1e-6)
    measured = next(op for op in program.circuit.all_operations() if cirq.is_measurement(op))
    assert measured.qubits == tuple(program.final_mapping[node] for node in program.nodes)


@settings(max_examples=12)
@given(st.integers(0, 9999), st.sampled_from(DEVICES), st.integers(1, 3))
def test_terms_of_any_order_give_exact_qaoa(seed, device, layers):
    rng = np.random.default_rng(seed)
    subsets = (rng.permutation(Q)[:size] for size in (3, *rng.integers(1, 6, seed % 7)))
    problem = sum(cirq.PauliString(dict.fromkeys(own, Z), rng.normal()) for own in subsets)
    program = ns.compile_qaoa(problem, device, GAMMAS[:layers], BETAS[:layers])
    assert program.strategy == "strings"
    assert_is_qaoa(program, problem)
    assert_is_qaoa(program.with_angles(GAMMAS[layers - 1 :], BETAS[layers - 1 :]), problem)


def test_energies_count_every_term():
    program = ns.compile_qaoa(CUBIC + 2, GRID, GAMMAS, BETAS)
    result = cirq.ResultDict(measurements={"m": all_bits(5)})
    np.testing.assert_allclose(program.energies(result), (CUBIC + 2).matrix().diagonal().real)


def test_groups_of_terms_go_to_separate_islands():
    device = ns.AQTDevice.from_graph(nx.Graph([(0, 1), (1, 2), (3, 4)]))
    problem = Z(A) * Z(C) * Z(E) + 0.5 * Z(B) * Z(D)
    assert_is_qaoa(ns.compile_qaoa(problem, device, GAMMAS, BETAS), problem)
    with pytest.raises(ValueError, match=r"groups of \[4\] nodes"):
        ns.compile_qaoa(CUBIC, device, GAMMAS, BETAS)


@pytest.mark.parametrize(("problem", "most"), [(labs(12), 300), (three_sat(16, 48), 380)])
def test_terms_share_their_cnots(problem, most):
    """Qiskit takes over 550 gates for each."""
    device = ns.AQTDevice.from_graph(nx.convert_node_labels_to_integers(nx.grid_2d_graph(4, 5)))
    assert ns.compile_qaoa(problem, device, 0.1, 0.3).report().two_qubit_gates <= most


def warm(ones):
    angles = [2 * np.arcsin(np.sqrt(p)) for p in ones]
    mixers = [np.sin(t) * X(q) + np.cos(t) * Z(q) for q, t in zip(Q, angles)]
    return mixers, cirq.Circuit(cirq.ry(t)(q) for q, t in zip(Q, angles))


ONES = [0.2, 0.9, 0.5, 0.35, 0.75]
BITS = cirq.Circuit(X(A), X(D))
RING = [(A, B), (C, D), (B, C), (E, D), (E, A)]
#: The options, and then the same as mixers and a circuit.
ANSATZE = {
    "warm start": ({"initial_state": ONES}, *warm(ONES)),
    "warm start of some": ({"initial_state": {B: 0.9}}, *warm([0.5, 0.9, 0.5, 0.5, 0.5])),
    "warm start with X": ({"initial_state": ONES, "mixer": "x"}, None, warm(ONES)[1]),
    "bits": ({"initial_state": "10010"}, None, BITS),
    "circuit": ({"initial_state": ENTANGLED}, None, ENTANGLED),
    "each qubit": (
        {"mixer": {A: -0.5, B: (0.3, -0.8, 0.4), E: 0}},
        [-0.5 * X(A) + 0.3 * X(B) - 0.8 * Y(B) + 0.4 * Z(B) + X(C) + X(D)],
        None,
    ),
    "ring": ({"mixer": RING, "initial_state": [1, 0, 0, 1, 0]}, [xy(*own) for own in RING], BITS),
    "some pairs": (
        {"mixer": [(A, E, -0.6), (D, A)], "initial_state": ENTANGLED},
        [X(B) + X(C), xy(A, E, -0.6), xy(A, D)],
        ENTANGLED,
    ),
    "Pauli sum": (
        {"mixer": xy(B, D, 2) + xy(A, B) + 0.7 * Y(B) - X(C)},
        [0.7 * Y(B) - X(C), xy(B, D, 2), xy(A, B)],
        None,
    ),
}


@pytest.mark.parametrize("name", ANSATZE)
def test_mixers_and_initial_states_give_exact_qaoa(name):
    options, *reference = ANSATZE[name]
    for problem, device, layers in ((QUADRATIC, GRID, 3), (CUBIC, LINE, 2)):
        program = ns.compile_qaoa(problem, device, GAMMAS[:layers], BETAS[:layers], **options)
        assert_is_qaoa(program, problem, *reference)


@pytest.mark.parametrize("strategy", ["full", "trimmed", "sparse", "twine", "strings"])
def test_symbols_and_saving_keep_the_ansatz(strategy):
    options, *reference = ANSATZE["some pairs"]
    gamma, beta = sympy.symbols("gamma beta")
    program = ns.compile_qaoa(QUADRATIC, GRID, gamma, beta, strategy=strategy, **options)
    opened = cirq.read_json(json_text=cirq.to_json(program))
    assert opened == program
    resolved = cirq.resolve_parameters(opened.circuit, {gamma: 0.4, beta: 0.6})
    expected = exact(QUADRATIC, [0.4], [0.6], *reference)
    np.testing.assert_allclose(decoded_probabilities(opened, resolved), expected, atol=1e-6)
    assert_is_qaoa(opened.with_angles(GAMMAS[:2], BETAS[:2]), QUADRATIC, *reference)


def test_the_saved_sample_opens_and_takes_new_angles():
    saved = cirq.read_json(pathlib.Path(__file__).parents[1] / "data" / "qaoa_programs_v3.json")
    references = [(CUBIC,), (CUBIC, *ANSATZE["some pairs"][1:]), (QUADRATIC, *warm(ONES))]
    for program, reference in zip(saved, references, strict=True):
        assert_is_qaoa(program, *reference)
        assert_is_qaoa(program.with_angles(GAMMAS[:2], BETAS[:2]), *reference)


def test_xy_gates_share_their_blocks_with_swaps():
    """Ten meetings for the couplings and ten for the mixers, of at most three gates each."""
    graph = nx.complete_graph(5)
    program = ns.compile_qaoa(graph, LINE, 0.4, 0.3, mixer=graph, objective="gates")
    assert program.report().two_qubit_gates <= 60
    problem = sum(Z(a) * Z(b) for a, b in itertools.combinations(Q, 2))
    assert_is_qaoa(program, problem, [xy(*own) for own in itertools.combinations(Q, 2)])


@pytest.mark.parametrize("problem", [Z(A) * Z(B) + Z(C) - Z(D), Z(A) + Z(B) + Z(C) - Z(D)])
def test_nodes_that_only_the_initial_state_joins_share_an_island(problem):
    start = cirq.Circuit(cirq.ry(1)(A), cirq.CX(A, D), cirq.CX(D, C), cirq.CX(C, B))
    islands = nx.Graph([(0, 1), (2, 3), (3, 4), (4, 5)])
    device = ns.AQTDevice.from_graph(islands)
    program = ns.compile_qaoa(problem, device, 0.4, 0.3, initial_state=start)
    assert_is_qaoa(program, problem, None, start)
    islands.remove_edge(4, 5)
    with pytest.raises(ValueError, match=r"groups of \[4\] nodes"):
        ns.compile_qaoa(problem, ns.AQTDevice.from_graph(islands), 0.4, 0.3, initial_state=start)


def test_the_defaults_spelt_out_change_nothing():
    compiled = functools.partial(ns.compile_qaoa, nx.complete_graph(4), LINE, 0.4, 0.3)
    assert compiled(mixer="x", initial_state=[0.5] * 4) == compiled()
    assert compiled().strategy == "parity" != compiled(mixer={0: 0.5}).strategy


def test_solving_keeps_the_number_of_ones_under_xy_mixers():
    options = {"mixer": RING, "initial_state": "10010", "angles": (GAMMAS[:2], BETAS[:2])}
    solution = ns.solve_qaoa(CUBIC, LINE, cirq.Simulator(seed=0), repetitions=200, **options)
    energies = CUBIC.matrix().diagonal().real[all_bits(5).sum(axis=1) == 2]
    assert set(solution.samples.bits.sum(axis=1)) == {2}
    assert solution.energy == pytest.approx(energies.min())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"strategy": "parity", "mixer": RING}, "'parity' cannot serve another mixer"),
        ({"strategy": "parity", "initial_state": ONES}, "'parity' cannot serve another mixer"),
        ({"strategy": "sparse", "graph": CUBIC}, "'sparse' cannot serve terms on more than two"),
        ({"mixer": "xy"}, "list of pairs"),
        ({"mixer": set(RING)}, "list of pairs"),
        ({"mixer": [(A, 7)]}, "nodes of the problem. Got 7"),
        ({"mixer": [(A, A)]}, "each pair of two nodes once"),
        ({"mixer": [(A, B), (B, A)]}, "each pair of two nodes once"),
        ({"mixer": [A, B]}, "two nodes"),
        ({"mixer": {A: (1, 2)}}, "those of X, Y and Z"),
        ({"mixer": {A: np.nan}}, "mixer of node"),
        ({"mixer": X(A) * X(B)}, "XX and YY need one weight"),
        ({"mixer": X(A) * Y(B)}, "terms on one qubit"),
        ({"mixer": 1j * X(A)}, "real numbers"),
        ({"initial_state": np.ones(32) / 32**0.5}, "each of the 5 nodes. Got 32"),
        ({"initial_state": [0, 1, 2, 0, 0]}, "Got 2"),
        ({"initial_state": "0+100"}, "Got '\\+'"),
        ({"initial_state": 5}, "Got int"),
        ({"initial_state": np.array(0.5)}, "Got float"),
        ({"initial_state": cirq.Circuit(cirq.measure(A))}, "only gates"),
        ({"initial_state": cirq.Circuit(X(cirq.q("a")))}, "nodes of the problem"),
        ({"initial_state": BITS, "graph": nx.path_graph(3)}, r"LineQubit.range\(3\)"),
    ],
)
def test_what_cannot_be_served_is_refused(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ns.compile_qaoa(**{"graph": QUADRATIC} | options, device=LINE, gammas=0.4, betas=0.3)
