import os
import subprocess
import sys

import cirq
import networkx as nx
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import cirq_nativeswap as ns
from cirq_nativeswap import _jit
from cirq_nativeswap.compiler.gatesets import gateset_for, pipeline_of
from cirq_nativeswap.devices.chip import chip_of
from cirq_nativeswap.qaoa import strategies
from cirq_nativeswap.qaoa.compiling import compile_qaoa
from cirq_nativeswap.qaoa.encoding import DirectEncoding
from cirq_nativeswap.qaoa.outline import plan_outline, typical_cells
from cirq_nativeswap.qaoa.plan import Plan
from cirq_nativeswap.qaoa.problem import as_problem, sk_problem
from cirq_nativeswap.qaoa.program import compile_plan
from cirq_nativeswap.routing.layout.line import find_line
from cirq_nativeswap.routing.networks import search
from cirq_nativeswap.routing.networks.swap_schedule import (
    NO_SPIN,
    Meeting,
    SwapSchedule,
    full_network,
)
from cirq_nativeswap.routing.prices import prices_of
from tests.qaoa_reference import (
    assert_on_pairs,
    decoded_probabilities,
    exact_probabilities,
    uneven_device,
    weighted,
)

GAMMAS, BETAS = (0.41, -0.83, 1.27), (0.29, 0.95, -0.52)
STRATEGIES = ("auto", *strategies.STRATEGIES)
DEVICES = (ns.AQTDevice.line(6), ns.CRDevice.heavy_hex(1, 2), ns.ExchangeDevice.line(6))


def assert_is_qaoa(graph, device, p=1, nodes=None, **options):
    program = compile_qaoa(graph, device, GAMMAS[:p], BETAS[:p], **options)
    device.validate_circuit(program.circuit)
    expected = exact_probabilities(graph, GAMMAS[:p], BETAS[:p], nodes)
    np.testing.assert_allclose(decoded_probabilities(program), expected, atol=1e-8)
    return program


@pytest.mark.parametrize("strategy", strategies.STRATEGIES)
@pytest.mark.parametrize("fields", [False, True])
@pytest.mark.parametrize("n", [4, 5])
@pytest.mark.parametrize("p", [1, 2, 3])
def test_every_strategy_gives_the_exact_probabilities(strategy, fields, n, p):
    shape = nx.path_graph([2, 0, 3, 1, 4][:n]) if strategy == "embedded" else nx.wheel_graph(n)
    # Over its cases, each strategy meets each family at each p.
    device = DEVICES[(n + p + 2 * fields) % 3]
    program = assert_is_qaoa(weighted(shape, n, fields), device, p, strategy=strategy)
    assert program.strategy == strategy


@given(st.integers(1, 7), st.floats(0, 1), st.integers(1, 3), st.integers(0, 9999))
def test_any_problem_on_any_connected_chip(n, density, p, seed):
    graph = weighted(nx.gnp_random_graph(n, density, seed=seed), seed, fields=True)
    for node in list(graph)[: seed % 8]:
        del graph.nodes[node]["field"]
    chip = nx.random_labeled_tree(n + seed % 3, seed=seed)
    assert_is_qaoa(graph, uneven_device(chip, seed), p, seed=seed)


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize(
    "graph",
    [
        nx.empty_graph(1),
        weighted(nx.empty_graph(2), fields=True),
        weighted(nx.path_graph(2)),
        weighted(nx.path_graph(2), fields=True),
        nx.Graph([("d", "a", {"weight": 0}), ("b", "c", {"weight": 2}), ("c", "a")]),
    ],
)
def test_tiny_problems_isolated_nodes_and_zero_weights(graph, strategy):
    assert_is_qaoa(graph, ns.AQTDevice.line(len(graph)), 2, strategy=strategy)


def test_a_pauli_sum_is_decoded_by_sorted_qubit():
    a, b, c = cirq.NamedQubit.range(3, prefix="s")
    hamiltonian = 2 * cirq.Z(c) * cirq.Z(a) - cirq.Z(b) * cirq.Z(c) + 0.5 * cirq.Z(b)
    graph = nx.Graph([(a, c, {"weight": 2}), (b, c, {"weight": -1})])
    graph.nodes[b]["field"] = 0.5
    program = compile_qaoa(hamiltonian, DEVICES[0], GAMMAS, BETAS)
    expected = exact_probabilities(graph, GAMMAS, BETAS)
    np.testing.assert_allclose(decoded_probabilities(program), expected, atol=1e-8)


@pytest.mark.parametrize("device", DEVICES, ids=str)
@pytest.mark.parametrize("strategy", ["trimmed", "parity"])
def test_symbolic_angles(device, strategy):
    g, b = sympy.symbols("g b")
    graph = weighted(nx.complete_graph(4), fields=True)
    program = compile_qaoa(graph, device, [g, 2 * g], [b, 0.2], strategy=strategy)
    circuit = cirq.resolve_parameters(program.circuit, {g: 0.7, b: -0.4})
    device.validate_circuit(circuit)
    expected = exact_probabilities(graph, [0.7, 1.4], [-0.4, 0.2])
    np.testing.assert_allclose(decoded_probabilities(program, circuit), expected, atol=1e-8)


@pytest.mark.parametrize("device", DEVICES, ids=str)
def test_the_default_keeps_the_most_energy_by_its_estimate(device):
    graph = weighted(nx.wheel_graph(5), fields=True)
    forced = {
        name: compile_qaoa(graph, device, 0.4, 0.3, strategy=name).estimated_energy_kept
        for name in ("full", "trimmed", "sparse", "parity")
    }
    program = compile_qaoa(graph, device, 0.4, 0.3)
    assert program.estimated_energy_kept == forced[program.strategy] == max(forced.values())


@pytest.mark.parametrize(("n", "ns_", "gates"), [(4, 1900, 8), (20, 8780, 360), (50, 21680, 2400)])
def test_complete_graphs_meet_their_targets(n, ns_, gates):
    cost = compile_qaoa(
        sk_problem(n), ns.AQTDevice.line(n), 0.4, 0.3, objective="duration"
    ).report()
    assert cost.duration_ns <= ns_
    assert cost.two_qubit_gates <= gates


def test_a_tie_with_the_default_keeps_new_angles_short():
    graph, angles = nx.gnm_random_graph(6, 8, seed=0), sympy.symbols("gamma beta")
    program = compile_qaoa(graph, ns.AQTDevice.line(6), *angles, objective="duration")
    assert program.with_angles(0.4, 0.3).report().duration_ns <= 1420


def test_asking_for_duration_gives_no_longer_a_circuit_than_the_default():
    graph, device = nx.random_regular_graph(3, 20, seed=1), ns.AQTDevice.line(20)
    shortest, default = (
        compile_qaoa(graph, device, 0.4, 0.3, objective=objective).report().duration_ns
        for objective in ("duration", "fidelity")
    )
    assert shortest <= default


@pytest.mark.parametrize("objective", ["gates", "duration"])
@pytest.mark.parametrize("device", DEVICES, ids=str)
def test_the_default_is_the_best_by_the_objective(device, objective):
    def measure(program):
        cost = program.report()
        return cost.two_qubit_gates if objective == "gates" else cost.duration_ns

    graph = weighted(nx.wheel_graph(5), fields=True)
    forced = [
        measure(compile_qaoa(graph, device, GAMMAS[0], BETAS[0], strategy=s, objective=objective))
        for s in ("full", "trimmed", "sparse", "parity")
    ]
    assert measure(assert_is_qaoa(graph, device, objective=objective)) == min(forced)


@pytest.mark.parametrize("p", [1, 2, 3])
def test_a_spin_moves_to_a_spare_site_with_two_gates(p):
    graph, device = weighted(nx.path_graph(2), fields=True), ns.AQTDevice.line(3, ["cz"])
    meetings = (Meeting(0, 1, False, True), Meeting(1, 2, True, False))
    plan = Plan("sparse", DirectEncoding(), SwapSchedule((0, NO_SPIN, 1), meetings), (0, 1, 2))
    program = compile_plan(as_problem(graph), plan, gateset_for(device), GAMMAS[:p], BETAS[:p], 0)
    assert p > 1 or program.report().two_qubit_gates == 4
    expected = exact_probabilities(graph, GAMMAS[:p], BETAS[:p])
    np.testing.assert_allclose(decoded_probabilities(program), expected, atol=1e-8)


def test_a_three_regular_graph_takes_five_swap_layers():
    program = compile_qaoa(nx.random_regular_graph(3, 20, seed=0), ns.AQTDevice.line(20), 0.4, 0.3)
    assert program.swap_layers <= 5
    assert program.report().duration_ns <= 0.4 * 13_500


def test_trimming_leaves_out_the_first_and_last_rounds_of_swaps():
    full, trimmed = (
        compile_qaoa(sk_problem(6), DEVICES[0], 0.4, 0.3, strategy=name).swap_layers
        for name in ("full", "trimmed")
    )
    assert (full, trimmed) == (6, 4)


def test_a_graph_inside_the_device_needs_no_swap():
    device = ns.CRDevice.heavy_hex(2, 2)
    chip = device.metadata.nx_graph
    names = np.random.default_rng(0).permutation(len(chip)).tolist()
    program = compile_qaoa(nx.relabel_nodes(chip, dict(zip(chip, names))), device, 0.4, 0.3)
    assert (program.strategy, program.swap_layers) == ("embedded", 0)
    assert program.initial_mapping == program.final_mapping
    assert_on_pairs(program.circuit, device)


def test_a_chip_without_a_long_line():
    star = ns.AQTDevice.from_graph(nx.star_graph(4))
    assert assert_is_qaoa(weighted(nx.complete_graph(5)), star, 2).strategy == "sparse"
    with pytest.raises(ValueError, match="needs a line of 5 qubits"):
        compile_qaoa(nx.complete_graph(5), star, 0.4, 0.3, strategy="full")


def test_a_chip_that_a_dead_pair_cuts_in_two():
    device = uneven_device(nx.path_graph(7), dead=[(2, 3)])
    parts = nx.disjoint_union(nx.complete_graph(4), nx.complete_graph(3))
    assert_is_qaoa(weighted(parts, fields=True), device)
    with pytest.raises(ValueError, match=r"\[6\] nodes.*\[4, 3\] qubits"):
        compile_qaoa(nx.cycle_graph(6), device, 0.4, 0.3)


def test_a_parity_network_fits_an_island_that_is_one_qubit_short():
    device = uneven_device(nx.path_graph(5), dead=[(3, 4)])
    assert assert_is_qaoa(weighted(nx.complete_graph(5)), device).strategy == "parity"
    with pytest.raises(ValueError, match="'parity' needs a line of 5 qubits"):
        compile_qaoa(weighted(nx.complete_graph(5), fields=True), device, 1, 1, strategy="parity")


@pytest.mark.parametrize("level", ["standard", "optimized"])
@pytest.mark.parametrize("strategy", ["trimmed", "parity"])
@pytest.mark.parametrize("device", DEVICES, ids=str)
def test_a_program_costs_what_its_routed_circuit_compiles_to(device, strategy, level):
    graph, gateset = weighted(nx.wheel_graph(5), fields=True), gateset_for(device, level)
    program = assert_is_qaoa(graph, device, 2, strategy=strategy, gateset=gateset)
    native = cirq.optimize_for_target_gateset(program.routed_circuit, gateset=gateset)
    direct, from_cirq = program.report(), ns.report(native, device)
    assert direct.two_qubit_gates == from_cirq.two_qubit_gates
    # The two number their blocks differently, so the scheduler may end a pulse or two apart.
    assert direct.duration_ns == pytest.approx(from_cirq.duration_ns, rel=0.02)


def test_a_spare_site_that_no_spin_visits_is_not_in_the_circuit():
    problem, schedule = as_problem(nx.path_graph(2)), full_network([0, 1])
    spare = SwapSchedule((NO_SPIN,), ()).beside(schedule)
    plan = Plan("sparse", DirectEncoding(), spare, sites=(0, 1, 2))
    program = compile_plan(problem, plan, gateset_for(DEVICES[0]), (0.4,), (0.3,), seed=0)
    assert program.circuit.all_qubits() == set(cirq.LineQubit.range(1, 3))
    expected = exact_probabilities(nx.path_graph(2), [0.4], [0.3])
    np.testing.assert_allclose(decoded_probabilities(program), expected, atol=1e-8)


@pytest.mark.parametrize("strategy", ["full", "parity"])
@pytest.mark.parametrize("device", DEVICES, ids=str)
def test_the_estimate_is_near_the_compiled_loss(device, strategy):
    program = compile_qaoa(sk_problem(6), device, GAMMAS, BETAS, strategy=strategy)
    estimate, cost = quick_cost(program._plan, program._problem, device, 3), program.report()
    assert estimate.loss == pytest.approx(-np.log(cost.estimated_fidelity), rel=0.25)
    assert estimate.duration_ns == pytest.approx(cost.duration_ns, rel=0.3)


def quick_cost(plan, problem, device, layers):
    outline = plan_outline(plan, problem, typical_cells(problem, GAMMAS, BETAS), layers)
    return prices_of(pipeline_of(gateset_for(device)).target).cost(outline)


@pytest.mark.parametrize("device", DEVICES, ids=str)
def test_a_needless_swap_raises_the_estimate_even_if_it_delays_nothing(device):
    problem = as_problem(nx.Graph([(0, 1), (2, 3)]))
    line = find_line(chip_of(device), 4, 1.0)
    slow = [
        Meeting(0, 1, True, True),
        *[Meeting(0, 1, False, True)] * 2,
        Meeting(2, 3, True, False),
    ]
    plans = (
        Plan("sparse", DirectEncoding(), SwapSchedule((0, 1, 2, 3), meetings), line)
        for meetings in (tuple(slow), (*slow, Meeting(2, 3, False, True)))
    )
    without, with_swap = (quick_cost(plan, problem, device, 1).loss for plan in plans)
    assert without < with_swap


def test_the_choice_is_logged(caplog):
    with caplog.at_level("DEBUG", "cirq_nativeswap"):
        program = compile_qaoa(nx.complete_graph(4), DEVICES[0], 0.4, 0.3)
    assert "'embedded' has no route" in caplog.text
    assert f"chose {program.strategy!r}" in caplog.text


def test_a_gateset_sets_the_level():
    graph, device = weighted(nx.complete_graph(4)), DEVICES[0]
    standard = assert_is_qaoa(graph, device, gateset=gateset_for(device, "standard"))
    assert standard.report().duration_ns > assert_is_qaoa(graph, device).report().duration_ns


def test_new_angles_search_nothing_again(monkeypatch):
    graph = nx.wheel_graph(6)
    compile_qaoa(graph, DEVICES[0], 0.4, 0.3)
    monkeypatch.delattr(_jit.Loop, "run_each")
    monkeypatch.delattr(search, "best_embedding")
    assert_is_qaoa(graph, DEVICES[0])


def test_the_same_seed_gives_the_same_program_in_another_process():
    code = (
        "import cirq, networkx as nx, cirq_nativeswap as ns;"
        "from cirq_nativeswap.qaoa.compiling import compile_qaoa;"
        "graph = nx.relabel_nodes(nx.random_regular_graph(3, 8, seed=1), str);"
        "text = cirq.to_json(compile_qaoa(graph, ns.CRDevice.heavy_hex(1, 2), 0.4, 0.3, seed=5))"
    )
    here = {}
    exec(code, here)
    command = [sys.executable, "-c", f"{code}; print(text)"]
    there = subprocess.check_output(command, env=os.environ | {"PYTHONHASHSEED": "7"}, text=True)
    assert there.strip() == here["text"]


@pytest.mark.parametrize(
    ("changes", "error", "text"),
    [
        ({"graph": nx.path_graph(7)}, ValueError, "7 nodes, but the device has only 6"),
        ({"strategy": "embedded"}, ValueError, "no way to put every edge"),
        ({"strategy": "best"}, ValueError, "strategy must be one of"),
        ({"device": "line"}, TypeError, "device must be"),
        ({"gateset": cirq.CZTargetGateset()}, TypeError, "gateset must be"),
        ({"gateset": gateset_for(DEVICES[1])}, TypeError, "of the class AQTGateset"),
        ({"seed": -1}, ValueError, "seed must be"),
        ({"gammas": [1e308]}, ValueError, "angle times a weight"),
        (
            {
                "graph": nx.complete_graph(40),
                "device": ns.AQTDevice.line(40),
                "gammas": [1] * 10_000,
                "betas": [1] * 10_000,
            },
            ValueError,
            "may have 5,000,000 gates",
        ),
    ],
)
def test_bad_arguments_are_named(changes, error, text):
    good = {"graph": nx.complete_graph(3), "device": DEVICES[0], "gammas": [1], "betas": [1]}
    with pytest.raises(error, match=text):
        compile_qaoa(**good | changes)


def test_a_gateset_without_a_device_takes_the_programs():
    graph, device = nx.complete_graph(3), DEVICES[0]
    program = compile_qaoa(graph, device, 0.4, 0.3, gateset=type(gateset_for(device))())
    assert program == compile_qaoa(graph, device, 0.4, 0.3)
