import cirq
import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cirq_nativeswap as ns
from benchmarks import lattices, public_circuits
from cirq_nativeswap import _jit
from cirq_nativeswap.compiler.gatesets import checked_gateset, pipeline_of
from cirq_nativeswap.routing.layout.cycle import find_cycle
from tests.compiling import assert_same_action

Q = cirq.LineQubit.range(12)
GRID = ns.AQTDevice.from_graph(nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 3)), ("cz",))


@settings(max_examples=12)
@given(st.integers(0, 999), st.sampled_from(["fidelity", "gates", "duration"]))
def test_every_objective_keeps_the_circuit(seed, objective):
    circuit = public_circuits.clifford(6, seed)
    assert_same_action(circuit, ns.compile_circuit(circuit, GRID, objective=objective, seed=seed))


def test_the_objectives_trade_gates_for_depth():
    circuit, chip = public_circuits.clifford(24), lattices.chip("heavy-hex")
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
    program = ns.compile_circuit(public_circuits.circular_ansatz(n), lattices.chip("heavy-hex"))
    assert program.report().two_qubit_gates <= 1.5 * 3 * n


@pytest.mark.parametrize(("name", "n", "most"), [("square", 31, 32), ("heavy-hex", 50, 52)])
def test_a_cycle_is_closed_and_short(name, n, most):
    chip = pipeline_of(checked_gateset(lattices.chip(name), None)).target.chip
    loop = find_cycle(chip, n)
    assert n <= len(set(loop)) == len(loop) <= most
    assert all(chip.graph.has_edge(loop[i - 1], site) for i, site in enumerate(loop))


def test_compiled_and_interpreted_searches_give_one_program(monkeypatch):
    circuit = public_circuits.clifford(7) + cirq.Circuit(cirq.CCX(*Q[:6:2]), cirq.reset(Q[1]))
    programs = []
    for seconds in (float("inf"), 0.0):
        monkeypatch.setattr(_jit, "_SECONDS_BEFORE_IMPORT", seconds)
        monkeypatch.setattr(_jit, "_SECONDS_BEFORE_LOAD", seconds)
        programs.append(ns.compile_circuit(circuit, GRID, seed=3))
    assert programs[0] == programs[1]
