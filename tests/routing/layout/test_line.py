import itertools
import math

import cirq
import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cirq_nativeswap as ns
from cirq_nativeswap.routing.layout.line import best_line
from tests.qaoa_reference import uneven_device


def fidelity(line, device):
    gates = (1 - device.entanglers(*pair)["cz"].error for pair in itertools.pairwise(line))
    return math.prod(gates) ** 10 * math.prod(
        1 - device.qubits[q].readout_error_1 / 2 for q in line
    )


def assert_is_line(line, n, device):
    assert len(set(line)) == len(line) == n
    assert all(device.entanglers(*pair) for pair in itertools.pairwise(line))


@given(st.integers(2, 7), st.integers(0, 999))
def test_the_line_is_the_best_of_all(n, seed):
    graph = nx.gnm_random_graph(8, 11, seed=seed)
    device = uneven_device(graph, seed, dead=list(graph.edges)[:1])
    live = device.metadata.nx_graph
    paths = (p for a, b in itertools.combinations(live, 2) for p in nx.all_simple_paths(live, a, b))
    fidelities = [fidelity(path, device) for path in paths if len(path) == n]
    if not fidelities:
        with pytest.raises(ValueError, match=f"no line of {n} qubits"):
            best_line(device, n)
        return
    line = best_line(device, n)
    assert_is_line(line, n, device)
    assert fidelity(line, device) == pytest.approx(max(fidelities), rel=1e-5)


def test_a_dead_pair_opens_a_ring():
    device = uneven_device(nx.cycle_graph(6), dead=[(2, 3)])
    assert [qubit.x for qubit in best_line(device, 6)] == [2, 1, 0, 5, 4, 3]


def test_long_lines_on_wide_chips():
    grid = ns.AQTDevice.from_graph(nx.convert_node_labels_to_integers(nx.grid_2d_graph(10, 10)))
    for device, n in ((grid, 100), (ns.CRDevice.heavy_hex(6, 3), 105)):
        assert_is_line(best_line(device, n), n, device)


def test_one_qubit_and_too_many():
    assert best_line(ns.AQTDevice.trailblazer(), 1) == [cirq.LineQubit(4)]
    with pytest.raises(ValueError, match="from 1 to 4. Got 5"):
        best_line(ns.AQTDevice.trailblazer(), 5)
