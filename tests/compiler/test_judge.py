"""The objective has one cost, and every entry point asks the same routers and the same judge."""

import math

import cirq
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cirq_nativeswap as ns
from benchmarks import circuits
from cirq_nativeswap._options import Objective
from cirq_nativeswap.compiler.gatesets import gateset_for, pipeline_of
from cirq_nativeswap.compiler.routed import best_route, unplaced_work
from cirq_nativeswap.compiler.unplaced import read_unplaced
from cirq_nativeswap.routing.prices import outline_of, prices_of

OBJECTIVES = ("fidelity", "gates", "duration")
FAMILIES = (circuits.qft, circuits.toffoli_network, circuits.quantum_volume, circuits.ising_ring)


def uneven_chip(seed, rows=3, columns=3):
    """A grid on which errors, lengths and lifetimes all vary severalfold."""
    rng, graph = np.random.default_rng(seed), nx.grid_2d_graph(rows, columns)
    qubit = {site: cirq.GridQubit(*site) for site in graph}
    qubits = {
        qubit[site]: ns.QubitCalibration(
            pulse_ns=30,
            pulse_error=3e-4,
            t1_ns=rng.uniform(5e4, 2e5),
            t2_ns=rng.uniform(2e4, 1e5),
            readout_error_0=rng.uniform(0.005, 0.03),
        )
        for site in graph
    }
    pairs = {
        (qubit[a], qubit[b]): {
            "cz": ns.GateCalibration(rng.uniform(60, 200), rng.uniform(0.003, 0.015))
        }
        for a, b in graph.edges
    }
    return ns.CZDevice(qubits, pairs)


def measures(program):
    """Returns each objective's own measure, from the report."""
    cost = program.report()
    kept = getattr(program, "estimated_energy_kept", cost.estimated_fidelity)
    return dict(zip(OBJECTIVES, (-math.log(kept), cost.two_qubit_gates, cost.duration_ns)))


def assert_each_objective_wins(compile_for):
    found = {objective: measures(compile_for(objective)) for objective in OBJECTIVES}
    for objective in OBJECTIVES:
        least = min(measured[objective] for measured in found.values())
        assert found[objective][objective] <= 1.02 * least, found


@settings(max_examples=8)
@given(st.sampled_from(FAMILIES), st.integers(0, 9999))
def test_each_objective_wins_on_its_own_measure_for_circuits(family, seed):
    circuit, device = family(6, seed), uneven_chip(seed)
    circuit += cirq.measure(*sorted(circuit.all_qubits()), key="m")
    assert_each_objective_wins(lambda aim: ns.compile_circuit(circuit, device, objective=aim))


@settings(max_examples=4)
@given(st.integers(0, 9999))
def test_each_objective_wins_on_its_own_measure_for_qaoa(seed):
    graph, device = nx.gnm_random_graph(6, 9, seed=seed), uneven_chip(seed)
    assert_each_objective_wins(
        lambda aim: ns.compile_qaoa(graph, device, 0.3, -0.38, objective=aim)
    )


@pytest.mark.parametrize("family", [circuits.quantum_volume, circuits.clifford])
def test_the_quick_cost_is_near_the_exact_one(family):
    circuit, device = family(7, 1), uneven_chip(1)
    circuit += cirq.measure(*sorted(circuit.all_qubits()), key="m")
    pipeline = pipeline_of(gateset_for(device))
    best = best_route(unplaced_work(read_unplaced(circuit, device), pipeline), pipeline)
    quick = prices_of(pipeline.target).cost(outline_of(best.route.circuit, pipeline.target))
    exact = ns.report(pipeline.emit(best.native.circuit), device)
    # The passes after routing can save gates, most of all on Cliffords. The quick cost skips them.
    assert quick.entanglers == pytest.approx(exact.two_qubit_gates, rel=0.15)
    assert quick.duration_ns == pytest.approx(exact.duration_ns, rel=0.3)
    assert quick.loss == pytest.approx(-math.log(exact.estimated_fidelity), rel=0.3)


def test_waiting_is_priced_by_the_lifetimes():
    def idle_price(lifetime_ns):
        line = ns.CZDevice.line(2)
        qubit = ns.QubitCalibration(pulse_ns=30, t1_ns=lifetime_ns, t2_ns=lifetime_ns)
        device = ns.CZDevice(dict.fromkeys(line.qubits, qubit), line.pairs)
        return prices_of(gateset_for(device)._target.for_objective(Objective.FIDELITY)).decay(0)

    assert idle_price(1e5) == pytest.approx(100 * idle_price(1e7), rel=1e-3)
    assert idle_price(None) == 0


def test_on_fez_the_default_keeps_the_most_energy():
    """The shortest route, on a line, takes twice the gates and keeps 0.59."""
    fake_provider = pytest.importorskip("qiskit_ibm_runtime.fake_provider")
    device = ns.import_device(fake_provider.FakeFez())
    problem = ns.maxcut_problem(nx.random_regular_graph(3, 50, seed=1))
    default, fewest = (
        ns.compile_qaoa(problem, device, [0.49, 0.9], [-0.555, -0.29], objective=objective)
        for objective in ("fidelity", "gates")
    )
    assert default.estimated_energy_kept >= max(0.659, fewest.estimated_energy_kept - 0.01)
    assert fewest.report().two_qubit_gates <= min(756, default.report().two_qubit_gates)
