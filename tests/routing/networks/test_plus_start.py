import cirq
import networkx as nx
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import cirq_nativeswap as ns
from benchmarks import lattices
from cirq_nativeswap.routing.networks.circuits import as_moments
from cirq_nativeswap.routing.networks.layer import GateType, NetworkGate
from cirq_nativeswap.routing.networks.plus_start import along_trees, without_idle_cnots
from cirq_nativeswap.routing.networks.sparse import line_schedules
from tests.qaoa_reference import assert_serves, partners_of

KINDS = [GateType[name] for name in ("X", "Z", "ZZ", "ZZ_SWAP", "SWAP", "CNOT")]


@given(st.lists(st.tuples(st.sampled_from(KINDS), st.permutations(range(5))), max_size=8))
def test_any_gates_make_the_same_state(steps):
    gates = [NetworkGate(GateType.H, a, a) for a in range(4)]  # The last wire is empty.
    for k, (kind, (a, b, *_)) in enumerate(steps):
        gates.append(NetworkGate(kind, a, a if kind in KINDS[:2] else b, 1 + k / 7))
    qubits = cirq.LineQubit.range(5)
    states = (
        cirq.Circuit(as_moments([layer], qubits, [0.4], [0.3])).final_state_vector(
            qubit_order=qubits
        )
        for layer in (gates, without_idle_cnots(gates))
    )
    assert abs(np.vdot(*states)) == pytest.approx(1)


def test_trees_only_change_the_order_of_the_meetings():
    graph = nx.path_graph(6)
    graph.add_edges_from([(0, 3), (2, 5)])
    for schedule in line_schedules(partners_of(graph), 0, 0.1):
        for reordered in along_trees(schedule):
            assert_serves(reordered, graph, nx.path_graph(6))
            assert reordered.final_order() == schedule.final_order()


@pytest.mark.parametrize(("objective", "most"), [("gates", (69, 13)), ("duration", (83, 7))])
def test_a_grid_saves_a_spanning_tree_or_at_least_a_matching(objective, most):
    grid, chip = nx.grid_2d_graph(5, 6), lattices.chip("square")
    program = ns.compile_qaoa(grid, chip, 0.4, 0.3, strategy="embedded", objective=objective)
    gates, depth = lattices.gates_and_depth(program.circuit)
    assert gates <= most[0] and depth <= most[1]


def test_the_energy_kept_is_near_the_prediction():
    graph, chip = nx.circular_ladder_graph(4), ns.AQTDevice.line(8)
    program = ns.compile_qaoa(graph, chip, 0.3, -0.39, strategy="sparse", effort=0)
    assert any(op.gate == cirq.CNOT for op in program.routed_circuit.all_operations())
    noisy, ideal = (ns.predict_energy(program, noise=noise).value for noise in (True, False))
    assert program.estimated_energy_kept == pytest.approx(noisy / ideal, abs=0.015)


def test_symbolic_angles_are_judged_as_good_ones_are():
    graph = nx.random_regular_graph(3, 20, seed=0)
    chip = ns.AQTDevice.from_graph(nx.path_graph(20), ("cz",))
    numeric, symbolic = (
        ns.compile_qaoa(graph, chip, *angles, effort=0.2)
        for angles in (([0.24, 0.45], [-0.55, -0.29]), (sympy.symbols("g:2"), sympy.symbols("b:2")))
    )
    assert symbolic.strategy == numeric.strategy
    assert symbolic.report().two_qubit_gates <= 1.1 * numeric.report().two_qubit_gates
