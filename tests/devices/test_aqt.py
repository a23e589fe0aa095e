import cirq
import networkx as nx
import numpy as np
import pytest
import sympy

import cirq_nativeswap as ns

Q = cirq.LineQubit.range(8)


def test_qubits_are_those_of_hashims_table_iii():
    qubits = ns.AQTDevice.trailblazer().qubits
    assert list(qubits) == Q[4:]
    own = qubits.values()
    assert [c.frequency_ghz for c in own] == [5.254275, 5.331004, 5.490952, 5.661671]
    assert [c.t1_ns / 1000 for c in own] == [60, 62, 52, 55]
    assert [c.t2_ns / 1000 for c in own] == [62, 73, 68, 54]
    assert [1 - c.readout_error_0 for c in own] == pytest.approx([0.999, 0.995, 0.995, 0.995])
    assert [1 - c.readout_error_1 for c in own] == pytest.approx([0.990, 0.989, 0.979, 0.974])
    assert [2000 * c.pulse_error for c in own] == pytest.approx([1.49, 2.5, 3.1, 2.4])
    assert {c.pulse_ns for c in own} == {30}


def test_gates_are_those_of_hashims_table_iv():
    table = {
        (a.x, b.x): {n: (g.duration_ns, round(g.error * 3 / 4, 9)) for n, g in gates.items()}
        for (a, b), gates in ns.AQTDevice.trailblazer().pairs.items()
    }
    assert table == {
        (4, 5): {"cz": (200, 5.8e-3), "csdg": (150, 5.0e-3)},
        (5, 6): {"cz": (200, 4.8e-3), "cs": (150, 4.3e-3)},
        (6, 7): {"cz": (200, 5.9e-3), "csdg": (150, 3.3e-3)},
    }


def test_cycle_benchmarking_returns_the_error_of_table_iv():
    device, cycle = ns.AQTDevice.trailblazer(), cirq.Circuit(cirq.CZ(Q[4], Q[5]))
    result = ns.experiments.cycle_benchmark(
        cycle, device, ns.noisy_sampler(device), depths=(4, 48), sequences=2, repetitions=20_000
    )
    assert result.target_error.value == pytest.approx(5.8e-3, abs=3e-4)


def test_two_pulses_on_every_qubit_have_the_reference_error_of_table_ii():
    cycle = cirq.Circuit([(cirq.X**0.5).on_each(Q[4:])] * 2)
    fidelity = ns.report(cycle, ns.AQTDevice.trailblazer()).estimated_fidelity
    assert 1 - fidelity == pytest.approx(9.6e-3, abs=6e-4)


def test_a_line_has_the_means_of_the_tables():
    real, typical = ns.AQTDevice.trailblazer(), ns.AQTDevice.line(2)
    for field in ("t1_ns", "t2_ns", "pulse_error", "readout_error_0", "readout_error_1"):
        mean = sum(getattr(c, field) for c in real.qubits.values()) / 4
        assert getattr(typical.qubits[Q[0]], field) == pytest.approx(mean)
    gates = typical.entanglers(Q[1], Q[0])
    assert gates["cz"].error * 3 / 4 == pytest.approx((5.8 + 4.8 + 5.9) / 3000)
    assert gates["cs"].error * 3 / 4 == pytest.approx((5.0 + 4.3 + 3.3) / 3000)


def test_each_pair_has_cs_or_its_inverse_only():
    device = ns.AQTDevice.trailblazer()
    device.validate_circuit(cirq.Circuit(cirq.CZ(Q[5], Q[4]) ** 1.5, cirq.CZ(Q[5], Q[6]) ** 0.5))
    with pytest.raises(ValueError, match="not native to its pair, which has cz, csdg"):
        device.validate_operation(cirq.CZ(Q[4], Q[5]) ** 0.5)


@pytest.mark.parametrize(
    "exponent, nanoseconds", [(1, 200), (-0.5, 150), (1.75, 125), (sympy.Symbol("t"), 200)]
)
def test_a_tunable_phase_is_shorter_for_smaller_angles(exponent, nanoseconds):
    circuit = cirq.Circuit(cirq.CZ(Q[0], Q[1]) ** exponent)
    assert ns.report(circuit, ns.AQTDevice.line(2, "cphase")).duration_ns == nanoseconds


def test_x180_is_not_one_pulse():
    with pytest.raises(ValueError, match="not native to the device.*AQTGateset"):
        ns.AQTDevice.line(1).validate_operation(cirq.X(Q[0]))


def test_shapes():
    assert nx.is_isomorphic(ns.AQTDevice.line(5).metadata.nx_graph, nx.path_graph(5))
    assert nx.is_isomorphic(ns.AQTDevice.ring(8).metadata.nx_graph, nx.cycle_graph(8))
    assert ns.AQTDevice.from_graph(nx.path_graph(3)) == ns.AQTDevice.line(3)
    grid = cirq.GridQubit.rect(1, 2)
    assert list(ns.AQTDevice.from_graph(nx.Graph([grid])).qubits) == grid


@pytest.mark.parametrize(
    "build, message",
    [
        (lambda: ns.AQTDevice.ring(2), "from 3 to 100,000. Got 2"),
        (lambda: ns.AQTDevice.line(2, ()), "at least one of"),
        (lambda: ns.AQTDevice.line(2, ("cz", "iswap")), "Got 'iswap'"),
        (lambda: ns.AQTDevice.trailblazer(("csdg",)), "Got 'csdg'"),
    ],
)
def test_bad_arguments(build, message):
    with pytest.raises(ValueError, match=message):
        build()


@pytest.mark.parametrize(
    "graph, pair",
    [
        (nx.Graph([tuple(np.array([3, 4]))]), cirq.LineQubit.range(3, 5)),
        (nx.grid_2d_graph(1, 2), cirq.GridQubit.rect(1, 2)),
        (nx.Graph([("a", "b")]), [cirq.NamedQubit("a"), cirq.NamedQubit("b")]),
    ],
)
def test_nodes_stand_for_qubits(graph, pair):
    device = ns.AQTDevice.from_graph(graph)
    assert list(device.pairs) == [tuple(pair)]
    assert cirq.read_json(json_text=cirq.to_json(device)) == device


def test_a_graph_must_be_one_of_distinct_qubits():
    with pytest.raises(TypeError, match="networkx graph. Got list"):
        ns.AQTDevice.from_graph([(0, 1)])
    with pytest.raises(ValueError, match=r"two for cirq.LineQubit\(0\)"):
        ns.AQTDevice.from_graph(nx.Graph([(0, 1), (cirq.LineQubit(0), 2)]))
