import random

import cirq
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cirq_nativeswap as ns
from benchmarks import circuits, lattices
from cirq_nativeswap import _jit
from cirq_nativeswap.compiler.gatesets import checked_gateset, pipeline_of
from cirq_nativeswap.routing import routers
from cirq_nativeswap.routing.layout.cycle import find_cycle
from cirq_nativeswap.routing.sabre import route, search
from tests.compiling import assert_same_action
from tests.stabilisers import assert_same_clifford

Q = cirq.LineQubit.range(12)
GRID = ns.AQTDevice.from_graph(nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 3)), ("cz",))


@settings(max_examples=12)
@given(st.integers(0, 999), st.sampled_from(["fidelity", "gates", "duration"]))
def test_every_objective_keeps_the_circuit(seed, objective):
    circuit = circuits.clifford(6, seed)
    assert_same_action(circuit, ns.compile_circuit(circuit, GRID, objective=objective, seed=seed))


def test_the_objectives_trade_gates_for_depth():
    circuit, chip = circuits.clifford(24), lattices.chip("heavy-hex")
    few, short = (
        ns.compile_circuit(circuit, chip, objective=own).report() for own in ("gates", "duration")
    )
    assert few.two_qubit_gates < short.two_qubit_gates
    assert short.duration_ns < few.duration_ns


def test_an_unknown_objective_is_refused():
    with pytest.raises(ValueError, match=r"objective.*'depth'"):
        ns.compile_circuit(cirq.Circuit(), GRID, objective="depth")


@pytest.mark.parametrize("gate", [cirq.CNOT, cirq.CZ, cirq.ZZ**0.3, cirq.XX**-0.7])
@pytest.mark.parametrize("n", [3, 5])
def test_a_ring_on_a_longer_loop_is_bridged_across_the_spare_qubit(gate, n):
    ring = [gate(Q[i], Q[(i + 1) % n]) for i in range(n)]
    circuit = cirq.Circuit([cirq.ry(0.4).on_each(Q[:n]), ring] * 4)
    program = ns.compile_circuit(circuit, ns.AQTDevice.ring(n + 1, ("cz",)), objective="gates")
    own = 1 if gate in (cirq.CNOT, cirq.CZ) else 2
    assert program.report().two_qubit_gates <= 4 * (own * n + 2)
    assert_same_action(circuit, program)


@pytest.mark.parametrize("n", [67, 89])
def test_a_long_ring_on_heavy_hex_costs_little_more_than_its_own_gates(n):
    program = ns.compile_circuit(circuits.circular_ansatz(n), lattices.chip("heavy-hex"))
    assert program.report().two_qubit_gates <= 1.5 * 3 * n


@pytest.mark.parametrize("is_ring", [False, True])
def test_a_chain_that_is_longer_than_any_line_takes_short_detours(is_ring):
    graph, qubits = nx.cycle_graph(30), cirq.LineQubit.range(40)
    graph.add_edges_from((3 * k, 30 + k) for k in range(10))
    chain = [cirq.CNOT(qubits[i - 1], qubits[i]) for i in range(not is_ring, 40)]
    circuit = cirq.Circuit([[cirq.H.on_each(qubits), chain]] * (1 + is_ring))
    device = ns.AQTDevice.from_graph(graph, ("cz",))
    program = ns.compile_circuit(circuit, device, objective="gates")
    assert program.report().two_qubit_gates <= (2 * (40 + 3 * 10) if is_ring else 39 + 10)
    assert_same_clifford(circuit, program.circuit, program.initial_mapping, program.final_mapping)


def test_rare_pairs_are_bridged_across_spare_qubits():
    circuit, device = circuits.cluster_jastrow(10), ns.AQTDevice.ring(12, ("cz",))
    program = ns.compile_circuit(circuit, device, objective="gates")
    assert program.report().two_qubit_gates <= 2 * 8 * 5 + 2 * 4
    assert_same_action(circuit, program)


def test_a_search_stops_at_ctrl_c(monkeypatch):
    def interrupted(*arguments, seconds):
        arguments[-1]["is_set"] = 1
        work.append(run(*arguments, seconds=seconds))
        raise KeyboardInterrupt

    work, run = [], search.run_plan.run
    monkeypatch.setattr(search.run_plan, "run", interrupted)
    with pytest.raises(KeyboardInterrupt):
        ns.compile_circuit(circuits.clifford(8), GRID)
    assert work == [0]


def test_commuting_toffolis_are_also_routed_in_the_order_written(caplog):
    circuit = circuits.field_multiplier(36)
    with caplog.at_level("DEBUG", "cirq_nativeswap.routing.strings"):
        program = ns.compile_circuit(circuit, lattices.chip("heavy-hex"), effort=0.3)
    assert program.report().two_qubit_gates < 16 * 12**2
    assert not caplog.text


def test_toffolis_in_the_order_written_are_the_same_circuit(monkeypatch):
    monkeypatch.setattr(route, "_PROMISING", 0)
    monkeypatch.setattr(routers, "ROUTERS", routers.ROUTERS[:1])
    ops = [
        [cirq.CCX(Q[i], Q[3 + j], Q[6]), cirq.T(Q[i]), cirq.X(Q[j])] for i, j in np.ndindex(3, 3)
    ]
    circuit = cirq.Circuit(ops * 2)
    program = ns.compile_circuit(circuit, GRID)
    assert_same_action(circuit, program)


@pytest.mark.parametrize("seed", range(3))
def test_qubits_that_are_pinned_far_apart_first_walk_together(monkeypatch, seed):
    monkeypatch.setattr(route, "_MOST_SITES", 0)
    graph = nx.disjoint_union(nx.balanced_tree(2, 2), nx.path_graph(4))
    circuit = circuits.clifford(3, seed) + cirq.Circuit(cirq.H(Q[3]), cirq.CX(Q[4], Q[5]) ** 0.3)
    start = dict(zip(Q, [*random.Random(seed).sample(Q[:7], 4), Q[10], Q[7]]))
    program = ns.compile_circuit(circuit, ns.AQTDevice.from_graph(graph), initial_mapping=start)
    assert program.initial_mapping == start
    assert_same_action(circuit, program)


@pytest.mark.parametrize(("name", "n", "most"), [("square", 31, 32), ("heavy-hex", 50, 52)])
def test_a_cycle_is_closed_and_short(name, n, most):
    chip = pipeline_of(checked_gateset(lattices.chip(name), None)).target.chip
    loop = find_cycle(chip, n)
    assert n <= len(set(loop)) == len(loop) <= most
    assert all(chip.graph.has_edge(loop[i - 1], site) for i, site in enumerate(loop))


def test_compiled_and_interpreted_searches_give_one_program(monkeypatch):
    circuit = circuits.clifford(7) + cirq.Circuit(cirq.CCX(*Q[:6:2]), cirq.reset(Q[1]))
    programs = []
    for seconds in (float("inf"), 0.0):
        monkeypatch.setattr(_jit, "_SECONDS_BEFORE_IMPORT", seconds)
        monkeypatch.setattr(_jit, "_SECONDS_BEFORE_LOAD", seconds)
        programs.append(ns.compile_circuit(circuit, GRID, seed=3))
    assert programs[0] == programs[1]
